// The tuple engine: each warp searches one work unit at a time, depth first, as
// gpumotif/compute/cpu/tuples.py describes. Lanes share out a row's windows or pending prefixes.
//
// A unit can take minutes, so a warp stops after `work_limit` steps, or when the output fills,
// and leaves its state in global memory for the next launch.
#include "stack.cuh"

constexpr int COUNT_SHIFT = 37;  // a row is `count << 37 | start`, so that rows order by length
constexpr i64 WORK_WORTH_A_BOUND = 500;

HELPER i64 row_start(i64 row) { return row & ((1ll << COUNT_SHIFT) - 1); }
HELPER i64 row_size(i64 row) { return row >> COUNT_SHIFT; }

// Lane t holds what belongs to the stack of t members. The launcher reserves 64 bytes for one.
struct Level {
  i64 end;        // of its rows in the arena
  i64 due;        // the value of `work` at which listing is next considered
  i32 first_row;  // the one being branched on; those before it are left out
  i32 row_count;
  i32 branch;     // the next l-mer of the first row
  i32 bounded;    // whether `due` comes from the size of the neighbourhood
  u32 member;     // the window that was pushed on it
  // The same in every lane:
  i32 size, pending, stripe;
  i64 work;
};
static_assert(sizeof(Level) <= 64, "the launcher's size for a Level");

struct Search {
  Words windows;
  int length, mismatches, quorum, stripes, most_rows;
  const i64* root_rows;
  i64* rows;         // [t - 1][row]
  u32* arena;        // the window indices of those rows
  Prefix* prefixes;  // pending, while neighbours are listed
  Stack& stack;
  Level me;

  __device__ i64* rows_at(int size) const { return rows + i64(size - 1) * most_rows; }

  __device__ int load_stack(int size) {
    return stack.assign(windows[lane() < size ? me.member : 0], size, length);
  }

  // Pushes a window, and filters the rows after the first. Pops it again if too few are left.
  __device__ void push(u32 window) {
    const int size = me.size;
    if (lane() == size) me.member = window;
    const int cost = load_stack(size + 1);
    const i64* parents = size ? rows_at(size) : root_rows;
    const int first = from_lane(me.first_row, size) + 1, stop = from_lane(me.row_count, size);
    int spare = size + 1 + stop - first - quorum, kept = 0;
    i64 end = from_lane(me.end, size);
    me.work += 8;

    for (int parent = first; parent < stop && spare >= 0; ++parent) {
      const i64 start = row_start(parents[parent]), count = row_size(parents[parent]), begin = end;
      for (i64 at = lane(); at - lane() < count; at += 32, ++me.work) {
        const u32 other = at >= count ? 0 : size ? arena[start + at] : u32(start + at);
        const bool fits = at < count && stack.admits(windows[other], size + 1, cost, mismatches);
        const u32 fitting = ballot(fits);
        if (fits) arena[end + rank_among(fitting)] = other;
        end += __popc(fitting);
      }
      if (end > begin && lane() == 0) rows_at(size + 1)[kept] = (end - begin) << COUNT_SHIFT | begin;
      kept += end > begin;
      spare -= end == begin;
    }
    __syncwarp();
    if (spare < 0) return;
    if (lane() == ++me.size) {
      me.end = end;
      me.due = me.work + WORK_WORTH_A_BOUND;
      me.row_count = kept;
      me.first_row = me.branch = me.bounded = 0;
    }
  }

  __device__ void bring_shortest_to_front(i64* level, int first, int stop) {
    i64 shortest = level[first];
    int place = first;
    for (int at = first + lane(); at < stop; at += 32)
      if (level[at] < shortest) shortest = level[at], place = at;
    const i64 overall = warp_min(shortest);
    __syncwarp();
    if (shortest == overall && place != first) level[place] = level[first], level[first] = overall;
    __syncwarp();
  }

  // Goes on to the next l-mer of the shortest row, the next row, or the stack below.
  __device__ void branch() {
    const int size = me.size, first = from_lane(me.first_row, size);
    const int stop = from_lane(me.row_count, size), taken = from_lane(me.branch, size);
    ++me.work;
    if (size + stop - first < quorum) {
      --me.size;
      return;
    }
    if (taken == 0) bring_shortest_to_front(rows_at(size), first, stop);
    const i64 row = rows_at(size)[first];
    const int next = size == 1 && taken == 0 ? me.stripe : taken;
    const bool exhausted = next >= row_size(row);
    if (lane() == size) {
      me.first_row += exhausted;
      me.branch = exhausted ? 0 : next + (size == 1 ? stripes : 1);
    }
    if (!exhausted) push(arena[row_start(row) + next]);
  }

