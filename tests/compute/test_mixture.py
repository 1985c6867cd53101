"""The E-step against a plain floating-point version."""

import itertools

import numpy as np
import pytest

from gpumotif.compute import mixture
from gpumotif.compute.backend import CPU
from gpumotif.compute.mixture import expect
from gpumotif.finders.find.background import Choices
from gpumotif.finders.find.modelled import ModelledSequences
from gpumotif.finders.find.seeds import Seed, as_models
from tests import samples


def best_chain(padded, model, at, strand):
    """(log-odds in bits, [(box, start)], [(gap, length)]), or None."""
    count, found = model.boxes[0], []
    order, gaps = (
        list(range(count))[:: -1 if strand else 1],
        list(range(count - 1))[:: -1 if strand else 1],
    )
    for lengths in itertools.product(
        *(range(model.gap_ranges[0, gap, 0], model.gap_ranges[0, gap, 1] + 1) for gap in gaps)
    ):
        starts = list(
            itertools.accumulate(
                (model.widths[0, box] + n for box, n in zip(order, lengths, strict=False)),
                initial=at,
            )
        )
        if padded.codes[at : starts[-1] + model.widths[0, order[-1]]].max() < 4:
            bits = (
                sum(
                    model.gap_scores[0, gap, length]
                    for gap, length in zip(gaps, lengths, strict=True)
                )
                / 16
            )
            for box, start in zip(order, starts, strict=True):
                width = model.widths[0, box]
                word = padded.codes[start : start + width]
                bits += (
                    model.scores[0, box, np.arange(width), 3 - word[::-1] if strand else word].sum()
                    / 4
                )
                bits += (int(padded.context[start + width]) - int(padded.context[start])) / 16
            found.append(
                (bits, list(zip(order, starts, strict=True)), list(zip(gaps, lengths, strict=True)))
            )
    return max(found, key=lambda chain: chain[0], default=None)


def groups_of(padded, model):
    """Each as its sequence and its positions."""
    for sequence, (start, stop) in enumerate(itertools.pairwise(padded.starts)):
        step = stop - start if model.per_sequence[0] else mixture.BLOCK
        for first in range(start, stop, step):
            yield sequence, range(first, min(first + step, stop))


def plain_expectations(padded, model):
    letters, gaps, totals, starts = (
        np.zeros(shape[1:]) for shape in mixture.Expected.shapes(1, padded.offsets)
    )
    for sequence, positions in groups_of(padded, model):
        origin = padded.starts[sequence] - padded.shifts[model.anchor[0], sequence]
        places = itertools.product(range(padded.strands), positions)
        chains = {place: it for place in places if (it := best_chain(padded, model, *place[::-1]))}
        if not chains:
            continue
        choices = np.log2(len(chains))
        rounding = np.rint(16 * choices) / 16 - choices
        empty = model.odds[0] / 16 + choices + rounding
        bits = [
            chain[0] + model.offset_scores[0, strand, at - origin] / 16
            for (strand, at), chain in chains.items()
        ]
        weights = np.exp2(np.array([empty, *bits]) - empty)
        weights *= weights > weights.max() * 2 ** (-mixture.CUT / 16) * 1.0001
        shares = weights[1:] / weights.sum()
        totals += shares.sum(), 1, np.log2(weights.sum()) + rounding * shares.sum()
        for share, ((strand, first), (_, boxes, lengths)) in zip(
            shares, chains.items(), strict=True
        ):
            starts[strand, first - origin] += share * model.per_sequence[0]
            for box, at in boxes:
                word = padded.codes[
                    at - mixture.MARGIN : at + model.widths[0, box] + mixture.MARGIN
                ]
                for column, code in enumerate(word[::-1] if strand else word):
                    if code < 4:
                        letters[box, column, 3 - code if strand else code] += share
            for gap, length in lengths:
                gaps[gap, length] += share
    return letters, gaps, totals, starts


@pytest.mark.parametrize(("boxes", "per_sequence"), [(1, False), (1, True), (2, True), (3, True)])
@pytest.mark.parametrize("both_strands", [False, True])
def test_expectations(boxes, per_sequence, both_strands, gpu):
    rng = np.random.default_rng(boxes)
    sequences = samples.as_sequences(samples.untidy_texts(rng, 6, 90))
    modelled = ModelledSequences.of(sequences, Choices(both_strands, order=1))
    padded, matrices = (
        modelled.padded,
        [rng.dirichlet([2] * 4, width) for width in (5, 4, 6)[:boxes]],
    )
    seed = Seed(matrices, [(0, 3), (2, 4)][: boxes - 1], per_sequence=per_sequence)
    placed = rng.integers(-40, 40, (2, padded.offsets))
    models = as_models(
        [seed, *(seed._replace(anchor=at, offset_scores=placed) for at in (0, 2))], modelled
    )
    expected = expect(CPU, padded, models)
    for ours, theirs in zip(expected, expect(gpu, padded, models), strict=True):
        np.testing.assert_array_equal(ours, theirs)

    expected.totals[:, 1] *= mixture.ONE
    for index in range(models.size):
        plain = plain_expectations(padded, models.take([index]))
        assert plain[0].sum() > 1
        for ours, theirs in zip(expected, plain, strict=True):
            np.testing.assert_allclose(ours[index] / mixture.ONE, theirs, atol=0.01)
