// The sigma engine: each warp walks the tree of one pair at a time, depth first, as
// gpumotif/compute/trees/cpu.py describes. Lanes share out a row's windows.
#include "rows.cuh"
#include "work_queue.cuh"

// Lane t holds the node whose rows are level t; it has t - 1 mutations.
struct State {
  Level level;
  Word node;
  word open;   // the columns that its next child may still change
  i32 letter;  // to try next, in the first of those
  // The same in every lane:
  i32 depth;
  i64 pair;
};

struct Tree {
  Rows rows;
  int mismatches;
  Word reference;
  word contested;  // the columns in which the pair differs
  State me;

  __device__ void load_pair(const i64* pairs, const i64* order) {
    const i64* pair = pairs + 4 * me.pair;
    reference = rows.windows[pair[1]];
    contested = differences(rows.windows[pair[0]], reference);
    rows.root_order = order + pair[2];
  }

  // Goes down to a child, if the pair and enough rows can still be within reach of its subtree.
  __device__ void visit(const Word& node, word open, WorkQueue& queue) {
    const word from_reference = differences(node, reference);
    const int own = mismatches - me.depth, its = mismatches - popcount(from_reference & ~open);
    const int spare = own + its - popcount(contested & open);
    ++rows.work;
    if (its < 0 || spare < 0) return;

    const auto slack_of = [&](const Word& other) {
      const word from_node = differences(other, node);
      const word from_shadow = (from_node & ~open) | (differences(other, reference) & open);
      const bool fits = (popcount(from_node & ~open) <= mismatches) &
                        (popcount(from_shadow) <= mismatches + its) &
                        (popcount(from_node & from_shadow) <= mismatches + spare);
      return fits ? mismatches + own - popcount(from_node) : -1;
    };
    if (!rows.narrow(me.depth, 0, from_lane(rows.mine.needed, 0), slack_of)) return;
    if (lane() == ++me.depth) me.node = node, me.open = own ? open : 0, me.letter = 0;
    if (popcount(from_reference) <= mismatches && rows.hold_sites(me.depth, node, mismatches))
      queue.write(node, lane() == 0);
  }

  __device__ void next_child(WorkQueue& queue) {
    const word open = from_lane(me.open, me.depth);
    Word child;
    for (int p = 0; p < PLANES; ++p) child.plane[p] = from_lane(me.node.plane[p], me.depth);
    // Where the pair agrees, a change costs both of them.
    const int its = mismatches - popcount(differences(child, reference) & ~open);
    if (!open || its < !(open & contested)) {
      --me.depth;
      return;
    }
    const word choice = open & contested ? open & contested : open, column = choice & (0 - choice);
    const int letter = from_lane(me.letter, me.depth);
    if (lane() == me.depth && ++me.letter == LETTERS) me.letter = 0, me.open ^= column;

    word changed = 0;
    for (int p = 0; p < PLANES; ++p) {
      const word plane = child.plane[p];
      child.plane[p] = letter >> p & 1 ? plane | column : plane & ~column;
      changed |= child.plane[p] ^ plane;
    }
    if (changed) visit(child, open ^ column, queue);
  }
};

// `pairs` and `order` are the two arrays of a `Pairs`, in gpumotif/compute/trees/.
KERNEL tree_search(const word* window_planes, i64 stride, const i64* starts, i32 row_count, i32 length,
                   i32 mismatches, i32 needed, const i64* pairs, const i64* order, i64* lists,
                   i64 list_room, u32* arena, i64 arena_room, i64 units, i64 warps, i64 work_limit,
                   u64* states, word* found, u64 enough, u64* counters, u64* units_taken) {
  const i64 warp = warp_in_grid();
  if (warp >= warps) return;
  WorkQueue queue{units, found, enough, counters, units_taken};
  State& saved = saved_state<State>(states);
  Tree tree{Rows{Words{window_planes, stride}, starts, order, row_count, lists + warp * list_room,
                 arena + warp * arena_room, saved.level, 0},
            mismatches, Word{}, 0, saved};
  State& me = tree.me;
  if (me.depth) tree.load_pair(pairs, order);

  while (tree.rows.work < work_limit && queue.goes_on()) {
    if (me.depth) {
      tree.next_child(queue);
    } else {
      me.pair = queue.next_unit();
      if (queue.is_finished) break;
      const i64* pair = pairs + 4 * me.pair;
      tree.load_pair(pairs, order);
      if (lane() == 0) tree.rows.mine = Level{0, 0, int(pair[3] - pair[2]), needed};
      tree.visit(tree.rows.windows[pair[0]], first_columns(length), queue);
    }
  }
  me.level = tree.rows.mine;
  saved = me;
  queue.end();
}
