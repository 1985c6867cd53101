"""From the motifs that were found to the columns, matrices and sites of a result."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gpumotif.backgrounds import BackgroundModel
from gpumotif.discovery.found import FoundMotif
from gpumotif.discovery.thresholds import listed_sites
from gpumotif.masking.dataset import MaskedDataset
from gpumotif.model.motif import Motifs
from gpumotif.model.motif_model import ANCHORS, MotifModel
from gpumotif.model.parameters import SURE_POSITION_BITS
from gpumotif.model.pattern import Pattern
from gpumotif.model.sites import Places, Sites
from gpumotif.run.runner import Runner
from gpumotif.sites.position import preference_bits, where_sites_gather
from gpumotif.sites.stranded import StrandedSequences
from gpumotif.stats.background import Background


def tabulate(
    runner: Runner,
    stranded: StrandedSequences,
    dataset: MaskedDataset,
    found: list[FoundMotif],
    background: BackgroundModel,
    as_given: Callable[[Places], Places] = lambda places: places,
) -> tuple[Motifs, dict[str, Any]]:
    """With the result's summary. `as_given` moves places from the dataset to the `stranded` input."""
    alphabet = stranded.sequences.alphabet
    patterns = [Pattern.of_matrices(it.model.boxes, it.gaps, alphabet) for it in found]
    composition = Background(stranded.frequencies)
    listed = listed_sites(runner.backend, dataset, found)
    profiles = [
        stranded.matched_profile(matcher, as_given(places), scores, composition, motif.model.boxes)
        for motif, (matcher, places, scores) in zip(found, listed, strict=True)
    ]
    positions = [
        _position(it.model, own.sites.whole()) for it, own in zip(found, profiles, strict=True)
    ]
    log10_e_values = [round(-it.neg_log2_e_value * math.log10(2), 6) for it in found]
    columns = {
        "pattern": np.array(list(map(str, patterns)), "S"),
        "support": np.array([profile.support for profile in profiles], int),
        "score": np.array([round(it.model.log_bayes_factor, 6) for it in found], float),
        "log10_e_value": np.array(log10_e_values, float),
        **_share_columns(found),
        "label": np.array([it.repeat for it in found], str),
        "position": np.array([text for text, _ in positions], str),
        "position_bits": np.array([bits for _, bits in positions]).round(3),
    }
    runner.note(f"the background is {background}")
    summary = {
        "background_order": background.order,
        "background": str(background),
    }
    return Motifs(columns, profiles, stranded.sequences.alphabet.letters), summary


def _share_columns(found: list[FoundMotif]) -> dict[str, np.ndarray]:
    rows = [motif.shares for motif in found if motif.shares]
    names = ("share", "control_share", "fold", "direction") if rows else ()
    return {name: np.array([getattr(row, name) for row in rows]) for name in names}


def _position(model: MotifModel, sites: Sites) -> tuple[str, float]:
    """Where the sites gather, if they surely do; and log2 of the Bayes factor for that."""
    starts = sites.places.boxes[:, 0, 0]
    ends = sites.places.boxes[:, -1, 1]
    lengths = np.array(sites.records.lengths)[sites.record]
    bits = model.position_bits
    anchor = ANCHORS[model.anchor]
    if not model.is_zoops:  # ANR has no prior on position, so its sites are judged afterwards
        jitter = np.random.default_rng(0).random(len(starts))  # for reads with few places
        bits = preference_bits((starts + jitter) / (lengths - (ends - starts) + 1))
        anchor = "centre"
    if bits <= SURE_POSITION_BITS:
        return "", bits
    return where_sites_gather(starts, ends, lengths, anchor), bits
