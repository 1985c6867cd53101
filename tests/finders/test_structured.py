import itertools

import numpy as np
import pytest

import gpumotif
from gpumotif.model.pattern import Pattern
from gpumotif.stats.shuffle import shuffled
from tests import samples
from tests.reference import structured as reference
from tests.reference.words import reverse_complement


def supports(result):
    return {motif.pattern: motif.support for motif in result.motifs}


def expected(texts, quorum, lengths, errors, gaps, **options):
    found = reference.models(texts, lengths, errors, gaps, **options)
    return {
        str(Pattern(model, gaps)): support for model, support in found.items() if support >= quorum
    }


@pytest.mark.parametrize(
    ("template", "lengths", "errors", "gaps"),
    [
        ("3:1", [3], [1], ()),
        ("8:2", [8], [2], ()),
        ("2:0[1,3]7:1", [2, 7], [0, 1], ((1, 2, 3),)),
        ("2:1{0,4}2:0[0,1]3:1", [2, 2, 3], [1, 0, 1], ((0, 4), (0, 1))),
        ("1:0[0,2]2:1[1]1:0[0,2]2:1", [1, 2, 1, 2], [0, 1, 0, 1], ((0, 1, 2), (1,), (0, 1, 2))),
    ],
)
@pytest.mark.parametrize(("most_errors", "count_repeats"), [(9, False), (1, False), (1, True)])
def test_matches_brute_force(template, lengths, errors, gaps, most_errors, count_repeats, device):
    texts = samples.untidy_texts(np.random.default_rng(len(template)), 7, 30)
    texts += [texts[0][1:], texts[0][:-1]]
    result = gpumotif.structured(
        texts,
        template=template,
        quorum=3,
        max_errors=most_errors,
        count_repeats=count_repeats,
        device=device,
        top=0,
    )
    wanted = expected(
        texts, 3, lengths, errors, gaps, most_errors=most_errors, count_repeats=count_repeats
    )
    assert supports(result) == wanted != {}


def test_length_ranges_sub_intervals_and_composition(device):
    texts = samples.untidy_texts(np.random.default_rng(1), 8, 50)
    result = gpumotif.structured(
        texts,
        template="2-3:0[1,5]1-2:0",
        quorum=3,
        delta=1,
        composition=["A<=2", "1:CG>=1"],
        device=device,
        top=0,
    )
    wanted = {}
    for *lengths, gap in itertools.product([2, 3], [1, 2], [(1, 2, 3), (2, 3, 4), (3, 4, 5)]):
        wanted |= expected(texts, 3, lengths, [0, 0], (gap,))
    assert supports(result) == {
        p: n for p, n in wanted.items() if p.count("A") <= 2 and set(p.split("[")[0]) & set("CG")
    }


@pytest.mark.parametrize("lengths", [(3, 3), (2, 3)])
def test_both_strands(lengths, device):
    texts = samples.untidy_texts(np.random.default_rng(2), 6, 40)
    result = gpumotif.structured(
        texts, template="{}:0[2,3]{}:0".format(*lengths), quorum=2, strand="both", device=device
    )
    wanted = expected(texts, 2, lengths, [0, 0], ((2, 3),), both_strands=True)
    if lengths[0] == lengths[1]:
        wanted = {
            p: n
            for p, n in wanted.items()
            if p.replace("[2,3]", "") <= reverse_complement(p.replace("[2,3]", ""))
        }
    assert supports(result) == wanted
    assert all(
        len({site.sequence_id for site in motif.sites}) == motif.support
        for motif in result.motifs[:20]
    )


def test_models_of_more_than_32_letters(device):
    left, right = "GATTACAGGTCCATGACTGA", "CCGTAAGCTTGACGATCGTA"
    texts = [left + "T" * gap + right for gap in (2, 3)]
    assert supports(gpumotif.structured(texts, template="20:0[2,3]20:0", device=device)) == {
        f"{left}[2,3]{right}": 2
    }


