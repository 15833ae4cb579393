/* Arithmetic that has a quick form on some core, each with a portable twin that gives the
 * same bits. The core assumes what all its compilers do: two's complement conversions and an
 * arithmetic right shift. An int may have 16 bits, so narrow factors and shifted constants are
 * widened first. */
#ifndef EDGEEMG_INTRINSICS_H
#define EDGEEMG_INTRINSICS_H

#include <stddef.h>
#include <stdint.h>

#if defined(__GNUC__)
#define EMG_INLINE static inline __attribute__((always_inline))
#define EMG_NOINLINE __attribute__((noinline))
#define EMG_COLD __attribute__((cold)) /* seldom run, so compiled for size */
#define EMG_RARELY(condition) __builtin_expect(!!(condition), 0)
#else
#define EMG_INLINE static inline
#define EMG_NOINLINE
#define EMG_COLD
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

/* Before a loop whose few turns are known when compiling. */
#if EMG_ARM_DSP && (defined(__clang__) || __GNUC__ >= 8)
#define EMG_UNROLLED _Pragma("GCC unroll 5")
#else
#define EMG_UNROLLED EMG_ROLLED
#endif

/* A loop that needs every register is a whole function in assembly, which then builds beside a
 * frame pointer too. Its arguments are EMG_PASSED. */
#define EMG_ROUTINE static __attribute__((naked, noinline))
#define EMG_PASSED __attribute__((unused))
#if EMG_ARM_DSP && defined(__OPTIMIZE__) && !defined(__ARM_BIG_ENDIAN)
#define EMG_ARM_ROUTINES 1
#else
#define EMG_ARM_ROUTINES 0
#endif

/* M0 and M0+: only a 32 x 32 -> 32 multiply. */
#if defined(__thumb__) && !defined(__thumb2__)
#define EMG_THUMB1 1
#else
#define EMG_THUMB1 0
#endif

/* Cores on which a branch costs less than the arithmetic that would avoid it. */
#if EMG_THUMB1 || defined(__AVR__) || (defined(__riscv) && __riscv_xlen == 32)
#define EMG_CHEAP_BRANCHES 1
#else
#define EMG_CHEAP_BRANCHES 0
#endif

/* An unoptimised build cannot spare the low registers that the long multiply takes. */
#if EMG_THUMB1 && defined(__GNUC__) && defined(__OPTIMIZE__)
#define EMG_THUMB1_ASSEMBLY 1
#else
#define EMG_THUMB1_ASSEMBLY 0
#endif

/* An AVR with a multiplier. It would shift a 64-bit value in a loop, even by 32. */
#if defined(__GNUC__) && defined(__AVR_HAVE_MUL__) && defined(__OPTIMIZE__)
#define EMG_AVR 1
#include "arithmetic/avr.h"
#else
#define EMG_AVR 0
#endif

EMG_INLINE int32_t emg_within16(int32_t value) {
#if EMG_ARM_DSP
    return (int32_t)__builtin_arm_ssat(value, 16);
#else
    return value > INT16_MAX ? INT16_MAX : value < INT16_MIN ? INT16_MIN : value;
#endif
}

EMG_INLINE int16_t emg_saturate16(int32_t value) {
    return (int16_t)emg_within16(value);
}

EMG_INLINE uint32_t emg_abs(int32_t value) {
#if EMG_ARM_DSP
    uint32_t size;
    __asm__("eor %0, %1, %1, asr #31\n sub %0, %0, %1, asr #31" : "=&r"(size) : "r"(value));
    return size;
#else
    return value < 0 ? 0u - (uint32_t)value : (uint32_t)value;
#endif
}

/* The full product, without the compiler's 64 x 64 helper on the M0+. */
EMG_INLINE int64_t emg_mul(int32_t a, int32_t b) {
#if EMG_THUMB1
    const uint32_t a_low = (uint16_t)a, b_low = (uint16_t)b;
    /* cppcheck-suppress shiftNegativeLHS ; the core assumes an arithmetic shift */
    const int32_t a_high = a >> 16, b_high = b >> 16;
    const uint32_t low = a_low * b_low;
    const int32_t first = a_high * (int32_t)b_low + (int32_t)(low >> 16);
    const int32_t second = b_high * (int32_t)a_low + (int32_t)(uint16_t)first;
    const int32_t high = a_high * b_high + (first >> 16) + (second >> 16);
    return (int64_t)((uint64_t)(uint32_t)high << 32 | (uint32_t)second << 16 | (uint16_t)low);
#elif EMG_AVR
    emg_halves_t product = {{0, 0}};
    emg_avr_mac(&product.word[0], &product.word[1], a, b);
    return (int64_t)product.whole;
#else
    return (int64_t)a * b;
#endif
}

