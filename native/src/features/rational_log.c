/* The logarithm of the channels' covariance matrix with no eigenvectors: the upper triangle of log2
 * of the window's sums of products, in Q16. For X, the matrix over its trace,
 *     log2(X + ridge) is near constant + slope X - the sum over three poles of weight / (X + pole).
 * The constants follow the channels' own features in the model, as one more feature's table.
 * The first row past those features counts, in its bin_count, any rows that come before it. */
#include "arithmetic/fixed.h"
#include "arithmetic/inversion.h"
#include "arithmetic/loops.h"
#include "engine/state.h"

enum { CONSTANT, SLOPE, SHIFTS, POLES = SHIFTS + EMG_POLES, WEIGHTS = POLES + EMG_POLES };

#define LOG_ONE INT32_C(65536)
#define LOG_RIDGED INT32_C(95) /* of 1.001 */
#define VARIANCE_BITS 25       /* so that 64 of them fit 31 bits */

/* X is in Q29. The routines in assembly load the first six fields in this order. */
typedef struct {
    int32_t *variances; /* X's diagonal, with the floor */
    int32_t *x;         /* the rest, laid out as the sums are */
    size_t size;
    size_t skipped; /* a failed channel, counted back from the end; past the size for none */
    size_t
        unread; /* at the start of each row of `x`: 1 for the steps, whose sums have a diagonal */
    const int32_t *constants;
    int32_t shift; /* this and `inverse`, in Q32, take a sum to X */
    int32_t inverse;
} matrix_t;

EMG_INLINE int32_t narrow(uint64_t sum, int32_t shift) {
    const emg_wide_t wide = emg_split(sum);
    if (EMG_RARELY((uint32_t)(shift - 1) >= 31)) {
        return shift <= 0 ? (int32_t)(wide.low << -shift) : (int32_t)wide.high >> (shift - 32);
    }
    return (int32_t)(wide.low >> shift | wide.high << (32 - shift));
}

/* The signal's variances are the channels' own sums of squares. Returns all their bits. */
static emg_wide_t take_variances(const emg_t *emg, const matrix_t *matrix, size_t word,
                                 uint32_t steps, uint64_t *variances) {
    const uint32_t floor = emg->model->window_length - steps;
    emg_column_t sums = steps ? emg_column(emg, (uint32_t)word, (uint32_t)matrix->size)
                              : emg_column(emg, EMG_SUM_SQUARES, emg->model->sum_count);
    uint64_t any = 0;
    EMG_ROLLED
    for (size_t left = matrix->size; left != 0; left--, sums.stride -= steps) {
        const uint64_t sum = emg_next_sum(&sums) + floor;
        any |= *variances++ = left != matrix->skipped ? sum : 0;
    }
    return emg_split(any);
}

/* Returns log2 of the trace, in which a failed channel has the others' mean variance. */
static int32_t normalise(matrix_t *matrix, const uint64_t *variances, emg_wide_t any) {
    const uint32_t bits = any.high != 0 ? 32 + emg_bit_length(any.high) : emg_bit_length(any.low);
    const size_t size = matrix->size;
    int32_t shift = (int32_t)bits - VARIANCE_BITS;
    uint32_t trace = 0;
    EMG_ROLLED
    for (size_t row = 0; row < size; row++) {
        trace += (uint32_t)narrow(variances[row], shift);
    }
    if (matrix->skipped <= size) {
        trace += trace / (uint32_t)(size - 1);
    }
    const emg_divisor_t divisor = emg_divisor(trace);
    const int32_t inverse = matrix->inverse = (int32_t)(divisor.inverse << 14);
    matrix->shift = shift += (int32_t)divisor.bits - 31;
    EMG_ROLLED
    for (size_t row = 0; row < size; row++) {
        matrix->variances[row] = emg_add_rounded(0, narrow(variances[row], shift), inverse);
    }
    return (shift + 47) * LOG_ONE - emg_log2(divisor.inverse);
}

/* Takes a whole triangle of sums to X's scale, with no regard to its rows. Those of a failed
 * channel may wrap. */
