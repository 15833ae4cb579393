/* The inner loop of every 16-bit classifier. */
#ifndef EDGEEMG_DOT_H
#define EDGEEMG_DOT_H

#include "intrinsics.h"

typedef struct {
    int64_t first;
    int64_t second;
} emg_dots_t;

#if EMG_ARM_DSP
typedef struct {
    uint32_t low;
    uint32_t high;
} emg_quad_t;

/* Compilers split this load in two and advance the pointer separately. */
EMG_INLINE emg_quad_t emg_next_quad(const int16_t **values) {
    emg_quad_t quad;
    __asm__ volatile("ldrd %0, %1, [%2], #8"
                     : "=r"(quad.low), "=r"(quad.high), "+r"(*values)
                     :
                     : "memory");
    return quad;
}

EMG_INLINE int64_t emg_add_quad(int64_t sum, emg_quad_t a, emg_quad_t b) {
    sum = __builtin_arm_smlald((int32_t)a.low, (int32_t)b.low, sum);
    return __builtin_arm_smlald((int32_t)a.high, (int32_t)b.high, sum);
}
#else
/* Two products fit 32 bits because no row holds -32768. */
EMG_INLINE int64_t emg_dot(const int16_t *row, const int16_t *inputs, const int16_t *end) {
    int64_t sum = 0;
    do {
        const int32_t front = row[0] * inputs[0] + row[1] * inputs[1];
        sum += front;
        const int32_t back = row[2] * inputs[2] + row[3] * inputs[3];
        sum += back;
        row += 4;
        inputs += 4;
    } while (inputs != end);
    return sum;
}
#endif

/* The exact products of two rows with the inputs, which are loaded once for both. Everything is
 * aligned to 4 bytes, and `end` is a positive multiple of 4 values past `inputs`. */
EMG_INLINE emg_dots_t emg_dots(const int16_t *first, const int16_t *second, const int16_t *inputs,
                               const int16_t *end) {
    emg_dots_t dots = {0, 0};
#if EMG_ARM_DSP
    do {
        const emg_quad_t quad = emg_next_quad(&inputs);
        dots.first = emg_add_quad(dots.first, emg_next_quad(&first), quad);
        dots.second = emg_add_quad(dots.second, emg_next_quad(&second), quad);
    } while (inputs != end);
#else
    dots.first = emg_dot(first, inputs, end);
    dots.second = emg_dot(second, inputs, end);
#endif
    return dots;
}

#endif
