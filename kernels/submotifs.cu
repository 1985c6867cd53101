// Which windows are occurrences of which candidates; gpumotif/compute/submotifs/ has the rule.
//
// A thread keeps one window in registers and meets 32 candidates from shared memory. Each ballot is
// one word of the tile; lane k keeps candidate k's, so the warp stores all 32 at the end.
#include "words.cuh"

HELPER bool is_occurrence(word mismatches, word item_columns, int coverage) {
  word more_than[MISMATCHES + 1] = {mismatches};  // bit j: the submotif at j has more than so many
#pragma unroll
  for (int shift = 1; shift < SUBMOTIF; ++shift) {
#pragma unroll
    for (int k = MISMATCHES; k > 0; --k) more_than[k] |= more_than[k - 1] & mismatches >> shift;
    more_than[0] |= mismatches >> shift;
  }
  const word items = ~more_than[MISMATCHES] & item_columns;
  word covered = items;
#pragma unroll
  for (int shift = 1; shift < SUBMOTIF; ++shift) covered |= items << shift;
  return popcount(covered) >= coverage;
}

// `tile` is [word, candidate], which makes those stores coalesce.
KERNEL occurrence_bits(const word* window_planes, i64 stride, i64 window_count, const word* candidates,
                       i64 candidate_count, i32 window_length, i32 coverage, u32* tile) {
  __shared__ Word batch[32];
  const i64 blocks_across = (window_count + THREADS - 1) / THREADS;
  const i64 first = blockIdx.x / blocks_across * 32, at = blockIdx.x % blocks_across * THREADS + threadIdx.x;
  const int count = candidate_count - first < 32 ? int(candidate_count - first) : 32;
  if (int(threadIdx.x) < count) batch[threadIdx.x] = Words{candidates, candidate_count}[first + threadIdx.x];
  __syncthreads();
  if (at - lane() >= window_count) return;

  const Word window = Words{window_planes, stride}[at < window_count ? at : 0];
  const word item_columns = first_columns(window_length - SUBMOTIF + 1);
  u32 mine = 0;
  for (int k = 0; k < count; ++k) {
    const u32 bits = ballot((at < window_count) & is_occurrence(differences(window, batch[k]), item_columns, coverage));
    if (lane() == k) mine = bits;
  }
  if (lane() < count) tile[at / 32 * candidate_count + first + lane()] = mine;
}