static EMG_NOINLINE void scale_sums(const uint64_t *now, const uint64_t *start, int32_t shift,
                                    int32_t inverse, int32_t *x, const int32_t *end) {
#if EMG_ARM_ROUTINES
    if (shift > 0 && shift < 32) {
        EMG_ROLLED
        while (x != end) {
            emg_wide_t last, first;
            EMG_LOAD_PAIR(now, last.low, last.high);
            EMG_LOAD_PAIR(start, first.low, first.high);
            *x++ = emg_add_rounded(0, narrow(emg_join(last) - emg_join(first), shift), inverse);
        }
    }
#endif
    EMG_ROLLED
    while (x != end) {
        *x++ = emg_add_rounded(0, narrow(*now++ - *start++, shift), inverse);
    }
}

/* add_poles writes an upper triangle backwards from `to`, which is the lower one of the channels in
 * reverse. Each matrix is scaled by about the root of its pole, which bounds it and its inverse
 * alike. store reads the inverses the same way, and adds `level` to the diagonal. A failed channel
 * is unrelated to the others, and its logarithm is `absent`. */
#if EMG_ARM_ROUTINES
/* clang-format off */
#define SCALED "asr r7, r9, r10\n asr r8, r9, r11\n asr r9, r9, r12\n"
#define TERMS                                                                                      \
    "smmlar lr, r6, r9, lr\n ldmdb r1!, {r6, r7, r8}\n"                                            \
    "smmlar lr, r6, r10, lr\n smmlar lr, r7, r11, lr\n smmlar lr, r8, r12, lr\n"
#define STORE "asr r6, lr, #31\n strd lr, r6, [r2], #8\n"

EMG_ROUTINE void add_poles(EMG_PASSED const matrix_t *matrix, EMG_PASSED emg_elements_t *to) {
    __asm__("   push {r4-r11, lr}\n"
            "   ldm r0, {r0, r2-r5, lr}\n"
            "   add lr, #8\n ldm lr!, {r10, r11, r12}\n"
            "1: add r2, r2, r5, lsl #2\n ldr r9, [r0], #4\n"
            "   cmp r3, r4\n"
            "   beq 5f\n" SCALED
            "   ldr r6, [lr]\n add r7, r6\n ldr r6, [lr, #4]\n add r8, r6\n"
            "   ldr r6, [lr, #8]\n add r9, r6\n stmdb r1!, {r7, r8, r9}\n"
            "   subs r3, #1\n"
            "   beq 6f\n"
            "   mov r6, r3\n"
            "2: ldr r9, [r2], #4\n"
            "   cmp r6, r4\n"
            "   beq 3f\n" SCALED "stmdb r1!, {r7, r8, r9}\n"
            "3: subs r6, #1\n"
            "   bne 2b\n"
            "   b 1b\n"
            "5: subs r3, #1\n add r2, r2, r3, lsl #2\n"
            "   bne 1b\n"
            "6: pop {r4-r11, pc}");
}

EMG_ROUTINE void store(EMG_PASSED const matrix_t *matrix, EMG_PASSED const emg_elements_t *inverses,
                       EMG_PASSED int64_t *out, EMG_PASSED int32_t level, EMG_PASSED int32_t absent) {
    __asm__("   push {r4-r11, lr}\n"
            "   mov lr, r3\n ldm r0, {r3-r8}\n"
            "   ldr r9, [r8, #4]\n add r8, #32\n ldm r8, {r10, r11, r12}\n"
            "   mov r0, r4\n mov r4, r6\n push {r3, r5, r7, lr}\n"
            "1: ldm sp, {r3, r5, r7, lr}\n ldr r6, [r3], #4\n add r0, r0, r7, lsl #2\n"
            "   cmp r5, r4\n"
            "   beq 5f\n" TERMS STORE
            "   subs r5, #1\n"
            "   beq 7f\n"
            "   strd r3, r5, [sp]\n"
            "2: ldr r6, [r0], #4\n mov lr, #0\n"
            "   cmp r5, r4\n"
            "   beq 3f\n" TERMS
            "3:" STORE
            "   subs r5, #1\n"
            "   bne 2b\n"
            "   b 1b\n"
            "5: ldr lr, [sp, #52]\n" STORE
            "   subs r5, #1\n"
            "   beq 7f\n"
            "   strd r3, r5, [sp]\n add r0, r0, r5, lsl #2\n movs r6, #0\n"
            "6: strd r6, r6, [r2], #8\n"
            "   subs r5, #1\n"
            "   bne 6b\n"
            "   b 1b\n"
            "7: add sp, #16\n"
            "   pop {r4-r11, pc}");
}
/* clang-format on */
#else
static void add_poles(const matrix_t *matrix, emg_elements_t *to) {
    const int32_t *const constants = matrix->constants, *x = matrix->x;
    EMG_ROLLED
    for (size_t left = matrix->size; left != 0; x += --left) {
        x += matrix->unread;
        EMG_ROLLED
        for (size_t column = 0; column < left && left != matrix->skipped; column++) {
            if (left - column != matrix->skipped) {
                const int32_t element =
                    column == 0 ? matrix->variances[matrix->size - left] : x[column - 1];
                to--;
                for (int pole = 0; pole < EMG_POLES; pole++) {
                    to->of[pole] = (element >> constants[SHIFTS + pole]) +
                                   (column == 0 ? constants[POLES + pole] : 0);
                }
            }
        }
    }
}