/* A 64-bit sum as two words, so that each half can be used on its own at no cost. */
typedef struct {
    uint32_t low, high;
} emg_wide_t;

EMG_INLINE uint64_t emg_join(emg_wide_t wide) {
#if EMG_AVR
    const emg_halves_t halves = {{wide.low, wide.high}};
    return halves.whole;
#else
    return (uint64_t)wide.high << 32 | wide.low;
#endif
}

EMG_INLINE emg_wide_t emg_split(uint64_t value) {
#if EMG_AVR
    const emg_halves_t halves = {.whole = value};
    const emg_wide_t wide = {halves.word[0], halves.word[1]};
#else
    const emg_wide_t wide = {(uint32_t)value, (uint32_t)(value >> 32)};
#endif
    return wide;
}

/* GCC would load the halves apart. */
EMG_INLINE uint64_t emg_read_wide(const uint64_t *from) {
#if EMG_ARM_DSP
    emg_wide_t wide;
    __asm__("ldrd %0, %1, %2" : "=&r"(wide.low), "=&r"(wide.high) : "Q"(*from));
    return emg_join(wide);
#else
    return *from;
#endif
}

/* value >> shift. Quicker than a plain 64-bit shift while that is usually under 32. */
EMG_INLINE uint64_t emg_shift_down(uint64_t value, uint32_t shift) {
    emg_wide_t wide = emg_split(value);
    if (EMG_RARELY(shift >= 32)) {
        return wide.high >> (shift - 32);
    }
    wide.low = wide.low >> shift | wide.high << 1 << (31 - shift);
    wide.high >>= shift;
    return emg_join(wide);
}

EMG_INLINE emg_wide_t emg_add(emg_wide_t a, emg_wide_t b) {
#if EMG_ARM_DSP
    __asm__ volatile("adds %0, %0, %2\n adc %1, %1, %3"
                     : "+&r"(a.low), "+r"(a.high)
                     : "r"(b.low), "r"(b.high)
                     : "cc");
    return a;
#else
    return emg_split(emg_join(a) + emg_join(b));
#endif
}

/* Adds a * b to high:low, and spoils r12 and its other registers. MOV and MULS keep the carry. */
/* clang-format off */
#define EMG_THUMB1_MAC(low, high, a, b, a_low, b_low)                                              \
    ".syntax unified\n"                                                                            \
    "uxth " a_low ", " a "\n asrs " a ", " a ", #16\n"                                             \
    "uxth " b_low ", " b "\n asrs " b ", " b ", #16\n"                                             \
    "mov r12, " a_low "\n muls " a_low ", " b_low ", " a_low "\n"                                  \
    "adds " low ", " a_low "\n mov " a_low ", r12\n"                                               \
    "muls " a_low ", " b ", " a_low "\n muls " b_low ", " a ", " b_low "\n"                        \
    "muls " a ", " b ", " a "\n adcs " high ", " a "\n"                                            \
    "lsls " a ", " a_low ", #16\n asrs " b ", " a_low ", #16\n"                                    \
    "adds " low ", " a "\n adcs " high ", " b "\n"                                                 \
    "lsls " a ", " b_low ", #16\n asrs " b ", " b_low ", #16\n"                                    \
    "adds " low ", " a "\n adcs " high ", " b "\n"
/* clang-format on */

/* sum + a * b, modulo 2^64. */
EMG_INLINE emg_wide_t emg_mac(emg_wide_t sum, int32_t a, int32_t b) {
#if EMG_ARM_DSP
    __asm__ volatile("smlal %0, %1, %2, %3" : "+r"(sum.low), "+r"(sum.high) : "r"(a), "r"(b));
    return sum;
#elif EMG_THUMB1_ASSEMBLY
    /* Every operand is an output, so none needs "&", which GCC cannot satisfy beside a frame
     * pointer. */
    uint32_t a_low, b_low;
    __asm__(EMG_THUMB1_MAC("%[low]", "%[high]", "%[a]", "%[b]", "%[a_low]", "%[b_low]")
            : [low] "+l"(sum.low), [high] "+l"(sum.high), [a] "+l"(a), [b] "+l"(b),
              [a_low] "=l"(a_low), [b_low] "=l"(b_low)
            :
            : "r12", "cc");
    return sum;
#elif EMG_AVR
    emg_avr_mac(&sum.low, &sum.high, a, b);
    return sum;
#else
    return emg_split(emg_join(sum) + (uint64_t)emg_mul(a, b));
#endif
}

