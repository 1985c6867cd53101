// The positions at which integer score matrices reach their thresholds; gpumotif/compute/scan/ defines the data.
//
// For DNA a sieve comes first, as on the CPU. A column's four penalties are rounded down to a byte each, and
// fill one register. One byte permutation then looks up four positions, whose letters take four bits each.
// Rounding down lets every hit through, and the few positions that pass are scored exactly.
#include "common.cuh"

constexpr int RUN = 8;          // positions that a lane sifts at once
constexpr int TOO_MANY = 128;   // the allowance plus one, in the sieve's units; so a byte's top bit tells
constexpr u32 TOP_BITS = 0x80808080u;
constexpr int COLUMN_QUADS = (MAX_WIDTH + 3) / 4;
constexpr int LETTER_QUADS = TILE / 4 + COLUMN_QUADS + 1;
static_assert(TILE % (RUN * THREADS) == 0, "whole runs for every lane");

struct alignas(16) ColumnQuad {
  u32 penalties[4];  // [column], with a byte for each letter
};

// The penalties of four positions, a byte each.
struct Sums {
  u32 low_bits = 0, overflows = 0;

  __device__ void add(u32 column, u32 letters) {
    const u32 sums = low_bits + __byte_perm(column, 0, letters);
    overflows |= sums;
    low_bits = sums & ~TOP_BITS;
  }

  // A bit for each position. The product gathers the four top bits.
  __device__ u32 passed() const { return ((~overflows & TOP_BITS) >> 7) * 0x01020408u >> 24; }
};

// A bit for each of the RUN positions that begin at `letters`.
HELPER u32 sift(const u16* letters, const ColumnQuad* sieve, int width) {
  Sums first, second;
  u32 near = letters[0] | u32(letters[1]) << 16;
#pragma unroll 1
  for (int quad = 0; 4 * quad < width; ++quad) {
    const u32 far = near >> 16 | u32(letters[quad + 2]) << 16;
    const ColumnQuad columns = sieve[quad];
#pragma unroll
    for (int column = 0; column < 4; ++column) {
      first.add(columns.penalties[column], near >> 4 * column);
      second.add(columns.penalties[column], far >> 4 * column);
    }
    near = far;
  }
  return first.passed() | second.passed() << 4;
}

// An ambiguous letter counts as A here, and fails the exact score.
HELPER void pack_letters(u16* letters, const u8* codes, i64 available) {
  for (int quad = threadIdx.x; quad < LETTER_QUADS; quad += THREADS) {
    u32 packed = 0;
#pragma unroll
    for (int at = 0; at < 4; ++at)
      if (4 * quad + at < available) packed |= (__ldg(codes + 4 * quad + at) & 3) << 4 * at;
    letters[quad] = packed;
  }
}

// With columns of zeros, up to a whole quad.
HELPER void fill_sieve(ColumnQuad* sieve, const i32* penalties, int width, int allowance) {
  for (int column = threadIdx.x; column < (width + 3 & ~3); column += THREADS) {
    u32 packed = 0;
    for (int letter = 0; letter < 4 && column < width; ++letter) {
      const u32 penalty = min(penalties[column * (LETTERS + 1) + letter], allowance + 1);
      packed |= penalty * TOO_MANY / (allowance + 1) << 8 * letter;
    }
    sieve[column / 4].penalties[column % 4] = packed;
  }
}

// It stops once past the allowance.
HELPER int exact_penalty(const u8* codes, const i32* penalties, int width, int allowance) {
  int penalty = 0;
  for (int column = 0; column < width && penalty <= allowance; ++column)
    penalty += __ldg(penalties + column * (LETTERS + 1) + __ldg(codes + column));
  return penalty;
}

// A block takes a tile of positions and up to MATRICES_PER_BLOCK matrices. Its neighbours have the same tile,
// so the letters stay in the cache.
KERNEL matrix_hits(const u8* codes, i64 size, const i32* penalties, const i64* firsts, const i64* widths,
                   const i64* allowances, const i64* tags, i32 first_matrix, i32 matrices, i64 first_tile,
                   u64* found, u64 capacity, u64* found_count) {
  __shared__ u16 letters[LETTER_QUADS];
  __shared__ ColumnQuad sieve[COLUMN_QUADS];
  constexpr bool HAS_SIEVE = LETTERS == 4;
  const int blocks_per_tile = (matrices + MATRICES_PER_BLOCK - 1) / MATRICES_PER_BLOCK;
  const i64 tile = (first_tile + blockIdx.x / blocks_per_tile) * TILE;
  if (HAS_SIEVE) pack_letters(letters, codes + tile, size - tile);

  for (int number = blockIdx.x % blocks_per_tile; number < matrices; number += blocks_per_tile) {
    const int matrix = first_matrix + number, width = widths[matrix], allowance = allowances[matrix];
    const i32* own_penalties = penalties + firsts[matrix] * (LETTERS + 1);
    const int places = min(size - width + 1 - tile, i64(TILE));
    if (allowance < 0) continue;
    if (HAS_SIEVE) {
      __syncthreads();
      fill_sieve(sieve, own_penalties, width, allowance);
      __syncthreads();
    }
    for (int run = RUN * threadIdx.x; run - RUN * lane() < places; run += RUN * THREADS) {
      u32 candidates = (1 << min(max(places - run, 0), RUN)) - 1;
      if (HAS_SIEVE) candidates &= sift(letters + run / 4, sieve, width);
      for (; ballot(candidates); candidates &= candidates - 1) {
        const i64 at = tile + run + lowest_bit(candidates);
        const int penalty = candidates ? exact_penalty(codes + at, own_penalties, width, allowance) : allowance + 1;
        const bool is_hit = penalty <= allowance;
        if (!ballot(is_hit)) continue;
        const u64 slot = claim(found_count, is_hit);
        if (is_hit && slot < capacity) found[slot] = tags[matrix] | at << POSITION_SHIFT | penalty;
      }
    }
  }
}
