#include "edgeemg/dense.h"

#include "classifiers/dot.h"

#if !EMG_ARM_ROUTINES
/* Cheaper than a 64-bit shift, which must allow for counts of 0 and over 31. */
EMG_INLINE int32_t narrow(int64_t sum, uint32_t shift) {
    return (int32_t)((uint32_t)sum >> shift | (uint32_t)((uint64_t)sum >> 32) << (32u - shift));
}
#endif

#ifdef EMG_ROM_APART
/* As emg_dot, by the wrapped total and the total of the top halves. */
void emg_dense_with(const emg_dense_t *dense, const int16_t *weights, const int16_t *inputs,
                    int32_t *outputs) {
    const EMG_ROM int16_t *stored = dense->weights;
    const int16_t *const end = inputs + dense->columns;
    for (size_t row = 0; row < dense->rows; row++) {
        uint32_t wrapped = 0;
        int32_t high = 0;
        for (const int16_t *input = inputs; input != end; input++) {
            int16_t weight;
            if (weights != NULL) {
                weight = *weights++;
            } else {
                weight = *stored++;
            }
            const int32_t product = (int32_t)weight * *input;
            wrapped += (uint32_t)product;
            high += product >> 16;
        }
        const int64_t sum = (int64_t)high * 65536 + (wrapped - ((uint32_t)high << 16));
        outputs[row] = narrow(sum, dense->shift) + dense->bias[row];
    }
}

void emg_dense(const emg_dense_t *dense, const int16_t *inputs, int32_t *outputs) {
    emg_dense_with(dense, NULL, inputs, outputs);
}
#elif EMG_ARM_ROUTINES
/* clang-format off */
#define FOUR_COLUMNS(first, second)                                                                \
    "ldrd r12, lr, [r0], #8\n smlald r4, r5, r12, " #first "\n smlald r4, r5, lr, " #second "\n"   \
    "ldrd r12, lr, [r2], #8\n smlald r6, r7, r12, " #first "\n smlald r6, r7, lr, " #second "\n"
#define FINISH(low, high)                                                                          \
    "lsrs " #low ", r11\n lsl " #high ", r12\n orrs " #low ", " #high "\n"                         \
    "ldr r0, [r8], #4\n add " #low ", r0\n str " #low ", [r9], #4\n"

/* Two rows at a time; an odd last row is paired with itself. The stack holds the inputs, the next
 * bias and output, the rows left, the shift and 32 less it, and a row's bytes. */
__attribute__((naked, noinline)) void emg_dense(EMG_PASSED const emg_dense_t *dense,
                                                EMG_PASSED const int16_t *inputs,
                                                EMG_PASSED int32_t *outputs) {
    __asm__("   push {r4-r11, lr}\n"
            "   mov r9, r2\n ldm r0, {r2, r8, r10, r11, r12}\n"
            "   add lr, r11, r11\n mov r11, r12\n rsb r12, r11, #32\n add r3, r1, lr\n"
            "   push {r1, r8-r12, lr}\n"
            "1: mov r0, r2\n cmp r10, #1\n it ne\n addne r2, lr\n"
            "   movs r4, #0\n movs r5, #0\n movs r6, #0\n movs r7, #0\n"
            "   tst lr, #8\n"
            "   beq 2f\n"
            "   ldrd r10, r11, [r1], #8\n"
            "   b 3f\n"
            "2: ldm r1!, {r8-r11}\n" FOUR_COLUMNS(r8, r9)
            "3:" FOUR_COLUMNS(r10, r11)
            "   cmp r1, r3\n"
            "   bne 2b\n"
            "   ldm sp, {r1, r8-r12, lr}\n" FINISH(r4, r5)
            "   subs r10, #2\n"
            "   bmi 4f\n" FINISH(r6, r7)
            "   stm sp, {r1, r8, r9, r10}\n"
            "   cmp r10, #0\n"
            "   bne 1b\n"
            "4: add sp, #28\n"
            "   pop {r4-r11, pc}");
}
/* clang-format on */
#else
void emg_dense(const emg_dense_t *dense, const int16_t *inputs, int32_t *outputs) {
    const uint32_t columns = dense->columns;
    const int16_t *row = dense->weights;
    const int32_t *bias = dense->bias;
    EMG_ROLLED
    for (uint32_t left = dense->rows;; left -= 2) {
        /* An odd last row is paired with itself. */
        const int16_t *next = left > 1 ? row + columns : row;
        const emg_dots_t dots = emg_dots(row, next, inputs, inputs + columns);
        const uint32_t shift = dense->shift;
        *outputs++ = narrow(dots.first, shift) + *bias++;
        if (left == 1) {
            return;
        }
        *outputs++ = narrow(dots.second, shift) + *bias++;
        if (left == 2) {
            return;
        }
        row = next + columns;
    }
}
#endif
