// The M-step and the bound (docs/model.md, equations 13 to 15): a warp to a model.
// gpumotif/compute/refinement/ is the twin, and every double is worked out in its order.
// Lanes share out a box's columns, and then the columns at which a new box could begin.
#include "offsets.cuh"

static_assert(THREADS == 32, "a block's shared memory is one model's");

// `ColumnPrior`, flattened.
struct Prior {
  f64 frequencies[4], log_frequencies[4], favouring[WEAK][2], weak[4], log_scales[COMPONENTS - 1];
  f64 weights[COMPONENTS], transitions[COMPONENTS + 1][COMPONENTS + 1], width_factors[MAX_WIDTH];
};

struct Column {
  f64 log_scale, factors[COMPONENTS], mean[4];
};

struct Window {
  f64 bits;  // log2 BF of the box as it is
  int first, stop;
};

HELPER void weigh_column(const f64 (&counts)[4], const Prior& prior, Column& column) {
  f64 total = 0, as_background = 0, terms[WEAK][4];
  for (int letter = 0; letter < 4; ++letter) {
    total += counts[letter];
    as_background += counts[letter] * prior.log_frequencies[letter];
  }
  as_background += total * MISFIT_BITS / BITS;

  f64 weak = prior.log_scales[WEAK] - as_background - real::log_gamma(total + WEAK_CONCENTRATION);
#pragma unroll
  for (int letter = 0; letter < 4; ++letter) weak += real::log_gamma(counts[letter] + prior.weak[letter]);
  f64 top = fmax(weak, 0.0);
#pragma unroll
  for (int component = 0; component < WEAK; ++component) {
    const f64 most = prior.favouring[component][0], other = prior.favouring[component][1];
    f64 common = prior.log_scales[component] - as_background - real::log_gamma(total + most + 3 * other);
#pragma unroll
    for (int letter = 0; letter < 4; ++letter) {
      const f64 as_other = real::log_gamma(counts[letter] + other);
      terms[component][letter] = real::log_gamma(counts[letter] + most) - as_other;
      common += as_other;
    }
    for (int letter = 0; letter < 4; ++letter) top = fmax(top, terms[component][letter] += common);
  }

  f64 *factors = column.factors, *mean = column.mean;
  factors[WEAK] = real::exp(weak - top), factors[BACKGROUND] = real::exp(-top);
  const f64 as_weak = prior.weights[WEAK] * factors[WEAK], as_plain = prior.weights[BACKGROUND] * factors[BACKGROUND];
  for (int letter = 0; letter < 4; ++letter) {
    const f64 smoothed = (counts[letter] + prior.weak[letter]) / (total + WEAK_CONCENTRATION);
    mean[letter] = as_weak * smoothed + as_plain * prior.frequencies[letter];
  }
#pragma unroll
  for (int component = 0; component < WEAK; ++component) {
    const f64 most = prior.favouring[component][0], other = prior.favouring[component][1];
    const f64 weight = prior.weights[component] / (total + most + 3 * other);
    factors[component] = 0;
#pragma unroll
    for (int letter = 0; letter < 4; ++letter) {
      const f64 chance = real::exp(terms[component][letter] - top) / 4;
      factors[component] += chance;
      mean[letter] += weight * chance * (most - other);
    }
    for (int letter = 0; letter < 4; ++letter) mean[letter] += weight * factors[component] * (counts[letter] + other);
  }
  const f64 whole = mean[0] + mean[1] + mean[2] + mean[3] + 4e-300;
  for (int letter = 0; letter < 4; ++letter) mean[letter] = (mean[letter] + 1e-300) / whole;
  column.log_scale = top;
}

