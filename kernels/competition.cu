// Motifs that compete for sites; gpumotif/compute/competition/ defines the data.
//
// scan.cu has listed the hits. Each kernel here gives a thread to a hit, and needs the one before it to have ended.
#include "common.cuh"

constexpr int LAST_MATRIX = (1 << MATRIX_BITS) - 1;

struct Hit {
  int matrix;
  i64 position;
  int rank;  // the greater wins: by its level, and then by the lower matrix
};

HELPER Hit unpacked(u64 hit, const i64* allowances) {
  const int matrix = hit >> LABEL_SHIFT;
  const int level = __ldg(allowances + matrix) - int(hit & ((1 << STRAND_SHIFT) - 1));
  const i64 position = (hit & ((1ull << LABEL_SHIFT) - 1)) >> POSITION_SHIFT;
  return {matrix, position, level << MATRIX_BITS | (LAST_MATRIX - matrix)};
}

HELPER i64 odds_of(int rank, const i64* odds_at_level) {
  return __ldg(odds_at_level + min(rank >> MATRIX_BITS, LEVELS - 1));
}

HELPER int sequence_at(i64 position, const i64* starts, int sequences) {
  int first = 0, stop = sequences;
  while (stop - first > 1) {
    const int middle = (first + stop) / 2;
    if (__ldg(starts + middle) <= position) first = middle;
    else stop = middle;
  }
  return first;
}

// Each position gets the best rank of the hits that cover it.
KERNEL claim_places(const u64* hits, i64 count, const i64* widths, const i64* allowances, i32* best_ranks) {
  if (thread_in_grid() >= count) return;
  const Hit hit = unpacked(hits[thread_in_grid()], allowances);
  for (int column = 0; column < widths[hit.matrix]; ++column) atomicMax(best_ranks + hit.position + column, hit.rank);
}

// Each hit gets its odds after the competition, and adds them to its sequence's. The winners are listed.
KERNEL weigh_hits(const u64* hits, i64 count, const i64* widths, const i64* allowances, const i64* motifs,
                  i32 each_alone, const i64* starts, i32 sequences, const i32* best_ranks, const i64* odds_at_level,
                  i64* hit_odds, u64* odds, u64* winners, u64* winner_count) {
  const i64 index = thread_in_grid();
  bool is_winner = false;
  if (index < count) {
    const Hit hit = unpacked(hits[index], allowances);
    int best_rank = 0;
    for (int column = 0; column < widths[hit.matrix]; ++column)
      best_rank = max(best_rank, best_ranks[hit.position + column]);
    const i64 motif = motifs[hit.matrix];
    i64 own_odds = odds_of(hit.rank, odds_at_level);
    if (motifs[LAST_MATRIX - (best_rank & LAST_MATRIX)] != motif && !each_alone)
      own_odds = (own_odds << ODDS_SHIFT) / ((1 << ODDS_SHIFT) + odds_of(best_rank, odds_at_level));
    hit_odds[index] = own_odds;
    atomicAdd(odds + motif * sequences + sequence_at(hit.position, starts, sequences), u64(own_odds));
    is_winner = hit.rank == best_rank;
  }
  const u64 slot = claim(winner_count, is_winner);
  if (is_winner) winners[slot] = hits[index];
}

// Each hit adds its weighted posterior to the counts of its letters. Negative sums wrap around.
KERNEL count_letters(const u64* hits, i64 count, const i64* allowances, const i64* motifs, const i64* first_rows,
                     const u8* codes, i32 code_count, const i64* starts, i32 sequences, const i16* weights,
                     const i64* hit_odds, const u64* odds, u64* counts) {
  const i64 index = thread_in_grid();
  if (index >= count) return;
  const Hit hit = unpacked(hits[index], allowances);
  const int sequence = sequence_at(hit.position, starts, sequences);
  const i64 cell = motifs[hit.matrix] * sequences + sequence;
  const i64 posterior = (hit_odds[index] << POSTERIOR_SHIFT) / ((1 << ODDS_SHIFT) + i64(odds[cell]));
  const i64 weighted = weights[cell] * posterior;
  if (!weighted) return;
  // An ambiguous code follows each sequence, and stands for all that is beyond either end.
  const i64 first = starts[sequence], separator = starts[sequence + 1] - 1;
  const i64 first_row = first_rows[hit.matrix];
  for (int column = 0; column < first_rows[hit.matrix + 1] - first_row; ++column) {
    const i64 at = hit.position - FLANK + column;
    const int code = codes[first <= at && at < separator ? at : separator];
    atomicAdd(counts + (first_row + column) * code_count + code, u64(weighted));
  }
}
