"""`scan` beside MOODS (pip install MOODS-python): one thread, both strands, p < 1e-4, uniform background.

python -m bench.scan GENOME MOTIFS [EVERY]     takes every EVERY-th motif
"""

import sys
import time

import MOODS.scan
import MOODS.tools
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


def main(genome, database, every=1):
    sequences, motifs = read_sequences(genome, print), read_motifs(database)[:: int(every)]
    # Six letters cannot reach p < 1e-4; MOODS would report their best matches all the same.
    motifs = [motif for motif in motifs if len(motif.boxes[0]) > 6]
    text = sequences.alphabet.decode(sequences[0])
    matrices = {motif.id: motif.boxes[0] * motif.site_count for motif in motifs}
    options = {"background": "uniform", "device": "cpu", "threads": 1}
    gpumotif.scan([text[:99]], motif=matrices[motifs[0].id], **options)  # compiles
    started = time.perf_counter()
    result = gpumotif.scan([text], motif=matrices, **options)
    middle = time.perf_counter()
    hits = with_moods(text, motifs)
    print_row(
        f"{len(motifs)} motifs",
        f"gpumotif {middle - started:.1f} s",
        f"MOODS {time.perf_counter() - middle:.1f} s",
    )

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
