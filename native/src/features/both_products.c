/* Running sums of the products of the channels' samples and of their steps, which share a third of
 * the work. Two samples a and b are taken as their sum, the step within them and the step before
 * them. Since 2(aa' + bb') = (a + b)(a' + b') + (b - a)(b' - a'), three products serve for four.
 * The sums are exact, so they do not depend on where runs are cut. */
#include "arithmetic/loops.h"
#include "engine/state.h"

enum { SUM, WITHIN, BEFORE, TRIPLE };

typedef struct {
    uint64_t *signal; /* twice the upper triangle; the channels' own sums hold its diagonal */
    uint64_t *steps;  /* the upper triangle */
    uint64_t *spare;  /* for Winograd's method: two words a channel, from this one on */
} triangles_t;

#if EMG_ARM_ROUTINES
#define SPLIT_PAIR(last, next)                                                                     \
    "ldrd r4, %[" #next "], [%[x]], #8\n"                                                          \
    "sub r6, r4, %[" #last "]\n sub r5, %[" #next "], r4\n add r4, %[" #next "]\n"                 \
    "smlal %Q[squares], %R[squares], r5, r5\n smlal %Q[squares], %R[squares], r6, r6\n"            \
    "stm %[to]!, {r4, r5, r6}\n"
#endif

/* Writes a run as triples. On Arm it adds the steps' squares too, while they are in registers. */
EMG_INLINE void split_run(const int32_t *x, uint32_t count, int32_t *to, uint64_t *variance) {
    const int32_t *const end = x + (count & ~1u);
    int32_t last = x[-1];
#if EMG_ARM_ROUTINES
    uint64_t squares = *variance;
    if (x != end) {
        int32_t next = last;
        /* clang-format off */
        __asm__ volatile("   sub r4, %[end], %[x]\n" /* an odd number of pairs starts halfway */
                         "   lsls r4, r4, #28\n"
                         "   bmi 2f\n"
                         "1:" SPLIT_PAIR(last, next)
                         "2:" SPLIT_PAIR(next, last)
                         "   cmp %[x], %[end]\n"
                         "   bne 1b"
                         : [x] "+&r"(x), [to] "+&r"(to), [last] "+&r"(last), [next] "+&r"(next),
                           [squares] "+&r"(squares)
                         : [end] "r"(end)
                         : "r4", "r5", "r6", "cc", "memory");
        /* clang-format on */
    }
    *variance = count & 1u ? emg_join(emg_add_square(emg_split(squares), *x - x[-1])) : squares;
#else
    (void)variance;
    EMG_ROLLED
    for (; x != end; x += 2, to += TRIPLE) {
        const int32_t first = x[0];
        to[BEFORE] = first - last;
        last = x[1];
        to[SUM] = first + last;
        to[WITHIN] = last - first;
    }
#endif
    if (count & 1u) { /* a sample on its own is a sum twice, since the total is doubled */
        to[SUM] = to[TRIPLE + SUM] = *x;
        to[WITHIN] = to[TRIPLE + WITHIN] = to[TRIPLE + BEFORE] = 0;
        to[BEFORE] = *x - x[-1];
    }
}

/* Adds the products of one channel's `length` values with those of each later one, of which there
 * is at least one, and steps past them in both triangles. */
#if EMG_ARM_ROUTINES
/* It jumps into 33 unrolled triples, the most that a run makes. Each is 20 bytes of code. */
EMG_ROUTINE void add_row(EMG_PASSED const int32_t *row, EMG_PASSED const int32_t *end,
                         EMG_PASSED size_t length, EMG_PASSED triangles_t *to) {
    __asm__("   push {r3-r11, lr}\n"
            "   ldrd r8, r9, [r3]\n"
            "   adr.w r11, 2f\n"
            "   movs r4, #3\n udiv r4, r2, r4\n"
            "   movs r5, #20\n mls r11, r4, r5, r11\n orr r11, #1\n"
            "   mov r10, r1\n"
            "   push {r0, r8-r11}\n"
            "   add r1, r0, r2, lsl #2\n"
            "1: ldrd r2, r3, [r8]\n ldrd r6, r7, [r9]\n"
            "   movs r4, #0\n movs r5, #0\n"
            "   bx r11\n"
            "   .rept 33\n"
            "   ldm r0!, {r8, r9, r10}\n ldm r1!, {r11, r12, lr}\n"
            "   smlal r2, r3, r8, r11\n smlal r4, r5, r9, r12\n smlal r6, r7, r10, lr\n"
            "   .endr\n"
            "2: ldm sp, {r0, r8-r11}\n"
            "   adds r2, r4\n adcs r3, r5\n strd r2, r3, [r8], #8\n"
            "   adds r6, r4\n adcs r7, r5\n strd r6, r7, [r9], #8\n"
            "   strd r8, r9, [sp, #4]\n"
            "   cmp r1, r10\n"
            "   bne 1b\n"
            "   add sp, #20\n"
            "   ldr r3, [sp]\n strd r8, r9, [r3]\n"
            "   pop {r3-r11, pc}");
}
#else
/* Where a long multiply is slow, Winograd's inner product halves them: a0 b0 + a1 b1 is
 * (a0 + b1)(a1 + b0) less a0 a1 and b0 b1, and those are the same for all of a channel's pairs.
 * These take every third value, for one or more pairs of triples. */
