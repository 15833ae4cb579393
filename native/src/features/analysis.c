#include "features/analysis.h"

#include "arithmetic/loops.h"

int64_t emg_feature_noted(const emg_feature_t *feature, const emg_view_t *view) {
    return view->room[feature->first_bin];
}

int32_t emg_log_step(const emg_feature_t *feature, const emg_view_t *view) {
    if (!feature->table[1]) {
        return feature->table[0];
    }
    if (view->divisor.inverse == 0) {
        return 0;
    }
    return feature->table[0] + emg_log2(view->divisor.inverse) -
           (int32_t)(view->divisor.bits + 16) * EMG_LOG_ONE;
}

int32_t emg_fitting_shift(const emg_view_t *view, uint32_t bits) {
    const emg_wide_t energy = emg_split(view->sums[EMG_SUM_SQUARES]);
    const uint32_t length =
        energy.high != 0 ? 32 + emg_bit_length(energy.high) : emg_bit_length(energy.low);
    return (int32_t)bits - (int32_t)((length + 1) / 2);
}

void emg_rescale(const int32_t *x, uint32_t count, int32_t shift, int32_t *out) {
    const uint32_t left = shift > 0 ? (uint32_t)shift : 0, right = left - (uint32_t)shift;
    EMG_ROLLED
    for (const int32_t *const end = x + count; x != end;) {
        *out++ = (int32_t)((uint32_t)*x++ << left) >> right;
    }
}

void emg_sum_differences(const int32_t *x, uint32_t count, emg_differences_t *sums) {
    emg_wide_t squares = {0, 0}, total = {0, 0};
    EMG_ROLLED
    for (uint32_t index = 0; index < count; index++) {
        squares = emg_add_square(squares, x[index]);
        total = emg_mac(total, x[index], 1);
    }
    sums->squares[0] = emg_join(squares);
    sums->total = (int64_t)emg_join(total);

    int32_t last = x[1], step = x[1] - x[0];
    emg_wide_t steps = emg_split((uint64_t)emg_mul(step, step)), bends = {0, 0};
    uint64_t step_sizes = emg_abs(step), bend_sizes = 0;
    EMG_ROLLED
    for (const int32_t *next = x + 2, *const end = x + count; next != end; next++) {
        const int32_t bend = *next - last - step;
        step = *next - last;
        last = *next;
        steps = emg_add_square(steps, step);
        bends = emg_add_square(bends, bend);
        step_sizes += emg_abs(step);
        bend_sizes += emg_abs(bend);
    }
    sums->squares[1] = emg_join(steps);
    sums->squares[2] = emg_join(bends);
    sums->sizes[0] = step_sizes;
    sums->sizes[1] = bend_sizes;
}

typedef struct {
    emg_wide_t squares, products;
    int32_t last, step;
} step_products_t;

EMG_INLINE void multiply_steps(step_products_t *s, int32_t x) {
    const int32_t step = x - s->last;
    s->squares = emg_add_square(s->squares, step);
    s->products = emg_mac(s->products, step, s->step);
    s->last = x;
    s->step = step;
}

void emg_add_step_products(const int32_t *x, uint32_t count, uint64_t *sums) {
    step_products_t s = {emg_split(sums[0]), emg_split(sums[1]), x[-1], x[-1] - x[-2]};
    EMG_READ_SAMPLES(x, count, multiply_steps, &s);
    sums[0] = emg_join(s.squares);
    sums[1] = emg_join(s.products);
}

void emg_difference_squares(const uint64_t *sums, const int32_t *opening, const int32_t *end,
                            emg_squares_t *squares) {
    const int32_t into = opening[0] - opening[-1], before = opening[-1] - opening[-2];
    const int32_t first = opening[1] - opening[0], last = end[-1] - end[-2];
    const uint64_t steps = sums[0] - (uint64_t)emg_mul(into, into);
    squares[0].half = 0;
    squares[0].less = -(int64_t)steps;
    squares[1].half = steps - sums[1] + (uint64_t)emg_mul(into, before + first);
    squares[1].less = emg_mul(first, first) + emg_mul(last, last);
}

#if EMG_THUMB1 || defined(__AVR__)

/* With no divide instruction, a bit at a time is as quick. */
uint32_t emg_fraction(uint64_t part, uint64_t whole, uint32_t bits) {
    uint32_t quotient = 0;
    EMG_ROLLED
    for (uint32_t left = whole != 0 ? bits + 1 : 0; left != 0; left--, part <<= 1) {
        quotient <<= 1;
        if (part >= whole) {
            part -= whole;
            quotient++;
        }
    }
    return quotient;
}

#else

/* Long division, by digits of up to 15 bits. With the whole at 63 bits, its top 17 or more give a
 * digit that is right or one too low, so what is left stays under twice the whole. */
uint32_t emg_fraction(uint64_t part, uint64_t whole, uint32_t bits) {
    if (whole == 0) {
        return 0;
    }
    const emg_wide_t words = emg_split(whole);
    const uint32_t spare =
        words.high != 0 ? 31 - emg_bit_length(words.high) : 63 - emg_bit_length(words.low);
    part <<= spare;
    whole <<= spare;
    const uint32_t top = (uint32_t)(whole >> 31);
    uint32_t quotient = 0;
    EMG_ROLLED
    do {
        const uint32_t width = bits > 15 ? 15 : bits;
        uint32_t digit = (uint32_t)(part >> 31) / ((top >> width) + 1);
        part = part * (UINT32_C(1) << width) - whole * digit;
        if (part >= whole) {
            part -= whole;
            digit++;
        }
        quotient = (quotient << width) + digit;
        bits -= width;
    } while (bits != 0);
    return quotient;
}

#endif

uint32_t emg_power_of_two(uint32_t x) {
    const int32_t one = INT32_C(1) << 30, ln2 = INT32_C(744261118);
    const int32_t exponent = (int32_t)(emg_mul((int32_t)x, ln2) >> 20);
    int32_t sum = one;
    EMG_ROLLED
    for (uint32_t term = 8; term != 0; term--) {
        sum = one + (int32_t)((uint32_t)(emg_mul(sum, exponent) >> 30) / term);
    }
    return (uint32_t)sum;
}
