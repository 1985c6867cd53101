import bz2
import gzip
import importlib
import io
import lzma
import sys
from collections import Counter

import numpy as np
import pytest
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord
from scipy.stats import chisquare

import gpumotif
from gpumotif import InputError
from gpumotif.formats import sequences as reader
from gpumotif.formats.sequences import collector, names
from gpumotif.formats.sequences.sampling import RecordSample
from gpumotif.formats.text import lines as text
from tests import samples

zstd = importlib.import_module(
    "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
)

RECORDS = {"é1": "ACGTTGCAAC", "b": "GGGTTTAAACCC"}
CLEAN = ">é1 first\nACGTTGCAAC\n>b\nGGGTTTAAACCC\n"
FASTQ = "@é1\nACGTT\nGCAAC\n+\n@IIII\n+IIII\n@b x\nGGGTTTAAACCC\n+b\n>IIIIIIIIIII\n"


def read(source, **options):
    notes = []
    found = reader.read_sequences(source, notes.append, **options)
    return {name: found.alphabet.decode(found[i]) for i, name in enumerate(found.ids)}, notes


@pytest.fixture
def file(tmp_path):
    def write(content):
        (tmp_path / "in").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "in"

    return write


@pytest.mark.parametrize("block_bytes", [16, 20, 1 << 22])
@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        FASTQ,
        CLEAN.rstrip(),
        *(
            CLEAN.encode(encoding)
            for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252")
        ),
        *(body.replace("\n", end) for body in (CLEAN, FASTQ) for end in ("\r", "\r\n")),
        *(module.compress(CLEAN.encode()) for module in (gzip, bz2, lzma, zstd)),
        gzip.compress(CLEAN.encode()[:9]) + gzip.compress(CLEAN.encode()[9:]),
        "My set\n\n>é1\n;note\nacgtu\n\nGCAAC\n#note\n >b\n1 GGGTTT AAACCC 12\n\n",
        ">é1\nAC GT\tTG\xa0CAAC\n\ufeff>b\nGGG" + " " * 50 + "TTTAAACCC\x1a",
    ],
)
def test_untidy_files_read_like_the_clean_one(content, block_bytes, file, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK_BYTES", block_bytes)
    assert read(file(content))[0] == RECORDS


def written(kind, records):
    layouts = {
        "fasta": lambda name, text: f">{name} x\n{text}\n",
        "wrapped": lambda name, text: f">{name}\n{text[:5]}\n{text[5:]}\n",
        "commented": lambda name, text: f">{name}\n;x\n{text}\n",
        "fastq": lambda name, text: f"@{name} x\n{text}\n+\n{'@' * len(text)}\n",
        "spaced fastq": lambda name, text: f"@{name}\n{text}\n+\n{'+' * len(text)}\n\n",
        "plain": lambda name, text: f"{text}\n",
    }
    return "".join(layouts[kind](*record) for record in records.items())


KINDS = ["fasta", "wrapped", "commented", "fastq", "spaced fastq", "plain"]
_RNG = np.random.default_rng(0)
READS = {f"seq{at + 1}": samples.random_text(_RNG, _RNG.integers(8, 30)) for at in range(200)}


@pytest.mark.parametrize("block_bytes", [100, 333, 1 << 22])
@pytest.mark.parametrize("kind", KINDS)
def test_many_short_reads(kind, block_bytes, file, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK_BYTES", block_bytes)
    assert read(file(written(kind, READS)))[0] == READS
    content = written(kind, READS | {"seq150": "ACGTACJTAC"})
    line = content[: content.index("J")].count("\n") + 1
    with pytest.raises(InputError, match=f"line {line}: 'J'"):
        read(file(content))


@pytest.mark.parametrize("block_bytes", [20, 333, 1 << 22])
@pytest.mark.parametrize("kind", KINDS)
def test_a_sample_is_the_same_from_every_format(kind, block_bytes, file, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK_BYTES", block_bytes)
    monkeypatch.setattr(collector, "MAX_RECORDS", 30)
    path, keys = file(written(kind, READS)), np.random.default_rng(7).random(len(READS))
    chosen = [it for it, key in zip(READS.items(), keys, strict=True) if key <= np.sort(keys)[29]]
    records, notes = read(path, sample=RecordSample(30, seed=7))
    assert list(records.items()) == chosen
    assert notes == ["took a random sample of 30 of 200 records, with seed 7"]
    with pytest.raises(InputError, match=r"limit of 30 records; .* --sample"):
        read(path)


def test_a_sample_is_uniform(file):
    path = file(written("fastq", READS))
    picks = Counter(
        it for seed in range(300) for it in read(path, sample=RecordSample(50, seed))[0]
    )
    assert chisquare([picks[name] for name in READS]).pvalue > 0.01


def test_a_sample_is_taken_of_intervals_and_of_the_control(file, tmp_path):
    genome = samples.write_fasta(tmp_path / "genome.fa", READS)
    bed = file("".join(f"{name}\t0\t8\n" for name in READS))
    result = gpumotif.enrich(bed, genome=genome, control=READS, motif="ACG", sample=9, device="cpu")
    of_reads = gpumotif.scan(READS, motif="ACG", sample=9, device="cpu")
    assert result.records.ids == [f"{name}:0-8" for name in of_reads.records.ids]
    assert "control: took a random sample of 9 of 200 records, with seed 0" in result.notes
    assert len(gpumotif.scan(READS, motif="ACG", sample=999, device="cpu").records.ids) == 200


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["MKLPE.FW", "MKLE."], ["MKLPEXFW", "MKLEX"]),
        (["MKLPE.FW", "MK..EEFW"], ["MKLPEFW", "MKEEFW"]),
        (["MKLPE.FW", "MK-E"], ["MKLPEFW", "MKE"]),
        (["__MSPEF", "LRRSF__"], ["XXMSPEF", "LRRSFXX"]),
    ],
)
def test_dots_and_padding_in_protein(texts, expected, monkeypatch):
    monkeypatch.setattr(collector, "_CHUNK_BYTES", 3)
    assert list(read(texts)[0].values()) == expected
    streamed = gpumotif.scan(texts, motif="F", device="cpu")
    assert streamed.checksum == samples.as_sequences(expected).checksum()


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(CLEAN.encode()))))
    assert read("-")[0] == RECORDS


