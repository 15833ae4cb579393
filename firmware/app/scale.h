/* From a converter's readings to the 24-bit counts that the model takes. */
#ifndef SCALE_H
#define SCALE_H

#include <stdbool.h>
#include <stdint.h>

#define SCALE_COUNT_MAX INT32_C(8388607)
#define SCALE_COUNT_MIN (-SCALE_COUNT_MAX - 1)
#define SCALE_NO_RAIL (SCALE_COUNT_MIN - 1)

/* Counts of 2.4 V / (6 x (2^23 - 1)) at the electrodes: those of a model trained with a unit. */
#define SCALE_STANDARD_GAIN 6u
#define SCALE_STANDARD_COUNTS_PER_VOLT 20971517.5f

typedef struct {
    int32_t zero;            /* the reading of no signal */
    int32_t multiplier;      /* times any reading less `zero`, and rounded, it fits 31 bits */
    int32_t lowest, highest; /* the rails, in counts; `lowest` may be SCALE_NO_RAIL */
    float volts_per_step;    /* of a reading, at the electrodes; 0 if it is not known */
    uint8_t shift;
    uint8_t bits;  /* of a reading */
    bool standard; /* the counts are the standard ones */
    bool envelope; /* the sensor has rectified and smoothed the signal */
    bool wide;     /* the product with `multiplier` needs 64 bits after all */
} scale_t;

static inline int32_t scale_wide_counts(const scale_t *scale, int32_t reading) {
    const int64_t half = (INT32_C(1) << scale->shift) >> 1;
    const int64_t counts =
        ((int64_t)(reading - scale->zero) * scale->multiplier + half) >> scale->shift;
    return counts < SCALE_COUNT_MIN   ? SCALE_COUNT_MIN
           : counts > SCALE_COUNT_MAX ? SCALE_COUNT_MAX
                                      : (int32_t)counts;
}

/* Rounds half up, and saturates. */
static inline int32_t scale_counts(const scale_t *scale, int32_t reading) {
    if (scale->wide) {
        return scale_wide_counts(scale, reading);
    }
    const int32_t half = (INT32_C(1) << scale->shift) >> 1;
    const int32_t counts = ((reading - scale->zero) * scale->multiplier + half) >> scale->shift;
    return counts < SCALE_COUNT_MIN   ? SCALE_COUNT_MIN
           : counts > SCALE_COUNT_MAX ? SCALE_COUNT_MAX
                                      : counts;
}

static inline bool scale_railed(const scale_t *scale, int32_t counts) {
    return counts <= scale->lowest || counts >= scale->highest;
}

#endif
