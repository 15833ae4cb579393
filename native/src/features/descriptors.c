/* The six time-domain power spectrum descriptors, in Q24. Each sets a logarithm taken of the
 * signal against the same one of log(x^2). Only their ratio matters, so they are base 2, in Q20.
 * The table holds the step, log2(length - 1) and log2 of one step of log(x^2), in Q16. */
#include "arithmetic/loops.h"
#include "features/analysis.h"
#include "features/feeding.h"

#define DESCRIPTORS 6u
#define ONE (INT32_C(1) << 20)
#define LOG_TEN INT32_C(3483294)
#define SERIES_SHIFT 2 /* log(x^2) keeps 14 fraction bits */
#define LONGEST_RUN 64u

/* The feeder's sums: these four of the signal, the same of log(x^2), and the squares of that. */
enum { STEP_SIZES = 2, BEND_SIZES, SERIES, SERIES_SQUARES = 2 * SERIES, SUM_COUNT };

/* Of a sum of samples that were shifted by `bits` in all; at least that of one step. */
static int32_t log_sum(uint64_t sum, int32_t bits) {
    const int32_t value = emg_log2(sum) - bits * EMG_LOG_ONE;
    return sum != 0 && value > 0 ? value : 0;
}

/* log2(m^0.1 / 0.1), from log2(m^2) in Q16. */
static int32_t compressed(int32_t log_square) {
    return LOG_TEN + (int32_t)(emg_mul(log_square, INT32_C(858993459)) >> 30);
}

/* log2 |2^a - 2^b| */
static int32_t log_distance(int32_t a, int32_t b) {
    const int32_t below = -(int32_t)emg_abs(a - b);
    const uint32_t octaves = emg_min((uint32_t)-(below >> 20), 31);
    const uint32_t smaller = emg_power_of_two((uint32_t)below & (ONE - 1)) >> octaves;
    const uint32_t left = (UINT32_C(1) << 30) - smaller;
    return (a > b ? a : b) + (emg_log2(left < 1024 ? 1024 : left) - 30 * EMG_LOG_ONE) * 16;
}

/* The squares are of samples shifted by `shift`, and the sizes of those shifted by `size_shift`. */
static void describe(const emg_differences_t *sums, int32_t shift, int32_t size_shift,
                     int32_t log_step, int32_t log_count, int32_t *out) {
    const int32_t offset = 2 * log_step - log_count;
    const int32_t m0 = compressed(log_sum(sums->squares[0], 2 * shift) + offset - log_count);
    const int32_t m2 = compressed(log_sum(sums->squares[1], 2 * shift) + offset);
    const int32_t m4 = compressed(log_sum(sums->squares[2], 2 * shift) + offset);
    out[0] = m0;
    out[1] = log_distance(m0, m2);
    out[2] = log_distance(m0, m4);
    out[3] = m0 - ((out[1] + out[2]) >> 1);
    out[4] = m2 - ((m0 + m4) >> 1);
    out[5] = (log_sum(sums->sizes[0], size_shift) - log_sum(sums->sizes[1], size_shift)) * 16;
}

/* -2ab / (a^2 + b^2) */
static int32_t orientation(int32_t a, int32_t b) {
    const int64_t product = 2 * emg_mul(a, b);
    const uint64_t size = (uint64_t)(product < 0 ? -product : product);
    const int32_t share =
        (int32_t)emg_fraction(size, (uint64_t)(emg_mul(a, a) + emg_mul(b, b)), 24);
    return product < 0 ? share : -share;
}

/* Sets the signal's descriptors, which open the room, against those that follow them. */
static int64_t note(const emg_feature_t *feature, const emg_view_t *view) {
    int32_t *const notes = view->room;
    EMG_ROLLED
    for (uint32_t index = 0; index < DESCRIPTORS; index++) {
        const int32_t value = orientation(notes[index], notes[DESCRIPTORS + index]);
        notes[index] = view->sums[EMG_SUM_SQUARES] != 0 ? value : 0;
    }
    return emg_feature_noted(feature, view);
}

/* Returns the sum of the squares of what it writes. */
static EMG_NOINLINE uint64_t take_logs(const int32_t *x, uint32_t count, int32_t log_step,
                                       int32_t *series) {
    emg_wide_t squares = {0, 0};
    EMG_ROLLED
    for (const int32_t *const end = x + count; x != end;) {
        const int32_t value = (emg_log_size(*x++) + log_step) >> SERIES_SHIFT;
        squares = emg_add_square(squares, value);
        *series++ = value;
    }
    return emg_join(squares);
}

