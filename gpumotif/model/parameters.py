"""Every constant of the model that `find` and `extract` fit. Equations are those of docs/model.md.

Each section says where its values came from. "Chosen by hand" means that no script fits them; most
were tried on the sets of `python -m bench.real`. What only decides how hard the search looks is in
`discovery/effort.py`.
"""

from typing import NamedTuple

from gpumotif.model.limits import MAX_GAP

# --- Preprocessing (section 1). Chosen by hand, unless a paper is named.

PRIMER_AGREEMENT = 0.85  # the fraction of reads that have a primer's letter
SHARED_PRIMER_AGREEMENT = 0.6  # and that of the other set, for the primer to be its too
PRIMER_MIN_BITS = 30  # of evidence for the whole primer
PRIMER_MAX_LENGTH = 100
# Ungapped alignment of DNA copies, in quarters of a bit: the log-odds at 85% identity.
COPY_MATCH = 7
COPY_MISMATCH = -9
COPY_MIN_SCORE = 68 * 4  # 39 identical letters, which is more than the sites of any motif share
COPY_X_DROP = 12 * 4
COPY_MIN_WORD = 11  # identical letters that start an alignment; more in a large input
# A stretch of protein has low complexity below this entropy, as in SEG (Wootton and Federhen 1993).
LOW_COMPLEXITY_WINDOW = 12
LOW_COMPLEXITY_BITS = 1.9
# Local alignment of proteins by BLOSUM62. These four are BLAST's (Altschul and Gish 1996).
HOMOLOGY_GAP_OPEN = 12
HOMOLOGY_GAP_EXTEND = 1
HOMOLOGY_LAMBDA = 0.267
HOMOLOGY_K = 0.041
HOMOLOGY_X_DROP = 16
HOMOLOGY_MIN_UNGAPPED = 46  # the score that makes a pair worth a gapped alignment
HOMOLOGY_MIN_LENGTH = 30  # residues; a shorter stretch may be a motif
HOMOLOGY_CLOSE_SCORE = 2.9  # for each residue, at about 60% identity

# --- The background of nucleotides (equations 1 and 2). Chosen by hand.

MAX_INPUT_ORDER = 2  # a higher order would learn short motifs as words
MAX_CONTROL_ORDER = 4
COMPOSITION_WEIGHTS = (0.0, 1 / 400, 1 / 130, 1 / 45, 1 / 15)  # the choices of kappa
COMPOSITION_DECAY = 1 - 1 / 96  # lambda
# The choices of the chance that a simple repeat begins. The highest suits a genome that is rich in
# repeats; any more of them are left to be found as motifs.
REPEAT_ENTRY_CHANCES = (0.0, 0.0003, 0.001, 0.003)
REPEAT_EXIT_CHANCE = 0.08
TRACT_FIDELITY = 0.82  # the chance of its own letter in a tract
TANDEM_FIDELITY = 0.88  # the chance of the letter one period back
SETTING_PENALTY_BITS = 3  # for each of those choices that is not 0
REPEAT_MIN_ODDS = 500  # against no repeat, for letters to count as a simple repeat
REPEAT_LOOKBACK = 12  # letters that it takes to reach those odds, and that then count too
SETTINGS_SAMPLE = 40_000  # letters, on which those choices are made
PIECE_LENGTH = 1_000  # a sequence of over three times this is modelled in pieces

# --- The background of protein (equation 3). Chosen by hand.

PROTEIN_PSEUDOCOUNT = 5.0
PROTEIN_COMPOSITION_WEIGHTS = (0.0, 1 / 400, 1 / 200, 1 / 100, 1 / 50)
PROTEIN_COMPOSITION_DECAY = 1 - 1 / 24
PROTEIN_COMPOSITION_SKIP = 3  # nearer residues are likely to be a site's own
PROTEIN_COMPOSITION_PENALTY_NATS = 2

# --- The shape of a motif (section 3). Chosen by hand; the kernels' arrays are sized by these.

MAX_BOXES = 4
MIN_WIDTH = 4
MAX_WIDTH = 30
GAPS = 48  # a gap is shorter than this
DISTANT_GAPS = MAX_GAP + 1  # or than this, in the distant motifs that `extract` may fit
BLOCK = 32  # the starts in one group, under ANR
MARGIN = 4  # the columns by which a box can grow on each side in one step
POSTERIOR_CUT_BITS = 6  # the E-step drops a start that is this far behind the best of its group

