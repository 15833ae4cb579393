/* Scores every placement with no permuting: the pattern is laid out by channel and written twice,
 * so that a turn is an offset. */
#include "adaptive/quarters.h"
#include "edgeemg/compact.h"

#define GROUP 4u      /* classes that are weighed together */
#define SCORE_SHIFT 2 /* leaves room for a bias, and for the gap between two scores */

/* The products of groups of rows with x, up to `end`. Training keeps the magnitudes of a class's
 * weights under 2^16 in all, so the sums fit; those of any other weights wrap harmlessly. */
#if EMG_ARM_ROUTINES
#define TWO_COLUMNS(x)                                                                             \
    "ldm r0!, {r8, r9, r10, r11}\n"                                                                \
    "smlad r4, r8, " #x ", r4\n smlad r5, r9, " #x ", r5\n"                                        \
    "smlad r6, r10, " #x ", r6\n smlad r7, r11, " #x ", r7\n"
#define FOUR_COLUMNS "ldrd r12, lr, [r1], #8\n" TWO_COLUMNS(r12) TWO_COLUMNS(lr)

EMG_ROUTINE void weigh(EMG_PASSED const int16_t *weights, EMG_PASSED const int16_t *x,
                       EMG_PASSED const int16_t *end, EMG_PASSED uint32_t *sums,
                       EMG_PASSED const uint32_t *last) {
    __asm__("   push {r1, r4-r11, lr}\n"
            "1: movs r4, #0\n movs r5, #0\n movs r6, #0\n movs r7, #0\n"
            "2:" FOUR_COLUMNS FOUR_COLUMNS "   cmp r1, r2\n"
            "   bne 2b\n"
            "   stm r3!, {r4, r5, r6, r7}\n"
            "   ldr r1, [sp]\n ldr r4, [sp, #40]\n"
            "   cmp r3, r4\n"
            "   bne 1b\n"
            "   pop {r1, r4-r11, pc}");
}
#elif EMG_THUMB1_ASSEMBLY && !defined(__ARM_BIG_ENDIAN)
#define TWO_COLUMNS(sum)                                                                           \
    "ldm r0!, {r6}\n sxth r7, r6\n asrs r6, r6, #16\n muls r7, r4, r7\n muls r6, r5, r6\n"         \
    "add " #sum ", r7\n add " #sum ", r6\n"

EMG_ROUTINE void weigh(EMG_PASSED const int16_t *weights, EMG_PASSED const int16_t *x,
                       EMG_PASSED const int16_t *end, EMG_PASSED uint32_t *sums,
                       EMG_PASSED const uint32_t *last) {
    /* clang-format off */
    __asm__(".syntax unified\n"
            "   push {r1, r4-r7, lr}\n"
            "   mov r4, r8\n mov r5, r9\n mov r6, r10\n push {r4, r5, r6}\n"
            "1: movs r4, #0\n mov r8, r4\n mov r9, r4\n mov r10, r4\n mov r12, r4\n"
            "2: ldm r1!, {r5}\n sxth r4, r5\n asrs r5, r5, #16\n"
            TWO_COLUMNS(r8) TWO_COLUMNS(r9) TWO_COLUMNS(r10) TWO_COLUMNS(r12)
            "   cmp r1, r2\n"
            "   bne 2b\n"
            "   mov r4, r8\n mov r5, r9\n mov r6, r10\n mov r7, r12\n stm r3!, {r4-r7}\n"
            "   ldr r1, [sp, #12]\n ldr r4, [sp, #36]\n"
            "   cmp r3, r4\n"
            "   bne 1b\n"
            "   pop {r4, r5, r6}\n mov r8, r4\n mov r9, r5\n mov r10, r6\n"
            "   pop {r1, r4-r7, pc}");
    /* clang-format on */
}
#else
static void weigh(const int16_t *weights, const int16_t *x, const int16_t *end, uint32_t *sums,
                  const uint32_t *last) {
    EMG_ROLLED
    for (; sums != last; sums += GROUP) {
        uint32_t first = 0, second = 0, third = 0, fourth = 0;
        EMG_ROLLED
        for (const int16_t *pair = x; pair != end; pair += 2, weights += 2 * GROUP) {
            const int32_t even = pair[0], odd = pair[1];
            first += (uint32_t)(weights[0] * even + weights[1] * odd);
            second += (uint32_t)(weights[2] * even + weights[3] * odd);
            third += (uint32_t)(weights[4] * even + weights[5] * odd);
            fourth += (uint32_t)(weights[6] * even + weights[7] * odd);
        }
        sums[0] = first;
        sums[1] = second;
        sums[2] = third;
        sums[3] = fourth;
    }
}
#endif

/* Turns the failed channel into the first, whose imputer then serves. */
static const int16_t *imputed_pattern(emg_work_t *work) {
    const emg_span_t *const span = &work->table->pattern;
    const emg_filling_t *const imputer = work->table->placing_fillings;
    const uint32_t failed = work->emg->left_out;
    if (failed == 0) {
        return work->inputs + span->first;
    }
    emg_load_span(work, span, work->inputs + span->first);
    if (failed == 1) {
        emg_impute(imputer, 1, work->x, work->values);
        return work->x;
    }
    const uint16_t *const sources = span->turns + (failed - 2) * span->columns;
    emg_gather(work->spare, work->x, sources, (size_t)span->columns);
    emg_dense(&imputer->dense, work->spare, work->values);
    EMG_ROLLED
    for (uint32_t row = 0; row < imputer->dense.rows; row++) {
        work->x[sources[imputer->members[row]]] = emg_saturate16(work->values[row]);
    }
    return work->x;
}

