// The positions at which an integer score matrix reaches a threshold.
#include "common.cuh"

// `penalties` is [column][LETTERS + 1]: how far each letter falls short of the column's best.
// Columns come in the order that rules positions out soonest; `offsets` says where each one lies.
// A hit is written as `position << 32 | penalty`, counting from `first`.
KERNEL matrix_hits(const u8* codes, i64 first, i64 count, const i32* penalties, const i32* offsets,
                   i32 width, i32 allowance, u64* found, u64 capacity, u64* found_count) {
  const i64 position = thread_in_grid();
  int penalty = position < count ? 0 : allowance + 1;
  for (int column = 0; column < width && penalty <= allowance; ++column) {
    const int letter = __ldg(codes + first + position + __ldg(offsets + column));
    penalty += __ldg(penalties + column * (LETTERS + 1) + letter);
  }
  const bool hit = penalty <= allowance;
  if (!ballot(hit)) return;
  const u64 slot = claim(found_count, hit);
  if (hit && slot < capacity) found[slot] = u64(position) << 32 | u32(penalty);
}