def test_python_objects():
    assert read(RECORDS)[0] == read(CLEAN)[0] == RECORDS
    assert (
        read(SeqRecord(Seq(sequence), id=name) for name, sequence in RECORDS.items())[0] == RECORDS
    )
    assert read([Seq("ACGT"), b"GGCC", "TT"])[0] == {"seq1": "ACGT", "seq2": "GGCC", "seq3": "TT"}
    assert list(read({"a\tb c": "ACGT", 7: "AC"})[0]) == ["a_b_c", "7"]


@pytest.mark.parametrize("title", ["", "Promoters of yeast\n", "# a comment\n"])
def test_one_sequence_a_line(title, file):
    assert list(read(file(title + "ACGT\n\nGGCC\n"))[0].values()) == ["ACGT", "GGCC"]


def test_every_record_counts_and_gets_its_own_id(file):
    records, notes = read(file("ACGTACGT\n>a\nAC\n>a\nGN\n>a_2\n>\nRYAC\n"))
    assert records == {"seq1": "ACGTACGT", "a": "AC", "a_2": "GN", "a_2_2": "", "seq5": "NNAC"}
    assert [note.split(" (")[0] for note in notes] == [
        "named 2 records without an id by position",
        "made 2 repeated ids unique with a suffix",
        "3 ambiguous letters",
    ]


