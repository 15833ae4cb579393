/* A channel's words are: how much of the latest window's opening has come; the last samples; and
 * for each slot, the samples before its window and those that open it. */
#include "features/feeding.h"

#include "arithmetic/loops.h"

#define LONGEST_RUN 64u

EMG_INLINE void copy_few(int32_t *to, const int32_t *from, uint32_t count) {
    EMG_ROLLED
    for (const int32_t *const end = from + count; from != end;) {
        *to++ = *from++;
        EMG_STEPPED(to);
    }
}

EMG_INLINE uint32_t slot_number(const emg_t *emg, const uint64_t *slot) {
    return (uint32_t)(slot - EMG_AT(const uint64_t, emg, ring)) / emg->model->slot_words;
}

EMG_INLINE void keep_edges(const emg_t *emg, const int32_t *plan, int32_t *words, const int32_t *x,
                           uint32_t count) {
    const uint32_t lead = (uint32_t)plan[EMG_PLAN_LEAD];
    const uint32_t seen = emg->empty_slot != NULL ? 0 : (uint32_t)words[0];
    if (seen < lead) {
        const uint32_t next = slot_number(emg, emg->next_slot), more = emg_min(count, lead - seen);
        const uint32_t latest = (next != 0 ? next : (uint32_t)plan[EMG_PLAN_SLOTS]) - 1;
        /* The lead ends with what was seen already. */
        copy_few(words + 1 + lead + 2 * lead * latest + seen, x - lead, lead + more);
        words[0] = (int32_t)(seen + more);
    }
    copy_few(words + 1, x + count - lead, lead);
}

void emg_feed(const emg_t *emg, uint32_t channel, const int32_t *x, uint32_t count) {
    const emg_model_t *const model = emg->model;
    const emg_feature_t *feeder = model->features + model->feature_count;
    const int32_t *const plan = feeder++->table;
    const uint32_t lead = (uint32_t)plan[EMG_PLAN_LEAD], each = (uint32_t)plan[EMG_PLAN_WORDS];
    int32_t *const words = EMG_AT(int32_t, emg, tracked) + channel * each;
    int32_t longer[EMG_MOST_LEAD + LONGEST_RUN];
    if (lead > EMG_RUN_LEAD) {
        copy_few(longer, words + 1, lead);
        emg_copy(longer + lead, x, count);
        x = longer + lead;
    }
    if (lead != 0) {
        keep_edges(emg, plan, words, x, count);
    }
    emg_fed_view_t run;
    run.view.plain = x;
    run.view.length = count;
    run.view.room = EMG_AT(int32_t, emg, tracked) + model->channels * each;
    run.emg = emg;
    run.channel = channel;
    run.own = words + plan[EMG_PLAN_OWN];
    EMG_ROLLED
    for (const emg_feature_t *const end = feeder + plan[EMG_PLAN_FEEDERS]; feeder != end;
         feeder++) {
        feeder->compute(feeder, &run.view);
    }
}

/* As emg_running_features. */
void emg_fed_features(emg_t *emg) {
    const emg_model_t *const model = emg->model;
    const int32_t *const plan = model->features[model->feature_count].table;
    const uint32_t lead = (uint32_t)plan[EMG_PLAN_LEAD];
    const uint32_t opening = 2 * lead * slot_number(emg, emg->oldest_slot) + lead;
    int32_t *words = EMG_AT(int32_t, emg, tracked);
    int64_t *out = EMG_AT(int64_t, emg, scratch);
    emg_fed_view_t window;
    window.view.length = model->window_length;
    window.view.room = EMG_AT(int32_t, emg, work);
    window.emg = emg;
    EMG_ROLLED
    for (window.channel = 0; window.channel < model->channels; window.channel++) {
        emg_window_sums(emg, window.channel * model->sum_count, EMG_SUM_COUNT, window.view.sums);
        if (model->centre != NULL) {
            model->centre(emg, window.channel, &window.view);
        }
        window.own = words + plan[EMG_PLAN_OWN];
        window.end = words + 1 + lead;
        window.opening = window.end + opening;
        out = emg_compute_view(model, &window.view, out);
        words += plan[EMG_PLAN_WORDS];
    }
}
