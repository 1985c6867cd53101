import itertools

import numpy as np
import pytest

import gpumotif
from gpumotif.compute.backend import CPU
from gpumotif.compute.windows import pack_windows
from gpumotif.compute.words import MotifProblem
from gpumotif.engines.exact.choice import ENGINES, choose_engine
from gpumotif.engines.exact.cover import cover
from gpumotif.formats.sequences import read_sequences
from tests import samples
from tests.reference import words as reference

engines = pytest.mark.parametrize("engine", ENGINES)


def cases(name, values, for_the_slow):
    """The theses' engines share much with the tuple engine, and get fewer."""
    pairs = [
        (engine, value)
        for engine in ENGINES
        for value in (values if engine in ("bitmap", "cover", "halves", "tuple") else for_the_slow)
    ]
    return pytest.mark.parametrize(("engine", name), pairs)


def supports(result):
    return {motif.pattern: motif.support for motif in result.motifs}


@cases("seed", range(16), for_the_slow=range(8))
def test_short_motifs_match_brute_force(seed, engine, device):
    rng = np.random.default_rng(seed)
    length = int(rng.integers(1, 12))
    mismatches = int(rng.integers(min(length, 3)))
    texts = samples.untidy_texts(rng, rng.integers(2, 8), 24)
    quorum, both = int(rng.integers(1, len(texts) + 1)), bool(rng.integers(2))
    result = gpumotif.exact(
        texts, length=length, mismatches=mismatches, quorum=quorum, engine=engine, device=device,
        strand="both" if both else "forward", alphabet="dna", top=0,
    )  # fmt: skip
    assert supports(result) == reference.exact_motifs(texts, length, mismatches, quorum, both)


@cases("length", [14, 15, 16, 17, 31, 32, 33, 63, 64], for_the_slow=[32, 33, 64])
@pytest.mark.parametrize(("mismatches", "quorum"), [(0, 2), (1, 3)])
def test_word_boundaries_match_brute_force(length, mismatches, quorum, engine, device):
    motif = samples.random_text(np.random.default_rng(length), length)
    texts = [*samples.planted(length, motif, mismatches, 3, length + 4), "N" + motif, motif[:-1]]
    result = gpumotif.exact(
        texts,
        length=length,
        mismatches=mismatches,
        quorum=quorum,
        engine=engine,
        device=device,
        strand="both",
        top=0,
    )
    expected = reference.exact_motifs(texts, length, mismatches, quorum, both_strands=True)
    assert min(motif, reference.reverse_complement(motif)) in expected
    assert supports(result) == expected


@engines
@pytest.mark.parametrize(("count", "quorum"), [(12, 12), (20, 11), (40, 20)])
def test_deep_stacks_and_wide_counters_match_brute_force(count, quorum, engine, device):
    texts = samples.planted(count, "GATTACAGG", 2, count, 16)
    result = gpumotif.exact(
        texts, length=9, mismatches=2, quorum=quorum, engine=engine, device=device, top=0
    )
    assert supports(result) == reference.exact_motifs(texts, 9, 2, quorum)


@pytest.mark.parametrize(("count", "quorum", "mismatches"), [(6, 6, 4), (18, 14, 3), (70, 40, 3)])
def test_bitmap_on_dense_balls_matches_direct_counting(count, quorum, mismatches, device):
    rng = np.random.default_rng(count)
    codes = rng.integers(0, 4, (count, 60))
    motifs = np.arange(4**9, dtype=np.uint32)
    support = np.zeros(len(motifs), int)
    for row in codes:
        near = np.zeros(len(motifs), bool)
        for word in np.lib.stride_tricks.sliding_window_view(row, 9) @ 4 ** np.arange(9)[::-1]:
            flips = motifs ^ np.uint32(word)
            near |= np.bitwise_count((flips | flips >> 1) & 0x55555) <= mismatches
        support += near
    texts = ["".join("ACGT"[code] for code in row) for row in codes]
    result = gpumotif.exact(
        texts, length=9, mismatches=mismatches, quorum=quorum, engine="bitmap", device=device, top=0
    )
    digits = str.maketrans("ACGT", "0123")
    found = dict(
        zip(
            (int(p.translate(digits), 4) for p in result.motifs.columns["pattern"].astype(str)),
            result.motifs.columns["support"],
            strict=True,
        )
    )
    assert found == {motif: support[motif] for motif in np.flatnonzero(support >= quorum)}
    assert found


