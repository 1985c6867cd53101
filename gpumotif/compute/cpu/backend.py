"""The Numba kernels as a `Backend`. It keeps no state, so threads can share it."""

from gpumotif.compute.cpu import (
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


class CpuBackend:
    name = "cpu"
    parallel_units = 1

    hamming_matrix = staticmethod(hamming.hamming_matrix)
    coverage = staticmethod(hamming.coverage)
    bitmap_search = staticmethod(bitmap.bitmap_search)
    tuple_search = staticmethod(tuples.tuple_search)
    tree_search = staticmethod(trees.tree_search)
    clique_centres = staticmethod(centres.clique_centres)
    matrix_hits = staticmethod(scan.matrix_hits)
    count_tails = staticmethod(tails.count_tails)
    expect = staticmethod(mixture.expect)
    alignment_scores = staticmethod(alignment.alignment_scores)
    occurrence_bits = staticmethod(submotifs.occurrence_bits)
