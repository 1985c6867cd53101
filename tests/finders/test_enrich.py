import numpy as np
import pytest
from scipy.stats import false_discovery_control, fisher_exact

import gpumotif
from gpumotif.stats.p_values import log10_fisher_tail
from tests import samples
from tests.finders.find.test_assays import reads, windows

RNG = np.random.default_rng(0)
DECOYS = {f"decoy{at}": RNG.dirichlet([0.2] * 4, 10) for at in range(40)}
RICH = {f"rich{at}": RNG.dirichlet([0.1, 1, 1, 0.1], 10) for at in range(10)}
KNOWN = {**DECOYS, **RICH, "whole": "TGACGCATTC", "part": "ATGCGTCA", "other": "CCTAGG[2,4]TACG"}


def enrich(texts, **options):
    return gpumotif.enrich(texts, **{"motif": KNOWN, "device": "cpu", "threads": 1, **options})


def called(result):
    return [motif.id for motif, _ in result.motifs.described() if motif.e_value < 0.05]


def test_fishers_tail():
    ours, theirs = np.array([5, 40, 50, 3, 1]), np.array([1, 100, 0, 30, 0])
    plain = [
        fisher_exact([[a, 50 - a], [b, 200 - b]], "greater").pvalue if 4 * a > b else 1
        for a, b in zip(ours, theirs, strict=True)
    ]
    np.testing.assert_allclose(10 ** log10_fisher_tail(ours, 50, theirs, 200), plain, rtol=1e-5)


def test_motifs_are_ranked_grouped_and_placed(tmp_path):
    rng = np.random.default_rng(1)
    texts = windows(rng, "TGACGCATTC", 100, 80, 35) + reads(rng, "CCTAGGNNNTACG", 200, 80, 0.3)
    result = enrich(texts, output=tmp_path)
    rows = {motif.id: motif for motif in result.motifs}
    assert called(result) == ["whole", "other"]
    assert rows.keys() == KNOWN.keys()
    assert rows["part"].details["group"] == "whole"
    assert [rows[it].details["position"] for it in ("whole", "other")] == ["centre +0", ""]
    whole = rows["whole"]
    assert whole.details["share"] == pytest.approx(1 / 3, abs=0.02)
    assert whole.details["fold"] > 20
    assert len({site.sequence_id for site in whole.sites}) == whole.support
    assert min(site.score for site in whole.sites) >= whole.details["threshold"] - 1e-9

    table = result.to_dataframe()
    assert table.e_value.is_monotonic_increasing
    np.testing.assert_allclose(table.q_value, false_discovery_control(10**-table.score))
    assert "MOTIF part" not in (tmp_path / "motifs.meme").read_text()
    assert samples.essence(gpumotif.load(tmp_path)) == samples.essence(result)


@pytest.mark.parametrize("control_gc", [None, 0.35])
def test_composition_is_no_enrichment(control_gc):
    rng = np.random.default_rng(2)
    control = control_gc and reads(rng, "", 300, 100, 0, control_gc)
    assert called(enrich(reads(rng, "", 300, 100, 0, 0.65), control=control)) == []


@pytest.mark.parametrize(
    ("length", "share", "expected"), [(100, 0.4, []), (100, 0.1, ["ours"]), (40, 0.17, [])]
)
def test_a_control_that_has_the_motif_too(length, share, expected):
    rng = np.random.default_rng(3)
    texts, control = (
        reads(rng, "TGACGCATTC", 300, 100, 0.4),
        reads(rng, "TGACGCATTC", 300, length, share),
    )
    assert (
        called(enrich(texts, control=control, motif={**DECOYS, "ours": "TGACGCATTC"})) == expected
    )


def test_depletion_against_shuffles():
    texts = [
        it.replace("GAATTC", "GATATC") for it in reads(np.random.default_rng(0), "", 500, 400, 0)
    ]
    known = {**DECOYS, "avoided": "GAATTC"}
    assert called(enrich(texts, motif=known)) == []
    result = enrich(texts, motif=known, depleted=True)
    assert called(result) == ["avoided"]
    assert result.motifs[0].details["fold"] < 0.1


@pytest.mark.parametrize(("share", "expected"), [(0.4, ["theirs"]), (0, [])])
def test_depletion_against_a_control_of_other_composition(share, expected, tmp_path):
    rng = np.random.default_rng(0)
    texts = reads(rng, "", 400, 100, 0, gc=0.35)
    control = reads(rng, "TGACGCATTC", 400, 100, share, gc=0.6)
    known = {**DECOYS, "rich": "GGCGCC", "theirs": "TGACGCATTC"}
    result = enrich(texts, control=control, motif=known, depleted=True, output=tmp_path)
    assert called(result)[:1] == expected  # a decoy has weak sites on the control's too
    assert "rich" not in called(result)
    assert "of them depleted" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.card