def test_repeats_make_the_tuple_engine_list_early(device):
    rng = np.random.default_rng(0)
    texts = [samples.mutated(rng, "A" * 40, 5) for _ in range(9)]
    result = gpumotif.exact(
        texts, length=12, mismatches=1, quorum=8, engine="tuple", device=device, top=0
    )
    assert supports(result) == reference.exact_motifs(texts, 12, 1, 8)


@pytest.mark.parametrize(
    ("engine", "length", "mismatches", "quorum"),
    [
        *itertools.chain.from_iterable(
            [(engine, 3, 1, 3), (engine, 5, 2, 5), (engine, 6, 0, 1)]
            for engine in sorted(ENGINES.keys() - {"halves", "bitmap", "cover"})
        ),
        *(
            ("bitmap", *case)
            for case in [(1, 0, 4), (3, 1, 3), (4, 2, 6), (5, 2, 5), (5, 3, 5), (5, 0, 1)]
        ),
        ("tuple", 16, 1, 4),
        ("tuple", 17, 1, 4),
        ("tuple", 40, 1, 4),
    ],
)
def test_protein_matches_brute_force(length, mismatches, quorum, engine, device):
    rng = np.random.default_rng(length)
    motif = samples.random_text(rng, length, samples.AMINO_ACIDS)
    texts = [
        *samples.planted(1, motif, mismatches, 5, length + 5, samples.AMINO_ACIDS),
        "X" + motif,
    ]
    result = gpumotif.exact(
        texts,
        length=length,
        mismatches=mismatches,
        quorum=quorum,
        engine=engine,
        device=device,
        alphabet="protein",
    )
    assert supports(result) == reference.exact_motifs(
        texts, length, mismatches, quorum, letters=samples.AMINO_ACIDS
    )


@pytest.mark.parametrize(
    "case",
    sorted(path for path in (samples.DATA / "exact").glob("*.fa") if "l19" not in path.name),
    ids=lambda path: path.stem,
)
def test_lists_match_qpms9(case):
    """(19,7) takes a minute, and is left to bench.speed."""
    length, mismatches, quorum = (int(part[1:]) for part in case.stem.split("_")[:3])
    result = gpumotif.exact(
        case, length=length, mismatches=mismatches, quorum=quorum, device="cpu", top=0
    )
    assert sorted(supports(result)) == sorted(case.with_suffix(".motifs").read_text().split())


@pytest.mark.parametrize("motif", ["GATTACA", "ACGCGT"])
def test_sites_are_every_near_window(motif, device):
    texts = [
        *samples.planted(3, motif, 1, 6, 60),
        reference.reverse_complement(motif) + "N" + motif,
    ]
    result = gpumotif.exact(
        texts, length=len(motif), mismatches=1, strand="both", device=device, top=1000
    )
    assert motif in supports(result)
    for found in result.motifs:
        places = [(int(site.sequence_id[3:]) - 1, site.start, site.strand) for site in found.sites]
        assert places == reference.sites(texts, found.pattern, 1, both_strands=True)
        assert all(
            len(motif) - reference.distance(site.text, found.pattern) == site.score
            for site in found.sites
        )
        np.testing.assert_allclose(found.matrix.sum(axis=1), 1)


def test_rare_letters_outrank_poly_a():
    rng = np.random.default_rng(5)
    texts = [
        samples.random_text(rng, 200, shares=[0.45, 0.05, 0.05, 0.45]) + "AAAAAAAAAAGCCGCGGCCG"
        for _ in range(10)
    ]
    patterns = list(supports(gpumotif.exact(texts, length=10, mismatches=0, device="cpu")))
    assert patterns[0] == "GCCGCGGCCG"
    assert patterns[-1] == "AAAAAAAAAA"


