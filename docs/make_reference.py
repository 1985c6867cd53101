"""Writes reference.md from the commands' help and the functions' signatures.

python -m docs.make_reference
"""

import dataclasses
import inspect
import re
import textwrap
import typing
from pathlib import Path

import click

import gpumotif
from gpumotif.cli.main import cli

# The guide explains these once.
SHARED = {
    "output", "alphabet", "mask_lowercase", "genome", "width", "seed", "device", "threads", "quiet",
    "resume", "shard", "scheduler", "as_json", "sample",
}  # fmt: skip
INTERNAL = {"records"}
INTRODUCTION = """# Reference

Each command, and the Python function of its name. The options under "Also" are explained in the
[guide](guide.md#options-that-commands-share) and in [long runs](long-runs.md).
`python -m docs.make_reference` writes this page.
"""


def signature(function):
    parameters = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind is parameter.VAR_KEYWORD:
            shared = typing.get_args(typing.get_type_hints(function)[parameter.name])[0]
            parameters += [f"{name}=..." for name in shared.__annotations__]
            continue
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in parameters:
            parameters.append("*")
        parameters.append(str(parameter.replace(annotation=parameter.empty)))
    if "..." in "".join(parameters) and "*" not in parameters:
        parameters.insert(next(at for at, text in enumerate(parameters) if "..." in text), "*")
    returns = inspect.formatannotation(function.__annotations__["return"]).strip("'")
    call = f"gpumotif.{function.__name__}({', '.join(parameters)}) -> {re.sub(r'[a-z_.]+[.]', '', returns)}"
    return textwrap.fill(call, 110, subsequent_indent="    ")


def section(name):
    command, function = cli.commands[name], getattr(gpumotif, name)
    context = click.Context(command)
    flags = [option for option in command.params if isinstance(option, click.Option)]
    usage = " ".join(command.collect_usage_pieces(context))
    yield f"## {name}\n\n```text\ngpumotif {name} {usage}\n{signature(function)}\n```\n"
    yield inspect.getdoc(function) + "\n"
    if own := [option.get_help_record(context) for option in flags if option.name not in SHARED]:
        rows = [[f"`{flag}`", " ".join(text.split())] for flag, text in own]
        rows = [[cell.replace("|", r"\|") for cell in row] for row in rows]
        yield "| Option | Meaning |\n|---|---|\n" + "".join(f"| {a} | {b} |\n" for a, b in rows)
    if shared := [f"`{option.opts[-1]}`" for option in flags if option.name in SHARED]:
        yield f"Also {', '.join(shared)}.\n"


def kinds():
    yield "## Other Python names\n"
    rows = []
    for name in sorted(set(gpumotif.__all__) - set(cli.commands)):
        value = getattr(gpumotif, name)
        members = (
            [field.name for field in dataclasses.fields(value)]
            if dataclasses.is_dataclass(value)
            else []
        )
        members += [
            *getattr(value, "_fields", ()),
            *(vars(value) if inspect.isclass(value) else ()),
        ]
        listed = ", ".join(
            f"`{member}`"
            for member in dict.fromkeys(members)
            if member[0] != "_" and member not in INTERNAL
        )
        rows.append(f"| `{name}` | {' '.join(inspect.getdoc(value).split())} | {listed} |\n")
    yield "| Name | What it is | Members |\n|---|---|---|\n" + "".join(rows)


def page():
    return "\n".join(
        [INTRODUCTION, *(part for name in cli.commands for part in section(name)), *kinds()]
    )


if __name__ == "__main__":
    Path(__file__).with_name("reference.md").write_text(page(), encoding="utf-8")
