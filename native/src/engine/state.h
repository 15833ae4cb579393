/* Access to the caller's memory, and small steps that several stages share. */
#ifndef EDGEEMG_STATE_H
#define EDGEEMG_STATE_H

#include "arithmetic/intrinsics.h"
#include "edgeemg/model.h"

#define EMG_AT(type, emg, region) ((type *)(void *)((emg)->memory + (emg)->model->at.region))

#define EMG_COUNT_MAX 0x7FFFFF
#define EMG_WEIGHT_BITS 15
#define EMG_RUN_LEAD 2 /* earlier samples kept in front of a run */

EMG_INLINE uint32_t emg_min(uint32_t a, uint32_t b) {
    return a < b ? a : b;
}

EMG_INLINE int32_t emg_within_rails(int32_t count) {
#if EMG_ARM_DSP
    return (int32_t)__builtin_arm_ssat(count, 24);
#else
    return (count ^ count >> 31) > EMG_COUNT_MAX ? EMG_COUNT_MAX ^ count >> 31 : count;
#endif
}

EMG_INLINE void emg_tap(const emg_t *emg, emg_stage_t stage, const void *values, size_t bytes) {
    if (EMG_RARELY(emg->tap != NULL)) {
        emg->tap(emg->tap_user, stage, values, bytes);
    }
}

/* One running sum over the window that is ending. */
EMG_INLINE uint64_t emg_window_sum(const emg_t *emg, uint32_t word) {
    return EMG_AT(const uint64_t, emg, sums)[word] - emg->oldest_slot[word];
}

/* The same for one word of each channel, or of each pair, in turn. */
typedef struct {
    const uint64_t *now, *start;
    size_t stride;
} emg_column_t;

EMG_INLINE emg_column_t emg_column(const emg_t *emg, uint32_t word, uint32_t stride) {
    const emg_column_t column = {EMG_AT(const uint64_t, emg, sums) + word, emg->oldest_slot + word,
                                 (size_t)stride};
    return column;
}

EMG_INLINE uint64_t emg_next_sum(emg_column_t *column) {
    const uint64_t sum = emg_read_wide(column->now) - emg_read_wide(column->start);
    column->now += column->stride;
    column->start += column->stride;
    EMG_STEPPED(column->now);
    EMG_STEPPED(column->start);
    return sum;
}

/* A sum that shares its word with a count: the sum, the count, and the word for both. */
EMG_INLINE int64_t emg_total(uint64_t word) {
    emg_wide_t wide = emg_split(word);
    wide.high = (uint32_t)(int32_t)(int16_t)wide.high;
    return (int64_t)emg_join(wide);
}

EMG_INLINE uint32_t emg_tally(uint64_t word) {
    return (emg_split(word).high + 0x8000u) >> 16;
}

EMG_INLINE uint64_t emg_packed(uint32_t total, uint32_t tally) {
    const emg_wide_t wide = {total, tally << 16};
    return emg_join(wide);
}

EMG_INLINE const emg_limits_t *emg_limits(const emg_t *emg) {
    return emg->model->trailing_mask ? EMG_AT(const emg_limits_t, emg, limits) : emg->model->limits;
}

EMG_INLINE int32_t *emg_history(const emg_t *emg, uint32_t channel) {
    return EMG_AT(int32_t, emg, history) + channel * emg->model->history_length;
}

/* Where the last `length` samples start in a channel's history. */
EMG_INLINE uint32_t emg_history_start(const emg_t *emg, uint32_t length) {
    const uint32_t head = emg->history_head;
    return head >= length ? head - length : head + emg->model->history_length - length;
}

/* Appends the features of one view. */
EMG_INLINE int64_t *emg_compute_view(const emg_model_t *model, const emg_view_t *view,
                                     int64_t *out) {
    const emg_feature_t *feature = model->features;
    EMG_ROLLED
    for (const int64_t *const end = out + model->feature_count; out != end; feature++) {
        int64_t value = feature->compute(feature, view);
        if (EMG_RARELY(feature->finish != NULL)) {
            value = feature->finish(feature, view, value);
        }
        *out++ = value;
        EMG_STEPPED(out);
    }
    return out;
}

/* Why the guard holds a channel faulty at this hop, if it does. */
EMG_INLINE emg_fault_t emg_channel_fault(const emg_t *emg, uint32_t channel) {
    if (emg->model->guard == NULL) {
        return EMG_FAULT_NONE;
    }
    const emg_watch_t *const watch = EMG_AT(const emg_watch_t, emg, watches) + channel;
    return watch->hold != 0 ? (emg_fault_t)watch->fault : EMG_FAULT_NONE;
}

/* A channel's raw count `offset` bytes after `first`. */
EMG_INLINE int32_t emg_probe_at(const int32_t *first, ptrdiff_t offset) {
    return *(const int32_t *)(const void *)((const uint8_t *)first + offset);
}

/* Holds a channel as for a jump of full scale. One that is held already keeps its reason. */
EMG_INLINE void emg_hold_jump(const emg_guard_t *guard, emg_watch_t *watch) {
    if (watch->hold == 0) {
        watch->fault = EMG_FAULT_JUMP;
    }
    watch->hold = (uint16_t)guard->longest_hold;
}

/* Taps the inputs, then calibrates them in place. */
EMG_INLINE void emg_finish_inputs(const emg_t *emg) {
    emg_tap(emg, EMG_STAGE_INPUTS, EMG_AT(void, emg, inputs),
            emg->model->input_count * sizeof(int16_t));
    if (emg->calibrate != NULL) {
        emg->calibrate(emg);
    }
}

EMG_INLINE int emg_is_idle(const emg_t *emg) {
    return emg->model->onset_length != 0 && emg->onset_hold == 0;
}

/* Starts this hop's decision: its frame and clipped samples, no label, and zero elsewhere. */
void emg_open_decision(emg_t *emg, emg_decision_t *decision);

/* Names in `decision` the first faulty channel other than the one that it leaves out. */
void emg_find_fault(const emg_t *emg, emg_decision_t *decision);

/* Turns `count` features into inputs. */
void emg_scale_some(const emg_t *emg, size_t first, size_t count);

/* The root of the energy of the channels in use, in the window that is ending, before any
 * normalisation. */
uint32_t emg_level(const emg_t *emg);

/* A level as a strength, not yet limited to EMG_UNITY, under a gesture's Q24 gain. */
EMG_INLINE uint64_t emg_strength_of(const emg_model_t *model, uint32_t level, uint32_t gain) {
    return (uint64_t)(level - emg_min(level, model->strength_floor)) * gain >> 24;
}

/* Sets the filters as if `frame` had been their input for ever. */
void emg_prime(const emg_t *emg, const int32_t *frame);

/* Leaves out of the window in single_slot the turn that ends at its second sample, x[0]. */
void emg_trim_turn(const emg_t *emg, uint32_t channel, const int32_t *x);

#endif