def test_engines_and_threads_give_one_result():
    texts = samples.planted(2, "GATTACAGGTC", 2, 10, 80)
    results = [
        samples.essence(
            gpumotif.exact(
                texts,
                length=11,
                mismatches=3,
                quorum=0.8,
                engine=engine,
                threads=threads,
                device="cpu",
            )
        )
        for engine in ("auto", *ENGINES)
        for threads in (1, 3)
    ]
    assert len(results[0]) > 20
    assert all(result == results[0] for result in results)


@pytest.mark.parametrize("engine", sorted(ENGINES.keys() - {"bitmap", "cover", "halves"}))
def test_a_unit_holds_the_same_motifs_on_either_backend(engine, gpu):
    """A run may be shared between devices, so their units must fit together."""
    texts = samples.planted(4, "GATTACAG", 2, 6, 24)
    windows = pack_windows(samples.as_sequences(texts), 8, both_strands=False)
    job = ENGINES[engine](MotifProblem(windows, mismatches=3, quorum=6), None)

    def motifs(backend, unit):
        return {tuple(row) for rows in job.run(backend, range(unit, unit + 1)) for row in rows}

    assert job.anchors.stripes > 1
    on_cpu = [motifs(CPU, unit) for unit in range(0, job.units, 3)]
    assert sum(map(len, on_cpu)) > 20
    assert on_cpu == [motifs(gpu, unit) for unit in range(0, job.units, 3)]


