/* The base-2 logarithm in Q16, within 0.0002. */
#include "arithmetic/fixed.h"

const uint32_t emg_log_knots[33] = {0,     2909,  5732,  8473,  11136, 13727, 16248, 18704, 21098,
                                    23433, 25711, 27936, 30109, 32234, 34312, 36346, 38336, 40286,
                                    42196, 44068, 45904, 47705, 49472, 51207, 52911, 54584, 56229,
                                    57845, 59434, 60997, 62534, 64047, 65536};

EMG_INLINE uint32_t logarithm(int64_t value, uint32_t least) {
    uint32_t high = (uint32_t)((uint64_t)value >> 32), low = (uint32_t)value, exponent = 63;
    if (high == 0) {
        high = low < least ? least : low;
        low = 0;
        exponent = 31;
    }
    const uint32_t spare = 32 - emg_bit_length(high);
    const uint32_t mantissa = high << spare | low >> 1 >> (31 - spare);
    return emg_log_of_parts(exponent - spare, mantissa);
}

int64_t emg_finish_log(const emg_feature_t *feature, const emg_view_t *view, int64_t value) {
    (void)view;
    return logarithm(value, feature->log_floor);
}

int32_t emg_log2(uint64_t value) {
    return (int32_t)logarithm((int64_t)value, 1);
}
