// Spaced motifs: a warp mines one candidate at a time. gpumotif/compute/submotifs/ has the rule, and
// itemsets.py there is the twin. Lanes share out a sequence's windows, then every pair of an occurrence
// and a shape within it, and at last all the shapes to be scored.
#include "real.cuh"
#include "words.cuh"
#include "work_queue.cuh"

enum Phase { IDLE, COUNT, JUDGE, REPORT };

struct State {
  Phase phase;
  i32 cursor, row;
};

HELPER word items_of(word mismatches, int window) {
  word more_than[MISMATCHES + 1] = {mismatches};  // bit j: the submotif at j has more than so many
#pragma unroll
  for (int shift = 1; shift < SUBMOTIF; ++shift) {
#pragma unroll
    for (int k = MISMATCHES; k > 0; --k) more_than[k] |= more_than[k - 1] & mismatches >> shift;
    more_than[0] |= mismatches >> shift;
  }
  return ~more_than[MISMATCHES] & first_columns(window - SUBMOTIF + 1);
}

HELPER int coverage_of(word items) {
  word covered = items;
#pragma unroll
  for (int shift = 1; shift < SUBMOTIF; ++shift) covered |= items << shift;
  return popcount(covered);
}

// One shape's. A warp's are laid out [field, shape], so that loads of one field coalesce.
struct Tally {
  // LATEST is the last sequence with an instance, from 1, and the fewest errors there. A better one is greater.
  enum { LATEST, SUPPORT, BY_ERRORS, ERROR_BITS = 5, MOST_ERRORS = (1 << ERROR_BITS) - 1 };
  u32* first;
  i64 shapes;

  __device__ u32& operator[](int field) const { return first[field * shapes]; }

  // Lanes may add to one tally at once, if they are all in the same sequence.
  __device__ void add(u32 row, int errors) const {
    const Tally& tally = *this;
    const u32 own = (row + 1) << ERROR_BITS | (MOST_ERRORS - errors), before = atomicMax(&tally[LATEST], own);
    if (before >= own) return;
    atomicAdd(&tally[BY_ERRORS + errors], 1u);
    if (before >> ERROR_BITS == row + 1) atomicAdd(&tally[BY_ERRORS + (~before & MOST_ERRORS)], ~0u);
    else atomicAdd(&tally[SUPPORT], 1u);
  }
};

// The first lane whose running sum exceeds `item`.
HELPER int owner_of(u32 item, u32 through_me) {
  int owner = 0;
#pragma unroll
  for (int step = 16; step; step >>= 1)
    if (from_lane(through_me, owner + step - 1) <= item) owner += step;
  return owner;
}

// Binomial, for an excess: k ln(k / np) + (n - k) ln((n - k) / n(1 - p)), with 1 - p = e^-instances.
HELPER f64 log_likelihood_ratio(int seen, int trials, f64 instances) {
  const f64 chance = instances < FEW_INSTANCES ? instances : 1 - real::exp(-fmin(instances, MANY_INSTANCES));
  if (seen <= trials * chance) return 0;
  f64 ratio = seen * real::log(seen / (trials * chance));
  if (seen < trials) ratio += (trials - seen) * (real::log(f64(trials - seen) / trials) + instances);
  return ratio;
}

struct Judging {
  const f64 *frequencies, *transitions;
  int order;
  f64 places;

  // In thousandths: sigma, or with the number of `rows` a log-likelihood ratio.
  __device__ u64 score(const Tally& tally, word columns, const Word& candidate, int rows) const {
    const int size = popcount(columns);
    f64 exactly = 1, odds = 0, score = 0, at_most = 0;
    for (int column = 0, context = 0; columns >> column; ++column) {
      context = (context << 2 | candidate.letter(column)) & ((4 << 2 * order) - 1);
      const f64 chance = column < order ? frequencies[context & 3] : transitions[context];
      if (columns >> column & 1) exactly *= chance, odds += (1 / chance - 1) / size;
    }
    for (int errors = 0, support = 0; support < int(tally[Tally::SUPPORT]); ++errors) {
      at_most += exactly;
      const int sequences = tally[Tally::BY_ERRORS + errors];
      support += sequences;
      const int others = sequences - (errors == 0);  // the candidate's own sequence matches for free
      const f64 instances = at_most * places;
      if (others > 0 && rows) score = fmax(score, log_likelihood_ratio(support - 1, rows - 1, instances));
      else if (others > 0) score -= others * fmin(real::log(instances), 0.0);
      exactly *= odds * (size - errors) / (errors + 1);
    }
    return max(i64(1000 * score), 1ll);
  }
};

