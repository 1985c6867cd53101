// The E-step (docs/model.md, equations 4, 11 and 12), in integers. gpumotif/compute/mixture/ defines the
// data, and its cpu.py, posteriors.py and listing.py are the twin, step for step.
//
// A warp scores one sequence and weighs it at once, so the scores stay in shared memory. Only those of a
// sequence that is too long for that go to the warp's own room in global memory.
#include "chains.cuh"

// The last parameters of both kernels. The launcher finds them by this macro's text.
#define TEXT_PARAMETERS const u8* pairs, const u8* clear, const i16* context, const i64* starts, const i64* shifts, i32 sequences, i32 strands, i32 offsets, const i32* logs, i16* rooms, i64 room, i32 first_sequence, i32 sequence_stop
#define TEXT_ARGUMENTS pairs, clear, context, starts, shifts, sequences, strands, offsets, logs, rooms + warp_in_grid() * room

// In units of 2**-16.
HELPER i64 log2_of(i64 value, const i32* logs) {
  const int whole = 63 - __clzll(value);
  return (i64(whole) << 16) + __ldg(logs + (value << 12 >> whole & 4095));
}

// A warp's view of some starts that hold at most one site.
struct Group {
  const Chains& chains;
  const i16* offset_scores;  // [strand, offset]
  int offsets;
  i64 origin;  // the position of its sequence among all the letters
  int shift;   // the offset of that sequence's first letter
  int start, stop;

  __device__ int cell(int strand, int at) const { return strand * offsets + shift + at; }
  __device__ int offset_score(int strand, int at) const {
    return chains.model.is_zoops ? offset_scores[cell(strand, at)] : 0;
  }
  __device__ int score(int strand, int at) const { return at < stop ? chains.row(0, strand)[at] : IMPOSSIBLE; }

  // Adds the offsets' scores to the chains. Returns how many starts are possible, and sets their highest score.
  __device__ int survey(int& highest) const {
    int possible = 0;
    highest = IMPOSSIBLE;
    for (int strand = 0; strand < chains.strands; ++strand) {
      i16* scores = chains.row(0, strand);
      for (int at = start + lane(); at < stop; at += 32) {
        const int chain = scores[at];
        if (chain <= IMPOSSIBLE) continue;
        const int placed = chain + offset_score(strand, at);
        scores[at] = placed;
        highest = max(highest, placed);
        ++possible;
      }
    }
    highest = -warp_min(-highest);
    return warp_sum(possible);
  }

  // The best length of the gap after the box at `place`, which starts `at`.
  __device__ int gap_after(int strand, int place, int at) const {
    int size = 0;
    chains.best_gap(place, strand, at, size);
    return size;
  }
};

struct Text {
  const u8 *pairs, *clear;
  const i16* context;
  const i64 *starts, *shifts;
  int sequences, strands, offsets;
  const i32* logs;
  i16* room;

  template <class Visit>
  __device__ void each_group(int sequence, const Model& model, const i16* offset_scores, Scoring& scoring, Visit visit) const {
    const i64 origin = starts[sequence];
    const int length = starts[sequence + 1] - origin, shift = shifts[i64(model.anchor) * sequences + sequence];
    const bool fits = model.boxes * strands * length <= SHARED_CHAINS;
    const Chains chains{model, clear + origin, fits ? scoring.chains[warp_in_block()] : room, length, strands};
    chains.fill(scoring, pairs + origin, context + origin);
    const int step = model.is_zoops ? length : BLOCK;
    for (int start = 0; start < length; start += step)
      visit(Group{chains, offset_scores, offsets, origin, shift, start, min(start + step, length)});
  }
};

// A block's part of `Sums`. A group adds at most ONE to a cell, and the launcher gives a block fewer groups
// than would overflow 32 bits. Atomics of 64 bits in shared memory would spin.
struct Counts {
  u32 letters[MAX_BOXES][COLUMNS][4], gaps[MAX_BOXES][GAP_LENGTHS];
};
constexpr int COUNTS = sizeof(Counts) / 4;

