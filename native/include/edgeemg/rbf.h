/* Internal: RBF support vector machines. */
#ifndef EDGEEMG_RBF_H
#define EDGEEMG_RBF_H

#include "edgeemg/duels.h"
#include "edgeemg/kernel.h"

typedef struct {
    emg_kernel_t kernel;    /* one sum a class */
    uint32_t fraction_bits; /* of the scores */
} emg_rbf_t;

typedef struct {
    emg_kernel_t kernel; /* one sum a pair of classes */
    emg_duels_t duels;
} emg_rbf_ovo_t;

emg_verdict_t emg_rbf_classify(const void *table, const emg_classifier_io_t *io);
emg_verdict_t emg_rbf_ovo_classify(const void *table, const emg_classifier_io_t *io);

#endif
