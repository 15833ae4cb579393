/* Analyses that follow the signal as it arrives, so that no window is rescanned.
 *
 * Each has a feeder, which adds a run of samples to running sums of its own, and a kernel, which
 * finishes those when a window ends. Both are an emg_feature_t, and both are given an
 * emg_fed_view_t. The model's features are followed by one whose table is a plan, and then by the
 * feeders. */
#ifndef EDGEEMG_FEEDING_H
#define EDGEEMG_FEEDING_H

#include "engine/state.h"

#define EMG_MOST_LEAD 9u

/* The plan. The `tracked` region has so many words for each channel, and then the feeders' room. */
enum {
    EMG_PLAN_FEEDERS,
    EMG_PLAN_LEAD,  /* how far the feeders reach back, in samples; no more than a step */
    EMG_PLAN_SLOTS, /* windows under way */
    EMG_PLAN_OWN,   /* where a channel's words stop being its windows' edges */
    EMG_PLAN_WORDS
};

/* A feeder's view has only `plain`, `length` and `room`: the run, with its lead in front. */
typedef struct {
    emg_view_t view;
    const emg_t *emg;
    uint32_t channel;
    int32_t *own;           /* the channel's words for the sorted window */
    const int32_t *opening; /* for a kernel: the window's first sample, with a lead either side */
    const int32_t *end;     /* for a kernel: past its last sample, with a lead in front */
} emg_fed_view_t;

EMG_INLINE const emg_fed_view_t *emg_fed(const emg_view_t *view) {
    return (const emg_fed_view_t *)(const void *)view;
}

/* An analysis's sums start at `word` among its channel's, after all those of emg_sum_t. */
EMG_INLINE uint32_t emg_fed_word(const emg_feature_t *feature, const emg_view_t *view) {
    return emg_fed(view)->channel * emg_fed(view)->emg->model->sum_count + feature->word;
}

EMG_INLINE uint64_t *emg_fed_sums(const emg_feature_t *feature, const emg_view_t *view) {
    return EMG_AT(uint64_t, emg_fed(view)->emg, sums) + emg_fed_word(feature, view);
}

EMG_INLINE void emg_window_sums(const emg_t *emg, uint32_t word, uint32_t count, uint64_t *totals) {
    const emg_column_t column = emg_column(emg, word, 1);
    EMG_UNROLLED
    for (uint32_t index = 0; index < count; index++) {
        totals[index] = column.now[index] - column.start[index];
    }
}

/* Its `count` sums over the window that is ending, with the terms that reach back before it. */
EMG_INLINE void emg_fed_totals(const emg_feature_t *feature, const emg_view_t *view, uint32_t count,
                               uint64_t *totals) {
    emg_window_sums(emg_fed(view)->emg, emg_fed_word(feature, view), count, totals);
}

#endif
