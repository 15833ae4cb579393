/* A network's 8-bit activations. */
#ifndef EDGEEMG_ACTIVATION_H
#define EDGEEMG_ACTIVATION_H

#include "arithmetic/intrinsics.h"
#include "edgeemg/classifier.h"

#define EMG_ACTIVATION_ZERO (-128)
#define EMG_SCORE_FRACTION_BITS 16u

/* round(sum * multiplier / 2^32), with halves rounded up, clamped to 256 levels from zero. */
EMG_INLINE int8_t emg_activate(int32_t sum, int32_t multiplier) {
    int32_t level;
#if EMG_ARM_DSP
    __asm__("smmulr %0, %1, %2\n\tusat %0, #8, %0" : "=r"(level) : "r"(sum), "r"(multiplier));
#else
    level = (int32_t)((emg_mul(sum, multiplier) + INT64_C(0x80000000)) >> 32);
    level = level < 0 ? 0 : level > 255 ? 255 : level;
#endif
    return (int8_t)(level + EMG_ACTIVATION_ZERO);
}

/* Works upwards, so `to` may overlap `from` from below. */
EMG_INLINE void emg_copy_bytes(uint8_t *to, const uint8_t *from, uint32_t bytes) {
#if EMG_ARM_DSP
    EMG_ROLLED
    for (; bytes >= 8u; bytes -= 8u, to += 8, from += 8) {
        uint32_t first, second;
        __builtin_memcpy(&first, from, 4);
        __builtin_memcpy(&second, from + 4, 4);
        __builtin_memcpy(to, &first, 4);
        __builtin_memcpy(to + 4, &second, 4);
    }
#endif
    EMG_ROLLED
    for (; bytes != 0u; bytes--) {
        *to++ = *from++;
    }
}

/* From the `depth` activations of the last map to the classes' logits. */
EMG_INLINE void emg_score(const int8_t *weights, const int32_t *bias, const int32_t *multipliers,
                          const int8_t *values, uint32_t depth, const emg_classifier_io_t *io) {
    for (uint32_t label = 0; label < io->class_count; label++) {
        int32_t sum = bias[label];
        for (uint32_t at = 0; at < depth; at++) {
            sum += *weights++ * (values[at] - EMG_ACTIVATION_ZERO);
        }
        const int64_t logit = (emg_mul(sum, multipliers[label]) + 0x8000) >> 16;
        io->scores[label] = (int32_t)(logit > INT32_MAX   ? INT32_MAX
                                      : logit < INT32_MIN ? INT32_MIN
                                                          : logit);
    }
}

#endif
