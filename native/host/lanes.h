/* Host only: emg_advance with vector instructions across channels. */
#ifndef EDGEEMG_LANES_H
#define EDGEEMG_LANES_H

#include "edgeemg/model.h"

/* Whether this processor can run emg_advance_lanes: x86-64 with AVX2, or AArch64. */
int emg_has_vectors(void);

/* Gives the same bits and keeps the same state as emg_advance. */
uint32_t emg_advance_lanes(emg_t *emg, const int32_t *frames, uint32_t count);

#endif
