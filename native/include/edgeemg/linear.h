/* Internal: one weighted sum a class (LDA, logistic regression, one-vs-all linear SVM). */
#ifndef EDGEEMG_LINEAR_H
#define EDGEEMG_LINEAR_H

#include "edgeemg/classifier.h"
#include "edgeemg/dense.h"

typedef struct {
    emg_dense_t dense;      /* one row a class */
    uint32_t fraction_bits; /* of the scores */
} emg_linear_t;

emg_verdict_t emg_linear_classify(const void *table, const emg_classifier_io_t *io);

#endif
