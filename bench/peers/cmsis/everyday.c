/* The stateless part of `everyday` as one would write it on CMSIS-DSP in f32. Sums are kept for
 * each hop, so a sample is touched once. CMSIS-DSP has no eigensolver: the logarithm is by Jacobi
 * rotations in plain C or, with RATIONAL, by edgeemg's own method on its matrix inverse. */
#include "arm_math.h"
#include "workload.h"

enum { MAV, RMS, WL, ZC, SSC, OWN };

#define HOPS (WINDOW / STEP)
#define PAIRS (CHANNELS * (CHANNELS + 1) / 2)
#define INPUTS (OWN * CHANNELS + 2 * PAIRS)
#define LEAD 2

typedef float32_t square_t[CHANNELS][CHANNELS];

static const float32_t coefficients[5 * SECTIONS] = {COEFFICIENTS};
static const float32_t weights[CLASSES * INPUTS] = {WEIGHTS}; /* with the scaler folded in */
static const float32_t bias[CLASSES] = {BIAS};

static arm_biquad_cascade_df2T_instance_f32 filters[CHANNELS];
static float32_t states[CHANNELS][2 * SECTIONS];
static float32_t samples[CHANNELS][LEAD + STEP], steps[CHANNELS][STEP];
static float32_t hop_sums[HOPS][INPUTS];
static uint32_t oldest;
float32_t features[INPUTS];

void peer_start(void) {
    for (int channel = 0; channel < CHANNELS; channel++) {
        arm_biquad_cascade_df2T_init_f32(&filters[channel], SECTIONS, coefficients,
                                         states[channel]);
    }
}

typedef union {
    float32_t value;
    int32_t bits;
} word_t;

/* The image has no C library. This is within 2e-5, and shorter than a library's. */
float logf(float x) {
    const word_t root_half = {0.70710678f};
    word_t mantissa = {x};
    const int32_t exponent = (mantissa.bits - root_half.bits) >> 23;
    mantissa.bits -= exponent * (1 << 23);
    const float32_t t = (mantissa.value - 1) / (mantissa.value + 1);
    return 0.69314718f * exponent + t * (2 + t * t * (2.0f / 3 + 0.4f * t * t));
}

static inline uint32_t opposite(float32_t a, float32_t b) {
    const word_t first = {a}, second = {b};
    return (uint32_t)(first.bits ^ second.bits) >> 31;
}

/* One loop is cheaper than the five routines that it stands for. */
static void sum_channel(const float32_t *x, float32_t *slopes, float32_t *sums) {
    float32_t magnitude = 0, length = 0, last = x[-1], last_slope = x[-1] - x[-2];
    uint32_t crossings = 0, turns = 0;
#pragma GCC unroll 10
    for (int i = 0; i < STEP; i++) {
        const float32_t sample = x[i], slope = sample - last;
        magnitude += fabsf(sample);
        length += fabsf(slope);
        crossings += opposite(sample, last);
        turns += opposite(slope, last_slope);
        slopes[i] = last_slope = slope;
        last = sample;
    }
    sums[MAV] = magnitude;
    sums[WL] = length;
    sums[ZC] = (float32_t)crossings;
    sums[SSC] = (float32_t)turns;
}

/* Returns the trace. */
static float32_t unpack(const float32_t *triangle, square_t matrix) {
    float32_t trace = 0;
    for (int row = 0; row < CHANNELS; row++) {
        trace += *triangle;
        for (int column = row; column < CHANNELS; column++) {
            matrix[row][column] = matrix[column][row] = *triangle++;
        }
    }
    return trace + 1e-9f;
}

#if RATIONAL
static void take_logarithm(float32_t *triangle) {
    static const float32_t poles[] = {POLES}, residues[] = {RESIDUES};
    static square_t x, shifted, inverses[3];
    const float32_t trace = unpack(triangle, x), level = logf(trace) + CONSTANT;
    for (int pole = 0; pole < 3; pole++) {
        arm_matrix_instance_f32 from = {CHANNELS, CHANNELS, shifted[0]};
        arm_matrix_instance_f32 to = {CHANNELS, CHANNELS, inverses[pole][0]};
        arm_scale_f32(x[0], 1 / trace, shifted[0], CHANNELS * CHANNELS);
        for (int row = 0; row < CHANNELS; row++) {
            shifted[row][row] += poles[pole];
        }
        arm_mat_inverse_f32(&from, &to);
    }
    for (int row = 0; row < CHANNELS; row++) {
        for (int column = row; column < CHANNELS; column++, triangle++) {
            *triangle = *triangle * (SLOPE / trace) - residues[0] * inverses[0][row][column] -
                        residues[1] * inverses[1][row][column] -
                        residues[2] * inverses[2][row][column];
        }
        triangle[row - CHANNELS] += level;
    }
}
#else
static inline void rotate(square_t matrix, square_t vectors, int p, int q) {
    const float32_t pp = matrix[p][p], qq = matrix[q][q], pq = matrix[p][q], gap = (qq - pp) / 2;
    const float32_t tangent = pq / (gap + copysignf(sqrtf(gap * gap + pq * pq) + 1e-30f, gap));
    const float32_t cosine = 1 / sqrtf(1 + tangent * tangent), sine = tangent * cosine;
#pragma GCC unroll 16
    for (int k = 0; k < CHANNELS; k++) {
        const float32_t a = matrix[p][k], b = matrix[q][k], u = vectors[p][k], v = vectors[q][k];
        matrix[p][k] = matrix[k][p] = cosine * a - sine * b;
        matrix[q][k] = matrix[k][q] = sine * a + cosine * b;
        vectors[p][k] = cosine * u - sine * v;
        vectors[q][k] = sine * u + cosine * v;
    }
    matrix[p][p] = pp - tangent * pq;
    matrix[q][q] = qq + tangent * pq;
    matrix[p][q] = matrix[q][p] = 0;
}

