// The bitmap engine for protein: a block settles the 8,000 endings abc of one prefix. A thread has one ab,
// with a bit for each c. gpumotif/compute/residues/cpu.py explains the wild rows and the counters.
#include "words.cuh"

constexpr int WILD = LETTERS;
constexpr u32 ANY_C = (1u << LETTERS) - 1;
static_assert(THREADS >= LETTERS * LETTERS, "a thread for each pair of residues");

// A unit's `letters` are followed by one that the block's index gives. A motif is written as (number, support).
KERNEL residue_search(const word* window_planes, i64 stride, const i64* starts, i32 rows, i64 first_unit,
                      i32 letters, i32 mismatches, i32 quorum, u64* found, u64 capacity, u64* found_count) {
  __shared__ u32 canvas[LETTERS + 1][LETTERS + 1];
  u64 weight = 1;
  for (int column = 0; column < letters; ++column) weight *= LETTERS;
  const u64 number = first_unit + blockIdx.x / LETTERS + blockIdx.x % LETTERS * weight;
  Word prefix{};
  u64 rest = number;
  for (int column = 0; column <= letters; ++column, rest /= LETTERS)
    for (int p = 0; p < PLANES; ++p) prefix.plane[p] |= word(rest % LETTERS >> p & 1) << column;

  const int a = threadIdx.x % LETTERS, b = threadIdx.x / LETTERS;
  u32 alive = b < LETTERS ? ANY_C : 0, misses[COUNTER_BITS + 1];
#pragma unroll
  for (int bit = 0; bit < COUNTER_BITS; ++bit) misses[bit] = ((rows - quorum) >> bit & 1) - 1;

  for (int row = 0; row < rows; ++row) {
    for (int cell = threadIdx.x; cell < (LETTERS + 1) * (LETTERS + 1); cell += THREADS)
      canvas[cell / (LETTERS + 1)][cell % (LETTERS + 1)] = 0;
    __syncthreads();
    for (i64 at = starts[row] + threadIdx.x; at < starts[row + 1]; at += THREADS) {
      const Word window = Words{window_planes, stride}[at];
      const int budget = mismatches - popcount(differences(window, prefix) & first_columns(letters + 1));
      if (budget < 0) continue;
      const int own_a = window.letter(letters + 1), own_b = window.letter(letters + 2);
      const u32 own_c = 1u << window.letter(letters + 3);
#pragma unroll
      for (int wild = 0; wild < 4; ++wild)
        if (const int left = budget - __popc(wild); left >= 0)
          atomicOr(&canvas[wild & 1 ? WILD : own_a][wild & 2 ? WILD : own_b], left ? ANY_C : own_c);
    }
    __syncthreads();
    u32 carry = ~(canvas[a][b] | canvas[a][WILD] | canvas[WILD][b] | canvas[WILD][WILD]);
#pragma unroll
    for (int bit = 0; bit < COUNTER_BITS; ++bit) {
      const u32 before = misses[bit];
      misses[bit] = before ^ carry;
      carry &= before;
    }
    alive &= ~carry;
    if (!__syncthreads_or(alive != 0)) return;
  }

  for (u64 slot = claim(found_count, __popc(alive)); alive && slot < capacity; alive &= alive - 1, ++slot) {
    const int c = lowest_bit(alive);
    int support = quorum;
#pragma unroll
    for (int bit = 0; bit < COUNTER_BITS; ++bit) support += (~misses[bit] >> c & 1) << bit;
    found[2 * slot] = number + weight * LETTERS * (a + LETTERS * (b + LETTERS * c));
    found[2 * slot + 1] = support;
  }
}
