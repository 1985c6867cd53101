"""From a list of genes and an annotation to the sequences that are searched."""

import csv
import gzip
import io
import re
import shutil
import subprocess

import numpy as np
import pandas
import pytest

import gpumotif
from gpumotif.api.plumbing.search import Search
from gpumotif.formats.genes import gene_regions
from gpumotif.inputs.load import load
from tests import samples
from tests.reference.words import reverse_complement

GENOME = {
    name: samples.random_text(np.random.default_rng(at), 3000)
    for at, name in enumerate(["chr1", "chr2"])
}
# Symbol, id, chromosome, start from 0, end, strand. The first two promoters run off their chromosomes.
GENES = [
    ("TP53", "ENSG00000000001.4", "chr1", 30, 400, "+"),
    ("MYC", "ENSG00000000002.11", "chr1", 2500, 2960, "-"),
    ("FOS", "ENSG00000000003.1", "chr1", 1000, 1400, "+"),
    ("Septin2", "ENSG00000000004.2", "chr2", 500, 900, "-"),
    ("=SUM<b>", "ENSG00000000005.2", "chr2", 1600, 2000, "+"),
    ("FOS-AS", "ENSG00000000006.2", "chr1", 700, 950, "-"),
    ("EGR1", "ENSG00000000007.2", "chr2", 2400, 2800, "+"),
]


def features(start, end, strand):
    """Three exons. The stop codon lies in the middle one, so the 3' UTR has an intron."""
    exons = [(start, start + 60), (start + 100, end - 100), (end - 60, end)]
    coding = (start + 20, end - 120) if strand == "+" else (start + 120, end - 20)
    cds = [(max(a, coding[0]), min(b, coding[1])) for a, b in exons]
    return exons, [(a, b) for a, b in cds if a < b], coding


def gtf(kinds=("gene", "transcript", "exon", "CDS")):
    lines = ["#!genome-build made up"]
    for symbol, name, chromosome, start, end, strand in GENES:
        exons, cds, _ = features(start, end, strand)
        spans = {"gene": [(start, end)], "transcript": [(start, end)], "exon": exons, "CDS": cds}
        for kind in kinds:
            transcript = "" if kind == "gene" else f' transcript_id "T{name}";'
            text = f'gene_id "{name}";{transcript} gene_name "{symbol}"; level 2;'
            lines += [
                f"{chromosome}\tx\t{kind}\t{a + 1}\t{b}\t.\t{strand}\t.\t{text}"
                for a, b in spans[kind]
            ]
    return "\n".join(lines) + "\n"


def gff3():
    lines = ["##gff-version 3", "chr1\tx\tchromosome\t1\t3000\t.\t+\t.\tID=chr1"]
    for symbol, name, chromosome, start, end, strand in GENES:
        exons, cds, _ = features(start, end, strand)
        rows = [
            ("gene", start, end, f"ID=gene:{name};Name={symbol.replace('=', '%3D')}"),
            ("mRNA", start, end, f"ID=T{name};Parent=gene:{name}"),
            *(("exon", *it, f"Parent=T{name}") for it in exons),
            *(("CDS", *it, f"ID=C{name};Parent=T{name}") for it in cds),
        ]
        lines += [
            f"{chromosome}\tx\t{kind}\t{a + 1}\t{b}\t.\t{strand}\t.\t{text}"
            for kind, a, b, text in rows
        ]
    return "\n".join([*lines, "##FASTA", ">chr1", "ACGT"]) + "\n"


def bed12():
    lines = []
    for symbol, _, chromosome, start, end, strand in GENES:
        exons, _, coding = features(start, end, strand)
        blocks = ",".join(str(b - a) for a, b in exons), ",".join(str(a - start) for a, _ in exons)
        lines.append(
            "\t".join(map(str, [chromosome, start, end, symbol, 0, strand, *coding, 0, 3, *blocks]))
        )
    return "\n".join(lines) + "\n"


