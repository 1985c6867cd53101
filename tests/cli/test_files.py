"""Every command with each of its inputs: as a pipe, in the way of its output, and on the record."""

import gzip
import hashlib
import html
import inspect
import io
import json
import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import gpumotif
from gpumotif.api.plumbing import options
from gpumotif.cli.main import cli
from gpumotif.formats.genome import genomes
from gpumotif.stored import bench_file
from gpumotif.stored.folder import claimed
from gpumotif.stored.ownership import MANIFEST
from tests import samples
from tests.formats.test_genomes import two_bit

# A word with a dot is an input file.
SEARCHES = [
    "find seqs.fa --motifs 1 --control other.fa --background model.bg --known known.meme",
    "find seqs.fa --motifs 1 --scores ranks.tsv",
    "enrich peaks.bed --genome genome.fa --control matched --motif patterns.txt",
    "enrich peaks.bed --genome genome.fa --width 30 --control rest.bed --motif known.meme",
    "enrich peaks.bed --genome genome.2bit --control other.fa --motif patterns.txt",
    "exact seqs.fq.gz -l 8 -d 0",
    "exact seqs.fa -l 8 -d 0 --shard 1/1",
    "structured seqs.fa --template 4:0[0,1]4:0 --background other.fa",
    "extract seqs.fa --motifs 1 --background model.bg",
    "spaced seqs.fa -l 8 --coverage 1 -q 6 --background model.bg",
    "scan seqs.fa --motif known.meme --motif patterns.txt --motif found.json --background model.bg",
    "vote seqs.fa sites.bed sites.tsv known.meme found.json",
]
LATER_FILES = ("regions.tsv", "motifs.homer", "motifs.jaspar")
WRITERS = [
    *(f"{line} --device cpu" for line in SEARCHES),
    "cluster patterns.txt --matrix scores.txt --device cpu",
    "generate --replicates 2 --background other.fa --motif-background model.bg --motif known.meme",
]
PRINTERS = [
    "align known.meme patterns.txt --matrix scores.txt",
    "compare found.json known.meme",
    "compare residues.txt protein.meme",
    "evaluate found.json sites.bed --sequences seqs.fa",
    "evaluate sites.tsv sites.bed",
]


def inputs_of(line):
    return [word for word in line.split() if "." in word]


def each_input(lines):
    return [
        pytest.param(line, name, id=f"{line.split()[0]}-{name}")
        for line in lines
        for name in inputs_of(line)
    ]


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("inputs"), np.random.default_rng(0)
    texts = samples.planted(0, "GATTACAGG", 0, 6, 40)
    genome = {"chr1": "".join(texts), "chr2": samples.random_text(rng, 240)}
    samples.write_fasta(folder / "seqs.fa", texts)
    samples.write_fasta(folder / "genome.fa", genome)
    samples.write_fasta(folder / "other.fa", [samples.random_text(rng, 40) for _ in range(6)])
    (folder / "genome.2bit").write_bytes(two_bit(genome=genome))
    reads = "".join(f"@r{at}\n{text}\n+\n{'I' * 40}\n" for at, text in enumerate(texts))
    (folder / "seqs.fq.gz").write_bytes(gzip.compress(reads.encode()))
    for name, chromosome in {"peaks.bed": "chr1", "rest.bed": "chr2"}.items():
        rows = (f"{chromosome}\t{at}\t{at + 40}\n" for at in range(0, 240, 40))
        (folder / name).write_text("".join(rows))
    (folder / "model.bg").write_text("A 0.4\nC 0.1\nG 0.1\nT 0.4\n")
    (folder / "ranks.tsv").write_text("".join(f"s{at}\t{at}\n" for at in range(7)))
    (folder / "patterns.txt").write_text("GATTACA\nTTACAGG\n")
    (folder / "residues.txt").write_text("L.C.E\n")
    (folder / "scores.txt").write_text("5 0 0 0\n0 4 0 0\n0 0 3 0\n0 0 0 2\n")
    out = folder / "out"
    gpumotif.scan(["MLACDEF"], motif="LACDE", device="cpu", output=out)
    (out / "motifs.meme").rename(folder / "protein.meme")
    gpumotif.exact(folder / "seqs.fa", length=9, mismatches=0, device="cpu", output=out)
    kept = {"motifs.meme": "known.meme", "result.json": "found.json"}
    for name in ("motifs.meme", "result.json", "sites.bed", "sites.tsv"):
        (out / name).rename(folder / kept.get(name, name))
    shutil.rmtree(out)
    return folder