static void take_logarithm(float32_t *triangle) {
    static square_t matrix, vectors;
    float32_t logarithms[CHANNELS], weighted[CHANNELS];
    const float32_t ridge = unpack(triangle, matrix) / (1000 * CHANNELS);
    arm_fill_f32(0, vectors[0], CHANNELS * CHANNELS);
    for (int k = 0; k < CHANNELS; k++) {
        matrix[k][k] += ridge;
        vectors[k][k] = 1;
    }
    for (int sweep = 0; sweep < SWEEPS; sweep++) {
        for (int p = 0; p < CHANNELS; p++) {
            for (int q = p + 1; q < CHANNELS; q++) {
                rotate(matrix, vectors, p, q);
            }
        }
    }
    for (int k = 0; k < CHANNELS; k++) {
        logarithms[k] = logf(matrix[k][k]);
    }
    for (int row = 0; row < CHANNELS; row++) {
#pragma GCC unroll 16
        for (int k = 0; k < CHANNELS; k++) {
            weighted[k] = logarithms[k] * vectors[k][row];
        }
        for (int column = row; column < CHANNELS; column++) {
            float32_t sum = 0;
#pragma GCC unroll 16
            for (int k = 0; k < CHANNELS; k++) {
                sum += weighted[k] * vectors[k][column];
            }
            *triangle++ = sum;
        }
    }
}
#endif

static void sum_hop(const int32_t *frames, float32_t *sums) {
    float32_t *product = sums + OWN * CHANNELS;
    for (int channel = 0; channel < CHANNELS; channel++) {
        float32_t *const x = samples[channel] + LEAD;
        x[-2] = x[STEP - 2];
        x[-1] = x[STEP - 1];
#pragma GCC unroll 10
        for (int i = 0; i < STEP; i++) {
            x[i] = (float32_t)frames[i * CHANNELS + channel];
        }
        arm_biquad_cascade_df2T_f32(&filters[channel], x, x, STEP);
        sum_channel(x, steps[channel], sums + OWN * channel);
    }
    for (int row = 0; row < CHANNELS; row++) {
        for (int column = row; column < CHANNELS; column++, product++) {
            arm_dot_prod_f32(samples[row] + LEAD, samples[column] + LEAD, STEP, product);
            arm_dot_prod_f32(steps[row], steps[column], STEP, product + PAIRS);
        }
        sums[OWN * row + RMS] = product[row - CHANNELS]; /* the scaler halves its logarithm */
    }
}

uint32_t peer_hop(const int32_t *frames) {
    const arm_matrix_instance_f32 matrix = {CLASSES, INPUTS, (float32_t *)weights};
    float32_t scores[CLASSES], best;
    uint32_t label;
    sum_hop(frames, hop_sums[oldest]);
    oldest = (oldest + 1) % HOPS;
    arm_add_f32(hop_sums[0], hop_sums[1], features, INPUTS);
    for (int hop = 2; hop < HOPS; hop++) {
        arm_add_f32(features, hop_sums[hop], features, INPUTS);
    }
    for (float32_t *own = features; own != features + OWN * CHANNELS; own += OWN) {
        own[MAV] = logf(own[MAV]);
        own[RMS] = logf(own[RMS]);
        own[WL] = logf(own[WL]);
    }
    take_logarithm(features + OWN * CHANNELS);
    take_logarithm(features + OWN * CHANNELS + PAIRS);
    arm_mat_vec_mult_f32(&matrix, features, scores);
    arm_add_f32(scores, bias, scores, CLASSES);
    arm_max_f32(scores, CLASSES, &best, &label);
    return label;
}
