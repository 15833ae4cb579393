/* Internal: a convolutional network that computes only each step's new columns. */
#ifndef EDGEEMG_CNN_STREAM_H
#define EDGEEMG_CNN_STREAM_H

#include "edgeemg/classifier.h"
#include "edgeemg/convolution.h"
#include "edgeemg/pooling.h"

/* A convolution is unpadded and has one row. Its `output` is the step's new columns, and lies in
 * the model's history behind `kept` columns from earlier steps. */
typedef struct {
    emg_convolution_t convolution;
    uint32_t kept;
} emg_stream_layer_t;

/* The inputs are one step's samples. The first convolution reads nothing else, and writes to the
 * scratch; its pool writes to the history. Scores are as emg_cnn_t's. */
typedef struct {
    emg_convolution_t first;
    emg_pooling_t first_pooling;
    uint32_t first_kept;
    const emg_stream_layer_t *layers; /* the other convolutions */
    uint32_t layer_count;
    emg_pooling_t last_pooling; /* of all the last layer's columns, into the scratch */
    uint32_t work;              /* bytes into the scratch, a multiple of 8 */
    const int8_t *weights;      /* classes x the last map's depth */
    const int32_t *bias;        /* one a class */
    const int32_t *multipliers; /* one a class */
} emg_cnn_stream_t;

emg_verdict_t emg_cnn_stream_classify(const void *table, const emg_classifier_io_t *io);

/* Follows each run, to take in the steps that end before the first window does. */
void emg_cnn_stream_fill(const emg_t *emg, uint32_t count);

#endif
