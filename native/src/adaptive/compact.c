/* The adaptive LDA that imputes a failed channel from one precision matrix P. Given the other
 * inputs r, its own inputs m are expected at -inverse(P[m, m]) P[m, r] x[r]. */
#include "edgeemg/compact.h"

#include "adaptive/adapting.h"

#define PULL_SHIFT 14u /* 16 bits then hold 16 z-scores times the largest element */
#define TILE 4u

typedef struct {
    int64_t first, second;
} pair_t;

/* Two rows of a symmetric matrix times `x`, up to `end`. As far as the diagonal they lie in a row
 * of tiles, which `tile` starts and which is as long as x up to `turn`; after it, in a column. */
#if EMG_ARM_ROUTINES
#define ALONG(first, second, x)                                                                    \
    "smlald r4, r5, " #first ", " #x "\n smlald r6, r7, " #second ", " #x "\n"
#define TWO_ALONG                                                                                  \
    "ldrd r12, lr, [r1], #8\n ldm r0!, {r8-r11}\n" ALONG(r8, r9, r12) ALONG(r10, r11, lr)
#define DOWN(offset, x)                                                                            \
    "add r0, r2\n ldrd r8, r9, [r0, #" #offset "]!\n"                                              \
    "smlalbb r4, r5, r8, " #x "\n smlaltb r6, r7, r8, " #x "\n"                                    \
    "smlalbt r4, r5, r9, " #x "\n smlaltt r6, r7, r9, " #x "\n"

EMG_ROUTINE void multiply_rows(EMG_PASSED const int16_t *tile, EMG_PASSED const int16_t *x,
                               EMG_PASSED const int16_t *turn, EMG_PASSED const int16_t *end,
                               EMG_PASSED pair_t *sums) {
    /* clang-format off */
    __asm__("   push {r1, r4-r11, lr}\n"
            "   movs r4, #0\n movs r5, #0\n movs r6, #0\n movs r7, #0\n"
            "   sub r8, r2, r1\n lsls r8, #29\n" /* odd tiles, then odd pairs of them, go first */
            "   bpl 1f\n"
            "   ldr r12, [r1], #4\n ldrd r8, r9, [r0], #8\n" ALONG(r8, r9, r12)
            "1: bcs 3f\n"
            "   b 4f\n"
            "2:" TWO_ALONG
            "3:" TWO_ALONG
            "4: cmp r1, r2\n"
            "   bne 2b\n"
            "   ldr r8, [sp]\n sub r2, r8\n add r2, r2\n subs r0, #8\n" /* r2 leads to the next tile */
            "   sub r8, r3, r1\n lsls r8, #29\n"
            "   bpl 5f\n"
            "   ldr r10, [r1], #4\n" DOWN(0, r10) "add r2, #8\n"
            "5: bcc 7f\n"
            "   ldrd r10, r11, [r1], #8\n" DOWN(0, r10) DOWN(8, r11) "add r2, #16\n"
            "   b 7f\n"
            "6: ldm r1!, {r10, r11, r12, lr}\n"
            DOWN(0, r10) DOWN(8, r11) DOWN(16, r12) DOWN(24, lr) "add r2, #32\n"
            "7: cmp r1, r3\n"
            "   bne 6b\n"
            "   ldr r0, [sp, #40]\n stm r0, {r4-r7}\n"
            "   pop {r1, r4-r11, pc}");
    /* clang-format on */
}
#elif EMG_THUMB1_ASSEMBLY && !defined(__ARM_BIG_ENDIAN)
/* As in emg_dot, a sum is kept as its wrapped total and the total of its terms' top halves. */
#define NEXT_TILE                                                                                  \
    "ldm r1!, {r3}\n sxth r2, r3\n asrs r3, r3, #16\n ldm r0!, {r4, r6}\n"                         \
    "asrs r5, r4, #16\n sxth r4, r4\n asrs r7, r6, #16\n sxth r6, r6\n"
#define ADD_TERM(a, b, wrapped, high)                                                              \
    "muls " #a ", r2, " #a "\n muls " #b ", r3, " #b "\n adds " #a ", " #b "\n"                    \
    "add " #wrapped ", " #a "\n asrs " #a ", " #a ", #16\n add " #high ", " #a "\n"
#define JOIN(wrapped, high)                                                                        \
    "mov r2, " #wrapped "\n mov r3, " #high "\n lsls r4, r3, #16\n asrs r3, r3, #16\n"             \
    "cmp r2, r4\n bcs 5f\n adds r3, #1\n 5: stm r0!, {r2, r3}\n"