def from_a_spreadsheet(text, delimiter):
    saved = io.StringIO()
    csv.writer(saved, delimiter=delimiter).writerows(line.split("\t") for line in text.splitlines())
    return saved.getvalue()


ANNOTATIONS = {"gtf": gtf(), "gtf of exons": gtf(("exon", "CDS")), "gff3": gff3(), "bed": bed12()}
ANNOTATIONS |= {f"gtf with {it!r}": from_a_spreadsheet(gtf(), it) for it in "\t,;"}


@pytest.fixture
def files(tmp_path):
    def write(genes, annotation=ANNOTATIONS["gtf"], genome=GENOME):
        (tmp_path / "genome.fa").write_text("".join(f">{k}\n{v}\n" for k, v in genome.items()))
        (tmp_path / "genes.gz").write_bytes(gzip.compress(annotation.encode()))
        (tmp_path / "list.txt").write_text(genes, encoding="utf-8")
        return {
            "sequences": tmp_path / "list.txt",
            "genome": tmp_path / "genome.fa",
            "annotation": tmp_path / "genes.gz",
        }

    return write


def read(sequences, control=None, scores=None, **options):
    """The text of each name's region, the control's texts, and the notes."""
    with Search("find", options, sequences=sequences, control=control, scores=scores) as search:
        loaded = load(search.arguments.inputs, search.files, search.note)
    cut, others = loaded.sequences, loaded.control or ()
    ours, theirs = ([it.alphabet.decode(it[at]) for at in range(len(it))] for it in (cut, others))
    by_id = dict(zip(cut.ids, ours, strict=True))
    regions = zip(loaded.regions.names, loaded.regions.records.ids, strict=True)
    return {name: by_id[it] for name, it in regions}, theirs, "\n".join(search.notes)


@pytest.mark.skipif(not shutil.which("bedtools"), reason="needs bedtools")
@pytest.mark.parametrize("kind", ANNOTATIONS)
@pytest.mark.parametrize(("upstream", "downstream"), [(200, 0), (75, 30), (0, 10)])
def test_promoters_equal_those_of_bedtools(kind, upstream, downstream, files, tmp_path):
    given = files("".join(f"{gene[0]}\n" for gene in GENES), ANNOTATIONS[kind])
    (tmp_path / "sizes").write_text("chr1\t3000\nchr2\t3000\n")
    (tmp_path / "genes.bed").write_text(
        "".join(f"{c}\t{a}\t{b}\t{name}\t0\t{s}\n" for name, _, c, a, b, s in GENES)
    )
    # The letter before each gene, widened to the promoter.
    pipeline = (
        "bedtools flank -s -l 1 -r 0 -i genes.bed -g sizes"
        f" | bedtools slop -s -l {upstream - 1} -r {downstream} -g sizes"
        " | bedtools getfasta -s -tab -fi genome.fa -bed -"
    )
    lines = subprocess.check_output(pipeline, shell=True, cwd=tmp_path, text=True).splitlines()
    ours, _, _ = read(**given, upstream=upstream, downstream=downstream)
    assert list(ours.values()) == [line.split("\t")[1] for line in lines]
    assert len(ours["TP53"]) == min(upstream, 30) + downstream


def test_a_gene_at_the_very_end_has_an_empty_promoter(files):
    annotation = "chr1\t0\t50\tA\t0\t+\nchr1\t2900\t3000\tB\t0\t-\nchr1\t900\t950\tC\t0\t+\n"
    ours, _, notes = read(**files("A\nB\nC\n", annotation), upstream=10)
    assert ours == {"A": "", "B": "", "C": GENOME["chr1"][890:900]}
    assert "assembly" not in notes


