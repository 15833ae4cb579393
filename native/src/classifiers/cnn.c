#include "edgeemg/cnn.h"

#include "classifiers/activation.h"
#include "edgeemg/softmax.h"

static void tap_map(const emg_classifier_io_t *io, const emg_map_t *map) {
    if (io->tap != NULL) {
        io->tap(io->tap_user, EMG_STAGE_LAYERS, (const int8_t *)io->scratch + map->offset,
                map->rows * map->columns * map->depth);
    }
}

emg_verdict_t emg_cnn_classify(const void *table, const emg_classifier_io_t *io) {
    const emg_cnn_t *cnn = table;
    int8_t *const arena = io->scratch;
    const emg_map_t *map = &cnn->input;
    for (uint32_t index = 0; index < cnn->block_count; index++) {
        const emg_convolution_t *convolution = &cnn->blocks[index].convolution;
        const emg_pooling_t *pooling = cnn->blocks[index].pooling;
        const void *values = index == 0u ? (const void *)io->inputs : arena + map->offset;
        emg_convolve(convolution, map, values, index == 0u ? 2u : 1u,
                     arena + convolution->output.offset, arena + cnn->arena_bytes);
        map = &convolution->output;
        tap_map(io, map);
        if (pooling != NULL) {
            emg_pool(pooling, map, arena + map->offset, arena + pooling->output.offset);
            map = &pooling->output;
            tap_map(io, map);
        }
    }
    emg_score(cnn->weights, cnn->bias, cnn->multipliers, arena + map->offset, map->depth, io);
    return emg_softmax(io->scores, io->class_count, EMG_SCORE_FRACTION_BITS);
}
