"""What a search returns."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from gpumotif.formats import folder, meme, other_matrices, ownership, result_json, tables
from gpumotif.formats.input_file import FilePath
from gpumotif.formats.regions_table import RegionsTable, regions_tsv
from gpumotif.formats.sites_bed import sites_bed
from gpumotif.model.errors import optional_module
from gpumotif.model.findings import Findings, known_motifs
from gpumotif.model.motif import plain_values
from gpumotif.model.regions import named_records
from gpumotif.model.sites import Site
from gpumotif.model.wording import counted, log

if TYPE_CHECKING:
    import pandas

_FILES = ("motifs.tsv", "motifs.meme", "sites.bed", "sites.tsv", "report.html", folder.RESULT)
_KNOWN = "known.tsv"
# Early releases wrote none of these, so a user's own file of such a name is left in place.
_LATER_FILES = {
    "regions.tsv": regions_tsv,
    "motifs.homer": other_matrices.motifs_homer,
    "motifs.jaspar": other_matrices.motifs_jaspar,
}


@dataclass(frozen=True, eq=False, repr=False)
class Result(Findings):
    """Ranked motifs, best first in `motifs`, with the `inputs`, `options`, `notes` and `summary` of the run."""

    def save(self, directory: FilePath) -> None:
        """Write the output files, replacing those of an earlier result."""
        names = result_files(Path(directory), has_known=known_motifs(self) is not None)
        inputs = (entry["name"] for entry in self.inputs if entry["name"] != "-")
        with folder.claimed(Path(directory), folder.RESULT, names, inputs):
            meme.note_fixed_gaps(self.motifs, log.info)
            write_result(self, Path(directory))

    def to_dataframe(self) -> "pandas.DataFrame":
        """The columns of motifs.tsv, one row a motif. Needs pandas."""
        ranks = range(1, len(self.motifs) + 1)
        table: dict[str, object] = {"rank": ranks, "id": [f"m{rank}" for rank in ranks]}
        for name, column in self.motifs.columns.items():
            values = 10.0 ** column.clip(max=308) if name.startswith("log10_") else column
            table[name.removeprefix("log10_")] = plain_values(values)
        return _data_frame(table)

    def sites_dataframe(self) -> "pandas.DataFrame":
        """One row a site: the id of its `motif`, the fields of `Site`, and any peak or gene as `region`.

        Needs pandas.
        """
        described = self.motifs.described()
        rows = [(motif.id, *vars(site).values()) for motif, it in described for site in it.sites]
        table = _data_frame(rows, columns=["motif", *Site.__annotations__])
        if self.regions:
            names = named_records(self.records, self.regions).ids
            chunks = (chunk for _, profile in described for chunk in profile.sites.chunks())
            table["region"] = [names[at] for chunk in chunks for at in chunk.record.tolist()]
        return table

    def regions_dataframe(self) -> "pandas.DataFrame":
        """The columns of regions.tsv, one row a sequence, peak or gene. Needs pandas."""
        return _data_frame(RegionsTable(self).columns(slice(None)))

    def _repr_html_(self) -> str:
        from gpumotif.report.page import result_table

        return result_table(self)

    def __repr__(self) -> str:
        best = f", best {self.motifs[0].pattern}" if self.motifs else ""
        return f"<Result of {self.command}: {counted(len(self.motifs), 'motif')}{best}>"


def _data_frame(data: object, columns: list[str] | None = None) -> "pandas.DataFrame":
    return optional_module("pandas", "a DataFrame", extra="pandas").DataFrame(data, columns=columns)


def load(path: FilePath) -> Result:
    """Open a saved result, given its folder or its result.json."""
    return Result(**vars(result_json.read_result(path)))


def result_files(directory: Path, has_known: bool) -> list[str]:
    """Those that writing a result there would replace or remove."""
    earlier = [name for name in _LATER_FILES if _is_earlier_output(directory / name)]
    return [*_FILES, *earlier, *[_KNOWN] * (has_known or _is_earlier_output(directory / _KNOWN))]


def _is_earlier_output(path: Path) -> bool:
    return ownership.is_ours(path.with_name(folder.RESULT)) and ownership.is_ours(path)


def write_result(findings: Findings, directory: Path) -> None:
    from gpumotif.report.page import result_page  # Jinja is slow to import

    known = known_motifs(findings)
    later = {}
    for name, lines in _LATER_FILES.items():
        if os.path.lexists(directory / name) and not _is_earlier_output(directory / name):
            log.warning(f"{name} is not written, since the folder has a file of yours by that name")
        elif findings.alphabet != "protein" or name.endswith(".tsv"):
            later[name] = lines(findings)
    files = {
        **later,
        **({} if known is None else {_KNOWN: tables.motifs_tsv(known)}),
        "motifs.tsv": tables.motifs_tsv(findings.motifs),
        "motifs.meme": meme.motifs_meme(findings),
        "sites.bed": sites_bed(findings.motifs),
        "sites.tsv": tables.sites_tsv(findings),
        "report.html": result_page(findings),
        "result.json": result_json.result_json(findings),  # last, so that it marks a finished run
    }
    unwritten = (directory / name for name in (_KNOWN, *_LATER_FILES) if name not in files)
    stale = list(filter(_is_earlier_output, unwritten))
    folder.write_files(directory, files)
    for path in stale:
        path.unlink()
