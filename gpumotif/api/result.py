"""What a search returns."""

import contextlib
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from gpumotif.formats import folder, meme, result_json, tables
from gpumotif.formats.text import FilePath
from gpumotif.model.findings import Findings, known_motifs
from gpumotif.model.motif import plain_values
from gpumotif.model.wording import counted

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, eq=False, repr=False)
class Result(Findings):
    """Ranked motifs, best first in `motifs`, with the `options`, `notes` and `summary` of the run."""

    def save(self, directory: FilePath) -> None:
        """Write the output files, replacing those of an earlier result."""
        with folder.claimed(Path(directory), folder.RESULT):
            write_result(self, Path(directory))

    def to_dataframe(self) -> "pandas.DataFrame":
        """The columns of motifs.tsv, one row a motif. Needs pandas."""
        import pandas

        ranks = range(1, len(self.motifs) + 1)
        table: dict[str, object] = {"rank": ranks, "id": [f"m{rank}" for rank in ranks]}
        for name, column in self.motifs.columns.items():
            values = 10.0 ** column.clip(max=308) if name.startswith("log10_") else column
            table[name.removeprefix("log10_")] = plain_values(values)
        return pandas.DataFrame(table)

    def _repr_html_(self) -> str:
        from gpumotif.report.page import result_table

        return result_table(self)

    def __repr__(self) -> str:
        best = f", best {self.motifs[0].pattern}" if self.motifs else ""
        return f"<Result of {self.command}: {counted(len(self.motifs), 'motif')}{best}>"


def load(path: FilePath) -> Result:
    """Open a saved result, given its folder or its result.json."""
    return Result(**vars(result_json.read_result(Path(path))))


def write_result(findings: Findings, directory: Path) -> None:
    from gpumotif.report.page import result_page  # Jinja is slow to import

    known = known_motifs(findings)
    files = {
        **({} if known is None else {"known.tsv": tables.motifs_tsv(known)}),
        "motifs.tsv": tables.motifs_tsv(findings.motifs),
        "motifs.meme": meme.motifs_meme(findings),
        "sites.bed": tables.sites_bed(findings.motifs),
        "sites.tsv": tables.sites_tsv(findings),
        "report.html": result_page(findings),
        "result.json": result_json.result_json(findings),  # last, so that it marks a finished run
    }
    was_ours = (directory / folder.RESULT).exists()
    folder.write_files(directory, files)
    if known is None and was_ours:
        _remove_earlier_table(directory / "known.tsv")


def _remove_earlier_table(path: Path) -> None:
    """Unless it is the user's own file of that name."""
    with contextlib.suppress(OSError):
        if path.read_bytes().startswith(b"rank\tid\tpattern\tsupport\t"):
            path.unlink()
