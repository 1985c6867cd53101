// A model's prior over where its sites start. gpumotif/compute/refinement/position.py explains it.
// Lanes share out the windows, whose weights are integers. All lanes call every method together.
#include "models.cuh"
#include "real.cuh"

constexpr f64 NEVER = -1e308;

// Replaces each value by the sum up to it.
HELPER void accumulate(i64* values, int count) {
  i64 before = 0;
  __syncwarp();
  for (int at = lane(); at - lane() < count; at += 32) {
    const i64 sum = before + warp_running_sum(at < count ? values[at] : 0);
    if (at < count) values[at] = sum;
    before = from_lane(sum, 31);
  }
  __syncwarp();
}

HELPER void add(i64* to, i64 value) { atomicAdd(reinterpret_cast<u64*>(to), u64(value)); }

HELPER int as_score(f64 odds) { return real::rounded(BITS * real::log(fmax(odds, MIN_POSITION_ODDS)) * UNITS); }

// As in strands.py: returns log2 BF against an even division, and sets the forward strand's next fraction.
HELPER f64 update_strands(f64 forward, f64 reverse, f64& fraction) {
  constexpr f64 alpha = UNEVEN_STRANDS_ALPHA;
  const f64 sites = forward + reverse;
  f64 if_uneven = real::log_gamma(forward + alpha) + real::log_gamma(reverse + alpha) - real::log_gamma(sites + 2 * alpha);
  if_uneven += real::log_gamma(2 * alpha) - 2 * real::log_gamma(alpha) + sites * LOG_OF_TWO;
  const f64 top = fmax(if_uneven, 0.0);
  const f64 uneven = UNEVEN_STRANDS_WEIGHT * real::exp(if_uneven - top);
  const f64 even = (1 - UNEVEN_STRANDS_WEIGHT) * real::exp(-top);
  fraction = (uneven * (forward + alpha) / (sites + 2 * alpha) + even / 2) / (uneven + even);
  return BITS * (top + real::log(uneven + even));
}

struct Offsets {
  int offsets, places;
  const f64* by_chance;
  i64* scratch;  // rows of `offsets`: the sites before each, plain and mirrored; and likewise the odds

  __device__ i64* seen(int mirrored) const { return scratch + mirrored * offsets; }
  __device__ i64* odds(int mirrored) const { return scratch + (2 + mirrored) * offsets; }
  __device__ f64 sites_before(int mirrored, int offset) const { return f64(seen(mirrored)[offset]) / ONE; }
  __device__ f64 chance_before(int mirrored, int offset) const {
    return mirrored ? (by_chance[offset] + by_chance[places] - by_chance[places - offset]) / 2 : by_chance[offset];
  }

  // Calls `visit(first, stop, prior, log Bayes factor, inside, by chance)` for this lane's share of them.
  template <class Visit> __device__ void each_window(int mirrored, Visit visit) const {
    const f64 sites = sites_before(mirrored, places), whole = real::log_gamma(sites + 2), sizes = real::log(places + 1.0);
    for (int is_centred = 0; is_centred < 2; ++is_centred) {
      const f64 growth = is_centred ? CENTRED_WINDOW_GROWTH : 2.0;
      for (f64 reach = 1; reach < places;) {
        const int width = int(reach) + is_centred * ((places - int(reach)) & 1);
        const int stride = is_centred ? places : max(width / 2, 1);
        const f64 prior = WINDOW_KIND_WEIGHT * real::log(growth) / sizes * stride / places;
        for (int first = is_centred * (places - width) / 2 + lane() * stride; first <= places - width; first += 32 * stride) {
          const f64 inside = sites_before(mirrored, first + width) - sites_before(mirrored, first);
          const f64 chance = chance_before(mirrored, first + width) - chance_before(mirrored, first);
          if (inside < WINDOW_MIN_EXCESS + sites * chance || !(1e-6 < chance && chance < 0.99)) continue;
          const f64 outside = fmax(sites - inside, 0.0);
          f64 factor = real::log_gamma(inside + 1) + real::log_gamma(outside + 1) - whole;
          factor -= inside * real::log(chance) + outside * real::log(1 - chance);
          visit(first, first + width, prior, factor, inside, chance);
        }
        reach = fmax(reach * growth, width + 1.0);
      }
    }
  }

