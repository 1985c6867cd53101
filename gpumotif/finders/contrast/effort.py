"""How hard the contrast is searched. These decide what is tried; all were chosen by hand."""

# Beyond both of these, more of a control would add time, and next to no power.
CONTROL_TIMES_INPUT = 8
CONTROL_LETTERS = 100_000
FITTED_LETTERS = 400_000  # a PWM is fitted to a sample of this size, and tested on all
COUNTED_LETTERS = 8_000_000  # words are counted in this many, so that a rare motif's stand out
READS_FOR_A_MEDIAN = 5_000

WORDS_CONSIDERED = 100
WORD_SEEDS = 6  # the best of those that are unlike one another
# Each round's evaluations of the objective, and the number of fits that then go on.
ROUNDS = ((6, 3), (12, 1))
FINAL_EVALUATIONS = 25
WIDENINGS = 3  # at most, of the best fit
FOLD_EVALUATIONS = 10
