/* Internal: a network's convolution with its ReLU. */
#ifndef EDGEEMG_CONVOLUTION_H
#define EDGEEMG_CONVOLUTION_H

#include "edgeemg/edgeemg.h"

/* Values in rows x columns x depth order. The network's input is int16_t. Every other map is
 * int8_t, where -128 stands for zero, and lies in the arena. */
typedef struct {
    uint32_t rows;
    uint32_t columns;
    uint32_t depth;
    uint32_t offset; /* bytes into the arena */
} emg_map_t;

/* sum = bias + weights . patch, in 32 bits: the model's loader proves that it fits.
 * out = clamp(round(sum * multiplier / 2^32), 0, 255) - 128, with halves rounded up.
 * A patch is centred on its position and is zero outside the map. */
typedef struct {
    const EMG_ROM int8_t
        *weights;               /* a filter's rows x columns x depth, padded to a multiple of 4 */
    const int32_t *bias;        /* one a filter */
    const int32_t *multipliers; /* one a filter */
    uint32_t kernel_rows;       /* odd */
    uint32_t kernel_columns;    /* odd */
    uint32_t stride_rows;
    uint32_t stride_columns;
    emg_map_t output; /* with room for a multiple of 4 positions */
} emg_convolution_t;

/* `value_bytes` is 2 for the network's input and 1 otherwise. `values` and `work` are aligned to 4
 * bytes; `work` holds 10 bytes for each weight of a padded filter. */
void emg_convolve(const emg_convolution_t *layer, const emg_map_t *map, const void *values,
                  uint32_t value_bytes, int8_t *output, void *work);

/* The same along one row and with no padding: a patch starts at its position, and may have an even
 * length. Up to three values past the last patch are read, and meet weights of zero. */
void emg_convolve_row(const emg_convolution_t *layer, const void *values, uint32_t depth,
                      uint32_t value_bytes, int8_t *output, void *work);

#endif
