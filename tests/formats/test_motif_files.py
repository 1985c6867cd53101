import numpy as np
import pytest

from gpumotif import InputError
from gpumotif.formats.motif_files import read_motifs

COUNTS = np.array([[8, 1, 1, 0], [0, 10, 0, 0], [2, 2, 1, 5]])
ROWS = "0.8 0.1 0.1 0\n0 1 0 0\n.2 .2 .1 .5\n"
MEME_FULL = f"""MEME version 5
ALPHABET= ACGT
MOTIF X1 first\twidth = 3 sites = 2
\tMotif X1 first sites sorted by position p-value
---------
Sequence name Strand Start P-value Site
------------- ------ ----- ------- ----
a + 1 1.0e-03 . ACT GG
b - 5 2.0e-03 TT ACA
---------
log-odds matrix: alength= 4 w= 3
-1 2 3 4
letter-probability matrix: alength= 4 w= 3 nsites= 2 E= 1e-3
{ROWS}---------
"""
FILES = {
    "minimal": f"MEME version 4\n\nALPHABET= ACGU\nMOTIF X1 first\nletter-probability matrix:\n{ROWS}URL x\n",
    "full": MEME_FULL,
    "jaspar": ">X1 first\nA [ 8 0 2 ]\nC [1 10 2]\nT [ 0 0 5.0 ]\nG [ 1 0 1 ]\n",
    "bare": ">X1\tfirst\n8 0 2\n1 10 2\n1 0 1\n0 0 5\n",
    "transfac": "AC X1\nXX\nID first\nP0 A C G T\n01 8 1 1 0 A\n02 0 10 0 0 C\n03 2 2 1 5 N\nXX\n//\n",
    "homer": ">first\tX1\t4.7\n" + ROWS.replace(" ", "\t"),
}


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "motifs").write_bytes(text.encode(encoding))
    return read_motifs(tmp_path / "motifs")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("kind", FILES)
def test_every_format_gives_the_matrix(kind, encoding, tmp_path):
    first, second = read(tmp_path, 2 * FILES[kind].replace("\n", "\r\n"), encoding)
    assert (first.id, first.name, second.id) == ("X1", "first", "X1_2")
    np.testing.assert_allclose(first.boxes[0], COUNTS / 10)


def test_meme_sites(tmp_path):
    assert read(tmp_path, MEME_FULL)[0].sites == (
        ("a", 0, 3, False, "ACT"),
        ("b", 4, 7, True, "ACA"),
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MEME_FULL.replace("0 1 0 0\n", ""), "line 3: .* declares w= 3"),
        (FILES["jaspar"].replace("10 2", "10"), "unequal length"),
        (FILES["jaspar"].replace("G [", "A ["), "each of A, C, G and T"),
        (FILES["transfac"].replace("02 0 10 0 0 C\n", ""), "not numbered in order"),
        (FILES["homer"].replace("0.8", "0,8"), "line 2: expected counts"),
        (FILES["homer"].replace("0.8", "-0.8"), "line 2: expected counts"),
        (">seq\nACGT\n", "line 2: expected a row"),
        ("", "holds no motif"),
    ],
)
def test_bad_files_are_refused(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
