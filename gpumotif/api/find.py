from collections.abc import Callable
from functools import partial

from typing_extensions import Unpack

from gpumotif.api.compare import with_known_matches
from gpumotif.api.plumbing.options import Range, SearchOptions, span, whole_number
from gpumotif.api.plumbing.search import Answer, Search
from gpumotif.api.result import Result
from gpumotif.discovery.effort import MOST_MOTIFS_UNASKED, USUAL_MOTIFS
from gpumotif.discovery.family import DiscoveryOptions
from gpumotif.finders.enrich.scoring import can_be_scored
from gpumotif.finders.enrich.search import rank_known
from gpumotif.finders.find import Watch, find_motifs
from gpumotif.formats.sequences import Source
from gpumotif.inputs.known import MotifSource
from gpumotif.inputs.scores import Scores
from gpumotif.masking.lengths import CENTRE, END
from gpumotif.masking.together import prepare
from gpumotif.model.alphabet import Alphabet
from gpumotif.model.errors import InputError
from gpumotif.model.interrupts import has_something_to_save
from gpumotif.model.limits import MAX_FOUND, MAX_MATRIX_WIDTH
from gpumotif.model.motif_model import ANY_WIDTH, Widths
from gpumotif.model.parameters import MAX_WIDTH, MIN_WIDTH, PROTEIN_MAX_WIDTH, PROTEIN_MIN_WIDTH
from gpumotif.model.wording import counted
from gpumotif.run.progress import Status
from gpumotif.run.runner import Runner


def find(
    sequences: Source,
    *,
    motifs: int | None = None,
    length: Range | None = None,
    control: Source | None = None,
    scores: Scores | None = None,
    score_column: str | None = None,
    background: Source | None = None,
    order: int | None = None,
    known: MotifSource = None,
    **options: Unpack[SearchOptions],
) -> Result:
    """Discover the best motifs, of any width and shape, with their sites and E-values.

    Unless `motifs` says how many, there are three, and up to 50 while they are significant.
    `length` bounds their width, as in "6-12". The sequences may be DNA, RNA or protein.

    With a `control`, the motifs are those that tell the sequences from it. It is more sequences,
    "matched" for windows of the `genome`, or "genes" for those that a list does not have. Unless it is
    "none" or there are scores, a list of genes gets the other genes, and peaks get the matched windows.
    With `scores`, the motifs are those that go with high scores, or with low ones: "header", "peak", "order",
    a table with ids and numbers, a dict, or a number for each sequence. `score_column` is a heading in that table.

    `known` is a database such as JASPAR, in which each motif's closest matches are looked up, and
    whose motifs are ranked as `enrich` ranks them.

    After Ctrl-C, the motifs so far are saved in `output`, and are the `result` of the KeyboardInterrupt.
    """
    if motifs is not None:
        motifs = whole_number("the number of motifs", motifs, 1, MAX_FOUND)
    with Search(
        "find",
        options,
        sequences=sequences,
        length=length,
        control=control,
        scores=scores,
        score_column=score_column,
        background=background,
        order=order,
        known=known,
    ) as search:
        loaded = search.load(MIN_WIDTH, dna_only=False)
        alphabet = loaded.stranded.sequences.alphabet
        widths = _widths(length, alphabet)
        loaded = loaded.each_place_once(min(widths.widest, MAX_WIDTH), search.note)
        stranded = loaded.stranded
        if order and not alphabet.is_nucleic:
            raise InputError("find's background for protein is of order 0; leave out --order")
        database = None if known is None else search.known_motifs("known").matrices(alphabet)
        rankable = list(filter(can_be_scored, database or ())) if alphabet.is_nucleic else []
        if database and alphabet.is_nucleic and (left := len(database) - len(rankable)):
            search.note(f"known.tsv leaves out {counted(left, 'motif')} with very wide gaps")
        seed = search.arguments.inputs.seed
        discovery = DiscoveryOptions(
            fewest=motifs or USUAL_MOTIFS,
            most=motifs or MOST_MOTIFS_UNASKED,
            background=search.given_background(stranded),
            order=search.arguments.background.order,
            widths=widths,
            seed=seed,
        )

        def finish(runner: Runner, watch: Watch) -> Answer:
            prepared = prepare(
                stranded,
                search.note,
                loaded.input.control,
                loaded.input.scores,
                seed=seed,
                usual_part=END if loaded.input.are_genes else CENTRE,
            )
            found, summary = find_motifs(prepared, runner, discovery, watch)
            if database:
                watch.begin("looking up the known motifs")
                found, summary["matches"] = with_known_matches(
                    found, database, stranded.both_strands
                )
            if rankable:
                ranking = rank_known(prepared, runner, rankable, seed, lambda _: None)
                summary["enrichment"] = ranking.as_summary()
            return found, summary

        return search.run(partial(_watched, finish, alphabet), loaded, {"motifs": motifs})


def _watched(
    finish: Callable[[Runner, Watch], Answer],
    alphabet: Alphabet,
    runner: Runner,
) -> Answer:
    """With a line of status in place of the runner's bars. After Ctrl-C, the motifs so far are the answer."""

    def show(text: str) -> None:
        status.text = text
        if watch.answer:
            has_something_to_save.set()

    watch = Watch(alphabet, show)
    is_shown = runner.show_progress
    runner.show_progress = False
    try:
        with Status(is_shown) as status:
            return finish(runner, watch)
    except KeyboardInterrupt:
        found, summary = watch.answer() if watch.answer else (None, {})
        if not found:
            raise
    runner.note(
        "the search was interrupted, so this result is unfinished: it may lack motifs, and names no known ones"
    )
    return found, summary | {"unfinished": True}


def _widths(length: Range | None, alphabet: Alphabet) -> Widths:
    if length is None:
        return ANY_WIDTH
    widths = Widths(*span("the length", length, 1, MAX_MATRIX_WIDTH))
    least, most = (
        (MIN_WIDTH, MAX_WIDTH) if alphabet.is_nucleic else (PROTEIN_MIN_WIDTH, PROTEIN_MAX_WIDTH)
    )
    if widths.widest < least or widths.narrowest > most:
        raise InputError(
            f"the range of lengths must take in one from {least} to {most}, which a box can have"
        )
    return widths
