/* Finds a failed channel: one that the guard faults, or whose own features do not fit the other
 * channels'. Each channel's rows of the whitener give its chi-square, given all the others. */
#include "adaptive/adapting.h"
#include "edgeemg/compact.h"

#define OUT_FROM 20u /* of the fault counter */
#define MOST_FAULT_COUNT 200u
#define FAULT_COUNT_GAIN 4u
#define BLATANT_BITS 2  /* four times the limit needs no second look */
#define USUAL_INPUTS 5u /* of a channel in `everyday`; their loop is unrolled */

typedef struct {
    uint32_t channel; /* from 1 */
    uint32_t distance;
} chi_square_t;

static chi_square_t worst_channel(const emg_t *emg, uint32_t each) {
    const uint32_t channels = emg->model->channels;
    const int32_t *whitened = EMG_AT(const int32_t, emg, work);
    chi_square_t worst = {1, 0};
    EMG_ROLLED
    for (uint32_t channel = 0; channel < channels; channel++, whitened += each) {
        const uint32_t distance = emg_squared_distance(whitened, each);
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

/* Leaves the whitened values in the work area, with the channel `failed`, from 1, imputed. `again`
 * says that the area holds them already, but with no channel imputed. */
typedef void whiten_fn(const emg_t *emg, uint32_t failed, int again);

EMG_INLINE void screen(emg_t *emg, uint32_t each, whiten_fn *whiten) {
    const emg_adaptive_t *const table = emg->model->classifier;
    const uint32_t limit = table->screen_limit, blatant = limit << BLATANT_BITS;
    const uint32_t faulty = emg_first_faulty(emg);
    emg_adaptation_t *const state = emg_adaptation(emg);
    chi_square_t worst = {0, 0};
    if (!emg->decided) {
        state->suspect = state->fault_count = 0;
    }
    emg_scale_some(emg, 0, (size_t)(each * emg->model->channels));
    if (faulty != 0) {
        accuse(state, faulty, 1, 0); /* the guard knows when the channel is clean again */
    } else {
        whiten(emg, 0, 0);
        worst = worst_channel(emg, each);
        const uint32_t accused = worst.distance > limit ? worst.channel : 0;
        accuse(state, accused, worst.distance > blatant, FAULT_COUNT_GAIN);
    }
    emg->left_out = state->fault_count >= OUT_FROM ? state->suspect : 0;
    if (emg->left_out != 0) {
        whiten(emg, emg->left_out, faulty == 0);
        worst = worst_channel(emg, each);
    }
    state->fit = worst.distance > blatant ? EMG_BLATANT
                 : worst.distance > limit ? EMG_OVER_LIMIT
                                          : EMG_FITS;
}

static void whiten_channels(const emg_t *emg, uint32_t failed, int again) {
    const emg_metric_t *const metric = ((const emg_adaptive_t *)emg->model->classifier)->screen;
    int16_t *const inputs = EMG_AT(int16_t, emg, inputs);
    (void)again;
    emg_impute(metric->fillings, failed, inputs, EMG_AT(int32_t, emg, work));
    emg_dense(&metric->whitener, inputs, EMG_AT(int32_t, emg, work));
}

void emg_screen_channels(emg_t *emg) {
    const emg_adaptive_t *const table = emg->model->classifier;
    screen(emg, table->screen->whitener.rows / emg->model->channels, whiten_channels);
}

/* Imputing a channel clears its whitened values, and takes a share of them from every other. */
static EMG_NOINLINE const int32_t *take_shares(const int32_t *share, const int32_t *own,
                                               size_t each, int32_t *other, const int32_t *end) {
    if (EMG_ARM_DSP && each == USUAL_INPUTS) {
        const int32_t a = own[0], b = own[1], c = own[2], d = own[3], e = own[4];
        EMG_ROLLED
        for (; other != end; other++, share += USUAL_INPUTS) {
            int32_t rest = emg_less_rounded(emg_less_rounded(*other, share[0], a), share[1], b);
            rest = emg_less_rounded(emg_less_rounded(rest, share[2], c), share[3], d);
            *other = emg_less_rounded(rest, share[4], e);
        }
    }
    EMG_ROLLED
    for (; other != end; other++) {
        EMG_ROLLED
        for (size_t index = 0; index < each; index++) {
            *other = emg_less_rounded(*other, *share++, own[index]);
        }
    }
    return share;
}

static EMG_NOINLINE void impute_whitened(const int32_t *shares, int32_t *whitened,
                                         const int32_t *end, int32_t *own, size_t each) {
    EMG_ROLLED
    for (size_t index = 0; index < each; index++) {
        own[index] *= 4; /* the shares are in Q30 */
    }
    take_shares(take_shares(shares, own, each, own + each, end), own, each, whitened, own);
    EMG_ROLLED
    for (size_t index = 0; index < each; index++) {
        own[index] = 0;
    }
}

static void whiten_ring(const emg_t *emg, uint32_t failed, int again) {
    const emg_ring_screen_t *const table =
        ((const emg_compact_t *)emg->model->classifier)->ring_screen;
    const size_t each = (size_t)table->each, count = each * (size_t)emg->model->channels;
    int32_t *const whitened = EMG_AT(int32_t, emg, work);
    if (!again) {
        const int16_t *input = EMG_AT(const int16_t, emg, inputs);
        int16_t *const twice = (int16_t *)(void *)(whitened + count + each);
        EMG_ROLLED
        for (int16_t *to = twice; to != twice + count; to++) {
            to[count] = to[0] = *input++;
        }
        EMG_ROLLED
        for (size_t first = 0; first < count; first += 2 * each) {
            emg_dense(&table->whitener, twice + first, whitened + first);
        }
    }
    if (failed != 0) {
        int32_t *const own = whitened + (failed - 1) * each;
        impute_whitened(table->shares, whitened, whitened + count, own, each);
    }
}

void emg_screen_ring(emg_t *emg) {
    const emg_compact_t *const table = emg->model->classifier;
    screen(emg, table->ring_screen->each, whiten_ring);
}

void emg_scale_unscreened(emg_t *emg) {
    const emg_compact_t *const table = emg->model->classifier;
    const size_t count = (size_t)emg->model->input_count;
    const size_t own = (size_t)(table->ring_screen->each * emg->model->channels);
    emg_tap(emg, EMG_STAGE_FEATURES, EMG_AT(void, emg, scratch), count * sizeof(int64_t));
    emg_scale_some(emg, own, count - own);
}
