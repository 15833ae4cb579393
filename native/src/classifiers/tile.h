/* The inner loops of a convolution. A tile is the patches of four positions, widened to 16 bits,
 * so that each weight is read from flash once for four products. Each core has the layout that
 * suits it. Sums are exact, so all give the same bits. `taps` is a positive multiple of 4. */
#ifndef EDGEEMG_TILE_H
#define EDGEEMG_TILE_H

#include "classifiers/activation.h"
#include "edgeemg/edgeemg.h"

#define EMG_TILE_POSITIONS 4u

EMG_INLINE void tile_widen(int16_t *to, size_t spacing, const void *patch, uint32_t value_bytes,
                           uint32_t taps) {
    if (value_bytes == 1u) {
        for (size_t tap = 0; tap < taps; tap++) {
            to[tap * spacing] = (int16_t)(((const int8_t *)patch)[tap] - EMG_ACTIVATION_ZERO);
        }
    } else {
        for (size_t tap = 0; tap < taps; tap++) {
            to[tap * spacing] = ((const int16_t *)patch)[tap];
        }
    }
}

#if EMG_ARM_DSP && !defined(__ARMEB__)

/* For each 4 taps and then each position, taps 0 and 2 in one word and 1 and 3 in the next: the
 * pairs that SXTB16 takes from a word of weights. */
typedef uint32_t __attribute__((may_alias)) pair_t;

EMG_INLINE void tile_put(void *tile, uint32_t position, const void *patch, uint32_t value_bytes,
                         uint32_t taps) {
    pair_t *to = (pair_t *)tile + 2u * position;
    const pair_t *from = patch;
    const pair_t *const end = from + taps * value_bytes / 4u;
    uint32_t even, odd;
    if (value_bytes == 1u) {
        EMG_ROLLED
        do {
            const uint32_t levels = *from++ ^ 0x80808080u;
            __asm__("uxtb16 %0, %2\n\tuxtb16 %1, %2, ror #8"
                    : "=&r"(even), "=r"(odd)
                    : "r"(levels));
            to[0] = even;
            to[1] = odd;
            to += 2u * EMG_TILE_POSITIONS;
        } while (from != end);
    } else {
        EMG_ROLLED
        do {
            __asm__("pkhbt %0, %2, %3, lsl #16\n\tpkhtb %1, %3, %2, asr #16"
                    : "=&r"(even), "=r"(odd)
                    : "r"(from[0]), "r"(from[1]));
            from += 2;
            to[0] = even;
            to[1] = odd;
            to += 2u * EMG_TILE_POSITIONS;
        } while (from != end);
    }
}

/* 16 products in 13 instructions. LDM needs its registers in order, so they are named; high ones,
 * because GCC needs the low ones to build without optimisation. */
#define EMG_TILE_TWO_POSITIONS(first, second)                                                      \
    "ldmia %[tile]!, {r8, r10, r11, r12}\n\t"                                                      \
    "smlad " first ", r8, %[even], " first "\n\t"                                                  \
    "smlad " second ", r11, %[even], " second "\n\t"                                               \
    "smlad " first ", r10, %[odd], " first "\n\t"                                                  \
    "smlad " second ", r12, %[odd], " second "\n\t"
#define EMG_TILE_WEIGHTS                                                                           \
    "ldr %[odd], [%[weights]], #4\n\t"                                                             \
    "sxtb16 %[even], %[odd]\n\t"                                                                   \
    "sxtb16 %[odd], %[odd], ror #8\n\t"
#define EMG_TILE_STEP                                                                              \
    EMG_TILE_WEIGHTS EMG_TILE_TWO_POSITIONS("%0", "%1") EMG_TILE_TWO_POSITIONS("%2", "%3")

