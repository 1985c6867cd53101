"""The CUDA kernels as a `Backend`: each launcher takes the GPU as its first argument."""

from gpumotif.compute.cuda import (
    alignment,
    bitmap,
    centres,
    hamming,
    mixture,
    scan,
    submotifs,
    tails,
    trees,
    tuples,
)
from gpumotif.compute.cuda.gpu import Gpu


class CudaBackend(Gpu):
    hamming_matrix = hamming.hamming_matrix
    coverage = hamming.coverage
    bitmap_search = bitmap.bitmap_search
    tuple_search = tuples.tuple_search
    tree_search = trees.tree_search
    clique_centres = centres.clique_centres
    matrix_hits = scan.matrix_hits
    count_tails = tails.count_tails
    expect = mixture.expect
    alignment_scores = alignment.alignment_scores
    occurrence_bits = submotifs.occurrence_bits
