import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gpumotif.api.plumbing.arguments import parse_background, parse_order
from gpumotif.api.plumbing.options import Range, one_of, real_number, span, whole_number
from gpumotif.formats.results.columns import as_text
from gpumotif.formats.results.sites_bed import sites_bed
from gpumotif.formats.sequences import Source
from gpumotif.formats.text.input_file import FilePath
from gpumotif.inputs.background import (
    GivenBackground,
    choose_background,
    read_given_background,
)
from gpumotif.inputs.files import OpenFiles
from gpumotif.inputs.known import GivenMotifs, MotifSource
from gpumotif.model import limits
from gpumotif.model.alphabet import ALPHABETS, Alphabet
from gpumotif.model.errors import InputError
from gpumotif.model.matrix import KnownMotif
from gpumotif.model.motif import Motif, Motifs
from gpumotif.model.pattern import Pattern
from gpumotif.model.wording import log
from gpumotif.simulate.recipe import MUTATIONS, Recipe, follow
from gpumotif.sites.stranded import StrandedSequences
from gpumotif.stats.background import Background
from gpumotif.stored import folder
from gpumotif.stored.drafts import Content

Model = Source | tuple[float, ...] | None

_LINE = 80


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """Synthetic sequences, and the motifs planted in them with their true sites."""

    name: str
    sequences: dict[str, str]
    motifs: Sequence[Motif]
    options: dict[str, Any]

    def fasta(self) -> Iterator[str]:
        for name, text in self.sequences.items():
            yield f">{name}\n" + "".join(
                f"{text[at : at + _LINE]}\n" for at in range(0, len(text), _LINE)
            )

    def __repr__(self) -> str:
        return f"<Dataset of {len(self.sequences)} sequences with {[motif.pattern for motif in self.motifs]}>"


def generate(
    *,
    count: int | list[int] = 20,
    sequence_length: Range | list[Range] = 600,
    background: Model | list[Model] = None,
    order: int | list[int] | None = None,
    motif: MotifSource = None,
    boxes: int | list[int] = 1,
    box_length: Range | list[Range] = 15,
    gap: Range | list[Range] = (4, 18),
    motif_background: Model | list[Model] = None,
    motif_order: int | list[int] | None = None,
    mismatches: int | tuple[int, ...] | list[Any] = 0,
    mutation: str | list[str] = "arbitrary",
    probability: float | list[float] = 1.0,
    repeat_probability: float | list[float] = 0.0,
    reverse_probability: float | list[float] = 0.0,
    alphabet: str = "dna",
    replicates: int = 1,
    seed: int = 0,
    output: FilePath | None = None,
) -> list[Dataset]:
    """Make sequence sets with known sites. A tuple is a range; lists give one set for every combination.

    A background is sample sequences, a MEME background file or a tuple of letter weights; an `order`
    alone gives a random Markov model. `motif` is planted if given (a tuple plants several together);
    otherwise one is made up of `boxes` boxes, or none if that is 0. `mutation` is "arbitrary"
    (the FM model), "variable" (VM) or "positional".
    """
    grid = {name: value if isinstance(value, list) else [value] for name, value in locals().items()}
    for fixed in ("alphabet", "replicates", "seed", "output"):
        del grid[fixed]
    if motif is not None and (boxes, box_length, gap) != (1, 15, (4, 18)):
        log.info("the motif is given, so the number, length and gaps of boxes have no effect")
    letters = ALPHABETS[one_of("the alphabet", alphabet, *ALPHABETS)]
    seed = whole_number("the seed", seed, 0, 2**63 - 1)
    total = whole_number(
        "the number of sets",
        math.prod(map(len, grid.values()))
        * whole_number("replicates", replicates, 1, limits.MAX_DATASETS),
        1,
        limits.MAX_DATASETS,
    )
    names = [f"set{number:0{len(str(total))}}" for number in range(1, total + 1)]
    names = names if total > 1 else [""]
    with OpenFiles() as opened:
        adopted = {
            name: [parse_background(opened, it) for it in grid[name]]
            for name in ("background", "motif_background")
        }
        adopted["motif"] = [opened.motifs("motif", it) for it in grid["motif"]]
        if output is not None:
            files = [folder.DATASETS, *itertools.chain.from_iterable(map(_file_names, names))]
            claimed = opened.enter_context(
                folder.claimed(Path(output), folder.DATASETS, files, opened.paths())
            )
        read = {name: [_read(name, it, letters) for it in adopted[name]] for name in adopted}
        datasets = list(_datasets(names, grid, grid | read, replicates, letters, seed))
        if output is not None:
            claimed.write(_files(datasets))
    return datasets


def _read(name: str, value: Any, alphabet: Alphabet) -> Any:
    """Once for all the sets, since a file may be a pipe."""
    if name == "motif":
        motifs = [] if value is None else GivenMotifs(value).matrices(alphabet)
        return [KnownMotif(it.id, "", it.boxes, it.gaps) for it in motifs]
    is_weights = isinstance(value, tuple) and not any(isinstance(item, str) for item in value)
    return value if is_weights else read_given_background(value, alphabet, log.info, alphabet.name)


