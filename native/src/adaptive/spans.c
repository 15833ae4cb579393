/* Steps on vectors of inputs: undoing a placement, imputing a failed channel, and weighing. */
#include "adaptive/adapting.h"

void emg_load_span(emg_work_t *work, const emg_span_t *span, const int16_t *values) {
    int16_t *const x = work->x;
    EMG_ROLLED
    for (uint32_t index = 0; index < span->count; index++) {
        x[index] = values[index];
    }
    EMG_ROLLED
    for (uint32_t index = span->count; index < span->columns; index++) {
        x[index] = work->spare[index] = 0;
    }
}

void emg_gather(int16_t *out, const int16_t *x, const uint16_t *sources, size_t count) {
    EMG_ROLLED
    for (const uint16_t *const end = sources + count; sources != end;) {
#if EMG_ARM_ROUTINES
        uint32_t first, second, other;
        __asm__ volatile("ldrh %0, [%3], #8\n ldrh %2, [%3, #-6]\n"
                         "ldrh %0, [%5, %0, lsl #1]\n ldrh %2, [%5, %2, lsl #1]\n"
                         "orr %0, %0, %2, lsl #16\n"
                         "ldrh %1, [%3, #-4]\n ldrh %2, [%3, #-2]\n"
                         "ldrh %1, [%5, %1, lsl #1]\n ldrh %2, [%5, %2, lsl #1]\n"
                         "orr %1, %1, %2, lsl #16\n strd %0, %1, [%4], #8"
                         : "=&r"(first), "=&r"(second), "=&r"(other), "+&r"(sources), "+&r"(out)
                         : "r"(x)
                         : "memory");
#else
        const int16_t a = x[sources[0]], b = x[sources[1]], c = x[sources[2]], d = x[sources[3]];
        out[0] = a;
        out[1] = b;
        out[2] = c;
        out[3] = d;
        out += 4;
        sources += 4;
#endif
    }
}

void emg_permute_span(emg_work_t *work, const emg_span_t *span, const uint16_t *sources) {
    int16_t *const x = work->x;
    work->x = work->spare;
    work->spare = x;
    emg_gather(work->x, x, sources, (size_t)span->columns);
}

void emg_undo_pose(emg_work_t *work, const emg_span_t *span, const emg_pose_t *pose) {
    if (pose->mirrored) {
        emg_permute_span(work, span, span->mirror);
    }
    if (pose->turns != 0) {
        emg_permute_span(work, span, span->turns + (pose->turns - 1) * span->columns);
    }
}

void emg_weigh_span(const emg_work_t *work, const emg_span_t *span, const int16_t *weights,
                    const int32_t *biases, int32_t *sums) {
#ifdef EMG_ROM_APART
    const emg_dense_t dense = {0, biases, work->classes, span->columns, span->shift};
    emg_dense_with(&dense, weights, work->x, sums);
#else
    const emg_dense_t dense = {weights, biases, work->classes, span->columns, span->shift};
    emg_dense(&dense, work->x, sums);
#endif
}

void emg_impute(const emg_filling_t *imputers, uint32_t failed, int16_t *x, int32_t *values) {
    if (failed == 0) {
        return;
    }
    const emg_filling_t *const imputer = &imputers[failed - 1];
    emg_dense(&imputer->dense, x, values);
    EMG_ROLLED
    for (uint32_t row = 0; row < imputer->dense.rows; row++) {
        x[imputer->members[row]] = emg_saturate16(values[row]);
    }
}
