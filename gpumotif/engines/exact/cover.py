"""The cover engine: search for motifs that are one letter shorter, among little more than half of all words.

A motif's first l - 1 letters are an (l - 1, d, q) motif, and so are its last. A *cover* is a set of words
that has one or the other of every such pair: a vertex cover of the de Bruijn graph. The bitmap engine
searches the cover alone, and what it finds is extended by a letter on either side and tested. That is about
a seventh of the prefixes, each of which costs up to three times as much.
"""

import functools
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.bitmap import EVERY_PREFIX, Head, bitmap_search, prefix_depth
from gpumotif.compute.bitmap.effort import sampled_effort
from gpumotif.compute.native.buffers import padded
from gpumotif.compute.words import Estimate, MotifProblem, Windows, word_type
from gpumotif.engines.exact.engine import Engine

_LONGEST_PREFIX = 11  # that decides whether a word is in the cover; its table takes 4 MB
_EXTENSIONS = 8
_MOTIFS_AT_A_TIME = 64  # that are extended, at the least
_SECONDS_TO_EXTEND = 0.3e-6  # a shorter motif, on a typical core
_LETTER_PLANES = np.array([[0, 1, 0, 1], [0, 0, 1, 1]])


class CoverEngine(Engine):
    name = "cover"

    @cached_property
    def _shorter(self) -> MotifProblem:
        return self.problem._replace(windows=_one_letter_shorter(self.problem.windows))

    @property
    def _prefix_length(self) -> int:
        """Odd, or 0."""
        depth = min(prefix_depth(self._shorter), _LONGEST_PREFIX)
        return max(depth - 1 + depth % 2, 0)

    @property
    def units(self) -> int:
        return int(4 ** prefix_depth(self._shorter))

    def run(self, backend: Backend, units: range) -> Iterator[np.ndarray]:
        in_cover = cover(self._prefix_length)
        waiting = [np.empty((0, 3), np.uint64)]
        for found in bitmap_search(backend, self._shorter, Head(), in_cover, units):
            waiting += [found] * bool(len(found))
            if sum(map(len, waiting)) < _MOTIFS_AT_A_TIME:
                yield waiting[0]
            else:
                yield self._extended(backend, np.concatenate(waiting))
                del waiting[1:]
        yield self._extended(backend, np.concatenate(waiting))

    def _extended(self, backend: Backend, found: np.ndarray) -> np.ndarray:
        """The motifs that begin or end with those shorter ones."""
        kind = self.problem.windows.planes.dtype
        letters = _LETTER_PLANES.astype(kind)[:, None]
        shorter = found[:, :2].T.astype(kind)[..., None]
        at_end = shorter | letters << self._shorter.windows.length
        at_start = shorter << 1 | letters
        return self.tested(backend, np.hstack([at_end, at_start]).reshape(2, -1))

    def estimate(self, sample: float) -> Estimate:
        per_motif = _SECONDS_TO_EXTEND + _EXTENSIONS * self.seconds_per_test
        whole = sampled_effort(self._shorter, Head(), sample, per_motif)
        fraction = (1 + 1 / max(self._prefix_length, 1)) / 2
        return whole._replace(seconds=fraction * whole.seconds)


@functools.cache
def cover(length: int) -> np.ndarray:
    """[word] whether it is in a cover. For an odd length k, that is about (k + 1) / 2k of the words.

    Words of k - 1 letters are called high or low, and a k-mer is left out if it begins high and ends low.
    The next k-mer then begins low, so it is in. That holds for any labels. These are the sign of an
    alternating sum, which a shift by one letter nearly always flips (after Mykkeltveit 1972).
    """
    if length <= 1:
        return EVERY_PREFIX
    terms = [(-1) ** at * at * (length - at) * np.array([-3, -1, 1, 3]) for at in range(1, length)]
    is_high = functools.reduce(np.add.outer, terms).ravel() > 0
    return ~np.repeat(is_high, 4) | np.tile(is_high, 4)


def _one_letter_shorter(windows: Windows) -> Windows:
    """Both ends of every window. Its last letters are mostly the next one's first, and then stand once."""
    length = windows.length - 1
    whole = windows.planes[:, : windows.starts[-1]]
    firsts = whole & (1 << length) - 1
    lasts = whole >> 1
    is_new = (lasts != np.roll(firsts, -1, axis=1)).any(axis=0)
    is_new[windows.starts[1:][np.diff(windows.starts) > 0] - 1] = True
    own = np.flatnonzero(is_new)
    planes = np.insert(firsts, own + 1, lasts[:, own], axis=1).astype(word_type(length))
    starts = windows.starts + own.searchsorted(windows.starts)
    return Windows(padded(planes), starts, length, windows.letters)