@pytest.mark.parametrize("kind", ANNOTATIONS)
def test_a_utr_is_spliced_and_read_on_its_own_strand(kind, files):
    given = files("TP53\nSeptin2\n", ANNOTATIONS[kind])
    ours, others, _ = read(**given, region="3utr")
    one, two = GENOME.values()
    assert ours == {
        "TP53": one[280:300] + one[340:400],
        "Septin2": reverse_complement(two[500:560] + two[600:620]),
    }
    assert len(others) == 5
    word = ours["TP53"][14:26]  # across the intron
    result = gpumotif.scan(**given, region="3utr", motif=word, device="cpu")
    assert result.strand == "forward"
    assert result.regions_dataframe().iloc[0, -3:].tolist() == [1, 12, 14]


LISTS = {
    "any case": "tp53\nMyc\n\n FOS \n",
    "a heading": "Gene symbol\nTP53\nMYC\nFOS\n",
    "ids, in any version": "ENSG00000000001\nENSG00000000002.11\nensg00000000003.9\n",
    "joined": "ENSG00000000001.4|TP53\nENSG00000000002_MYC\nFOS|ENSG00000000003\n",
    "in a row": "TP53, MYC, FOS",
    "wrapped": "TP53 MYC\nFOS\n",
    "quoted, from R": '"","x"\n"1","TP53"\n"2","MYC"\n"3","FOS"\n',
    "DESeq2": '"","baseMean","log2FoldChange","padj"\n"TP53",10,2,0.01\n"MYC",20.5,-1.5,1e-9\n"FOS",3,4,0.02\n',
    "DESeq2 with tabs": "baseMean\tlog2FoldChange\tpadj\nTP53\t10\t200\t0.01\nMYC\t20\t300\t0\nFOS\t3\t4\t0\n",
    "ids beside symbols": "ENSG00000000001\tTP53\nENSG00000000002\tMYC\nENSG00000000003\tFOS\n",
    "a spreadsheet's": "\ufeffsep=;\r\nUp in tumours;;\r\nName;Fold;\r\nTP53;2,5;\r\n;;\r\nMYC;3;\r\nFOS;4;\r\n",
    "with places": "gene\tchr\tstart\tend\nTP53\tchr1\t30\t400\nMYC\tchr1\t2500\t2960\nFOS\tchr1\t1000\t1400\n",
}


@pytest.mark.parametrize("kind", LISTS)
def test_lists_as_people_save_them(kind, files):
    expected, _, _ = read(**files("TP53\nMYC\nFOS\n"))
    ours, _, notes = read(**files(LISTS[kind]))
    assert list(ours.values()) == list(expected.values())
    assert "not found" not in notes
    assert "every row" not in notes


def test_counts_and_row_numbers_do_not_pass_for_ncbis_ids(files):
    annotation = "".join(
        f"{line};Dbxref=GeneID:{number}\n"
        for number, line in enumerate(re.findall(r".*\tgene\t.*", gff3()), 1)
    )
    assert list(read(**files("3\n1\n", annotation))[0]) == ["3", "1"]
    assert list(read(**files("TP53\t7\nMYC\t4\n", annotation))[0]) == ["TP53", "MYC"]
    assert list(read(**files("1,FOS\n2,EGR1\n", annotation))[0]) == ["FOS", "EGR1"]
    with pytest.raises(gpumotif.InputError, match="such as 'ENSG9'"):
        read(**files('"","x"\n"1","ENSG9"\n"2","ENSG8"\n', annotation))
    assert list(read(**files("", annotation) | {"sequences": pandas.Series([3, None, 1])})[0]) == [
        "3",
        "1",
    ]
    peaks = '"","seqnames","start","end"\n"1","chr1",11,20\n"2","chr2",31,40\n'
    assert list(read(**files(peaks, annotation))[0]) == ["chr1:10-20", "chr2:30-40"]


