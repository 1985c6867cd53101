"""The text files of MEME (minimal and full), STREME and DREME."""

import re
from collections.abc import Iterator

from gpumotif.formats.motif_files.drafts import NUMBER_FIRST, BadLineError, Draft, Lines, numbers
from gpumotif.model.matrix import ListedSite
from gpumotif.model.wording import shown

_STANDARD = {"dna": "ACGT", "rna": "ACGU", "protein": "ACDEFGHIKLMNPQRSTVWY"}
_MEME_SITE = re.compile(
    r"(\S+)\s+(?:([+-])\s+)?(\d{1,12})\s+\d\S*e\S+\s+(\S+)(?:\s+(\S+))?(?:\s+\S+)?"
)


def parse(lines: Lines) -> Iterator[Draft]:
    draft, section, letters, is_one_strand = None, "", "", False
    for number, line in lines:
        words = line.split()
        if alphabet := re.fullmatch(r"ALPHABET\s*=\s*(\w+)", line):
            letters = alphabet[1]
        elif custom := re.fullmatch(r'ALPHABET\s+"([^"]*)".*', line):
            letters = _STANDARD.get(custom[1].lower(), "")
            if not letters:
                problem = (
                    f"the alphabet {shown(custom[1])} is not read; only DNA, RNA and protein are"
                )
                raise BadLineError(number, problem)
        elif words[0].lower() == "strands:":
            is_one_strand = words[1:] == ["+"]
        elif words[0] == "MOTIF":
            yield from [draft] if draft else []
            names = [*re.sub(r"\swidth\s*=.*", "", line).split()[1:], "", ""]
            draft, section = Draft(number, names[0], names[1], letters=letters), ""
            draft.is_one_strand = is_one_strand
        elif draft is None or line.startswith("#"):
            continue
        elif line.startswith("letter-probability"):
            section = "matrix"
            draft.declared = {
                key: numbers(number, [value])[0]
                for key, value in re.findall(r"\b(w|nsites)\s*=\s*(\S+)", line)
            }
        elif "sites sorted by position p-value" in line:
            section, draft.sites = "sites", []
        elif section == "matrix" and NUMBER_FIRST.match(line):
            draft.rows.append(numbers(number, words))
        elif (
            section == "sites" and draft.sites is not None and (site := _MEME_SITE.fullmatch(line))
        ):
            text = site[5] or site[4]  # a flank stands on each side, or "." where there is none
            start = int(site[3]) - 1
            draft.sites.append(ListedSite(site[1], start, start + len(text), site[2] == "-", text))
        elif section == "matrix" or (draft.sites and line.startswith("--")):
            section = ""
    yield from [draft] if draft else []