// A row is (candidate, setting, score, shape). `best` has `score << SHAPE_BITS | ~shape` for each setting.
KERNEL best_shapes(const word* window_planes, i64 stride, const i64* starts, i32 rows, const word* candidates,
                   i64 candidate_count, i32 window, i32 coverage, const i64* columns_of, const u32* firsts,
                   const u32* within, i32 shapes, const f64* frequencies, const f64* transitions,
                   const i64* quorums, const i64* coverages, const i64* by_significance, i32 settings, i32 order, f64 places,
                   u32* tallies, i64 tally_room, u64* bests, i64 best_room, QUEUE_PARAMETERS) {
  __shared__ word waiting[WARPS][32];  // the mismatches of occurrences that are not yet tallied
  constexpr int SHAPE_BITS = 24, ALL_SHAPES = (1 << SHAPE_BITS) - 1;
  const i64 warp = warp_in_grid();
  if (warp >= warps) return;
  WorkQueue queue(QUEUE_ARGUMENTS);
  State me = saved_state<State>(states);
  Word candidate = Words{candidates, candidate_count}[queue.unit().number];
  const auto tally_of = [&](int shape) { return Tally{tallies + warp * tally_room + shape, shapes}; };
  u64* best = bests + warp * best_room;
  const int windows = starts[rows];
  i64 steps = 0;

  const auto tally = [&](int count) {
    __syncwarp();
    const word mine = lane() < count ? waiting[warp_in_block()][lane()] : 0, items = items_of(mine, window);
    const u32 stop = firsts[items + 1], through_me = warp_running_sum(lane() < count ? stop - firsts[items] : 0);
    const u32 pairs = from_lane(through_me, 31);
    for (u32 pair = lane(); pair - lane() < pairs; pair += 32, ++steps) {
      const int owner = owner_of(pair, through_me);
      const u32 entry = from_lane(stop - through_me, owner) + pair;
      const word mismatches = from_lane(mine, owner);
      if (pair >= pairs) continue;
      const u32 shape = __ldg(within + entry);
      tally_of(shape).add(me.row, popcount(mismatches & word(__ldg(columns_of + shape))));
    }
    __syncwarp();
  };
  // To the end of a sequence, or of the launch.
  const auto count = [&] {
    while (starts[me.row + 1] <= me.cursor) ++me.row;
    const int stop = starts[me.row + 1];
    int count = 0;
    do {
      const int at = me.cursor + lane();
      const word mismatches = differences(Words{window_planes, stride}[min(at, stop - 1)], candidate);
      const bool is_occurrence = at < stop && coverage_of(items_of(mismatches, window)) >= coverage;
      const u32 owners = ballot(is_occurrence);
      if (count + popcount(owners) > 32) tally(count), count = 0;
      if (is_occurrence) waiting[warp_in_block()][count + rank_among(owners)] = mismatches;
      count += popcount(owners);
      me.cursor = min(me.cursor + 32, stop);
    } while (me.cursor < stop && queue.goes_on(++steps));
    if (count) tally(count);
  };
  const auto judge = [&](int shape) {
    if (shape >= shapes) return;
    const Tally tally = tally_of(shape);
    if (!tally[Tally::LATEST]) return;
    const word columns = columns_of[shape];
    u64 sigma = 0, ratio = 0;
    for (int setting = 0; setting < settings; ++setting) {
      if (tally[Tally::SUPPORT] < quorums[setting] || popcount(columns) < coverages[setting]) continue;
      const bool is_ratio = by_significance[setting];
      u64 score = is_ratio ? ratio : sigma;
      if (!score) score = Judging{frequencies, transitions, order, places}.score(tally, columns, candidate, is_ratio * rows);
      if (is_ratio) ratio = score; else sigma = score;
      atomicMax(best + setting, score << SHAPE_BITS | (ALL_SHAPES - shape));
    }
    for (int field = 0; field <= Tally::BY_ERRORS + popcount(columns); ++field) tally[field] = 0;
  };
  const auto report = [&](int setting) {
    const u64 own = setting < settings ? best[setting] : 0;
    const u64 row[] = {u64(queue.unit().number), u64(setting), own >> SHAPE_BITS, ~own & ALL_SHAPES};
    queue.write(row, own != 0);
    if (own) best[setting] = 0;
  };

  for (; queue.goes_on(steps); ++steps) {
    if (me.phase == IDLE) {
      if (!queue.take_next()) break;
      me = State{COUNT, 0, 0}, candidate = Words{candidates, candidate_count}[queue.unit().number];
    } else if (me.cursor >= (me.phase == COUNT ? windows : me.phase == JUDGE ? shapes : settings)) {
      me.phase = Phase((me.phase + 1) % 4), me.cursor = 0;
      __syncwarp();
    } else if (me.phase == COUNT) {
      count();
    } else {
      if (me.phase == JUDGE) judge(me.cursor + lane()), steps += 4;
      else report(me.cursor + lane());
      me.cursor += 32;
    }
  }
  saved_state<State>(states) = me;
  queue.end(steps, me.phase != IDLE);
}
