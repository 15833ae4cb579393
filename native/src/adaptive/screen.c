/* Finds a failed channel: one that the guard faults, or whose own features do not fit the other
 * channels'. Each channel's rows of the whitener give its chi-square, given all the others. */
#include "adaptive/adapting.h"

#define OUT_FROM 20u /* of the fault counter */
#define MOST_FAULT_COUNT 200u
#define FAULT_COUNT_GAIN 4u
#define BLATANT_BITS 2 /* four times the limit needs no second look */

typedef struct {
    uint32_t channel; /* from 1 */
    uint32_t distance;
} chi_square_t;

static chi_square_t worst_channel(const emg_t *emg, const emg_metric_t *screen) {
    const uint32_t channels = emg->model->channels, each = screen->whitener.rows / channels;
    int32_t *const whitened = EMG_AT(int32_t, emg, work);
    chi_square_t worst = {1, 0};
    emg_dense(&screen->whitener, EMG_AT(const int16_t, emg, inputs), whitened);
    EMG_ROLLED
    for (uint32_t channel = 0; channel < channels; channel++) {
        const uint32_t distance = emg_squared_distance(whitened + channel * each, each);
        if (distance > worst.distance) {
            worst.channel = channel + 1;
            worst.distance = distance;
        }
    }
    return worst;
}

/* `channel` is 0 at a hop that accuses none. */
static void accuse(emg_adaptation_t *state, uint32_t channel, int blatant, uint32_t gain) {
    uint32_t fault_count = state->fault_count;
    if (channel != 0 && channel != state->suspect && fault_count < OUT_FROM) {
        state->suspect = (uint16_t)channel;
        fault_count = 0;
    }
    if (channel != 0 && channel == state->suspect) {
        fault_count = emg_min(fault_count + gain, MOST_FAULT_COUNT);
        fault_count = blatant && fault_count < OUT_FROM ? OUT_FROM : fault_count;
    } else {
        fault_count -= emg_min(fault_count, blatant ? OUT_FROM : 1);
    }
    state->fault_count = (uint8_t)fault_count;
}

void emg_screen_channels(emg_t *emg) {
    const emg_adaptive_t *const table = emg->model->classifier;
    const emg_metric_t *const screen = table->screen;
    const uint32_t limit = table->screen_limit, blatant = limit << BLATANT_BITS;
    const uint32_t faulty = emg_first_faulty(emg);
    emg_adaptation_t *const state = emg_adaptation(emg);
    chi_square_t worst = {0, 0};
    if (!emg->decided) {
        state->suspect = state->fault_count = 0;
    }
    emg_scale_first(emg, screen->whitener.rows);
    if (faulty != 0) {
        accuse(state, faulty, 1, 0); /* the guard knows when the channel is clean again */
    } else {
        worst = worst_channel(emg, screen);
        const uint32_t accused = worst.distance > limit ? worst.channel : 0;
        accuse(state, accused, worst.distance > blatant, FAULT_COUNT_GAIN);
    }
    emg->left_out = state->fault_count >= OUT_FROM ? state->suspect : 0;
    if (emg->left_out != 0) {
        emg_impute(screen->fillings, emg->left_out, EMG_AT(int16_t, emg, inputs),
                   EMG_AT(int32_t, emg, work));
        worst = worst_channel(emg, screen);
    }
    state->fit = worst.distance > blatant ? EMG_BLATANT
                 : worst.distance > limit ? EMG_OVER_LIMIT
                                          : EMG_FITS;
}
