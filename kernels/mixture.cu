// The E-step of motif refinement, in integers. gpumotif/compute/mixture/ defines the data, and
// gpumotif/compute/mixture/cpu.py is the twin, step for step.
#include "common.cuh"

constexpr int COLUMNS = MAX_WIDTH + 2 * MARGIN;

struct Model {
  int boxes;
  const i32 *widths, *gap_ranges, *gap_scores;

  __device__ Model(int index, const i32* box_counts, const i32* all_widths, const i32* ranges, const i32* scores)
      : boxes(box_counts[index]), widths(all_widths + index * MAX_BOXES),
        gap_ranges(ranges + index * MAX_BOXES * 2), gap_scores(scores + index * MAX_BOXES * GAPS) {}

  // On the reverse strand, the leftmost box is the motif's last.
  __device__ int box_at(int place, int strand) const { return strand ? boxes - 1 - place : place; }

  // The best score of a gap and all that follows it, given the letters that are clear after a box.
  __device__ int best_gap(int gap, const i16* following, int clear_after, int& chosen) const {
    int best = 2 * IMPOSSIBLE;
    for (int length = gap_ranges[2 * gap]; length <= min(gap_ranges[2 * gap + 1], clear_after - 1); ++length) {
      const int rest = following[length] + gap_scores[gap * GAPS + length];
      if (rest > best) best = rest, chosen = length;
    }
    return best;
  }
};

// Scores the box at one `place` from the left, and adds the chain to its right, which an earlier
// launch scored. `chains` is [model, strand, place, position]; a block keeps to one row of it.
KERNEL score_chains(const u8* codes, const u8* clear, const i16* context, i64 positions, i32 strands,
                    const i32* box_counts, const i32* widths, const i32* gap_ranges, const i32* gap_scores,
                    const u8* penalties, i32 place, i32 places, i16* chains) {
  __shared__ u8 table[MAX_WIDTH][4];
  const i64 blocks_per_row = (positions + THREADS - 1) / THREADS;
  const int row = blockIdx.x / blocks_per_row, strand = row % strands;
  const Model model(row / strands, box_counts, widths, gap_ranges, gap_scores);
  if (place >= model.boxes) return;
  const int box = model.box_at(place, strand), width = model.widths[box];

  const u8* own = penalties + (row / strands * MAX_BOXES + box) * MAX_WIDTH * 4;
  for (int cell = threadIdx.x; cell < 4 * width; cell += THREADS)
    table[cell / 4][cell % 4] = own[strand ? 4 * width - 1 - cell : cell];
  __syncthreads();

  const i64 at = blockIdx.x % blocks_per_row * THREADS + threadIdx.x;
  if (at >= positions) return;
  i16* out = chains + (i64(row) * places + place) * positions + at;
  int score = IMPOSSIBLE;
  if (clear[at] >= width) {
    int penalty = 0;
    for (int column = 0; column < width; ++column) penalty += table[column][__ldg(codes + at + column)];
    score = i16(context[at + width] - context[at]) - min(penalty, 255) * (UNITS / MATRIX_UNITS);
    if (place + 1 < model.boxes) {
      int length;
      const int rest = model.best_gap(box - strand, out + positions + width, clear[at] - width, length);
      score = rest > IMPOSSIBLE ? max(score + rest, IMPOSSIBLE) : IMPOSSIBLE;
    }
  }
  *out = score;
}

// In units of 2**-16.
HELPER i64 log2_of(i64 value, const i32* logs) {
  const int whole = 63 - __clzll(value);
  return (i64(whole) << 16) + __ldg(logs + (value << 12 >> whole & 4095));
}

struct Sums {
  u64 letters[MAX_BOXES][COLUMNS][4], gaps[MAX_BOXES][GAPS], totals[3];
};

// The whole warp adds one site, a lane for each column.
HELPER void count_site(Sums& sums, const Model& model, const u8* codes, const u8* clear,
                       const i16* chains, i64 positions, int strand, i64 at, u64 share) {
  for (int place = 0; place < model.boxes; ++place) {
    const int box = model.box_at(place, strand), width = model.widths[box], columns = width + 2 * MARGIN;
    for (int column = lane(); column < columns; column += 32) {
      const int code = codes[at - MARGIN + (strand ? columns - 1 - column : column)];
      if (code < 4) atomicAdd(&sums.letters[box][column][strand ? 3 - code : code], share);
    }
    if (place + 1 == model.boxes) return;
    int length = 0;
    model.best_gap(box - strand, chains + (place + 1) * positions + at + width, clear[at] - width, length);
    if (lane() == 0) atomicAdd(&sums.gaps[box - strand][length], share);
    at += width + length;
  }
}

// What a warp needs to weigh one group of one model.
struct Group {
  const u8 *codes, *clear;
  const i16* chains;  // the model's: [strand, place, position]
  const i16* offset_scores;  // [strand, offset], or null where groups are blocks
  u64* start_counts;  // [strand, offset]
  i64 positions, start, stop;
  i64 origin;  // the position of offset 0
  int strands, places, offsets;

