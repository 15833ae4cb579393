/* Hjorth's mobility in Q28 and complexity in Q16, both less the factors that the lengths give. */
#include "features/analysis.h"
#include "features/feeding.h"

static uint32_t spread(uint64_t squares, int64_t total, uint32_t count) {
    return emg_root(emg_squares_about(emg_mean(total, count), squares, (uint64_t)total, count));
}

/* Q28. Differencing at most doubles a spread, so the fraction is under 1. */
static uint32_t mobility(uint32_t of_differences, uint32_t of_values) {
    return emg_fraction(of_differences, (uint64_t)of_values << 2, 30);
}

static int64_t note(const emg_feature_t *feature, const emg_view_t *view, uint32_t values,
                    uint32_t steps, uint32_t bends) {
    const uint32_t first = mobility(steps, values);
    const uint64_t complexity = emg_divide(mobility(bends, steps), emg_divisor(first));
    view->room[0] = (int32_t)first;
    view->room[1] = complexity > INT32_MAX ? INT32_MAX : (int32_t)complexity;
    return emg_feature_noted(feature, view);
}

int64_t emg_feature_hjorth(const emg_feature_t *feature, const emg_view_t *view) {
    const uint32_t count = view->length;
    int32_t *const x = emg_spare_room(view);
    emg_differences_t sums;
    emg_rescale(view->weighted, count, emg_fitting_shift(view, 26), x);
    emg_sum_differences(x, count, &sums);
    const int32_t bend_total = x[count - 1] - x[count - 2] - (x[1] - x[0]);
    return note(feature, view, spread(sums.squares[0], sums.total, count),
                spread(sums.squares[1], x[count - 1] - x[0], count - 1),
                spread(sums.squares[2], bend_total, count - 2));
}

int64_t emg_feed_hjorth(const emg_feature_t *feature, const emg_view_t *view) {
    emg_add_step_products(view->plain, view->length, emg_fed_sums(feature, view));
    return 0;
}

/* A quiet window is scaled up before its mean is taken, and a loud one down after. */
static uint32_t fitted_spread(const emg_squares_t *squares, int64_t total, uint32_t count,
                              int32_t shift) {
    if (shift >= 0) {
        return spread(emg_fitted_squares(*squares, shift), total * (INT32_C(1) << shift), count);
    }
    emg_squares_t about = *squares;
    about.less -= (int64_t)emg_squares_about(emg_mean(total, count), 0, (uint64_t)total, count);
    return emg_root(emg_fitted_squares(about, shift));
}

int64_t emg_fed_hjorth(const emg_feature_t *feature, const emg_view_t *view) {
    const int32_t *const x = emg_fed(view)->opening, *const end = emg_fed(view)->end;
    const int32_t shift = emg_fitting_shift(view, 26);
    const uint32_t count = view->length;
    const emg_squares_t values = {0, -(int64_t)view->sums[EMG_SUM_SQUARES]};
    emg_squares_t differences[2];
    uint64_t sums[2];
    emg_fed_totals(feature, view, 2, sums);
    emg_difference_squares(sums, x, end, differences);
    return note(
        feature, view, fitted_spread(&values, emg_total(view->sums[EMG_SUM_SAMPLES]), count, shift),
        fitted_spread(&differences[0], end[-1] - x[0], count - 1, shift),
        fitted_spread(&differences[1], end[-1] - end[-2] - (x[1] - x[0]), count - 2, shift));
}
