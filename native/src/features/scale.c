/* Turns features, or the window's samples, into the classifier's inputs: z-scores in Q10 that
 * saturate at +-32. */
#include "arithmetic/fixed.h"
#include "arithmetic/loops.h"
#include "engine/state.h"

#define GAIN_BITS 22

EMG_INLINE int16_t amplify(int32_t value, int32_t gain) {
    const emg_wide_t product = emg_split((uint64_t)emg_mul(value, gain));
    const uint32_t high = (uint32_t)emg_within16((int32_t)product.high);
    const int32_t twice = (int32_t)(high << (33 - GAIN_BITS) | product.low >> (GAIN_BITS - 1));
    return emg_saturate16((twice + 1) >> 1);
}

static EMG_NOINLINE int32_t shift_and_saturate(int64_t value, uint32_t shift) {
    value >>= shift;
    return value == (int32_t)value ? (int32_t)value : value < 0 ? INT32_MIN : INT32_MAX;
}

EMG_INLINE void scale_long(const emg_t *emg, size_t first, size_t count) {
    const int64_t *feature = EMG_AT(const int64_t, emg, scratch) + first;
    int16_t *input = EMG_AT(int16_t, emg, inputs) + first;
    const emg_scale_t *scale = emg->model->scales + first;
    EMG_ROLLED
    for (const emg_scale_t *const end = scale + count; scale != end;) {
#if EMG_ARM_DSP && !defined(__ARM_BIG_ENDIAN)
        emg_wide_t value, offset;
        int32_t gain;
        uint32_t shift;
        EMG_LOAD_PAIR(feature, value.low, value.high);
        EMG_LOAD_PAIR(scale, offset.low, offset.high);
        EMG_LOAD_PAIR(scale, gain, shift);
        const uint64_t deviation = emg_join(value) - emg_join(offset);
#else
        const uint64_t deviation = (uint64_t)*feature++ - (uint64_t)scale->offset;
        const int32_t gain = scale->gain;
        const uint32_t shift = scale->shift;
        scale++;
#endif
        int32_t narrow = (int32_t)deviation;
        const uint32_t overflow = emg_split(deviation).high ^ (uint32_t)(narrow >> 31);
        if (EMG_RARELY(emg_settle(overflow | shift) != 0)) {
            narrow = shift_and_saturate((int64_t)deviation, shift);
        }
        *input++ = amplify(narrow, gain);
    }
}

void emg_scale_features(emg_t *emg) {
    const uint32_t count = emg->model->input_count;
    emg_tap(emg, EMG_STAGE_FEATURES, EMG_AT(void, emg, scratch), count * sizeof(int64_t));
    scale_long(emg, 0, (size_t)count);
}

EMG_INLINE void scale_short(const emg_t *emg, size_t first, size_t count, int tapped) {
    const int64_t *feature = EMG_AT(const int64_t, emg, scratch) + first;
    int16_t *input = EMG_AT(int16_t, emg, inputs) + first;
    const emg_short_scale_t *scale = emg->model->short_scales + first;
    const int16_t *const end = input + count;
    if (tapped) {
        emg_tap(emg, EMG_STAGE_FEATURES, feature, count * sizeof *feature);
    }
    EMG_ROLLED
    do {
#if EMG_ARM_DSP && !defined(__ARM_BIG_ENDIAN)
        emg_wide_t value;
        int32_t offset, gain;
        EMG_LOAD_PAIR(feature, value.low, value.high);
        EMG_LOAD_PAIR(scale, offset, gain);
        const emg_wide_t deviation = emg_mac(value, offset, -1);
#else
        const emg_wide_t deviation = emg_split((uint64_t)*feature++ - (uint64_t)scale->offset);
        const int32_t gain = scale->gain;
        scale++;
#endif
        int32_t narrow = (int32_t)deviation.low;
        if (EMG_RARELY((int32_t)deviation.high != narrow >> 31)) {
            narrow = (int32_t)emg_settle((uint32_t)(INT32_MAX ^ (int32_t)deviation.high >> 31));
        }
        *input++ = amplify(narrow, gain);
    } while (input != end);
}

void emg_scale_short(emg_t *emg) {
    scale_short(emg, 0, (size_t)emg->model->input_count, 1);
}

void emg_scale_some(const emg_t *emg, size_t first, size_t count) {
    if (emg->model->short_scales == NULL) {
        scale_long(emg, first, count);
    } else if (count != 0) {
        scale_short(emg, first, count, 0);
    }
}

/* Inputs are time-major: all channels of the oldest sample come first. */
static void scale_channel(const emg_t *emg, uint32_t channel, int32_t offset, int32_t gain) {
    const emg_model_t *const model = emg->model;
    const uint32_t stride = model->channels;
    int16_t *const inputs = EMG_AT(int16_t, emg, inputs);
    uint32_t from = emg_history_start(emg, model->window_length), to = channel;
    EMG_ROLLED
    for (uint32_t left = model->window_length; left != 0; from = 0) {
        const uint32_t run = emg_min(left, model->history_length - from);
        const int32_t *x = emg_history(emg, channel) + from;
        EMG_ROLLED
        for (const int32_t *const end = x + run; x != end; to += stride) {
            inputs[to] = amplify(*x++ - offset, gain);
        }
        left -= run;
    }
}

void emg_scale_samples(emg_t *emg) {
    EMG_ROLLED
    for (uint32_t channel = 0; channel < emg->model->channels; channel++) {
        const emg_scale_t *const scale = &emg->model->scales[channel];
        scale_channel(emg, channel, (int32_t)scale->offset, scale->gain);
    }
}

typedef struct {
    int16_t *next;
    size_t stride;
    int32_t offset, gain;
} column_t;

EMG_INLINE void scale_sample(column_t *s, int32_t x) {
    *s->next = amplify(x - s->offset, s->gain);
    s->next += s->stride; /* the scores and the scratch follow the inputs */
}

/* Apart, since avr-gcc 5 fails on this loop beside the reads from flash. */
static EMG_NOINLINE void scale_run(const column_t *column, const int32_t *x, uint32_t count) {
    column_t s = *column;
    EMG_READ_SAMPLES(x, count, scale_sample, &s);
}

/* For inputs that hold one step. No run crosses a step's end, and a window ends with one. */
void emg_keep_scaled(const emg_t *emg, uint32_t channel, const int32_t *x, uint32_t count) {
    const emg_model_t *const model = emg->model;
    const emg_scale_t *const scale = &model->scales[channel];
    const uint32_t step = model->step_length;
    const uint32_t row = (emg->history_head + step - model->window_length % step) % step;
    column_t column = {EMG_AT(int16_t, emg, inputs) + row * model->channels + channel,
                       (size_t)model->channels, (int32_t)scale->offset, scale->gain};
    scale_run(&column, x, count);
}

void emg_normalise_samples(emg_t *emg) {
    EMG_ROLLED
    for (uint32_t channel = 0; channel < emg->model->channels; channel++) {
        const emg_moments_t moments = EMG_AT(const emg_moments_t, emg, moments)[channel];
        /* 2^32 / sigma: Q10 out, after the 22 bits that amplify() drops. */
        const uint64_t gain = emg_divide(emg->model->root_length, emg_divisor(moments.root));
        scale_channel(emg, channel, moments.mean, gain > INT32_MAX ? INT32_MAX : (int32_t)gain);
    }
}
