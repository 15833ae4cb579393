/* Eight channels go through each step side by side. The loops over lanes are plain C that the
 * compiler turns into vector instructions. */
#include "lanes.h"

#include "engine/state.h"
#include "recorder.h"
#include "vectors.inc"

#define LONGEST_RUN 64u
#define FEWEST_WORTHWHILE 4u /* channels, and frames */

/* Up to eight channels. Spare lanes repeat the last one. */
typedef struct {
    uint32_t first, used;
    uint32_t channel[LANES];
} group_t;

int emg_has_vectors(void) {
    return HAS_VECTORS;
}

EMG_INLINE void load_row(const int32_t *restrict counts, uint32_t shift, int32_t *restrict x,
                         int32_t *restrict clipped) {
    EACH_LANE {
        const int32_t sign = counts[lane] >> 31, size = counts[lane] ^ sign;
        clipped[lane] += size >= EMG_COUNT_MAX;
        x[lane] =
            (int32_t)((uint32_t)((size < EMG_COUNT_MAX ? size : EMG_COUNT_MAX) ^ sign) << shift);
    }
}

static VECTORISED void load(emg_t *emg, const group_t *group, const int32_t *frames, row_t *x,
                            uint32_t count) {
    const uint32_t stride = emg->model->channels, shift = emg->model->input_shift;
    row_t clipped = {0};
    if (group->used == LANES) {
        for (uint32_t n = 0; n < count; n++, frames += stride) {
            load_row(frames + group->first, shift, x[n], clipped);
        }
    } else {
        /* Gathered first: a row that is read at once after its lanes were stored stalls. */
        row_t counts[LONGEST_RUN];
        for (uint32_t n = 0; n < count; n++, frames += stride) {
            EACH_LANE {
                counts[n][lane] = frames[group->channel[lane]];
            }
        }
        for (uint32_t n = 0; n < count; n++) {
            load_row(counts[n], shift, x[n], clipped);
        }
    }
    for (uint32_t lane = 0; lane < group->used; lane++) {
        emg->clipped += (uint32_t)clipped[lane];
    }
}

/* For a step with no vector form, each lane borrows the scalar kernel. */
static uint32_t lane_by_lane(const emg_step_t *step, emg_step_state_t *const *states, uint32_t used,
                             row_t *x, uint32_t count) {
    uint32_t kept = 0;
    for (uint32_t lane = 0; lane < used; lane++) {
        int32_t run[EMG_RUN_LEAD + LONGEST_RUN];
        row_t *const rows = x - EMG_RUN_LEAD;
        for (uint32_t n = 0; n < EMG_RUN_LEAD + count; n++) {
            run[n] = rows[n][lane];
        }
        kept = step->run(step, states[lane], run + EMG_RUN_LEAD, count);
        for (uint32_t n = 0; n < EMG_RUN_LEAD + kept; n++) {
            for (uint32_t copy = lane; copy < (lane + 1 == used ? LANES : lane + 1); copy++) {
                rows[n][copy] = run[n];
            }
        }
    }
    return kept;
}

static uint32_t condition(const emg_t *emg, const group_t *group, row_t *x, uint32_t count) {
    const emg_model_t *const model = emg->model;
    int32_t *const previous = EMG_AT(int32_t, emg, previous);
    emg_step_state_t *states[LANES];
    EACH_LANE {
        states[lane] =
            EMG_AT(emg_step_state_t, emg, states) + group->channel[lane] * model->step_count;
        x[-2][lane] = previous[EMG_RUN_LEAD * group->channel[lane]];
        x[-1][lane] = previous[EMG_RUN_LEAD * group->channel[lane] + 1];
    }
    EACH_LANE {
        previous[EMG_RUN_LEAD * group->channel[lane]] = (x + count)[-2][lane];
        previous[EMG_RUN_LEAD * group->channel[lane] + 1] = (x + count)[-1][lane];
    }
    for (uint32_t index = 0, done; index < model->step_count; index += done) {
        const emg_step_t *const step = &model->steps[index];
        const int is_biquad = !step->rectify && step->decimation == 1;
        done = is_biquad ? emg_biquad_lanes(step, model->step_count - index, states, x, count) : 0;
        if (done == 0) {
            count = lane_by_lane(step, states, group->used, x, count);
            done = 1;
        }
        EACH_LANE {
            states[lane] += done;
        }
    }
    return count;
}

