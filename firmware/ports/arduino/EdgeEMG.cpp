#include "EdgeEMG.h"

#if EDGEEMG_HAS_MODEL

namespace {

/* A decision that is this much older than its step moves nothing. */
const uint32_t STALE_MS = 50;
const uint32_t STEP_MS = (uint32_t)(1000.0 * GESTURE_STEP_FRAMES / EDGEEMG_RATE_HZ);
const uint32_t STALE_FRAMES = (uint32_t)((STEP_MS + STALE_MS) * (EDGEEMG_RATE_HZ / 1000.0));

/* The core taps each stage, which is the only chance to take a frame during a long hop. */
void sampleMeanwhile(void *, emg_stage_t, const void *, size_t) {
    EdgeEMGClock::poll();
}

} // namespace

bool EdgeEMG::begin(const uint8_t (&pins)[EDGEEMG_CHANNELS], const EdgeEMGSensor &sensor) {
    const adc_settings_t settings = sensor.settings();
    if (settings.envelope != EDGEEMG_ENVELOPE ||
        !adc_scale(&settings, EDGEEMG_COUNTS_PER_UNIT, EDGEEMG_HAS_UNIT, &scale_)) {
        stop(State::WrongSensor);
    } else if (emg_init(&core_, &gesture_model, memory_, GESTURE_MEMORY_WORDS) != EMG_OK) {
        stop(State::Stopped);
    } else {
        stop(sampler_.begin(pins, EDGEEMG_RATE_HZ, sensor.bits) ? State::WarmingUp
                                                                : State::TooFast);
        core_.tap = EdgeEMGClock::polled() ? sampleMeanwhile : nullptr;
        broken_ = false;
    }
    return running();
}

bool EdgeEMG::update() {
    /* Only the frames that wait now, so that loop() runs even when the model is too slow. */
    for (uint8_t left = sampler_.available(); running() && left != 0; left--) {
        pushFrame();
    }
    if (state_ == State::Deciding && (uint32_t)millis() - decidedMs_ > STEP_MS + STALE_MS) {
        withdraw(State::Late);
    }
    const bool changed = changed_;
    changed_ = false;
    return changed;
}

bool EdgeEMG::selfTest() {
    if (!running()) {
        return false;
    }
    stop(State::Gap);
    const bool passed = gesture_selftest(&core_) == EMG_OK;
    if (!passed) {
        stop(State::Stopped);
    }
    return passed;
}

bool EdgeEMG::running() const {
    return state_ != State::Stopped && state_ != State::TooFast && state_ != State::WrongSensor;
}

void EdgeEMG::pushFrame() {
    uint16_t readings[EDGEEMG_CHANNELS];
    int32_t counts[EDGEEMG_CHANNELS];
    if (!sampler_.read(readings)) {
        return;
    }
    if (sampler_.gap() != 0) {
        stop(State::Gap);
    }
    if (!convert(readings, counts)) {
        return;
    }
    if (broken_) {
        broken_ = false;
        emg_reset(&core_);
    }
    emg_push(&core_, counts, 1, onDecision, this);
    if (EdgeEMGClock::polled()) {
        emg_push(&core_, counts, 0, onDecision, this); /* so that no frames are held for a burst */
    }
}

/* False for a frame that the core must not get. */
bool EdgeEMG::convert(const uint16_t *readings, int32_t *counts) {
    const uint16_t fullScale = (uint16_t)(0xFFFFu >> (16 - scale_.bits));
    bool sound = true;
    for (uint8_t channel = 0; channel < EDGEEMG_CHANNELS; channel++) {
        if (readings[channel] > fullScale) {
            stop(State::WrongSensor);
            return false;
        }
        counts[channel] = scale_counts(&scale_, readings[channel]);
#if !EDGEEMG_GUARDED
        if (rail_watch_take(&rails_[channel], scale_railed(&scale_, counts[channel]),
                            rail_watch_full(EDGEEMG_WHOLE_RATE_HZ, EDGEEMG_ENVELOPE))) {
            stop(State::Gap, (uint8_t)(channel + 1));
            sound = false;
        }
#endif
    }
    return sound;
}

void EdgeEMG::withdraw(State cause, uint8_t railedChannel) {
    emg_decision_t none = {};
    none.fault = (uint8_t)(railedChannel != 0 ? EMG_FAULT_RAIL : EMG_FAULT_NONE);
    none.fault_channel = railedChannel;
    changed_ = changed_ || standing();
    state_ = cause;
    keep(none, nullptr);
}

/* And start a new window. */
void EdgeEMG::stop(State cause, uint8_t railedChannel) {
    withdraw(cause, railedChannel);
    broken_ = true;
}

void EdgeEMG::onDecision(void *user, const emg_decision_t *decision) {
    EdgeEMG &self = *static_cast<EdgeEMG *>(user);
    if (self.sampler_.available() > STALE_FRAMES || self.sampler_.gapAhead()) {
        self.withdraw(State::Late);
        return;
    }
    self.state_ = State::Deciding;
    self.decidedMs_ = (uint32_t)millis();
    self.changed_ = true;
    self.keep(*decision, &self.core_);
}

#endif
