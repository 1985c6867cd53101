import functools
import itertools
from collections import Counter


def reverse_complement(text):
    return text[::-1].translate(str.maketrans("ACGTRYKMBDHV", "TGCAYRMKVHDB"))


def distance(left, right):
    return sum(a != b for a, b in zip(left, right, strict=True))


def windows(text, length, letters="ACGT"):
    """(start, window) for those without an ambiguous letter."""
    starts = range(len(text) - length + 1)
    return [
        (at, text[at : at + length]) for at in starts if set(text[at : at + length]) <= set(letters)
    ]


def ball(word, radius, letters="ACGT"):
    words = {word}
    for _ in range(radius):
        words = {
            w[:at] + letter + w[at + 1 :]
            for w in words
            for at in range(len(w))
            for letter in letters
        }
    return words


def exact_motifs(texts, length, mismatches, quorum, both_strands=False, letters="ACGT"):
    """{motif: support}. Of a motif and its reverse complement, the alphabetically first."""
    return dict(_exact_motifs(tuple(texts), length, mismatches, quorum, both_strands, letters))


@functools.lru_cache(64)  # every engine and device is asked the same
def _exact_motifs(texts, length, mismatches, quorum, both_strands, letters):
    support = Counter()
    for text in texts:
        strands = [text, reverse_complement(text)] if both_strands else [text]
        words = {word for strand in strands for _, word in windows(strand, length, letters)}
        support.update(
            set(itertools.chain.from_iterable(ball(word, mismatches, letters) for word in words))
        )
    return {
        motif: count
        for motif, count in support.items()
        if count >= quorum and (not both_strands or motif <= reverse_complement(motif))
    }


def sites(texts, motif, mismatches, both_strands=False, letters="ACGT"):
    """(sequence, start, strand), in order."""
    strands = {reverse_complement(motif): "-"} if both_strands else {}
    strands[motif] = "+"
    return sorted(
        (index, at, strand)
        for index, text in enumerate(texts)
        for at, word in windows(text, len(motif), letters)
        for wanted, strand in strands.items()
        if distance(word, wanted) <= mismatches
    )
