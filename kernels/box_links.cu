// Structured models: each warp walks the prefixes of one unit at a time, depth first, as
// gpumotif/compute/box_links/ describes. A step takes 32 positions or occurrences, and the walk can
// stop after any step, however long its lists are.
#include "work_queue.cuh"

// A list is sorted by group, and then by position.
struct Occurrence {
  u32 position;  // of the box that it is in
  u32 group;
  u16 errors, spent;  // in that box, and before it
};

struct Box {
  int length, errors, shortest, longest;  // the last two are of the gap before it
  u32 gaps[GAP_WORDS];
};

// What a warp does for a unit. A batch's data are an array of these; box_links/tasks.py makes them.
struct Task {
  i64 shape, depth, prefix;     // its models begin with that many letters, a number in base 4
  i64 first, stop;              // the positions that it looks at
  i64 first_tail, tail_stop;    // the first letters of tails of six that it counts
  u32* supports;                // if it has only some of the sequences: [tail], to be added to the others'
  const u8* given;              // or else perhaps given models, of which `prefix` is its first
};

enum Phase { IDLE, SCAN, EXTEND, LINK, TAILS, REPORT };

struct State {
  Phase phase;
  int depth, box, column;  // of the list that is being made; its next letter is that column of that box
  u64 high, low;           // the prefix
  i64 cursor, stop;        // in what the list is made from
  i64 start, end;          // of the list
  i64 model;               // which of the given ones, or which first letter of the tails
  i64 pooled_at, pooled;   // the place and size of the room that it has taken from the pool, if any
  u32 support, group;      // so far, and the last that counted
  // This lane's 32 tails: those that the group has, and bit-sliced counts of the groups before it.
  u32 covered, counters[COUNTER_BITS];
};

// Spare memory for the few units whose lists outgrow a warp's room. None is given back.
struct Pool {
  Occurrence* occurrences;
  i64 size;
  u64* used;
};

struct Walk {
  const u16* ahead;
  const u8* clear;
  const i32* strand_of;
  i64 size;
  int strands, count_repeats, box_count, most_errors, quorum;
  const u32* balls;
  i64* bounds;  // [depth] where its list starts and ends
  Occurrence* arena;
  i64 room;
  Pool pool;
  WorkQueue& queue;
  State me;
  const Box* boxes = nullptr;
  int letters = 0;
  bool is_cramped = false;
  i64 steps = 0;

  __device__ const Task& task() const { return static_cast<const Task*>(queue.unit().data)[queue.unit().number]; }
  __device__ const u8* given() const { return task().given; }
  __device__ int tail_letters() const { return min(boxes[box_count - 1].length, TAIL_LETTERS); }
  __device__ int letters_at(i64 position, int count) const { return __ldg(ahead + position) >> 2 * (AHEAD - count); }

  __device__ void load_unit(const u32* table) {
    boxes = reinterpret_cast<const Box*>(table) + task().shape * box_count;
    letters = 0;
    for (int box = 0; box < box_count; ++box) letters += boxes[box].length;
  }

  // The unit's own letter, or else the first.
  __device__ int letter_at(int depth) const {
    if (given()) return given()[me.model * (letters + 1) + 1 + depth];
    return depth < task().depth ? task().prefix >> 2 * (task().depth - 1 - depth) & 3 : 0;
  }

  __device__ void push(int letter) { me.high = me.high << 2 | me.low >> 62, me.low = me.low << 2 | letter, ++me.depth; }
  __device__ void pop() { me.low = me.low >> 2 | me.high << 62, me.high >>= 2, --me.depth; }

  __device__ void begin_list(Phase phase, i64 from, i64 stop, i64 start) {
    me.phase = phase, me.cursor = from, me.stop = stop, me.start = me.end = start, me.support = 0, me.group = ~0u;
  }

  // The first letters need no lists of their own: they are compared with the text all at once.
  __device__ void begin_unit() {
    me.model = task().prefix, me.high = me.low = me.depth = me.box = 0;
    me.column = min(min(boxes[0].length, AHEAD), int(task().depth));
    while (me.depth < me.column) push(letter_at(me.depth));
    begin_list(SCAN, task().first, task().stop, 0);
  }

  __device__ void move_to_pool() { arena = pool.occurrences + me.pooled_at, room = me.pooled; }

  // The unit begins again in a larger room. Only if the pool has none must every warp's grow.
  __device__ void find_room() {
    __syncwarp();
    is_cramped = false;
    const i64 wanted = max(4 * room, me.end);
    const i64 at = from_lane(lane() == 0 ? atomicAdd(pool.used, u64(wanted)) : 0, 0);
    if (at + wanted > pool.size) return queue.ask_for_room();
    me.pooled_at = at, me.pooled = wanted;
    move_to_pool();
    begin_unit();
  }

  __device__ void begin_from_list(Phase phase) {
    for (me.box = 0, me.column = me.depth; me.column >= boxes[me.box].length; ++me.box) me.column -= boxes[me.box].length;
    begin_list(phase, bounds[2 * me.depth], bounds[2 * me.depth + 1], bounds[2 * me.depth + 1]);
  }

