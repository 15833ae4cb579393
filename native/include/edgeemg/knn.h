/* Internal: a vote among the nearest training windows. */
#ifndef EDGEEMG_KNN_H
#define EDGEEMG_KNN_H

#include "edgeemg/classifier.h"
#include "edgeemg/distance.h"

typedef struct {
    emg_vectors_t vectors;
    const uint16_t *labels; /* one a vector */
    uint16_t k;             /* 1 to 1024, and at most the number of vectors */
    uint8_t by_distance;    /* votes weigh 1 / distance */
} emg_knn_t;

/* Of vectors equally far, the earlier is nearer. Scores are votes. */
emg_verdict_t emg_knn_classify(const void *table, const emg_classifier_io_t *io);

#endif