  __device__ const i16* chains_of(int strand) const { return chains + i64(strand) * places * positions; }
  __device__ i64 cell(int strand, i64 at) const { return i64(strand) * offsets + at - origin; }
  __device__ bool fits(int strand, i64 at) const { return at < stop && chains_of(strand)[at] > IMPOSSIBLE; }
  __device__ int score(int strand, i64 at) const {
    if (!fits(strand, at)) return IMPOSSIBLE;
    return chains_of(strand)[at] + (offset_scores ? offset_scores[cell(strand, at)] : 0);
  }
};

HELPER void weigh_group(Sums& sums, const Model& model, const Group& group, int odds,
                        const i32* weights, const i32* logs) {
  int possible = 0, highest = IMPOSSIBLE;
  for (int strand = 0; strand < group.strands; ++strand)
    for (i64 at = group.start + lane(); at < group.stop; at += 32) {
      possible += group.fits(strand, at);
      highest = max(highest, group.score(strand, at));
    }
  possible = warp_sum(possible);
  if (possible == 0) return;
  if (lane() == 0) atomicAdd(&sums.totals[1], u64(1));
  highest = -warp_min(-highest);
  const i64 choices = log2_of(possible, logs);
  const int empty = odds + int((choices * UNITS + 32768) >> 16);
  const int top = max(highest, empty);
  if (highest <= top - CUT) return;

  const auto weight_at = [&](int strand, i64 at) {
    const int score = group.score(strand, at);
    return score > max(top - CUT, IMPOSSIBLE) ? __ldg(weights + top - score) : 0;
  };
  i64 total = 0;
  for (int strand = 0; strand < group.strands; ++strand)
    for (i64 at = group.start + lane(); at < group.stop; at += 32) total += weight_at(strand, at);
  const i64 occupied = warp_sum(total);
  total = occupied + (top - empty < CUT ? weights[top - empty] : 0);
  const i64 scale = (1ll << 46) / total, rounding = (empty - odds) * (65536 / UNITS) - choices;
  const i64 likelihood = log2_of(total, logs) + (top - empty - 20 * UNITS) * (65536 / UNITS);
  if (lane() == 0) atomicAdd(&sums.totals[2], u64(likelihood + (rounding * (occupied * scale >> 30) >> 16)));

  for (int strand = 0; strand < group.strands; ++strand)
    for (i64 base = group.start; base < group.stop; base += 32) {
      const u32 my_share = weight_at(strand, base + lane()) * scale >> 30;
      if (my_share) {
        atomicAdd(&sums.totals[0], u64(my_share));
        if (group.offset_scores) atomicAdd(group.start_counts + group.cell(strand, base + lane()), u64(my_share));
      }
      for (u32 owners = ballot(my_share); owners; owners &= owners - 1)
        count_site(sums, model, group.codes, group.clear, group.chains_of(strand), group.positions, strand,
                   base + lowest_bit(owners), from_lane(my_share, lowest_bit(owners)));
    }
}

// A model has `blocks_per_model` blocks, whose warps take its sequences in turn. A block adds up in
// shared memory, and then adds its sums to the model's row of `expected`. That row ends with the
// starts of the sites, which are too many for shared memory, and too spread out to contend.
KERNEL weigh_groups(const u8* codes, const u8* clear, i64 positions, i32 strands,
                    const i64* starts, const i64* shifts, i32 sequences, i32 offsets,
                    const i32* box_counts, const i32* widths, const i32* gap_ranges, const i32* gap_scores,
                    const i32* odds, const i32* per_sequence, const i32* anchors, const i16* offset_scores,
                    const i16* chains, i32 places, const i32* weights, const i32* logs,
                    i32 blocks_per_model, u64* expected) {
  __shared__ Sums sums;
  constexpr int WORDS = sizeof(Sums) / 8;
  u64* words = reinterpret_cast<u64*>(&sums);
  for (int word = threadIdx.x; word < WORDS; word += THREADS) words[word] = 0;
  __syncthreads();

  const i64 index = blockIdx.x / blocks_per_model;
  const Model model(index, box_counts, widths, gap_ranges, gap_scores);
  u64* row = expected + index * (WORDS + 2 * offsets);
  Group group{codes, clear, chains + index * strands * places * positions,
              per_sequence[index] ? offset_scores + index * 2 * offsets : nullptr, row + WORDS,
              positions, 0, 0, 0, strands, places, offsets};
  const int step = per_sequence[index] ? offsets : BLOCK;

  const int first = blockIdx.x % blocks_per_model * WARPS + warp_in_block();
  for (i64 sequence = first; sequence < sequences; sequence += blocks_per_model * WARPS) {
    group.origin = starts[sequence] - shifts[i64(anchors[index]) * sequences + sequence];
    const i64 end = starts[sequence + 1];
    for (group.start = starts[sequence]; group.start < end; group.start += step) {
      group.stop = group.start + step < end ? group.start + step : end;
      weigh_group(sums, model, group, odds[index], weights, logs);
    }
  }
  __syncthreads();
  for (int word = threadIdx.x; word < WORDS; word += THREADS)
    if (words[word]) atomicAdd(row + word, words[word]);
}