typedef uint64_t lane_sums_t[EMG_SUM_COUNT][LANES];

static VECTORISED void sum_amplitudes(uint32_t shift, row_t *x, uint32_t count, lane_sums_t sums) {
    uint64_t squares[LANES] = {0};
    uint32_t positives[LANES] = {0}, negatives[LANES] = {0};
    EACH_LANE {
        x[-2][lane] = emg_round_shift(x[-2][lane], shift, 0);
        x[-1][lane] = emg_round_shift(x[-1][lane], shift, 0);
    }
    for (uint32_t n = 0; n < count; n++) {
        EACH_LANE {
            const int32_t sample = emg_round_shift(x[n][lane], shift, 0);
            x[n][lane] = sample;
            squares[lane] += product(sample, sample);
            positives[lane] += (uint32_t)(sample > 0 ? sample : 0);
            negatives[lane] -= (uint32_t)(sample < 0 ? sample : 0);
        }
    }
    EACH_LANE {
        sums[EMG_SUM_SQUARES][lane] = squares[lane];
        sums[EMG_SUM_MAGNITUDES][lane] = (uint64_t)positives[lane] + negatives[lane];
        sums[EMG_SUM_SAMPLES][lane] = (uint64_t)positives[lane] - negatives[lane];
    }
}

/* Here and in sum_steps, `x` has EMG_RUN_LEAD rows in front. */
EMG_INLINE void add_shapes(const emg_model_t *model, const group_t *group, row_t *x, uint32_t count,
                           lane_sums_t sums, int gated) {
    row_t zc, ssc;
    uint32_t length[LANES] = {0}, crossings[LANES] = {0}, turns[LANES] = {0};
    EACH_LANE {
        zc[lane] = model->limits[group->channel[lane]].zc;
        ssc[lane] = model->limits[group->channel[lane]].ssc;
    }
    for (row_t *const end = x + count; x != end; x++) {
        EACH_LANE {
            const int32_t step = x[0][lane] - x[-1][lane], before = x[-1][lane] - x[-2][lane];
            const int32_t turn_margin =
                gated ? emg_margin(ssc[lane], step) | emg_margin(ssc[lane], before) : -1;
            const int32_t crossing = emg_opposed(x[0][lane], x[-1][lane]);
            length[lane] += emg_abs(step);
            crossings[lane] +=
                (uint32_t)(crossing & (gated ? emg_margin(zc[lane], step) : -1)) >> 31;
            turns[lane] += (uint32_t)(emg_opposed(step, before) & turn_margin) >> 31;
        }
    }
    EACH_LANE {
        sums[EMG_SUM_STEPS][lane] = emg_packed(length[lane], turns[lane]);
        sums[EMG_SUM_MAGNITUDES][lane] += emg_packed(0, crossings[lane]);
    }
}

static VECTORISED void sum_shapes(const emg_model_t *model, const group_t *group, row_t *x,
                                  uint32_t count, lane_sums_t sums) {
    if (model->shape == emg_sum_shape_ungated) {
        add_shapes(model, group, x, count, sums, 0);
    } else {
        add_shapes(model, group, x, count, sums, 1);
    }
}

static VECTORISED void sum_steps(const emg_model_t *model, const group_t *group, row_t *x,
                                 uint32_t count, lane_sums_t sums) {
    row_t wamp;
    uint32_t large[LANES] = {0};
    uint64_t squares[LANES] = {0};
    EACH_LANE {
        wamp[lane] = model->limits[group->channel[lane]].wamp;
    }
    for (row_t *const end = x + count; x != end; x++) {
        EACH_LANE {
            const int32_t step = x[0][lane] - x[-1][lane];
            squares[lane] += product(step, step);
            large[lane] += (uint32_t)emg_margin(wamp[lane], step) >> 31;
        }
    }
    EACH_LANE {
        sums[EMG_SUM_STEP_SQUARES][lane] = squares[lane];
        sums[EMG_SUM_SAMPLES][lane] += emg_packed(0, large[lane]);
    }
}

