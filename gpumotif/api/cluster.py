from dataclasses import dataclass
from pathlib import Path
from typing import Any

from typing_extensions import Unpack

from gpumotif.alignment.tree import AFFINITY, grow_tree, polished
from gpumotif.api.align import Alignment, as_alignment, as_layout, checked_scoring
from gpumotif.api.plumbing.arguments import recorded_options
from gpumotif.api.plumbing.options import (
    DeviceOptions,
    Devices,
    on_both_strands,
    one_of,
    real_number,
    refuse_unknown,
)
from gpumotif.api.plumbing.search import start_runner
from gpumotif.compute.alignment import Scoring
from gpumotif.formats.results.columns import as_text
from gpumotif.formats.text.input_file import FilePath
from gpumotif.inputs.files import OpenFiles
from gpumotif.inputs.known import GivenMotifs, MotifSource
from gpumotif.model.errors import InputError
from gpumotif.model.limits import MAX_CLUSTERED
from gpumotif.model.matrix import KnownMotif
from gpumotif.model.wording import command_line, log
from gpumotif.run.devices import ONE_BLAS_THREAD
from gpumotif.stored import folder
from gpumotif.stored.drafts import Content

_FILES = ("alignment.txt", folder.CLUSTERING, "report.html", "tree.nwk")


@dataclass(frozen=True, eq=False)
class Clustering:
    """The alignment of each cluster, and the tree of all the motifs."""

    clusters: list[Alignment]  # those below the cut-off, largest first
    newick: str  # the whole tree, 100 high

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.clusters))

    def save(self, directory: FilePath) -> None:
        """Write alignment.txt, clusters.tsv, tree.nwk and report.html."""
        with folder.claimed(Path(directory), folder.CLUSTERING, _FILES) as output:
            output.write(_files(self, {}, []))


def _files(
    clustering: Clustering, options: dict[str, Any], inputs: list[dict[str, str]]
) -> dict[str, Content]:
    from gpumotif.report.page import page  # Jinja is slow to import

    clusters = clustering.clusters
    made_from = {"command_line": command_line.get(), "options": options, "inputs": inputs}
    rows = [
        f"{rank}\t{one.pattern}\t{len(one.ids)}\t{one.quality:.4f}\t{one.conservation:.4f}\t{as_text(','.join(one.ids))}\n"
        for rank, one in enumerate(clusters, 1)
    ]
    return {
        "alignment.txt": [f"{clustering}\n"],
        "report.html": page("clustering.html", **vars(clustering), **made_from),
        "tree.nwk": [f"{clustering.newick}\n"],
        folder.CLUSTERING: ["rank\tpattern\tsize\tquality\tconservation\tmembers\n", *rows],
    }


def cluster(
    motifs: MotifSource,
    *,
    cutoff: float = 100.0,
    variant: str = "accurate",
    bonus: float = 1.0,
    purity: float = 0.5,
    matrix: Any = None,
    strand: str | None = None,
    output: FilePath | None = None,
    **options: Unpack[DeviceOptions],
) -> Clustering:
    """Align many patterns or matrices, keeping to all their gap constraints (SMCluster).

    The tree is 100 high, and is cut at `cutoff`; by default all the motifs form one cluster. The
    "fast" variant plans the tree from the pairwise scores alone. For the rest, see `align`.
    """
    refuse_unknown("cluster", options, DeviceOptions)
    cutoff = real_number("the cut-off", cutoff, 0, 100)
    is_accurate = one_of("the variant", variant, "accurate", "fast") == "accurate"
    settings = {"cutoff": cutoff, "variant": variant, "bonus": bonus, "purity": purity}
    recorded = {"members": motifs, "matrix": matrix, **settings, "strand": strand, **options}
    with OpenFiles() as files:
        source = files.motifs("members", motifs)
        matrix = files.source("matrix", matrix)
        if output is not None:
            claim = folder.claimed(Path(output), folder.CLUSTERING, _FILES, files.paths())
            claimed = files.enter_context(claim)
        scores = checked_scoring(matrix, bonus, purity, AFFINITY.gap)
        members = GivenMotifs(source).matrices()
        with ONE_BLAS_THREAD:
            clustering = _cluster(members, scores, cutoff, is_accurate, strand, options)
        if output is not None:
            claimed.write(_files(clustering, recorded_options(recorded), files.recorded()))
    return clustering


def _cluster(
    members: list[KnownMotif],
    scores: Scoring,
    cutoff: float,
    is_accurate: bool,
    strand: str | None,
    options: DeviceOptions,
) -> Clustering:
    both_strands = on_both_strands(strand, members)
    is_rna = any(one.is_rna for one in members)
    if len(members) > MAX_CLUSTERED:
        raise InputError(
            f"{len(members):,} motifs are past the limit of {MAX_CLUSTERED:,} for clustering; "
            "keep the best"
        )
    leaves = [as_layout(*pair) for pair in enumerate(members)]
    ids = [member.id for member in members]
    with start_runner(Devices.of(options), log.info) as runner:
        root = grow_tree(runner.backend, leaves, is_accurate, both_strands, scores)
    layouts = [
        polished(node.layout, both_strands)
        for node in root.cut(root.dissimilarity * (cutoff / 100))
    ]
    return Clustering(
        [
            as_alignment(layout, ids, is_rna)
            for layout in sorted(layouts, key=lambda it: -len(it.rows))
        ],
        root.newick(ids),
    )
