// The tuple engine: each warp searches one work unit at a time, depth first, as
// gpumotif/compute/tuples/cpu.py describes. Lanes share out a row's windows or pending prefixes.
#include "shares.cuh"
#include "stack.cuh"

constexpr i64 WORK_WORTH_A_BOUND = 500;

// Lane t holds what belongs to the stack of t members.
struct State {
  Level level;
  i64 due;      // the amount of work at which listing is next considered
  i32 bounded;  // whether `due` comes from the size of the neighbourhood
  i32 branch;   // the next l-mer of the first row
  u32 member;   // the window that was pushed on it
  Share share;
  // The same in every lane:
  i32 depth, floor, pending, stripe;
  i64 work;

  __device__ void stop_at(int size) { depth = size, floor = size - 1, pending = 0; }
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
    const int size = me.depth, needed = from_lane(rows.mine.needed, size) - 1;
    if (lane() == size) me.member = window;
    const int cost = load_stack(size + 1);
    rows.work += 8;
    const auto slack_of = [&](const Word& other) {
      return stack.slack_with(other, size + 1, cost, mismatches);
    };
    if (!rows.narrow(size, from_lane(rows.mine.first, size) + 1, needed, slack_of)) return;
    if (lane() != ++me.depth) return;
    me.due = rows.work + WORK_WORTH_A_BOUND;
    me.branch = me.bounded = 0, me.share = Share{};
    if (size && needed > ROWS_WORTH_KEEPING) {
      rows.mine.stop -= needed - ROWS_WORTH_KEEPING;
      rows.mine.needed = ROWS_WORTH_KEEPING;
    }
  }

  // Goes on to the next l-mer of the lightest row, the next row, or the stack below.
  __device__ void branch() {
    const int size = me.depth, first = from_lane(rows.mine.first, size);
    const int taken = from_lane(me.branch, size);
    ++rows.work;
    if (from_lane(rows.mine.stop - rows.mine.needed, size) < first) {
      --me.depth;
      return;
    }
    const Span row = rows.span(size, first);
    const int next = size == 1 && taken == 0 ? me.stripe : taken;
    const bool exhausted = next >= row.size;
    bool is_mine = false;
    if (lane() == size) {
      is_mine = !exhausted && me.share.takes_next();
      rows.mine.first += exhausted;
      me.branch = exhausted ? 0 : next + (size == 1 ? stripes : 1);
    }
    if (ballot(is_mine)) push(rows.arena[row.start + next]);
  }

  // Starts listing the stack's neighbours if that is due, and says whether it did.
  __device__ bool start_listing() {
    const int size = me.depth;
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
    const bool complete = stack.list(prefixes, me.pending, me.depth, length, mine);
    for (u32 owners = ballot(complete); owners; owners &= owners - 1) {
      Word neighbour;
      for (int p = 0; p < PLANES; ++p) neighbour.plane[p] = from_lane(mine.plane[p], lowest_bit(owners));
      is_candidate |= rows.hold_sites(me.depth, neighbour, mismatches) && lane() == lowest_bit(owners);
    }
    if (me.pending == 0) --me.depth;
    queue.write(mine.plane, is_candidate);
  }

  __device__ void begin_unit(i64 unit, const i64* anchors_before, int anchor_rows) {
    const i64 anchor = unit / stripes;
    int rank = 0;
    for (int after = anchor_rows; after - rank > 1;) {
      const int middle = (rank + after) / 2;
      if (anchors_before[middle] <= anchor) rank = middle; else after = middle;
    }
    me.stripe = unit % stripes, me.depth = me.floor = 0;
    if (lane() == 0) rows.mine = Level{0, rank, rows.most_rows, quorum};
    push(rows.span(0, rank).start + anchor - anchors_before[rank]);
  }
};

KERNEL tuple_search(i32 row_count, const word* window_planes, i64 stride, const i64* starts, i32 length,
                    i32 mismatches, i32 quorum, const i64* root_order, const i64* anchors_before,
                    i32 anchor_rows, i32 stripes, i64* lists, i64 list_room, u32* arena, i64 arena_room,
                    u64* prefixes, i64 prefix_room, QUEUE_PARAMETERS) {
  __shared__ Stack stacks[WARPS];
  const i64 warp = warp_in_grid();
  if (warp >= warps) return;
  WorkQueue queue(QUEUE_ARGUMENTS);
  State& saved = saved_state<State>(states);
  Search search{Rows{Words{window_planes, stride}, starts, root_order, row_count, lists + warp * list_room,
                     arena + warp * arena_room, arena_room, saved.level, saved.work},
                length, mismatches, quorum, stripes,
                reinterpret_cast<Prefix*>(prefixes + warp * prefix_room), stacks[warp_in_block()], saved};
  State& me = search.me;
  if (me.pending) search.load_stack(me.depth);

  while (queue.goes_on(search.rows.work - me.work)) {
    if (me.pending) {
      search.list_neighbours(queue);
    } else if (me.depth == me.floor) {
      if (queue.take_next()) search.begin_unit(queue.unit().number, anchors_before, anchor_rows);
    } else if (!search.start_listing()) {
      search.branch();
    }
    if (search.rows.is_cramped) queue.ask_for_room();
  }
  queue.end(search.rows.work - me.work, me.depth > me.floor || search.rows.is_cramped);
  me.level = search.rows.mine, me.work = search.rows.work;
  saved = me;
}

KERNEL split_units(const i64* pairs, i64 count, i32 row_count, i32 stripes, i64* lists, i64 list_room,
                   u32* arena, i64 arena_room, u64* states, i64* held) {
  const auto left = [=](const State& state, const Rows& rows) {
    i64 branches = -state.branch;
    for (int rank = state.level.first; rank <= state.level.stop - state.level.needed; ++rank)
      branches += rows.span(lane(), rank).size;
    return lane() == 1 ? (branches + stripes - 1) / stripes : branches;
  };
  share_out<State>(pairs, count, row_count, lists, list_room, arena, arena_room, states, held, left);
}