/* Leaves out of each new window the differences that reach back before its first sample. */
static void trim_edges(const emg_t *emg, uint32_t channel, const int32_t *x, uint32_t count) {
    const emg_model_t *const model = emg->model;
    if (emg->empty_slot != NULL) {
        uint64_t unused[EMG_SUM_COUNT] = {0};
        uint64_t *const snapshot = emg->empty_slot + channel * model->sum_count;
        if (model->shape != NULL) {
            model->shape(x, emg_min(count, 2), &model->limits[channel], unused, snapshot);
        }
        if (model->step_sums != NULL) {
            model->step_sums(x, 1, &model->limits[channel], unused, snapshot);
        }
    }
    if (emg->single_slot != NULL && model->shape != NULL) {
        emg_trim_turn(emg, channel, x);
    }
}

/* Hands one lane to the stages that take a channel at a time. */
static void finish_channel(const emg_t *emg, uint32_t channel, row_t *rows, uint32_t lane,
                           uint32_t count) {
    const emg_model_t *const model = emg->model;
    const int whole = model->keep != NULL || model->pairs != NULL || emg_taps_signal(emg);
    int32_t *const x = EMG_AT(int32_t, emg, scratch) + EMG_RUN_LEAD + channel * model->run_stride;
    const int32_t needed = (int32_t)(whole ? count : emg_min(count, EMG_RUN_LEAD));
    for (int32_t n = -EMG_RUN_LEAD; n < needed; n++) {
        x[n] = rows[n][lane];
    }
    if (whole) {
        emg_tap(emg, EMG_STAGE_SIGNAL, x, count * sizeof *x);
    }
    if (model->keep != NULL) {
        model->keep(emg, channel, x, count);
    }
    if (!model->differences_rescanned) {
        trim_edges(emg, channel, x, count);
    }
}

static void sum_group(const emg_t *emg, const group_t *group, row_t *x, uint32_t count) {
    const emg_model_t *const model = emg->model;
    lane_sums_t sums = {{0}};
    sum_amplitudes(model->output_shift, x, count, sums);
    if (model->shape != NULL && !model->differences_rescanned) {
        sum_shapes(model, group, x, count, sums);
    }
    if (model->step_sums != NULL && !model->differences_rescanned) {
        sum_steps(model, group, x, count, sums);
    }
    for (uint32_t lane = 0; lane < group->used; lane++) {
        const uint32_t channel = group->first + lane;
        for (uint32_t word = 0; word < emg_min(model->sum_count, EMG_SUM_COUNT); word++) {
            EMG_AT(uint64_t, emg, sums)[channel * model->sum_count + word] += sums[word][lane];
        }
        finish_channel(emg, channel, x, lane, count);
    }
}

uint32_t emg_advance_lanes(emg_t *emg, const int32_t *frames, uint32_t count) {
    const uint32_t channels = emg->model->channels;
    if (channels < FEWEST_WORTHWHILE || count < FEWEST_WORTHWHILE) {
        return emg_advance(emg, frames, count);
    }
    row_t rows[EMG_RUN_LEAD + LONGEST_RUN];
    row_t *const x = rows + EMG_RUN_LEAD;
    uint32_t samples = 0;
    for (uint32_t first = 0; first < channels; first += LANES) {
        group_t group = {first, emg_min(LANES, channels - first), {0}};
        EACH_LANE {
            group.channel[lane] = emg_min(first + lane, channels - 1);
        }
        load(emg, &group, frames, x, count);
        samples = condition(emg, &group, x, count);
        if (samples != 0) {
            sum_group(emg, &group, x, samples);
        }
    }
    return samples;
}
