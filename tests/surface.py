"""All that a program can rely on: names, arguments, flags, and the files and columns of output.

At a release, `python -m tests.surface > tests/data/surfaces/COMMIT.json` stores it.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import re
import shlex
import tempfile
from pathlib import Path

import click

import gpumotif
from gpumotif.api.plumbing import options
from gpumotif.cli.main import COMMANDS, cli, run

# In order: later commands read what earlier ones wrote.
_RUNS = """
generate -n 12 --sequence-length 60 --motif TTGACAGC[2,3]TATAATCG -o made
find made/sequences.fa --motifs 1 --known TTGACAGC --device cpu -o found
extract made/sequences.fa --motifs 1 --device cpu -o extracted
exact made/sequences.fa -l 8 -d 0 --device cpu -o exact
structured made/sequences.fa --template 4:0[2,3]4:0 -q 12 --shuffles 2 --device cpu -o structured
spaced made/sequences.fa --length 12 --coverage 0.8 -q 10 --device cpu -o spaced
scan made/sequences.fa --motif TTGACAGC --device cpu -o scanned
vote made/sequences.fa found extracted spaced --device cpu -o voted
cluster exact --device cpu -o clustered
enrich made/sequences.fa --motif TTGACAGC --device cpu -o enriched
compare found TTGACAGC
evaluate found made
align TTGACA TTGACT --json
"""


def _parameters(function):
    """Each with its default. Those that can be given by position also have their place."""
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind is parameter.VAR_KEYWORD:
            shared = getattr(options, re.search(r"\[(\w+)", parameter.annotation)[1])
            yield from (f"takes {name}" for name in shared.__annotations__)
            continue
        yield f"takes {parameter.name}"
        if parameter.kind is not parameter.KEYWORD_ONLY:
            yield f"takes {parameter.name} as argument {place}"
        if parameter.default is not parameter.empty:
            yield f"has {parameter.name}={parameter.default!r}"


def _members(kind):
    yield from (f"is a {base.__name__}" for base in kind.__mro__ if issubclass(base, Exception))
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    names = {*(field.name for field in fields), *getattr(kind, "_fields", ()), *vars(kind)}
    for name in sorted(name for name in names if name[0] != "_"):
        yield f"has {name}"
        if inspect.isfunction(member := getattr(kind, name, None)):
            yield from (f"{name} {fact}" for fact in _parameters(member))


def python_names():
    values = {name: getattr(gpumotif, name) for name in gpumotif.__all__}
    return {
        name: list(_members(value) if inspect.isclass(value) else _parameters(value))
        for name, value in values.items()
    }


def _flags(command):
    for place, parameter in enumerate(command.params):
        if isinstance(parameter, click.Argument):
            yield f"argument {place} takes {parameter.nargs}"
            continue
        for flag in (*parameter.opts, *parameter.secondary_opts):
            yield flag if parameter.is_flag else f"{flag} VALUE"
            yield from (f"{flag} {choice}" for choice in getattr(parameter.type, "choices", ()))


def flags():
    return {name: list(_flags(cli.get_command(None, name))) for name in COMMANDS}


def _columns(name, text):
    if text.startswith("{"):
        document = json.loads(text)
        inner = [f"{key}.{it}" for key in ("options", "summary") for it in document.get(key, ())]
        return [f"{name} has {key}" for key in (*document, *inner)]
    headings = text.partition("\n")[0].split("\t") if text else ()
    return [f"{name} column {place} is {heading}" for place, heading in enumerate(headings)]


def _output(arguments):
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed):
        assert run(arguments) == 0, arguments
    yield from _columns("the output", printed.getvalue())
    for path in sorted(Path(arguments[-1]).iterdir()) if "-o" in arguments else ():
        yield f"writes {path.name}"
        if path.suffix in (".tsv", ".json"):
            yield from _columns(path.name, path.read_text(encoding="utf-8"))


def outputs():
    """Writes into the current folder."""
    commands = map(shlex.split, _RUNS.strip().splitlines())
    return {arguments[0]: list(_output(arguments)) for arguments in commands}


PARTS = {"python": python_names, "flags": flags, "outputs": outputs}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        surface = {name: describe() for name, describe in PARTS.items()}
    print(json.dumps(surface, indent=1))
