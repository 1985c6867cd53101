// The words that are most in excess of the background; gpumotif/compute/word_counts/ defines the data.
#include "real.cuh"

struct Shape {
  i64 left, spacer, right, percent;
  i64 first;  // of its tallies
};

HELPER int word_at(const u8* pairs, int letters) {
  return (__ldg(pairs) << 8 | __ldg(pairs + 2) << 4 | __ldg(pairs + 4)) >> 2 * (6 - letters);
}

// A warp takes one sequence and one shape.
KERNEL count_words(const u8* pairs, const u8* clear, const u8* still_clear, const i16* context, const i64* starts,
                   i64 sequences, const i64* shapes, i32 shape_count, u64* tallies, u64* places) {
  const i64 index = warp_in_grid() / sequences, sequence = warp_in_grid() % sequences;
  if (index >= shape_count) return;
  const Shape shape = reinterpret_cast<const Shape*>(shapes)[index];
  const int left = shape.left, right = shape.right, span = left + shape.spacer + right;
  const i64 first = starts[sequence], stop = starts[sequence + 1] - span;
  const i64 margin = stop > first ? (stop - first) * shape.percent / 100 : 0;
  int counted = 0;
  for (i64 at = first + margin + lane(); at < stop - margin; at += 32) {
    if (clear[at] < span || still_clear[at] >= span) continue;
    const i64 second = at + span - right;
    const i16 own = context[at + left] - context[at] + context[second + right] - context[second];
    const int word = word_at(pairs + at, left) << 2 * right | word_at(pairs + second, right);
    atomicAdd(tallies + shape.first + word, u64((1ll << COUNT_SHIFT) + own));
    ++counted;
  }
  counted = warp_sum(counted);
  if (lane() == 0) atomicAdd(places + index, u64(counted));
}

// A thread takes one tally. `owners` has the shape of every block of them.
KERNEL weigh_words(const u64* tallies, const u64* places, const i64* shapes, const i32* owners,
                   i32 strands, const f64* letter_bits, f64* surprises, f64* excesses) {
  const i64 cell = thread_in_grid(), index = owners[cell / TALLIES_PER_BLOCK];
  const Shape shape = reinterpret_cast<const Shape*>(shapes)[index];
  const int word = cell - shape.first, length = shape.left + shape.right;
  surprises[cell] = 0;
  i64 tally = tallies[cell];
  if (tally == 0) return;
  int mirror = 0;
  for (int column = 0; column < length; ++column) mirror = mirror << 2 | (~word >> 2 * column & 3);
  const bool is_paired = strands == 2 && mirror != word;
  const i64 mirrors_tally = is_paired ? tallies[shape.first + mirror] : 0;
  if (mirror < word && mirrors_tally) return;
  tally += mirrors_tally;
  const i64 seen = (tally + (1ll << (COUNT_SHIFT - 1))) >> COUNT_SHIFT;
  if (seen < 2) return;
  f64 bits = f64((seen << COUNT_SHIFT) - tally) / f64(seen * UNITS);
  for (int column = 0; column < length; ++column) bits += letter_bits[word >> 2 * column & 3];
  const f64 expected = f64((1 + is_paired) * places[index]) * real::exp(bits * LOG_OF_TWO);
  if (seen <= expected) return;
  surprises[cell] = real::rounded((seen * real::log(seen / expected) - seen + expected) * 1e6) / 1e6;
  excesses[cell] = seen - expected;
}

// A block takes one shape, and strikes out its best word `count` times.
KERNEL rank_words(const i64* shapes, f64* surprises, const f64* excesses, i32 count, f64* best) {
  __shared__ f64 tops[WARPS];
  __shared__ int leaders[WARPS];
  const Shape shape = reinterpret_cast<const Shape*>(shapes)[blockIdx.x];
  const int words = 1 << 2 * (shape.left + shape.right);
  f64* own = surprises + shape.first;
  const auto keep_the_best = [&](f64& top, int& leader) {
    const f64 mine = top;
    top = -warp_min(-mine);
    leader = warp_min(mine == top ? leader : words);
  };
  for (int rank = 0; rank < count; ++rank) {
    f64 top = 0;
    int leader = words;
    for (int word = threadIdx.x; word < words; word += THREADS)
      if (own[word] > top) top = own[word], leader = word;
    keep_the_best(top, leader);
    if (lane() == 0) tops[warp_in_block()] = top, leaders[warp_in_block()] = leader;
    __syncthreads();
    top = tops[lane() % WARPS], leader = leaders[lane() % WARPS];
    keep_the_best(top, leader);
    if (threadIdx.x == 0 && top > 0) {
      f64* row = best + 3 * (i64(blockIdx.x) * count + rank);
      row[0] = top, row[1] = leader, row[2] = excesses[shape.first + leader];
      own[leader] = 0;
    }
    __syncthreads();
  }
}
