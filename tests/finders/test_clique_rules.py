import itertools

import numpy as np
import pytest

from gpumotif.compute.words import MotifProblem, Windows, pack, unpack
from gpumotif.engines.exact import clique_growth as cliques
from gpumotif.engines.exact import clique_rules as rules


def centres_by_trial(members, mismatches, letters):
    words = np.indices((letters,) * members.shape[1], np.uint8).reshape(members.shape[1], -1).T
    return words[((words[:, None] != members).sum(axis=2) <= mismatches).all(axis=1)]


@pytest.mark.parametrize("d", [4, 5])
def test_rules_have_the_sizes_of_dongs_table_3_3(d):
    # Keyed by how far each distance is below 2d, and the number of columns of type A.
    table = {
        (0, 0, 0, 0): 1, (0, 0, 1, 1): 1, (0, 0, 2, 0): d + 1, (0, 0, 2, 2): 1,
        (1, 1, 1, 1): 4, (1, 1, 1, 3): 6, (1, 1, 0, 0): 1, (1, 1, 0, 2): 2,
        (1, 1, 2, 0): 3 * d + 1, (1, 1, 2, 2): 2 * d + 5, (1, 1, 2, 4): 12,
        (2, 2, 0, 0): d * d + 1, (2, 2, 0, 2): 2 * d, (2, 2, 0, 4): 6,
        (0, 1, 2, 1): d + 1, (0, 1, 2, 3): 3,
    }  # fmt: skip
    book = rules.derive(3 * d + 3, d, 4, most=30)
    assert {key: book.types[key][0] for key in table} == table


@pytest.mark.parametrize(("length", "mismatches", "letters"), [(6, 2, 4), (7, 3, 4), (3, 1, 20)])
def test_rules_convert_cliques_to_the_centres_found_by_trial(length, mismatches, letters):
    rng, planes, most = np.random.default_rng(length), (letters - 1).bit_length(), 40
    problem = MotifProblem(Windows(None, None, length, letters), mismatches, 1)
    book, converted = rules.derive(length, mismatches, letters, most), 0
    for size in [3, 4] * 60:
        members = rng.choice(rng.permutation(letters)[:4], (size, length)).astype(np.uint8)
        if any((a != b).sum() > 2 * mismatches for a, b in itertools.combinations(members, 2)):
            continue
        centres, left = cliques.converted(problem, book, pack(members, planes).T.copy()[None], most)
        if not left[0]:
            expected = centres_by_trial(members, mismatches, letters)
            assert sorted(unpack(centres, length).tolist()) == expected.tolist()
            converted += len(expected) > 0
    assert converted >= 3


def test_repeated_centres_are_dropped_and_no_others():
    words = np.array([[0, 5, 0, 7, 5], [0, 1, 0, 1, 2]], np.uint32)
    recent = cliques.no_centres_yet(words)
    assert cliques.unseen(words, recent).T.tolist() == [[0, 0], [5, 1], [7, 1], [5, 2]]
    assert cliques.unseen(words, recent).size == 0
