/* Internal: runs a fixed signal through the core and compares every stage with the reference. */
#ifndef EDGEEMG_SELFTEST_H
#define EDGEEMG_SELFTEST_H

#include "edgeemg/edgeemg.h"

typedef struct {
    const emg_model_t *model;
    uint32_t channels;
    uint32_t frames;       /* length of the signal */
    uint32_t quiet_frames; /* after these, it goes past the rails */
    uint32_t block_frames; /* pushed at a time */
    uint32_t digest;       /* of the reference's stages */
} emg_selftest_t;

/* `block` has room for block_frames frames. Leaves `emg` reset, with its calibration. */
emg_status_t emg_selftest(emg_t *emg, const emg_selftest_t *test, int32_t *block);

#endif