#if EMG_THUMB1_ASSEMBLY
EMG_ROUTINE uint64_t crossed(EMG_PASSED const int32_t *a, EMG_PASSED const int32_t *b,
                             EMG_PASSED const int32_t *end) {
    /* clang-format off */
    /* cppcheck-suppress missingReturn ; it is in r0 and r1 */
    __asm__(".syntax unified\n"
            "   push {r4-r7, lr}\n"
            "   mov lr, r2\n movs r6, #0\n movs r7, #0\n"
            "1: ldr r2, [r0]\n ldr r4, [r1, #12]\n adds r2, r4\n"
            "   ldr r3, [r0, #12]\n ldr r4, [r1]\n adds r3, r4\n"
            EMG_THUMB1_MAC("r6", "r7", "r2", "r3", "r4", "r5")
            "   adds r0, #24\n adds r1, #24\n"
            "   cmp r0, lr\n"
            "   bne 1b\n"
            "   movs r0, r6\n movs r1, r7\n"
            "   pop {r4-r7, pc}");
    /* clang-format on */
}
#else
static uint64_t crossed(const int32_t *a, const int32_t *b, const int32_t *end) {
    emg_wide_t sum = {0, 0};
    for (; a != end; a += 2 * TRIPLE, b += 2 * TRIPLE) {
        sum = emg_mac(sum, a[0] + b[TRIPLE], a[TRIPLE] + b[0]);
    }
    return emg_join(sum);
}
#endif

static EMG_NOINLINE uint64_t neighbours(const int32_t *a, const int32_t *end) {
    emg_wide_t sum = {0, 0};
    EMG_ROLLED
    for (; a != end; a += 2 * TRIPLE) {
        sum = emg_mac(sum, a[0], a[TRIPLE]);
    }
    return emg_join(sum);
}

/* Notes what each channel takes from its pairs' sums, and adds the squares of its steps. */
static void prepare_rows(const int32_t *row, size_t channels, size_t length,
                         const triangles_t *to) {
    uint64_t *spare = to->spare, *variance = to->steps;
    EMG_ROLLED
    for (; channels != 0; row += length, variance += channels--, spare += 2) {
        const int32_t *const within = row + WITHIN, *const before = row + BEFORE;
        const uint64_t shared = neighbours(within, within + length);
        spare[0] = neighbours(row + SUM, row + SUM + length) + shared;
        spare[1] = neighbours(before, before + length) + shared;
        *variance += crossed(within, within, within + length) +
                     crossed(before, before, before + length) - 2 * spare[1];
    }
}

static void add_row(const int32_t *row, const int32_t *end, size_t length, triangles_t *to) {
    const uint64_t *const own = to->spare, *theirs = to->spare += 2;
    const int32_t *const stop = row + length;
    EMG_ROLLED
    for (const int32_t *other = stop; other != end; other += length) {
        const uint64_t within = crossed(row + WITHIN, other + WITHIN, stop + WITHIN);
        *to->signal++ += crossed(row + SUM, other + SUM, stop + SUM) + within - own[0] - *theirs++;
        *to->steps++ +=
            crossed(row + BEFORE, other + BEFORE, stop + BEFORE) + within - own[1] - *theirs++;
    }
}
#endif

/* A new window's first step reaches back before it. */
static void leave_out_first_steps(const int32_t *row, const int32_t *end, size_t length,
                                  uint64_t *snapshot) {
    EMG_ROLLED
    for (; row != end; row += length) {
        const int32_t step = row[BEFORE];
        EMG_ROLLED
        for (const int32_t *other = row; other != end; other += length, snapshot++) {
            *snapshot = emg_join(emg_mac(emg_split(*snapshot), step, other[BEFORE]));
        }
    }
}

void emg_sum_both_products(const emg_t *emg, uint32_t count) {
    const emg_model_t *const model = emg->model;
    const size_t channels = (size_t)model->channels, stride = (size_t)model->run_stride;
    const size_t triples = (size_t)(count / 2 + 2 * (count & 1u));
    const size_t padding = EMG_ARM_ROUTINES ? 0 : triples & 1u,
                 length = TRIPLE * (triples + padding);
    const size_t longest = (size_t)(2 * TRIPLE * ((model->run_frames + 5) / 4));
    uint64_t *const sums = EMG_AT(uint64_t, emg, sums);
    int32_t *const runs = EMG_AT(int32_t, emg, scratch);
    /* The triples end so far on that, written last channel first, none covers an unread run. */
    int32_t *const end =
        runs + (stride > 4 * channels ? stride : 4 * channels) + channels * longest;
    int32_t *row = end;
    triangles_t to;
    to.signal = sums + channels * model->sum_count;
    to.steps = sums + model->slot_words;
    EMG_ROLLED
    for (size_t later = 1; later <= channels; later++) {
        if (padding != 0) {
            row[SUM - TRIPLE] = row[WITHIN - TRIPLE] = row[BEFORE - TRIPLE] = 0;
        }
        row -= length;
        to.steps -= later;
        split_run(runs + EMG_RUN_LEAD + (channels - later) * stride, count, row, to.steps);
    }
#if !EMG_ARM_ROUTINES
    to.spare = EMG_AT(uint64_t, emg, scratch);
    prepare_rows(row, channels, length, &to);
#endif
    if (emg->empty_slot != NULL) {
        leave_out_first_steps(row, end, length, emg->empty_slot + (to.steps - sums));
    }
    EMG_ROLLED
    for (; row + length != end; row += length) {
        to.steps++;
        add_row(row, end, length, &to);
    }
}