def test_alphabets_masking_and_alignment_gaps():
    assert read({"r": "ACGUUt"})[0] == {"r": "ACGUUU"}
    assert read({"p": "MKVLAAGX*"})[0] == {"p": "MKVLAAGXX"}
    assert read({"d": "ACgtAC"}, mask_lowercase=True)[0] == {"d": "ACNNAC"}
    assert read({"d": "AC--G.T"}) == (
        {"d": "ACGT"},
        ["removed 3 alignment gaps; positions count letters only"],
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (">a\n>b\n", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0", "binary"),
        *(
            (module.compress(CLEAN.encode())[:-5], "truncated")
            for module in (gzip, bz2, lzma, zstd)
        ),
        (CLEAN.encode("utf-16")[:-1], "truncated"),
        (FASTQ[:-4], "line 7: sequence and quality differ"),
        (FASTQ + "@c\nAC", "line 11: this FASTQ record is truncated"),
        (CLEAN + ";\n\nACGTJ\n", "line 7: 'J' is not a DNA letter"),
        (CLEAN + "AC>c\nACGT\n", "line 5: '>' is not"),
        (CLEAN + "ACéGT\n", "line 5: 'é' is not"),
        (CLEAN + "AC_GT\n", "'_' is not a DNA letter; correct or"),
        ("chr1\t100\t200\n", "--genome"),
    ],
)
def test_bad_files_are_refused_by_cause(content, message, file):
    with pytest.raises(InputError, match=message):
        read(file(content))


@pytest.mark.parametrize(
    ("limit", "value"),
    [("MAX_RECORDS", 1), ("MAX_LETTERS", 21), ("MAX_ID_LENGTH", 1)],
)
def test_limits(limit, value, file, monkeypatch):
    monkeypatch.setattr(names if limit == "MAX_ID_LENGTH" else collector, limit, value)
    with pytest.raises(InputError, match=f"limit of {value} "):
        read(file(CLEAN))


@pytest.mark.parametrize(
    ("limit", "message"), [((99, 10**6), "99 bytes"), ((10**6, 49), "49 lines")]
)
def test_a_file_past_its_limit_is_refused_before_it_is_parsed(limit, message, tmp_path):
    path = tmp_path / "many.gz"
    path.write_bytes(gzip.compress(b"ab\n" * 50))
    with pytest.raises(InputError, match=message):
        text.read_lines(path, text.Limit(*limit))
    assert len(list(text.read_lines(path, text.Limit(150, 50)))) == 50


GENBANK = """LOCUS       one                       12 bp    DNA     linear   SYN 01-JAN-2020
FEATURES             Location/Qualifiers
                     /note="a line that goes on
                     >5 and ORIGIN"
ORIGIN
        1 acgtacgtac gg
//
"""
EMBL = """ID   one; SV 1; linear; genomic DNA; STD; SYN; 12 BP.
XX
SQ   Sequence 12 BP; 3 A; 3 C; 4 G; 2 T; 0 other;
     acgtacgtac gg        12
//
"""


@pytest.mark.parametrize("content", [GENBANK, EMBL])
def test_flat_files(content):
    sequences = samples.as_sequences(content + content.replace("one", "two"))
    assert sequences.ids == ["one", "two"]
    assert sequences.alphabet.decode(sequences[1]) == "ACGTACGTACGG"
    for damaged in (content[:-3], content.replace(" gg", "")):
        with pytest.raises(gpumotif.InputError, match="truncated"):
            samples.as_sequences(damaged)


def test_biomarts_placeholders_are_skipped():
    result = gpumotif.scan(
        ">a\nACGT\n>b\nSequence unavailable\n>c\nAACGT\n[success]\n", motif="ACG", device="cpu"
    )
    assert (result.records.ids, result.records.lengths) == (["a", "c"], [4, 5])
    assert "skipped 1 record whose sequence is unavailable" in result.notes


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("name", ["M\xfcller", "\u201c\u2026\u201d\u2014\xb5"])
def test_a_letter_beyond_ascii_may_first_come_late(name, encoding, tmp_path, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK_BYTES", 64)
    for letters in range(100, 164):
        (tmp_path / "in").write_bytes(f">a\n{'A' * letters}\n>{name}\nACGT\n".encode(encoding))
        assert reader.read_sequences(tmp_path / "in", print).ids == ["a", name]