@pytest.mark.parametrize(
    "listed", sorted((samples.DATA / "structured").glob("*.motifs")), ids=lambda path: path.stem
)
def test_lists_match_smile(listed):
    name, percent = listed.stem.split("_q")
    result = gpumotif.structured(
        listed.with_name(f"{name}.fa"), template="6:1[15,19]6:1", quorum=f"{percent}%", device="cpu"
    )
    rows = (line.split() for line in listed.read_text().splitlines())
    assert supports(result) == {
        model.replace("_", "[15,19]"): int(support) for model, support in rows
    }
    assert result.motifs[0].pattern == "TTGACA[15,19]TATAAT"


def test_sub_intervals_reveal_the_spacing():
    (made,) = gpumotif.generate(count=40, sequence_length=100, motif="TTGACA[17]TATAAT")
    result = gpumotif.structured(
        made.sequences, template="6:0[10,25]6:0", quorum=0.5, delta=0, device="cpu"
    )
    assert result.motifs[0].pattern == "TTGACA[17,17]TATAAT"


def test_shuffle_scores_come_from_true_supports():
    texts = samples.untidy_texts(np.random.default_rng(3), 9, 60)
    result = gpumotif.structured(
        texts, template="3:1[1,9]2:0", quorum=7, shuffles=3, kmer=2, seed=5, device="cpu"
    )
    copies = [shuffled(samples.as_sequences(texts), 2, (5, number)) for number in range(3)]
    null = [
        expected(
            [copy.alphabet.decode(copy[i]) for i in range(9)],
            0,
            [3, 2],
            [1, 0],
            (tuple(range(1, 10)),),
        )
        for copy in copies
    ]
    for motif in result.motifs[::7]:
        counts = [one.get(motif.pattern, 0) for one in null]
        table = np.array(
            [[motif.support, 9 - motif.support], [np.mean(counts), 9 - np.mean(counts)]]
        )
        fitted = np.outer([0.5, 0.5], table.sum(axis=0))
        assert motif.details["shuffled_support"] == pytest.approx(np.mean(counts))
        assert motif.details["chi2"] == pytest.approx(
            ((table - fitted) ** 2 / np.maximum(fitted, 1e-9)).sum()
        )
        if len(set(counts)) > 1:
            assert motif.details["z_score"] == pytest.approx(
                (motif.support - np.mean(counts)) / np.std(counts, ddof=1)
            )


@pytest.mark.parametrize(
    ("template", "gaps"), [("2:0[3,3]2:0", ((3,),)), ("2:0[0,2]2:0", ((0, 1, 2),))]
)
def test_counted_sites_count_once_on_two_strands(template, gaps, device):
    rng = np.random.default_rng(0)
    texts = [samples.random_text(rng, 120) for _ in range(8)]
    options = {"template": template, "quorum": 4, "count_repeats": True, "device": device}
    result = gpumotif.structured(texts, **options, strand="both", top=0)

    def mirror_of(pattern):
        return reverse_complement(pattern[-2:]) + pattern[2:-2] + reverse_complement(pattern[:2])

    forward, both = (
        expected(texts, 4, (2, 2), (0, 0), gaps, both_strands=it, count_repeats=True)
        for it in (False, True)
    )
    wanted = {it: count for it, count in forward.items() if it == mirror_of(it)}
    assert wanted
    for pattern, count in both.items():
        if (-count, pattern) < (-both.get(mirror_of(pattern), 0), mirror_of(pattern)):
            wanted[pattern] = count
    assert supports(result) == wanted


@pytest.mark.parametrize(
    ("template", "options"),
    [
        ("5:1[8,12]5:1", {"quorum": "58%"}),
        ("5:1[8,12]5:1", {"quorum": "28%", "max_errors": 1, "strand": "both"}),
        ("3-4:0[3,6]4:0", {"quorum": 9, "delta": 0}),
    ],
)
def test_chance_gives_about_the_models_and_e_values_that_are_stated(template, options):
    """The sequences are AT-rich, so most models that reach the quorum overlap themselves."""
    results = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        texts = [samples.random_text(rng, 80, "AATTATCG") for _ in range(100)]
        results.append(
            gpumotif.structured(texts, template=template, **options, top=0, device="cpu")
        )
    expected = sum(it.summary["expected_by_chance"] for it in results)
    assert 0.5 < sum(len(it.motifs) for it in results) / expected < 1.3
    assert 0.2 < np.median([it.motifs[0].e_value for it in results]) < 25
    assert all(it.motifs[-1].e_value <= 1.001 * it.summary["expected_by_chance"] for it in results)