@pytest.fixture
def run(cli, originals, tmp_path, monkeypatch):
    shutil.copytree(originals, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return lambda line: cli(*line.split())


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def checksum(data):
    return f"sha256:{hashlib.sha256(data).hexdigest()}"


def test_every_command_is_tried():
    """merge reads only folders, and the other two read nothing."""
    tried = {line.split()[0] for line in WRITERS + PRINTERS}
    assert set(cli.commands) - tried == {"merge", "doctor", "bench"}


@pytest.mark.parametrize(("line", "name"), each_input(WRITERS + PRINTERS))
def test_any_input_can_be_a_pipe(line, name, run, piped, monkeypatch):
    def answer(source):
        status, out, errors = run(line.replace(name, source) + " -o out" * (line in WRITERS))
        assert status == 0, errors
        naming_their_inputs = ("result.json", "report.html", "datasets.tsv", ".npz", ".bin", ".old")
        naming_their_inputs += (MANIFEST,)
        files = contents("out").items()
        return out, {it: data for it, data in files if not it.name.endswith(naming_their_inputs)}

    data, expected = Path(name).read_bytes(), answer(name)
    assert any(expected)
    assert answer(piped(data)) == expected
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert answer("-") == expected
    if os.path.exists("out/result.json"):
        assert ("-", checksum(data)) in [
            (it["name"], it["checksum"]) for it in gpumotif.load("out").inputs
        ]


@pytest.mark.parametrize("line", WRITERS + PRINTERS)
def test_each_input_is_opened_once(line, run, monkeypatch):
    opened, real = [], io.open

    def counting(file, *arguments, **settings):
        opened.append(str(file))
        return real(file, *arguments, **settings)

    monkeypatch.setattr("builtins.open", counting)
    monkeypatch.setattr(io, "open", counting)
    assert run(line + " -o out" * (line in WRITERS))[0] == 0
    assert [opened.count(name) for name in inputs_of(line)] == [1] * len(inputs_of(line))


def test_one_pipe_cannot_be_two_inputs(run, piped):
    for pipe in ("-", piped(b">s\nACGT\n")):
        status, _, errors = run(f"find {pipe} --control {pipe}")
        assert (status, "given twice" in errors) == (2, True)


def assert_refused(run, line, cause):
    before = contents(".")
    status, out, errors = run(line)
    assert (status, out, errors.count("\n"), cause in errors) == (2, "", 1, True), errors
    assert contents(".") == before


def written_by(line, run):
    assert run(f"{line} -o out")[0] == 0
    is_long = line.startswith(("exact", "structured", "spaced"))
    names = {*os.listdir("out"), *["checkpoint.bin"] * is_long}
    return sorted(names - set(LATER_FILES))


@pytest.mark.parametrize("name", LATER_FILES)
@pytest.mark.parametrize("is_the_input", [False, True])
def test_a_users_file_with_the_name_of_a_later_output_stops_no_run(name, is_the_input, run):
    """Such a command worked in the releases that wrote no such file."""
    os.mkdir("out")
    shutil.copy("seqs.fa", f"out/{name}")
    source = f"out/{name}" if is_the_input else "seqs.fa"
    for _ in range(2):
        status, _, errors = run(f"exact {source} -l 8 -d 0 --device cpu -o out")
        assert (status, f"{name} is not written" in errors) == (0, True)
        assert Path("out", name).read_bytes() == Path("seqs.fa").read_bytes()
    assert set(LATER_FILES) <= set(os.listdir("out"))


@pytest.mark.parametrize("line", WRITERS)
def test_no_input_is_replaced_under_any_name(line, run):
    for written in written_by(line, run):
        for name in inputs_of(line):
            shutil.copytree("out", "again")
            shutil.copy(name, f"again/{written}")
            moved = line.replace(name, f"again/{written}")
            assert_refused(run, f"{moved} -o again", "would replace the input")
            shutil.rmtree("again")


@pytest.mark.parametrize("line", WRITERS)
def test_no_file_of_the_users_is_replaced(line, run):
    for written in written_by(line, run):
        os.mkdir("again")
        Path("again", written).write_text("my only copy\n")
        cause = "not a gpumotif checkpoint" if "checkpoint" in written else "no part of an earlier"
        assert_refused(run, f"{line} -o again", cause)
        shutil.rmtree("again")


@pytest.mark.parametrize("line", [*WRITERS, "compare found.json known.meme"])
def test_a_file_that_was_changed_is_set_aside(line, run):
    assert run(f"{line} -o out")[0] == 0
    names = sorted(set(os.listdir("out")) - {MANIFEST, "checkpoint.bin"})
    for number, changed in enumerate([names[::2], names[1::2]], 1):
        edited = {name: Path("out", name).read_bytes() + b"checked by EMSA\n" for name in changed}
        for name, data in edited.items():
            Path("out", name).write_bytes(data)
        status, _, errors = run(f"{line} -o out")
        assert (status, f"out/kept-{number}" in errors) == (0, True)
        assert {it.name: data for it, data in contents(f"out/kept-{number}").items()} == edited
        assert not any(b"EMSA" in Path("out", name).read_bytes() for name in names)


def test_generate_removes_its_earlier_sets_and_spares_the_users(run):
    assert run("generate --replicates 5 -l 8 -o out")[0] == 0
    Path("out/set5.fa").write_text(">seq1\nACGT\n")
    assert run("generate --replicates 2 -l 12 -o out")[0] == 0
    assert sorted(it.name for it in Path("out").glob("set*.fa")) == ["set1.fa", "set2.fa"]
    assert contents("out/kept-1") == {Path("out/kept-1/set5.fa"): b">seq1\nACGT\n"}
    Path("out/set3.fa").write_text(">seq1\nACGT\n")
    assert_refused(run, "generate --replicates 3 -o out", "no part of an earlier result")


@pytest.mark.parametrize(
    "line", [WRITERS[0], WRITERS[6], *WRITERS[-2:], "generate", "compare found.json known.meme"]
)
def test_a_folder_without_a_manifest_is_set_aside_whole(line, run):
    """Older releases wrote none."""
    assert run(f"{line} -o out")[0] == 0
    Path("out", MANIFEST).unlink()
    before = {it.name: data for it, data in contents("out").items() if it.suffix != ".bin"}
    assert [run(f"{line} -o out")[0] for _ in range(2)] == [0, 0]
    assert {it.name: data for it, data in contents("out/kept-1").items()} == before
    assert not os.path.exists("out/kept-2")


def test_a_file_that_appears_during_a_run_is_set_aside(tmp_path):
    with claimed(tmp_path, "result.json", ["sites.bed"]) as output:
        (tmp_path / "sites.bed").write_text("mine")
        output.write({"sites.bed": ["ours"]})
    assert [(tmp_path / it).read_text() for it in ("sites.bed", "kept-1/sites.bed")] == [
        "ours",
        "mine",
    ]


def test_the_file_of_bench_is_replaced_only_if_unchanged(tmp_path):
    path, report = tmp_path / "figures.json", {"machine": {"cpu": "\u00b5"}, "rows": [0.1]}
    for _ in range(2):
        bench_file.write(path, report)
    assert os.listdir(tmp_path) == [path.name]
    path.write_text(edited := path.read_text().replace("0.1", "0.2"))
    bench_file.write(path, report)
    assert (tmp_path / "kept-1" / path.name).read_text() == edited


@pytest.mark.parametrize("line", WRITERS)
def test_running_again_replaces_our_files_alone(line, run):
    theirs = {Path("out", name): b"mine" for name in ("notes.txt", ".lock", ".sites.bed.partial")}
    os.mkdir("out")
    for path, data in theirs.items():
        path.write_bytes(data)
    assert [run(f"{line} -o out")[0] for _ in range(3)] == [0, 0, 0]
    assert theirs.items() <= contents("out").items()


def test_an_input_is_known_through_links_and_other_spellings(run, monkeypatch):
    search = "scan {} --genome seqs.fa --motif GATT --device cpu -o {}"
    assert run(search.format("sites.bed", "out"))[0] == 0
    os.symlink("out/sites.bed", "soft.bed")
    os.link("out/sites.bed", "hard.bed")
    os.symlink("out", "alias")
    for source in ("soft.bed", "hard.bed", "alias/sites.bed", "./out/../out/sites.bed"):
        for folder in ("out", "alias/", os.path.abspath("out"), "new/../out"):
            assert_refused(run, search.format(source, folder), "would replace the input")
    saved = os.dup(0)
    try:
        with open("out/sites.bed") as file:
            os.dup2(file.fileno(), 0)
            assert_refused(run, search.format("-", "out"), "would replace the input")
    finally:
        os.dup2(saved, 0)
        os.close(saved)


def test_a_folder_that_is_read_is_not_written(run):
    assert run("find seqs.fa --motifs 1 --known known.meme --device cpu -o found")[0] == 0
    assert run("exact seqs.fa -l 8 -d 0 --shard 1/1 --device cpu -o part")[0] == 0
    os.mkdir("collection")
    shutil.copy("known.meme", "collection")
    assert run("scan seqs.fa --motif collection --device cpu -o collection/out")[0] == 0
    for line in (
        "scan seqs.fa --motif found -o found",
        "vote seqs.fa found -o found",
        "merge part -o part",
        "scan seqs.fa --motif collection -o collection",
    ):
        assert_refused(run, line, "is an input too")
    assert_refused(run, "scan seqs.fa --motif found/known.tsv -o found", "the input")
    assert_refused(run, "scan seqs.fa --motif collection -o collection/out", "the input")
    with pytest.raises(gpumotif.InputError, match="would replace the input"):
        gpumotif.scan("seqs.fa", motif="found", device="cpu").save("found")


def test_our_files_away_from_their_result_are_the_users(run):
    assert_refused(run, "scan seqs.fa --motif GATT -o .", "no part of an earlier result")
    assert_refused(run, "bench --quick --device cpu -o found.json", "not an earlier file of bench")


def test_a_stale_table_goes_but_the_users_stays(run):
    search = "find seqs.fa --motifs 1 --device cpu -o out"
    assert run(f"{search} --known known.meme")[0] == run(search)[0] == 0
    assert not os.path.exists("out/known.tsv")
    Path("out/known.tsv").write_text("mine")
    assert (run(search)[0], Path("out/known.tsv").read_text()) == (0, "mine")
    assert_refused(run, f"{search} --known known.meme", "no part of an earlier result")


def test_a_stale_table_that_was_annotated_is_set_aside(run):
    assert run("find seqs.fa --motifs 1 --known known.meme --device cpu -o out")[0] == 0
    Path("out/known.tsv").write_text("annotated")
    assert run("scan seqs.fa --motif TATA --device cpu -o out")[0] == 0
    assert contents("out/kept-1") == {Path("out/kept-1/known.tsv"): b"annotated"}


def test_a_folder_of_the_first_release_can_be_written_again(run):
    shutil.copytree(samples.DATA / "format_1" / "result", "old")
    assert gpumotif.load("old").inputs == []
    assert run("exact seqs.fa -l 8 -d 0 --device cpu -o old")[0] == 0


@pytest.mark.parametrize("line", SEARCHES)
def test_a_result_says_what_it_was_made_from(line, run):
    assert run(f"{line} --device cpu -o out")[0] == 0
    stored = json.loads(Path("out/result.json").read_text())
    expected = {name: checksum(Path(name).read_bytes()) for name in inputs_of(line)}
    assert {entry["name"]: entry["checksum"] for entry in stored["inputs"]} == expected
    own = set(inspect.signature(getattr(gpumotif, line.split()[0])).parameters)
    shared = set(options.SearchOptions.__annotations__)
    assert (own | shared) - set(stored["options"]) == {"sequences", "options"}
    page = html.unescape(Path("out/report.html").read_text())
    assert all(name in page and digest in page for name, digest in expected.items())
    assert all(f"{name}={value}" in page for name, value in stored["options"].items())


def test_objects_are_on_the_record_too():
    def record(control, matrix):
        given = {"control": control, "motif": [matrix, "GATT"], "threads": np.int64(1)}
        return gpumotif.enrich(["ACGTTGCA"], **given, device="cpu")

    one, other = record(["GGCATT"], np.eye(4)), record(["GGCATA"], np.eye(4)[::-1])
    assert [(entry["role"], entry["name"]) for entry in one.inputs] == [
        (role, "<list>") for role in ("sequences", "motif", "control")
    ]
    assert [a == b for a, b in zip(one.inputs, other.inputs, strict=True)] == [True, False, False]
    assert json.loads(json.dumps(one.options))["motif"] == ["<ndarray>", "GATT"]


def test_a_merged_result_names_the_shards_and_their_inputs(run):
    assert (
        run("exact peaks.bed --genome genome.fa --width 30 -l 8 -d 0 --shard 1/1 -o part")[0] == 0
    )
    merged = gpumotif.merge(["part"], device="cpu")
    assert [it["name"] for it in merged.inputs] == ["peaks.bed", "genome.fa", "part/checkpoint.bin"]
    assert (merged.options["width"], merged.options["shard"]) == (30, None)


def test_a_large_indexed_genome_is_not_read_for_its_checksum(run, monkeypatch):
    monkeypatch.setattr(genomes, "_MOST_BYTES_FOR_A_CHECKSUM", 10)
    first, second = (
        gpumotif.scan(bed, genome="genome.2bit", motif="GATT", device="cpu").inputs[-1]
        for bed in ("peaks.bed", "rest.bed")
    )
    assert "stretches that were read" in first["checksum_of"]
    assert first["checksum"] != second["checksum"]
