/* Autoregressive coefficients in Q22, by Burg's lattice, which keeps its precision on a signal
 * that fills little of its band. No stage adds energy, so the errors stay within 2^27, and
 * no coefficient of a stable predictor of order 9 passes 126. */
#include "arithmetic/loops.h"
#include "features/analysis.h"
#include "features/feeding.h"

#define REFLECTION_BITS 30
#define RESULT_BITS 22

/* a - k * b, for b within +-2^29. */
EMG_INLINE int32_t less(int32_t a, int32_t k, int32_t b) {
    const emg_wide_t half = {UINT32_C(1) << 31, 0};
    return a - (int32_t)emg_mac(half, k, b * (INT32_C(1) << (32 - REFLECTION_BITS))).high;
}

/* Levinson's step: from `count` coefficients to one more. */
EMG_INLINE void extend(int32_t *a, uint32_t count, int32_t k) {
    EMG_ROLLED
    for (int32_t *low = a, *high = a + count; low < high; low++) {
        const int32_t first = *low, second = *--high;
        *low = less(first, k, second);
        *high = less(second, k, first);
    }
    a[count] = k >> (REFLECTION_BITS - RESULT_BITS);
}

/* Takes `count` pairs of errors through the stage that k ends, and returns the next stage's k,
 * which pairs each forward error with the backward one before. */
static EMG_NOINLINE int32_t reflect(int32_t *forward, int32_t *backward, uint32_t count,
                                    int32_t k) {
    const int32_t *const end = forward + count;
    emg_wide_t products = {0, 0}, energy = {0, 0};
    int32_t earlier = less(*backward, k, *forward);
    *backward++ = earlier;
    EMG_ROLLED
    for (forward++; forward != end;) {
        const int32_t f = *forward, b = *backward, error = less(f, k, b);
        products = emg_mac(products, error, earlier);
        energy = emg_add_square(emg_add_square(energy, error), earlier);
        *forward++ = error;
        *backward++ = earlier = less(b, k, f);
    }
    const int64_t twice = 2 * (int64_t)emg_join(products);
    const int32_t size = (int32_t)emg_fraction((uint64_t)(twice < 0 ? -twice : twice),
                                               emg_join(energy), REFLECTION_BITS);
    return twice < 0 ? -size : size;
}

static int64_t fit(const emg_feature_t *feature, const emg_view_t *view, uint32_t order) {
    const int32_t shift = emg_fitting_shift(view, 26);
    int32_t *const forward = emg_spare_room(view), *const backward = forward + view->length;
    emg_rescale(view->weighted, view->length, shift, forward);
    emg_rescale(view->weighted, view->length, shift, backward);
    int32_t k = 0;
    EMG_ROLLED
    for (uint32_t stage = 0; stage < order; stage++) {
        k = reflect(forward + stage, backward, view->length - stage, k);
        extend(view->room, stage, k);
    }
    return emg_feature_noted(feature, view);
}

int64_t emg_feature_four_poles(const emg_feature_t *feature, const emg_view_t *view) {
    return fit(feature, view, 4);
}

int64_t emg_feature_nine_poles(const emg_feature_t *feature, const emg_view_t *view) {
    return fit(feature, view, 9);
}

/* The same method from the sums of lagged products, which can run. The errors' energies and
 * products are quadratic forms of those sums, once the window's ends are taken off them. */

typedef struct {
    emg_wide_t near, far;
    int32_t older;
} lags_t;

EMG_INLINE void multiply_lags(lags_t *s, int32_t x, int32_t lagged) {
    s->near = emg_mac(s->near, x, lagged);
    s->far = emg_mac(s->far, x, s->older);
    s->older = lagged;
}

/* Lags go two at a time up to the order, so an odd order's start from 0. */
EMG_INLINE uint32_t lag_count(uint32_t order) {
    return order + order % 2;
}

static int64_t feed(const emg_feature_t *feature, const emg_view_t *view, uint32_t order) {
    uint64_t *sums = emg_fed_sums(feature, view);
    EMG_ROLLED
    for (uint32_t lag = 1 - order % 2; lag < order; lag += 2, sums += 2) {
        const int32_t *x = view->plain, *lagged = x - lag;
        const uint32_t count = view->length;
        lags_t s = {emg_split(sums[0]), emg_split(sums[1]), lagged[-1]};
        EMG_ZIP_SAMPLES(x, lagged, count, multiply_lags, &s);
        sums[0] = emg_join(s.near);
        sums[1] = emg_join(s.far);
    }
    return 0;
}

#define FITTED_BITS 25 /* so a sum of products is within +-2^50 */
#define RESULT_ONE (INT32_C(1) << RESULT_BITS)

/* high * 2^22 + low, so that a product with a coefficient takes two multiplies. */
typedef struct {
    int32_t high, low;
} parts_t;

EMG_INLINE parts_t parts_of(int64_t value) {
    const parts_t parts = {(int32_t)(value >> RESULT_BITS), (int32_t)(value & (RESULT_ONE - 1))};
    return parts;
}

typedef struct {
    emg_wide_t high, low;
} dot_t;

EMG_INLINE void add_term(dot_t *sum, int32_t high, int32_t low, int32_t coefficient) {
    sum->high = emg_mac(sum->high, high, coefficient);
    sum->low = emg_mac(sum->low, low, coefficient);
}