// Of a box and its margins. Returns minus what the box's old scores gave the likelihood.
HELPER f64 weigh_columns(const Model& model, int box, const u64 (*letters)[4], const Prior& prior, Column* columns) {
  const int count = model.widths[box] + 2 * MARGIN;
  i64 used = 0;
  for (int column = lane(); column < count; column += 32) {
    f64 counts[4];
    for (int letter = 0; letter < 4; ++letter) {
      counts[letter] = f64(letters[column][letter] + model.is_palindrome * letters[count - 1 - column][3 - letter]) / ONE;
      if (MARGIN <= column && column < count - MARGIN)
        used += i64(letters[column][letter]) * model.scores[box][column - MARGIN][letter];
    }
    weigh_column(counts, prior, columns[column]);
  }
  __syncwarp();
  return f64(-warp_sum(used)) / (ONE * MATRIX_UNITS);
}

// The columns of a margin that most sites have a letter in.
HELPER int room(const u64 (*letters)[4], int first, int step, int most, f64 sites) {
  int taken = 0;
  for (; taken < min(most, MARGIN); ++taken) {
    const u64* column = letters[first + taken * step];
    if (f64(2 * (column[0] + column[1] + column[2] + column[3])) < sites * ONE) break;
  }
  return taken;
}

HELPER Window best_columns(const Column* columns, int width, int lowest, int highest, int narrowest, int widest,
                          int is_palindrome, bool may_resize, const Prior& prior) {
  f64 bits = 0, best = NEVER;
  int chosen = MARGIN * 256 + MARGIN + width;
  for (int first = lowest + lane(); first <= (may_resize ? highest - MIN_WIDTH : MARGIN); first += 32) {
    f64 scale = 0, before[COMPONENTS] = {};
    for (int stop = first + 1; stop <= min(first + MAX_WIDTH, highest); ++stop) {
      f64 now[COMPONENTS], ending = 1e-300;
      for (int component = 0; component < COMPONENTS; ++component) {
        f64 arriving = 0;
        for (int earlier = 0; earlier < COMPONENTS; ++earlier) arriving += before[earlier] * prior.transitions[earlier][component];
        now[component] = (stop > first + 1 ? arriving : prior.transitions[COMPONENTS][component]) * columns[stop - 1].factors[component];
        ending += now[component] * prior.transitions[component][COMPONENTS];
      }
      for (int component = 0; component < COMPONENTS; ++component) before[component] = now[component];
      scale += columns[stop - 1].log_scale;
      const f64 log_factor = scale + real::log(ending * prior.width_factors[stop - first - 1]);
      if (first == MARGIN && stop == MARGIN + width) bits = BITS * log_factor / (1 + is_palindrome);
      const bool has_width = stop - first >= narrowest && stop - first <= widest;
      const bool is_allowed = may_resize && has_width && (!is_palindrome || first + stop == width + 2 * MARGIN);
      const f64 merit = log_factor + (stop - first) * WIDTH_BONUS_NATS * (1 + is_palindrome);
      if (is_allowed && merit > best) best = merit, chosen = first * 256 + stop;
    }
  }
  chosen = warp_min(-warp_min(-best) == best ? chosen : 256 * 256);
  return {from_lane(bits, MARGIN - lowest), chosen / 256, chosen % 256};
}

HELPER void set_box(Model& model, int box, const Column* columns, int width, const Prior& prior) {
  if (lane() == 0) model.widths[box] = width;
  for (int cell = lane(); cell < 4 * width; cell += 32) {
    const f64 mean = model.probabilities[box][cell / 4][cell % 4] = columns[cell / 4].mean[cell % 4];
    const f64 score = BITS * real::log(mean / prior.frequencies[cell % 4]) * MATRIX_UNITS;
    model.scores[box][cell / 4][cell % 4] = max(int(real::rounded(score)), LOWEST_SCORE);
  }
  __syncwarp();
}

HELPER int tenth_percentile(const u64* counts) {
  u64 total = 0, seen = 0;
  for (int length = 0; length < GAP_LENGTHS; ++length) total += counts[length];
  for (int length = 0; length < GAP_LENGTHS; ++length)
    if (10 * (seen += counts[length]) > total) return length;
  return 0;
}

