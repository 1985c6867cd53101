"""A site means one thing: in a run's files, in `scan` of its result, and whatever else the input holds."""

import collections
import csv
import json

import numpy as np
import pytest

import gpumotif
from gpumotif.compute.backend import CPU
from gpumotif.formats.sequences import stream
from gpumotif.model.matcher import Matcher
from gpumotif.sites import matching
from tests import samples
from tests.reference.words import reverse_complement

CPU_ONLY = {"device": "cpu", "threads": 1}
KNOWN = {"short": "CACGTG", "long": "TTGACCTAAG", "pair": "CCGGAT[3,6]TGTGGT", "ga": "GAGAGAGA"}
SEARCHES = {
    "find": lambda _: {},
    "find with a control": lambda control: {"control": control},
    "extract": lambda _: {"length": (12, 30)},
    "enrich": lambda _: {"motif": KNOWN},
    "enrich with a control": lambda control: {"motif": KNOWN, "control": control},
    "scan": lambda _: {"motif": KNOWN, "mismatches": 1},
    "exact": lambda _: {"length": 10, "mismatches": 1, "quorum": 20, "strand": "both", "top": 3},
    "structured": lambda _: {"template": "6:0[3,6]6:0", "quorum": 10, "strand": "both", "top": 3},
    "spaced": lambda _: {"top": 3},
}


def records(rng, count, share):
    """With three motifs on either strand, a simple repeat, ambiguous letters and a few duplicates."""
    texts = []
    for _ in range(count):
        inserts = [
            "CACGTG",
            samples.mutated(rng, "TTGACCTAAG", rng.integers(2)),
            "CCGGAT" + samples.random_text(rng, rng.choice([3, 4, 4, 4, 6])) + "TGTGGT",
            "GA" * 8 if rng.random() < 0.3 else "N",
        ]
        parts = [samples.random_text(rng, 30) for _ in inserts]
        parts = [
            samples.with_insert(rng, part, insert) if rng.random() < share else part
            for part, insert in zip(parts, inserts, strict=True)
        ]
        strands = (reverse_complement(it) if rng.random() < 0.5 else it for it in parts)
        texts.append("".join(rng.permutation(list(strands))))
    return {f"s{at}": text for at, text in enumerate(texts + texts[:4])}


