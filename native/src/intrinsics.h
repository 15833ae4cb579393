/* Arithmetic that Cortex-M cores do in one instruction, each with a portable twin that gives the
 * same bits. The core assumes what all its compilers do: two's complement conversions and an
 * arithmetic right shift. */
#ifndef EDGEEMG_INTRINSICS_H
#define EDGEEMG_INTRINSICS_H

#include <stddef.h>
#include <stdint.h>

#if defined(__GNUC__)
#define EMG_INLINE static inline __attribute__((always_inline))
#define EMG_NOINLINE __attribute__((noinline))
#define EMG_RARELY(condition) __builtin_expect(!!(condition), 0)
#else
#define EMG_INLINE static inline
#define EMG_NOINLINE
#define EMG_RARELY(condition) (condition)
#endif

/* Before a loop that Clang would unroll, costing flash and gaining nothing on a Cortex-M. */
#if defined(__clang__) && defined(__thumb__)
#define EMG_ROLLED _Pragma("clang loop unroll(disable) vectorize(disable)")
#else
#define EMG_ROLLED
#endif

/* M4, M7 and M33: long multiplies and the dual 16-bit instructions. */
#if defined(__GNUC__) && defined(__thumb2__) && defined(__ARM_FEATURE_DSP)
#define EMG_ARM_DSP 1
#else
#define EMG_ARM_DSP 0
#endif

/* M0 and M0+: only a 32 x 32 -> 32 multiply. */
#if defined(__thumb__) && !defined(__thumb2__)
#define EMG_THUMB1 1
#else
#define EMG_THUMB1 0
#endif

EMG_INLINE int16_t emg_saturate16(int32_t value) {
    return (int16_t)(value > INT16_MAX ? INT16_MAX : value < INT16_MIN ? INT16_MIN : value);
}

EMG_INLINE uint32_t emg_abs(int32_t value) {
    return value < 0 ? 0u - (uint32_t)value : (uint32_t)value;
}

/* The full product, without the compiler's 64 x 64 helper on the M0+. */
EMG_INLINE int64_t emg_mul(int32_t a, int32_t b) {
#if EMG_THUMB1
    const uint32_t a_low = (uint16_t)a, b_low = (uint16_t)b;
    const int32_t a_high = a >> 16, b_high = b >> 16;
    const uint32_t low = a_low * b_low;
    const int32_t first = a_high * (int32_t)b_low + (int32_t)(low >> 16);
    const int32_t second = b_high * (int32_t)a_low + (int32_t)(uint16_t)first;
    const int32_t high = a_high * b_high + (first >> 16) + (second >> 16);
    return (int64_t)((uint64_t)(uint32_t)high << 32 | (uint32_t)second << 16 | (uint16_t)low);
#else
    return (int64_t)a * b;
#endif
}

#endif
