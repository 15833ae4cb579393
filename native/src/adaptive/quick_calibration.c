/* Takes a quick calibration: new 32-bit and 16-bit parameters for an adaptive LDA, end to end. */
#include "edgeemg/adaptive.h"
#include "engine/state.h"

#define MOST_BIAS (INT32_C(1) << 28)

size_t emg_quick_calibration_bytes(const emg_model_t *model) {
    if (model == NULL || !model->adaptive) {
        return 0;
    }
    const emg_adaptive_t *const table = model->classifier;
    return (size_t)(table->word_count * sizeof(int32_t) + table->half_count * sizeof(int16_t));
}

/* Whether it was made for this model, and no value of it can overflow a sum or index astray. */
static int is_safe(const emg_model_t *model, const int32_t *params32) {
    const emg_adaptive_t *const table = model->classifier;
    const int16_t *const params16 = (const int16_t *)(const void *)(params32 + table->word_count);
    const uint32_t placements = table->all.turns != NULL ? 8 * model->channels : 1;
    int safe = params32[EMG_DONNING_IDENTITY] == table->words[EMG_DONNING_IDENTITY] &&
               (uint32_t)params32[EMG_DONNING_START] < placements &&
               (uint32_t)params32[EMG_DONNING_ORIGIN] < placements &&
               params32[EMG_DONNING_SCORE_UNIT] >= 0 && params32[EMG_DONNING_PLACING_UNIT] >= 0;
    EMG_ROLLED
    for (uint32_t index = EMG_DONNING_HEAD; index < table->word_count; index++) {
        safe &= params32[index] >= -MOST_BIAS && params32[index] <= MOST_BIAS;
    }
    EMG_ROLLED
    for (uint32_t index = 0; index < table->half_count; index++) {
        safe &= params16[index] != INT16_MIN;
    }
    return safe;
}

emg_status_t emg_set_quick_calibration(emg_t *emg, const void *calibration, size_t bytes) {
    if (emg == NULL) {
        return EMG_ERROR_ARGUMENT;
    }
    if (calibration != NULL &&
        (bytes == 0 || bytes != emg_quick_calibration_bytes(emg->model) ||
         (uintptr_t)calibration % sizeof(int32_t) != 0 || !is_safe(emg->model, calibration))) {
        return EMG_ERROR_ARGUMENT;
    }
    emg->quick_calibration = calibration;
    emg->placed = 0;
    return EMG_OK;
}
