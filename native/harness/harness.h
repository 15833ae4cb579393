/* What `verify` and `profile` call, around a model exported with the default name. */
#ifndef EDGEEMG_HARNESS_H
#define EDGEEMG_HARNESS_H

#include "gesture_model.h"

/* With `tapped`, every stage goes to harness_record(); without, only the decisions do. */
emg_status_t harness_start(uint64_t *memory, int tapped);
size_t harness_push(const int32_t *frames, size_t count);
emg_status_t harness_selftest(void);

/* Each platform has its own. */
void harness_record(emg_stage_t stage, const void *values, size_t bytes);

#endif
