#include "EdgeEMG.h"

#if EDGEEMG_HAS_MODEL

namespace {

/* A decision that is this much older than its step moves nothing. */
const uint32_t STALE_MS = 50;
const uint32_t STEP_MS = (uint32_t)(1000.0 * GESTURE_STEP_FRAMES / EDGEEMG_RATE_HZ);
const uint32_t PATIENCE_MS = 2000 + (uint32_t)(1000.0 * GESTURE_WINDOW_FRAMES / EDGEEMG_RATE_HZ);
const uint32_t STALE_FRAMES = (uint32_t)((STEP_MS + STALE_MS) * (EDGEEMG_RATE_HZ / 1000.0));

/* The core taps each stage, which is the only chance to take a frame during a long hop. */
void sampleMeanwhile(void *, emg_stage_t, const void *, size_t) {
    EdgeEMGClock::poll();
}

} // namespace

bool EdgeEMG::begin(const uint8_t (&pins)[EDGEEMG_CHANNELS], const EdgeEMGSensor &sensor) {
    typedef EdgeEMGClock::Outcome Outcome;
    EdgeEMGClock::stop();
    if (!sensor.suitsPins()) {
        stop(State::WrongSensor);
    } else if (begin(sensor)) {
        const Outcome outcome = EdgeEMGClock::start(
            {pins, EDGEEMG_CHANNELS, sensor.bits, EDGEEMG_RATE_HZ}, ring_.take, &ring_);
        if (outcome != Outcome::Started) {
            stop(outcome == Outcome::BadPin ? State::BadPin : State::TooFast);
        }
        core_.tap = EdgeEMGClock::polled() ? sampleMeanwhile : nullptr;
    }
    return running();
}

bool EdgeEMG::begin(const EdgeEMGSensor &sensor) {
    const adc_settings_t settings = sensor.settings();
    if (settings.envelope != EDGEEMG_ENVELOPE ||
        !adc_scale(&settings, EDGEEMG_COUNTS_PER_UNIT, EDGEEMG_HAS_UNIT, &scale_)) {
        stop(State::WrongSensor);
    } else if (emg_init(&core_, &gesture_model, memory_, GESTURE_MEMORY_WORDS) != EMG_OK) {
        stop(State::Stopped);
    } else {
        for (int32_t stale[EDGEEMG_CHANNELS]; ring_.read(stale);) {
        }
        range_ = adc_range(&settings);
        soundMs_ = (uint32_t)millis();
        stop(State::WarmingUp);
        broken_ = over24Bits_ = false;
    }
    return running();
}

void EdgeEMG::push(const int32_t (&readings)[EDGEEMG_CHANNELS]) {
    for (uint8_t channel = 0; channel < EDGEEMG_CHANNELS; channel++) {
        if (readings[channel] < SCALE_COUNT_MIN || readings[channel] > SCALE_COUNT_MAX) {
            over24Bits_ = true;
        }
    }
    ring_.put(readings);
}

bool EdgeEMG::update() {
    EdgeEMGClock::poll();
    /* Only the frames that wait now, so that loop() runs even when the model is too slow. */
    for (auto left = ring_.size(); running() && left != 0; left--) {
        pushFrame();
        EdgeEMGClock::poll();
    }
    /* A gap ahead would withdraw the decision at the next call: a pulse, to an actuator. */
    if (state_ == State::Deciding &&
        (ring_.gapAhead() || (uint32_t)millis() - decidedMs_ > STEP_MS + STALE_MS)) {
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

const __FlashStringHelper *EdgeEMG::problem() const {
    if (state_ == State::TooFast || state_ == State::BadPin) {
        return EdgeEMGClock::problem(state_ == State::BadPin ? EdgeEMGClock::Outcome::BadPin
                                                             : EdgeEMGClock::Outcome::TooFast);
    }
    if (state_ == State::WrongSensor) {
        return F("SENSOR does not suit the model or the readings: check its four values");
    }
    if (state_ == State::Stopped) {
        return F("Not begun, or the self-test failed");
    }
    if ((uint32_t)millis() - soundMs_ <= PATIENCE_MS) {
        return nullptr;
    }
    return fault() != EMG_FAULT_NONE
               ? F("A channel is flat, at a rail or unsound: check its sensor")
               : F("Frames are late or missing: loop() or the model is too slow, or none come");
}

bool EdgeEMG::running() const {
    return state_ != State::Stopped && state_ < State::TooFast;
}

void EdgeEMG::pushFrame() {
    int32_t counts[EDGEEMG_CHANNELS];
    if (!ring_.read(counts)) {
        return;
    }
    if (ring_.gap() != 0) {
        stop(State::Gap);
    }
    if (!convert(counts)) {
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

/* From readings to counts. False for a frame that the core must not get. */
bool EdgeEMG::convert(int32_t *values) {
    bool sound = true;
    for (uint8_t channel = 0; channel < EDGEEMG_CHANNELS; channel++) {
        if (values[channel] < range_.least || values[channel] > range_.most || over24Bits_) {
            stop(State::WrongSensor);
            return false;
        }
        values[channel] = scale_counts(&scale_, values[channel]);
#if !EDGEEMG_GUARDED
        if (rail_watch_take(&rails_[channel], scale_railed(&scale_, values[channel]),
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
    EdgeEMGClock::poll();
    if ((uint32_t)self.ring_.size() > STALE_FRAMES || self.ring_.gapAhead()) {
        self.withdraw(State::Late);
        return;
    }
    self.state_ = State::Deciding;
    self.decidedMs_ = (uint32_t)millis();
    if (decision->fault == EMG_FAULT_NONE) {
        self.soundMs_ = self.decidedMs_;
    }
    self.changed_ = true;
    self.keep(*decision, &self.core_);
}

#endif
