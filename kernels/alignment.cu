// SMAlign's dynamic programme: a warp for each pair of motifs, and a lane for each shift.
// gpumotif/compute/alignment/ describes it. Compiled without fused multiply-add, so that the
// doubles are the CPU's to the bit.
#include "common.cuh"

constexpr f64 NOTHING = -1e300;

struct Aligner {
  const i32 *columns, *choices, *lengths;
  const f64 *profiles, *matrix;
  f64 gap_score, bonus, match;

  __device__ int width(int box) const { return columns[box + 1] - columns[box]; }

  // The best that can follow `box`, when the other box starts `other_start` after it.
  // `following` is the next state's row at this shift; its successor moves the shift in `direction`.
  __device__ f64 give_way(int box, int other, bool other_is_first, int other_start, int reach,
                          const f64* following, int direction) const {
    f64 best = choices[box] < choices[box + 1] ? NOTHING : 0;
    for (int choice = choices[box]; choice < choices[box + 1]; ++choice) {
      const int next_start = width(box) + lengths[choice];
      if (other_start - next_start < -reach) break;
      const int end = min(next_start + width(box + 1), other_start + width(other));
      const int within_both = max(end - (other_is_first ? max(width(box), other_start) : width(box)), 0);
      const int shared = max(end - max(next_start, other_start), 0);
      best = fmax(best, following[direction * next_start] + gap_score * (within_both - shared));
    }
    return best;
  }

  __device__ f64 overlap(int ours, int theirs, int shift) const {
    f64 total = 0, run = 0;
    for (int column = max(shift, 0); column < min(width(ours), shift + width(theirs)); ++column) {
      const f64 *left = profiles + 4 * (columns[ours] + column), *right = profiles + 4 * (columns[theirs] + column - shift);
      f64 score = 0;
      for (int x = 0; x < 4; ++x)
        for (int y = 0; y < 4; ++y) score += left[x] * matrix[4 * x + y] * right[y];
      total += score;
      if (bonus == 0 || score < match) {
        run = 0;
      } else {
        total += bonus * run;
        run = bonus > 1 ? run + 1 : run != 0 ? score * run : score;
      }
    }
    return total;
  }
};

// `parameters` are the 4 x 4 matrix, then the gap score, the bonus and the least score of a match.
KERNEL alignment_scores(const i32* boxes, const i32* columns, const f64* profiles, const i32* choices,
                        const i32* lengths, const i32* reaches, const i32* pairs, i64 pair_count,
                        const f64* parameters, f64* tables, i64 table_size, f64* scores) {
  const i64 index = warp_in_grid();
  if (index >= pair_count) return;
  const Aligner aligner{columns, choices, lengths, profiles, parameters, parameters[16], parameters[17], parameters[18]};
  const int a = pairs[2 * index], b = pairs[2 * index + 1];
  const int reach = max(reaches[a], reaches[b]), shifts = 2 * reach + 1, across = boxes[b + 1] - boxes[b];

  f64 best = NOTHING;
  for (int i = boxes[a + 1] - boxes[a] - 1; i >= 0; --i)
    for (int j = across - 1; j >= 0; --j) {
      const int ours = boxes[a] + i, theirs = boxes[b] + j;
      for (int shift = lane() - reach; shift <= reach; shift += 32) {
        f64* here = tables + index * table_size + i64(i * across + j) * shifts + reach + shift;
        f64 value = aligner.width(ours) <= shift + aligner.width(theirs)
                        ? aligner.give_way(ours, theirs, j == 0, shift, reach, here + i64(across) * shifts, -1)
                        : aligner.give_way(theirs, ours, i == 0, -shift, reach, here + shifts, 1);
        *here = value += aligner.overlap(ours, theirs, shift);
        if (i == 0 && j == 0) best = fmax(best, value);
      }
      __syncwarp();
    }
  best = -warp_min(-best);
  if (lane() == 0) scores[index] = best;
}