EMG_INLINE int64_t dot_value(dot_t sum) {
    return (int64_t)emg_join(sum.high) + ((int64_t)emg_join(sum.low) >> RESULT_BITS);
}

static EMG_NOINLINE void fit_parts(uint64_t sum, int32_t shift, parts_t *upper, parts_t *lower) {
    *upper = *lower = parts_of(shift >= 0 ? (int64_t)(sum << shift) : (int64_t)sum >> -shift);
}

/* inner[i][j] = inner[j][i], for i <= j, is the window's sum of the products of samples j - i
 * apart, without its first i and its last i. */
EMG_INLINE void trim_lags(const emg_view_t *view, const uint64_t *lags, uint32_t order,
                          parts_t *inner) {
    const int32_t *const x = emg_fed(view)->opening, *const last = emg_fed(view)->end - 1;
    const int32_t shift = 2 * emg_fitting_shift(view, FITTED_BITS);
    const uint32_t size = order + 1;
    EMG_UNROLLED
    for (uint32_t lag = 0; lag <= order; lag++) {
        emg_wide_t taken = {0, 0};
        EMG_UNROLLED
        for (uint32_t j = 0; j <= order; j++) {
            if (j >= lag) {
                const uint32_t i = j - lag;
                fit_parts(lags[lag] - emg_join(taken), shift, &inner[i * size + j],
                          &inner[j * size + i]);
                if (j == order) {
                    break;
                }
                taken = emg_mac(taken, *(last - i), *(last - j));
            }
            taken = emg_mac(taken, x[j], *(x + j - lag));
        }
    }
}

/* Twice the products over the energy, unless that is no more than rounding can leave. */
static EMG_NOINLINE int32_t reflection(int64_t twice, int64_t energy, uint32_t stage) {
    if (energy < INT32_C(1) << 2 * stage) {
        return 0;
    }
    const int64_t size = twice < 0 ? -twice : twice;
    const int32_t k = (int32_t)emg_fraction((uint64_t)(size < energy ? size : energy),
                                            (uint64_t)energy, REFLECTION_BITS);
    return twice < 0 ? -k : k;
}

/* The k of `stage`, from the prediction-error filter before it, whose taps' sizes sum to at most
 * 2^8. No stage adds energy, so a row's sum is within +-2^51 by Cauchy and Schwarz. */
EMG_INLINE int32_t reflect_lags(const parts_t *inner, uint32_t size, uint32_t stage,
                                const int32_t *filter) {
    dot_t energy = {{0, 0}, {0, 0}}, twice = energy;
    parts_t rows[EMG_MOST_LEAD + 1];
    EMG_UNROLLED
    for (uint32_t row = 0; row <= stage; row++) {
        dot_t sum = {{0, 0}, {0, 0}};
        EMG_UNROLLED
        for (uint32_t tap = 0; tap < stage; tap++) {
            const parts_t forward = inner[row * size + tap];
            const parts_t backward = inner[(stage - row) * size + stage - tap];
            add_term(&sum, forward.high + backward.high, forward.low + backward.low, filter[tap]);
        }
        rows[row] = parts_of(dot_value(sum));
    }
    EMG_UNROLLED
    for (uint32_t tap = 0; tap < stage; tap++) {
        add_term(&energy, rows[tap].high, rows[tap].low, filter[tap]);
        add_term(&twice, rows[stage - tap].high, rows[stage - tap].low, filter[tap]);
    }
    return reflection(dot_value(twice), dot_value(energy), stage);
}

EMG_INLINE void take_stage(const emg_view_t *view, uint32_t order, uint32_t stage) {
    int32_t *const a = view->room, *const filter = a + order;
    filter[0] = RESULT_ONE;
    EMG_UNROLLED
    for (uint32_t tap = 1; tap < stage; tap++) {
        filter[tap] = -a[tap - 1];
    }
    const parts_t *const inner = (const parts_t *)(const void *)emg_spare_room(view);
    extend(a, stage - 1, reflect_lags(inner, order + 1, stage, filter));
}

EMG_INLINE void close_lags(const emg_feature_t *feature, const emg_view_t *view, uint32_t order) {
    uint64_t lags[EMG_MOST_LEAD + 1];
    lags[0] = view->sums[EMG_SUM_SQUARES];
    emg_fed_totals(feature, view, lag_count(order), lags + (1 - order % 2));
    trim_lags(view, lags, order, (parts_t *)(void *)emg_spare_room(view));
}

int64_t emg_feed_four_poles(const emg_feature_t *feature, const emg_view_t *view) {
    return feed(feature, view, 4);
}

int64_t emg_fed_four_poles(const emg_feature_t *feature, const emg_view_t *view) {
    close_lags(feature, view, 4);
    take_stage(view, 4, 1);
    take_stage(view, 4, 2);
    take_stage(view, 4, 3);
    take_stage(view, 4, 4);
    return emg_feature_noted(feature, view);
}

int64_t emg_feed_nine_poles(const emg_feature_t *feature, const emg_view_t *view) {
    return feed(feature, view, 9);
}

int64_t emg_fed_nine_poles(const emg_feature_t *feature, const emg_view_t *view) {
    close_lags(feature, view, 9);
    EMG_ROLLED
    for (uint32_t stage = 1; stage <= 9; stage++) {
        take_stage(view, 9, stage);
    }
    return emg_feature_noted(feature, view);
}