  __device__ void begin_letter(int letter) {
    begin_from_list(EXTEND);
    push(letter), ++me.column;
  }

  // Makes room for `count` occurrences of one group from each lane. Returns where this lane's go, if they fit.
  __device__ Occurrence* append(int count, u32 group) {
    const u32 adding = ballot(count);
    if (!adding) return nullptr;
    const u32 earlier = adding & ((1u << lane()) - 1), before = from_lane(group, highest_bit(earlier | 1));
    me.support += __popc(ballot(count && group != (earlier ? before : me.group)));
    me.group = from_lane(group, highest_bit(adding));
    const int through_me = me.phase == LINK ? warp_running_sum(count) : rank_among(adding) + count;
    Occurrence* mine = arena + me.end + through_me - count;
    me.end += from_lane(through_me, 31);
    is_cramped = me.end > room;
    return count && !is_cramped ? mine : nullptr;
  }

  __device__ void keep_if_within_budget(const Occurrence& one, bool is_one) {
    const bool fits = is_one && one.errors <= boxes[me.box].errors && one.errors + one.spent <= most_errors;
    if (Occurrence* slot = append(fits, one.group)) *slot = one;
  }

  __device__ void scan(i64 at, bool is_inside) {
    const u32 flips = letters_at(at, me.column) ^ u32(me.low);
    const u32 group = count_repeats ? at : __ldg(strand_of + at) >> (strands - 1);
    const Occurrence one{u32(at), group, u16(__popc((flips | flips >> 1) & 0x5555)), 0};
    keep_if_within_budget(one, is_inside && __ldg(clear + at) >= boxes[0].length);
  }

  __device__ void extend(i64 at, bool is_inside) {
    Occurrence one = arena[at];
    one.errors += letters_at(one.position + me.column - 1, 1) != int(me.low & 3);
    keep_if_within_budget(one, is_inside);
  }

  // A place belongs to the first occurrence of a group that could reach it, and takes the fewest errors of
  // all that do. So the new list is sorted too, and has no place twice.
  __device__ void link(i64 at, bool is_inside) {
    const Box& next = boxes[me.box + 1];
    const Occurrence one = arena[at];
    const i64 past = boxes[me.box].length, last = min(one.position + past + next.longest, size - 1);
    i64 first = one.position + past + next.shortest;
    if (at > bounds[2 * me.depth] && arena[at - 1].group == one.group)
      first = max(first, arena[at - 1].position + past + next.longest + 1);
    int looked = 0;
    const auto fewest_errors = [&](i64 place) {
      int fewest = most_errors + 1;
      for (i64 other = at; other < me.stop && fewest && clear[place] >= next.length; ++other, ++looked) {
        const Occurrence from = arena[other];
        const i64 gap = place - from.position - past;
        if (from.group != one.group || gap < next.shortest) break;
        if ((next.gaps[gap >> 5] >> (gap & 31) & 1) && strand_of[place] == strand_of[from.position])
          fewest = min(fewest, from.spent + from.errors);
      }
      return fewest;
    };
    int count = 0;
    for (i64 place = first; is_inside && place <= last; ++place) count += fewest_errors(place) <= most_errors;
    Occurrence* slot = append(count, one.group);
    for (i64 place = first; slot && place <= last; ++place)
      if (const int spent = fewest_errors(place); spent <= most_errors) *slot++ = Occurrence{u32(place), one.group, 0, u16(spent)};
    steps -= warp_min(-looked) / 4;
  }

  __device__ void count_group() {
#pragma unroll
    for (int bit = 0; bit < COUNTER_BITS; ++bit) {
      const u32 before = me.counters[bit];
      me.counters[bit] = before ^ me.covered;
      me.covered &= before;
    }
  }

  // Of the 1,024 tails with one first letter, a lane ORs in its word of each occurrence's Hamming ball.
  __device__ void paint_tails(i64 at, bool is_inside) {
    const Occurrence one = arena[at];
    const int tail = letters_at(one.position + me.column, tail_letters());
    const int radius = min(boxes[me.box].errors, most_errors - one.spent) - one.errors - (tail >> 10 != me.model);
    const u32 ball = min(radius, 5) * 1024 + (tail & 31) * 32 + (tail >> 5 & 31);
    for (u32 owners = ballot(is_inside && radius >= 0); owners; owners &= owners - 1) {
      const u32 group = from_lane(one.group, lowest_bit(owners));
      if (group != me.group) count_group(), me.group = group;
      me.covered |= __ldg(balls + (from_lane(ball, lowest_bit(owners)) ^ lane()));
    }
    steps += 2;
  }

  __device__ void report(int place) {
    const int shift = 2 * tail_letters(), tail = 1024 * me.model + 32 * lane() + place;
    u32 support = 0;
#pragma unroll
    for (int bit = 0; bit < COUNTER_BITS; ++bit) support |= (me.counters[bit] >> place & 1) << bit;
    if (u32* supports = task().supports) {
      supports[1024 * me.model + 32 * place + lane()] = support;  // `add_slices` turns them round
      return;
    }
    const u64 row[] = {me.high << shift | me.low >> (64 - shift), me.low << shift | tail, u64(task().shape) << 32 | support};
    queue.write(row, support >= u32(quorum) && tail >> shift == 0);
  }

