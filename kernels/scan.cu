// The positions at which integer score matrices reach their thresholds; gpumotif/compute/scan/ defines
// the data. Neighbouring blocks have the same tile, so its letters stay in the cache.
#include "common.cuh"

KERNEL matrix_hits(const u8* codes, i64 size, const i32* penalties, const i64* firsts, const i64* widths,
                   const i64* allowances, const i64* tags, i32 first_matrix, i32 matrices, i64 first_tile,
                   u64* found, u64 capacity, u64* found_count) {
  // The columns come in the order that rules positions out soonest.
  __shared__ i32 table[MAX_WIDTH][LETTERS + 1], weights[MAX_WIDTH], offsets[MAX_WIDTH];
  static_assert(MAX_WIDTH <= THREADS, "a thread for each column");
  const int matrix = first_matrix + blockIdx.x % matrices, width = widths[matrix], allowance = allowances[matrix];
  const int mine = threadIdx.x;
  const i32* column = penalties + (firsts[matrix] + min(mine, width - 1)) * (LETTERS + 1);
  int weight = 0, rank = 0;
  for (int letter = 0; letter < LETTERS; ++letter) weight += column[letter];
  if (mine < width) weights[mine] = weight;
  __syncthreads();
  if (mine < width) {
    for (int other = 0; other < width; ++other) rank += weights[other] > weight || (weights[other] == weight && other < mine);
    for (int letter = 0; letter <= LETTERS; ++letter) table[rank][letter] = column[letter];
    offsets[rank] = mine;
  }
  __syncthreads();

  const i64 tile = (first_tile + blockIdx.x / matrices) * TILE;
  for (i64 at = tile + mine; at < tile + TILE && at - lane() + width <= size; at += THREADS) {
    int penalty = at + width <= size ? 0 : allowance + 1;
    for (int next = 0; next < width && penalty <= allowance; ++next) penalty += table[next][__ldg(codes + at + offsets[next])];
    const bool hit = penalty <= allowance;
    if (!ballot(hit)) continue;
    const u64 slot = claim(found_count, hit);
    if (hit && slot < capacity) found[slot] = tags[matrix] | at << POSITION_SHIFT | penalty;
  }
}
