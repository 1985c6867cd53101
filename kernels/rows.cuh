// A warp's levels of ever narrower rows; gpumotif/compute/depth_first/rows.py explains them, and both must
// order rows alike. Level 0 is the windows themselves. All lanes call every method together.
#include "words.cuh"

// Lane t holds level t.
struct Level {
  i64 end;          // of its rows in the arena
  i32 first, stop;  // the ranks that are not left out
  i32 needed;       // how many of those must hold a site
};

struct Span {
  i64 start;
  int size;
};

struct Rows {
  Words windows;
  const i64* root_starts;
  const i64* root_order;
  int most_rows;
  i64* lists;  // [level - 1]: most_rows + 1 starts in the arena, then most_rows of `weight | row`
  u32* arena;  // window indices
  i64 room;    // in the arena
  Level mine;
  i64 work;    // steps so far, each a few dependent loads
  bool is_cramped = false;

  __device__ i64* starts_at(int level) const { return lists + i64(level - 1) * (2 * most_rows + 1); }
  __device__ i64* order_at(int level) const { return starts_at(level) + most_rows + 1; }

  __device__ Span span(int level, int rank) const {
    const i64* starts = level ? starts_at(level) : root_starts;
    const int row = (level ? order_at(level) : root_order)[rank] & ((1 << ROW_BITS) - 1);
    return {starts[row], int(starts[row + 1] - starts[row])};
  }

  // Makes the next level from the ranks `first` and on, of the windows whose slack is not negative.
  // False if under `needed` rows are left, or if the arena is too small.
  template <class Slack> __device__ bool narrow(int level, int first, int needed, Slack slack_of) {
    const int stop = from_lane(mine.stop, level);
    i64 *starts = starts_at(level + 1), *order = order_at(level + 1), end = from_lane(mine.end, level);
    int spare = stop - first - needed, kept = 0;
    __syncwarp();  // other lanes may still be reading what this overwrites
    if (lane() == 0) starts[0] = end;

    for (int rank = first; rank < stop && spare >= 0; ++rank) {
      const Span row = span(level, rank);
      const u32* parent = arena + (level ? row.start : 0);
      u32 *child = arena + end, size = 0, weight = 0;
      work += 1 + row.size / 32;
#pragma unroll 1
      for (int base = 0; base < row.size; base += 32) {
        // Lanes past the row's end test its last window again, which is cheaper than a branch.
        const u32 at = min(base + lane(), row.size - 1), window = level ? parent[at] : u32(row.start) + at;
        const int slack = slack_of(windows[window]);
        const bool fits = (slack >= 0) & (base + lane() < row.size);
        const u32 fitting = ballot(fits);
        is_cramped = end + size + __popc(fitting) > room;
        if (is_cramped) return false;
        if (fits) child[size + rank_among(fitting)] = window;
        weight += u32(fits) << min(u32(slack), u32(MOST_SLACK));
        size += __popc(fitting);
      }
      end += size;
      if (size == 0) {
        --spare;
        continue;
      }
      weight = warp_sum(weight);
      if (lane() == 0) order[kept] = i64(weight) << ROW_BITS | kept, starts[kept + 1] = end;
      ++kept;
    }
    __syncwarp();
    if (spare < 0) return false;
    sort(order, kept);
    if (lane() == level + 1) mine = Level{end, 0, kept, needed};
    return true;
  }

  // Whether enough of a level's rows have a window near `motif`.
  __device__ bool hold_sites(int level, const Word& motif, int mismatches) {
    const int stop = from_lane(mine.stop, level);
    int needed = from_lane(mine.needed, level);
    for (int rank = from_lane(mine.first, level); 0 < needed && needed <= stop - rank; ++rank) {
      const Span row = span(level, rank);
      bool near = false;
#pragma unroll 1
      for (int at = lane(); at < row.size; at += 32)
        near |= popcount(differences(windows[arena[row.start + at]], motif)) <= mismatches;
      needed -= ballot(near) != 0;
      work += 1 + row.size / 32;
    }
    return needed <= 0;
  }

  // A bitonic network whose exchanges all ascend, so that it needs no padding.
  __device__ void sort(i64* values, int count) {
    for (int block = 2; block / 2 < count; block *= 2)
      for (int step = block / 2; step; step /= 2) {
#pragma unroll 1
        for (int at = lane(); at < count; at += 32) {
          const int partner = at ^ (step == block / 2 ? block - 1 : step);
          if (at < partner && partner < count && values[partner] < values[at]) {
            const i64 larger = values[at];
            values[at] = values[partner], values[partner] = larger;
          }
        }
        __syncwarp();
        work += 1 + count / 32;
      }
  }
};