  __device__ void begin_tails(int first_letter) {
    begin_from_list(TAILS);
    me.model = first_letter, me.covered = 0;
#pragma unroll
    for (int bit = 0; bit < COUNTER_BITS; ++bit) me.counters[bit] = 0;
  }

  __device__ void next_prefix() {
    const int unit_depth = task().depth;
    while (me.depth > unit_depth && (me.low & 3) == 3) pop();
    me.phase = IDLE;
    if (me.depth <= unit_depth) return;
    const int letter = (me.low & 3) + 1;
    pop(), begin_letter(letter);
  }

  __device__ void next_given_model() {
    const u64 row[] = {0, u64(me.model), me.support};
    queue.write(row, lane() == 0);
    const int shared = given()[++me.model * (letters + 1)];
    me.phase = IDLE;
    if (!shared) return;
    while (me.depth > shared) pop();
    begin_letter(letter_at(me.depth));
  }

  __device__ void end_list() {
    __syncwarp();
    if (lane() == 0) bounds[2 * me.depth] = me.start, bounds[2 * me.depth + 1] = me.end;
    __syncwarp();
    if (me.support < u32(task().supports ? 1 : quorum)) next_prefix();
    else if (me.phase != LINK && me.column == boxes[me.box].length && me.box + 1 < box_count) begin_list(LINK, me.start, me.end, me.end);
    else if (me.depth < letters - (given() ? 0 : tail_letters())) begin_letter(letter_at(me.depth));
    else if (given()) next_given_model();
    else begin_tails(task().first_tail);
  }

  __device__ void step() {
    const i64 at = min(me.cursor + lane(), me.stop - 1);
    const bool is_inside = me.cursor + lane() < me.stop;
    ++steps;
    if (me.cursor < me.stop) {
      if (me.phase == SCAN) scan(at, is_inside);
      else if (me.phase == EXTEND) extend(at, is_inside);
      else if (me.phase == LINK) link(at, is_inside);
      else if (me.phase == TAILS) paint_tails(at, is_inside);
      else report(me.cursor);
      me.cursor += me.phase == REPORT ? 1 : 32;
      if (is_cramped) find_room();
    } else if (me.phase == TAILS) {
      count_group();
      begin_list(REPORT, 0, 32, 0);
    } else if (me.phase != REPORT) {
      end_list();
    } else if (me.model + 1 < task().tail_stop) {
      begin_tails(me.model + 1);
    } else {
      next_prefix();
    }
  }
};

// A row is a model's two words and `shape << 32 | support`. For given models it is (0, a model's index, its support).
KERNEL follow_links(const u16* ahead, const u8* clear, const i32* strand_of, i64 size, i32 strands,
                    i32 count_repeats, const u32* table, i32 box_count, i32 most_errors, i32 quorum,
                    const u32* balls, i64* bounds, i64 bounds_room, u32* arena, i64 arena_room,
                    u32* pool, i64 pool_room, u64* pool_used, i64 pool_used_room, QUEUE_PARAMETERS) {
  const i64 warp = warp_in_grid();
  if (warp >= warps) return;
  WorkQueue queue(QUEUE_ARGUMENTS);
  Walk walk{ahead, clear, strand_of, size, strands, count_repeats, box_count, most_errors, quorum, balls,
            bounds + warp * bounds_room, reinterpret_cast<Occurrence*>(arena + warp * arena_room), arena_room / 3,
            Pool{reinterpret_cast<Occurrence*>(pool), warps * pool_room / 3, pool_used}, queue, saved_state<State>(states)};
  if (walk.me.pooled) walk.move_to_pool();
  if (walk.me.phase != IDLE) walk.load_unit(table);
  while (queue.goes_on(walk.steps)) {
    if (walk.me.phase != IDLE) walk.step();
    else if (queue.take_next()) walk.load_unit(table), walk.begin_unit();
  }
  saved_state<State>(states) = walk.me;
  queue.end(walk.steps, walk.me.phase != IDLE);
}

// Adds up `parts` [prefix, slice, tail], with a thread for each prefix and tail.
// A row is (prefix, tail, support), for those that reach the quorum.
KERNEL add_slices(const u32* parts, i32 slices, i32 tails, u32 quorum, u64* found, u64 capacity, u64* found_count) {
  const i64 prefix = thread_in_grid() / tails;
  const int stored = thread_in_grid() % tails, tail = (stored & ~1023) | (stored & 31) << 5 | (stored >> 5 & 31);
  u32 support = 0;
  for (int slice = 0; slice < slices; ++slice) support += parts[(prefix * slices + slice) * tails + stored];
  const bool is_frequent = support >= quorum;
  const u64 slot = claim(found_count, is_frequent);
  if (is_frequent && slot < capacity) found[3 * slot] = prefix, found[3 * slot + 1] = tail, found[3 * slot + 2] = support;
}
