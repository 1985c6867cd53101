// The M-step of motif refinement: a warp to a model. maximize.py and columns.py in
// gpumotif/compute/refinement/ explain it, and every double is worked out in their order.
// Lanes share out a box's columns, and then the columns at which a new box could begin.
#include "offsets.cuh"

static_assert(THREADS == 32, "a block's shared memory is one model's");

// `ColumnPrior`, flattened.
struct Prior {
  f64 frequencies[4], log_frequencies[4], favouring[FAINT][2], faint[4], log_scales[KINDS - 1];
  f64 shares[KINDS], moves[KINDS + 1][KINDS + 1], widths[MAX_WIDTH];
};

struct Column {
  f64 log_scale, chances[KINDS], mean[4];
};

struct Window {
  f64 own;  // the evidence of the box as it is
  int first, stop;
};

HELPER void weigh_column(const f64 (&counts)[4], const Prior& prior, Column& column) {
  f64 total = 0, as_background = 0, terms[FAINT][4];
  for (int letter = 0; letter < 4; ++letter) {
    total += counts[letter];
    as_background += counts[letter] * prior.log_frequencies[letter];
  }
  as_background += total * MISFIT / BITS;

  f64 faint = prior.log_scales[FAINT] - as_background - real::log_gamma(total + FAINT_STRENGTH);
#pragma unroll
  for (int letter = 0; letter < 4; ++letter) faint += real::log_gamma(counts[letter] + prior.faint[letter]);
  f64 top = fmax(faint, 0.0);
#pragma unroll
  for (int kind = 0; kind < FAINT; ++kind) {
    const f64 most = prior.favouring[kind][0], other = prior.favouring[kind][1];
    f64 common = prior.log_scales[kind] - as_background - real::log_gamma(total + most + 3 * other);
#pragma unroll
    for (int letter = 0; letter < 4; ++letter) {
      const f64 as_other = real::log_gamma(counts[letter] + other);
      terms[kind][letter] = real::log_gamma(counts[letter] + most) - as_other;
      common += as_other;
    }
    for (int letter = 0; letter < 4; ++letter) top = fmax(top, terms[kind][letter] += common);
  }

  f64 *chances = column.chances, *mean = column.mean;
  chances[FAINT] = real::exp(faint - top), chances[BLANK] = real::exp(-top);
  const f64 as_faint = prior.shares[FAINT] * chances[FAINT], as_blank = prior.shares[BLANK] * chances[BLANK];
  for (int letter = 0; letter < 4; ++letter) {
    const f64 smoothed = (counts[letter] + prior.faint[letter]) / (total + FAINT_STRENGTH);
    mean[letter] = as_faint * smoothed + as_blank * prior.frequencies[letter];
  }
#pragma unroll
  for (int kind = 0; kind < FAINT; ++kind) {
    const f64 most = prior.favouring[kind][0], other = prior.favouring[kind][1];
    const f64 weight = prior.shares[kind] / (total + most + 3 * other);
    chances[kind] = 0;
#pragma unroll
    for (int letter = 0; letter < 4; ++letter) {
      const f64 chance = real::exp(terms[kind][letter] - top) / 4;
      chances[kind] += chance;
      mean[letter] += weight * chance * (most - other);
    }
    for (int letter = 0; letter < 4; ++letter) mean[letter] += weight * chances[kind] * (counts[letter] + other);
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
      counts[letter] = f64(letters[column][letter] + model.palindrome * letters[count - 1 - column][3 - letter]) / ONE;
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

HELPER Window best_window(const Column* columns, int width, int lowest, int highest, int is_symmetric,
                          bool may_resize, const Prior& prior) {
  f64 own = 0, best = NEVER;
  int chosen = MARGIN * 256 + MARGIN + width;
  for (int first = lowest + lane(); first <= (may_resize ? highest - MIN_WIDTH : MARGIN); first += 32) {
    f64 scale = 0, before[KINDS] = {};
    for (int stop = first + 1; stop <= min(first + MAX_WIDTH, highest); ++stop) {
      f64 now[KINDS], ending = 1e-300;
      for (int kind = 0; kind < KINDS; ++kind) {
        f64 arriving = 0;
        for (int earlier = 0; earlier < KINDS; ++earlier) arriving += before[earlier] * prior.moves[earlier][kind];
        now[kind] = (stop > first + 1 ? arriving : prior.moves[KINDS][kind]) * columns[stop - 1].chances[kind];
        ending += now[kind] * prior.moves[kind][KINDS];
      }
      for (int kind = 0; kind < KINDS; ++kind) before[kind] = now[kind];
      scale += columns[stop - 1].log_scale;
      const f64 evidence = scale + real::log(ending * prior.widths[stop - first - 1]);
      if (first == MARGIN && stop == MARGIN + width) own = BITS * evidence / (1 + is_symmetric);
      const bool is_allowed = may_resize && stop - first >= MIN_WIDTH && (!is_symmetric || first + stop == width + 2 * MARGIN);
      const f64 merit = evidence + (stop - first) * BENEFIT * (1 + is_symmetric);
      if (is_allowed && merit > best) best = merit, chosen = first * 256 + stop;
    }
  }
  chosen = warp_min(-warp_min(-best) == best ? chosen : 256 * 256);
  return {from_lane(own, MARGIN - lowest), chosen / 256, chosen % 256};
}

HELPER void set_box(Model& model, int box, const Column* columns, int width, const Prior& prior) {
  if (lane() == 0) model.widths[box] = width;
  for (int cell = lane(); cell < 4 * width; cell += 32) {
    const f64 mean = model.matrices[box][cell / 4][cell % 4] = columns[cell / 4].mean[cell % 4];
    const f64 score = BITS * real::log(mean / prior.frequencies[cell % 4]) * MATRIX_UNITS;
    model.scores[box][cell / 4][cell % 4] = max(int(real::rounded(score)), LOWEST_SCORE);
  }
  __syncwarp();
}

HELPER int usual_shortest(const u64* counts) {
  u64 total = 0, seen = 0;
  for (int length = 0; length < GAPS; ++length) total += counts[length];
  for (int length = 0; length < GAPS; ++length)
    if (10 * (seen += counts[length]) > total) return length;
  return 0;
}

// For one lane. Re-estimates a gap whose lengths have moved by `shift`, and returns its part of the evidence.
HELPER f64 update_gap(Model& model, int gap, const u64* counts, int shift, f64* lengths) {
  i32* scores = model.gap_scores[gap];
  f64 evidence = -GAP_COST, total = 0, strength = 0;
  for (int length = 0; length < GAPS; ++length) lengths[length] = 0;
#pragma unroll 1
  for (int length = 0; length < GAPS; ++length) {
    lengths[min(max(length + shift, 0), GAPS - 1)] += f64(counts[length]) / ONE;
    evidence -= f64(i64(counts[length]) * scores[length]) / (ONE * UNITS);
    total += f64(counts[length]) / ONE;
  }
  int shortest = 0, longest = GAPS - 1;
  while (shortest < longest && lengths[shortest] < 0.4 + total / 400) ++shortest;
  while (shortest < longest && lengths[longest] < 0.4 + total / 400) --longest;
  shortest = max(shortest - 1, 0), longest = min(longest + 1, GAPS - 1);
  for (int length = shortest; length <= longest; ++length) {
    const f64 alpha = shortest < length && length < longest ? 1.0 : 0.3;
    evidence += BITS * (real::log_gamma(lengths[length] + alpha) - real::log_gamma(alpha));
    lengths[length] += alpha, strength += alpha;
  }
  for (int length = shortest; length <= longest; ++length)
    scores[length] = real::rounded(BITS * real::log(lengths[length] / (total + strength)) * UNITS);
  model.gap_ranges[gap][0] = shortest, model.gap_ranges[gap][1] = longest;
  return evidence + BITS * (real::log_gamma(strength) - real::log_gamma(total + strength));
}

// For one lane. Re-estimates the share of groups with a site, and returns its part of the evidence.
HELPER f64 update_odds(Model& model, f64 sites, f64 groups) {
  const f64 empty = fmax(groups - sites, 0.0), few = model.per_sequence ? DOUBTFUL : IN_BLOCKS;
  const f64 hopeful = real::log(HOPEFUL) + real::log_gamma(sites + HOPEFUL) - real::log_gamma(groups + HOPEFUL + 1);
  const f64 doubtful = real::log(few) + real::log_gamma(sites + few) - real::log_gamma(groups + few + 1);
  const f64 hope = HOPE * model.per_sequence * real::exp(hopeful - doubtful);
  const f64 both = hope + 1 - HOPE * model.per_sequence;
  const f64 hoped = fmax(few - 1, 0.5) + (HOPEFUL - few) * hope / both;
  const f64 evidence = BITS * (doubtful + real::log(both) + real::log_gamma(empty + 1)) + sites * model.odds / UNITS;
  model.odds = real::rounded(BITS * real::log((empty + 0.5) / (sites + hoped)) * UNITS);
  return evidence;
}

// It leaves the model's row of `expected` as zeros, for the next E-step. Only lane 0's evidence is whole.
KERNEL maximize(u64* models, i16* offset_scores, u64* expected, i32 offsets, const f64* flat_prior,
                const f64* chance_offsets, i32 spans, i32 may_resize, i64* scratch) {
  __shared__ Column columns[COLUMNS];
  __shared__ f64 lengths[GAPS];
  const i64 index = blockIdx.x;
  Model& model = reinterpret_cast<Model*>(models)[index];
  const Prior& prior = *reinterpret_cast<const Prior*>(flat_prior);
  u64* row = expected + index * (SUM_WORDS + 2 * offsets);
  const Sums& sums = *reinterpret_cast<const Sums*>(row);

  const f64 sites = f64(sums.totals[0]) / ONE;
  f64 evidence = f64(i64(sums.totals[2])) / ONE - PALINDROME_COST * model.palindrome;
  if (lane() == 0) evidence += update_odds(model, sites, f64(sums.totals[1]));
  int span = 0, grown[2] = {};
  for (int box = 0; box < model.boxes; ++box) {
    const int width = model.widths[box];
    evidence += weigh_columns(model, box, sums.letters[box], prior, columns);
    const int left = box ? usual_shortest(sums.gaps[box - 1]) - grown[1] : MARGIN;
    const int right = box + 1 < model.boxes ? usual_shortest(sums.gaps[box]) / 2 : MARGIN;
    const int lowest = MARGIN - room(sums.letters[box], MARGIN - 1, -1, left * may_resize, sites);
    const int highest = MARGIN + width + room(sums.letters[box], MARGIN + width, 1, right * may_resize, sites);
    const Window window = best_window(columns, width, lowest, highest, model.palindrome, may_resize, prior);
    evidence += window.own;
    set_box(model, box, columns + window.first, window.stop - window.first, prior);
    if (box && lane() == 0)
      evidence += update_gap(model, box - 1, sums.gaps[box - 1], window.first - MARGIN - grown[1], lengths);
    __syncwarp();
    if (box) span += model.gap_ranges[box - 1][0]; else grown[0] = MARGIN - window.first;
    span += window.stop - window.first, grown[1] = window.stop - MARGIN - width;
  }
  if (model.per_sequence) {
    const f64* chance = chance_offsets + (i64(model.anchor) * spans + min(span, spans - 1)) * (offsets + 1);
    const Offsets line{offsets, max(offsets - BLOCK - span, 1), chance, scratch + index * SCRATCH_ROWS * offsets};
    evidence += line.update(model, offset_scores + index * 2 * offsets, row + SUM_WORDS, grown[0], grown[1]);
  }
  if (lane() == 0) model.sites = sites, model.evidence = evidence;
  __syncwarp();
  for (int word = lane(); word < SUM_WORDS + 2 * offsets; word += 32) row[word] = 0;
}
