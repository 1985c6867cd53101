import numpy as np
import pytest
from Bio import Align
from scipy.stats import dirichlet_multinomial, multinomial

import gpumotif
from gpumotif.backgrounds.protein import fit_protein_background
from gpumotif.compute.backend import CPU
from gpumotif.compute.protein_em import ProteinEm
from gpumotif.compute.protein_em.maximize import ProteinScratch, weigh_column
from gpumotif.discovery import effort
from gpumotif.masking import homologues
from gpumotif.model.alphabet import PROTEIN
from gpumotif.model.blosum import BLOSUM62
from gpumotif.model.motif_model import MotifModel
from gpumotif.model.residue_prior import Components
from tests import samples
from tests.finders.find.helpers import find, significant
from tests.samples import AMINO_ACIDS


def protein(rng, length):
    return samples.random_text(rng, length, AMINO_ACIDS)


def instance(rng, pattern):
    return "".join(rng.choice(list(AMINO_ACIDS if it == "x" else it)) for it in pattern.split())


def planted(rng, pattern, count=25, length=500):
    return [
        samples.with_insert(rng, protein(rng, length), instance(rng, pattern)) for _ in range(count)
    ]


def test_alignment_is_smith_and_watermans():
    table = Align.substitution_matrices.load("BLOSUM62")
    assert BLOSUM62.tolist() == [[table[a][b] for b in AMINO_ACIDS] for a in AMINO_ACIDS]
    aligner = Align.PairwiseAligner(
        mode="local", substitution_matrix=table, open_gap_score=-12, extend_gap_score=-1
    )
    rng, best = np.random.default_rng(0), np.zeros(3, np.int64)
    for _ in range(10):
        core = protein(rng, 70)
        relative = samples.mutated(rng, core[:30] + core[34:], 25, AMINO_ACIDS)
        texts = [protein(rng, 20) + it + protein(rng, 20) for it in (core, relative)]
        ours, theirs = (PROTEIN.encode(text) for text in texts)
        homologues._align(
            ours, theirs, homologues._SCORES, np.zeros((len(theirs), 2), np.int64), best
        )
        assert (
            best[0] == aligner.score(*texts) == aligner.score(texts[0][best[1] : best[2]], texts[1])
        )


def test_a_columns_bayes_factor():
    frequencies, counts = np.full(20, 0.05), np.zeros(20)
    counts[[7, 9, 17]] = 4, 5, 2
    components = Components.around(frequencies)
    scratch = ProteinScratch.of(len(components.alphas), 1)
    scratch.counts[0] = counts
    scratch.log_background[0] = counts @ np.log(frequencies)
    weigh_column(components, 0, 11, scratch)
    chances = [dirichlet_multinomial.pmf(counts, alphas, 11) for alphas in components.alphas]
    plain = np.exp(components.log_weights) @ chances / multinomial.pmf(counts, 11, frequencies)
    np.testing.assert_allclose(np.exp(components.log_weights).sum(axis=1), 1)
    np.testing.assert_allclose(np.exp(scratch.log_factors[:, 0]), plain, rtol=1e-3)
    assert (
        scratch.means[0, 0, AMINO_ACIDS.index("M")]
        > 10 * scratch.means[0, 0, AMINO_ACIDS.index("D")]
    )


def protein_em(texts, weights):
    sequences = samples.as_sequences(texts, "protein")
    background = fit_protein_background(sequences, None)
    return ProteinEm(sequences, weights, background.frequencies, background.log_probabilities)


def test_site_scores():
    rng = np.random.default_rng(0)
    em = protein_em(samples.untidy_texts(rng, 6, 60, AMINO_ACIDS, "X"), np.ones(6))
    box = rng.dirichlet([1] * 20, 4)
    box[1] = em.frequencies
    for at, score in enumerate(em.site_scores(MotifModel([box]))):
        word = em.sequences.codes[at : at + 4]
        nats = -np.inf
        if word.max() < 20:
            nats = sum(np.log(box[j, word[j]]) - em.log_background[at + j] for j in (0, 2, 3))
        assert score == pytest.approx(nats / np.log(2))


def test_a_gpu_finds_the_same(gpu, monkeypatch):
    monkeypatch.setattr(effort, "PROTEIN_SEEDS", effort.SeedBudget(0, fewest=2, most=2))
    texts = planted(np.random.default_rng(0), "W x P D G", 10, 40)
    ours, plain = (gpumotif.find(texts, motifs=1, device=it) for it in ("cuda", "cpu"))
    assert samples.essence(ours) == samples.essence(plain) != []
    assert ours.device == gpu.name
    assert "weigh_proteins" in {name for _, name in gpu._kernels}


