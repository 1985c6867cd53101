from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpumotif.alignment.tree import AFFINITY, grow_tree, polished
from gpumotif.api.align import Alignment, as_alignment, as_layout, checked_scoring
from gpumotif.api.plumbing.known import GivenMotifs, MotifSource, on_both_strands
from gpumotif.api.plumbing.options import DeviceOptions, one_of, real_number, refuse_unknown
from gpumotif.api.plumbing.search import start_runner
from gpumotif.api.plumbing.sources import Sources
from gpumotif.compute.alignment import Scoring
from gpumotif.formats import folder
from gpumotif.formats.columns import as_text
from gpumotif.formats.input_file import FilePath
from gpumotif.model.errors import InputError
from gpumotif.model.limits import MAX_CLUSTERED
from gpumotif.model.matrix import KnownMotif
from gpumotif.model.wording import command_line, log
from gpumotif.run.devices import one_blas_thread

if TYPE_CHECKING:
    from typing_extensions import Unpack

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
) -> dict[str, folder.Content]:
    from gpumotif.report.page import clustering_page  # Jinja is slow to import

    clusters = clustering.clusters
    newick = clustering.newick
    rows = [
        f"{rank}\t{one.pattern}\t{len(one.ids)}\t{one.quality:.4f}\t{one.conservation:.4f}\t{as_text(','.join(one.ids))}\n"
        for rank, one in enumerate(clusters, 1)
    ]
    return {
        "alignment.txt": [f"{clustering}\n"],
        "report.html": clustering_page(clusters, newick, command_line.get(), options, inputs),
        "tree.nwk": [f"{newick}\n"],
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
    with Sources(members=motifs, matrix=matrix, **settings, strand=strand, **options) as sources:
        if output is not None:
            claim = folder.claimed(Path(output), folder.CLUSTERING, _FILES, sources.paths())
            claimed = sources.enter_context(claim)
        scores = checked_scoring(sources.given["matrix"], bonus, purity, AFFINITY.gap)
        members = GivenMotifs(sources.given["members"]).matrices()
        with one_blas_thread():
            clustering = _cluster(members, scores, cutoff, is_accurate, strand, options)
        if output is not None:
            claimed.write(_files(clustering, sources.recorded_options(), sources.recorded_inputs()))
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
    with start_runner(options, log.info) as runner:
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