/* Half the sums of opposite channels, twice over; then half their differences, and the reverse. */
static EMG_NOINLINE void lay_out(const int16_t *pattern, const uint16_t *sources, size_t count,
                                 int16_t *laid) {
    EMG_ROLLED
    for (const int16_t *const end = laid + count; laid != end;) {
#if EMG_ARM_ROUTINES
        const uint16_t *const bits = (const uint16_t *)pattern;
        uint32_t half;
        const uint32_t own = bits[sources[0]] | (uint32_t)bits[sources[2]] << 16;
        const uint32_t opposite = bits[sources[1]] | (uint32_t)bits[sources[3]] << 16;
        __asm__ volatile(
            "shadd16 %[half], %[own], %[opposite]\n str %[half], [%[laid], %[count]]\n"
            "str %[half], [%[laid]], #4\n"
            "shsub16 %[half], %[own], %[opposite]\n str %[half], [%[laid], %[second]]\n"
            "shsub16 %[half], %[opposite], %[own]\n str %[half], [%[laid], %[third]]"
            : [half] "=&r"(half), [laid] "+&r"(laid)
            : [own] "r"(own), [opposite] "r"(opposite), [count] "r"(2 * count),
              [second] "r"(4 * count - 4), [third] "r"(6 * count - 4)
            : "memory");
        sources += 4;
#else
        const int32_t own = pattern[sources[0]], opposite = pattern[sources[1]];
        laid[count] = laid[0] = (int16_t)((own + opposite) >> 1);
        laid[2 * count] = (int16_t)((own - opposite) >> 1);
        laid[3 * count] = (int16_t)((opposite - own) >> 1);
        laid++;
        sources += 2;
#endif
    }
}

EMG_INLINE uint32_t score_of(uint32_t sum) {
    return (uint32_t)((int32_t)sum >> SCORE_SHIFT);
}

/* Leaves a row of `stride` classes for each whole turn. */
static EMG_NOINLINE void score_turns(const emg_ring_t *ring, const int16_t *weights,
                                     const int16_t *laid, size_t turns, size_t stride,
                                     uint32_t *sums) {
    const size_t width = (size_t)ring->width, columns = (size_t)ring->columns;
    uint32_t *const half = sums + turns * stride, *row = sums;
    EMG_ROLLED
    for (uint32_t fold = 0; fold < ring->folds; fold++) {
        EMG_ROLLED
        for (const int16_t *const end = laid + turns * width; laid != end; laid += width) {
            weigh(weights, laid, laid + columns, row, row + stride);
            row += stride;
        }
        laid += turns * width;
        weights += stride * columns;
    }
    if (row == half) {
        EMG_ROLLED
        for (; sums != half; sums++) {
            *sums = score_of(*sums);
        }
        return;
    }
    EMG_ROLLED
    for (uint32_t *opposite = half; sums != half; sums += 2, opposite += 2) {
        const uint32_t even[2] = {sums[0], sums[1]}, odd[2] = {opposite[0], opposite[1]};
        sums[0] = score_of(even[0] + odd[0]);
        sums[1] = score_of(even[1] + odd[1]);
        opposite[0] = score_of(even[0] - odd[0]);
        opposite[1] = score_of(even[1] - odd[1]);
    }
}

/* Each turn takes the failed channel one place back. */
static EMG_NOINLINE void score_side(const emg_work_t *work, uint32_t failed, const int32_t *whole,
                                    size_t stride, int32_t *best, emg_leaders_t *leaders) {
    const emg_model_t *const model = work->emg->model;
    const int32_t *const last = whole + (size_t)(model->channels - 1) * stride;
    const int32_t *const sound = emg_placing_biases(work, 0);
    const size_t step = (size_t)work->classes * EMG_QUARTERS;
    const int32_t *biases = sound + failed * step;
    EMG_ROLLED
    for (const int32_t *here = whole; here != last; here += stride, best += EMG_QUARTERS) {
        emg_score_quarters(here, here + stride, biases, best, model, leaders);
        if (biases != sound && (biases -= step) == sound) {
            biases += model->channels * step;
        }
    }
    emg_score_quarters(last, whole, biases, best, model, leaders);
}

void emg_place_ring(emg_work_t *work) {
    const emg_ring_t *const ring = &((const emg_compact_t *)(const void *)work->table)->ring;
    const size_t channels = (size_t)work->emg->model->channels;
    const size_t turns = channels >> (ring->folds - 1), count = turns * (size_t)ring->width;
    const size_t stride = (size_t)((work->classes + GROUP - 1) / GROUP * GROUP);
    const int16_t *const pattern = imputed_pattern(work);
    int32_t *const scores = work->values, *const whole = scores + emg_placement_count(work);
    int16_t *const laid = (int16_t *)(void *)(whole + channels * stride);
    emg_leaders_t leaders = {INT32_MIN, INT32_MIN};
    EMG_ROLLED
    for (uint32_t mirrored = 0; mirrored < 2; mirrored++) {
        lay_out(pattern, ring->sources + mirrored * 2 * count, count, laid);
        score_turns(ring, work->params16 + work->table->placing_weights, laid, turns, stride,
                    (uint32_t *)whole);
        score_side(work, emg_failed_case(work->emg, mirrored, 0), whole, stride,
                   scores + mirrored * channels * EMG_QUARTERS, &leaders);
    }
    emg_weigh_evidence(work, scores, &leaders);
}
