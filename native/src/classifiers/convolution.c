#include "edgeemg/convolution.h"

#include "classifiers/tile.h"

/* The part of a kernel that lies over the map, along one axis. */
typedef struct {
    uint32_t before; /* taps that hang over the start */
    uint32_t inside;
    uint32_t start; /* in the map */
} overlap_t;

EMG_INLINE overlap_t overlap(uint32_t centre, uint32_t kernel, uint32_t length) {
    const uint32_t reach = kernel / 2u;
    const uint32_t start = centre > reach ? centre - reach : 0u;
    const uint32_t stop = centre + reach < length ? centre + reach + 1u : length;
    const overlap_t part = {start + reach - centre, stop - start, start};
    return part;
}

static void blank(uint8_t *patch, uint32_t taps, uint32_t value_bytes) {
    const uint8_t zero = value_bytes == 1u ? (uint8_t)EMG_ACTIVATION_ZERO : 0u;
    EMG_ROLLED
    for (uint32_t bytes = taps * value_bytes; bytes != 0u; bytes--) {
        *patch++ = zero;
    }
}

/* One position's patch, as the weights are ordered: in the map itself where it lies there whole,
 * aligned and needing no padding, and otherwise copied to `spare`. */
static const uint8_t *gather(const emg_convolution_t *layer, const emg_map_t *map,
                             const uint8_t *values, uint32_t value_bytes, uint32_t row,
                             uint32_t column, uint8_t *spare) {
    const overlap_t rows = overlap(row * layer->stride_rows, layer->kernel_rows, map->rows);
    const overlap_t columns =
        overlap(column * layer->stride_columns, layer->kernel_columns, map->columns);
    const uint32_t area = layer->kernel_rows * layer->kernel_columns;
    const uint32_t cell = map->depth * value_bytes;
    const uint8_t *const corner = values + (rows.start * map->columns + columns.start) * cell;
    if (rows.inside * columns.inside != area) {
        blank(spare, area * map->depth, value_bytes);
    } else if (layer->kernel_rows == 1u && map->depth % 4u == 0u) {
        return corner;
    }
    for (uint32_t line = 0; line < rows.inside; line++) {
        emg_copy_bytes(spare +
                           ((rows.before + line) * layer->kernel_columns + columns.before) * cell,
                       corner + line * map->columns * cell, columns.inside * cell);
    }
    return spare;
}

/* Every filter at the tile's four positions. */
static EMG_NOINLINE void filter_tile(const emg_convolution_t *layer, const void *tile,
                                     uint32_t taps, int8_t *output) {
    const uint32_t filters = layer->output.depth;
    const EMG_ROM int8_t *weights = layer->weights;
    const int32_t *bias = layer->bias, *multiplier = layer->multipliers;
    const int8_t *const end = output + filters;
    do {
        int32_t sums[EMG_TILE_POSITIONS] = {*bias, *bias, *bias, *bias};
        tile_multiply(tile, weights, taps, sums);
        const int32_t scale = *multiplier++;
        int8_t *const third = output + 2u * filters;
        output[0] = emg_activate(sums[0], scale);
        output[filters] = emg_activate(sums[1], scale);
        third[0] = emg_activate(sums[2], scale);
        third[filters] = emg_activate(sums[3], scale);
        weights += taps;
        bias++;
    } while (++output != end);
}

void emg_convolve(const emg_convolution_t *layer, const emg_map_t *map, const void *values,
                  uint32_t value_bytes, int8_t *output, void *work) {
    const uint32_t taps =
        (layer->kernel_rows * layer->kernel_columns * map->depth + 3u) & ~UINT32_C(3);
    void *const tile = work;
    uint8_t *const spare = (uint8_t *)work + EMG_TILE_POSITIONS * sizeof(int16_t) * taps;
    const uint8_t *patch = spare;
    blank(spare + (taps - 4u) * value_bytes, 4u, value_bytes); /* under the weights' padding */
    uint32_t row = 0, column = 0;
    while (row < layer->output.rows) {
        for (uint32_t position = 0; position < EMG_TILE_POSITIONS; position++) {
            /* The last patch repeats to fill the last tile. */
            if (row < layer->output.rows) {
                patch = gather(layer, map, values, value_bytes, row, column, spare);
                if (++column == layer->output.columns) {
                    column = 0;
                    row++;
                }
            }
            tile_put(tile, position, patch, value_bytes, taps);
        }
        filter_tile(layer, tile, taps, output);
        output += EMG_TILE_POSITIONS * layer->output.depth;
    }
}

void emg_convolve_row(const emg_convolution_t *layer, const void *values, uint32_t depth,
                      uint32_t value_bytes, int8_t *output, void *work) {
    const uint32_t taps = (layer->kernel_columns * depth + 3u) & ~UINT32_C(3);
    const uint32_t stride = layer->stride_columns * depth * value_bytes;
    uint8_t *const spare = (uint8_t *)work + EMG_TILE_POSITIONS * sizeof(int16_t) * taps;
    EMG_ROLLED
    for (uint32_t first = 0; first < layer->output.columns; first += EMG_TILE_POSITIONS) {
        EMG_ROLLED
        for (uint32_t position = 0; position < EMG_TILE_POSITIONS; position++) {
            /* The first patch repeats to fill the last tile. */
            const uint32_t column = first + position < layer->output.columns ? first + position : 0;
            const uint8_t *patch = (const uint8_t *)values + column * stride;
            if (EMG_ARM_DSP && (uintptr_t)patch % 4u != 0) { /* there, a tile is read in words */
                emg_copy_bytes(spare, patch, taps * value_bytes);
                patch = spare;
            }
            tile_put(work, position, patch, value_bytes, taps);
        }
        filter_tile(layer, work, taps, output + first * layer->output.depth);
    }
}
