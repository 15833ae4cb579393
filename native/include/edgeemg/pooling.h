/* Internal: a network's pooling layers. */
#ifndef EDGEEMG_POOLING_H
#define EDGEEMG_POOLING_H

#include "edgeemg/convolution.h"

/* Pools do not overlap; what does not fill one is dropped. An average is
 * clamp(round(sum * multiplier / 2^24), 0, 255) - 128, over the sum of (value + 128). */
typedef struct {
    const int32_t *multipliers; /* one a channel for the average; NULL for the maximum */
    uint32_t rows;              /* rows x columns is at most 32768 for an average */
    uint32_t columns;
    emg_map_t output;
} emg_pooling_t;

void emg_pool(const emg_pooling_t *layer, const emg_map_t *map, const int8_t *values,
              int8_t *output);

#endif
