// A motif model, and the sums that the E-step hands to the M-step. gpumotif/compute/mixture/ defines both.
#include "common.cuh"

constexpr int COLUMNS = MAX_WIDTH + 2 * MARGIN;

// The fields of `PackedModels` in their order, but for the offsets' scores, whose number varies.
struct Model {
  i32 boxes, widths[MAX_BOXES], scores[MAX_BOXES][MAX_WIDTH][4];
  i32 gap_ranges[MAX_BOXES][2], gap_scores[MAX_BOXES][GAP_LENGTHS];
  i32 no_site_odds, is_zoops, is_distant, anchor, is_palindrome;
  f64 probabilities[MAX_BOXES][MAX_WIDTH][4], sites, log_bayes_factor, position_bits;
};
static_assert(sizeof(Model) == MODEL_BYTES, "the launcher's record");

// In a model's row of sums, these are followed by the starts of its sites: [strand, offset].
struct Sums {
  u64 letters[MAX_BOXES][COLUMNS][4], gaps[MAX_BOXES][GAP_LENGTHS], totals[3];
};
constexpr int SUM_WORDS = sizeof(Sums) / 8;
