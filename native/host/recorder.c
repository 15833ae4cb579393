#include "recorder.h"

#include "engine/state.h"

#include <string.h>

static void record_signal(emg_recorder_t *recorder, const int32_t *x, size_t count) {
    const size_t bytes = count * recorder->channels * sizeof *x;
    if (bytes > recorder->room[EMG_STAGE_SIGNAL]) {
        return;
    }
    int32_t *const frames = (int32_t *)(void *)recorder->next[EMG_STAGE_SIGNAL];
    for (size_t index = 0; index < count; index++) {
        frames[index * recorder->channels + recorder->channel] = x[index];
    }
    if (++recorder->channel == recorder->channels) {
        recorder->channel = 0;
        recorder->next[EMG_STAGE_SIGNAL] += bytes;
        recorder->room[EMG_STAGE_SIGNAL] -= bytes;
    }
}

void emg_record(void *user, emg_stage_t stage, const void *values, size_t bytes) {
    emg_recorder_t *const recorder = user;
    if (recorder->next[stage] == NULL) {
        return;
    }
    if (stage == EMG_STAGE_SIGNAL) {
        record_signal(recorder, values, bytes / sizeof(int32_t));
    } else if (bytes <= recorder->room[stage]) {
        memcpy(recorder->next[stage], values, bytes);
        recorder->next[stage] += bytes;
        recorder->room[stage] -= bytes;
    }
}

int emg_taps_signal(const emg_t *emg) {
    if (emg->tap == emg_record) {
        return ((const emg_recorder_t *)emg->tap_user)->next[EMG_STAGE_SIGNAL] != NULL;
    }
    return emg->tap != NULL;
}

void emg_extract_only(emg_t *emg, emg_decision_t *decision) {
    const emg_model_t *const model = emg->model;
    if (model->scales != NULL) {
        emg_tap(emg, EMG_STAGE_INPUTS, EMG_AT(void, emg, inputs), model->input_count * 2);
    } else {
        emg_tap(emg, EMG_STAGE_FEATURES, EMG_AT(void, emg, scratch), model->input_count * 8);
    }
    memset(decision, 0, sizeof *decision);
    decision->frame = emg_level(emg);
    decision->flags = model->onset_length != 0 && emg->onset_hold == 0 ? EMG_FLAG_IDLE : 0;
    emg_tap(emg, EMG_STAGE_DECISIONS, decision, sizeof *decision);
}
