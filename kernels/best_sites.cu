// The best place of each motif in each sequence; gpumotif/compute/best_sites/ defines the data.
//
// A place's merit is greater the less its penalty is, then its spacing's number, and then its distance
// from the sequence's turn. No site has a merit of 0.
#include "common.cuh"

constexpr int MY_LANES = 4;
constexpr int ROW_WORDS = STRIPE_LANES / MY_LANES;

HELPER u64 merit_of(u32 penalty, u32 spacing, u32 distance) {
  return u64(NO_SITE - penalty) << 48 | u64(0xffff - spacing) << 32 | ~distance;
}

// Neighbouring blocks have the same stripes, so those stay in the cache.
KERNEL best_sites(const u8* pairs, const u8* clear, const i64* first_rows, const i64* heights, const i64* owners,
                  const i64* distances, i64 pieces, const u8* tables, const i32* widths, const i64* firsts,
                  const i64* motif_of, i32 first_matrix, i32 matrices, i32 strands, i32 column_pairs, i64 sequences,
                  u64* merits) {
  // [pair of columns][pair of bases] the reverse strand's penalty << 16 | the forward strand's
  __shared__ u32 table[(MAX_WIDTH + 1) / 2 * 16];
  const int matrix = first_matrix + blockIdx.x % matrices, width = widths[matrix];
  const u8* forward = tables + i64(matrix) * strands * column_pairs * 16;
  const u8* reverse = forward + (strands - 1) * column_pairs * 16;
  for (int cell = threadIdx.x; cell < (width + 1) / 2 * 16; cell += THREADS) table[cell] = reverse[cell] << 16 | forward[cell];
  __syncthreads();

  const i64 first_piece = (i64(blockIdx.x / matrices) * THREADS + threadIdx.x) * MY_LANES;
  if (first_piece >= pieces) return;
  const i64 stripe = first_piece / STRIPE_LANES, top = first_rows[stripe] * STRIPE_LANES + first_piece % STRIPE_LANES;
  const u32* my_pairs = reinterpret_cast<const u32*>(pairs + top);
  const u32* my_clear = reinterpret_cast<const u32*>(clear + top);
  const int height = heights[stripe];

  u32 best[MY_LANES];  // penalty << 8 | row
#pragma unroll
  for (int k = 0; k < MY_LANES; ++k) best[k] = NO_SITE << 8;
  for (int row = 0; row < height; ++row) {
    u32 sums[MY_LANES] = {};
    for (int pair = 0; 2 * pair < width; ++pair) {
      const u32 bases = __ldg(my_pairs + (row + 2 * pair) * ROW_WORDS);
#pragma unroll
      for (int k = 0; k < MY_LANES; ++k) sums[k] += table[16 * pair + (bases >> 8 * k & 15)];
    }
    const u32 runs = __ldg(my_clear + row * ROW_WORDS);
#pragma unroll
    for (int k = 0; k < MY_LANES; ++k)
      if (int(runs >> 8 * k & 255) >= width) best[k] = min(best[k], min(sums[k] >> 16, sums[k] & 0xffff) << 8 | row);
  }

  const i64 motif = motif_of[matrix];
#pragma unroll
  for (int k = 0; k < MY_LANES; ++k)
    if (best[k] >> 8 < NO_SITE)  // which a lane beyond the last piece never is
      atomicMax(merits + motif * sequences + owners[first_piece + k],
                merit_of(best[k] >> 8, matrix - firsts[motif], distances[first_piece + k] + (best[k] & 255)));
}

// A thread takes one motif and one sequence.
KERNEL tally_best_sites(const u64* merits, i64 motifs, i64 sequences, const i64* turns, const i64* periods,
                        i32 keeps_sites, u32* tallies, u8* penalties, u32* offsets) {
  const i64 cell = thread_in_grid(), motif = cell / sequences, sequence = cell % sequences;
  if (motif >= motifs) return;
  const u64 merit = merits[cell];
  const int penalty = NO_SITE - int(merit >> 48);
  atomicAdd(tallies + motif * (NO_SITE + 1) + penalty, 1u);
  if (!keeps_sites) return;
  penalties[cell] = penalty;
  offsets[cell] = merit ? (turns[sequence] + ~u32(merit)) % periods[sequence] : 0;
}
