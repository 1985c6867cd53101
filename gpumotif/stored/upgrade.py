"""What earlier releases stored, brought to today's form as it is read."""

from typing import Any

from gpumotif.model.wording import Note

RESULT = "result"
SHARD_INPUT = "shard input"
# Settings that earlier releases lacked. They add rows to a unit and change no others, so runs with and without fit.
ADDED_SETTINGS = {"rare_quorum"}


def upgraded(kind: str, document: dict[str, Any]) -> dict[str, Any]:
    """Add the keys that a document lacks, with the values that say nothing."""
    if kind == SHARD_INPUT:
        return {"options": {}, "inputs": [], "regions": None} | document
    for matches in document["summary"].get("matches", {}).values():
        for match in matches:
            match.setdefault("offset", None)
    profiles = [{"scoring": None} | it for it in document["profiles"]]
    return {"inputs": [], "regions": None, "device_shares": {}} | document | {"profiles": profiles}


def note_earlier_release(earlier: dict[str, Any], settings: dict[str, Any], note: Note) -> None:
    if ADDED_SETTINGS & (settings.keys() - earlier["settings"].keys()):
        note(
            "an earlier release did part of this search, with no quorum under 50%; "
            "start afresh to look everywhere for rarer motifs"
        )