// For one lane. Re-estimates a gap whose lengths have moved by `shift`, and returns its term of the bound.
HELPER f64 update_gap(Model& model, int gap, const u64* counts, int shift, f64* lengths) {
  i32* scores = model.gap_scores[gap];
  f64 bound = -GAP_PENALTY_BITS, total = 0, concentration = 0;
  const int limit = model.is_distant ? GAP_LENGTHS : GAPS;
  for (int length = 0; length < limit; ++length) lengths[length] = 0;
#pragma unroll 1
  for (int length = 0; length < limit; ++length) {
    lengths[min(max(length + shift, 0), limit - 1)] += f64(counts[length]) / ONE;
    bound -= f64(i64(counts[length]) * scores[length]) / (ONE * UNITS);
    total += f64(counts[length]) / ONE;
  }
  int shortest = 0, longest = limit - 1;
  while (shortest < longest && lengths[shortest] < GAP_MIN_SITES + total / GAP_SITES_PER_STRAY) ++shortest;
  while (shortest < longest && lengths[longest] < GAP_MIN_SITES + total / GAP_SITES_PER_STRAY) --longest;
  shortest = max(shortest - 1, 0), longest = min(longest + 1, limit - 1);
  for (int length = shortest; length <= longest; ++length) {
    const f64 alpha = shortest < length && length < longest ? GAP_ALPHA : GAP_EDGE_ALPHA;
    bound += BITS * (real::log_gamma(lengths[length] + alpha) - real::log_gamma(alpha));
    lengths[length] += alpha, concentration += alpha;
  }
  for (int length = shortest; length <= longest; ++length)
    scores[length] = real::rounded(BITS * real::log(lengths[length] / (total + concentration)) * UNITS);
  model.gap_ranges[gap][0] = shortest, model.gap_ranges[gap][1] = longest;
  return bound + BITS * (real::log_gamma(concentration) - real::log_gamma(total + concentration));
}

// ln(alpha Beta(sites + alpha, empty + 1)), without its ln Gamma(empty + 1).
HELPER f64 beta_term(f64 alpha, f64 sites, f64 groups) {
  return real::log(alpha) + real::log_gamma(sites + alpha) - real::log_gamma(groups + alpha + 1);
}

// For one lane. Re-estimates the occupancy (equations 6 and 14), and returns its term of the bound.
HELPER f64 update_occupancy(Model& model, f64 sites, f64 groups) {
  const f64 empty = fmax(groups - sites, 0.0);
  const f64 sparse_alpha = model.is_zoops ? SPARSE_ALPHA_ZOOPS : SPARSE_ALPHA_ANR;
  const f64 dense_weight = DENSE_WEIGHT * model.is_zoops;
  const f64 log_sparse = beta_term(sparse_alpha, sites, groups);
  const f64 dense = dense_weight * real::exp(beta_term(DENSE_ALPHA, sites, groups) - log_sparse);
  const f64 mixture = dense + 1 - dense_weight;
  const f64 log_marginal = log_sparse + real::log(mixture) + real::log_gamma(empty + 1);
  const f64 pseudo_sites = fmax(sparse_alpha - 1, 0.5) + (DENSE_ALPHA - sparse_alpha) * dense / mixture;
  const f64 term = BITS * log_marginal + sites * model.no_site_odds / UNITS;
  model.no_site_odds = real::rounded(BITS * real::log((empty + 0.5) / (sites + pseudo_sites)) * UNITS);
  return term;
}

// Copies `now` over `before`, and returns whether this lane's part differed.
template <class T> HELPER bool remember(const T* now, T* before, int count) {
  bool differs = false;
  for (int at = lane(); at < count; at += 32) {
    differs |= before[at] != now[at];
    before[at] = now[at];
  }
  return differs;
}

