#include "app/model.h"

#include "app/protocol.h"
#include "app/sizes.h"
#include "edgeemg/model.h"
#include "gesture_model.h"

#if GESTURE_CHANNELS != CHANNELS
#error "The model does not take CHANNELS channels. Export it and the firmware together."
#endif
#ifdef GESTURE_OUTPUTS
#if DECISION_BYTES + DETAILS_BYTES + OUTPUTS_BYTES(GESTURE_OUTPUTS) > LINE_OUT_PAYLOAD
#error "The model has too many outputs for a packet of LINE_OUT_PAYLOAD bytes. Train it on fewer."
#endif
#endif

static emg_t emg;
static uint64_t memory[GESTURE_MEMORY_WORDS];

bool model_init(void) {
    return emg_init(&emg, &gesture_model, memory, GESTURE_MEMORY_WORDS) == EMG_OK;
}

/* avr-gcc 5 crashes on comparing a pointer that lies in flash, unless it is copied out first. */
bool model_has_guard(void) {
    const emg_guard_t *volatile guard = gesture_model.guard;
    return guard != NULL;
}

const emg_t *model_core(void) {
    return &emg;
}

void model_reset(void) {
    emg_reset(&emg);
}

uint32_t model_frames_to_hop(void) {
    return emg.frames_to_hop;
}

void model_push(const int32_t *frames, size_t count, emg_decision_fn on_decision, emg_tap_fn tap) {
    emg.tap = tap;
    (void)emg_push(&emg, frames, count, on_decision, NULL);
    emg.tap = NULL;
}

const int16_t *model_outputs(void) {
    return emg_outputs(&emg);
}

const uint16_t *model_probabilities(void) {
    static uint16_t shares[GESTURE_CLASSES ? GESTURE_CLASSES : 1];
    return emg_probabilities(&emg, shares, GESTURE_CLASSES) == EMG_OK ? shares : NULL;
}

emg_status_t model_self_test(void) {
    model_set_placement_aside();
    const emg_status_t status = gesture_selftest(&emg);
    model_put_placement_back();
    return status;
}

#ifdef GESTURE_QUICK_CALIBRATION_BYTES

#include "edgeemg/adaptive.h"

static struct {
    bool held;
    uint8_t placed;
    uint8_t kept[GESTURE_KEPT_BYTES];
} aside;

static void copy_kept(uint8_t *to, const uint8_t *from) {
    for (size_t i = 0; i < GESTURE_KEPT_BYTES; i++) {
        to[i] = from[i];
    }
}

bool model_spares_a_channel(void) {
    const emg_adaptive_t *const table = gesture_model.classifier;
    /* A ring may keep its screen in another table, but then it has placing_fillings. */
    return model_has_guard() && (table->screen != NULL || table->placing_fillings != NULL);
}

void model_set_placement_aside(void) {
    if (!aside.held) {
        aside.held = true;
        aside.placed = emg.placed;
        copy_kept(aside.kept, emg.memory + gesture_model.at.kept);
    }
    emg_forget_placement(&emg);
}

void model_put_placement_back(void) {
    if (aside.held) {
        aside.held = false;
        emg.placed = aside.placed;
        copy_kept(emg.memory + gesture_model.at.kept, aside.kept);
    }
}

uint32_t model_quick_bytes(void) {
    return GESTURE_QUICK_CALIBRATION_BYTES;
}

bool model_calibrate_quickly(const void *calibration, size_t bytes) {
    aside.placed = 0; /* a calibration brings its own placement */
    return emg_set_quick_calibration(&emg, calibration, bytes) == EMG_OK;
}

bool model_calibrate(const emg_calibration_t *calibration) {
    return calibration == NULL && model_calibrate_quickly(NULL, 0);
}

#else

bool model_spares_a_channel(void) {
    return false;
}

void model_set_placement_aside(void) {
}

void model_put_placement_back(void) {
}

uint32_t model_quick_bytes(void) {
    return 0;
}

bool model_calibrate_quickly(const void *calibration, size_t bytes) {
    (void)calibration, (void)bytes;
    return false;
}

bool model_calibrate(const emg_calibration_t *calibration) {
    return emg_set_calibration(&emg, calibration) == EMG_OK;
}

#endif
