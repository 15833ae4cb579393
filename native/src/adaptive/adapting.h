/* What the parts of the adaptive LDA share. */
#ifndef EDGEEMG_ADAPTING_H
#define EDGEEMG_ADAPTING_H

#include "edgeemg/adaptive.h"
#include "engine/state.h"

#define EMG_QUARTERS 4u /* placements to an electrode */

/* Of the worst channel in use, at this hop. */
typedef enum { EMG_FITS, EMG_OVER_LIMIT, EMG_BLATANT } emg_fit_t;

/* The classifier's kept memory holds the odds of each class, this, the cost of each placement,
 * the filter's probabilities and the gate's average. */
typedef struct {
    uint16_t placement; /* in quarter electrodes; the mirrored ones follow the plain ones */
    int16_t held;       /* the class accepted at the last hop, or EMG_NO_DECISION */
    int16_t releasing;  /* the gesture accepted last, */
    uint16_t release;   /* and the hops for which it holds others back */
    uint16_t suspect;   /* a channel, from 1 */
    uint8_t fault_count;
    uint8_t fit;       /* an emg_fit_t */
    uint16_t left_out; /* at the last hop */
    uint8_t averaging; /* the gate's average has begun */
    uint8_t alarm;     /* FAULTY and SHAKEN, in smoothing.c */
} emg_adaptation_t;

/* A placement as the nearest whole turn and what is left of it. */
typedef struct {
    uint32_t mirrored;
    uint32_t turns;
    int32_t quarters; /* -1 to 2 */
} emg_pose_t;

typedef struct emg_work emg_work_t;

/* What each kind of table does in its own way. */
typedef struct {
    /* Adds this hop's evidence, if it is of a gesture, and updates the placement. */
    void (*place)(emg_work_t *work);
    /* In work->x, which holds all the inputs; `failed` counts from 1. */
    void (*impute)(const emg_work_t *work, uint32_t failed);
    int screened;
} emg_method_t;

/* One hop's work. */
struct emg_work {
    const emg_method_t *method;
    emg_t *emg;
    const emg_adaptive_t *table;
    const int32_t *params32;
    const int16_t *params16;
    const int16_t *inputs;
    int16_t *x, *spare; /* scratch: all.columns each */
    int32_t *values;    /* scratch */
    uint32_t classes;
    int restlike; /* at some placement, rest explains this hop best of all */
};

EMG_INLINE emg_adaptation_t *emg_adaptation(const emg_t *emg) {
    return (emg_adaptation_t *)(void *)(EMG_AT(int32_t, emg, kept) + emg->model->class_count);
}

EMG_INLINE int32_t *emg_placement_costs(const emg_t *emg) {
    return (int32_t *)(void *)(emg_adaptation(emg) + 1);
}

EMG_INLINE emg_fit_t emg_fit(const emg_work_t *work) {
    return work->method->screened ? (emg_fit_t)emg_adaptation(work->emg)->fit : EMG_FITS;
}

EMG_INLINE uint32_t emg_placement_count(const emg_work_t *work) {
    return work->table->all.turns != NULL ? 2 * EMG_QUARTERS * work->emg->model->channels : 0;
}

EMG_INLINE uint16_t *emg_filtered(const emg_work_t *work) {
    return (uint16_t *)(void *)(emg_placement_costs(work->emg) + emg_placement_count(work));
}

/* The first channel that the guard faults, from 1; 0 for none. */
uint32_t emg_first_faulty(const emg_t *emg);

/* Where the channel that is left out lies once a placement is undone, from 1; 0 for none. */
EMG_INLINE uint32_t emg_failed_case(const emg_t *emg, uint32_t mirrored, uint32_t turns) {
    const uint32_t channels = emg->model->channels;
    if (emg->left_out == 0) {
        return 0;
    }
    const uint32_t channel = mirrored ? channels + 1 - emg->left_out : emg->left_out;
    return channel > turns ? channel - turns : channel + channels - turns;
}

/* The side of the means that a pose leans towards. */
EMG_INLINE uint32_t emg_side(const emg_pose_t *pose) {
    return pose->quarters < 0 ? 2 : pose->quarters > 0;
}

/* A gap between scores, under 2^31, as Q10 nats up to `most`. */
EMG_INLINE uint32_t emg_nats(int32_t gap, int32_t unit, uint32_t most) {
    const uint64_t nats = (uint64_t)emg_mul(gap, unit) >> 20;
    return nats < most ? (uint32_t)nats : most;
}

/* `quarters` of the way from one value to another. */
EMG_INLINE int32_t emg_between(int32_t from, int32_t to, int32_t quarters) {
    return from + quarters * ((to - from) >> 2);
}

/* out[i] = x[sources[i]], for a multiple of 4. `out` is aligned to 4 bytes. */
void emg_gather(int16_t *out, const int16_t *x, const uint16_t *sources, size_t count);

/* These leave a span's values in work->x. */
void emg_load_span(emg_work_t *work, const emg_span_t *span, const int16_t *values);
void emg_permute_span(emg_work_t *work, const emg_span_t *span, const uint16_t *sources);
void emg_undo_pose(emg_work_t *work, const emg_span_t *span, const emg_pose_t *pose);

/* One weighted sum of work->x for each class. */
void emg_weigh_span(const emg_work_t *work, const emg_span_t *span, const int16_t *weights,
                    const int32_t *biases, int32_t *sums);

/* `failed` counts from 1, and 0 does nothing. `values` is scratch. */
void emg_impute(const emg_filling_t *imputers, uint32_t failed, int16_t *x, int32_t *values);

/* A squared distance in Q4, up to INT32_MAX, from one or more whitened values. */
EMG_INLINE uint32_t emg_squared_distance(const int32_t *whitened, uint32_t count) {
    const int32_t *const end = whitened + count;
    emg_wide_t sum = {0, 0};
    EMG_ROLLED
    do {
        sum = emg_add_square(sum, *whitened++);
    } while (whitened != end);
    return sum.high >> 7 != 0 ? INT32_MAX : sum.high << 24 | sum.low >> 8;
}

emg_verdict_t emg_adapt(const emg_adaptive_t *table, const emg_classifier_io_t *io,
                        const emg_method_t *method);

/* A method's `place`: by permuting the pattern, and for an emg_compact_t. */
void emg_place(emg_work_t *work);
void emg_place_ring(emg_work_t *work);

/* Whether the recent signal is further from this class than its own windows were. */
int emg_is_novel(emg_work_t *work, const emg_pose_t *pose, uint32_t label);

/* Notes whether the guard faults any channel at this hop. */
void emg_note_faults(const emg_work_t *work, int faulty);

/* Starts the forward filter again, with no gesture held, if what it has seen is not to be trusted.
 */
void emg_begin_filter(const emg_work_t *work, int trusted);

/* Takes a hop's scores, whose highest is `top`; no class trails by more than `most_gap` nats in
 * Q10. */
emg_verdict_t emg_filter(const emg_work_t *work, const int32_t *scores, int32_t top,
                         uint32_t most_gap);

/* Whether the channels in use are loud enough to be a firm contraction of the weakest gesture. */
int emg_is_firm(const emg_work_t *work);

/* Whether the filter's best class is the output. */
int emg_accept(const emg_work_t *work, int16_t label, int novel);

#endif
