"""The speed of `find` on windows of a real genome, in CPU seconds of whole processes.

    python -m bench.find_speed GENOME [--seed N] [--before CHECKOUT] [--prosampler PATH] [--streme PATH] [PART ...]

GENOME is one chromosome. Three motifs are planted in its windows, and a run that misses one says so.
The parts are `release` (beside another checkout of gpumotif), `labels` (with a control, and with
scores), `growth`, `large` (up to 250,000 windows against 250,000) and `peers`.
"""

import argparse
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from bench.timing import GPUMOTIF, gpumotif_of, print_row, run

WINDOW = 200
# Each word, and the fraction of the windows that get it.
PLANTED = {"CCACYAGRGGGCGC": 0.3, "TGTTTACWYAG": 0.15, "GGGATTTCCC": 0.05}
ERROR_RATE = 0.08  # that a letter of a site is drawn afresh
_AMBIGUOUS = {"R": "AG", "Y": "CT", "W": "AT"}
_COMPLEMENTS = str.maketrans("ACGT", "TGCA")
ONE_THREAD = ["--device", "cpu", "--quiet", "--threads", 1]


def site_of(rng, word):
    choices = ("ACGT" if rng.random() < ERROR_RATE else _AMBIGUOUS.get(it, it) for it in word)
    site = "".join(letters[rng.integers(len(letters))] for letters in choices)
    return site if rng.random() < 0.5 else site.translate(_COMPLEMENTS)[::-1]


def write_windows(genome, folder, counts, seed):
    """For each count, that many windows with sites and as many without. Sites raise a window's score."""
    rng = np.random.default_rng(seed)
    text = "".join(Path(genome).read_text().splitlines()[1:]).upper()
    windows = [text[at : at + WINDOW] for at in range(0, len(text) - WINDOW, WINDOW)]
    windows = [windows[at] for at in rng.permutation(len(windows)) if "N" not in windows[at]]
    if len(windows) < 2 * max(counts):  # read backwards, a window is new but as repetitive
        windows += [window[::-1] for window in windows]
        windows = [windows[at] for at in rng.permutation(len(windows))]
    peaks = []
    for number, window in enumerate(windows[: max(counts)]):
        score = rng.normal()
        for word, fraction in PLANTED.items():
            if rng.random() < fraction:
                at = rng.integers(WINDOW - len(word))
                window = window[:at] + site_of(rng, word) + window[at + len(word) :]
                score += 1
        peaks.append(f">peak{number} {score:.4f}\n{window}\n")
    for count in counts:
        control = (f">control{at}\n{window}\n" for at, window in enumerate(windows[-count:]))
        (folder / f"peaks{count}.fa").write_text("".join(peaks[:count]))
        (folder / f"control{count}.fa").write_text("".join(control))


def write_windows_apart(*arguments):
    """In another process, since a child's peak memory counts its parent's."""
    with ProcessPoolExecutor(1) as pool:
        pool.submit(write_windows, *arguments).result()


def planted_among(patterns):
    """How many of the planted words some pattern shows, on either strand, by six letters in a row."""
    shown = " ".join(patterns)
    shown += " " + shown.translate(str.maketrans("ACGTRY", "TGCAYR"))[::-1]
    return sum(any(word[at : at + 6] in shown for at in range(len(word) - 5)) for word in PLANTED)


def timed_find(name, fasta, *options, program=GPUMOTIF):
    done = run([*program, "find", fasta, *ONE_THREAD, *options])
    patterns = [line.split("\t")[2] for line in done.output.splitlines()[1:]]
    print_row(
        name, f"{done.cpu_seconds:.1f}", f"{done.seconds:.1f}", f"{done.megabytes:.0f}",
        len(patterns), planted_among(patterns),
    )  # fmt: skip
    return done


def print_ratio(name, ratio):
    print_row(f"**{name}**", f"{ratio:.2f}")


def release(folder, paths):
    before = gpumotif_of(paths.before)
    run([*before, "find", folder / "peaks2500.fa", "--motifs", 12, *ONE_THREAD])  # compiles
    old = timed_find(f"50,000 with {paths.before.name}", folder / "peaks50000.fa", program=before)
    new = timed_find("50,000", folder / "peaks50000.fa")
    print_ratio("Times as fast", old.cpu_seconds / new.cpu_seconds)


def labels(folder, _):
    for count in (5_000, 50_000):
        half = count // 2
        plain = timed_find(f"{count:,}", folder / f"peaks{count}.fa")
        control = "--control", folder / f"control{half}.fa"
        against = timed_find(f"{half:,} against {half:,}", folder / f"peaks{half}.fa", *control)
        scores = "--scores", "header"
        scored = timed_find(f"{count:,} with scores", folder / f"peaks{count}.fa", *scores)
        print_ratio("Cost of a control", against.cpu_seconds / plain.cpu_seconds)
        print_ratio("Cost of scores", scored.cpu_seconds / plain.cpu_seconds)


def growth(folder, _):
    for count in (5_000, 15_000):
        few = timed_find(f"{count:,}", folder / f"peaks{count}.fa")
        many = timed_find(f"{10 * count:,}", folder / f"peaks{10 * count}.fa")
        print_ratio("Cost of ten times the input", many.cpu_seconds / few.cpu_seconds)


def large(folder, paths):
    own = folder / "large"
    own.mkdir()
    counts = 50_000, 250_000
    write_windows_apart(paths.genome, own, counts, paths.seed)
    few, many = (
        timed_find(
            f"{it:,} against {it:,}", own / f"peaks{it}.fa", "--control", own / f"control{it}.fa"
        )
        for it in counts
    )
    print_ratio("Time for five times the input", many.cpu_seconds / few.cpu_seconds)
    print_ratio("Memory for five times the input", many.megabytes / few.megabytes)


def peers(folder, paths):
    fasta = folder / "peaks10000.fa"
    timed_find("10,000", fasta)
    timed_find("10,000, three motifs", fasta, "--motifs", 3)
    commands = {
        "ProSampler": [paths.prosampler, "-i", fasta, "-b", 3, "-m", 3, "-o", folder / "out"],
        "STREME": [paths.streme, "--p", fasta, "--dna", "--nmotifs", 3, "--text"],
    }
    for name, command in commands.items():
        if not command[0]:
            continue
        done = run(command, folder=folder)
        meme_text = done.output if name == "STREME" else (folder / "out.meme").read_text()
        patterns = [line for line in meme_text.splitlines() if line.startswith("MOTIF")]
        print_row(
            name, f"{done.cpu_seconds:.1f}", f"{done.seconds:.1f}", f"{done.megabytes:.0f}",
            len(patterns), planted_among(patterns),
        )  # fmt: skip


PARTS = {part.__name__: part for part in (release, labels, growth, large, peers)}
COUNTS = 2_500, 5_000, 10_000, 15_000, 25_000, 50_000, 150_000


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("genome")
    for name in ("--before", "--prosampler", "--streme"):
        parser.add_argument(name, type=lambda path: Path(path).resolve())
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("parts", nargs="*", metavar="PART")
    paths = parser.parse_intermixed_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_windows_apart(paths.genome, folder, COUNTS, paths.seed)
        for options in ([], ["--scores", "header"]):  # so that no timed run compiles
            run([*GPUMOTIF, "find", folder / "peaks5000.fa", "--motifs", 12, *options, *ONE_THREAD])
        print_row("Windows", "CPU, s", "Elapsed, s", "MB", "Motifs", "Planted ones")
        for name in paths.parts or [it for it in PARTS if paths.before or it != "release"]:
            PARTS[name](folder, paths)


if __name__ == "__main__":
    main()
