"""The whole of `find` for protein: tidy, then find, judge and erase one motif after another."""

import dataclasses
import functools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.mixture import IMPOSSIBLE, UNITS
from gpumotif.finders.find.background import Choices
from gpumotif.finders.find.control import lead
from gpumotif.finders.find.describe import SURE_POSITION, scored_profile
from gpumotif.finders.find.position import middle_half
from gpumotif.finders.find.protein.background import PADDING, ModelledProteins, low_complexity
from gpumotif.finders.find.protein.homology import without_homologues
from gpumotif.finders.find.protein.refine import Model, refined, site_scores
from gpumotif.finders.find.protein.seeds import seeds_of
from gpumotif.finders.find.search import MOST_UNASKED, USUAL_MOTIFS
from gpumotif.finders.find.significance import is_significant, protein_significance_bits
from gpumotif.finders.find.sites import Candidates, covering
from gpumotif.finders.stranded import StrandedSequences
from gpumotif.model.motif import Motifs
from gpumotif.model.sequences import Sequences
from gpumotif.model.sites import Places
from gpumotif.model.wording import Note, counted
from gpumotif.run.runner import Runner
from gpumotif.stats.background import Background

_EFFORT = 3_000_000  # seeds times residues
_FEWEST_SEEDS, _MOST_SEEDS = 24, 128
_LEEWAY = 2.0  # bits
_ROUNDS = ((1, 1), (3, 4), (5, 4), (12, 1))  # steps, and by how much the models are then thinned


class _Found(NamedTuple):
    model: Model
    places: Places
    bits: float  # minus log2 of the E-value


def find_protein_motifs(
    stranded: StrandedSequences, runner: Runner, motifs: int | None, choices: Choices
) -> tuple[Motifs, dict[str, Any]]:
    given = choices.given.frequencies if choices.given else None
    shown = ModelledProteins.of(_without_low_complexity(stranded.sequences, runner.note), given)
    distinct = without_homologues(shown.sequences, runner.note)
    control = None
    if choices.control:
        control = ModelledProteins.of(
            _without_low_complexity(choices.control, lambda _: None), given
        )
    fewest, most = motifs or USUAL_MOTIFS, motifs or MOST_UNASKED
    found: list[_Found] = []
    for new, excess in _rounds(
        shown.without(distinct.codes != shown.sequences.codes), shown, runner, control
    ):
        found.append(new)
        if len(found) == most or (len(found) >= fewest and not is_significant(excess)):
            break
    found.sort(key=lambda one: -one.bits)
    found = found[:fewest] + [one for one in found[fewest:] if is_significant(one.bits)]
    runner.note(f"the background is {shown}")
    summary = {"significance": "evidence", "background_order": 0, "background": str(shown)}
    return _described(stranded, found, shown.frequencies), summary


def _without_low_complexity(sequences: Sequences, note: Note) -> Sequences:
    """And without the methionine that proteins begin with."""
    hidden = low_complexity(sequences.codes)
    if count := sequences.count_with(hidden):
        note(f"stretches of low complexity in {counted(count, 'sequence')} are left out")
    firsts = sequences.starts[:-1]
    is_methionine = sequences.codes[firsts] == sequences.alphabet.letters.index("M")
    hidden[firsts] |= is_methionine & (2 * is_methionine.sum() > len(firsts))
    return sequences.masked(hidden)


def _rounds(
    proteins: ModelledProteins,
    shown: ModelledProteins,
    runner: Runner,
    control: ModelledProteins | None,
) -> Iterator[tuple[_Found, float]]:
    """Each with its significance against the background alone."""
    size = len(shown.sequences.codes)
    while model := _best_model(proteins, runner):
        own, typical = _sites(proteins, model, math.inf)
        places, _ = _sites(shown, model, typical)
        if not len(places.reverse):
            return
        sequences = int(
            (np.maximum.reduceat(proteins.clear, proteins.starts[:-1]) >= len(model.columns)).sum()
        )
        bits = excess = protein_significance_bits(model.evidence, sequences, proteins.letters)
        if control:
            ours, theirs = (
                _best_scores(it, model, shown.frequencies) for it in (proteins, control)
            )
            bits = min(excess, lead(ours, theirs, model.sites, (proteins.letters, control.letters)))
        yield _Found(model, places, bits), excess
        erased = covering(places, size) | covering(own, size)
        proteins, shown = proteins.without(erased), shown.without(erased)


