// Every word within reach of all the members of a clique. A warp lists one clique at a time.
#include "work_queue.cuh"
#include "stack.cuh"

struct State {
  i64 clique;
  i32 pending;
};

// `member_planes` is [plane, clique, member].
KERNEL clique_centres(const word* member_planes, i32 size, i32 length, i32 mismatches, u64* prefixes,
                      i64 prefix_room, i64 units, i64 warps, i64 work_limit, u64* states, word* found,
                      u64 enough, u64* counters, u64* units_taken) {
  __shared__ Stack stacks[WARPS];
  if (warp_in_grid() >= warps) return;
  WorkQueue queue{units, found, enough, counters, units_taken};
  Stack& stack = stacks[warp_in_block()];
  Prefix* pending = reinterpret_cast<Prefix*>(prefixes + warp_in_grid() * prefix_room);
  State me = saved_state<State>(states);
  const auto load_stack = [&] {
    const Word member = Words{member_planes, units * size}[me.clique * size + min(lane(), size - 1)];
    return stack.assign(member, size, length);
  };
  if (me.pending) load_stack();

  for (i64 work = 0; work < work_limit && queue.goes_on(); work += LETTERS) {
    if (me.pending) {
      Word mine;
      const bool complete = stack.list(pending, me.pending, size, length, mine);
      queue.write(mine, complete);
    } else {
      me.clique = queue.next_unit();
      if (queue.is_finished) break;
      me.pending = begin_listing(pending, mismatches, size * mismatches - load_stack());
    }
  }
  saved_state<State>(states) = me;
  queue.end();
}
