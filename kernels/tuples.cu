// The tuple engine: each warp searches one work unit at a time, depth first, as
// gpumotif/compute/tuples/cpu.py describes. Lanes share out a row's windows or pending prefixes.
#include "rows.cuh"
#include "work_queue.cuh"
#include "stack.cuh"

constexpr i64 WORK_WORTH_A_BOUND = 500;

// Lane t holds what belongs to the stack of t members.
struct State {
  Level level;
  i64 due;      // the amount of work at which listing is next considered
  i32 bounded;  // whether `due` comes from the size of the neighbourhood
  i32 branch;   // the next l-mer of the first row
  u32 member;   // the window that was pushed on it
  // The same in every lane:
  i32 size, pending, stripe;
  i64 work;
};

struct Search {
  Rows rows;
  int length, mismatches, quorum, stripes;
  Prefix* prefixes;  // pending, while neighbours are listed
  Stack& stack;
  State me;

  __device__ int load_stack(int size) {
    return stack.assign(rows.windows[lane() < size ? me.member : 0], size, length);
  }

  // Adds a window of the first row to the stack, unless that leaves too few rows.
  __device__ void push(u32 window) {
    const int size = me.size, needed = from_lane(rows.mine.needed, size) - 1;
    if (lane() == size) me.member = window;
    const int cost = load_stack(size + 1);
    rows.work += 8;
    const auto slack_of = [&](const Word& other) {
      return stack.slack_with(other, size + 1, cost, mismatches);
    };
    if (!rows.narrow(size, from_lane(rows.mine.first, size) + 1, needed, slack_of)) return;
    if (lane() != ++me.size) return;
    me.due = rows.work + WORK_WORTH_A_BOUND;
    me.branch = me.bounded = 0;
    if (size && needed > ROWS_WORTH_KEEPING) {
      rows.mine.stop -= needed - ROWS_WORTH_KEEPING;
      rows.mine.needed = ROWS_WORTH_KEEPING;
    }
  }

  // Goes on to the next l-mer of the lightest row, the next row, or the stack below.
  __device__ void branch() {
    const int size = me.size, first = from_lane(rows.mine.first, size);
    const int taken = from_lane(me.branch, size);
    ++rows.work;
    if (from_lane(rows.mine.stop - rows.mine.needed, size) < first) {
      --me.size;
      return;
    }
    const Span row = rows.span(size, first);
    const int next = size == 1 && taken == 0 ? me.stripe : taken;
    const bool exhausted = next >= row.size;
    if (lane() == size) {
      rows.mine.first += exhausted;
      me.branch = exhausted ? 0 : next + (size == 1 ? stripes : 1);
    }
    if (!exhausted) push(rows.arena[row.start + next]);
  }

  // Starts listing the stack's neighbours if that is due, and says whether it did.
  __device__ bool start_listing() {
    const int size = me.size;
    const bool must = size == min(STACK_DEPTH, quorum), bounded = from_lane(me.bounded, size);
    const i64 due = from_lane(me.due, size);
    if (!must && (size < 2 || rows.work < due)) return false;
    const int slack = size * mismatches - load_stack(size);
    if (!must && !bounded) {
      const i64 steps = i64(stack.size_bound(size, length, slack) / 8);
      if (lane() == size) me.due += steps, me.bounded = true;
      return false;
    }
    me.pending = begin_listing(prefixes, mismatches, slack);
    return true;
  }

  __device__ void list_neighbours(WorkQueue& queue) {
    Word mine;
    bool is_candidate = false;
    rows.work += LETTERS;
    const bool complete = stack.list(prefixes, me.pending, me.size, length, mine);
    for (u32 owners = ballot(complete); owners; owners &= owners - 1) {
      Word neighbour;
      for (int p = 0; p < PLANES; ++p) neighbour.plane[p] = from_lane(mine.plane[p], lowest_bit(owners));
      is_candidate |= rows.hold_sites(me.size, neighbour, mismatches) && lane() == lowest_bit(owners);
    }
    if (me.pending == 0) --me.size;
    queue.write(mine, is_candidate);
  }

  __device__ void begin_unit(i64 unit, const i64* anchors_before, int anchor_rows) {
    const i64 anchor = unit / stripes;
    int rank = 0;
    for (int after = anchor_rows; after - rank > 1;) {
      const int middle = (rank + after) / 2;
      if (anchors_before[middle] <= anchor) rank = middle; else after = middle;
    }
    me.stripe = unit % stripes;
    if (lane() == 0) rows.mine = Level{0, rank, rows.most_rows, quorum};
    push(rows.span(0, rank).start + anchor - anchors_before[rank]);
  }
};

KERNEL tuple_search(const word* window_planes, i64 stride, const i64* starts, i32 length,
                    i32 mismatches, i32 quorum, const i64* root_order, i32 row_count,
                    const i64* anchors_before, i32 anchor_rows, i32 stripes, i64 first_unit,
                    i64* lists, i64 list_room, u32* arena, i64 arena_room, u64* prefixes,
                    i64 prefix_room, i64 units, i64 warps, i64 work_limit, u64* states, word* found,
                    u64 enough, u64* counters, u64* units_taken) {
  __shared__ Stack stacks[WARPS];
  const i64 warp = warp_in_grid();
  if (warp >= warps) return;
  WorkQueue queue{units, found, enough, counters, units_taken};
  State& saved = saved_state<State>(states);
  Search search{Rows{Words{window_planes, stride}, starts, root_order, row_count,
                     lists + warp * list_room, arena + warp * arena_room, saved.level, saved.work},
                length, mismatches, quorum, stripes,
                reinterpret_cast<Prefix*>(prefixes + warp * prefix_room), stacks[warp_in_block()], saved};
  State& me = search.me;
  if (me.pending) search.load_stack(me.size);

  while (search.rows.work < me.work + work_limit && queue.goes_on()) {
    if (me.pending) {
      search.list_neighbours(queue);
    } else if (me.size == 0) {
      const i64 unit = queue.next_unit();
      if (!queue.is_finished) search.begin_unit(first_unit + unit, anchors_before, anchor_rows);
    } else if (!search.start_listing()) {
      search.branch();
    }
  }
  me.level = search.rows.mine, me.work = search.rows.work;
  saved = me;
  queue.end();
}
