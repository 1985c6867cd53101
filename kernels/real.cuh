// Logarithms and powers that round as the CPU's do. gpumotif/compute/real.py is the twin, operation
// for operation, and has the constants.
#include "common.cuh"

namespace real {

HELPER i64 bits_of(f64 value) { return __double_as_longlong(value); }
HELPER f64 with_bits(i64 bits) { return __longlong_as_double(bits); }
HELPER i64 rounded(f64 value) { return i64(floor(value + 0.5)); }

HELPER f64 log(f64 x) {
  const i64 twos = (bits_of(x) - ROOT_OF_A_HALF) >> 52;
  const f64 rest = with_bits(bits_of(x) - twos * (1ll << 52));
  const f64 s = (rest - 1) / (rest + 1), z = s * s, z2 = z * z;
  const f64 low = 2 + z * (2. / 3) + z2 * (2. / 5 + z * (2. / 7));
  const f64 high = 2. / 9 + z * (2. / 11) + z2 * (2. / 13 + z * (2. / 15));
  return twos * LOG_OF_TWO + s * (low + z2 * z2 * high);
}

HELPER f64 exp(f64 x) {
  if (x < LEAST_POWER) return 0;
  const i64 twos = rounded(x * BITS);
  const f64 r = x - twos * LOG_OF_TWO, r2 = r * r, r4 = r2 * r2;
  const f64 low = 1 + r + r2 * (1. / 2 + r * (1. / 6));
  const f64 middle = 1. / 24 + r * (1. / 120) + r2 * (1. / 720 + r * (1. / 5040));
  const f64 high = 1. / 40320 + r * (1. / 362880) + r2 * (1. / 3628800 + r * (1. / 39916800));
  return (low + r4 * (middle + r4 * high)) * with_bits((twos + 1023) << 52);
}

// Not inlined: a copy at each call doubled the size of `maximize`, and its time to compile.
__device__ __noinline__ f64 log_gamma(f64 x) {
  f64 steps = 1;
  for (; x < 4; x += 1) steps *= x;
  const f64 series = (x - 0.5) * log(x) - x + 0.9189385332 + (1 - 1 / (30 * x * x)) / (12 * x);
  return steps == 1 ? series : series - log(steps);
}

}  // namespace real