/* sum + a * b / 2^32, rounded down. */
EMG_INLINE int32_t emg_add_high(int32_t sum, int32_t a, int32_t b) {
#if EMG_ARM_DSP
    int32_t result;
    __asm__("smmla %0, %1, %2, %3" : "=r"(result) : "r"(a), "r"(b), "r"(sum));
    return result;
#else
    return sum + (int32_t)(emg_mul(a, b) >> 32);
#endif
}

/* sum + a * b / 2^32, and sum - a * b / 2^32 for an `a` over -2^31: to nearest, halves up. */
EMG_INLINE int32_t emg_add_rounded(int32_t sum, int32_t a, int32_t b) {
#if EMG_ARM_DSP
    int32_t result;
    __asm__("smmlar %0, %1, %2, %3" : "=r"(result) : "r"(a), "r"(b), "r"(sum));
    return result;
#else
    const emg_wide_t wide = {UINT32_C(1) << 31, (uint32_t)sum};
    return (int32_t)emg_mac(wide, a, b).high;
#endif
}

EMG_INLINE int32_t emg_less_rounded(int32_t sum, int32_t a, int32_t b) {
#if EMG_ARM_DSP
    int32_t result;
    __asm__("smmlsr %0, %1, %2, %3" : "=r"(result) : "r"(a), "r"(b), "r"(sum));
    return result;
#else
    return emg_add_rounded(sum, -a, b);
#endif
}

/* sum + a * b + c * d, and the same with a third term. As one statement, they leave the compiler
 * no gap in which to move the sum between registers. */
EMG_INLINE emg_wide_t emg_mac2(emg_wide_t sum, int32_t a, int32_t b, int32_t c, int32_t d) {
#if EMG_ARM_DSP && defined(__OPTIMIZE__)
    __asm__ volatile("smlal %0, %1, %2, %3\n smlal %0, %1, %4, %5"
                     : "+&r"(sum.low), "+&r"(sum.high)
                     : "r"(a), "r"(b), "r"(c), "r"(d));
    return sum;
#else
    return emg_mac(emg_mac(sum, a, b), c, d);
#endif
}

EMG_INLINE emg_wide_t emg_mac3(emg_wide_t sum, int32_t a, int32_t b, int32_t c, int32_t d,
                               int32_t e, int32_t f) {
#if EMG_ARM_DSP && defined(__OPTIMIZE__)
    __asm__ volatile("smlal %0, %1, %2, %3\n smlal %0, %1, %4, %5\n smlal %0, %1, %6, %7"
                     : "+&r"(sum.low), "+&r"(sum.high)
                     : "r"(a), "r"(b), "r"(c), "r"(d), "r"(e), "r"(f));
    return sum;
#else
    return emg_mac(emg_mac2(sum, a, b, c, d), e, f);
#endif
}

EMG_INLINE emg_wide_t emg_add_signed(emg_wide_t sum, int32_t value) {
#if EMG_ARM_DSP
    return emg_mac(sum, value, 1);
#else
    return emg_split(emg_join(sum) + (uint64_t)(int64_t)value);
#endif
}

/* sum + value^2, for a value within +-2^30. */
EMG_INLINE emg_wide_t emg_add_square(emg_wide_t sum, int32_t value) {
#if EMG_THUMB1
    const int32_t high = value >> 16, low = (uint16_t)value, cross = high * low;
    const emg_wide_t ends = {(uint32_t)low * (uint32_t)low, (uint32_t)(high * high)};
    const emg_wide_t middle = {(uint32_t)cross << 17, (uint32_t)(cross >> 15)};
    return emg_split(emg_join(sum) + emg_join(ends) + emg_join(middle));
#else
    return emg_mac(sum, value, value);
#endif
}

/* value / 2^shift to nearest, halves up; shift is 2 to 31 and scale is 2^(32 - shift). */
EMG_INLINE int32_t emg_round_shift(int32_t value, uint32_t shift, int32_t scale) {
#if EMG_ARM_DSP
    (void)shift;
    __asm__("smmulr %0, %0, %1" : "+r"(value) : "r"(scale));
    return value;
#else
    (void)scale;
    return (int32_t)((uint32_t)(value >> (shift - 1)) + 1) >> 1;
#endif
}

