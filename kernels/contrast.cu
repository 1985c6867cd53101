// The discriminative objective and its gradient; gpumotif/compute/contrast/ defines the data.
// A warp takes one sequence at a time, and a lane one start.
#include "real.cuh"

struct Pwm {
  const i32* scores;  // [column, letter], in shared memory
  int width, letters;
};

struct Text {
  const u8* codes;
  int length, strands;
};

struct Occupancy {
  f64 log_mean;
  int top;    // the best score of a start
  i64 total;  // of the starts' likelihoods
};

HELPER Pwm load_pwm(const i32* scores, int width, int letters, i32* shared) {
  for (int cell = threadIdx.x; cell < width * letters; cell += THREADS) shared[cell] = scores[cell];
  __syncthreads();
  return {shared, width, letters};
}

HELPER Text text_of(const u8* codes, const i64* starts, i64 sequence, int strands) {
  return {codes + starts[sequence], int(starts[sequence + 1] - starts[sequence] - 1), strands};
}

// The cell of the PWM that scores a start's letter in the `column`-th place from the left.
HELPER int cell_at(const Pwm& pwm, const Text& text, int start, int strand, int column) {
  const int unknown = pwm.letters - 1;
  const int at = start - pwm.width / 2 + column;
  const int letter = at >= 0 && at < text.length ? __ldg(text.codes + at) : unknown;
  if (strand == 0) return column * pwm.letters + letter;
  return (pwm.width - 1 - column) * pwm.letters + (letter == unknown ? unknown : 3 - letter);
}

HELPER int score_at(const Pwm& pwm, const Text& text, int start, int strand) {
  int score = 0;
  for (int column = 0; column < pwm.width; ++column)
    score += pwm.scores[cell_at(pwm, text, start, strand, column)];
  return score;
}

HELPER i64 likelihood(int behind, const i64* powers) {
  return __ldg(powers + (behind & (UNITS - 1))) >> (behind >> UNIT_SHIFT);
}

// Scores are computed again in each pass, so that a sequence of any length needs no memory.
HELPER Occupancy occupancy_of(const Pwm& pwm, const Text& text, const i64* powers) {
  int top = -(1 << 30);
  for (int strand = 0; strand < text.strands; ++strand)
    for (int start = lane(); start < text.length; start += 32)
      top = max(top, score_at(pwm, text, start, strand));
  top = -warp_min(-top);
  i64 total = 0;
  for (int strand = 0; strand < text.strands; ++strand)
    for (int start = lane(); start < text.length; start += 32) {
      const int behind = top - score_at(pwm, text, start, strand);
      if (behind < SUM_CUT) total += likelihood(behind, powers);
    }
  total = warp_sum(total);
  const f64 mean = f64(total) / f64(text.length * text.strands);
  return {real::log(mean) + (f64(top) / UNITS - TOP_SHIFT) * LOG_OF_TWO, top, total};
}

// ln(1 + e^x), and its derivative.
struct Softplus {
  f64 value, slope;
};

HELPER Softplus softplus(f64 x) {
  const f64 small = real::exp(x > 0 ? -x : x);
  return {(x > 0 ? x : 0.0) + real::log(1 + small), (x > 0 ? 1.0 : small) / (1 + small)};
}

HELPER i64 whole(f64 value) { return real::rounded(value * (1 << SUM_SHIFT)); }

KERNEL log_occupancies(const u8* codes, const i64* starts, i64 sequences, i32 strands, const i32* scores,
                       i32 width, i32 letters, const i64* powers, f64* occupancies) {
  __shared__ i32 shared_scores[MOST_COLUMNS * MOST_LETTERS];
  const Pwm pwm = load_pwm(scores, width, letters, shared_scores);
  for (i64 sequence = warp_in_grid(); sequence < sequences; sequence += i64(gridDim.x) * WARPS) {
    const f64 log_mean = occupancy_of(pwm, text_of(codes, starts, sequence, strands), powers).log_mean;
    if (lane() == 0) occupancies[sequence] = log_mean;
  }
}

// `sums` has the totals and then the derivatives by the scores, as two's complement.
KERNEL contrast_gradient(const u8* codes, const i64* starts, i64 sequences, i32 strands, const i32* scores,
                         i32 width, i32 letters, const i64* powers, const f64* labels,
                         const f64* null_logits, f64 intercept, f64 null_weight, f64 input_odds,
                         f64 control_odds, u64* sums) {
  __shared__ i32 shared_scores[MOST_COLUMNS * MOST_LETTERS];
  __shared__ u64 block_sums[TOTALS + MOST_COLUMNS * MOST_LETTERS];
  const int sum_count = TOTALS + width * letters;
  for (int at = threadIdx.x; at < sum_count; at += THREADS) block_sums[at] = 0;
  const Pwm pwm = load_pwm(scores, width, letters, shared_scores);
  const auto add = [&](int at, i64 value) { atomicAdd(block_sums + at, u64(value)); };

  for (i64 sequence = warp_in_grid(); sequence < sequences; sequence += i64(gridDim.x) * WARPS) {
    const Text text = text_of(codes, starts, sequence, strands);
    const Occupancy occupancy = occupancy_of(pwm, text, powers);
    const f64 label = labels[sequence];
    const f64 null_logit = null_logits[sequence];
    const Softplus as_input = softplus(occupancy.log_mean + input_odds);
    const Softplus as_control = softplus(occupancy.log_mean + control_odds);
    const f64 logit = intercept + null_weight * null_logit + as_input.value - as_control.value;
    const Softplus normaliser = softplus(logit);
    const f64 residual = label - normaliser.slope;
    if (lane() == 0) {
      add(LOG_LIKELIHOOD, whole(label * logit - normaliser.value));
      add(BY_INTERCEPT, whole(residual));
      add(BY_NULL_WEIGHT, whole(residual * null_logit));
      add(BY_INPUT_ODDS, whole(residual * as_input.slope));
      add(BY_CONTROL_ODDS, -whole(residual * as_control.slope));
    }

    // The derivative by the log occupancy, which the starts share in proportion to their likelihoods.
    const f64 by_occupancy = residual * (as_input.slope - as_control.slope);
    const i64 scale = whole(by_occupancy * (f64(1 << TOP_SHIFT) / f64(occupancy.total)));
    for (int strand = 0; strand < strands; ++strand)
      for (int start = lane(); start < text.length; start += 32) {
        const int behind = occupancy.top - score_at(pwm, text, start, strand);
        if (behind >= GRADIENT_CUT) continue;
        const i64 part = scale * likelihood(behind, powers) >> TOP_SHIFT;
        for (int column = 0; column < width; ++column)
          add(TOTALS + cell_at(pwm, text, start, strand, column), part);
      }
  }

  __syncthreads();
  for (int at = threadIdx.x; at < sum_count; at += THREADS)
    if (block_sums[at]) atomicAdd(sums + at, block_sums[at]);
}
