"""The E-step against a plain floating-point version, and the M-step against SciPy."""

import itertools

import numpy as np
import pytest
from scipy.special import gammaln, logsumexp

from gpumotif.compute import mixture
from gpumotif.compute.cpu.backend import CpuBackend
from gpumotif.compute.cpu.maximize import ColumnPrior, _weigh_column
from gpumotif.finders.discover.field import Field
from gpumotif.finders.discover.seeds import Seed, as_models
from gpumotif.stats.background import Background
from tests import samples


def best_chain(track, model, at, strand):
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
        if track.codes[at : starts[-1] + model.widths[0, order[-1]]].max() < 4:
            bits = (
                sum(
                    model.gap_scores[0, gap, length]
                    for gap, length in zip(gaps, lengths, strict=True)
                )
                / 16
            )
            for box, start in zip(order, starts, strict=True):
                width = model.widths[0, box]
                word = track.codes[start : start + width]
                bits += (
                    model.scores[0, box, np.arange(width), 3 - word[::-1] if strand else word].sum()
                    / 4
                )
                bits += (int(track.surprise[start + width]) - int(track.surprise[start])) / 16
            found.append(
                (bits, list(zip(order, starts, strict=True)), list(zip(gaps, lengths, strict=True)))
            )
    return max(found, key=lambda chain: chain[0], default=None)


@pytest.mark.parametrize("boxes", [1, 2, 3])
@pytest.mark.parametrize("both_strands", [False, True])
def test_expectations(boxes, both_strands, gpu):
    rng = np.random.default_rng(boxes)
    sequences = samples.as_sequences(samples.untidy_texts(rng, 6, 90))
    field = Field.of(
        sequences, both_strands, Background.of_codes(sequences.codes, 1).for_strands(both_strands)
    )
    models, track = (
        as_models(
            [
                Seed(
                    [rng.dirichlet([2] * 4, width) for width in (5, 4, 6)[:boxes]],
                    [(0, 3), (2, 4)][: boxes - 1],
                )
            ],
            field,
        ),
        field.track,
    )
    expected = CpuBackend().expect(track, models)
    for ours, theirs in zip(expected, gpu.expect(track, models), strict=True):
        np.testing.assert_array_equal(ours, theirs)

    block = mixture.BLOCK
    for index, bounds in enumerate(
        [track.starts, range(track.starts[0], track.starts[-1] + block, block)][: models.size]
    ):
        model, letters, gaps, likelihood = (
            models.take([index]),
            np.zeros(expected.letters.shape[1:]),
            np.zeros(expected.gaps.shape[1:]),
            0,
        )
        for start, stop in itertools.pairwise(bounds):
            chains = [
                (strand, *chain)
                for strand in range(track.strands)
                for at in range(start, stop)
                if (chain := best_chain(track, model, at, strand))
            ]
            if not chains:
                continue
            empty = (model.odds[0] + np.floor(16 * np.log2(len(chains) * 1.0002))) / 16
            weights = np.exp2(np.array([empty, *(chain[1] for chain in chains)]) - empty)
            weights *= weights > weights.max() * 2 ** (-mixture.CUT / 16) * 1.0001
            likelihood += np.log2(weights.sum())
            for share, (strand, _, starts, lengths) in zip(
                weights[1:] / weights.sum(), chains, strict=True
            ):
                for box, at in starts:
                    word = track.codes[
                        at - mixture.MARGIN : at + model.widths[0, box] + mixture.MARGIN
                    ]
                    letters[
                        box,
                        np.arange(len(word)),
                        np.array([3, 2, 1, 0, 4])[word[::-1]] if strand else word,
                    ] += share
                for gap, length in lengths:
                    gaps[gap, length] += share
        assert letters.sum() > 1
        np.testing.assert_allclose(expected.letters[index] / mixture.ONE, letters, atol=0.01)
        np.testing.assert_allclose(expected.gaps[index] / mixture.ONE, gaps, atol=0.01)
        assert expected.totals[index, 2] / mixture.ONE == pytest.approx(likelihood, abs=0.01)


@pytest.mark.parametrize("counts", [[0, 0, 0, 0], [7.5, 0, 0.2, 0], [300, 200, 210, 290]])
def test_a_columns_bayes_factor(counts):
    prior, counts = ColumnPrior.around(np.array([0.3, 0.2, 0.2, 0.3])), np.array(counts, float)
    logs = (
        prior.log_scales
        + gammaln(counts + prior.alphas).sum(axis=1)
        - gammaln((counts + prior.alphas).sum(axis=1))
    )
    expected = logsumexp(
        [np.log(prior.background_share), *(logs - counts @ np.log(prior.frequencies))]
    ) / np.log(2)
    assert _weigh_column(counts, prior, np.empty(4), np.empty(4)) == pytest.approx(
        expected, abs=1e-5
    )
    assert counts.any() or expected == pytest.approx(0, abs=1e-12)
