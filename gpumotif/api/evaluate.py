import os
from pathlib import Path
from typing import Any

from gpumotif.formats.motifs.site_files import read_sites
from gpumotif.formats.sequences import Source, read_sequences
from gpumotif.formats.text.input_file import name_of
from gpumotif.inputs.files import OpenFiles
from gpumotif.inputs.matrices import is_table
from gpumotif.model.errors import InputError
from gpumotif.model.findings import Findings
from gpumotif.model.motif import Motif
from gpumotif.model.sites import Records
from gpumotif.model.wording import log, shown
from gpumotif.stats.accuracy import Interval, accuracy
from gpumotif.stored.folder import DATASETS
from gpumotif.stored.result_json import is_result, read_result

# A BED or FIMO file, a result or its folder, a Motif, or Sites.
SiteSource = Any


def evaluate(
    predicted: SiteSource,
    true: SiteSource,
    *,
    sequences: Source | None = None,
    motif_id: str | None = None,
    boxes_only: bool = False,
) -> dict[str, float]:
    """Compare predicted sites with the true ones: nSn, nPPV, nSp, nPC, nCC, sSn, sPPV and sASP.

    Of a result, the first motif is judged, and of a file all its sites, unless `motif_id` names one.
    With `boxes_only`, the gaps of a site do not count. nSp and nCC need the lengths of the sequences,
    which a result has and `sequences` can give; otherwise they are NaN.
    """
    with OpenFiles() as files:
        predicted = files.source("predicted", predicted)
        true = files.source("true", true)
        sequences = files.source("sequences", sequences)
        predicted = _opened(predicted)
        true = _opened(true)
        ours = _intervals(predicted, motif_id, boxes_only, first_only=True)
        theirs = _intervals(true, None, boxes_only, first_only=False)
        records = next((it.records for it in (predicted, true) if isinstance(it, Findings)), None)
        if sequences is not None:
            records = Records.of(read_sequences(sequences, log.info))
    if not ours or not theirs:
        log.info(f"there are no {'true' if ours else 'predicted'} sites")
    elif {site[0] for site in ours}.isdisjoint(site[0] for site in theirs):
        log.info("no sequence has both predicted and true sites; check that their names agree")
    if records is None:
        log.info("nSp and nCC need the sequences; pass --sequences")
    elif not records.origins:
        lengths = dict(zip(records.ids, records.lengths, strict=True))
        for name, start, end in (*ours, *theirs):
            if end > lengths.get(name, -1):
                raise InputError(
                    f"the site {shown(name)}:{start}-{end} lies outside the sequences; "
                    "check that the files belong together"
                )
    return accuracy(ours, theirs, sum(records.lengths) if records else None)


def _opened(source: SiteSource) -> SiteSource:
    if is_table(source):
        raise InputError("sites cannot be given as a DataFrame; save them as a BED file")
    if not isinstance(source, str | os.PathLike) or not is_result(source):
        return source
    if not Path(source, DATASETS).exists():
        return read_result(source)
    if not Path(source, "sites.bed").exists():
        raise InputError(f"{name_of(source)} holds several sets; name the BED file of one")
    return Path(source, "sites.bed")


def _intervals(
    source: SiteSource, wanted: str | None, boxes: bool, first_only: bool
) -> list[Interval]:
    by_motif: dict[str, list[Interval]]
    if isinstance(source, str | os.PathLike):
        by_motif = {
            name: [site[:3] for site in sites]
            for name, sites in read_sites(source, by_box=boxes).items()
        }
    else:
        if isinstance(source, Findings):
            count = 1 if first_only and wanted is None else len(source.motifs.profiles)
            if count < len(source.motifs.profiles):
                log.info(
                    f"judging the first of {len(source.motifs):,} motifs; --motif-id picks another"
                )
            sites = {motif.id: motif.sites for motif in source.motifs[:count]}
        else:
            sites = {source.id: source.sites} if isinstance(source, Motif) else {"": source}
        by_motif = {
            name: [
                (site.sequence_id, *span)
                for site in found
                for span in (site.boxes if boxes else [(site.start, site.end)])
            ]
            for name, found in sites.items()
        }
    if wanted is not None and wanted not in by_motif:
        raise InputError(
            f"there are no sites of a motif {shown(wanted)}; "
            f"choose among {shown(' '.join(by_motif), 80)}"
        )
    if wanted is None and first_only and len(by_motif) > 1:
        log.info(f"pooling the sites of {len(by_motif)} names; --motif-id picks one")
    if not first_only and len(by_motif) > 1:
        log.info(f"the true sites are those of {len(by_motif)} names together")
    return [
        interval
        for name, intervals in by_motif.items()
        if wanted in (None, name)
        for interval in intervals
    ]
