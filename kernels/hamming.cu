// Hamming distances between packed words: all pairs, and the rows that each candidate covers.
#include "words.cuh"

static_assert(TILE_ROWS <= THREADS, "a thread loads one row of a tile");

// A block fills a tile of TILE_ROWS rows by 4 * THREADS columns. A thread keeps four right-hand
// words in registers and writes their four distances as one 32-bit store; `pitch` counts those.
KERNEL hamming_matrix(const word* left, i64 left_count, const word* right, i64 right_count,
                      i64 first_row, i64 rows, u32* distances, i64 pitch) {
  __shared__ Word tile[TILE_ROWS];
  const i64 tiles_across = (pitch + THREADS - 1) / THREADS;
  const i64 top = blockIdx.x / tiles_across * TILE_ROWS;
  const i64 quad = blockIdx.x % tiles_across * THREADS + threadIdx.x;
  const int height = rows - top < TILE_ROWS ? int(rows - top) : TILE_ROWS;

  if (int(threadIdx.x) < height) tile[threadIdx.x] = Words{left, left_count}[first_row + top + threadIdx.x];
  __syncthreads();
  if (quad >= pitch) return;

  Word mine[4];
  for (int k = 0; k < 4; ++k)
    mine[k] = Words{right, right_count}[4 * quad + k < right_count ? 4 * quad + k : 0];
  for (int row = 0; row < height; ++row) {
    u32 packed = 0;
    for (int k = 0; k < 4; ++k) packed |= popcount(differences(tile[row], mine[k])) << 8 * k;
    distances[(top + row) * pitch + quad] = packed;
  }
}

// A warp takes one candidate through the rows, 128 windows at a step, and gives up as soon as the
// quorum is out of reach. Only the first `columns` columns count, so candidates can be prefixes.
KERNEL coverage(const word* window_planes, i64 stride, const i64* starts, i32 rows,
                const word* candidates, i64 count, i32 columns, i32 mismatches, i32 head_letters,
                i32 head_mismatches, i32 quorum, i32* support) {
  const i64 index = warp_in_grid();
  if (index >= count) return;
  const Word candidate = Words{candidates, count}[index];
  const word counted = first_columns(columns), head = counted & first_columns(head_letters);

  int possible = rows;
  for (int row = 0; row < rows && possible >= quorum; ++row) {
    const word* mine = window_planes + starts[row] + lane();
    bool covered = false;
#pragma unroll 1
    for (int left = starts[row + 1] - starts[row]; left > 0 && !covered; left -= 128, mine += 128) {
      bool near = false;
      for (int k = 0; k < 128; k += 32) {
        word differing = 0;
        for (int p = 0; p < PLANES; ++p)
          differing |= k + lane() < left ? __ldg(mine + p * stride + k) ^ candidate.plane[p] : counted;
        const bool fits = popcount(differing & counted) <= mismatches && k + lane() < left;
        near |= fits && popcount(differing & head) <= head_mismatches;
      }
      covered = ballot(near);
    }
    possible -= !covered;
  }
  if (lane() == 0) support[index] = possible >= quorum ? possible : 0;
}
