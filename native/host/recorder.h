/* Host only: gathers tapped stages into arrays, so that Python makes one call a block. */
#ifndef EDGEEMG_RECORDER_H
#define EDGEEMG_RECORDER_H

#include "edgeemg/edgeemg.h"

typedef struct {
    uint8_t *next[EMG_STAGE_COUNT]; /* where each stage's values go; NULL to drop them */
    size_t room[EMG_STAGE_COUNT];   /* bytes left there; values past that are dropped */
    uint32_t channels;              /* the signal is stored as samples x channels */
    uint32_t channel;               /* whose samples come next */
} emg_recorder_t;

/* An emg_tap_fn whose `user` is an emg_recorder_t. */
void emg_record(void *user, emg_stage_t stage, const void *values, size_t bytes);

/* Whether anything listens to the signal stage. */
int emg_taps_signal(const emg_t *emg);

/* Stands in for emg_decide while there is no classifier yet. Taps the features, or the inputs if
 * there are scales; the decision's frame holds the level and its flags tell idle windows. */
void emg_extract_only(emg_t *emg, emg_decision_t *decision);

#endif
