"""The support of models that a search has found, with each site counted once on two strands."""

from collections.abc import Callable

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.box_links import Text, model_supports
from gpumotif.engines.structured.job import StructuredJob
from gpumotif.model.alphabet import reverse_complement
from gpumotif.model.sequences import Sequences

_SUPPORT_MASK = np.uint64(2**32 - 1)  # of a row's last column


def supports_in(rows: np.ndarray) -> np.ndarray:
    return (rows[:, -1] & _SUPPORT_MASK).astype(np.int64)


def is_counted_on_one_strand(job: StructuredJob, shape: int, models: np.ndarray) -> np.ndarray:
    """Where sites are counted and not sequences, a palindrome's would otherwise count twice."""
    own = job.shapes.each[shape]
    if job.text.count_repeats and job.text.strands == 2 and own.mirrored() == own:
        return (models == reverse_complement(models)).all(axis=1)
    return np.zeros(len(models), bool)


def support_counter(
    job: StructuredJob, rows: np.ndarray
) -> Callable[[Backend, Sequences], np.ndarray]:
    """Return a function that counts the support of the rows' models in any sequences."""
    groups = []
    for shape, chosen, models in job.by_shape(rows):
        order = np.lexsort(models.T[::-1])
        is_forward = is_counted_on_one_strand(job, shape, models[order])
        for both_strands, own in (
            (job.text.strands == 2, order[~is_forward]),
            (False, order[is_forward]),
        ):
            if len(own):
                groups.append((both_strands, shape, chosen[own], models[own]))

    def count(backend: Backend, sequences: Sequences) -> np.ndarray:
        kinds = {both_strands for both_strands, *_ in groups}
        texts = {it: Text.of(sequences, it, bool(job.text.count_repeats)) for it in kinds}
        support = np.zeros(len(rows), np.int32)
        for both_strands, shape, chosen, models in groups:
            support[chosen] = model_supports(
                backend, texts[both_strands], job.shapes, shape, models
            )
        return support

    return count


def one_for_both_strands(
    backend: Backend, sequences: Sequences, job: StructuredJob, rows: np.ndarray
) -> np.ndarray:
    """Of a model and its reverse complement, keep the one with more support, or else the earlier."""
    is_kept = np.ones(len(rows), bool)
    is_doubled = np.zeros(len(rows), bool)
    support = supports_in(rows)
    mirrors = {shape.mirrored(): index for index, shape in enumerate(job.shapes.each)}
    for shape, chosen, models in job.by_shape(rows):
        mirror = mirrors.get(job.shapes.each[shape])
        if mirror is None:
            continue
        others = reverse_complement(models)
        own_words, other_words = map(sequences.alphabet.spell, (models, others))
        is_first = (own_words < other_words) | ((own_words == other_words) & (shape <= mirror))
        if job.text.count_repeats:  # sites with gaps of several lengths can share a start or an end
            other_support = model_supports(backend, job.text, job.shapes, mirror, others)
            is_first = np.where(
                support[chosen] == other_support, is_first, support[chosen] > other_support
            )
        for limit in job.limits:
            is_first |= ~limit.admits(job.shapes.each[mirror], others)
        is_kept[chosen] = is_first
        is_doubled[chosen] = is_counted_on_one_strand(job, shape, models)
    support[is_doubled] = support_counter(job, rows[is_doubled])(backend, sequences)
    is_kept &= ~is_doubled | (support >= job.quorum)
    kept = rows[is_kept]
    kept[:, -1] = kept[:, -1] & ~_SUPPORT_MASK | support[is_kept].astype(np.uint64)
    return kept
