/* The circular buffer of each channel's signal. */
#include "arithmetic/loops.h"
#include "engine/state.h"
#include "features/feeding.h"

EMG_INLINE int32_t marked(int32_t x, uint32_t lifted_step, uint32_t twice_limit) {
#if EMG_ARM_DSP
    int32_t result;
    __asm__("cmp %2, %3\n adc %0, %1, %1"
            : "=r"(result)
            : "r"(x), "r"(lifted_step), "r"(twice_limit + 1)
            : "cc");
    return result;
#else
    return 2 * x + (lifted_step > twice_limit);
#endif
}

typedef struct {
    int32_t lowered, limit; /* the last sample less the limit */
} marker_t;

EMG_INLINE int32_t mark(marker_t *s, int32_t x) {
    const int32_t kept = marked(x, (uint32_t)(x - s->lowered), 2 * (uint32_t)s->limit);
    s->lowered = x - s->limit;
    return kept;
}

/* Whether a step is large enough for a crossing does not depend on the mean that it crosses, so
 * it is settled here, once, and not in each rescan. */
static EMG_NOINLINE void copy_marked(int32_t *kept, const int32_t *x, uint32_t count,
                                     int32_t limit) {
    marker_t s = {x[-1] - limit, limit};
    EMG_BY_PAIRS(x, count, *kept++ = mark(&s, *x++), {
        int32_t a;
        int32_t b;
        EMG_LOAD_PAIR(x, a, b);
        a = mark(&s, a);
        b = mark(&s, b);
        EMG_STORE_PAIR(kept, a, b);
    });
}

EMG_INLINE void store(const emg_t *emg, uint32_t channel, uint32_t head, const int32_t *x,
                      uint32_t count, int marks) {
    if (marks) {
        copy_marked(emg_history(emg, channel) + head, x, count, emg->model->limits[channel].zc);
    } else {
        emg_copy(emg_history(emg, channel) + head, x, count);
    }
}

EMG_INLINE void keep(const emg_t *emg, uint32_t channel, const int32_t *x, uint32_t count,
                     int marks) {
    EMG_ROLLED
    for (uint32_t head = emg->history_head; count != 0; head = 0) {
        const uint32_t run = emg_min(count, emg->model->history_length - head);
        store(emg, channel, head, x, run, marks);
        x += run;
        count -= run;
    }
}

void emg_keep(const emg_t *emg, uint32_t channel, const int32_t *x, uint32_t count) {
    keep(emg, channel, x, count, 0);
}

/* For a model that has feeders, which take the place of emg_keep, and needs the history too. */
int64_t emg_feed_history(const emg_feature_t *feature, const emg_view_t *view) {
    (void)feature;
    emg_keep(emg_fed(view)->emg, emg_fed(view)->channel, view->plain, view->length);
    return 0;
}

void emg_keep_marked(const emg_t *emg, uint32_t channel, const int32_t *x, uint32_t count) {
    keep(emg, channel, x, count, 1);
}

typedef struct {
    emg_wide_t squares, sum;
    int marks;
} tracked_t;

EMG_INLINE void exchange(tracked_t *s, int32_t arriving, int32_t leaving) {
    leaving >>= s->marks;
    s->squares = emg_mac(s->squares, arriving - leaving, arriving + leaving);
    s->sum = emg_add_signed(s->sum, arriving - leaving);
}

/* Also keeps the exact sums of the last normalisation_length samples, which cannot drift. When
 * that is the window's own length, its running sums serve instead. */
EMG_INLINE void keep_and_track(const emg_t *emg, uint32_t channel, const int32_t *x, uint32_t count,
                               int marks) {
    const uint32_t length = emg->model->history_length, reach = emg->model->normalisation_length;
    const int32_t *const history = emg_history(emg, channel);
    uint64_t *const tracked = EMG_AT(uint64_t, emg, tracked) + 2 * channel;
    tracked_t s = {emg_split(tracked[0]), emg_split(tracked[1]), marks};
    uint32_t head = emg->history_head;
    uint32_t tail = emg_history_start(emg, reach);
    EMG_ROLLED
    while (count != 0) {
        /* No run is so long that a sample both arrives and leaves within it. */
        const uint32_t run = emg_min(emg_min(count, reach), length - (head > tail ? head : tail));
        const int32_t *arriving = x, *leaving = history + tail;
        EMG_ZIP_SAMPLES(arriving, leaving, run, exchange, &s);
        store(emg, channel, head, x, run, marks);
        x += run;
        count -= run;
        head = head + run == length ? 0 : head + run;
        tail = tail + run == length ? 0 : tail + run;
    }
    tracked[0] = emg_join(s.squares);
    tracked[1] = emg_join(s.sum);
}

void emg_keep_and_track(const emg_t *emg, uint32_t channel, const int32_t *x, uint32_t count) {
    keep_and_track(emg, channel, x, count, 0);
}

void emg_keep_marked_and_track(const emg_t *emg, uint32_t channel, const int32_t *x,
                               uint32_t count) {
    keep_and_track(emg, channel, x, count, 1);
}
