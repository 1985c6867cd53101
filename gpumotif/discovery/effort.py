"""How hard discovery looks. These decide what is tried, and not how it is judged; all were chosen by hand.

The constants of the model itself are in `model/parameters.py`.
"""

from typing import NamedTuple

from gpumotif.seeds.exhaustive import ExactSearch

LARGE_INPUT = 1_000_000  # letters, beyond which passes over all of them are saved where they can be

# --- The loop

USUAL_MOTIFS = 3
MOST_MOTIFS_UNASKED = 50
SPARE_ROUNDS = 4  # for motifs that turn out to be repeats, or like earlier ones
FIXED_BOX_STEPS = 5
# EM on a motif's own sites, to find subgroups: at most so many sites, from so many random starts.
SUBGROUP_SITES = 1_000
SUBGROUP_STARTS = 4
SUBGROUP_STEPS = 25


class SeedBudget(NamedTuple):
    seeds_times_letters: int
    fewest: int
    most: int

    def seeds_for(self, letters: int) -> int:
        return min(max(self.seeds_times_letters // max(letters, 1), self.fewest), self.most)


NUCLEOTIDE_SEEDS = SeedBudget(4_000_000, 14, 120)
PROTEIN_SEEDS = SeedBudget(3_000_000, 24, 128)

# --- Seeds from words of DNA

WORD_HALVES = ((3, 2), (3, 3), (4, 3), (4, 4))  # a word is counted as two halves
LONG_WORD_HALVES = (5, 5)
LETTERS_FOR_LONG_WORDS = 500_000  # from here on, chance gives every shorter word many times
# In an input of so many letters, a sample gives the seeds for as long as it has a word with this
# log-likelihood ratio. Chance gives about 15.
LETTERS_TO_COUNT_A_SAMPLE = 4_000_000
STRONG_WORD_NATS = 150
CENTRAL_MARGIN_PERCENT = 33  # of a sequence at each end, which a count of its middle leaves out
DYAD_HALVES = (3, 4)
DYAD_SPACERS = range(1, 17)
REPEAT_WORD = 8
COMMON_REPEAT_FRACTION = 0.1  # of the sequences, for a simple repeat to be tried as a motif

# --- Exhaustive seeds

CONVINCING_BITS = (
    20  # -log2 of an E-value. A weaker motif may be chance, or a piece of a subtle one.
)


EXACT_SEARCHES = (ExactSearch(10, 2, 100_000), ExactSearch(12, 2, 100_000))
SLOW_EXACT_SEARCH = ExactSearch(15, 4, 16_000, 0.9)
TWO_BOX_TEMPLATE = "5:1[3,22]5:1"
TWO_BOX_ERRORS = 1
TWO_BOX_GAP_SPREAD = 2
TWO_BOX_SAMPLED_LETTERS = 8_000
MOST_SAMPLED_SEQUENCES = 200
MOST_SEEDS_PER_SEARCH = 6
WORD_SEEDS_PER_EXHAUSTIVE = 7
SEEDS_GIVEN_PARTNERS = 2

# --- Rounds of EM on DNA. After each of the first, a quarter of the models go on.


class EmSteps(NamedTuple):
    thinning: tuple[int, ...]
    final: int
    variations: tuple[int, int]  # before and after they are thinned
    refit: int  # under a background that is blind to the motif


STEPS = EmSteps((3, 6), 10, (5, 12), 6)
# With thousands of sequences a seed is close to its motif already, and a step is not misled by noise.
LARGE_INPUT_STEPS = EmSteps((2, 3), 4, (2, 7), 3)


def steps_for(letters: int) -> EmSteps:
    return LARGE_INPUT_STEPS if letters > LARGE_INPUT else STEPS


THINNING = 4
SEEDS_PER_FINALIST = 30
# A large input's variations are tried on a sample with so many letters, and either so many sites or such a bound.
SAMPLED_LETTERS = 500_000
SAMPLED_SITES = 150
SAMPLED_BITS = 200
STEPS_AFTER_A_SAMPLE = 3
LETTERS_PER_RARE_SITE = 10_000  # a convincing motif that is rarer needs no second background
EVEN_ERROR_STEPS = 5
REPEAT_STEPS = 12
TRIMMED_STEPS = 4
SIDE_STEPS = 16  # of each side of a gap, alone
LETTERS_FOR_ANR = 250  # in a sequence, from which every seed is tried under ANR too
SAME_MOTIF_BITS = 0.05  # between the bounds of models that have surely converged on one motif
# Another round of variations needs this gain: so many bits, and this fraction of the bound.
WORTHWHILE_BITS = 2
WORTHWHILE_FRACTION = 0.05

# --- Variations of a model

PALINDROME_CENTRES = 2
PARTNER_LETTERS = 5
PARTNER_GAP_RANGES = (3, 16)  # lengths that a partner's gap may spread over
DISTANT_PARTNER_GAP_RANGES = (48, 160)  # and the whole reach, where that is longer
PARTNER_MIN_LOG_ODDS = -3  # of the sites of a seed, beside which partners are sought
MOST_SITES_FOR_PARTNERS = 3_000
CORE_WIDTH = 6
SPACER_COLUMN_BITS = 0.15  # of relative entropy, at most
SHORTEST_SPACER = 3
# By which a spacer's length may vary each way, when it becomes a gap or stops being one.
GAP_PLAY = 2
GAP_OPENING = 12  # lengths past its longest, when `extract` opens a gap's range again
WIDENING = 7  # columns on each side, in which a motif may go on after a spacer

# --- Protein


class ProteinWords(NamedTuple):
    by_class: bool  # of `parameters.ALIKE_RESIDUES`; or else by residue
    symbols: int
    longest_span: int
    seed_divisor: int  # they get this part of the seeds


PROTEIN_WORDS = (
    ProteinWords(False, 2, 6, 16),
    ProteinWords(False, 3, 9, 4),
    ProteinWords(True, 3, 9, 4),
    ProteinWords(True, 4, 8, 4),
)
SEED_DIVISOR_PER_SPACING = 16
TERMINAL_SEED_WIDTHS = (3, 4, 6)
# Each round's steps of EM, and the factor by which the models are then thinned.
PROTEIN_ROUNDS = ((1, 1), (3, 4), (5, 4), (12, 1))

# --- The joint model

# Beyond both of these, more of a control would add time, and next to no power.
CONTROL_TIMES_INPUT = 8
CONTROL_LETTERS = 100_000
KMER_LENGTHS = (4, 5, 6, 7, 8)
LONG_KMER = 10
LETTERS_FOR_LONG_KMERS = 300_000  # from here on, chance gives every shorter one many times
KMER_DYADS = ((3, range(1, 13)),)  # the letters of each half, and the spacers
LONG_KMER_DYADS = ((4, range(1, 9)),)
PROTEIN_KMERS = ((2, 9), (3, 7))  # symbols, and the longest span
KMERS_CONSIDERED = 400
# A round has at least so many seeds, and more while their k-mers have this log-likelihood ratio.
FEWEST_KMER_SEEDS = 6
MOST_KMER_SEEDS = 20
KMER_SEED_BITS = 12
SEED_SIMILARITY = 0.65  # at most, of two seeds of one round
TRIED_SEED_SIMILARITY = 0.9  # and of a seed and one of an earlier round
MOST_ROUNDS = 8
EXCESS_STEPS = 6  # in a round
MIN_EFFECTIVE_SITES = (1, 4)  # for a motif to go on after the first step, and after a later one
CONVERGED_SIMILARITY = 0.95  # from which two motifs are one at once; less alike ones may yet part
MERGING_STEPS = 3  # in which a motif takes over the sites of its relatives
TUNING_STEPS = 6
TUNED_GUESSES = 3  # of the best motifs that are not significant
PROPOSALS = 3  # of EM without labels: one in each of the first rounds
PROPOSAL_LETTERS = 300_000  # in the sample that it runs on
MOST_SPACINGS = 48  # the likeliest ones of a motif with gaps