# --- The prior on occupancy (equation 6). Chosen by hand.
# Sequences are put together because most should have a site, but in a large set few may.
#   ZOOPS: 0.8 Beta(8, 1) + 0.2 Beta(2, 1)        ANR: Beta(1, 1)

DENSE_ALPHA = 8.0
DENSE_WEIGHT = 0.8
SPARSE_ALPHA_ZOOPS = 2.0
SPARSE_ALPHA_ANR = 1.0

# --- The prior on a box's columns (equations 7 and 8).


class ColumnHmm(NamedTuple):
    """Five components: three that favour one letter, a weak one, and the background."""

    favouring: tuple[tuple[float, float], ...]  # Dirichlet weights of that letter and of each other
    weights: tuple[float, ...]  # of the components, for a column on its own
    transitions: tuple[tuple[float, ...], ...]  # from each and the start, to each and the end


# Fitted to JASPAR's 2,346 matrices by `python -m bench.column_prior`. JASPAR trims its flanks and cannot
# tell a background column from a weak one, so the figures of those two were then adjusted by hand.
JASPAR_COLUMNS = ColumnHmm(
    favouring=((80, 0.15), (30, 1.0), (4.8, 0.77)),  # invariant, strong and degenerate
    weights=(0.28, 0.24, 0.36, 0.06, 0.06),
    transitions=(
        (0.58, 0.10, 0.24, 0.03, 0.01, 0.04),
        (0.12, 0.56, 0.20, 0.05, 0.01, 0.06),
        (0.19, 0.13, 0.41, 0.13, 0.01, 0.13),
        (0.03, 0.05, 0.22, 0.45, 0.04, 0.21),
        (0.08, 0.08, 0.12, 0.12, 0.60, 0.00),
        (0.11, 0.14, 0.45, 0.30, 0.00, 0.00),
    ),
)
# The rest of this section was chosen by hand. An (l, d) motif has one error rate in all its columns.
EVEN_ERROR_COLUMNS = ColumnHmm(
    favouring=((172, 9.3), (160, 13.3), (146, 18.0)),  # 14%, 20% and 27% of errors
    weights=(1 / 3, 1 / 3, 1 / 3, 0.0, 0.0),
    transitions=(
        (0.9, 0.0, 0.0, 0.0, 0.0, 0.1),
        (0.0, 0.9, 0.0, 0.0, 0.0, 0.1),
        (0.0, 0.0, 0.9, 0.0, 0.0, 0.1),
        (0.0,) * 6,
        (0.0,) * 6,
        (0.02, 0.02, 0.02, 0.0, 0.0, 0.0),  # they add up to 0.06, since few motifs are like this
    ),
)
WEAK_CONCENTRATION = 12  # of the weak component's Dirichlet, around the background
# How much commoner each width is, from 1 on, than the HMM alone would make it.
WIDTH_FACTORS = (1, 1, 1, 0.02, 0.15, 0.8, *[2.0] * (MAX_WIDTH - 6))
# For each site in a column. No background is exact, and with enough sites its flaws would justify any column.
MISFIT_BITS = 0.02
PALINDROME_PENALTY_BITS = 6.0
WIDTH_BONUS_NATS = 0.4  # for each column when a width is chosen, since one left out draws no sites
MIN_LOG_ODDS_BITS = -12  # of a letter in a column

# --- The prior on a gap (equation 9). Chosen by hand.

GAP_PENALTY_BITS = 8.0  # for another box and its range of lengths
MIN_PARTNER_FRACTION = 0.6  # of a motif's sites, that each side of a gap must have by itself
CLEAR_PARTNER_BITS = 2.0  # of B for each site, from which a side is held to that
GAP_ALPHA = 1.0
GAP_EDGE_ALPHA = 0.3  # of one more length on each side, so that the range can grow
# A length is in the range if it has this many sites, and one more for every so many of the motif's.
GAP_MIN_SITES = 0.4
GAP_SITES_PER_STRAY = 400

# --- The prior on position (equation 10). Chosen by hand.