/* Negative exactly when one of a and b is negative and the other positive. */
EMG_INLINE int32_t emg_opposed(int32_t a, int32_t b) {
#if EMG_ARM_DSP
    int32_t high;
    __asm__ volatile("smmul %0, %1, %2" : "=r"(high) : "r"(a), "r"(b));
    return high;
#else
    return (a & -b) | (-a & b);
#endif
}

/* -1 for a negative value, and otherwise 1. */
EMG_INLINE int32_t emg_sign(int32_t value) {
#if EMG_ARM_DSP
    int32_t sign;
    __asm__("orr %0, %1, %2, asr #31" : "=r"(sign) : "r"(1), "r"(value));
    return sign;
#else
    return value >> 31 | 1;
#endif
}

/* The value, or 0 if it is negative. */
EMG_INLINE uint32_t emg_positive_part(int32_t value) {
#if EMG_ARM_DSP
    uint32_t part;
    __asm__ volatile("bic %0, %1, %1, asr #31" : "=r"(part) : "r"(value));
    return part;
#else
    return (uint32_t)(value & ~(value >> 31));
#endif
}

/* limit - |value|: negative when the value passes the limit. */
EMG_INLINE int32_t emg_margin(int32_t limit, int32_t value) {
#if EMG_ARM_DSP
    int32_t margin = emg_sign(value);
    __asm__("mls %0, %0, %1, %2" : "+r"(margin) : "r"(value), "r"(limit));
    return margin;
#else
    return limit - (int32_t)emg_abs(value);
#endif
}

/* count, plus one if `flag` is negative. */
EMG_INLINE uint32_t emg_count_negative(uint32_t count, int32_t flag) {
#if EMG_ARM_DSP
    __asm__ volatile("add %0, %0, %1, lsr #31" : "+r"(count) : "r"(flag));
    return count;
#else
    return count + ((uint32_t)flag >> 31);
#endif
}

/* count, plus one if `flag` is negative and `gate`, which is 0 or 2^31, is set. */
EMG_INLINE uint32_t emg_count_gated(uint32_t count, int32_t flag, uint32_t gate) {
#if EMG_ARM_DSP
    __asm__ volatile("umlal %1, %0, %2, %3" : "+r"(count), "+r"(flag) : "r"(gate), "r"(1));
    return count;
#else
    return count + (((uint32_t)flag & gate) >> 31);
#endif
}

/* sum + a + b, modulo 2^32. */
EMG_INLINE uint32_t emg_add_two(uint32_t sum, uint32_t a, uint32_t b) {
#if EMG_ARM_DSP
    __asm__ volatile("umaal %0, %1, %2, %3" : "+r"(sum), "+r"(a) : "r"(b), "r"(1));
    return sum;
#else
    return sum + a + b;
#endif
}

/* Makes the compiler finish `value` here, rather than gather its terms in spare registers. */
EMG_INLINE uint32_t emg_settle(uint32_t value) {
#if EMG_ARM_DSP
    __asm__ volatile("" : "+r"(value));
#endif
    return value;
}

/* As emg_settle, for any core. It also keeps a branch that leads here from becoming arithmetic. */
EMG_INLINE uint32_t emg_pinned(uint32_t value) {
#if defined(__GNUC__)
    __asm__ volatile("" : "+r"(value));
#endif
    return value;
}

/* Hides a pointer's history, so that the compiler steps it and does not rebuild it from an index.
 */
#if EMG_ARM_DSP
#define EMG_STEPPED(pointer) __asm__("" : "+r"(pointer))
#else
#define EMG_STEPPED(pointer) (void)(pointer)
#endif

/* Bits needed to write `value`; 0 for 0. */
EMG_INLINE uint32_t emg_bit_length(uint32_t value) {
#if defined(__GNUC__) && __SIZEOF_INT__ == 2
    return value == 0 ? 0 : 32u - (uint32_t)__builtin_clzl(value);
#elif defined(__GNUC__) && !EMG_THUMB1
    return value == 0 ? 0 : 32u - (uint32_t)__builtin_clz(value);
#else
    uint32_t length = 0;
    EMG_ROLLED
    for (uint32_t half = 16; half != 0; half >>= 1) {
        if (value >> half != 0) {
            value >>= half;
            length += half;
        }
    }
    return length + value;
#endif
}

#endif
