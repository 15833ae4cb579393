/* Recognises gestures on analogue pins. */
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
        Stopped,    /* begin() has not been called */
        Deciding,   /* the core's own decision stands, which may still be none */
        WarmingUp,  /* the first window is filling */
        Gap,        /* frames were missed or unusable, and a new window is filling */
        Late,       /* frames have stopped, or wait too long */
        TooFast,    /* the ADC cannot read the pins at the model's rate */
        WrongSensor /* the EdgeEMGSensor does not suit the model, or the readings */
    };

    /* `pins` must be global, and in the order of the training files' channels. */
    bool begin(const uint8_t (&pins)[EDGEEMG_CHANNELS], const EdgeEMGSensor &sensor);
    /* Call this all the time. True if there is a new decision, or the last one is withdrawn. */
    bool update();

    State state() const {
        return state_;
    }

    /* Frames that were late or lost, in all. */
    uint32_t missed() const {
        return sampler_.missed();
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
    bool convert(const uint16_t *readings, int32_t *counts);
    void withdraw(State cause, uint8_t railedChannel = 0);
    void stop(State cause, uint8_t railedChannel = 0);
    static void onDecision(void *user, const emg_decision_t *decision);

    EdgeEMGSampler<EDGEEMG_CHANNELS> sampler_;
    emg_t core_ = {};
    uint64_t memory_[GESTURE_MEMORY_WORDS] = {};
    scale_t scale_ = {};
    uint32_t decidedMs_ = 0;
#if !EDGEEMG_GUARDED
    rail_watch_t rails_[EDGEEMG_CHANNELS] = {};
#endif
    State state_ = State::Stopped;
    bool broken_ = false; /* the next frame does not follow the core's last one */
    bool changed_ = false;
};

#endif
#endif