UNIFORM_POSITION_WEIGHT = 0.5
WINDOW_KIND_WEIGHT = 0.25  # of the central windows, and again of the sliding ones
CENTRED_WINDOW_GROWTH = 1.4  # from one width to the next; the sliding ones double
WINDOW_MIN_EXCESS = 1.5  # sites, beyond chance, for a window to be counted
MIN_POSITION_ODDS = 2.0**-10  # a floor on rho, which keeps its logarithm in range
# Sites divide evenly between the strands; or, with this weight, by a Beta(alpha, alpha) that favours one.
UNEVEN_STRANDS_WEIGHT = 0.25
UNEVEN_STRANDS_ALPHA = 0.25
SURE_POSITION_BITS = 5.0  # from which a preference is reported
DEFINING_POSITION_BITS = 1  # for each site, from which a match elsewhere is not taken for one

# --- The prior on a protein motif (section 10). Chosen by hand, with ELM's sets in view.


class ProteinShape(NamedTuple):
    narrowest: int
    widest: int
    conserved: float  # the chance that an inner column is not background
    weight: float


PROTEIN_SHAPES = (ProteinShape(3, 12, 0.5, 0.8), ProteinShape(8, 50, 0.8, 0.2))  # linear; a block
PROTEIN_MIN_WIDTH = min(shape.narrowest for shape in PROTEIN_SHAPES)
PROTEIN_MAX_WIDTH = max(shape.widest for shape in PROTEIN_SHAPES)
PROTEIN_MARGIN = 6
PROTEIN_MIN_POSTERIOR = 0.004  # relative to the best of its sequence, for a site to be counted
PROTEIN_MIN_COVERAGE = 0.8  # the fraction of the sites that must have a residue in a column
# The classes that short linear motifs are written with.
RESIDUE_CLASSES = (
    "ST", "DE", "KR", "FY", "FWY", "ILV", "ILM", "ILMV", "FILMV", "AGS", "DEST", "ACFILMVWY"
)  # fmt: skip


class DirichletGroup(NamedTuple):
    """One component for each residue, or for each class; or one around the background."""

    around: str
    concentration: float
    own: float  # the part of its mean that is that residue or class
    substituted: float  # and the part that is their substitutions by BLOSUM62
    weights: tuple[float, float]  # of the whole group, in a linear motif and in a block


PROTEIN_COMPONENTS = (
    DirichletGroup("residue", 20, 0.96, 0.04, (0.50, 0.15)),
    DirichletGroup("residue", 8, 0.45, 0.55, (0.12, 0.25)),
    DirichletGroup("class", 8, 0.96, 0.04, (0.25, 0.10)),
    DirichletGroup("class", 10, 0.5, 0.5, (0.08, 0.20)),
    DirichletGroup("residue", 10, 0.0, 1.0, (0.03, 0.20)),
    DirichletGroup("background", 8, 1.0, 0.0, (0.02, 0.10)),
)

# --- Seeds (section 6). Chosen by hand.

SEED_PROBABILITY = 0.85  # of the seed word's own letter
SEED_OCCUPANCY = 0.5  # of a seed that does not know its number of sites
SEED_MAX_OCCUPANCY = 0.9
SEED_MIN_SITES = 2
PROTEIN_SEED_NO_SITE_BITS = -1.0
# log2 rho of a seed for the C terminus: there, and elsewhere.
TERMINAL_SEED_BITS = 16
TERMINAL_SEED_ELSEWHERE_BITS = -10

# --- What counts as a motif (section 7). Chosen by hand.

MIN_SITES = 1.8
PROTEIN_MIN_SITES = 1.5
MIN_TOP_PROBABILITY = 0.45  # that some letter of every box must exceed
PROTEIN_INFORMATION_SLACK_BITS = 2.0  # by which a motif may say less than where its site is

# --- Flanks (section 7). Chosen by hand, unless said otherwise.

FLANK_CONCENTRATION = 20  # of a flank's Dirichlet, around the background
FLANK_PRIOR_ODDS = 2.0  # in JASPAR_COLUMNS, weak follows weak twice as often as the end does
FLANK_PSEUDOCOUNT = 6
MARGIN_PSEUDOCOUNT = 200  # letters of background, in the composition of a motif's margins
CORE_MIN_BITS = 0.15  # of relative entropy, in a column that matters in size
MAX_WEAK_FLANK = 2  # columns on each side of those
SITES_TO_JUDGE_SIZE = 50  # from here on, chance gives a column under a third of CORE_MIN_BITS
FLANK_MIN_COVERAGE = 0.95  # the fraction of the sites that must have a letter there
GRADED_OVERDISPERSION = 2.0  # the variance of the columns' error rates, over the binomial one
COLUMN_MIN_BITS = 0.03  # of relative entropy
COLUMN_MIN_NATS = 7.0  # in all its sites together: a p-value of about 0.003
COLUMN_SURE_NATS = 0.5  # of relative entropy, which is enough however few the sites are
MIN_TRIMMED_WIDTH = 2  # of one of several boxes