def _best_model(proteins: ModelledProteins, runner: Runner) -> Model | None:
    count = min(max(_EFFORT // max(proteins.letters, 1), _FEWEST_SEEDS), _MOST_SEEDS)
    models, _ = seeds_of(proteins, count), proteins.components
    finalists = []
    for steps, thinning in _ROUNDS:
        models = runner.map(functools.partial(_refine, proteins, steps), models)
        distinct = {round(it.evidence, 1): it for it in models[::-1] if _is_locatable(it, proteins)}
        models = [
            distinct[key] for key in sorted(distinct, reverse=True)[: len(models) // thinning + 1]
        ]
        finalists += models[:1]  # a weak motif can wear away in later steps
    return max(finalists, key=lambda model: model.evidence, default=None)


def _refine(proteins: ModelledProteins, steps: int, _: Backend, model: Model) -> Model:
    return refined(proteins, model, steps)


def _is_locatable(model: Model, proteins: ModelledProteins) -> bool:
    """A matrix that says less than where in a sequence its site is fits every sequence by chance."""
    filled = model.columns[model.columns[:, 0] > 0]
    bits = (filled * np.log2(filled / proteins.frequencies)).sum() + max(
        model.position_evidence, 0
    ) / max(model.sites, 1)
    needed = math.log2(max(proteins.letters / len(proteins.sequences), 1)) - _LEEWAY
    return model.evidence > -math.inf and bool(bits > needed)


def _sites(proteins: ModelledProteins, model: Model, also_from: float) -> tuple[Places, float]:
    """Those more likely than not, and those that score `also_from`; and the score of a typical one."""
    sequences, width = proteins.sequences, len(model.columns)
    scores = site_scores(proteins, model)[PADDING:-PADDING]
    fits = np.flatnonzero(scores > -np.inf)
    record = sequences.index_at(fits)
    placed = (
        scores[fits] + model.offset_scores[sequences.starts[record + 1] - 1 - width - fits] / UNITS
    )
    weights = np.exp2((placed - model.odds - np.log2(np.bincount(record)[record])).clip(max=900))
    shares = weights / (1 + np.bincount(record, weights)[record])
    places = Places.of(fits[:, None], [width], np.zeros(len(fits), bool))
    found = Candidates(places, placed, shares, placed)
    return found.best_apart((shares > 0.5) | (placed >= also_from)), found.typical_bits()


def _best_scores(proteins: ModelledProteins, model: Model, frequencies: np.ndarray) -> np.ndarray:
    """In each sequence, against the same frequencies whichever set it is of."""
    plain = np.log(np.append(frequencies, 1))[proteins.codes]
    scores = site_scores(dataclasses.replace(proteins, log_chances=plain), model)
    return np.maximum.reduceat(scores.clip(IMPOSSIBLE), proteins.starts[:-1]).round(6)


def _described(stranded: StrandedSequences, found: list[_Found], frequencies: np.ndarray) -> Motifs:
    patterns, profiles, positions = [], [], []
    for model, places, _ in found:
        matrix = np.where(model.columns[:, :1] > 0, model.columns, frequencies)
        pattern, profile = scored_profile(stranded, [matrix], (), places, Background(frequencies))
        sites = profile.sites.whole()
        distances = sites.places.boxes[:, 0].mean(axis=1) - stranded.sequences.lengths[sites.record]
        positions.append(
            middle_half(distances, "end") if model.position_evidence > SURE_POSITION else ""
        )
        patterns.append(str(pattern))
        profiles.append(profile)
    columns = {
        "pattern": np.array(patterns, "S"),
        "support": np.array([profile.support for profile in profiles], int),
        "score": np.array([one.model.evidence for one in found], float),
        "log10_e_value": np.array([round(-one.bits * math.log10(2), 6) for one in found], float),
        "label": np.full(len(found), ""),
        "position": np.array(positions, str),
        "position_bits": np.array([one.model.position_evidence for one in found]).round(3),
    }
    return Motifs(columns, profiles, stranded.sequences.alphabet.letters)
