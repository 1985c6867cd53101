"""Every finder on generated data with known sites.

python -m bench.accuracy extract|spaced|finders [--sets N]
"""

import argparse
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import gpumotif
from bench.timing import print_row
from gpumotif.model.pattern import Pattern

ONE_CORE = {"device": "cpu", "threads": 1}
PROMOTERS = Path(__file__).parents[1] / "examples" / "yeast_met.fa"
# Wijaya (2008), section 2.6.1 and Table 2.4: box lengths, spacer, and SPACE's nSn and nPPV.
SPACED_CASES = [
    ((7,), 0, 0.77, 0.69),
    ((5, 7), 3, 0.81, 0.74),
    ((5, 5, 5), 3, 0.73, 0.73),
    ((4, 5), 6, 0.70, 0.40),
]
# What "with 1 mismatch for each segment" may mean.
READINGS = {
    "none or one": {},
    "one, in a fixed column": {"mismatches": 1, "mutation": "positional"},
    "one, anywhere": {"mismatches": 1},
}


def pattern_npc(found, planted):
    """Letters that the best alignment pairs correctly, over all the letters of either."""
    same = gpumotif.align(found, planted, matrix=np.eye(4)).score
    return same / (
        sum(len(box) for text in (found, planted) for box in Pattern.parse(text).boxes) - same
    )


def extract(_sets):
    """Sixteen sets like those of Al-Obaid (2012), Table 6.3."""
    rows = []
    for seed, (boxes, mismatches) in enumerate(
        [(1, 0), (1, 1), *[(count, d) for count in (2, 3) for d in (0, 0, 1, 1, 1, 2, 2)]]
    ):
        (made,) = gpumotif.generate(
            count=100,
            sequence_length=1000,
            boxes=boxes,
            box_length=(9, 14),
            mismatches=mismatches,
            probability=1 - seed % 3 / 12,
            repeat_probability=0.25 * (seed % 4 > 0),
            reverse_probability=0.35 * (seed % 5 > 0),
            seed=seed,
        )
        started, true = time.perf_counter(), made.motifs[0]
        result = gpumotif.extract(made.sequences, device="cpu")
        seconds, best = (
            time.perf_counter() - started,
            result.motifs[0].pattern if result.motifs else "N",
        )
        rows.append(
            (
                pattern_npc(best, true.pattern),
                gpumotif.evaluate(result, true, boxes_only=True)["nPC"],
                seconds,
            )
        )
        print_row(true.pattern, mismatches, best, *np.round(rows[-1], 2))
    print_row(
        "mean nPC of the pattern, of the sites; seconds",
        *np.mean(rows, axis=0).round(3),
        f"slowest {max(row[2] for row in rows):.1f}",
    )


def mutate_half(made, rng):
    """Give each planted segment one mismatch, or none, with equal chance."""
    for site in made.motifs[0].sites:
        text = list(made.sequences[site.sequence_id])
        for at in (rng.integers(*box) for box in site.boxes if rng.integers(2)):
            text[at] = rng.choice([base for base in "ACGT" if base != text[at]])
        made.sequences[site.sequence_id] = "".join(text)


def spaced_set(reading, case, seed):
    lengths, spacer, *_ = SPACED_CASES[case]
    rng = np.random.default_rng([case, seed])
    motif = f"[{spacer}]".join("".join(rng.choice(list("ACGT"), length)) for length in lengths)
    (made,) = gpumotif.generate(
        count=10,
        sequence_length=300,
        motif=motif,
        probability=0.5,
        seed=seed,
        **READINGS[reading],
    )
    if not READINGS[reading]:
        mutate_half(made, rng)
    result = gpumotif.spaced(made.sequences, strand="forward", **ONE_CORE)
    scores = [gpumotif.evaluate(found, made.motifs[0]) for found in result.motifs[:20]]
    pairs = [(score["nSn"], score["nPPV"]) for score in scores] or [(0, 0)]
    told = gpumotif.structured(
        made.sequences,
        template=f"[{spacer}]".join(f"{length}:1" for length in lengths),
        quorum=5,
        top=0,
        **ONE_CORE,
    )
    rivals = len(told.motifs)
    return *pairs[0], *max(pairs, key=sum), rivals


def spaced(sets):
    """The thesis does not say how it mutates a segment, so three ways are tried.

    The last column counts the motifs of the planted shape that fit the data as well as the planted one.
    """
    print_row(
        "Case",
        "Mismatch",
        "First: nSn",
        "nPPV",
        "Best of 20: nSn",
        "nPPV",
        "Thesis: nSn",
        "nPPV",
        "Rivals",
    )
    for case, (*_, sensitivity, precision) in enumerate(SPACED_CASES):
        for reading in READINGS:
            *means, rivals = np.mean(
                in_parallel(spaced_set, [reading] * sets, [case] * sets, range(sets)), axis=0
            ).round(2)
            print_row(case + 1, reading, *means, sensitivity, precision, round(rivals))


def every_finder(sequences):
    both = {"strand": "both", **ONE_CORE}
    return {
        "find": gpumotif.find(sequences, **both),
        "extract": gpumotif.extract(sequences, **both),
        "spaced": gpumotif.spaced(sequences, **both),
        "exact": gpumotif.exact(sequences, length=11, mismatches=1, quorum=0.3, **both),
        "structured": gpumotif.structured(sequences, template="5:1[0,2]5:0", quorum=0.5, **both),
    }


def finders_set(seed):
    """A matrix of moderate information, in sequence like yeast promoters."""
    rng = np.random.default_rng(seed)
    width, strength = rng.integers(9, 15), rng.uniform(0.8, 0.9)
    matrix = np.eye(4)[rng.integers(0, 4, width)] * strength + (1 - strength) / 4
    (made,) = gpumotif.generate(
        count=15,
        sequence_length=300,
        background=PROMOTERS,
        motif=matrix,
        probability=0.9,
        reverse_probability=0.5,
        seed=seed,
    )
    results = every_finder(made.sequences)
    with tempfile.TemporaryDirectory() as scratch:
        noise = [Path(scratch, f"{number}.bed") for number in range(5)]
        for path in noise:
            sites = (
                (name, rng.integers(288), motif) for motif in range(5) for name in made.sequences
            )
            path.write_text(
                "".join(f"{name}\t{at}\t{at + 12}\t{motif}\n" for name, at, motif in sites)
            )
        voters = list(results.values())
        results["vote"] = gpumotif.vote(made.sequences, voters, **ONE_CORE)
        results["vote, with its own panel"] = gpumotif.vote(made.sequences, **ONE_CORE)
        results["vote, with five random finders"] = gpumotif.vote(
            made.sequences, voters + noise, **ONE_CORE
        )
    return {
        name: np.nan_to_num(gpumotif.evaluate(result, made.motifs[0])["nCC"])
        for name, result in results.items()
    }


def finders(sets):
    scores = in_parallel(finders_set, range(sets))
    for name in scores[0]:
        print_row(name, f"mean nCC {np.mean([score[name] for score in scores]):.3f}")


def in_parallel(function, *arguments):
    with ProcessPoolExecutor() as pool:
        return list(pool.map(function, *arguments))


def main():
    suites = {
        "extract": (extract, 16),
        "spaced": (spaced, 20),
        "finders": (finders, 30),
    }
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("suite", choices=suites)
    parser.add_argument("--sets", type=int)
    arguments = parser.parse_args()
    suite, sets = suites[arguments.suite]
    suite(arguments.sets or sets)


if __name__ == "__main__":
    main()
