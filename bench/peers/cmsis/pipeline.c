/* The `reference` workload as one would write it on CMSIS-DSP: its routines wherever it has one,
 * and plain C for the slopes. FIXED chooses q31 over f32; SWN adds normalisation. */
#include "arm_math.h"
#include "workload.h"

#if FIXED
typedef q31_t sample_t;
typedef q63_t sum_t;
typedef arm_biquad_casd_df1_inst_q31 filter_t;
#define DSP(routine) arm_##routine##_q31
#define FROM_COUNT(count) ((count) * (1 << INPUT_SHIFT))
#define MAGNITUDE(value) ((uint32_t)__builtin_abs(value))
#else
typedef float32_t sample_t;
typedef float32_t sum_t;
typedef arm_biquad_casd_df1_inst_f32 filter_t;
#define DSP(routine) arm_##routine##_f32
#define FROM_COUNT(count) ((float32_t)(count))
#define MAGNITUDE fabsf
#endif

enum { MAV, RMS, WL, ZC, SSC, FEATURES };

static const sample_t coefficients[5 * SECTIONS] = {COEFFICIENTS};
static const sample_t weights[CLASSES * CHANNELS * FEATURES] = {WEIGHTS};
static const sample_t bias[CLASSES] = {BIAS};

static filter_t filters[CHANNELS];
static sample_t states[CHANNELS][4 * SECTIONS];
static sample_t windows[CHANNELS][WINDOW];
static sample_t scratch[WINDOW];
sample_t features[CHANNELS][FEATURES];

void peer_start(void) {
    for (int channel = 0; channel < CHANNELS; channel++) {
#if FIXED
        arm_biquad_cascade_df1_init_q31(&filters[channel], SECTIONS, coefficients, states[channel],
                                        1);
#else
        arm_biquad_cascade_df1_init_f32(&filters[channel], SECTIONS, coefficients, states[channel]);
#endif
    }
}

#if SWN
static void normalise(const sample_t *window, sample_t *normalised) {
    sample_t mean, sigma;
    DSP(mean)(window, WINDOW, &mean);
    DSP(offset)(window, -mean, normalised, WINDOW);
    DSP(rms)(normalised, WINDOW, &sigma);
#if FIXED
    const uint32_t zeros = __CLZ((uint32_t)sigma | 1u);
    const q31_t reciprocal = (q31_t)((1ull << 61) / (((uint32_t)sigma | 1u) << zeros));
    arm_scale_q31(normalised, reciprocal, (int8_t)(SIGMA_SHIFT + zeros - 30), normalised, WINDOW);
#else
    arm_scale_f32(normalised, sigma > 0.0f ? 1.0f / sigma : 0.0f, normalised, WINDOW);
#endif
}
#endif

/* By sign bit, which is cheaper than comparing in both formats. */
static inline uint32_t opposite(sample_t a, sample_t b) {
    const union {
        sample_t value;
        uint32_t bits;
    } first = {a}, second = {b};
    return (first.bits ^ second.bits) >> 31;
}

/* The counts need each slope's size anyway, so WL is cheaper here than in three more routines. */
static void slope_features(const sample_t *x, sample_t *out) {
    uint32_t crossings = 0, turns = 0;
    sample_t last = x[0], last_slope = 0;
    sum_t length = 0;
#pragma GCC unroll 3
    for (int i = 1; i < WINDOW; i++) {
        const sample_t slope = x[i] - last;
        length += MAGNITUDE(slope);
        if (MAGNITUDE(slope) >= THRESHOLD) {
            crossings += opposite(x[i], last);
            turns += opposite(slope, last_slope);
        }
        last = x[i];
        last_slope = slope;
    }
    out[WL] = (sample_t)(length / (WINDOW - 1));
    out[ZC] = (sample_t)crossings;
    out[SSC] = (sample_t)turns;
}

/* `x` may be the scratch buffer, so what overwrites it comes last. */
static void extract(const sample_t *x, sample_t *out) {
    slope_features(x, out);
    DSP(rms)(x, WINDOW, &out[RMS]);
    DSP(abs)(x, scratch, WINDOW);
    DSP(mean)(scratch, WINDOW, &out[MAV]);
}

static uint32_t classify(void) {
    const DSP(matrix_instance) matrix = {CLASSES, CHANNELS * FEATURES, (sample_t *)weights};
    sample_t scores[CLASSES], best;
    uint32_t label;
    DSP(mat_vec_mult)(&matrix, features[0], scores);
    DSP(add)(scores, bias, scores, CLASSES);
    DSP(max)(scores, CLASSES, &best, &label);
    return label;
}

uint32_t peer_hop(const int32_t *frames) {
    for (int channel = 0; channel < CHANNELS; channel++) {
        sample_t *window = windows[channel];
        for (int i = 0; i < STEP; i++) {
            scratch[i] = FROM_COUNT(frames[i * CHANNELS + channel]);
        }
        DSP(copy)(window + STEP, window, WINDOW - STEP);
        DSP(biquad_cascade_df1)(&filters[channel], scratch, window + WINDOW - STEP, STEP);
#if SWN
        normalise(window, scratch);
        window = scratch;
#endif
        extract(window, features[channel]);
    }
    return classify();
}