def rows_of(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def places(motif):
    return {(it.sequence_id, it.start, it.end, it.strand) for it in motif.sites}


def scored(motif):
    return {(it.sequence_id, it.boxes, it.strand, it.score) for it in motif.sites}


@pytest.fixture(scope="module", params=[(name, seed) for name in SEARCHES for seed in (0, 1)])
def run(request, tmp_path_factory):
    name, seed = request.param
    rng = np.random.default_rng(seed)
    texts = records(rng, 80, 0.6)
    folder = tmp_path_factory.mktemp("run")
    options = SEARCHES[name](records(rng, 80, 0.03))
    return (
        getattr(gpumotif, name.split()[0])(texts, **options, **CPU_ONLY, output=folder),
        texts,
        folder,
    )


def test_the_counts_and_files_of_a_run_agree(run):
    result, texts, folder = run
    in_tsv = collections.defaultdict(set)
    for row in rows_of(folder / "sites.tsv"):
        place = row["sequence_name"], int(row["start"]) - 1, int(row["stop"]), row["strand"]
        in_tsv[row["motif_id"]].add(place)
    in_bed = collections.defaultdict(set)
    for line in (folder / "sites.bed").read_text().splitlines():
        record, start, end, name, _, strand, *_ = line.split("\t")
        in_bed[name].add((record, int(start), int(end), strand))
    regions = rows_of(folder / "regions.tsv")
    table = {row["id"]: row for row in rows_of(folder / "motifs.tsv")}

    assert result.motifs[0].support > 10
    for motif, _ in result.motifs.described():
        assert in_tsv[motif.id] == in_bed[motif.id] == places(motif)
        by_record = collections.Counter(site.sequence_id for site in motif.sites)
        counts = {row["name"]: int(row[f"{motif.id}_sites"]) for row in regions}
        assert +collections.Counter(counts) == by_record
        assert int(table[motif.id]["support"]) == len(by_record)
        if "share" in motif.details:
            assert motif.details["share"] == pytest.approx(len(by_record) / len(texts))


def test_scan_of_a_result_gives_its_sites(run):
    """It has more only where discovery gave the place to another motif, or a rule of `spaced` refused it."""
    result, texts, folder = run
    described = [motif for motif, _ in result.motifs.described()]
    scanned = gpumotif.scan(texts, motif=folder, **CPU_ONLY).motifs
    for motif, again in zip(described, scanned, strict=True):
        assert scored(motif) <= scored(again)
        others = [place for it in described if it is not motif for place in places(it)]
        for record, start, end, _ in places(again) - places(motif):
            is_taken = any(it[0] == record and it[1] < end and start < it[2] for it in others)
            assert result.command == "spaced" or (
                is_taken and result.command in ("find", "extract")
            )


def test_other_records_change_no_site(run):
    _, texts, folder = run
    rng = np.random.default_rng(0)
    rich = {f"other{at}": samples.random_text(rng, 300, "GCGCGCAT") for at in range(50)}
    together = texts | rich
    shuffled = {name: together[name] for name in rng.permutation(list(together))}
    for motifs in (folder, folder / "motifs.meme"):
        alone, among = (gpumotif.scan(it, motif=motifs, **CPU_ONLY) for it in (texts, shuffled))
        for ours, theirs in zip(alone.motifs, among.motifs, strict=True):
            assert set(ours.sites) == {it for it in theirs.sites if it.sequence_id in texts}


def test_the_parts_of_a_long_input_change_no_site(run, monkeypatch):
    _, texts, folder = run
    genome = {"all": "".join(texts.values())}
    whole = gpumotif.scan(genome, motif=folder, **CPU_ONLY)
    monkeypatch.setattr(stream, "_PART_LETTERS", 331)
    path = samples.write_fasta(folder / "genome.fa", genome)
    assert samples.essence(gpumotif.scan(path, motif=folder, **CPU_ONLY)) == samples.essence(whole)


@pytest.mark.parametrize("seed", range(5))
def test_a_site_that_overlaps_a_better_one_is_dropped(seed):
    rng = np.random.default_rng(seed)
    sequences = samples.as_sequences(samples.untidy_texts(rng, 8, 60), "dna")
    boxes = list(rng.integers(0, 4, (1 + seed % 2, 3, 4)))
    gaps = [(0, 2)] * (seed % 2)

    def sites(**rule):
        ((found, scores),) = matching.find_sites(
            CPU, sequences, [Matcher(boxes, gaps, 3, **rule)], True
        )
        return list(
            zip(found.boxes[:, 0, 0], found.boxes[:, -1, 1], found.reverse, scores, strict=True)
        )

    every = sites()
    unbeaten = [
        site
        for at, site in enumerate(every)
        if not any(
            other[0] < site[1] and site[0] < other[1] and (other[3], -number) > (site[3], -at)
            for number, other in enumerate(every)
        )
    ]
    assert sites(keeps_apart=True) == unbeaten != every


def test_a_motif_with_a_fixed_position_lists_no_match_elsewhere():
    rng = np.random.default_rng(0)
    texts = [
        samples.random_text(rng, 100)
        + samples.mutated(rng, "TATAAT", rng.integers(2))
        + "".join(rng.choice(list("ACGT"), 10))
        for _ in range(200)
    ]
    found = gpumotif.find(texts, motifs=1, strand="forward", **CPU_ONLY)
    (motif,) = found.motifs
    (again,) = gpumotif.scan(texts, motif=motif, strand="forward", **CPU_ONLY).motifs
    assert sum(site.start <= 100 < site.end for site in motif.sites) > 0.9 * len(motif.sites) > 150
    assert scored(motif) < scored(again)


@pytest.mark.parametrize(("letter", "strand"), [("T", "forward"), ("U", "both"), ("U", "forward")])
@pytest.mark.parametrize("command", ["find", "enrich", "exact", "scan"])
def test_scan_keeps_a_results_strands(command, letter, strand):
    rng = np.random.default_rng(0)
    words = rng.choice(["ATGACCGTCAT", "ATGACGGTCAT"], 60, p=[0.6, 0.4])
    texts = [
        samples.with_insert(rng, samples.random_text(rng, 80), it).replace("T", letter)
        for it in words
    ]
    options = {"find": {"motifs": 1}, "exact": {"length": 11, "mismatches": 0, "quorum": 30}}
    own = options.get(command, {"motif": "ATGACCGTCAT"})
    found = getattr(gpumotif, command)(texts, **own, strand=strand, **CPU_ONLY)
    again = gpumotif.scan(texts, motif=found, **CPU_ONLY)
    assert again.strand == strand
    assert scored(again.motifs[0]) == scored(found.motifs[0]) != set()


@pytest.mark.parametrize("command", ["find", "enrich"])
def test_ambiguous_letters_leave_support_share_and_sites_in_agreement(command):
    rng = np.random.default_rng(0)
    gaps = [samples.random_text(rng, rng.integers(3, 7)) for _ in range(40)] + ["NNNN"] * 10
    texts = [
        samples.with_insert(rng, samples.random_text(rng, 80), f"CCGGAT{it}TGTGGT") for it in gaps
    ]
    texts += ["N" * 80] * 10
    options = {"motif": "CCGGAT[3,6]TGTGGT"} if command == "enrich" else {}
    control = samples.planted(1, "", 0, 60, 80)
    motif = getattr(gpumotif, command)(texts, **options, control=control, **CPU_ONLY).motifs[0]
    assert motif.support == len({it.sequence_id for it in motif.sites}) >= 40
    assert motif.details["share"] == pytest.approx(motif.support / 60)


def test_a_p_value_replaces_a_results_threshold():
    texts = samples.planted(0, "CACGTG", 0, 100, 100)
    found = gpumotif.find(texts, motifs=1, **CPU_ONLY)
    own, lenient = (
        gpumotif.scan(texts, motif=found, p_value=it, **CPU_ONLY) for it in (None, 0.02)
    )
    assert scored(own.motifs[0]) == scored(found.motifs[0])
    assert len(lenient.motifs[0].sites) > 2 * len(own.motifs[0].sites)


@pytest.mark.parametrize(
    "damage",
    [
        {"gaps": [[9, 3]]},
        {"allowance": 2**30},
        {"scores": [[[1, 2, 3, 4]]]},
        {"gap_penalties": [[1]]},
    ],
)
def test_a_damaged_scoring_is_refused(damage, tmp_path):
    gpumotif.scan(["ACGTACGTAC"], motif="AC[3,4]GT", **CPU_ONLY, output=tmp_path)
    document = json.loads((tmp_path / "result.json").read_text())
    document["profiles"][0]["scoring"] |= damage
    (tmp_path / "damaged.json").write_text(json.dumps(document))
    with pytest.raises(gpumotif.InputError, match="damaged"):
        gpumotif.load(tmp_path / "damaged.json")
