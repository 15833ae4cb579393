/* Recognises gestures on analogue pins, or in frames that the sketch pushes. */
#ifndef EDGEEMG_H
#define EDGEEMG_H

#include "EdgeEMGOutput.h"
#include "EdgeEMGSampler.h"
#include "EdgeEMGSensor.h"
#include "app/rail_watch.h"

#if EDGEEMG_HAS_MODEL

class EdgeEMG : public EdgeEMGOutput {
  public:
    enum class State : uint8_t {
        Stopped,     /* begin() has not been called */
        Deciding,    /* the core's own decision stands, which may still be none */
        WarmingUp,   /* the first window is filling */
        Gap,         /* frames were missed or unusable, and a new window is filling */
        Late,        /* frames have stopped, or wait too long */
        TooFast,     /* the ADC cannot read the pins at the model's rate */
        WrongSensor, /* the EdgeEMGSensor does not suit the model, or the readings */
        BadPin       /* one of the pins cannot be sampled */
    };

    /* `pins` must be global, and in the order of the training files' channels. */
    bool begin(const uint8_t (&pins)[EDGEEMG_CHANNELS], const EdgeEMGSensor &sensor);
    /* For a converter that the sketch reads itself, at the model's rate. */
    bool begin(const EdgeEMGSensor &sensor);
    /* One of these two then accounts for every period, both from one interrupt, task or loop(). */
    void push(const int32_t (&readings)[EDGEEMG_CHANNELS]);
    void miss(uint32_t frames = 1) {
        ring_.miss(frames);
    }

    /* Call this all the time. True if there is a new decision, or the last one is withdrawn. */
    bool update();

    State state() const {
        return state_;
    }

    /* A sentence on why it cannot start, or has long gone without deciding. Otherwise NULL. */
    const __FlashStringHelper *problem() const;

    /* Frames that were late or lost, in all. */
    uint32_t missed() const {
        return ring_.missed();
    }

    /* After begin(): whether this build computes what the computer did. It can take seconds. */
    bool selfTest();

    /* For the C API, such as emg_set_calibration() and emg_forget_placement(). */
    emg_t *core() {
        return &core_;
    }

  private:
    bool running() const;
    void pushFrame();
    bool convert(int32_t *values);
    void withdraw(State cause, uint8_t railedChannel = 0);
    void stop(State cause, uint8_t railedChannel = 0);
    static void onDecision(void *user, const emg_decision_t *decision);

    EdgeEMGRing<EdgeEMGReading, EDGEEMG_CHANNELS> ring_;
    emg_t core_ = {};
    uint64_t memory_[GESTURE_MEMORY_WORDS] = {};
    scale_t scale_ = {};
    adc_range_t range_ = {};
    uint32_t decidedMs_ = 0;
    uint32_t soundMs_ = 0; /* of the last decision with no fault, or of begin() */
#if !EDGEEMG_GUARDED
    rail_watch_t rails_[EDGEEMG_CHANNELS] = {};
#endif
    State state_ = State::Stopped;
    bool broken_ = false; /* the next frame does not follow the core's last one */
    bool changed_ = false;
    volatile bool over24Bits_ = false;
};

#endif
#endif
