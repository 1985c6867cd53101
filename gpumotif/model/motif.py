"""Motifs, alone and in ranked lists."""

import html
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np

from gpumotif.model.errors import InputError
from gpumotif.model.logo import drawn_on_axes, logo
from gpumotif.model.matcher import Matcher
from gpumotif.model.sites import Site, Sites
from gpumotif.model.stored_sites import StoredSites
from gpumotif.model.wording import counted

# A motif's `direction`: it goes with the input or with high scores, or else with low scores.
UP = "up"
DOWN = "down"
# A motif's `label`, in `find` and `enrich`.
SIMPLE_REPEAT = "simple repeat"


@dataclass(frozen=True, eq=False)
class Profile:
    """What only the best motifs of a long list get."""

    matrix: np.ndarray  # [column, letter] probabilities, with each gap at its commonest length
    boxes: tuple[tuple[int, int], ...]  # the columns (start, end) of each box
    sites: Sites | StoredSites
    matcher: Matcher | None = None  # which all of its sites match

    @property
    def support(self) -> int:
        return self.sites.support


@dataclass(frozen=True, eq=False)
class Motif:
    """One motif. Past the `top` best of a list, `matrix` is None and `sites` is empty."""

    id: str
    pattern: str
    support: int  # sequences with a site
    score: float
    log10_e_value: float  # exact where `e_value` underflows to 0
    matrix: np.ndarray | None = field(repr=False)  # [column, letter] probabilities
    boxes: tuple[tuple[int, int], ...] = field(repr=False)  # (start, end) in the matrix's columns
    sites: Sequence[Site] = field(repr=False)
    letters: str = field(repr=False)
    details: Mapping[str, Any]  # the further columns of motifs.tsv
    _matcher: Matcher | None = field(default=None, repr=False)  # for `scan`

    @property
    def e_value(self) -> float:
        """How many motifs this good the same search would find in random sequences."""
        return math.inf if self.log10_e_value > 308 else 10.0**self.log10_e_value

    def to_biopython(self) -> Any:
        """A `Bio.motifs.Motif` whose counts are the matrix times the number of sites. Needs Biopython."""
        from Bio import motifs

        if self.matrix is None:
            raise InputError(f"the motif {self.id} has no matrix; raise `top`")
        counts = (self.matrix * max(len(self.sites), 1)).T.tolist()
        converted = motifs.Motif(
            alphabet=self.letters, counts=dict(zip(self.letters, counts, strict=True))
        )
        converted.name = self.id
        return converted

    def plot(self, ax: Any = None, *, reverse: bool = False) -> Any:
        """Draw its logo on Matplotlib axes, or on new ones, and return them. Needs the extra `plot`."""
        if self.matrix is None:
            raise InputError(f"the motif {self.id} has no matrix; raise `top`")
        if reverse and len(self.letters) != 4:
            raise InputError("protein has no reverse complement")
        return drawn_on_axes(self.matrix, self.boxes, self.pattern, self.letters, reverse, ax)

    def _repr_html_(self) -> str | None:
        if self.matrix is None:
            return None
        caption = html.escape(
            f"{self.id} {self.pattern}: {counted(len(self.sites), 'site')} in "
            f"{counted(self.support, 'sequence')}"
        )
        return f"{logo(self.matrix, self.boxes, self.pattern, self.letters)}<div><code>{caption}</code></div>"


@dataclass(frozen=True, eq=False, repr=False)
class Motifs(Sequence[Motif]):
    """A ranked list, kept as columns since it can hold millions.

    The columns `pattern` (bytes), `support`, `score` and `log10_e_value` are always there. Ids are
    m1, m2 and so on, unless there is a column `id`.
    """

    columns: dict[str, np.ndarray]
    profiles: list[Profile]  # of the first few
    letters: str

    def __len__(self) -> int:
        return len(self.columns["pattern"])

    @overload
    def __getitem__(self, index: int) -> Motif: ...
    @overload
    def __getitem__(self, index: slice) -> list[Motif]: ...
    def __getitem__(self, index: int | slice) -> Motif | list[Motif]:
        if isinstance(index, slice):
            return [self[at] for at in range(len(self))[index]]
        at = range(len(self))[index]
        row = {name: plain_values(column[at : at + 1])[0] for name, column in self.columns.items()}
        profile = self.profiles[at] if at < len(self.profiles) else None
        return Motif(
            row.pop("id", f"m{at + 1}"),
            row.pop("pattern"),
            row.pop("support"),
            row.pop("score"),
            row.pop("log10_e_value"),
            matrix=profile.matrix if profile else None,
            boxes=profile.boxes if profile else (),
            sites=profile.sites if profile else (),
            letters=self.letters,
            details=row,
            _matcher=profile.matcher if profile else None,
        )

    def described(self) -> list[tuple[Motif, Profile]]:
        """Those that have a profile; and of motifs in groups, only the representatives."""
        shown: Sequence[int] = range(len(self.profiles))
        if "group" in self.columns:
            shown = [at for at in shown if self.columns["group"][at] == self.columns["id"][at]]
        return [(self[at], self.profiles[at]) for at in shown]

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Sequence) and len(self) == len(other) == 0)

    def __repr__(self) -> str:
        return f"<{len(self)} motifs>"


def plain_values(column: np.ndarray) -> list[Any]:
    """A column as Python numbers or strings."""
    return list((column.astype(str) if column.dtype.kind == "S" else column).tolist())


def format_power(log10: float) -> str:
    """Ten to this power, in three figures, however small it is; or nothing, if it is missing."""
    if not math.isfinite(log10):
        return "" if math.isnan(log10) else "0" if log10 < 0 else "inf"
    if abs(log10) < 300:
        return f"{10.0**log10:.3g}"
    mantissa, carry = f"{10.0 ** (log10 % 1):.2e}".split("e")
    return f"{mantissa}e{math.floor(log10) + int(carry):+d}"
