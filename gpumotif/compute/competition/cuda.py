"""The sequences and the hits stay on the card. A pass sends matrices and weights, and gets the sums back."""

import numpy as np

from gpumotif.compute import competition, scan
from gpumotif.compute.competition import ODDS, Competitors, PackedSequences, SiteStatistics
from gpumotif.compute.gpu.device import Gpu
from gpumotif.compute.gpu.program import Program, constants_of
from gpumotif.compute.scan.cuda import hits_on_card

PROGRAM = Program.of("competition.cu", THREADS=128, **constants_of(scan, competition))
EXTREMES = [PROGRAM]


def compete(
    gpu: Gpu, sequences: PackedSequences, competitors: Competitors, weights: np.ndarray
) -> SiteStatistics:
    matrices = competitors.matrices
    hits = hits_on_card(gpu, sequences.codes, matrices, range(len(matrices.widths)))
    count = len(hits)
    widths = gpu.resident(matrices.widths)
    allowances = gpu.resident(matrices.allowances)
    motifs = gpu.upload(competitors.motifs)
    bounds = gpu.resident(sequences.starts), weights.shape[1]

    best_ranks = gpu.zeros(len(sequences.codes), np.int32)
    gpu.launch(PROGRAM, "claim_places", count, hits, count, widths, allowances, best_ranks)

    hit_odds = gpu.empty(count, np.int64)
    odds = gpu.zeros(weights.shape, np.uint64)
    winners = gpu.empty(count, np.uint64)
    winner_count = gpu.zeros(1, np.uint64)
    gpu.launch(
        PROGRAM, "weigh_hits", count, hits, count, widths, allowances, motifs, competitors.each_alone,
        *bounds, best_ranks, gpu.resident(ODDS), hit_odds, odds, winners, winner_count,
    )  # fmt: skip

    code_count = matrices.penalties.shape[1]
    counts = gpu.zeros((competitors.first_rows[-1], code_count), np.uint64)
    if weights.any():
        gpu.launch(
            PROGRAM, "count_letters", count, hits, count, allowances, motifs,
            gpu.upload(competitors.first_rows), gpu.resident(sequences.codes), code_count, *bounds,
            gpu.upload(weights), hit_odds, odds, counts,
        )  # fmt: skip
    listed = gpu.download(winners[: int(gpu.download(winner_count)[0])])
    return SiteStatistics(
        gpu.download(odds).view(np.int64).astype(np.float32),
        gpu.download(counts).view(np.int64),
        np.sort(listed.view(np.int64)),
    )
