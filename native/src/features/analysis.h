/* What the features that analyse a view's samples share.
 *
 * One analysis gives several features. It leaves them as notes at the start of the view's room,
 * where the columns after its first only look them up. */
#ifndef EDGEEMG_ANALYSIS_H
#define EDGEEMG_ANALYSIS_H

#include "arithmetic/fixed.h"
#include "engine/state.h"

#define EMG_NOTES 64u
#define EMG_LOG_ONE (INT32_C(1) << 16)
#define EMG_LEAST_SIZE 4u /* steps of the signal: the logarithm of a smaller sample is of this */

EMG_INLINE int32_t *emg_spare_room(const emg_view_t *view) {
    return view->room + EMG_NOTES;
}

EMG_INLINE int32_t emg_log_size(int32_t sample) {
    const uint32_t actual = emg_abs(sample),
                   size = actual < EMG_LEAST_SIZE ? EMG_LEAST_SIZE : actual;
    const uint32_t spare = 32 - emg_bit_length(size);
    return (int32_t)emg_log_of_parts(31 - spare, size << spare);
}

/* Q16: log2 of what one step of the view is worth. The table starts with that of the signal, and
 * whether the view is to be divided by its normalisation's root. */
int32_t emg_log_step(const emg_feature_t *feature, const emg_view_t *view);

/* The left shift, possibly negative, that brings the root of the view's energy under 2^bits. */
int32_t emg_fitting_shift(const emg_view_t *view, uint32_t bits);
void emg_rescale(const int32_t *x, uint32_t count, int32_t shift, int32_t *out);

/* Sums over the first and second differences of samples within +-2^26. */
typedef struct {
    uint64_t squares[3]; /* of the samples themselves first */
    uint64_t sizes[2];
    int64_t total;
} emg_differences_t;

void emg_sum_differences(const int32_t *x, uint32_t count, emg_differences_t *sums);

/* Adds a run's squared steps to sums[0], and the products of neighbouring steps to sums[1]. Over a
 * window, both are within +-2^63. x[-1] and x[-2] are readable. */
void emg_add_step_products(const int32_t *x, uint32_t count, uint64_t *sums);

/* A sum of squares as 2 * half - less, since that of second differences can take 65 bits. */
typedef struct {
    uint64_t half;
    int64_t less;
} emg_squares_t;

/* From those two sums to the squares of the window's own first and second differences. The window
 * runs from `opening` to `end`; two samples either side of the one, and before the other, count. */
void emg_difference_squares(const uint64_t *sums, const int32_t *opening, const int32_t *end,
                            emg_squares_t *squares);

/* The sum of squares times 4^shift, rounded down, where that fits 64 bits. */
EMG_INLINE uint64_t emg_fitted_squares(emg_squares_t squares, int32_t shift) {
    if (shift >= 0) {
        return (2 * squares.half - (uint64_t)squares.less) << 2 * shift;
    }
    return (squares.half + (uint64_t)(-squares.less >> 1)) >> (-2 * shift - 1);
}

/* part / whole with `bits` (1 to 31) fraction bits, for part <= whole < 2^63; 0 if whole is. */
uint32_t emg_fraction(uint64_t part, uint64_t whole, uint32_t bits);

/* 2^x in Q30, for x from 0 to under 1 in Q20. */
uint32_t emg_power_of_two(uint32_t x);

#endif
