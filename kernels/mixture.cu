// The E-step (docs/model.md, equations 4, 11 and 12), in integers. gpumotif/compute/mixture/ defines the
// data, and its chains.py, cpu.py and listing.py are the twin, step for step.
#include "models.cuh"

// On the reverse strand, the leftmost box is the motif's last.
HELPER int box_at(const Model& model, int place, int strand) { return strand ? model.boxes - 1 - place : place; }

HELPER int top_of(const i32 (&column)[4]) { return max(max(column[0], column[1]), max(column[2], column[3])); }

// The best score of a gap and all that follows it, given the letters that are clear after a box.
HELPER int best_gap(const Model& model, int gap, const i16* following, int clear_after, int& chosen) {
  int best = 2 * IMPOSSIBLE;
  const int longest = min(model.gap_ranges[gap][1], clear_after - 1);
  for (int length = model.gap_ranges[gap][0]; length <= longest; ++length) {
    const int rest = following[length] + model.gap_scores[gap][length];
    if (rest > best) best = rest, chosen = length;
  }
  return best;
}

// Scores the box at one `place` from the left, and adds the chain to its right, which an earlier
// launch scored. `chains` is [model, strand, place, position]; a block takes a tile of one row of it.
KERNEL score_chains(const u8* pairs, const u8* clear, const i16* context, i64 positions, i32 strands,
                    const u64* models, const i32* is_settled, i32 place, i32 places, i16* chains) {
  __shared__ u8 table[MAX_WIDTH / 2][16];
  const i64 tiles = (positions + TILE - 1) / TILE, first = blockIdx.x % tiles * TILE;
  const int row = blockIdx.x / tiles, strand = row % strands;
  const Model& model = reinterpret_cast<const Model*>(models)[row / strands];
  if (place >= model.boxes || is_settled[row / strands]) return;
  const int box = box_at(model, place, strand), width = model.widths[box];

  const auto penalty_of = [&](int column, int letter) {
    if (column == width) return 0;
    const auto& scores = model.scores[box][strand ? width - 1 - column : column];
    return top_of(scores) - scores[letter ^ 3 * strand];
  };
  for (int cell = threadIdx.x; cell < (width + 1) / 2 * 16; cell += THREADS) {
    const int pair = cell / 16, bases = cell % 16;
    table[pair][bases] = min(penalty_of(2 * pair, bases >> 2) + penalty_of(2 * pair + 1, bases & 3), 255);
  }
  __syncthreads();

  for (i64 at = first + threadIdx.x; at < first + TILE && at < positions; at += THREADS) {
    i16* out = chains + (i64(row) * places + place) * positions + at;
    int score = IMPOSSIBLE;
    if (clear[at] >= width) {
      int penalty = 0;
      for (int pair = 0; 2 * pair < width; ++pair) penalty += table[pair][__ldg(pairs + at + 2 * pair)];
      score = i16(context[at + width] - context[at]) - min(penalty, 255) * (UNITS / MATRIX_UNITS);
      if (place + 1 < model.boxes) {
        int length;
        const int rest = best_gap(model, box - strand, out + positions + width, clear[at] - width, length);
        score = rest > IMPOSSIBLE ? max(score + rest, IMPOSSIBLE) : IMPOSSIBLE;
      }
    }
    *out = score;
  }
}

// In units of 2**-16.
HELPER i64 log2_of(i64 value, const i32* logs) {
  const int whole = 63 - __clzll(value);
  return (i64(whole) << 16) + __ldg(logs + (value << 12 >> whole & 4095));
}

// The best score of the model's matrices, which chains leave out. All lanes call it together.
HELPER int best_score(const Model& model) {
  int best = 0;
  for (int box = 0; box < model.boxes; ++box)
    if (lane() < model.widths[box]) best += top_of(model.scores[box][lane()]);
  return warp_sum(best) * (UNITS / MATRIX_UNITS);
}

// A warp's view of one group of one model.
struct Group {
  const Model& model;
  const u8* clear;
  const i16* chains;  // [strand, place, position]
  const i16* offset_scores;  // [strand, offset]
  i64 positions;
  int strands, places, offsets;
  i64 start = 0, stop = 0;
  i64 origin = 0;  // the position of offset 0