def test_threads_and_devices_give_one_result(monkeypatch):
    monkeypatch.setattr("gpumotif.finders.enrich.comparison._MOST_SHUFFLES", 2)
    texts, few = (
        reads(np.random.default_rng(4), "TGACGCATTC", 20, 40, 1),
        dict(list(KNOWN.items())[-5:]),
    )
    first, *others = (
        samples.essence(enrich(texts, motif=few, **options))
        for options in ({}, {"threads": 3}, {"device": "cuda"})
    )
    assert others == [first, first] != [[], []]


@pytest.mark.parametrize("texts", [["ACG"], ["NNNNNNNNNNNN"], ["A" * 300] * 5])
def test_inputs_with_nothing_to_find(texts, tmp_path):
    assert called(enrich(texts, output=tmp_path)) == []


def test_very_wide_gaps_stop_enrich_but_not_find():
    texts, wide = reads(np.random.default_rng(5), "TGACGCATTC", 30, 60, 1), "ACG[0,30]TT[0,30]GA"
    with pytest.raises(gpumotif.InputError, match="500 spacings"):
        enrich(texts, motif=wide)
    result = gpumotif.find(texts, motifs=1, known=[wide, "TGACGCATTC"], device="cpu")
    assert result.summary["enrichment"]["columns"]["id"] == ["m2"]


def test_find_names_only_significant_matches_and_adds_the_table(tmp_path):
    texts = reads(np.random.default_rng(5), "TGACGCATTC", 100, 60, 0.8)
    result = gpumotif.find(texts, known=KNOWN, device="cpu", output=tmp_path)
    first, *chance = (motif.details for motif in result.motifs)
    assert (first["known"], first["also_like"]) == ("whole TGACGCATTC", "part ATGCGTCA")
    assert "" in [details["known"] for details in chance]
    table = (tmp_path / "known.tsv").read_text()
    enrich(texts, output=tmp_path)
    assert (tmp_path / "motifs.tsv").read_text() == table
    assert not (tmp_path / "known.tsv").exists()


def test_an_absent_motif_has_only_the_sites_that_scan_would_list():
    rng = np.random.default_rng(1)
    texts = [samples.random_text(rng, 500) for _ in range(60)]
    texts = [it for it in texts if "TTACCCG" not in it and "CGGGTAA" not in it][:35]
    result = gpumotif.enrich(texts, motif=["TTACCCG", "CCASYAGRKGGCRS"], device="cpu")
    by_pattern = {it.pattern: it for it in result.motifs}
    assert by_pattern["TTACCCG"].support == 0
    # 35,000 places, at a p-value of about 1e-4
    assert len(by_pattern["CCASYAGRKGGCRS"].sites) <= 10
    assert all(it.details["threshold"] >= 0 for it in result.motifs)


@pytest.mark.parametrize("gap", ["0,30", "14,14"])
@pytest.mark.parametrize("has_partner", [False, True])
def test_a_pair_is_enriched_only_if_both_its_boxes_are_there(gap, has_partner):
    rng = np.random.default_rng(0)

    def with_site():
        partner = "TGTGGTTT" if has_partner else samples.random_text(rng, 8)
        site = "CCGGAAGT" + samples.random_text(rng, 14) + partner
        return samples.with_insert(rng, samples.random_text(rng, 150), site)

    texts = [with_site() for _ in range(600)]
    (motif,) = gpumotif.enrich(texts, motif=f"CCGGAAGT[{gap}]TGTGGTTT", device="cpu").motifs
    assert (motif.e_value < 0.05) == has_partner
    assert (motif.support > 550) if has_partner else (motif.support < 3)


@pytest.mark.parametrize("has_control", [True, False])
def test_sites_in_simple_repeats_count_and_only_a_control_can_judge_them(has_control):
    texts = samples.planted(0, "GA" * 8, 0, 100, 200)
    control = samples.planted(1, "", 0, 100, 200) if has_control else None
    (motif,) = enrich(texts, motif="GA" * 6, control=control).motifs
    assert (motif.support, motif.details["share"]) == (100, 1)
    assert motif.details["label"] == "simple repeat"
    assert (motif.e_value < 1e-40) if has_control else (motif.e_value > 0.05)


def test_copies_count_towards_support_and_not_significance():
    texts = samples.planted(0, "", 0, 60, 100) + samples.planted(1, "TGACGCATTC", 0, 1, 100) * 40
    (motif,) = enrich(texts, motif="TGACGCATTC").motifs
    assert motif.support >= 40
    assert motif.e_value > 0.05


@pytest.mark.parametrize("length", [1_200, 2_000])
def test_a_motif_at_the_centre_of_long_windows_is_not_cut_in_all(length):
    texts = windows(np.random.default_rng(0), "TGACGCATTC", 50, length, length // 2 - 5)
    assert called(enrich(texts)) == ["whole"]