# --- Sites (equation 16). Chosen by hand.

CALL_POSTERIOR = 0.5
CALL_LOG_ODDS = 0
# Weaker sites are erased too, or they would come back as a second motif.
ERASE_POSTERIOR = 0.25
ERASE_LOG_ODDS = -2
RARE_GAP_FRACTION = 0.02  # of the sites at each end, whose gap lengths the pattern leaves out

# --- Redundant motifs, and those that are parts of repeats (section 8). Chosen by hand.

REDUNDANT_CORRELATION = 0.75  # of two PWMs, at their best offset
SIMPLE_REPEAT_FRACTION = 0.35  # of the sites' letters
PERIODS = (1, 2, 3)
PERIODIC_MIN_WIDTH = 12
# A periodic motif's columns differ from its unit's by at most so many bits, and this part of what they do from f.
PERIODIC_MAX_BITS = 0.25
PERIODIC_MAX_FRACTION = 1 / 3
MAX_MOTIF_LETTERS = 60  # a motif with more is part of a long repeat
# So is one whose sites share this many letters, of which so many lie beyond the motif.
LONG_REPEAT_MIN_LETTERS = 40
LONG_REPEAT_MIN_FLANK = 8
LONG_REPEAT_COLUMN_BITS = 0.3  # for each site, in a column that they share: about 55% identity
LONG_REPEAT_PSEUDOCOUNT = 2
MOST_SITES_FOR_FLANKS = 1_000  # in a sample that shows which columns are alike
MOST_BOUND_LETTERS = 25  # nearly all of JASPAR's matrices are narrower
OLD_REPEAT_COLUMN_BITS = 0.02  # beside a rare motif that is wider than that
COLUMN_NOISE_BITS = 2  # over the number of sites: about 3 / (2 ln 2), a column's bits by chance
# Or, in a sample of its sites, this fraction have a homologue among the others.
FEWEST_SITES_IN_PAIRS = 2
MOST_SITES_IN_PAIRS = 100
HOMOLOGOUS_SITES_FRACTION = 0.45
# Matches less mismatches in two sites' flanks, beyond the log2 of the number of sites. Chance gives one site in
# twenty such a partner.
HOMOLOGOUS_FLANKS_MIN_SCORE = 7
# Matches less mismatches within two sites count too, beyond this: 20 bound letters that are 90% alike.
MOST_SCORE_OF_BOUND_SITES = 16
HOMOLOGOUS_FLANKS_MOST_SHIFT = 3  # letters of an indel beside the motif
HOMOLOGOUS_FLANKS_INDEL_SCORE = -2
LONG_REPEAT_REACH = 300  # letters that are erased on each side: enough for an Alu element
# Another member of the family has so many letters in its words, within a window of twice as many.
FAMILY_MIN_LETTERS = 25
FAMILY_WORD_EXCESS = 5  # letters beyond the length at which chance gives every word once
# A protein motif is part of a domain if so many sites are alike over so many residues.
DOMAIN_MIN_SITES = 3
DOMAIN_MIN_WIDTH = 20
# In BLOSUM62's half bits, for a pair of sites: what a column must score above chance, which is about
# half of what it does at 30% identity; and what a whole flank must score beyond that.
DOMAIN_COLUMN_SCORE = 0.8
DOMAIN_MIN_SCORE = 5
DOMAIN_LONGEST_FLANK = 150
DOMAIN_REACH = (
    30  # residues more that are erased on each side, since an insertion ends the likeness
)

# --- The E-value (equation 17). Adjusted by hand until about 5% of the motif-free sets of
# `python -m bench.calibration` gave E < 0.05; no script fits them.

SIGNIFICANT = 0.05
# By so much, a genome may have a short word more often than the background says.
FAVOURED_WORD_FOLD = 1.3
CHANCE_BITS_PER_DOUBLED_COUNT = 2.0
CHANCE_BITS_PER_DOUBLED_LENGTH = 1.4