  __device__ const i16* chains_of(int strand) const { return chains + i64(strand) * places * positions; }
  __device__ i64 cell(int strand, i64 at) const { return i64(strand) * offsets + at - origin; }
  __device__ bool fits(int strand, i64 at) const { return at < stop && chains_of(strand)[at] > IMPOSSIBLE; }
  __device__ int score(int strand, i64 at) const {
    if (!fits(strand, at)) return IMPOSSIBLE;
    return chains_of(strand)[at] + (model.is_zoops ? offset_scores[cell(strand, at)] : 0);
  }

  // How many starts are possible, and the highest score among them.
  __device__ int survey(int& highest) const {
    int possible = 0;
    highest = IMPOSSIBLE;
    for (int strand = 0; strand < strands; ++strand)
      for (i64 at = start + lane(); at < stop; at += 32) {
        possible += fits(strand, at);
        highest = max(highest, score(strand, at));
      }
    highest = -warp_min(-highest);
    return warp_sum(possible);
  }

  // The best length of the gap after the box at `place`, which starts `at`.
  __device__ int gap_after(int strand, int place, i64 at) const {
    const int box = box_at(model, place, strand), width = model.widths[box];
    int length = 0;
    best_gap(model, box - strand, chains_of(strand) + (place + 1) * positions + at + width, clear[at] - width, length);
    return length;
  }

  template <class Visit> __device__ void each_in(i64 first, i64 end, i64 shift, Visit visit) {
    const int step = model.is_zoops ? offsets : BLOCK;
    origin = first - shift;
    for (start = first; start < end; start += step) {
      stop = start + step < end ? start + step : end;
      visit();
    }
  }
};

// The whole warp adds one site, a lane for each column.
HELPER void count_site(Sums& sums, const Group& group, const u8* codes, int strand, i64 at, u64 posterior) {
  for (int place = 0;; ++place) {
    const int box = box_at(group.model, place, strand), width = group.model.widths[box], columns = width + 2 * MARGIN;
    for (int column = lane(); column < columns; column += 32) {
      const int code = codes[at - MARGIN + (strand ? columns - 1 - column : column)];
      if (code < 4) atomicAdd(&sums.letters[box][column][strand ? 3 - code : code], posterior);
    }
    if (place + 1 == group.model.boxes) return;
    const int length = group.gap_after(strand, place, at);
    if (lane() == 0) atomicAdd(&sums.gaps[box - strand][length], posterior);
    at += width + length;
  }
}

// `totals` are this lane's own, to be added up at the end.
HELPER void weigh_group(Sums& sums, i64 (&totals)[3], u64* start_counts, const Group& group, const u8* codes,
                        int odds, i64 weight, const i32* powers, const i32* logs) {
  int highest;
  const int possible = group.survey(highest);
  if (possible == 0) return;
  totals[GROUPS] += lane() == 0 ? weight : 0;
  const i64 choices = log2_of(possible, logs);
  const int empty = odds + int((choices * UNITS + ONE / 2) / ONE);
  const int top = max(highest, empty);
  if (highest <= top - CUT) return;

  const auto likelihood_at = [&](int strand, i64 at) {
    const int score = group.score(strand, at);
    return score > max(top - CUT, IMPOSSIBLE) ? __ldg(powers + top - score) : 0;
  };
  i64 total = 0;
  for (int strand = 0; strand < group.strands; ++strand)
    for (i64 at = group.start + lane(); at < group.stop; at += 32) total += likelihood_at(strand, at);
  const i64 occupied = warp_sum(total);
  total = occupied + (top - empty < CUT ? powers[top - empty] : 0);
  const i64 scale = (weight << 30) / total, rounding = (empty - odds) * (ONE / UNITS) - choices;
  const i64 likelihood = log2_of(total, logs) + (top - empty - 20 * UNITS) * (ONE / UNITS);
  if (lane() == 0) totals[LOG_LIKELIHOOD] += (weight * likelihood >> 16) + (rounding * (occupied * scale >> 30) >> 16);

  for (int strand = 0; strand < group.strands; ++strand)
    for (i64 base = group.start; base < group.stop; base += 32) {
      const u32 my_posterior = likelihood_at(strand, base + lane()) * scale >> 30;
      totals[SITES] += my_posterior;
      if (my_posterior && group.model.is_zoops) atomicAdd(start_counts + group.cell(strand, base + lane()), u64(my_posterior));
      for (u32 owners = ballot(my_posterior); owners; owners &= owners - 1)
        count_site(sums, group, codes, strand, base + lowest_bit(owners), from_lane(my_posterior, lowest_bit(owners)));
    }
}

