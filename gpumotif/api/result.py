"""What a search returns."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from gpumotif.formats.results import meme, other_matrices, tsv
from gpumotif.formats.results.regions_table import RegionsTable, regions_tsv
from gpumotif.formats.results.sites_bed import sites_bed
from gpumotif.formats.text.input_file import FilePath
from gpumotif.model.errors import optional_module
from gpumotif.model.findings import Findings, known_motifs
from gpumotif.model.motif import plain_values
from gpumotif.model.regions import named_records
from gpumotif.model.sites import Site
from gpumotif.model.wording import counted, log
from gpumotif.stored import folder, result_json
from gpumotif.stored.drafts import Content

if TYPE_CHECKING:
    import pandas

_KNOWN = "known.tsv"


@dataclass(frozen=True, eq=False, repr=False)
class Result(Findings):
    """Ranked motifs, best first in `motifs`, with the `inputs`, `options`, `notes` and `summary` of the run."""

    def save(self, directory: FilePath) -> None:
        """Write the output files, replacing those of an earlier result."""
        names = needed_files(has_known=known_motifs(self) is not None)
        inputs = (entry["name"] for entry in self.inputs if entry["name"] != "-")
        with folder.claimed(Path(directory), folder.RESULT, names, inputs) as output:
            meme.note_fixed_gaps(self.motifs, log.info)
            output.write(result_files(self))

    def to_dataframe(self) -> "pandas.DataFrame":
        """The columns of motifs.tsv, one row a motif, and then `log10_e_value` and any like it. Needs pandas."""
        ranks = range(1, len(self.motifs) + 1)
        table: dict[str, object] = {"rank": ranks, "id": [f"m{rank}" for rank in ranks]}
        logarithms = {}  # an E-value may be too small for a float
        for name, column in self.motifs.columns.items():
            if name.startswith("log10_"):
                logarithms[name] = plain_values(column)
                table[name.removeprefix("log10_")] = plain_values(10.0 ** column.clip(max=308))
            else:
                table[name] = plain_values(column)
        return _data_frame(table | logarithms)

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


def needed_files(has_known: bool) -> list[str]:
    """Return the files that a result cannot do without. The others only repeat its content."""
    always = ["motifs.tsv", "motifs.meme", "sites.bed", "sites.tsv", "report.html", folder.RESULT]
    return [*always, _KNOWN] if has_known else always


def result_files(findings: Findings) -> dict[str, Content]:
    from gpumotif.report.page import result_page  # Jinja is slow to import

    files: dict[str, Content] = {"regions.tsv": regions_tsv(findings)}
    if findings.alphabet != "protein":
        files["motifs.homer"] = other_matrices.motifs_homer(findings)
        files["motifs.jaspar"] = other_matrices.motifs_jaspar(findings)
    if (known := known_motifs(findings)) is not None:
        files[_KNOWN] = tsv.motifs_tsv(known)
    return files | {
        "motifs.tsv": tsv.motifs_tsv(findings.motifs),
        "motifs.meme": meme.motifs_meme(findings),
        "sites.bed": sites_bed(findings.motifs),
        "sites.tsv": tsv.sites_tsv(findings),
        "report.html": result_page(findings),
        folder.RESULT: result_json.result_json(findings),  # last, so that it marks a finished run
    }
