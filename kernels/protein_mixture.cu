// The E-step for protein motifs. gpumotif/compute/protein_mixture/ defines the data, and its cpu.py is the twin.
#include "real.cuh"

constexpr int MAX_WIDTH = COLUMNS - 2 * MARGIN;
constexpr int KEPT_SCORES = 512;  // by a warp. Those of a longer protein are worked out anew in each pass.
constexpr int NO_ROOM = -2147483647 - 1;

// The likelihood of a score that is so far behind the top.
HELPER i64 term_of(i64 lead) { return real::rounded(real::exp(f64(-lead) / NAT) * TOP_TERM); }

HELPER void add(u64* sum, i64 value) { atomicAdd(sum, u64(value)); }

// A model has `blocks_per_model` blocks, whose warps take its sequences in turn. A lane takes a start,
// and then a column of each site that is counted.
KERNEL weigh_proteins(const u8* codes, const u8* clear, const i32* log_background, const i64* starts,
                      const f64* weights, i32 first_sequence, i32 sequence_stop,
                      const i32* widths, const i32* scores,
                      const i32* is_conserved, const i32* no_site_odds, const i16* offset_scores, i32 widest,
                      i32 offsets, i32 blocks_per_model, u64* counts, u64* summed_background,
                      u64* start_counts, u64* log_likelihoods) {
  __shared__ i32 logs[MAX_WIDTH * LETTERS], kept[WARPS][KEPT_SCORES];
  const i64 model = blockIdx.x / blocks_per_model;
  const int width = widths[model];
  for (int cell = threadIdx.x; cell < width * LETTERS; cell += THREADS) logs[cell] = scores[model * widest * LETTERS + cell];
  __syncthreads();

  const int first = blockIdx.x % blocks_per_model * WARPS + warp_in_block();
  for (int sequence = first_sequence + first; sequence < sequence_stop; sequence += blocks_per_model * WARPS) {
    const i64 start = starts[sequence], end = starts[sequence + 1] - 1;
    const int last = end - start - width;
    const auto score_anew = [&](int at) {
      if (clear[start + at] < width) return NO_ROOM;
      int score = offset_scores[model * offsets + last - at] * OFFSET_UNIT;
      for (int column = 0; column < width; ++column)
        if (is_conserved[model * widest + column])
          score += logs[column * LETTERS + __ldg(codes + start + at + column)] - __ldg(log_background + start + at + column);
      return score;
    };

    int places = 0, highest = NO_ROOM;
    for (int at = lane(); at <= last; at += 32) {
      const int score = score_anew(at);
      if (at < KEPT_SCORES) kept[warp_in_block()][at] = score;
      places += score != NO_ROOM;
      highest = max(highest, score);
    }
    places = warp_sum(places);
    if (places == 0) continue;
    const i64 empty = no_site_odds[model] + real::rounded(real::log(places) * NAT);
    const i64 top = max(-warp_min(-i64(highest)), empty);
    const auto term_at = [&](int at) {
      const int score = at < KEPT_SCORES ? kept[warp_in_block()][at] : score_anew(at);
      return score > top - NEGLIGIBLE ? term_of(top - score) : 0;
    };

    i64 whole = lane() == 0 ? term_of(top - empty) : 0, counted = whole;
    for (int at = lane(); at <= last; at += 32) {
      const i64 term = term_at(at);
      whole += term;
      counted += term > LEAST_COUNTED_TERM ? term : 0;
    }
    whole = warp_sum(whole), counted = warp_sum(counted);
    const f64 weight = weights[sequence] * ONE, log_ratio = real::log(f64(whole) / TOP_TERM) + f64(top - empty) / NAT;
    if (lane() == 0) add(log_likelihoods + model, real::rounded(weight * log_ratio));

    for (int base = 0; base <= last; base += 32) {
      const int at = base + lane();
      const i64 term = at <= last ? term_at(at) : 0;
      const i64 my_posterior = term > LEAST_COUNTED_TERM ? real::rounded(weight * term / counted) : 0;
      if (my_posterior) add(start_counts + model * offsets + last - at, my_posterior);
      for (u32 owners = ballot(my_posterior); owners; owners &= owners - 1) {
        const i64 posterior = from_lane(my_posterior, lowest_bit(owners)), left = start + base + lowest_bit(owners) - MARGIN;
        for (int column = lane(); column < width + 2 * MARGIN; column += 32) {
          const i64 place = left + column, cell = model * COLUMNS + column;
          if (place < start || place >= end || codes[place] >= LETTERS) continue;
          add(counts + cell * LETTERS + codes[place], posterior);
          add(summed_background + cell, posterior * log_background[place] >> NAT_SHIFT);
        }
      }
    }
  }
}
