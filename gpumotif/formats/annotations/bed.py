"""Genes from BED, where lines with one name, chromosome and strand are the transcripts of one gene."""

from gpumotif.formats.annotations.transcripts import Key, Transcripts
from gpumotif.formats.input_file import FilePath, name_of
from gpumotif.formats.interval_files import read_interval_file
from gpumotif.model.errors import InputError
from gpumotif.model.genes import Gene


def genes_of_bed(path: FilePath, with_utrs: bool) -> list[Gene]:
    _, intervals = read_interval_file(path, None)
    if not any(it.has_strand for it in intervals):
        raise InputError(
            f"{name_of(path)} gives its genes no strand; a BED annotation needs + or - in its sixth column"
        )
    genes: dict[Key, Gene] = {}
    transcripts = Transcripts()
    for it in intervals:
        if it.label in ("", ".") or not it.has_strand:
            continue
        start = it.blocks[0].start
        end = it.blocks[-1].stop
        key = it.chromosome, it.reverse, it.label
        gene = Gene(it.label, it.label, (), "", it.chromosome, start, end, it.reverse, it.line)
        genes[key] = genes.get(key, gene).spanning(range(start, end))
        if with_utrs and it.coding:
            transcript = it.chromosome, it.reverse, f"line {it.line}"
            transcripts.gene_of[transcript] = key
            transcripts.add(transcript, "cds", it.coding)
            for exon in it.blocks:
                transcripts.add(transcript, "exon", exon)
    utrs = transcripts.longest_utrs()
    return [gene._replace(utr=utrs.get(key, ())) for key, gene in genes.items()]
