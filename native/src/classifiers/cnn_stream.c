/* Every column that a decision rests on comes from that decision's own window, so the result is
 * that of the network on the whole window, whatever came before. */
#include "edgeemg/cnn_stream.h"

#include "classifiers/activation.h"
#include "edgeemg/softmax.h"
#include "engine/state.h"

/* Drops a map's oldest columns, to make room for a step's. Returns the first that is left. */
static const int8_t *slide(int8_t *history, const emg_map_t *fresh, uint32_t kept) {
    int8_t *const oldest = history + fresh->offset - kept * fresh->depth;
    emg_copy_bytes((uint8_t *)oldest, (const uint8_t *)oldest + fresh->columns * fresh->depth,
                   kept * fresh->depth);
    return oldest;
}

static void tap_map(const emg_t *emg, const int8_t *region, const emg_map_t *map) {
    if (emg->frames_to_hop == 0) {
        emg_tap(emg, EMG_STAGE_LAYERS, region + map->offset, map->columns * map->depth);
    }
}

/* Returns the oldest of the last layer's columns. */
static const int8_t *take_step(const emg_cnn_stream_t *cnn, const emg_t *emg) {
    int8_t *const history = EMG_AT(int8_t, emg, history);
    int8_t *const scratch = EMG_AT(int8_t, emg, scratch);
    void *const work = scratch + cnn->work;
    emg_convolve_row(&cnn->first, EMG_AT(const void, emg, inputs), emg->model->channels, 2u,
                     scratch, work);
    tap_map(emg, scratch, &cnn->first.output);
    const emg_map_t *map = &cnn->first_pooling.output;
    const int8_t *columns = slide(history, map, cnn->first_kept);
    emg_pool(&cnn->first_pooling, &cnn->first.output, scratch, history + map->offset);
    tap_map(emg, history, map);
    EMG_ROLLED
    for (uint32_t index = 0; index < cnn->layer_count; index++) {
        const emg_stream_layer_t *const layer = &cnn->layers[index];
        const int8_t *const source = columns;
        const uint32_t depth = map->depth;
        map = &layer->convolution.output;
        columns = slide(history, map, layer->kept);
        emg_convolve_row(&layer->convolution, source, depth, 1u, history + map->offset, work);
        tap_map(emg, history, map);
    }
    return columns;
}

void emg_cnn_stream_fill(const emg_t *emg, uint32_t count) {
    const uint32_t step = emg->model->step_frames;
    (void)count;
    if (emg->frames_to_hop >= step && emg->frames_to_hop % step == 0) {
        take_step(emg->model->classifier, emg);
    }
}

emg_verdict_t emg_cnn_stream_classify(const void *table, const emg_classifier_io_t *io) {
    const emg_cnn_stream_t *const cnn = table;
    const emg_pooling_t *const pooling = &cnn->last_pooling;
    const emg_map_t whole = {1u, pooling->columns, pooling->output.depth, 0u};
    emg_pool(pooling, &whole, take_step(cnn, io->emg), io->scratch);
    tap_map(io->emg, io->scratch, &pooling->output);
    emg_score(cnn->weights, cnn->bias, cnn->multipliers, io->scratch, whole.depth, io);
    return emg_softmax(io->scores, io->class_count, EMG_SCORE_FRACTION_BITS);
}