EMG_INLINE void tile_multiply(const void *tile, const int8_t *weights, uint32_t taps,
                              int32_t sums[EMG_TILE_POSITIONS]) {
    const int8_t *const end = weights + taps; /* kept in memory, to spare a register */
    uint32_t even = taps, odd;
    /* Four steps a turn. The first turn starts part of the way in and takes the remainder. */
    /* clang-format off */
    __asm__("lsls r8, %[even], #29\n\t"
            "bhi 3f\n\t" /* bits 3 and 2 of taps are now C and not Z */
            "bcs 2f\n\t"
            "bne 1f\n"
            "4:\t" EMG_TILE_STEP
            "3:\t" EMG_TILE_STEP
            "2:\t" EMG_TILE_STEP
            "1:\t" EMG_TILE_STEP
            "ldr r8, %[end]\n\t"
            "cmp %[weights], r8\n\t"
            "bne 4b"
            : "+r"(sums[0]), "+r"(sums[1]), "+r"(sums[2]), "+r"(sums[3]), [tile] "+r"(tile),
              [weights] "+r"(weights), [even] "+r"(even), [odd] "=&r"(odd)
            : [end] "m"(end)
            : "r8", "r10", "r11", "r12", "cc", "memory");
    /* clang-format on */
}

/* When optimising for size, GCC withholds the high registers that hold the sums. */
#elif EMG_THUMB1 && defined(__GNUC__) && !defined(__ARMEB__) && !defined(__OPTIMIZE_SIZE__)

/* For each tap, the four positions: one pointer serves them all, as only eight registers can load
 * or multiply. */
EMG_INLINE void tile_put(void *tile, uint32_t position, const void *patch, uint32_t value_bytes,
                         uint32_t taps) {
    tile_widen((int16_t *)tile + position, EMG_TILE_POSITIONS, patch, value_bytes, taps);
}

#define EMG_TILE_TWO_POSITIONS(pair, first, second)                                                \
    "sxth r2, " pair "\n\t"                                                                        \
    "muls r2, r3, r2\n\t"                                                                          \
    "add " first ", r2\n\t"                                                                        \
    "asrs " pair ", " pair ", #16\n\t"                                                             \
    "muls " pair ", r3, " pair "\n\t"                                                              \
    "add " second ", " pair "\n\t"
#define EMG_TILE_STEP                                                                              \
    "ldrsb r3, [%[end], %[tap]]\n\t"                                                               \
    "ldmia %[tile]!, {r0, r1}\n\t" EMG_TILE_TWO_POSITIONS("r0", "%0", "%1")                        \
        EMG_TILE_TWO_POSITIONS("r1", "%2", "%3") "adds %[tap], #1\n\t"

EMG_INLINE void tile_multiply(const void *tile, const int8_t *weights, uint32_t taps,
                              int32_t sums[EMG_TILE_POSITIONS]) {
    int32_t tap = -(int32_t)taps;
    __asm__(".syntax unified\n1:\t" EMG_TILE_STEP EMG_TILE_STEP EMG_TILE_STEP EMG_TILE_STEP "bne 1b"
            : "+h"(sums[0]), "+h"(sums[1]), "+h"(sums[2]),
              "+h"(sums[3]), [tile] "+l"(tile), [tap] "+l"(tap)
            : [end] "l"(weights + taps)
            : "r0", "r1", "r2", "r3", "cc", "memory");
}

#else

/* One patch after another, which compilers vectorise. */
EMG_INLINE void tile_put(void *tile, uint32_t position, const void *patch, uint32_t value_bytes,
                         uint32_t taps) {
    tile_widen((int16_t *)tile + position * taps, 1u, patch, value_bytes, taps);
}

EMG_INLINE void tile_multiply(const void *tile, const EMG_ROM int8_t *weights, uint32_t taps,
                              int32_t sums[EMG_TILE_POSITIONS]) {
    const int16_t *const first = tile, *const second = first + taps;
    const int16_t *const third = second + taps, *const fourth = third + taps;
    for (size_t tap = 0; tap < taps; tap++) {
        const int16_t weight = weights[tap];
        sums[0] += (int32_t)weight * first[tap];
        sums[1] += (int32_t)weight * second[tap];
        sums[2] += (int32_t)weight * third[tap];
        sums[3] += (int32_t)weight * fourth[tap];
    }
}

#endif
#endif
