#include "drivers/adc/adc_scale.h"

#define FEWEST_BITS 6u
#define MOST_BITS 24u /* with the sign */
#define MOST_NARROW_BITS 16u
#define WIDE_MULTIPLIER_BITS 16u
#define PRODUCT_BITS 30u /* leaves room for the rounding */
#define STANDARD_TOLERANCE 1e-5f

static bool is_standard(float counts_per_volt) {
    const float error = counts_per_volt / SCALE_STANDARD_COUNTS_PER_VOLT - 1;
    return error > -STANDARD_TOLERANCE && error < STANDARD_TOLERANCE;
}

/* With as many fraction bits as the product has room for. Long readings leave 32 bits too few. */
static bool set_ratio(scale_t *scale, float counts_per_step) {
    const int32_t narrow = INT32_C(1) << (PRODUCT_BITS - scale->bits);
    const bool long_readings = scale->bits > MOST_NARROW_BITS;
    const float limit = (float)(long_readings ? INT32_C(1) << WIDE_MULTIPLIER_BITS : narrow);
    if (!(counts_per_step > 0 && counts_per_step <= limit)) {
        return false;
    }
    while (2 * counts_per_step <= limit && scale->shift < PRODUCT_BITS) {
        counts_per_step *= 2;
        scale->shift++;
    }
    scale->multiplier = (int32_t)(counts_per_step + 0.5f);
    while (scale->multiplier > narrow && scale->multiplier % 2 == 0 && scale->shift != 0) {
        scale->multiplier /= 2;
        scale->shift--;
    }
    scale->wide = scale->multiplier > narrow;
    return scale->multiplier != 0;
}

adc_range_t adc_range(const adc_settings_t *settings) {
    const int32_t steps = INT32_C(1) << settings->bits;
    const int32_t least = settings->is_signed ? -steps / 2 : 0;
    return (adc_range_t){least, least + steps - 1};
}

bool adc_scale(const adc_settings_t *settings, float counts_per_unit, bool has_unit,
               scale_t *scale) {
    *scale = (scale_t){.multiplier = 1, .bits = settings->bits, .envelope = settings->envelope};
    if (settings->bits < FEWEST_BITS || settings->bits > MOST_BITS - !settings->is_signed) {
        return false;
    }
    const adc_range_t range = adc_range(settings);
    const int32_t steps = range.most + 1; /* to full scale */
    const bool known = settings->reference_volts > 0 && settings->sensor_gain > 0;
    const bool recorder = !(counts_per_unit > 0);
    float counts_per_step = recorder ? 1 : counts_per_unit;
    if (known && (has_unit || recorder)) {
        scale->volts_per_step = settings->reference_volts / settings->sensor_gain / (float)steps;
        scale->zero = settings->envelope || settings->is_signed ? 0 : steps / 2;
        counts_per_step = recorder ? 1 : counts_per_unit * scale->volts_per_step;
        scale->standard = is_standard(counts_per_unit);
    } else if (has_unit && !recorder) {
        return false;
    }
    if (!set_ratio(scale, counts_per_step)) {
        return false;
    }
    scale->lowest = settings->envelope ? SCALE_NO_RAIL : scale_counts(scale, range.least);
    scale->highest = scale_counts(scale, range.most);
    return true;
}
