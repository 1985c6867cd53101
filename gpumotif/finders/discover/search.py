"""The whole of `find`: tidy the sequences, then find, judge and erase one motif after another."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from gpumotif.alignment.compare import is_redundant
from gpumotif.compute.cpu.complexity import find_copies
from gpumotif.compute.mixture import Models
from gpumotif.finders.corpus import Corpus, join_boxes
from gpumotif.finders.discover import judges
from gpumotif.finders.discover.field import PIECE, Field
from gpumotif.finders.discover.refine import best_model, refined
from gpumotif.finders.discover.seeds import Seed, subtle_seeds
from gpumotif.finders.discover.variations import as_seed
from gpumotif.finders.scan import Query
from gpumotif.model.alphabet import reverse_complement
from gpumotif.model.matrix import KnownMotif
from gpumotif.model.motif import Motifs, Profile
from gpumotif.model.notation import gap_between
from gpumotif.model.pattern import Pattern, consensus
from gpumotif.model.sequences import Sequences
from gpumotif.model.sites import Places
from gpumotif.model.wording import Note, counted
from gpumotif.run.runner import Runner
from gpumotif.stats.background import Background

_FEWEST_FOR_HOLD_OUT = 300  # sequences
_HELD_OUT = 0.2
_MOST_SEARCHED_LETTERS = 250_000  # past this, all the rest is held out
_ERASED_BELOW_THRESHOLD = 2  # bits: weak sites too, or they come back as a second motif
_SPARE_ATTEMPTS = 4
_FLANK = 30
_FLANK_AGREEMENT = 0.05  # above chance
_LONG_REPEAT = 300  # letters on each side of a part: enough for an Alu element
_LONGEST_PERIOD = 4
_PERIODIC = 0.8
_SHORTEST_REPEAT = 9
_RARE_GAPS = 0.02  # the share of sites at each end whose gaps the pattern leaves out


class Candidate(NamedTuple):
    model: Models
    log10_e_value: float


def discover(
    corpus: Corpus,
    runner: Runner,
    *,
    motifs: int,
    seed: int,
    background: Background,
    control: Sequences | None,
) -> tuple[Motifs, dict[str, Any]]:
    everything = tidied(corpus, background, runner.note)
    searched, held_out = _split(everything, seed)
    controls = [] if control is None else [Field.of(control, corpus.both_strands, background)]
    models = list(models_in_turn(searched, runner, motifs, subtle_seeds(searched, runner.backend)))
    if held_out:
        controls = controls or judges.null_fields(held_out, seed)
        tests = [
            judges.log10_enrichment(model, searched.threshold(model), held_out, controls)
            for model in models
        ]
        e_values = [test + math.log10(len(models)) for test in tests]
    else:
        null = judges.NullSearches.run(searched, runner, seed) if models else None
        e_values = [null.log10_e_value(model) for model in models if null]
        if controls:  # what the control has too is no finding, however unlike a shuffle it is
            tests = [
                judges.log10_enrichment(model, searched.threshold(model), searched, controls)
                for model in models
            ]
            e_values = [
                max(e_value, test + math.log10(len(models)))
                for e_value, test in zip(e_values, tests, strict=True)
            ]
    candidates = [Candidate(*pair) for pair in zip(models, e_values, strict=True)]
    summary = {
        "significance": "hold-out" if held_out else "shuffles",
        "background_order": background.order,
    }
    return describe(corpus, everything, runner, candidates, polish=held_out is not None), summary


def tidied(corpus: Corpus, background: Background, note: Note) -> Field:
    """With copies and simple repeats hidden: either would pass for a very significant motif."""
    sequences = corpus.sequences
    is_copy, firsts = find_copies(sequences.codes), set()
    for index in range(len(sequences)):
        if (letters := sequences[index].tobytes()) in firsts:
            is_copy[sequences.starts[index] : sequences.starts[index + 1] - 1] = True
        firsts.add(letters)
    if affected := len(np.unique(sequences.index_at(np.flatnonzero(is_copy)))):
        note(
            f"{counted(affected, 'sequence')} wholly or partly duplicated; "
            "the copies count towards no motif's significance"
        )
    return Field.of(sequences, corpus.both_strands, background).hiding(is_copy)


def _split(field: Field, seed: int) -> tuple[Field, Field | None]:
    sequences = field.sequences
    usable = np.flatnonzero(sequences.window_counts(8)).tolist()
    if len(usable) < _FEWEST_FOR_HOLD_OUT and field.letters <= _MOST_SEARCHED_LETTERS:
        return field, None
    pieces = [
        piece
        for index in usable
        for piece in np.split(
            sequences[index], range(PIECE, sequences.lengths[index] - PIECE, PIECE)
        )
    ]
    pieces = [pieces[index] for index in np.random.default_rng([seed, 0]).permutation(len(pieces))]
    sizes = np.cumsum([np.count_nonzero(piece < 4) for piece in pieces[:20_000]])
    cut = min(
        int(np.searchsorted(sizes, _MOST_SEARCHED_LETTERS)), int(len(pieces) * (1 - _HELD_OUT))
    )
    searched, held_out = (
        Field.of(
            Sequences.join([""] * len(part), part, sequences.alphabet),
            field.both_strands,
            field.background,
        )
        for part in (pieces[:cut], pieces[cut:])
    )
    return searched, held_out


def models_in_turn(
    field: Field,
    runner: Runner,
    count: int,
    seeds: Sequence[Seed] = (),
) -> Iterator[Models]:
    """Each from what the earlier ones left. One that is a repeat, or like an earlier one, is only erased."""
    matrices: list[np.ndarray] = []
    for _ in range(count + _SPARE_ATTEMPTS):
        model = best_model(field, runner, seeds)
        if model is None:
            return
        places = field.sites(model, field.threshold(model) - _ERASED_BELOW_THRESHOLD).places
        seed = as_seed(model)
        matrix, _spans = join_boxes(
            seed.boxes,
            places,
            [gap_between(*gap) for gap in seed.gaps],
            field.background.frequencies,
        )
        if _goes_on(field, places):
            runner.note(f"set aside a long repeat, of which {consensus(seed.boxes[0])} is a part")
            places = _widened(field, places, _LONG_REPEAT)
        elif any(map(_is_simple_repeat, seed.boxes)):
            runner.note(f"set aside a simple repeat, {consensus(max(seed.boxes, key=len))}")
        elif not any(is_redundant(matrix, earlier, field.both_strands) for earlier in matrices):
            matrices.append(matrix)
            yield model
        if len(matrices) == count:
            return
        field = field.without(places)


def _goes_on(field: Field, places: Places) -> bool:
    """Whether the sites stay alike far beyond the motif, as copies of a transposon do."""
    if len(places.reverse) < 4:
        return False
    chance, steps = float((field.background.frequencies**2).sum()), np.arange(_FLANK)
    left, right = (
        field.sequences.codes.take(edge[:, None] + steps, mode="wrap")
        for edge in (places.boxes[:, 0, 0] - _FLANK, places.boxes[:, -1, 1])
    )
    for ours, mirrored in ((left, right), (right, left)):
        flanks = np.where(places.reverse[:, None], reverse_complement(mirrored), ours)
        counts = (flanks[..., None] == np.arange(4)).sum(axis=0)
        same, pairs = (
            (counts * (counts - 1)).sum(),
            (counts.sum(axis=1) * (counts.sum(axis=1) - 1)).sum(),
        )
        if same > (chance + _FLANK_AGREEMENT) * pairs + 3 * math.sqrt(pairs):
            return True
    return False


def _widened(field: Field, places: Places, letters: int) -> Places:
    starts = field.sequences.starts
    record = field.sequences.index_at(places.boxes[:, 0, 0])
    first = np.maximum(places.boxes[:, 0, 0] - letters, starts[record])
    stop = np.minimum(places.boxes[:, -1, 1] + letters, starts[record + 1] - 1)
    return Places(np.column_stack([first, stop])[:, None], places.reverse)


def _is_simple_repeat(matrix: np.ndarray) -> bool:
    """Whether a box's many strong columns nearly all match those a few places on."""
    centred = matrix - 0.25
    if np.count_nonzero(matrix.max(axis=1) > 0.55) < _SHORTEST_REPEAT:
        return False
    pairs = ((centred[period:], centred[:-period]) for period in range(1, _LONGEST_PERIOD + 1))
    return any(
        (ours * theirs).sum() > _PERIODIC * np.linalg.norm(ours) * np.linalg.norm(theirs)
        for ours, theirs in pairs
    )


