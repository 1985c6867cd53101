import bz2
import gzip
import importlib
import io
import lzma
import sys

import pytest
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord

import gpumotif
from gpumotif import InputError
from gpumotif.formats import sequences as reader
from gpumotif.formats import text
from tests import samples

zstd = importlib.import_module(text._ZSTD)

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


@pytest.mark.parametrize("block_bytes", [16, 17, 1 << 22])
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
    monkeypatch.setattr(reader, limit, value)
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