// The whole warp adds one site, a lane for each column.
HELPER void count_site(Counts& counts, const Group& group, const u8* codes, int strand, int at, u32 posterior) {
  const Model& model = group.chains.model;
  for (int place = 0;; ++place) {
    const int box = box_at(model, place, strand), width = model.widths[box], columns = width + 2 * MARGIN;
    for (int column = lane(); column < columns; column += 32) {
      const int code = codes[group.origin + at - MARGIN + (strand ? columns - 1 - column : column)];
      if (code < 4) atomicAdd(&counts.letters[box][column][strand ? 3 - code : code], posterior);
    }
    if (place + 1 == model.boxes) return;
    const int size = group.gap_after(strand, place, at);
    if (lane() == 0) atomicAdd(&counts.gaps[box - strand][size], posterior);
    at += width + size;
  }
}

// `totals` are this lane's own, to be added up at the end.
HELPER void weigh_group(Counts& counts, i64 (&totals)[3], u64* start_counts, const Group& group, const u8* codes,
                        int odds, i64 weight, const i32* powers, const i32* logs) {
  int highest;
  const int possible = group.survey(highest);
  if (possible == 0) return;
  totals[GROUPS] += lane() == 0 ? weight : 0;
  const i64 choices = log2_of(possible, logs);
  const int empty = odds + int((choices * UNITS + ONE / 2) / ONE);
  const int top = max(highest, empty);
  if (highest <= top - CUT) return;

  const auto likelihood_at = [&](int strand, int at) {
    const int score = group.score(strand, at);
    return score > max(top - CUT, IMPOSSIBLE) ? __ldg(powers + top - score) : 0;
  };
  i64 total = 0;
  for (int strand = 0; strand < group.chains.strands; ++strand)
    for (int at = group.start + lane(); at < group.stop; at += 32) total += likelihood_at(strand, at);
  const i64 occupied = warp_sum(total);
  total = occupied + (top - empty < CUT ? powers[top - empty] : 0);
  const i64 scale = (weight << 30) / total, rounding = (empty - odds) * (ONE / UNITS) - choices;
  const i64 likelihood = log2_of(total, logs) + (top - empty - 20 * UNITS) * (ONE / UNITS);
  if (lane() == 0) totals[LOG_LIKELIHOOD] += (weight * likelihood >> 16) + (rounding * (occupied * scale >> 30) >> 16);

  for (int strand = 0; strand < group.chains.strands; ++strand)
    for (int base = group.start; base < group.stop; base += 32) {
      const u32 my_posterior = likelihood_at(strand, base + lane()) * scale >> 30;
      totals[SITES] += my_posterior;
      if (my_posterior && group.chains.model.is_zoops)
        atomicAdd(start_counts + group.cell(strand, base + lane()), u64(my_posterior));
      for (u32 owners = ballot(my_posterior); owners; owners &= owners - 1)
        count_site(counts, group, codes, strand, base + lowest_bit(owners), from_lane(my_posterior, lowest_bit(owners)));
    }
}

