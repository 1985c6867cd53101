// The best place of each motif in each sequence; gpumotif/compute/best_sites/ defines the data.
#include "common.cuh"

// A warp takes one motif and one sequence. Neighbouring warps have the same motif, so its tables stay in the cache.
KERNEL best_sites(const u8* pairs, const u8* clear, const i64* starts, const i64* turns, i32 sequences,
                  const u8* tables, const i32* widths, const i64* firsts, i32 motifs, i32 strands,
                  i32 column_pairs, u32* tallies, i32 keeps_sites, u8* penalties, u32* offsets) {
  const i64 task = warp_in_grid(), motif = task / sequences, sequence = task % sequences;
  if (motif >= motifs) return;
  const i64 start = starts[sequence];
  const int length = starts[sequence + 1] - start, turn = turns[sequence] - start;

  i64 best = i64(NO_SITE) << 48;  // the penalty, then the spacing, and then the distance from the turn
  for (i64 matrix = firsts[motif]; matrix < firsts[motif + 1]; ++matrix) {
    const int width = widths[matrix];
    const u8* forward = tables + matrix * strands * column_pairs * 16;
    const u8* reverse = forward + (strands - 1) * column_pairs * 16;
    for (int offset = lane(); offset < length; offset += 32) {
      if (clear[start + offset] < width) continue;
      int ours = 0, theirs = 0;
      for (int pair = 0; 2 * pair < width; ++pair) {
        const int cell = 16 * pair + __ldg(pairs + start + offset + 2 * pair);
        ours += __ldg(forward + cell), theirs += __ldg(reverse + cell);
      }
      const i64 rank = i64(min(min(ours, theirs), NO_SITE)) << 48 | (matrix - firsts[motif]) << 32;
      best = min(best, rank | (offset - turn + (offset < turn ? length : 0)));
    }
  }
  best = warp_min(best);
  if (lane() != 0) return;
  atomicAdd(tallies + motif * (NO_SITE + 1) + (best >> 48), 1u);
  if (!keeps_sites) return;
  penalties[task] = best >> 48;
  offsets[task] = best >> 48 < NO_SITE ? (int(best & 0xffffffff) + turn) % length : 0;
}