// Only lane 0's bound is whole. If the step changes nothing that the E-step reads, the model is marked
// as settled, and keeps its row of `statistics`. Otherwise that is set to zeros.
KERNEL maximize(u64* models, i16* offset_scores, u64* statistics, i32 offsets, const f64* flat_prior,
                const f64* chance_offsets, i32 spans, i32 narrowest, i32 widest, i32 both_strands, i32 may_resize,
                i64* scratch, i32* old_inputs, i16* old_offset_scores, i32* is_settled) {
  __shared__ Column columns[COLUMNS];
  __shared__ f64 lengths[GAP_LENGTHS];
  const i64 index = blockIdx.x;
  Model& model = reinterpret_cast<Model*>(models)[index];
  const Prior& prior = *reinterpret_cast<const Prior*>(flat_prior);
  u64* row = statistics + index * (SUM_WORDS + 2 * offsets);
  const Sums& sums = *reinterpret_cast<const Sums*>(row);
  i16* own_offset_scores = offset_scores + index * 2 * offsets;
  const auto has_moved = [&] {
    __syncwarp();
    bool moved = remember(&model.boxes, old_inputs + index * E_STEP_WORDS, E_STEP_WORDS);
    moved |= remember(own_offset_scores, old_offset_scores + index * 2 * offsets, 2 * offsets);
    __syncwarp();
    return ballot(moved) != 0;
  };
  has_moved();  // only to remember them as they are now

  const f64 sites = f64(sums.totals[SITES]) / ONE;
  f64 bound = f64(i64(sums.totals[LOG_LIKELIHOOD])) / ONE - PALINDROME_PENALTY_BITS * model.is_palindrome;
  if (lane() == 0) bound += update_occupancy(model, sites, f64(sums.totals[GROUPS]) / ONE);
  int span = 0, grown[2] = {};
  for (int box = 0; box < model.boxes; ++box) {
    const int width = model.widths[box];
    bound += weigh_columns(model, box, sums.letters[box], prior, columns);
    const int left = box ? tenth_percentile(sums.gaps[box - 1]) - grown[1] : MARGIN;
    const int right = box + 1 < model.boxes ? tenth_percentile(sums.gaps[box]) / 2 : MARGIN;
    const int lowest = MARGIN - room(sums.letters[box], MARGIN - 1, -1, left * may_resize, sites);
    const int highest = MARGIN + width + room(sums.letters[box], MARGIN + width, 1, right * may_resize, sites);
    const Window window = best_columns(columns, width, lowest, highest, model.boxes == 1 ? narrowest : MIN_WIDTH, widest,
                                       model.is_palindrome, may_resize, prior);
    bound += window.bits;
    set_box(model, box, columns + window.first, window.stop - window.first, prior);
    if (box && lane() == 0)
      bound += update_gap(model, box - 1, sums.gaps[box - 1], window.first - MARGIN - grown[1], lengths);
    __syncwarp();
    if (box) span += model.gap_ranges[box - 1][0]; else grown[0] = MARGIN - window.first;
    span += window.stop - window.first, grown[1] = window.stop - MARGIN - width;
  }
  if (model.is_zoops && !model.is_distant) {
    const f64* chance = chance_offsets + (i64(model.anchor) * spans + min(span, spans - 1)) * (offsets + 1);
    const Offsets line{offsets, max(offsets - BLOCK - span, 1), chance, scratch + index * SCRATCH_ROWS * offsets};
    bound += line.update(model, own_offset_scores, row + SUM_WORDS, grown[0], grown[1],
                         both_strands && !model.is_palindrome);
  }
  if (lane() == 0) model.sites = sites, model.log_bayes_factor = bound;

  const bool moved = has_moved();
  if (lane() == 0) is_settled[index] = !moved;
  for (int word = lane(); moved && word < SUM_WORDS + 2 * offsets; word += 32) row[word] = 0;
}
