/* Internal: a convolutional network with 8-bit weights and activations. */
#ifndef EDGEEMG_CNN_H
#define EDGEEMG_CNN_H

#include "edgeemg/classifier.h"
#include "edgeemg/convolution.h"
#include "edgeemg/pooling.h"

typedef struct {
    emg_convolution_t convolution; /* on a 1 x 1 map it is a dense layer */
    const emg_pooling_t *pooling;  /* or NULL */
} emg_block_t;

/* The scratch is the arena, which holds the maps, and then the convolutions' work area.
 * score = saturate32(round((bias + weights . (last map + 128)) * multiplier / 2^16)), in Q16. */
typedef struct {
    emg_map_t input;
    const emg_block_t *blocks; /* the last leaves a 1 x 1 map */
    uint32_t block_count;
    uint32_t arena_bytes;       /* a multiple of 8 */
    const int8_t *weights;      /* classes x the last map's depth */
    const int32_t *bias;        /* one a class */
    const int32_t *multipliers; /* one a class */
} emg_cnn_t;

emg_verdict_t emg_cnn_classify(const void *table, const emg_classifier_io_t *io);

#endif
