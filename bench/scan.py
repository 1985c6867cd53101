"""`scan` beside MOODS, memelite and lightmotif, which must be installed: one thread, both strands, p < 1e-4.

python -m bench.scan GENOME MOTIFS [EVERY]     takes every EVERY-th motif

All run within this process, once they are compiled, under a uniform background.
"""

import sys
import timeit

import lightmotif
import memelite
import MOODS.scan
import MOODS.tools
import numba
import numpy as np

import gpumotif
from bench.timing import print_row
from gpumotif.formats.motifs import read_motifs
from gpumotif.formats.sequences import read_sequences
from gpumotif.sites.scoring import matcher_of_known

UNIFORM = [0.25] * 4
ROUNDING = 0.2  # bits: the two round scores differently, so sites this near a threshold may differ


def with_moods(text, motifs):
    """The hits of each motif, and then of each reverse complement."""
    matchers = [matcher_of_known(motif, np.array(UNIFORM)) for motif in motifs]
    forward = [it.boxes[0].T / it.units for it in matchers]
    thresholds = [
        MOODS.tools.threshold_from_p(matrix.tolist(), UNIFORM, 1e-4) for matrix in forward
    ]
    scanner = MOODS.scan.Scanner(7)
    scanner.set_motifs(
        [matrix.tolist() for matrix in (*forward, *(m[::-1, ::-1] for m in forward))],
        UNIFORM,
        thresholds * 2,
    )
    return scanner.scan(text)


def with_memelite(genome, motifs):
    numba.set_num_threads(1)
    matrices = {motif.id: motif.boxes[0].T.copy() for motif in motifs}
    return memelite.fimo(matrices, genome, threshold=1e-4)


def with_lightmotif(text, motifs):
    striped = lightmotif.stripe(text)
    hits = []
    for motif in motifs:
        counts = np.rint(motif.boxes[0].T * 1_000).astype(int).tolist()
        forward = (
            lightmotif.CountMatrix(dict(zip("ACGT", counts, strict=True))).normalize(1).log_odds()
        )
        for matrix in (forward, forward.reverse_complement()):
            hits += lightmotif.scan(matrix, striped, threshold=matrix.score(1e-4))
    return hits


def main(genome, database, every=1):
    sequences, motifs = read_sequences(genome, print), read_motifs(database)[:: int(every)]
    # Six letters cannot reach p < 1e-4; MOODS would report their best matches all the same.
    motifs = [motif for motif in motifs if len(motif.boxes[0]) > 6]
    text = sequences.alphabet.decode(sequences[0])
    matrices = {motif.id: motif.boxes[0] * motif.site_count for motif in motifs}
    options = {"background": "uniform", "device": "cpu", "threads": 1}
    programs = {
        "gpumotif": lambda: gpumotif.scan(genome, motif=matrices, **options),
        "MOODS": lambda: with_moods(text, motifs),
        "memelite": lambda: with_memelite(genome, motifs),
        "lightmotif": lambda: with_lightmotif(text, motifs),
    }
    rounds = [[timeit.timeit(it, number=1) for it in programs.values()] for _ in range(3)]
    for name, seconds in zip(programs, np.min(rounds, axis=0), strict=True):
        print_row(name, f"{len(motifs)} motifs", f"{seconds:.2f} s")
    result = programs["gpumotif"]()
    hits = with_moods(text, motifs)

    shared = borderline = different = 0
    for index, motif in enumerate(result.motifs):
        ours = {site.start: site.score for site in sorted(motif.sites, key=lambda site: site.score)}
        both = sorted((*hits[index], *hits[index + len(motifs)]), key=lambda hit: hit.score)
        theirs = {hit.pos: hit.score for hit in both}
        # Scores are discrete, so a threshold can fall on either side of the lowest group of sites.
        weakest_shared = min((ours[start] for start in ours.keys() & theirs.keys()), default=np.inf)
        for start in ours.keys() | theirs.keys():
            if start in ours and start in theirs:
                is_same = abs(ours[start] - theirs[start]) < ROUNDING
                shared, different = shared + is_same, different + (not is_same)
            elif theirs.get(start, ours.get(start)) < weakest_shared + ROUNDING:
                borderline += 1
            else:
                different += 1
    print_row(
        f"{shared} places agree",
        f"{borderline} differ at the threshold",
        f"{different} differ otherwise",
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
