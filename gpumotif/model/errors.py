"""The errors that users meet. Each message is one line with the cause and the mend."""

import importlib
from pathlib import Path
from typing import Any


class GpumotifError(Exception):
    """The base of every error that gpumotif raises on purpose."""


class InputError(GpumotifError, ValueError):
    """A file or an option is wrong, or lies past a limit."""


class TooManyMotifsError(InputError):
    """A search's list is past the limit, so the search can never finish."""


class TooManySitesError(InputError):
    """A motif has more sites than can be listed at once."""


class DeviceError(GpumotifError, RuntimeError):
    """A GPU or a cluster that was asked for cannot be used."""


class UnfinishedSearch(KeyboardInterrupt):
    """Ctrl-C, with the `result` so far and the `folder` that it was saved in, if any."""

    def __init__(self, result: Any, folder: Path | None) -> None:
        super().__init__("the motifs so far are in this exception's `result`")
        self.result = result
        self.folder = folder


def optional_module(name: str, purpose: str, extra: str) -> Any:
    """Import it, or say which extra installs it."""
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"{purpose} needs {error.name}; in gpumotif's folder, run pip install '.[{extra}]'",
            name=error.name,
        ) from None