@pytest.mark.parametrize(
    ("table", "names", "note"),
    [
        ("TP53\tFOS\nMYC\tEGR1\n", ["TP53", "MYC"], "those in column 1"),
        ("gene,partner\nTP53,FOS\nMYC,EGR1\n", ["TP53", "MYC"], "those in column 1"),
        ("gene,chr,start,end\nTP53,chr1,5,90\n", ["TP53"], "read as genes"),
        ("seqnames,start,end,gene\nchr1,5,90,TP53\n", ["chr1:4-90"], "read as intervals"),
    ],
)
def test_a_table_with_two_readings_says_which_was_taken(table, names, note, files):
    ours, _, notes = read(**files(table))
    assert (list(ours), note in notes) == (names, True)


def test_genes_from_pandas(files):
    table = pandas.DataFrame({"baseMean": [10, 20], "padj": [0.01, 0.02]}, ["FOS", "MYC"])
    for genes in (
        table,
        table.padj,
        table.index,
        table.reset_index(),
        table.reset_index()["index"],
    ):
        assert list(read(**files("") | {"sequences": genes})[0]) == ["FOS", "MYC"]


def test_notes_name_what_was_not_found_and_why(files):
    table = "gene,padj\nNOPE,0.01\nTP53,0.01\n2-Sep,0.01\n01.03.2024,NA\nENSG00000000001,0.5\n"
    ours, _, notes = read(**files(table))
    assert list(ours) == ["TP53"]
    assert "3 names not found, and left out: 'NOPE', '2-Sep', '01.03.2024'" in notes
    assert "turned 2 genes, such as SEPT2 or MARCH1, into dates: '2-Sep', '01.03.2024'" in notes
    assert "1 name repeated" in notes
    assert "2 with padj over 0.1 or missing" in notes


def test_a_suffix_that_is_no_version_finds_no_other_gene(files):
    names = ["ZK1127.9", "ZK1127.10", "dl", "Dl"]
    annotation = "".join(
        f"chr1\t{600 * at + 600}\t2900\t{name}\t0\t+\n" for at, name in enumerate(names)
    )
    ours, _, notes = read(**files("ZK1127.3\nDl\n", annotation), upstream=10)
    assert ours == {"Dl": GENOME["chr1"][2390:2400]}
    assert "'ZK1127.3'" in notes


def test_the_control_is_the_other_genes_less_those_that_share_a_promoter(files, tmp_path):
    given = files("FOS\nMYC\n") | {"upstream": 100}
    every, _, _ = read(**given | {"sequences": [gene[0] for gene in GENES]})
    assert read(**given)[1] == [every[it] for it in ("TP53", "Septin2", "=SUM<b>", "EGR1")]
    assert read(**given, control="none")[1] == []
    assert read(**given, control=["fos", "EGR1"])[1] == [every["EGR1"]]
    assert read(**given, control=[every["EGR1"][5:]])[1] == [every["EGR1"][5:]]


def test_the_order_of_a_list_changes_only_that_of_its_table(tmp_path):
    yeast = samples.EXAMPLES / "yeast"
    given = {"genome": yeast / "genome.fa.gz", "annotation": yeast / "genes.gtf", "device": "cpu"}
    _, *genes = (yeast / "sulfur_genes.txt").read_text().split()
    first, second = (gpumotif.find(it, motifs=1, **given) for it in (genes, genes[::-1]))
    pandas.testing.assert_frame_equal(first.to_dataframe(), second.to_dataframe())
    pandas.testing.assert_frame_equal(first.sites_dataframe(), second.sites_dataframe())
    assert first.regions_dataframe().name.tolist() == genes
    assert second.regions_dataframe().name.tolist() == genes[::-1]


def test_a_control_and_a_scored_list_may_have_genes_that_did_not_change(files, tmp_path):
    table = "gene,padj\nTP53,0.01\nFOS,0.9\nMYC,0.7\n"
    (tmp_path / "all.csv").write_text(table)
    assert "every row" not in read(**files("TP53\n"), control=tmp_path / "all.csv")[2]
    ours, _, notes = read(**files(table), scores="order")
    assert (list(ours), "every row" in notes) == (["TP53", "FOS", "MYC"], False)