// A model has `blocks_per_model` blocks, whose warps take its sequences in turn. A block adds up in
// shared memory, and then adds its sums to the model's row of `expected`. The starts of the sites are
// too many for shared memory, and too spread out to contend.
KERNEL weigh_groups(const u8* clear, i64 positions, i32 strands, const i64* starts, const i64* shifts,
                    i32 sequences, i32 offsets, const u64* models, const i16* offset_scores,
                    const i16* chains, i32 places, const i32* logs,
                    const u8* codes, const i32* weights, const i32* powers, const i32* is_settled,
                    i32 blocks_per_model, u64* statistics) {
  __shared__ Sums sums;
  const i64 index = blockIdx.x / blocks_per_model;
  if (is_settled[index]) return;
  u64* words = reinterpret_cast<u64*>(&sums);
  for (int word = threadIdx.x; word < SUM_WORDS; word += THREADS) words[word] = 0;
  __syncthreads();

  const Model& model = reinterpret_cast<const Model*>(models)[index];
  u64* row = statistics + index * (SUM_WORDS + 2 * offsets);
  Group group{model, clear, chains + index * strands * places * positions, offset_scores + index * 2 * offsets,
              positions, strands, places, offsets};
  const int odds = model.no_site_odds - best_score(model), first = blockIdx.x % blocks_per_model * WARPS + warp_in_block();
  i64 totals[3] = {};
  for (i64 sequence = first; sequence < sequences; sequence += blocks_per_model * WARPS)
    group.each_in(starts[sequence], starts[sequence + 1], shifts[i64(model.anchor) * sequences + sequence],
                  [&] { weigh_group(sums, totals, row + SUM_WORDS, group, codes, odds, weights[sequence], powers, logs); });
#pragma unroll
  for (int which = 0; which < 3; ++which) {
    const i64 total = warp_sum(totals[which]);
    if (lane() == 0) atomicAdd(&sums.totals[which], u64(total));
  }
  __syncthreads();
  for (int word = threadIdx.x; word < SUM_WORDS; word += THREADS)
    if (words[word]) atomicAdd(row + word, words[word]);
}

HELPER u64 key_of(const Group& group, int strand, i64 at) {
  u64 key = u64(at) << START_SHIFT | u64(strand) << STRAND_SHIFT | u16(group.score(strand, at));
  for (int place = 0; place + 1 < group.model.boxes; ++place) {
    const int length = group.gap_after(strand, place, at);
    key |= u64(length) << (GAP_SHIFT + GAP_BITS * place);
    at += group.model.widths[box_at(group.model, place, strand)] + length;
  }
  return key;
}

// A warp takes a sequence of the first model. `surveys` is [group, (possible, highest)].
KERNEL likely_sites(const u8* clear, i64 positions, i32 strands, const i64* starts, const i64* shifts,
                    i32 sequences, i32 offsets, const u64* models, const i16* offset_scores,
                    const i16* chains, i32 places, const i32* logs,
                    const i16* context, i32 lone_site_odds, i32 min_pwm_score, i16* surveys,
                    u64* found, u64 capacity, u64* found_count) {
  const i64 sequence = warp_in_grid();
  if (sequence >= sequences) return;
  const Model& model = *reinterpret_cast<const Model*>(models);
  Group group{model, clear, chains, offset_scores, positions, strands, places, offsets};
  const int best = best_score(model), width = model.boxes == 1 ? model.widths[0] : 0;

  group.each_in(starts[sequence], starts[sequence + 1], shifts[i64(model.anchor) * sequences + sequence], [&] {
    int highest;
    const int possible = group.survey(highest);
    const i64 slot = sequence + (model.is_zoops ? 0 : group.start / BLOCK);
    if (lane() == 0) surveys[2 * slot] = possible, surveys[2 * slot + 1] = highest;
    if (possible == 0) return;
    const int empty = model.no_site_odds + int((log2_of(possible, logs) * UNITS + ONE / 2) / ONE);
    const int least = min(empty, lone_site_odds) - LISTING_SLACK - best;
    for (int strand = 0; strand < strands; ++strand)
      for (i64 at = group.start + lane(); at - lane() < group.stop; at += 32) {
        const bool is_likely = group.fits(strand, at) &&
                               (group.score(strand, at) > least ||
                                i16(group.chains_of(strand)[at] - context[at + width] + context[at]) >= min_pwm_score - best);
        if (!ballot(is_likely)) continue;
        const u64 own = claim(found_count, is_likely);
        if (is_likely && own < capacity) found[own] = key_of(group, strand, at);
      }
  });
}