def test_a_protein_of_no_weight_takes_no_part():
    rng = np.random.default_rng(0)
    texts = planted(rng, "R x P D G", 12, 80)
    em = protein_em(texts, np.repeat([1.0, 0.0], 6))
    first = samples.as_sequences(texts[:6], "protein")
    alone = ProteinEm(first, np.ones(6), em.frequencies, em.log_background[: len(first.codes)])
    seed = MotifModel([0.8 * np.eye(20)[PROTEIN.encode("PDG")] + 0.01])
    ours, theirs = (it.refine(CPU, [seed], 3)[0] for it in (em, alone))
    assert ours.sites == pytest.approx(6, abs=0.1)
    assert ours.log_bayes_factor == pytest.approx(theirs.log_bayes_factor)


@pytest.mark.parametrize(
    ("pattern", "shown"),
    [("R x x P D G", "RXXPDG"), ("P P x Y", "PPXY"), ("W x DE x ILV F", "WX[DE]X[ILV]F")],
)
def test_a_linear_motif_in_long_proteins(pattern, shown):
    result = find(planted(np.random.default_rng(1), pattern))
    (found,) = significant(result)
    assert shown in found
    assert len(result.motifs[0].matrix) <= len(pattern.split()) + 3
    assert result.motifs[0].support >= 24


def test_a_motif_at_the_c_terminus():
    rng = np.random.default_rng(2)
    texts = [protein(rng, rng.integers(200, 600)) + instance(rng, "ST x ILV") for _ in range(25)]
    motif = find(texts, motifs=1).motifs[0]
    assert motif.e_value < 1e-6
    assert {len(texts[int(it.sequence_id[3:]) - 1]) - it.end for it in motif.sites} == {0}


def test_a_familys_block_and_its_use(tmp_path):
    rng = np.random.default_rng(3)
    block = protein(rng, 40)
    copies = (samples.mutated(rng, block, 14, AMINO_ACIDS) for _ in range(10))
    texts = [samples.with_insert(rng, protein(rng, 250), copy) for copy in copies]
    result = find(texts, output=tmp_path)
    assert len(significant(result)) == 1
    assert 36 <= len(result.motifs[0].matrix) <= 46
    assert result.motifs[0].details["label"] == "domain"
    assert result.motifs[0].support == 10
    assert (
        gpumotif.compare(tmp_path, {"block": block, "other": protein(rng, 40)})[0].target == "block"
    )
    scanned = gpumotif.scan(texts, motif=result.motifs[0], p_value=1e-9, device="cpu")
    assert [it.start for it in scanned.motifs[0].sites] == [
        it.start for it in result.motifs[0].sites
    ]


def test_a_domain_in_a_few_proteins_does_not_bury_the_motif():
    rng = np.random.default_rng(4)
    texts, domain = planted(rng, "R x x P D G"), protein(rng, 150)
    texts[:7] = [text + samples.mutated(rng, domain, 45, AMINO_ACIDS) for text in texts[:7]]
    result = find(texts)
    assert ["RXXPDG" in pattern for pattern in significant(result)] == [True]
    assert any("6 sequences wholly or partly homologues" in note for note in result.notes)


def test_close_copies_make_nothing_significant():
    rng = np.random.default_rng(5)
    original = protein(rng, 300)
    assert not significant(
        find([samples.mutated(rng, original, 30, AMINO_ACIDS) for _ in range(12)])
    )


def test_what_a_control_shares_is_not_significant():
    rng = np.random.default_rng(6)
    texts, control = (planted(rng, "R x x P D G", length=200) for _ in range(2))
    assert not significant(find(texts, control=control))
    assert significant(find(texts, control=planted(rng, "x", length=200)))


@pytest.mark.parametrize("texts", [["MK"], ["XXXXXXXX"], ["Q" * 300] * 5, ["MKVLAAGIW", "", "EEF"]])
def test_inputs_with_nothing_to_find(texts, tmp_path):
    assert not significant(find(texts, alphabet="protein", output=tmp_path))


def test_threads_give_one_result():
    texts = planted(np.random.default_rng(7), "P P x Y", 10, 100)
    assert samples.essence(find(texts)) == samples.essence(find(texts, threads=3)) != []
