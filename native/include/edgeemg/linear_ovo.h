/* Internal: one weighted sum a pair of classes, then a vote. */
#ifndef EDGEEMG_LINEAR_OVO_H
#define EDGEEMG_LINEAR_OVO_H

#include "edgeemg/dense.h"
#include "edgeemg/duels.h"

typedef struct {
    emg_dense_t dense; /* one row a pair */
    emg_duels_t duels;
} emg_linear_ovo_t;

emg_verdict_t emg_linear_ovo_classify(const void *table, const emg_classifier_io_t *io);

#endif
