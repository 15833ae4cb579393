#include "harness.h"

emg_t harness_emg;

/* Decisions are taken from the callback instead, as that is where users get them. */
static void tap(void *user, emg_stage_t stage, const void *values, size_t bytes) {
    (void)user;
    if (stage != EMG_STAGE_DECISIONS) {
        harness_record(stage, values, bytes);
    }
}

static void on_decision(void *user, const emg_decision_t *decision) {
    (void)user;
    harness_record(EMG_STAGE_DECISIONS, decision, sizeof *decision);
}

emg_status_t harness_start(uint64_t *memory, int tapped) {
    const emg_status_t status =
        emg_init(&harness_emg, &gesture_model, memory, GESTURE_MEMORY_WORDS);
    if (tapped) {
        harness_emg.tap = tap;
    }
    return status;
}

size_t harness_push(const int32_t *frames, size_t count) {
    return emg_push(&harness_emg, frames, count, on_decision, NULL);
}

emg_status_t harness_selftest(void) {
    return gesture_selftest(&harness_emg);
}