def test_a_site_names_its_gene(files):
    words = [GENOME["chr1"][900:914], GENOME["chr2"][1000:1014]]
    sites = gpumotif.scan(**files("Septin2\nFOS\n"), motif=words, device="cpu").sites_dataframe()
    assert sites[["start", "region"]].to_numpy().tolist() == [[900, "FOS"], [1000, "Septin2"]]


def test_a_gene_with_no_strand_has_no_promoter(files):
    annotation = "chr1\t600\t700\tA\t0\t.\nchr1\t900\t950\tB\t0\t+\n"
    ours, _, notes = read(**files("A\nB\n", annotation))
    assert (list(ours), "not found, and left out: 'A'" in notes) == (["B"], True)


def test_the_control_has_the_biotypes_of_the_list(files):
    annotation = gtf(["gene"]).replace("level 2", 'gene_type "protein_coding"', 3)
    assert len(read(**files("MYC\n", annotation))[1]) == 2


def test_a_shared_promoter_counts_once_and_its_site_for_both_genes(files, tmp_path):
    annotation = "".join(
        f"chr1\t{a}\t{b}\t{name}\t0\t{s}\n"
        for name, a, b, s in [
            ("A", 1000, 1200, "+"),
            ("=B<i>", 700, 900, "-"),
            ("C", 1000, 1100, "+"),
        ]
    )
    given = files("A\n=B<i>\nC\n", annotation) | {"upstream": 100, "device": "cpu"}
    assert gpumotif.find(**given, motifs=1).records.lengths == [100]
    result = gpumotif.scan(**given, motif={"x": GENOME["chr1"][910:922]}, output=tmp_path / "out")
    assert len(result.motifs[0].sites) == 1
    assert (tmp_path / "out" / "regions.tsv").read_text().splitlines() == [
        "name\tchromosome\tstart\tend\tstrand\tlength\tgene\tgene_id\tx_sites\tx_best_score\tx_offset",
        "A\tchr1\t900\t1000\t+\t100\tA\tA\t1\t12\t-90",
        "'=B<i>\tchr1\t900\t1000\t-\t100\t'=B<i>\t'=B<i>\t1\t12\t-22",
        "C\tchr1\t900\t1000\t+\t100\tC\tC\t1\t12\t-90",
    ]
    pandas.testing.assert_frame_equal(
        gpumotif.load(tmp_path / "out").regions_dataframe(), result.regions_dataframe()
    )