// A model has `blocks_per_model` blocks, whose warps take its sequences in turn. A block adds up in
// shared memory, and then adds its counts to the model's row of `statistics`. The starts of the sites are
// too many for shared memory, and too spread out to contend.
KERNEL weigh_groups(const u64* models, const i16* offset_scores, const u8* codes, const i32* weights,
                    const i32* powers, const i32* is_settled, i32 blocks_per_model, u64* statistics, TEXT_PARAMETERS) {
  __shared__ Scoring scoring;
  __shared__ Counts counts;
  const i64 index = blockIdx.x / blocks_per_model;
  if (is_settled[index]) return;
  const Model& model = reinterpret_cast<const Model*>(models)[index];
  u32* cells = reinterpret_cast<u32*>(&counts);
  for (int cell = threadIdx.x; cell < COUNTS; cell += THREADS) cells[cell] = 0;
  scoring.load(model);
  __syncthreads();

  const Text text{TEXT_ARGUMENTS};
  u64* row = statistics + index * (SUM_WORDS + 2 * offsets);
  const int odds = model.no_site_odds - best_score(model), first = blockIdx.x % blocks_per_model * WARPS + warp_in_block();
  i64 totals[3] = {};
  for (int sequence = first_sequence + first; sequence < sequence_stop; sequence += blocks_per_model * WARPS)
    text.each_group(sequence, model, offset_scores + index * 2 * offsets, scoring, [&](const Group& group) {
      weigh_group(counts, totals, row + SUM_WORDS, group, codes, odds, weights[sequence], powers, logs);
    });
#pragma unroll
  for (int which = 0; which < 3; ++which) {
    const i64 total = warp_sum(totals[which]);
    if (lane() == 0 && total) atomicAdd(&reinterpret_cast<Sums*>(row)->totals[which], u64(total));
  }
  __syncthreads();
  for (int cell = threadIdx.x; cell < COUNTS; cell += THREADS)
    if (cells[cell]) atomicAdd(row + cell, u64(cells[cell]));
}

// The site's key, and the lengths of its gaps.
HELPER void write_site(u64* row, const Group& group, int strand, int at) {
  const Model& model = group.chains.model;
  row[0] = u64(group.origin + at) << START_SHIFT | u64(strand) << STRAND_SHIFT | u16(group.score(strand, at));
  for (int place = 0; place + 1 < model.boxes; ++place) {
    const int size = group.gap_after(strand, place, at);
    row[1 + place] = size;
    at += model.widths[box_at(model, place, strand)] + size;
  }
}

// For the first model. Warps take the sequences in turn. `surveys` is [group, (possible, highest)].
KERNEL likely_sites(const u64* models, const i16* offset_scores, i32 lone_site_odds, i32 min_pwm_score, i16* surveys,
                    u64* found, u64 capacity, u64* found_count, TEXT_PARAMETERS) {
  __shared__ Scoring scoring;
  const Model& model = *reinterpret_cast<const Model*>(models);
  scoring.load(model);
  __syncthreads();

  const Text text{TEXT_ARGUMENTS};
  const int best = best_score(model), width = model.boxes == 1 ? model.widths[0] : 0;
  for (i64 sequence = first_sequence + warp_in_grid(); sequence < sequence_stop; sequence += gridDim.x * WARPS)
    text.each_group(sequence, model, offset_scores, scoring, [&](const Group& group) {
      int highest;
      const int possible = group.survey(highest);
      const i64 slot = sequence + (model.is_zoops ? 0 : (group.origin + group.start) / BLOCK);
      if (lane() == 0) surveys[2 * slot] = possible, surveys[2 * slot + 1] = highest;
      if (possible == 0) return;
      const int empty = model.no_site_odds + int((log2_of(possible, logs) * UNITS + ONE / 2) / ONE);
      const int least = min(empty, lone_site_odds) - LISTING_SLACK - best;
      const auto is_likely = [&](int strand, int at) {
        const int score = group.score(strand, at);
        if (score <= IMPOSSIBLE) return false;
        const int in_context = context[group.origin + at + width] - context[group.origin + at];
        return score > least || i16(score - group.offset_score(strand, at) - in_context) >= min_pwm_score - best;
      };
      for (int strand = 0; strand < strands; ++strand)
        for (int at = group.start + lane(); at - lane() < group.stop; at += 32) {
          const bool is_listed = is_likely(strand, at);
          if (!ballot(is_listed)) continue;
          const u64 own = claim(found_count, is_listed);
          if (is_listed && own < capacity) write_site(found + own * model.boxes, group, strand, at);
        }
    });
}