@pytest.mark.parametrize("strand", ["forward", "both"])
@pytest.mark.parametrize(("length", "mismatches"), [(12, 3), (15, 3), (16, 2), (19, 3)])
def test_halves_miss_no_motif_of_a_low_quorum(length, mismatches, strand, device):
    """Most sites have all their errors in one half, which is the first in some sets and the last in others."""
    rng = np.random.default_rng(length)
    motif, texts = samples.random_text(rng, length), []
    for number in range(9):
        halves, at = [motif[: length // 2], motif[length // 2 :]], (length + (number > 6)) % 2
        halves[at] = samples.mutated(rng, halves[at], mismatches - (number == 0))
        texts += ["".join(halves), samples.random_text(rng, length + 1)]
    options = {"length": length, "mismatches": mismatches, "quorum": 8, "strand": strand, "top": 0}
    ours = supports(gpumotif.exact(texts, **options, engine="halves", device=device))
    assert ours == supports(gpumotif.exact(texts, **options, engine="tuple", device="cpu"))
    assert motif in ours or reference.reverse_complement(motif) in ours


@pytest.mark.parametrize(("length", "mismatches", "quorum"), [(9, 1, 9), (10, 2, 30), (9, 0, 3)])
def test_counting_many_small_balls_matches_direct_counting(length, mismatches, quorum):
    """The runs of one letter put a motif in many balls of one sequence."""
    rng, support = np.random.default_rng(0), np.zeros(4**length, int)
    codes = rng.choice(4, (600, 60), p=[0.4, 0.2, 0.2, 0.2])
    codes[::40, 10:40] *= rng.random((15, 30)) < 0.2
    flips = np.arange(4**length)
    flips = flips[np.bitwise_count((flips | flips >> 1) & 0x55555) <= mismatches]
    for row in codes:
        words = np.lib.stride_tricks.sliding_window_view(row, length) @ 4 ** np.arange(length)[::-1]
        support[np.unique(words[:, None] ^ flips)] += 1
    texts, digits = (
        ["".join("ACGT"[code] for code in row) for row in codes],
        str.maketrans("ACGT", "0123"),
    )
    result = gpumotif.exact(
        texts,
        length=length,
        mismatches=mismatches,
        quorum=quorum,
        engine="bitmap",
        device="cpu",
        top=0,
    )
    patterns, ours = (result.motifs.columns[name].tolist() for name in ("pattern", "support"))
    numbers = (int(it.decode().translate(digits), 4) for it in patterns)
    assert (
        dict(zip(numbers, ours, strict=True))
        == {it: support[it] for it in np.flatnonzero(support >= quorum)}
        != {}
    )


@pytest.mark.parametrize(
    ("count", "letters", "length", "mismatches", "quorum", "alphabet", "best"),
    [
        (20, 600, 13, 4, 20, "dna", "bitmap"),
        (20, 600, 26, 9, 20, "dna", "tuple"),
        (20, 600, 19, 4, 8, "dna", "tuple"),
        (500, 100, 18, 5, 150, "dna", "halves"),
        (9_000, 100, 18, 4, 9_000, "dna", "tuple"),
        (20, 600, 8, 4, 20, "protein", "bitmap"),
        (20, 600, 11, 5, 20, "protein", "tuple"),
    ],
)
def test_auto_takes_an_engine_that_is_many_times_the_fastest(
    count, letters, length, mismatches, quorum, alphabet, best
):
    (made,) = gpumotif.generate(
        count=count, sequence_length=letters, box_length=length, alphabet=alphabet
    )
    windows = pack_windows(read_sequences(made.sequences, print), length, both_strands=False)
    assert (
        choose_engine("auto", MotifProblem(windows, mismatches, quorum), None, False, []).name
        == best
    )


@pytest.mark.parametrize("length", [3, 5, 7, 9])
def test_a_cover_has_one_end_of_every_longer_word(length):
    in_cover = cover(length)
    longer = np.arange(4 ** (length + 1))
    assert (in_cover[longer // 4] | in_cover[longer % 4**length]).all()
    assert in_cover.mean() == pytest.approx((length + 1) / (2 * length), abs=0.03)


@pytest.mark.parametrize(("length", "mismatches"), [(13, 2), (15, 2), (18, 1), (21, 1), (33, 1)])
def test_the_cover_engine_finds_motifs_by_either_end(length, mismatches, device):
    """Each of many words stands alone in its sequences, so no shifted copy can make up for a missed end."""
    rng = np.random.default_rng(length)
    words = [samples.random_text(rng, length) for _ in range(12)]
    texts = ["N".join(samples.mutated(rng, it, mismatches) for it in words) for _ in range(4)]
    options = {"length": length, "mismatches": mismatches, "strand": "forward", "top": 0}
    ours = supports(gpumotif.exact(texts, **options, engine="cover", device=device))
    assert ours == supports(gpumotif.exact(texts, **options, engine="tuple", device="cpu"))
    assert ours.keys() >= set(words)


@pytest.mark.parametrize(("length", "mismatches"), [(19, 7), (21, 8)])
def test_auto_takes_the_cover_engine_for_the_hard_challenges(length, mismatches):
    (made,) = gpumotif.generate(box_length=length, mismatches=mismatches)
    windows = pack_windows(read_sequences(made.sequences, print), length, both_strands=False)
    problem = MotifProblem(windows, mismatches, 20)
    assert choose_engine("auto", problem, None, False, []).name == "cover"


def test_shards_of_different_engines_merge(tmp_path, monkeypatch):
    """As when a later release would choose otherwise."""
    texts, options = (
        samples.planted(0, "GATTACAGGTC", 2, 8, 60),
        {"length": 11, "mismatches": 2, "device": "cpu"},
    )
    plain = gpumotif.exact(texts, **options)
    for number, engine in enumerate(["tuple", "bitmap"], 1):
        monkeypatch.setattr("gpumotif.engines.exact.choice._contenders", lambda _, it=engine: [it])
        gpumotif.exact(texts, **options, shard=(number, 2), output=tmp_path / engine)
    merged = gpumotif.merge([tmp_path / "tuple", tmp_path / "bitmap"], device="cpu")
    assert samples.essence(merged) == samples.essence(plain) != []
    assert "different engines" in merged.notes[-1]


def test_many_sequences():
    rng = np.random.default_rng(0)
    codes = np.frombuffer(b"ACGT", np.uint8)[rng.integers(0, 4, (100_000, 20))]
    codes[::2, 5:15] = list(b"GATTACAGGT")
    result = gpumotif.exact(
        codes.view("S20")[:, 0].tolist(), length=10, mismatches=0, quorum=0.4, device="cpu"
    )
    assert supports(result) == {
        "GATTACAGGT": sum(b"GATTACAGGT" in text for text in codes.view("S20")[:, 0])
    }


def test_a_flood_of_chance_motifs_is_refused_at_once():
    with pytest.raises(gpumotif.InputError, match="expected by chance"):
        gpumotif.exact(
            samples.DATA / "exact" / "l15_d5_q20.fa", length=20, mismatches=10, device="cpu"
        )