static void store(const matrix_t *matrix, const emg_elements_t *inverses, int64_t *out,
                  int32_t level, int32_t absent) {
    const int32_t *const constants = matrix->constants, *x = matrix->x;
    EMG_ROLLED
    for (size_t left = matrix->size; left != 0; x += --left) {
        x += matrix->unread;
        EMG_ROLLED
        for (size_t column = 0; column < left; column++) {
            if (left == matrix->skipped || left - column == matrix->skipped) {
                *out++ = column == 0 ? absent : 0;
                continue;
            }
            const int32_t element =
                column == 0 ? matrix->variances[matrix->size - left] : x[column - 1];
            int32_t sum = emg_add_rounded(column == 0 ? level : 0, element, constants[SLOPE]);
            inverses--;
            EMG_ROLLED
            for (int pole = 0; pole < EMG_POLES; pole++) {
                sum = emg_add_rounded(sum, inverses->of[pole], constants[WEIGHTS + pole]);
            }
            *out++ = sum;
        }
    }
}
#endif

void emg_rational_logs(emg_t *emg) {
    const emg_model_t *const model = emg->model;
    const size_t size = (size_t)model->channels, count = size * (size + 1) / 2;
    const size_t failed = emg->left_out != 0, used = count - failed * size;
    const uint32_t both = model->matrices == (EMG_MATRIX_SIGNAL | EMG_MATRIX_STEPS);
    int64_t *out = EMG_AT(int64_t, emg, scratch) + model->input_count - (count << both);
    emg_elements_t *const triangles = EMG_AT(emg_elements_t, emg, work);
    uint64_t *const variances = EMG_AT(uint64_t, emg, work); /* spent before the triangles */
    size_t word = size * (size_t)model->sum_count;
    matrix_t matrix;
    const emg_feature_t *const later = model->features + model->feature_count;
    matrix.constants = later[later->bin_count].table;
    matrix.variances = (int32_t *)(void *)(triangles + count + size);
    matrix.x = matrix.variances + size;
    matrix.size = size;
    matrix.skipped = size + 1 - emg->left_out;
    const int32_t absent = failed ? LOG_RIDGED - emg_log2(size) : 0;
    EMG_ROLLED
    for (uint32_t steps = 0; steps < 2; steps++) {
        if (model->matrices >> steps & 1u) {
            const size_t words = steps ? count : count - size;
            const int32_t doubled = both && !steps; /* by emg_sum_both_products */
            matrix.unread = (size_t)steps;
            const int32_t level =
                normalise(&matrix, variances, take_variances(emg, &matrix, word, steps, variances));
            scale_sums(EMG_AT(uint64_t, emg, sums) + word, emg->oldest_slot + word,
                       matrix.shift + doubled, matrix.inverse, matrix.x, matrix.x + words);
            add_poles(&matrix, triangles + used);
            emg_invert(triangles, (uint32_t)(size - failed), triangles + count);
            store(&matrix, triangles + used, out, level + matrix.constants[CONSTANT],
                  level + absent);
            out += count;
            word += words;
        }
    }
}
