// The last six letters of structured models; gpumotif/compute/tails/ defines the lists.
//
// A block takes one list. Its four warps take one first letter each, a lane takes 32 of the 1,024
// endings, and ORs in its word of each entry's Hamming ball. When the group changes, the word is
// added to bit-sliced counters in registers. Warps never wait for one another.
#include "common.cuh"

static_assert(THREADS == 128, "a warp for each first letter");

HELPER void add(u32 (&counters)[COUNTER_BITS], u32 carry) {
#pragma unroll
  for (int bit = 0; bit < COUNTER_BITS; ++bit) {
    const u32 before = counters[bit];
    counters[bit] = before ^ carry;
    carry &= before;
  }
}

// Each tail that reaches the quorum is written as (list, tail, support).
KERNEL count_tails(const i64* entries, const i64* starts, i32 tail_count, i32 quorum,
                   const u32* balls, u64* found, u64 capacity, u64* found_count) {
  if (1024 * warp_in_block() >= tail_count) return;
  const i64 stop = starts[blockIdx.x + 1];
  u32 counters[COUNTER_BITS] = {}, covered = 0, group = ~0u;

  for (i64 base = starts[blockIdx.x]; base < stop; base += 32) {
    const i64 mine = base + lane() < stop ? entries[base + lane()] : 0;
    const int my_radius = (mine >> 12 & 15) - ((mine >> 10 & 3) != warp_in_block());
    const u32 my_ball = min(my_radius, 5) * 1024 + (mine & 31) * 32 + (mine >> 5 & 31);
    for (u32 owners = ballot(base + lane() < stop && my_radius >= 0); owners; owners &= owners - 1) {
      const u32 next_group = from_lane(u32(mine >> 16), lowest_bit(owners));
      if (next_group != group) {
        add(counters, covered);
        covered = 0;
        group = next_group;
      }
      covered |= __ldg(balls + (from_lane(my_ball, lowest_bit(owners)) ^ lane()));
    }
  }
  add(counters, covered);

  for (int place = 0; place < 32; ++place) {
    const int tail = 32 * threadIdx.x + place;
    int support = 0;
#pragma unroll
    for (int bit = 0; bit < COUNTER_BITS; ++bit) support |= (counters[bit] >> place & 1) << bit;
    const bool is_motif = support >= quorum && tail < tail_count;
    if (!ballot(is_motif)) continue;
    const u64 slot = claim(found_count, is_motif);
    if (is_motif && slot < capacity)
      found[3 * slot] = blockIdx.x, found[3 * slot + 1] = tail, found[3 * slot + 2] = support;
  }
}
