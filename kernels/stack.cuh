// A warp's stack of l-mers, the tests that follow from it, and the listing of its common
// neighbours. gpumotif/compute/depth_first/stack.py and neighbours.py explain the ideas.
#include "words.cuh"

constexpr u64 EACH_BYTE = 0x0101010101010101ull;
constexpr u64 GUARDS = 64 * EACH_BYTE;  // a bit above each member's budget

// A motif's first `column` letters. The launcher reserves PLANES + 2 64-bit words for one.
struct alignas(8) Prefix {
  Word letters;
  u64 budgets;
  i32 column, slack;
};
static_assert(sizeof(Prefix) <= 8 * (PLANES + 2), "the launcher's size for a Prefix");

// Makes the empty prefix the one that is pending, if any word can be within reach. Returns how many are.
HELPER int begin_listing(Prefix* pending, int mismatches, int slack) {
  if (lane() == 0) pending[0] = Prefix{Word{}, GUARDS + mismatches * EACH_BYTE, 0, slack};
  __syncwarp();
  return slack >= 0;
}

// Lives in shared memory, one for each warp. All lanes call every method together.
struct Stack {
  Word members[STACK_DEPTH];
  word outvoted[STACK_DEPTH];  // columns where the member's letter is not a most frequent one
  int apart[STACK_DEPTH];      // its distance from the newest member
  u64 letters[WORD_BITS];      // of a column, one byte for each member
  u8 least[WORD_BITS];         // members that differ from the column's most frequent letter

  // A 1 in the byte of each member that has another letter in this column.
  __device__ u64 charges(int size, int column, int letter) const {
    const u64 differing = letters[column] ^ letter * EACH_BYTE;
    return (differing + 0x7f * EACH_BYTE) >> 7 & EACH_BYTE >> 8 * (8 - size);
  }

  // Takes lane m's `member` as member m. Returns the members' total distance from their consensus.
  __device__ int assign(const Word& member, int size, int length) {
    __syncwarp();
    if (lane() < size) members[lane()] = member;
    __syncwarp();
    if (lane() < size) apart[lane()] = popcount(differences(member, members[size - 1]));

    int cost = 0;
    word my_outvoted = 0;
    for (int base = 0; base < WORD_BITS; base += 32) {
      const int column = base + lane();
      u64 packed = 0;
      for (int m = 0; m < size; ++m) packed |= u64(members[m].letter(column)) << 8 * m;
      letters[column] = packed;
      int fewest = size;
      for (int m = 0; m < size; ++m) fewest = min(fewest, dissent(size, column, m));
      least[column] = fewest;
      cost += column < length ? fewest : 0;
      for (int m = 0; m < size; ++m) {
        const word behind = ballot(dissent(size, column, m) > fewest);
        if (lane() == m) my_outvoted |= behind << base;
      }
    }
    if (lane() < size) outvoted[lane()] = my_outvoted;
    __syncwarp();
    return warp_sum(cost);
  }

  // Negative if no motif can be within reach of the members and of `other`. Lanes are independent.
  __device__ int slack_with(const Word& other, int size, int cost, int mismatches) const {
    const word from_newest = differences(other, members[size - 1]);
    bool fits = popcount(from_newest) <= 2 * mismatches;
    word costly = from_newest | outvoted[size - 1];
#pragma unroll 1
    for (int m = 0; m < size - 1; ++m) {
      const word differing = differences(other, members[m]);
      fits &= popcount(from_newest & differing) + apart[m] <= 3 * mismatches;
      costly &= differing | outvoted[m];
    }
    return fits ? (size + 1) * mismatches - cost - popcount(costly) : -1;
  }

  // Chernoff's bound on the number of common neighbours. Each lane tries another base.
  __device__ float size_bound(int size, int length, int slack) const {
    const float log_base = log2f((lane() + 1) / 34.0f);
    float log_bound = -slack * log_base;
    for (int column = 0; column < length; ++column) {
      float weight = 0;
      for (int letter = 0; letter < LETTERS; ++letter)
        weight += exp2f(log_base * (popcount(charges(size, column, letter)) - least[column]));
      log_bound += log2f(weight);
    }
    return exp2f(fminf(warp_min(log_bound), 50.0f));
  }

  // Takes up to 32 of the `count` pending prefixes one letter further. Returns whether this lane's
  // was a whole neighbour already, which is then in `neighbour`.
  __device__ bool list(Prefix* pending, int& count, int size, int length, Word& neighbour) const {
    const int taken = min(count, 32);
    count -= taken;
    const Prefix prefix = pending[count + min(lane(), taken - 1)];
    const bool complete = lane() < taken && prefix.column == length;
    __syncwarp();
    count += extend(prefix, lane() < taken && !complete, size, pending + count);
    neighbour = prefix.letters;
    return complete;
  }

 private:
  // Writes every viable next letter of each lane's prefix from `pending` on, and returns how many.
  // Children keep their parents' order, so prefixes stay sorted by length, and no more than
  // 32 * LETTERS of one length ever wait.
  __device__ int extend(const Prefix& prefix, bool active, int size, Prefix* pending) const {
    u32 viable = 0;
    for (int letter = 0; active && letter < LETTERS; ++letter) {
      const u64 charged = charges(size, prefix.column, letter);
      const bool affordable = popcount(charged) - least[prefix.column] <= prefix.slack;
      viable |= u32(affordable && ((prefix.budgets - charged) & GUARDS) == GUARDS) << letter;
    }
    const int through_me = warp_running_sum(__popc(viable));
    for (pending += through_me - __popc(viable); viable; viable &= viable - 1) {
      const int letter = lowest_bit(viable);
      const u64 charged = charges(size, prefix.column, letter);
      Prefix child = prefix;
      for (int p = 0; p < PLANES; ++p) child.letters.plane[p] |= word(letter >> p & 1) << prefix.column;
      child.budgets -= charged;
      child.slack -= popcount(charged) - least[prefix.column];
      child.column += 1;
      *pending++ = child;
    }
    __syncwarp();
    return from_lane(through_me, 31);
  }

  __device__ int dissent(int size, int column, int member) const {
    return popcount(charges(size, column, letters[column] >> 8 * member & 0xff));
  }
};