  // Starts listing the stack's neighbours if that is due, and says whether it did.
  __device__ bool start_listing() {
    const int size = me.size;
    const bool must = size == min(STACK_DEPTH, quorum), bounded = from_lane(me.bounded, size);
    const i64 due = from_lane(me.due, size);
    if (!must && (size < 2 || me.work < due)) return false;
    const int slack = size * mismatches - load_stack(size);
    if (!must && !bounded) {
      const i64 steps = i64(stack.size_bound(size, length, slack) / 8);
      if (lane() == size) me.due += steps, me.bounded = true;
      return false;
    }
    if (lane() == 0) prefixes[0] = Prefix{Word{}, GUARDS + mismatches * EACH_BYTE, 0, slack};
    __syncwarp();
    me.pending = 1;
    return true;
  }

  __device__ bool reaches_quorum(const Word& motif) {
    const int stop = from_lane(me.row_count, me.size);
    int needed = quorum - me.size;
    for (int at = from_lane(me.first_row, me.size); 0 < needed && needed <= stop - at; ++at) {
      const i64 row = rows_at(me.size)[at];
      bool near = false;
      for (i64 k = lane(); k < row_size(row); k += 32)
        near |= popcount(differences(windows[arena[row_start(row) + k]], motif)) <= mismatches;
      needed -= ballot(near) != 0;
      me.work += 1 + row_size(row) / 32;
    }
    return needed <= 0;
  }

  // Takes up to 32 pending prefixes one letter further. Returns whether the output has room left.
  __device__ bool list_neighbours(word* found, u64 enough, u64* found_count) {
    const int taken = min(me.pending, 32);
    me.pending -= taken;
    me.work += LETTERS;
    const Prefix prefix = prefixes[me.pending + min(lane(), taken - 1)];
    const bool complete = lane() < taken && prefix.column == length;
    __syncwarp();
    me.pending += stack.extend(prefix, lane() < taken && !complete, me.size, prefixes + me.pending);

    bool is_motif = false;
    for (u32 owners = ballot(complete); owners; owners &= owners - 1) {
      Word candidate;
      for (int p = 0; p < PLANES; ++p)
        candidate.plane[p] = from_lane(prefix.letters.plane[p], lowest_bit(owners));
      is_motif |= reaches_quorum(candidate) && lane() == lowest_bit(owners);
    }
    if (me.pending == 0) --me.size;
    if (!ballot(is_motif)) return true;
    const u64 slot = claim(found_count, is_motif);
    for (int p = 0; is_motif && p < PLANES; ++p) found[slot * PLANES + p] = prefix.letters.plane[p];
    return !ballot(slot + is_motif >= enough);
  }

  __device__ void begin_unit(i64 unit, const i64* anchors_before, int anchor_rows) {
    const i64 anchor = unit / stripes;
    int row = 0;
    for (int after = anchor_rows; after - row > 1;) {
      const int middle = (row + after) / 2;
      if (anchors_before[middle] <= anchor) row = middle; else after = middle;
    }
    me.stripe = unit % stripes;
    if (lane() == 0) me.first_row = row, me.row_count = most_rows;
    push(row_start(root_rows[row]) + anchor - anchors_before[row]);
  }
};

// `found` has room for `enough` motifs, and 32 more for each warp.
// `counters` are the motifs written and the warps with work left.
KERNEL tuple_search(const word* window_planes, i64 stride, i32 length, i32 mismatches, i32 quorum,
                    const i64* root_rows, i32 row_count, const i64* anchors_before, i32 anchor_rows,
                    i32 stripes, i64 first_unit, i64 unit_count, i64 warp_count, i64 work_limit,
                    u64* levels, i64* rows, u32* arena, i64 arena_size, u64* prefixes,
                    i64 prefix_room, word* found, u64 enough, u64* counters, u64* units_taken) {
  __shared__ Stack stacks[WARPS];
  const i64 warp = warp_in_grid();
  if (warp >= warp_count) return;
  Level* saved = reinterpret_cast<Level*>(levels) + thread_in_grid();
  Search search{Words{window_planes, stride}, length, mismatches, quorum, stripes, row_count,
                root_rows, rows + warp * STACK_DEPTH * row_count, arena + warp * arena_size,
                reinterpret_cast<Prefix*>(prefixes) + warp * prefix_room,
                stacks[warp_in_block()], *saved};
  Level& me = search.me;
  if (me.pending) search.load_stack(me.size);

  bool finished = false;
  for (const i64 deadline = me.work + work_limit; me.work < deadline && !finished;) {
    if (me.pending) {
      if (!search.list_neighbours(found, enough, counters)) break;
    } else if (me.size == 0) {
      const i64 unit = from_lane(claim(units_taken, lane() == 0), 0);
      finished = unit >= unit_count;
      if (!finished) search.begin_unit(first_unit + unit, anchors_before, anchor_rows);
    } else if (!search.start_listing()) {
      search.branch();
    }
  }
  *saved = me;
  if (!finished && lane() == 0) atomicAdd(counters + 1, u64(1));
}
