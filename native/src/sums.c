/* The running sums of one channel. A run is summed in 32 bits, which the model proves enough, and
 * then widened. Counts are branch-free, so a hop's cost does not depend on the signal. */
#include "loops.h"
#include "state.h"

typedef struct {
    emg_wide_t squares;
    uint32_t magnitudes; /* of the positive samples alone when `total` is kept */
    uint32_t total;
} amplitude_t;

EMG_INLINE int32_t amplitude_sample(amplitude_t *s, int32_t x) {
    s->squares = emg_mac(s->squares, x, x);
    s->magnitudes = emg_add_abs(s->magnitudes, x, 1);
    return x;
}

void emg_sum_amplitude(int32_t *x, uint32_t count, uint32_t shift, uint64_t *sums) {
    const int32_t scale = (int32_t)(1u << (32 - shift));
    amplitude_t s = {emg_split(sums[EMG_SUM_SQUARES]), 0, 0};
    EMG_EACH_SAMPLE(x, count, *x = amplitude_sample(&s, emg_round_shift(*x, shift, scale)));
    sums[EMG_SUM_SQUARES] = emg_join(s.squares);
    sums[EMG_SUM_MAGNITUDES] += s.magnitudes;
}

EMG_INLINE int32_t signed_sample(amplitude_t *s, int32_t x) {
    s->squares = emg_mac(s->squares, x, x);
    s->magnitudes += (uint32_t)(x & ~(x >> 31));
    s->total += (uint32_t)x;
    return x;
}

/* Also keeps the sum of the samples. */
void emg_sum_amplitude_signed(int32_t *x, uint32_t count, uint32_t shift, uint64_t *sums) {
    const int32_t scale = (int32_t)(1u << (32 - shift));
    amplitude_t s = {emg_split(sums[EMG_SUM_SQUARES]), 0, 0};
    EMG_EACH_SAMPLE(x, count, *x = signed_sample(&s, emg_round_shift(*x, shift, scale)));
    const uint32_t negatives = s.magnitudes - s.total;
    sums[EMG_SUM_SQUARES] = emg_join(s.squares);
    sums[EMG_SUM_MAGNITUDES] += s.magnitudes + negatives;
    sums[EMG_SUM_SAMPLES] += (uint64_t)s.magnitudes - negatives;
}

typedef struct {
    int32_t x1, step, turn_margin; /* a margin is negative when its step passes the threshold */
    uint32_t length, crossings, turns;
} shape_t;

EMG_INLINE void shape_sample(shape_t *s, int32_t zc, int32_t ssc, int32_t x) {
    const int32_t step = x - s->x1;
    const int32_t size = (int32_t)emg_abs(step), turn_margin = ssc - size;
    s->length += (uint32_t)size;
    s->crossings += (uint32_t)(emg_opposed(x, s->x1) & (zc - size)) >> 31;
    s->turns += (uint32_t)(emg_opposed(step, s->step) & (turn_margin | s->turn_margin)) >> 31;
    s->x1 = x;
    s->step = step;
    s->turn_margin = turn_margin;
}

/* Waveform length, zero crossings and slope sign changes. */
void emg_sum_shape(const int32_t *x, uint32_t count, const emg_limits_t *limits, uint64_t *sums) {
    const int32_t zc = limits->zc, ssc = limits->ssc, step = x[-1] - x[-2];
    shape_t s = {x[-1], step, ssc - (int32_t)emg_abs(step), 0, 0, 0};
    EMG_EACH_SAMPLE(x, count, shape_sample(&s, zc, ssc, *x));
    sums[EMG_SUM_STEPS] += s.length;
    sums[EMG_SUM_COUNTS] += s.crossings | s.turns << EMG_SSC_SHIFT;
}

typedef struct {
    emg_wide_t squares;
    int32_t x1;
    uint32_t large;
} steps_t;

EMG_INLINE void step_sample(steps_t *s, int32_t wamp, int32_t x) {
    const int32_t step = x - s->x1;
    s->squares = emg_mac(s->squares, step, step);
    s->large += (uint32_t)(wamp - (int32_t)emg_abs(step)) >> 31;
    s->x1 = x;
}

/* Squared differences and the Willison amplitude. */
void emg_sum_steps(const int32_t *x, uint32_t count, const emg_limits_t *limits, uint64_t *sums) {
    const int32_t wamp = limits->wamp;
    steps_t s = {emg_split(sums[EMG_SUM_STEP_SQUARES]), x[-1], 0};
    EMG_EACH_SAMPLE(x, count, step_sample(&s, wamp, *x));
    sums[EMG_SUM_STEP_SQUARES] = emg_join(s.squares);
    sums[EMG_SUM_COUNTS] += (uint64_t)s.large << EMG_WAMP_SHIFT;
}
