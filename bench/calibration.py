"""How often a finder calls a motif that it does not label a repeat, in sets that have none.

An honest E-value gives about 5%.

    python -m bench.calibration [--sets N] [--first-seed N] [--finder COMMAND | --enrich DB]
                                [--promoters FASTA] [--proteins FASTA] [--windows FASTA] [KIND ...]

The kind `promoters` takes a few real promoters at random, and the rest as their control; `proteins`
shuffles a few real proteins; and `windows` takes 10 to 100 windows of 100 to 500 real letters, as they are.
`split_windows` takes up to 1,000 of those, and half are the control. For --enrich, labelled motifs count too.
"""

import argparse
import functools

import numpy as np

import gpumotif
from bench.accuracy import ONE_CORE, PROMOTERS, in_parallel
from bench.timing import print_row
from gpumotif.formats.sequences import read_sequences


def between(rng, least, most):
    return int(np.exp(rng.uniform(np.log(least), np.log(most + 1))))


def letters(gc):
    return {"background": (1 - gc, gc, gc, 1 - gc)}


def drawn(rng, count, length, background=None):
    """From letters of some GC content, a random Markov chain, or one that is like promoters."""
    backgrounds = [
        letters(rng.uniform(0.3, 0.7)),
        {"order": int(rng.integers(1, 3))},
        {"background": PROMOTERS, "order": 2},
    ]
    options = background or backgrounds[rng.integers(3)]
    seed = int(rng.integers(2**32))
    (made,) = gpumotif.generate(count=count, sequence_length=length, boxes=0, seed=seed, **options)
    return list(made.sequences.values())


def small(rng, _promoters):
    length = between(rng, 50, 1000)
    return drawn(
        rng, between(rng, 5, 60), (length, length) if rng.integers(2) else (length // 2, length)
    ), None


def large(rng, _promoters):
    return drawn(rng, between(rng, 300, 3000), between(rng, 60, 200)), None


def short_reads(rng, _promoters):
    return drawn(rng, between(rng, 200, 2000), between(rng, 14, 40)), None


def fixed_flanks(rng, _promoters):
    left, right = drawn(rng, 2, (8, 25), letters(0.5))
    reads = drawn(rng, between(rng, 200, 2000), between(rng, 14, 40))
    return [left + read + right for read in reads], None


def other_gc(rng, _promoters):
    count, gc = between(rng, 50, 1000), rng.uniform(0.3, 0.45)
    return [drawn(rng, count, 100, letters(own)) for own in rng.permutation([gc, gc + 0.22])]


@functools.cache
def texts_of(path):
    sequences = read_sequences(path, lambda _note: None)
    return [sequences.alphabet.decode(sequences[index]) for index in range(len(sequences))]


def promoters(rng, path):
    texts = texts_of(path)
    shuffled, count = [texts[at] for at in rng.permutation(len(texts))], between(rng, 10, 150)
    return shuffled[:count], shuffled[count:]


def proteins(rng, path):
    texts = texts_of(path)
    chosen = rng.choice(len(texts), between(rng, 5, 60), replace=False)
    return ["".join(rng.permutation(list(texts[at]))) for at in chosen], None


def windows(rng, path, most=100):
    count = between(rng, 10, most)
    length = between(rng, 100, 500)
    texts = [text for text in texts_of(path) if len(text) >= length]
    chosen = []
    while len(chosen) < count:
        text = texts[rng.integers(len(texts))]
        start = rng.integers(len(text) - length + 1)
        if "N" not in (window := text[start : start + length]):
            chosen.append(window)
    return chosen, None


def split_windows(rng, path):
    texts, _ = windows(rng, path, most=1_000)
    return texts[::2], texts[1::2]


_GENERATED = small, large, short_reads, fixed_flanks, other_gc
KINDS = {it.__name__: it for it in (*_GENERATED, promoters, proteins, windows, split_windows)}


def least_e_value(kind, path, finder, database, seed):
    sequences, control = KINDS[kind](np.random.default_rng([seed, *kind.encode()]), path)
    search = getattr(gpumotif, finder)
    if database:
        search = functools.partial(gpumotif.enrich, motif=database, top=0)
    motifs = search(sequences, **({"control": control} if control else {}), **ONE_CORE).motifs
    unlabelled = (motif for motif in motifs if database or not motif.details.get("label"))
    return min((motif.e_value for motif in unlabelled), default=np.inf)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("kinds", nargs="*", metavar="KIND", help=", ".join(KINDS))
    parser.add_argument("--sets", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--finder", default="find", choices=["find", "extract", "spaced"])
    for option in ("--promoters", "--proteins", "--windows", "--enrich"):
        parser.add_argument(option)
    arguments = parser.parse_args()
    print_row("Kind", "Sets", "E < 0.05", "E < 0.5")
    paths = {kind: getattr(arguments, kind) for kind in ("promoters", "proteins", "windows")}
    paths["split_windows"] = arguments.windows
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.sets)
    for kind in arguments.kinds or [kind for kind in KINDS if paths.get(kind, True)]:
        search = functools.partial(
            least_e_value, kind, paths.get(kind), arguments.finder, arguments.enrich
        )
        e_values = np.array(in_parallel(search, seeds))
        print_row(kind, len(e_values), *(f"{np.mean(e_values < it):.1%}" for it in (0.05, 0.5)))


if __name__ == "__main__":
    main()