EMG_ROUTINE void multiply_rows(EMG_PASSED const int16_t *tile, EMG_PASSED const int16_t *x,
                               EMG_PASSED const int16_t *turn, EMG_PASSED const int16_t *end,
                               EMG_PASSED pair_t *sums) {
    /* clang-format off */
    __asm__(".syntax unified\n"
            "   push {r4-r7, lr}\n"
            "   mov r4, r8\n mov r5, r9\n mov r6, r10\n mov r7, r11\n push {r3-r7}\n"
            "   movs r4, #0\n mov r8, r4\n mov r9, r4\n mov r10, r4\n mov r11, r4\n"
            "   mov lr, r2\n subs r2, r2, r1\n adds r2, r2\n subs r2, #8\n mov r12, r2\n"
            "1:" NEXT_TILE ADD_TERM(r4, r5, r8, r9) ADD_TERM(r6, r7, r10, r11)
            "   cmp r1, lr\n"
            "   bne 1b\n"
            "   pop {r2}\n mov lr, r2\n"
            "   b 3f\n"
            "2: add r0, r12\n movs r2, #8\n add r12, r2\n"
            NEXT_TILE ADD_TERM(r4, r6, r8, r9) ADD_TERM(r5, r7, r10, r11)
            "3: cmp r1, lr\n"
            "   bne 2b\n"
            "   ldr r0, [sp, #36]\n" JOIN(r8, r9) JOIN(r10, r11)
            "   pop {r4-r7}\n mov r8, r4\n mov r9, r5\n mov r10, r6\n mov r11, r7\n"
            "   pop {r4-r7, pc}");
    /* clang-format on */
}
#else
static void multiply_rows(const EMG_ROM int16_t *tile, const int16_t *x, const int16_t *turn,
                          const int16_t *end, pair_t *sums) {
    size_t stride = (size_t)(turn - x) * (TILE / 2);
    int64_t first = 0, second = 0;
    EMG_ROLLED
    for (; x != turn; x += 2, tile += TILE) {
        first += (int32_t)tile[0] * x[0] + (int32_t)tile[1] * x[1];
        second += (int32_t)tile[2] * x[0] + (int32_t)tile[3] * x[1];
    }
    tile -= TILE;
    EMG_ROLLED
    for (; x != end; x += 2, stride += TILE) {
        tile += stride;
        first += (int32_t)tile[0] * x[0] + (int32_t)tile[2] * x[1];
        second += (int32_t)tile[1] * x[0] + (int32_t)tile[3] * x[1];
    }
    sums->first = first;
    sums->second = second;
}
#endif

EMG_INLINE int32_t shift_down(int64_t sum, uint32_t shift) {
    const emg_wide_t wide = emg_split((uint64_t)sum);
    return (int32_t)(wide.low >> shift | wide.high << (32 - shift));
}

EMG_INLINE pair_t multiply(const EMG_ROM int16_t *matrix, size_t row, const int16_t *x,
                           const int16_t *end) {
    pair_t sums;
    multiply_rows(matrix + TILE / 2 * row * (row + 1), x, x + 2 * (row + 1), end, &sums);
    return sums;
}

/* P[m, r] x[r]. The sum over 5120 inputs, the most, fits 32 bits once it is shifted. */
static EMG_NOINLINE void pull(const EMG_ROM int16_t *matrix, const uint16_t *row,
                              const uint16_t *last, const int16_t *x, const int16_t *end,
                              int16_t *pulls) {
    EMG_ROLLED
    for (; row != last; pulls += 2) {
        const pair_t sums = multiply(matrix, *row++, x, end);
        pulls[0] = emg_saturate16(shift_down(sums.first, PULL_SHIFT));
        pulls[1] = emg_saturate16(shift_down(sums.second, PULL_SHIFT));
    }
}

EMG_INLINE int16_t narrow(int64_t sum, uint32_t shift) {
    const int32_t high = (int32_t)emg_split((uint64_t)sum).high, low = shift_down(sum, shift);
    if (EMG_RARELY(high >> (shift - 1) != high >> 31)) {
        return (int16_t)emg_pinned((uint32_t)(INT16_MAX ^ high >> 31));
    }
    return emg_saturate16(low);
}

static EMG_NOINLINE void expect(const EMG_ROM int16_t *inverse, const uint16_t *members,
                                const int16_t *pulls, const int16_t *end, uint32_t shift,
                                int16_t *x) {
    EMG_ROLLED
    for (size_t row = 0; pulls + 2 * row != end; row++, members += 2) {
        const pair_t sums = multiply(inverse, row, pulls, end);
        x[members[0]] = narrow(sums.first, shift);
        x[members[1]] = narrow(sums.second, shift);
    }
}

static void impute(const emg_work_t *work, uint32_t failed) {
    const emg_precision_t *const table =
        ((const emg_compact_t *)(const void *)work->table)->precision;
    const size_t count = (size_t)table->tile_count, columns = (size_t)work->table->all.columns;
    const size_t first = (size_t)(failed - 1) * count;
    const uint16_t *const members = table->members + 2 * first;
    const uint16_t *const rows = table->tile_rows + first;
    int16_t *const x = work->x, *const pulls = (int16_t *)(void *)work->values + 2;
    /* A member of all.columns lands just past x: in the spare vector, or before the pulls. */
    EMG_ROLLED
    for (const uint16_t *member = members + 2 * count; member != members; member -= 2) {
        x[member[-1]] = 0;
        x[member[-2]] = 0;
    }
    emg_gather(work->spare, x, table->order, columns);
    pull(table->matrix, rows, rows + count, work->spare, work->spare + columns, pulls);
    expect(table->inverses + TILE / 2 * first * (count + 1), members, pulls, pulls + 2 * count,
           table->shift, x);
}

emg_verdict_t emg_compact_classify(const void *table, const emg_classifier_io_t *io) {
    const emg_compact_t *const compact = table;
    const emg_method_t method = {emg_place_ring, impute,
                                 compact->ring_screen != NULL || compact->adaptive.screen != NULL};
    return emg_adapt(&compact->adaptive, io, &method);
}