  // Fills in the odds, over `total`. Returns log2 BF for a preference.
  __device__ f64 fit(int mirrored, i64& total) const {
    f64 top = 0;
    each_window(mirrored, [&](int, int, f64, f64 factor, f64, f64) { top = fmax(top, factor); });
    top = -warp_min(-top);
    const f64 sites = sites_before(mirrored, places);
    i64 *steps = odds(mirrored), everywhere = lane() ? 0 : real::rounded(UNIFORM_POSITION_WEIGHT * real::exp(-top) * WHOLE_WEIGHT);
    total = everywhere;
    each_window(mirrored, [&](int first, int stop, f64 prior, f64 factor, f64 inside, f64 chance) {
      const f64 weight = prior * real::exp(factor - top) * WHOLE_WEIGHT;
      const i64 low = real::rounded(weight * (sites - inside + 1) / ((sites + 2) * (1 - chance)));
      const i64 high = real::rounded(weight * (inside + 1) / ((sites + 2) * chance));
      add(steps + first, high - low), add(steps + stop, low - high);
      everywhere += low, total += real::rounded(weight);
    });
    add(steps, everywhere);
    accumulate(steps, places);
    total = warp_sum(total);
    return BITS * (top + real::log(f64(total) / WHOLE_WEIGHT));
  }

  // For a motif that has grown at its two ends. Returns the bound's terms for position and strand.
  __device__ f64 update(Model& model, i16* scores, const u64* starts, int grown_left, int grown_right,
                        bool has_strands) const {
    for (int at = lane(); at < SCRATCH_ROWS * offsets; at += 32) scratch[at] = 0;
    __syncwarp();
    i64 used = 0, on_both = 0, on_reverse = 0;
    for (int cell = lane(); cell < 2 * offsets; cell += 32) {
      const i64 posterior = starts[cell];
      if (!posterior) continue;
      const int strand = cell >= offsets;
      const int moved = min(max(strand ? cell - offsets - grown_right : cell - grown_left, 0), places - 1);
      add(seen(0) + moved + 1, posterior), add(seen(1) + (strand ? places - moved : moved + 1), posterior);
      used += posterior * scores[cell], on_both += posterior, on_reverse += posterior * strand;
    }
    on_both = warp_sum(on_both), on_reverse = warp_sum(on_reverse);
    const int choices = 1 + (on_reverse > 0 && model.anchor == 0);
    f64 best = NEVER;
    i64 best_total = 0;
    int is_mirrored = 0;
    for (int mirrored = 0; mirrored < choices; ++mirrored) {
      accumulate(seen(mirrored), places + 1);
      i64 total;
      const f64 bits = fit(mirrored, total);
      if (bits > best) best = bits, best_total = total, is_mirrored = mirrored;
    }
    f64 strand_bits = 0, fraction = 0.5;
    if (has_strands) strand_bits = update_strands(f64(on_both - on_reverse) / ONE, f64(on_reverse) / ONE, fraction);
    const int forward_score = as_score(2 * fraction), reverse_score = as_score(2 * (1 - fraction));
    for (int cell = lane(); cell < 2 * offsets; cell += 32) {
      const int place = min(cell % offsets, places - 1);
      const i64 its_odds = odds(is_mirrored)[is_mirrored && cell >= offsets ? places - 1 - place : place];
      scores[cell] = as_score(f64(its_odds) / f64(best_total)) + (cell < offsets ? forward_score : reverse_score);
    }
    if (lane() == 0) model.position_bits = best;
    return best + strand_bits - f64(warp_sum(used)) / (ONE * UNITS);
  }
};
