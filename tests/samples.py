"""Seeded inputs, and the files that tests share."""

from pathlib import Path

import numpy as np

from gpumotif.formats.sequences import read_sequences

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
EXAMPLES = ROOT / "examples"
AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"


def random_text(rng, length, letters="ACGT", shares=None):
    return "".join(rng.choice(list(letters), length, p=shares))


def mutated(rng, word, mismatches, letters="ACGT"):
    word = list(word)
    for at in rng.choice(len(word), mismatches, replace=False):
        word[at] = rng.choice([letter for letter in letters if letter != word[at]])
    return "".join(word)


def with_insert(rng, text, insert):
    at = rng.integers(len(text) - len(insert) + 1)
    return text[:at] + insert + text[at + len(insert) :]


def planted(seed, motif, mismatches, count, length, letters="ACGT"):
    rng = np.random.default_rng(seed)
    return [
        with_insert(
            rng, random_text(rng, length, letters), mutated(rng, motif, mismatches, letters)
        )
        for _ in range(count)
    ]


def untidy_texts(rng, count, longest, letters="ACGT", unknown="N"):
    """Uneven, with ambiguous letters, runs of one letter, and now and then a copy or a blank."""
    texts = []
    for _ in range(count):
        text = random_text(rng, rng.integers(longest // 2, longest + 1), letters)
        kind = rng.integers(10)
        if kind < 2:
            text = with_insert(rng, text, unknown)
        elif kind < 4:
            text = with_insert(rng, text, letters[0] * (len(text) // 2))
        elif kind == 4 and texts:
            text = texts[-1]
        elif kind == 5 and texts:
            text = text[: rng.integers(3)]
        texts.append(text)
    return texts


def as_sequences(texts, alphabet="auto"):
    return read_sequences(texts, lambda _note: None, alphabet)


def write_fasta(path, texts):
    records = (
        texts.items()
        if isinstance(texts, dict)
        else ((f"s{i}", text) for i, text in enumerate(texts))
    )
    path.write_text("".join(f">{name}\n{text}\n" for name, text in records))
    return path


def essence(result):
    """What must not depend on the device, the engine or the number of threads."""
    return [
        (m.pattern, m.support, m.score, repr(m.log10_e_value), list(m.sites)) for m in result.motifs
    ]
