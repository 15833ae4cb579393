/* The novelty gate: the distance of the recent pattern from the winning class. */
#include "adaptive/adapting.h"

static const int16_t *follow_pattern(const emg_work_t *work) {
    const emg_adaptive_t *const table = work->table;
    const emg_t *const emg = work->emg;
    int16_t *const average = (int16_t *)(emg_filtered(work) + work->classes);
    const int16_t *const pattern = work->inputs + table->pattern.first;
    const uint32_t begun = emg_adaptation(emg)->averaging;
    EMG_ROLLED
    for (uint32_t index = 0; index < table->pattern.count; index++) {
        const int32_t before = begun ? average[index] : pattern[index];
        average[index] = (int16_t)(before + ((pattern[index] - before) * table->gate_leak >> 15));
    }
    emg_adaptation(emg)->averaging = 1;
    return average;
}

int emg_is_novel(emg_work_t *work, const emg_pose_t *pose, uint32_t label) {
    const emg_adaptive_t *const table = work->table;
    const emg_span_t *const span = &table->pattern;
    const int16_t *const own = work->params16 + table->gate_means + label * span->columns;
    const int16_t *const side = own + emg_side(pose) * work->classes * span->columns;
    const int32_t quarters = (int32_t)emg_abs(pose->quarters);
    emg_load_span(work, span, follow_pattern(work));
    emg_undo_pose(work, span, pose);
    int16_t *const x = work->x;
    EMG_ROLLED
    for (uint32_t index = 0; index < span->count; index++) {
        x[index] = emg_saturate16(x[index] - emg_between(own[index], side[index], quarters));
    }
    const uint32_t failed = emg_failed_case(work->emg, pose->mirrored, pose->turns);
    emg_impute(table->gate->fillings, failed, x, work->values);
    emg_dense(&table->gate->whitener, x, work->values);
    const int held = (int16_t)label == emg_adaptation(work->emg)->held;
    const int32_t limit =
        work->params32[table->gate_limits + label] * (held ? table->gate_slack : 1);
    return (int32_t)emg_squared_distance(work->values, span->count) > limit;
}
