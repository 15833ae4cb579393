/* Fixed-point functions shared by the stages. None needs a 64-bit division. */
#ifndef EDGEEMG_FIXED_H
#define EDGEEMG_FIXED_H

#include "arithmetic/intrinsics.h"
#include "edgeemg/model.h"

/* The square root, rounded down. */
uint32_t emg_root(uint64_t value);

/* The base-2 logarithm in Q16 of a value under 2^63; 0 for 0. */
int32_t emg_log2(uint64_t value);

/* round(65536 * log2(1 + i / 32)) */
extern const uint32_t emg_log_knots[33];

/* The same logarithm, from the place of a value's top bit and the 32 bits that start there. */
EMG_INLINE uint32_t emg_log_of_parts(uint32_t exponent, uint32_t mantissa) {
    const uint32_t *const knot = &emg_log_knots[mantissa >> 26 & 31u];
    const uint32_t between = mantissa >> 10 & 0xFFFFu;
    return (exponent << 16) + knot[0] + ((knot[1] - knot[0]) * between >> 16);
}

/* sum / count to nearest, halves up, for a mean within +-2^28 and a count up to 2^15. */
int32_t emg_mean(int64_t sum, uint32_t count);

/* The reciprocal of the top 16 bits of `root`. */
emg_divisor_t emg_divisor(uint32_t root);

/* value / root in Q16, for a value under 2^46. */
EMG_INLINE uint64_t emg_divide(uint64_t value, emg_divisor_t divisor) {
    return value * divisor.inverse >> divisor.bits;
}

/* The sum of (x - centre)^2, from the sums of x^2 and of x. */
EMG_INLINE uint64_t emg_squares_about(int32_t centre, uint64_t squares, uint64_t sum,
                                      uint32_t count) {
    return squares - (uint64_t)centre * (2 * sum - (uint64_t)emg_mul(centre, (int32_t)count));
}

#endif