def test_a_genes_name_stays_text_in_the_report(files, tmp_path):
    gpumotif.scan(**files("=SUM<b>\n"), motif="ACG", device="cpu", output=tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "=SUM&lt;b&gt;" in page
    assert "SUM<b>" not in page


def test_peaks_get_their_nearest_gene(files):
    given = files("chr1\t1040\t1060\tp1\n2\t920\t940\tp2\n2\t880\t890\n")
    table = gpumotif.scan(**given, motif="ACG", device="cpu").regions_dataframe()
    assert table.name.tolist() == ["p1", "p2", "chr2:880-890"]
    assert table.nearest_gene.tolist() == ["FOS", "Septin2", "Septin2"]
    assert table.distance_to_tss.tolist() == [50, -31, 14]


def test_the_other_searches_and_their_shards_take_genes(files, tmp_path):
    given = files("TP53\nFOS\nEGR1\n") | {
        "length": 5,
        "mismatches": 0,
        "quorum": 2,
        "device": "cpu",
    }
    for number in (1, 2):
        gpumotif.exact(**given, shard=(number, 2), output=tmp_path / str(number))
    merged = gpumotif.merge([tmp_path / "1", tmp_path / "2"], device="cpu").regions_dataframe()
    pandas.testing.assert_frame_equal(merged, gpumotif.exact(**given).regions_dataframe())
    assert merged.gene.tolist() == ["TP53", "FOS", "EGR1"]


SHORT = {name: text[:450] for name, text in GENOME.items()}
MISTAKES = {
    "lists no genes": ({"genes": "gene\n\n"}, []),
    "no name in .* such as 'Nope1', .* like 'TP53' or 'ENSG00000000001.4'": (
        {"genes": "Nope1\nNope2\n"},
        [],
    ),
    "past the ends of the chromosomes": ({"genome": SHORT}, []),
    "genes on 'chr1' and the like, .* such as 'NC_1'": ({"genome": {"NC_1": "ACGT" * 900}}, []),
    "is no annotation": ({"annotation": ">s\nACGT\n"}, []),
    "genes.gz is no annotation": ({"annotation": "gene\nTP53\nMYC\n"}, []),
    "needs . or - in its sixth": ({"annotation": "chr1\t5\t90\tTP53\t0\t.\n"}, []),
    "no strand": ({"annotation": "chr1\t5\t90\tTP53\n"}, []),
    "line 3: expected the nine columns": (
        {"annotation": gtf().replace("transcript\t31", "transcript\tx")},
        [],
    ),
    "none of the genes a 3' UTR": ({"annotation": gtf(["gene"])}, ["--region", "3utr"]),
    "holds sequences": ({"genes": ">s\nACGT\n"}, []),
    "--width is for intervals": ({}, ["--width", "50"]),
    "are for a list of genes": ({"genes": "chr1\t5\t90\n"}, ["--upstream", "50"]),
    "would be empty": ({}, ["--upstream", "0"]),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_gets_one_line(message, files, cli):
    changes, flags = MISTAKES[message]
    genes, genome, annotation = files(**{"genes": "TP53\n"} | changes).values()
    status, _, errors = cli(
        "find", genes, "--genome", genome, "--annotation", annotation, "--quiet", *flags
    )
    assert (status, errors.count("\n")) == (2, 1)
    assert re.search(message, errors), errors


def test_a_list_without_its_files_says_what_it_needs(files, cli):
    genes, genome, annotation = files("TP53\nMYC\n").values()
    assert "--genome and --annotation" in cli("find", genes)[2]
    assert "needs --annotation" in cli("find", genes, "--genome", genome)[2]
    assert "a genome goes after it" in cli("find", genome, "--genome", genes)[2]
    for table in ("DESeq2", "DESeq2 with tabs"):
        genes.write_text(LISTS[table])
        assert "needs --annotation" in cli("find", genes, "--genome", genome)[2]
    assert "name that with --genome" in cli("find", genes, "--annotation", annotation)[2]


def test_columns_of_different_genes_need_a_heading_to_choose(files):
    assert list(read(**files("partner,gene\nTP53,FOS\nMYC,EGR1\n"))[0]) == ["FOS", "EGR1"]
    given = files("factor,target\nTP53,FOS\nMYC,EGR1\n")
    with pytest.raises(
        gpumotif.InputError, match="'factor', 'target'; name one with --gene-column"
    ):
        read(**given)
    assert list(read(**given, gene_column="target")[0]) == ["FOS", "EGR1"]


def test_a_control_of_long_regions_takes_fewer_genes(files, monkeypatch):
    monkeypatch.setattr(gene_regions, "_CONTROL_LETTERS", 250)
    _, others, notes = read(**files("MYC\n"), upstream=100)
    assert (len(others), "a random 2 of 6 other genes" in notes) == (2, True)


@pytest.mark.parametrize("role", ["genome", "annotation"])
def test_a_genome_or_annotation_that_is_no_path_is_refused_in_a_line(role):
    given = {"genome": "genome.fa", "annotation": "genes.gtf", role: {"chr1": "ACGT"}}
    with pytest.raises(gpumotif.InputError, match=f"the {role} must be a file's path, not dict"):
        gpumotif.find(["GAL1", "GAL7"], **given)