int64_t emg_feature_descriptors(const emg_feature_t *feature, const emg_view_t *view) {
    const uint32_t count = view->length;
    const int32_t log_step = emg_log_step(feature, view), shift = emg_fitting_shift(view, 26);
    int32_t *const x = emg_spare_room(view);
    emg_differences_t sums;
    emg_rescale(view->weighted, count, shift, x);
    emg_sum_differences(x, count, &sums);
    describe(&sums, shift, shift, log_step, feature->table[2], view->room);
    take_logs(view->weighted, count, log_step, x);
    emg_sum_differences(x, count, &sums);
    describe(&sums, 0, 0, feature->table[3], feature->table[2], view->room + DESCRIPTORS);
    return note(feature, view);
}

typedef struct {
    emg_wide_t bends;
    uint32_t steps; /* which the model proves enough for a run */
    int32_t last, step;
} sizes_t;

EMG_INLINE void add_sizes(sizes_t *s, int32_t x) {
    const int32_t step = x - s->last, bend = step - s->step;
    s->steps = emg_settle(s->steps + (uint32_t)(emg_sign(step) * step));
#if EMG_ARM_DSP
    s->bends = emg_mac(s->bends, bend, emg_sign(bend));
#else
    s->bends = emg_split(emg_join(s->bends) + emg_abs(bend));
#endif
    s->last = x;
    s->step = step;
}

static EMG_NOINLINE void add_differences(const int32_t *x, uint32_t count, uint64_t *sums) {
    emg_add_step_products(x, count, sums);
    sizes_t s = {emg_split(sums[BEND_SIZES]), 0, x[-1], x[-1] - x[-2]};
    EMG_READ_SAMPLES(x, count, add_sizes, &s);
    sums[STEP_SIZES] += s.steps;
    sums[BEND_SIZES] = emg_join(s.bends);
}

int64_t emg_feed_descriptors(const emg_feature_t *feature, const emg_view_t *view) {
    uint64_t *const sums = emg_fed_sums(feature, view);
    int32_t logs[EMG_RUN_LEAD + LONGEST_RUN];
    int32_t *const series = logs + EMG_RUN_LEAD;
    add_differences(view->plain, view->length, sums);
    take_logs(view->plain - EMG_RUN_LEAD, EMG_RUN_LEAD, feature->table[0], logs);
    sums[SERIES_SQUARES] += take_logs(view->plain, view->length, feature->table[0], series);
    add_differences(series, view->length, sums + SERIES);
    return 0;
}

/* Leaves out what reaches back before the window, and multiplies the squares by 4^shift. */
static void close_sums(const uint64_t *totals, uint64_t squares, const int32_t *x,
                       const int32_t *end, int32_t shift, emg_differences_t *sums) {
    const int32_t into = x[0] - x[-1];
    emg_squares_t all[3] = {{0, -(int64_t)squares}};
    emg_difference_squares(totals, x, end, all + 1);
    EMG_ROLLED
    for (uint32_t order = 0; order < 3; order++) {
        sums->squares[order] = emg_fitted_squares(all[order], shift);
    }
    sums->sizes[0] = totals[STEP_SIZES] - emg_abs(into);
    sums->sizes[1] =
        totals[BEND_SIZES] - (emg_abs(into - (x[-1] - x[-2])) + emg_abs(x[1] - x[0] - into));
}

int64_t emg_fed_descriptors(const emg_feature_t *feature, const emg_view_t *view) {
    const int32_t *const x = emg_fed(view)->opening, *const end = emg_fed(view)->end;
    const int32_t log_step = feature->table[0], shift = emg_fitting_shift(view, 26);
    uint64_t totals[SUM_COUNT];
    int32_t edges[6];
    emg_differences_t sums;
    emg_fed_totals(feature, view, SUM_COUNT, totals);
    close_sums(totals, view->sums[EMG_SUM_SQUARES], x, end, shift, &sums);
    describe(&sums, shift, 0, log_step, feature->table[2], view->room);
    take_logs(x - 2, 4, log_step, edges);
    take_logs(end - 2, 2, log_step, edges + 4);
    close_sums(totals + SERIES, totals[SERIES_SQUARES], edges + 2, edges + 6, 0, &sums);
    describe(&sums, 0, 0, feature->table[3], feature->table[2], view->room + DESCRIPTORS);
    return note(feature, view);
}
