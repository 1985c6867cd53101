// The score of every start of one sequence (docs/model.md, equation 4), for a warp.
// gpumotif/compute/mixture/chains.py is the twin.
#include "models.cuh"

// On the reverse strand, the leftmost box is the motif's last. So this also gives a box's place.
HELPER int box_at(const Model& model, int place, int strand) { return strand ? model.boxes - 1 - place : place; }

HELPER int top_of(const i32 (&column)[4]) { return max(max(column[0], column[1]), max(column[2], column[3])); }

// The best score of the model's matrices, which chains leave out. All lanes call it together.
HELPER int best_score(const Model& model) {
  int best = 0;
  for (int box = 0; box < model.boxes; ++box)
    if (lane() < model.widths[box]) best += top_of(model.scores[box][lane()]);
  return warp_sum(best) * (UNITS / MATRIX_UNITS);
}

// A block's shared memory, for one model.
struct Scoring {
  u32 penalties[MAX_BOXES][MAX_WIDTH / 2][16];  // [box, pair of columns, pair of bases]: forward | reverse << 16
  i16 chains[WARPS][SHARED_CHAINS];

  // The whole block calls it, and then needs a barrier.
  __device__ void load(const Model& model) {
    for (int box = 0; box < model.boxes; ++box) {
      const int width = model.widths[box];
      const auto penalty_of = [&](int strand, int column, int letter) {
        if (column == width) return 0;
        const auto& scores = model.scores[box][strand ? width - 1 - column : column];
        return top_of(scores) - scores[letter ^ 3 * strand];
      };
      for (int cell = threadIdx.x; cell < (width + 1) / 2 * 16; cell += THREADS) {
        const int pair = cell / 16, bases = cell % 16;
        u32 both = 0;
        for (int strand = 0; strand < 2; ++strand) {
          const int penalty = penalty_of(strand, 2 * pair, bases >> 2) + penalty_of(strand, 2 * pair + 1, bases & 3);
          both |= min(penalty, 255) << 16 * strand;
        }
        penalties[box][pair][bases] = both;
      }
    }
  }
};

// Positions count from the sequence's start. All lanes call every method together.
struct Chains {
  const Model& model;
  const u8* clear;
  i16* scores;  // [place from the left, strand, position]
  int length, strands;

  __device__ i16* row(int place, int strand) const { return scores + (place * strands + strand) * length; }

  __device__ void fill(const Scoring& scoring, const u8* pairs, const i16* context) const {
    __syncwarp();  // other lanes may still be reading the last sequence's
    for (int box = 0; box < model.boxes; ++box) score_box(box, scoring.penalties[box], pairs, context);
    for (int place = model.boxes - 2; place >= 0; --place) {
      __syncwarp();
      for (int strand = 0; strand < strands; ++strand) add_next_box(place, strand);
    }
    __syncwarp();
  }

  // The best score of the gap after a box and of all that follows it. One lane may call it alone.
  __device__ int best_gap(int place, int strand, int at, int& chosen) const {
    const int box = box_at(model, place, strand), width = model.widths[box], gap = box - strand;
    const i16* following = row(place + 1, strand) + at + width;
    const int room = model.is_distant ? length - 1 - at : clear[at];
    const int longest = min(model.gap_ranges[gap][1], room - width - 1);
    int best = 2 * IMPOSSIBLE;
    for (int size = model.gap_ranges[gap][0]; size <= longest; ++size) {
      const int rest = following[size] + model.gap_scores[gap][size];
      if (rest > best) best = rest, chosen = size;
    }
    return best;
  }

 private:
  // On both strands at once, since they read the same letters and the same context.
  __device__ void score_box(int box, const u32 (*penalties)[16], const u8* pairs, const i16* context) const {
    const int width = model.widths[box];
    i16 *forward = row(box, 0), *reverse = row(box_at(model, box, 1), 1);
    for (int at = lane(); at < length; at += 32) {
      u32 both = 0;
      for (int pair = 0; 2 * pair < width; ++pair) both += penalties[pair][__ldg(pairs + at + 2 * pair)];
      const bool fits = __ldg(clear + at) >= width;
      const int in_context = i16(__ldg(context + at + width) - __ldg(context + at));
      const auto score = [&](int penalty) {
        return fits ? in_context - min(penalty, 255) * (UNITS / MATRIX_UNITS) : IMPOSSIBLE;
      };
      forward[at] = score(both & 0xffff);
      if (strands == 2) reverse[at] = score(both >> 16);
    }
  }

  __device__ void add_next_box(int place, int strand) const {
    i16* own = row(place, strand);
    for (int at = lane(); at < length; at += 32) {
      int size;
      const int rest = best_gap(place, strand, at, size);
      own[at] = rest > IMPOSSIBLE ? max(own[at] + rest, IMPOSSIBLE) : IMPOSSIBLE;
    }
  }
};