class ChanceLevel(NamedTuple):
    bits: float
    small_set_bits: float  # over the number of sequences: of a handful, chance can give each a site


NUCLEOTIDE_CHANCE = ChanceLevel(4.0, 10.0)
PROTEIN_CHANCE = ChanceLevel(-8.0, 90.0)

# --- Subgroups (equation 28). Chosen by hand.

SUBGROUP_PSEUDOCOUNT = 0.25
# The log2 Bayes factor that a split needs: so much in all, and so much more for each site.
SUBGROUP_MIN_BITS = 10
SUBGROUP_BITS_PER_SITE = 0.15
SUBGROUP_MIN_FRACTION = 0.1  # of the sites, in the smaller part

# --- The joint model: labels and the null (equations 19 and 21). Chosen by hand.

NOTABLE_GC_DIFFERENCE = 0.05
# The rank whose label is a half: this, or the root of N if that is more, but at most N.
LABEL_HALFWAY_RANK = 500
HIGH_LABEL = 0.25  # from which a scored sequence counts towards a motif's share
VARIANT_BLOCK_BITS = 32  # of the letters that two variants must share exactly: 16 of DNA
VARIANT_MIN_IDENTITY = 0.6
COMPOSITION_PRECISION = 0.25  # of the prior on each term's coefficient, times the number of terms
PAIR_MIN_Z = 5.0  # for a pair of letters to enter the null

# --- The joint model: the fit (equations 20, 22 and 23). Chosen by hand, while looking at half of
# each prediction suite (docs/performance.md).

AFFINITY_CEILING_NATS = 4.0  # h
ALIKE_RESIDUES = ("ILMV", "FY", "ST", "DE", "KR", "A", "C", "G", "H", "N", "P", "Q", "W")
KMER_SHARPNESS = 0.8  # the part of a seed's column that is its own symbol
EXPLAINED_LOG_ODDS = -2  # in bits, from which a site is masked when the next seeds are sought
SURE_SITE_LOG_ODDS = 1  # and from which it is no part of the composition
EXCESS_MISFIT_BITS = 0.04  # for each site, that a column must have; see MISFIT_BITS
EXCESS_WIDTH_BONUS_BITS = 1.0  # see WIDTH_BONUS_NATS
SITES_TO_REFIT_A_PROPOSAL = 100  # effective ones
MIN_BEST_WORD_BITS = 6
EXCESS_MIN_COVERAGE = 0.7  # the fraction of the sites that must have a letter in a column
TUNING_BLUR = 0.04  # the part of a column that is background, at the centre of the prior
AFFINITY_PRECISION = 2.0  # of the prior on a motif's coefficient
# Standard deviations of the normal priors.
SHIFT_SPREADS = (0.3, 0.5)  # of ln theta, in a background column and in a conserved one
PROTEIN_SHIFT_SPREADS = (0.4, 0.6)
RATE_SHIFT_SPREAD = 0.7  # of ln lambda
RESIDUE_CORRELATION = 0.7  # the part of the variance of ln theta which like residues share
MIN_DISPERSION = 0.1
TUNED_FLANK_MIN_BITS = 0.05  # of relative entropy, in an end column

# --- The joint model: E-values and pruning (equations 24 to 26). Chosen by hand; DESCRIBING_SITES
# while looking at sets with no real difference, on other seeds than those of docs/performance.md.

DESCRIBING_SITES = 5  # a matrix is paid for to the precision that so many sites would give it
PROPOSAL_BITS = 3  # for the choice among the few motifs that EM proposes
KMER_MIN_BITS = 0.2  # that a column's symbol must carry, to be part of a k-mer that a PWM spells
SAME_MOTIF_SIMILARITY = 0.8
RELATED_SIMILARITY = 0.5  # from which one tuned matrix is tried in the place of two
# With scores, the part of its evidence that a variant must keep beside its leader. It raises MIN_OWN_FRACTION too.
AFFINITY_MISFIT = 0.2
CORE_MIN_GAIN = 1.5  # the factor by which a motif's core must have more evidence, to replace it
MIN_OWN_FRACTION = 0.3
INFORMATION_SLACK_BITS = 3.0  # by which a motif may say less than where its site is
