"""A program that follows the user docs keeps working.

The reference is made from the code, so it would quietly lose a name. `data/documented_names.txt` has those that
a release showed. At a release, `python -m tests.test_documented_names` writes it again.
"""

import re

from docs import make_reference
from tests import samples

RELEASED = samples.DATA / "documented_names.txt"
USER_DOCS = ["README.md", *(f"docs/{it}.md" for it in ("guide", "formats", "long-runs", "limits"))]


def names_in(reference):
    """By command, its flags and keywords; and by class, its members."""
    *commands, classes = reference.split("\n## ")[1:]
    names = {}
    for section in commands:
        signature = re.search(r"^gpumotif\.\w+\((.*?)\)\s+->", section, re.MULTILINE | re.DOTALL)[1]
        options = " ".join(re.findall(r"^\| `-[^`]*|^Also .*", section, re.MULTILINE))
        keywords = re.findall(r"(?:^|,\s+)(\w+)(?==|,|$)", signature)
        names[section.split()[0]] = {*keywords, *re.findall(r"[` ](--?[a-z][\w-]*)", options)}
    for name, members in re.findall(r"^\| `(\w+)` \|.*\| (.*)\|$", classes, re.MULTILINE):
        names[name] = set(re.findall(r"\w+", members))
    return names


def test_no_released_name_is_gone():
    today = names_in(make_reference.page())
    lines = [line.split() for line in RELEASED.read_text(encoding="utf-8").splitlines()]
    assert {"--control", "motifs"} < today["find"]
    assert {owner: set(names) - today[owner] for owner, *names in lines} == {
        owner: set() for owner, *_ in lines
    }


def test_the_manual_shows_no_flag_or_function_that_is_not_there():
    today = names_in(make_reference.page())
    manual = "".join((samples.ROOT / it).read_text(encoding="utf-8") for it in USER_DOCS)
    flags = set(re.findall(r"`(--[a-z][\w-]*)", manual))
    assert "--genome" in flags
    assert flags - set().union(*today.values()) <= {"--help", "--version"}
    assert set(re.findall(r"(?<![.\w])gpumotif\.([a-z]+)[(`]", manual)) <= today.keys()


if __name__ == "__main__":
    owners = names_in(make_reference.page()).items()
    RELEASED.write_text("".join(f"{' '.join([name, *sorted(own)])}\n" for name, own in owners))
