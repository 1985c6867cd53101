"""`extract` on two or three boxes far apart, planted in real promoters.

    python -m bench.distant_boxes PROMOTERS.fa [--sets N] [--first-seed N]

A set is 30 promoters of at least 700 letters, each with one site on either strand. A box has 10 random letters.
A motif is right if it has as many boxes as were planted, and 80% of its sites' letters and of the true ones agree.
"""

import argparse
import functools
import time

import numpy as np

import gpumotif
from bench.accuracy import ONE_CORE, in_parallel
from bench.calibration import texts_of
from bench.timing import print_row
from gpumotif.model.pattern import Pattern

GAPS = (
    [(50, 60)],
    [(120, 130)],
    [(190, 200)],
    [(10, 185)],
    [(50, 60), (190, 200)],
    [(100, 150), (50, 200)],
)
_SEQUENCES = 30
_BOX = 10
_COMPLEMENT = str.maketrans("ACGT", "TGCA")


def planted(rng, text, boxes, gaps, mismatches):
    """The text with one site, the positions of its boxes, and its gaps."""
    lengths = [int(rng.integers(least, most + 1)) for least, most in gaps]
    offsets = np.cumsum([0, *(_BOX + length for length in lengths)])
    start = rng.integers(len(text) - offsets[-1] - _BOX + 1)
    letters = list(text)
    for offset, box in zip(offsets, boxes, strict=True):
        errors = np.zeros(_BOX, int)
        errors[rng.choice(_BOX, mismatches, replace=False)] = rng.integers(1, 4, mismatches)
        letters[start + offset : start + offset + _BOX] = ["ACGT"[it] for it in (box + errors) % 4]
    positions = (start + offsets[:, None] + np.arange(_BOX)).ravel()
    if rng.integers(2):
        return "".join(letters)[::-1].translate(_COMPLEMENT), len(text) - 1 - positions, lengths
    return "".join(letters), positions, lengths


def one_set(path, gaps, mismatches, seed):
    """Whether the first motif is right, and from fragments; its gaps' worst error; and the seconds."""
    rng = np.random.default_rng([seed, mismatches, *np.ravel(gaps)])
    promoters = [text for text in texts_of(path) if len(text) >= 700]
    boxes = rng.integers(0, 4, (len(gaps) + 1, _BOX))
    chosen = rng.choice(len(promoters), _SEQUENCES, replace=False)
    texts, positions, lengths = zip(
        *(planted(rng, promoters[at], boxes, gaps, mismatches) for at in chosen), strict=True
    )
    started = time.perf_counter()
    sequences = {str(number): text for number, text in enumerate(texts)}
    motif = gpumotif.extract(sequences, length=(10, 220), motifs=1, **ONE_CORE).motifs[0]
    seconds = time.perf_counter() - started

    true = {(str(number), at) for number, own in enumerate(positions) for at in own.tolist()}
    called = {(it.sequence_id, at) for it in motif.sites for box in it.boxes for at in range(*box)}
    ranges = np.array([(gap[0], gap[-1]) for gap in Pattern.parse(motif.pattern).gaps])
    if len(ranges) != len(gaps) or len(true & called) < 0.8 * max(len(true), len(called)):
        return False, False, np.nan, seconds
    seen = np.column_stack([np.min(lengths, axis=0), np.max(lengths, axis=0)])
    error = min(np.abs(ranges - seen).max(), np.abs(ranges[::-1] - seen).max())
    return True, motif.details["seeds"] == "fragments", error, seconds


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("promoters")
    parser.add_argument("--sets", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=100)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.sets)
    print_row(
        "Gaps",
        "Mismatches in a box",
        "Right",
        "From fragments",
        "Median error of a range",
        "Seconds",
    )
    for mismatches in (0, 1):
        for gaps in GAPS:
            search = functools.partial(one_set, arguments.promoters, gaps, mismatches)
            right, own, errors, seconds = np.array(in_parallel(search, seeds)).T
            error = np.median(errors[right > 0]) if right.any() else np.nan
            named = " and ".join(f"[{least},{most}]" for least, most in gaps)
            print_row(
                named, mismatches, int(right.sum()), int(own.sum()), error, f"{seconds.mean():.1f}"
            )


if __name__ == "__main__":
    main()
