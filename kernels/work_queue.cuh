// Searches that outlast a launch. Each warp takes units from a shared counter, stops after so many
// steps or when the output fills, and leaves its state in global memory for the next launch.
// gpumotif/compute/depth_first/work_queue.py is the other side.
#include "words.cuh"

struct WorkQueue {
  i64 units;
  word* found;     // room for `enough` words, and 32 more for each warp
  u64 enough;
  u64* counters;   // the words written, and the warps with work left
  u64* units_taken;
  bool is_full = false, is_finished = false;

  __device__ bool goes_on() const { return !is_full && !is_finished; }

  // Sets `is_finished` when there is none.
  __device__ i64 next_unit() {
    const i64 unit = from_lane(claim(units_taken, lane() == 0), 0);
    is_finished = unit >= units;
    return unit;
  }

  __device__ void write(const Word& mine, bool wanted) {
    if (!ballot(wanted)) return;
    const u64 slot = claim(counters, wanted);
    for (int p = 0; wanted && p < PLANES; ++p) found[slot * PLANES + p] = mine.plane[p];
    is_full = ballot(slot + wanted >= enough);
  }

  __device__ void end() const {
    if (!is_finished && lane() == 0) atomicAdd(counters + 1, u64(1));
  }
};

// All zeros at the first launch.
template <class State> HELPER State& saved_state(u64* states) {
  static_assert(sizeof(State) <= 8 * STATE_WORDS, "the launcher's size for a thread's state");
  return reinterpret_cast<State*>(states)[thread_in_grid()];
}
