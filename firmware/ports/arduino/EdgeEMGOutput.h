/* What the model says now. With no decision, all of it reads as doing nothing. */
#ifndef EDGEEMG_OUTPUT_H
#define EDGEEMG_OUTPUT_H

#include "EdgeEMGSettings.h"
#include "edgeemg/edgeemg.h"

#if EDGEEMG_HAS_MODEL
#include "gesture_model.h"

static_assert(GESTURE_CHANNELS == EDGEEMG_CHANNELS,
              "The model is not this library's: export it again with --format arduino");
#endif

class EdgeEMGOutput {
  public:
    /* The class's index, or EMG_NO_DECISION. */
    int label() const {
        return standing() ? decision_.label : EMG_NO_DECISION;
    }

    /* The class's name in UTF-8, or "". */
    const char *name() const {
#if EDGEEMG_HAS_MODEL
        return label() == EMG_NO_DECISION ? "" : gesture_labels[label()];
#else
        return "";
#endif
    }

    /* Whether there is a decision, and it is not rest; or whether any output is away from rest. */
    bool active() const {
#ifdef GESTURE_OUTPUTS
        for (int index = 0; outputs() != nullptr && index < GESTURE_OUTPUTS; index++) {
            if (outputs()[index] != 0) {
                return true;
            }
        }
#endif
        return label() != EMG_NO_DECISION && label() != EDGEEMG_REST;
    }

    /* From 0 to 1. */
    float confidence() const {
        return label() == EMG_NO_DECISION ? 0 : (float)decision_.confidence / EMG_UNITY;
    }

    /* The effort within the gesture, from 0 to 1. */
    float strength() const {
        return label() == EMG_NO_DECISION ? 0 : (float)decision_.strength / EMG_UNITY;
    }

#if EDGEEMG_HAS_MODEL && !defined(GESTURE_OUTPUTS)
    /* Of the class with this index, from 0 to 1; 0 with a fault or while there is no window. */
    float probability(int index) const {
        uint16_t all[GESTURE_CLASSES];
        const bool known = standing() && fault() == EMG_FAULT_NONE && index >= 0 &&
                           index < GESTURE_CLASSES &&
                           emg_probabilities(source_, all, GESTURE_CLASSES) == EMG_OK;
        return known ? (float)all[index] / EMG_UNITY : 0;
    }
#endif

    /* Why the signal gives no decision, or EMG_FAULT_NONE; and on which channel, from 1. */
    emg_fault_t fault() const {
        return (emg_fault_t)decision_.fault;
    }

    int faultChannel() const {
        return decision_.fault_channel;
    }

    /* A failed channel that the model carries on without, from 1, or 0. */
    int leftOut() const {
        return decision_.left_out;
    }

    /* How far the band has turned since training, in electrodes, and whether it is reversed. */
    float turn() const {
        return (float)decision_.turn / 4;
    }

    bool mirrored() const {
        return decision_.mirrored != 0;
    }

#ifdef GESTURE_OUTPUTS
    /* A regression model's output, in the unit that it was trained in. At rest with none. */
    float output(int index) const {
        static const float rest[] = GESTURE_OUTPUT_REST, step[] = GESTURE_OUTPUT_STEP;
        if (index < 0 || index >= GESTURE_OUTPUTS) {
            return 0;
        }
        return rest[index] + (outputs() != nullptr ? outputs()[index] * step[index] : 0);
    }
#endif

  protected:
    /* `core` is NULL unless the decision is its latest. */
    void keep(const emg_decision_t &decision, const emg_t *core) {
        decision_ = decision;
        source_ = core;
    }

    bool standing() const {
        return source_ != nullptr;
    }

  private:
#ifdef GESTURE_OUTPUTS
    const int16_t *outputs() const {
        return standing() ? emg_outputs(source_) : nullptr;
    }
#endif

    emg_decision_t decision_ = {};
    const emg_t *source_ = nullptr;
};

#endif