def describe(
    corpus: Corpus, field: Field, runner: Runner, candidates: list[Candidate], polish: bool
) -> Motifs:
    """With `polish`, models that were fitted to a part are fitted again to the whole."""
    untouched = Field(corpus.sequences, field.both_strands, field.background, field.surprise)
    rows = []
    for model, log10_e_value in candidates:
        model = refined(field, runner, model, steps=3, may_resize=False) if polish else model
        threshold = field.threshold(model)
        places = untouched.sites(model, threshold).places
        if len(places.reverse):
            rows.append(
                (
                    round(log10_e_value, 6),
                    round(float(model.evidence[0]), 6),
                    *_profile(corpus, field.background, model, places),
                )
            )
            field, untouched = field.without(places), untouched.without(places)
    rows.sort(key=lambda row: (row[0], -row[1]))
    columns = {
        "pattern": np.array([str(row[2]) for row in rows], "S"),
        "support": np.array([len(np.unique(row[3].sites.record)) for row in rows], int),
        "score": np.array([row[1] for row in rows], float),
        "log10_e_value": np.array([row[0] for row in rows], float),
    }
    return Motifs(columns, [row[3] for row in rows], corpus.sequences.alphabet.letters)


def _profile(
    corpus: Corpus, background: Background, model: Models, places: Places
) -> tuple[Pattern, Profile]:
    """A site's score is its log-odds in bits, as `scan` would give it."""
    boxes, alphabet = as_seed(model).boxes, corpus.sequences.alphabet
    gaps = tuple(
        gap_between(*np.quantile(seen, [_RARE_GAPS, 1 - _RARE_GAPS], method="nearest").tolist())
        for seen in places.gaps().T
    )
    query = Query.of_matrix(
        KnownMotif("", "", tuple(boxes), gaps, len(places.reverse)),
        alphabet,
        1,
        background.at_order(0),
    )
    letters = (
        places.letters(corpus.sequences.codes, box, len(scores))
        for box, scores in enumerate(query.matcher.boxes)
    )
    scores = np.sum(
        [
            box[np.arange(len(box)), words].sum(axis=1)
            for box, words in zip(query.matcher.boxes, letters, strict=True)
        ],
        axis=0,
    )
    return query.pattern, corpus.profile(
        places, boxes, gaps, scores / query.units, query.p_values[query.matcher.best - scores]
    )
