// The best place of each matrix in each sequence; gpumotif/compute/best_sites/ defines the data.
#include "common.cuh"

// Neighbouring warps have the same matrix, so its tables stay in the cache.
KERNEL best_sites(const u8* pairs, const u8* clear, const i64* starts, const i64* turns, i32 sequences,
                  const u8* tables, const i32* widths, i32 matrices, i32 strands, i32 column_pairs,
                  u8* penalties, i32* offsets) {
  const i64 task = warp_in_grid(), matrix = task / sequences, sequence = task % sequences;
  if (matrix >= matrices) return;
  const int width = widths[matrix];
  const u8* forward = tables + matrix * strands * column_pairs * 16;
  const u8* reverse = forward + (strands - 1) * column_pairs * 16;
  const i64 start = starts[sequence];
  const int length = starts[sequence + 1] - start, turn = turns[sequence] - start;

  i64 best = i64(NO_SITE) << 32;  // the penalty, and then the distance from the turn
  for (int offset = lane(); offset < length; offset += 32) {
    if (clear[start + offset] < width) continue;
    int ours = 0, theirs = 0;
    for (int pair = 0; 2 * pair < width; ++pair) {
      const int cell = 16 * pair + __ldg(pairs + start + offset + 2 * pair);
      ours += __ldg(forward + cell), theirs += __ldg(reverse + cell);
    }
    const i64 own = i64(min(ours, theirs)) << 32 | (offset - turn + (offset < turn ? length : 0));
    best = own < best ? own : best;
  }
  best = warp_min(best);
  if (lane() != 0) return;
  penalties[task] = best >> 32;
  offsets[task] = best >> 32 < NO_SITE ? (int(best & 0xffffffff) + turn) % length : 0;
}