def _datasets(
    names: list[str],
    as_given: dict[str, list[Any]],
    as_read: dict[str, list[Any]],
    replicates: int,
    alphabet: Alphabet,
    seed: int,
) -> Iterator[Dataset]:
    def combinations(grid: dict[str, list[Any]]) -> Iterator[dict[str, Any]]:
        for *values, _ in itertools.product(*grid.values(), range(replicates)):
            yield dict(zip(grid, values, strict=True))

    room = limits.MAX_LETTERS
    sets = zip(names, combinations(as_given), combinations(as_read), strict=True)
    for number, (name, given, read) in enumerate(sets, 1):
        rng = np.random.default_rng([seed, number])
        recipe = _recipe(read, alphabet, rng)
        room -= recipe.count * recipe.length[1]
        if room < 0:
            raise InputError(
                f"the sets would hold more than the limit of {limits.MAX_LETTERS:,} letters; "
                "make fewer at a time"
            )
        yield _dataset(name, recipe, given, rng)


def _recipe(options: dict[str, Any], alphabet: Alphabet, rng: np.random.Generator) -> Recipe:
    mismatches = options["mismatches"]
    background = _model(options["background"], options["order"], alphabet, rng)
    is_own = options["motif_background"] is not None or options["motif_order"] is not None
    return Recipe(
        alphabet,
        whole_number("the number of sequences", options["count"], 1, limits.MAX_RECORDS),
        span("the sequence length", options["sequence_length"], 1, limits.MAX_LETTERS),
        background,
        options["motif"],
        whole_number("the number of boxes", options["boxes"], 0, limits.MAX_BOXES),
        span("the box length", options["box_length"], 1, limits.MAX_MOTIF_LENGTH),
        span("the gap", options["gap"], 0, limits.MAX_GAP),
        _model(options["motif_background"], options["motif_order"], alphabet, rng)
        if is_own
        else background,
        [
            whole_number("mismatches", it, 0, limits.MAX_MOTIF_LENGTH)
            for it in (mismatches if isinstance(mismatches, tuple) else [mismatches])
        ],
        one_of("the mutation", options["mutation"], *MUTATIONS),
        real_number("the probability", options["probability"], 0, 1),
        real_number("the repeat probability", options["repeat_probability"], 0, 0.99),
        real_number(
            "the reverse probability", options["reverse_probability"], 0, int(alphabet.is_nucleic)
        ),
    )


def _model(
    source: GivenBackground | tuple[float, ...],
    order: int | None,
    alphabet: Alphabet,
    rng: np.random.Generator,
) -> Background:
    if isinstance(source, tuple):
        weights = np.array([real_number("a letter's weight", weight, 0, 1e12) for weight in source])
        if len(weights) != alphabet.size or not weights.any() or order:
            raise InputError(
                f"give one weight for each of {alphabet.letters}, and no order with them"
            )
        return Background.of_counts(weights, pseudocount=0)

    def random_counts(length: int) -> np.ndarray:
        return rng.integers(0, 1_000_000, (alphabet.size,) * length) * (order is not None)

    return choose_background(
        source, parse_order(order), alphabet, random_counts, 0 if source is None else 2
    )


def _dataset(
    name: str, recipe: Recipe, options: dict[str, Any], rng: np.random.Generator
) -> Dataset:
    sequences, planted = follow(recipe, rng)
    stranded = StrandedSequences(sequences, both_strands=False)
    nothing = np.full(len(planted), np.nan)
    profiles = [
        stranded.profile(
            places, motif.boxes, motif.gaps, *np.full((2, len(places.reverse)), np.nan)
        )
        for motif, places in planted
    ]
    columns = {
        "id": np.array([motif.id for motif, _ in planted], str),
        "pattern": np.array(
            [
                str(Pattern.of_matrices(motif.boxes, motif.gaps, recipe.alphabet))
                for motif, _ in planted
            ],
            "S",
        ),
        "support": np.array([profile.support for profile in profiles], int),
        "score": nothing,
        "log10_e_value": nothing,
    }
    texts = {
        name: recipe.alphabet.decode(sequences[index]) for index, name in enumerate(sequences.ids)
    }
    return Dataset(name, texts, Motifs(columns, profiles, recipe.alphabet.letters), options)


def _file_names(name: str) -> tuple[str, str]:
    return f"{name or 'sequences'}.fa", f"{name or 'sites'}.bed"


def _files(datasets: list[Dataset]) -> dict[str, Content]:
    def cell(value: Any) -> str:
        return "" if value is None else as_text(" ".join(str(value).split())[:200])

    rows = [["name", "planted", "sites", *datasets[0].options]]
    files: dict[str, Content] = {}
    for dataset in datasets:
        fasta, bed = _file_names(dataset.name)
        files[fasta] = dataset.fasta()
        files[bed] = sites_bed(dataset.motifs)  # type: ignore[arg-type]
        planted = (
            " ".join(motif.pattern for motif in dataset.motifs),
            sum(len(motif.sites) for motif in dataset.motifs),
        )
        rows.append(
            [
                dataset.name or "sequences",
                planted[0],
                *map(cell, (planted[1], *dataset.options.values())),
            ]
        )
    files[folder.DATASETS] = ("\t".join(row) + "\n" for row in rows)
    return files
