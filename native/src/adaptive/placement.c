/* Finds how the band lies, with no labels: every placement is scored by its best class, and gathers
 * a cost for as long as it explains the gestures less well than another. */
#include "adaptive/adapting.h"

#define MOST_COST (UINT32_C(20) << 10) /* Q10 nats, from one hop */
#define HANDICAP (UINT32_C(3) << 10)

EMG_INLINE int32_t larger(int32_t a, int32_t b) {
    return a > b ? a : b;
}

/* The best of `count` classes at each quarter from one whole turn to the next. */
static void best_classes(const int32_t *here, const int32_t *next, const int32_t *biases,
                         uint32_t count, int32_t *best) {
    int32_t first = INT32_MIN, second = INT32_MIN, third = INT32_MIN, fourth = INT32_MIN;
    EMG_ROLLED
    for (const int32_t *const end = here + count; here != end; biases += EMG_QUARTERS) {
        const int32_t from = *here++, to = *next++;
        first = larger(first, from + biases[0]);
        second = larger(second, emg_between(from, to, 1) + biases[1]);
        third = larger(third, emg_between(from, to, 2) + biases[2]);
        fourth = larger(fourth, emg_between(from, to, 3) + biases[3]);
    }
    best[0] = first;
    best[1] = second;
    best[2] = third;
    best[3] = fourth;
}

static int32_t highest(const int32_t *scores, uint32_t count, int32_t top) {
    EMG_ROLLED
    for (uint32_t index = 0; index < count; index++) {
        top = larger(top, scores[index]);
    }
    return top;
}

/* Scores every placement, and returns the best score that rest has at any. The covariance is the
 * same at all of them, so one set of weights serves and the quadratic term drops out. */
static int32_t score_placements(emg_work_t *work, int32_t *scores) {
    const emg_adaptive_t *const table = work->table;
    const emg_span_t *const span = &table->pattern;
    const emg_model_t *const model = work->emg->model;
    const int16_t *const weights = work->params16 + table->placing_weights;
    const uint32_t classes = work->classes;
    int32_t resting = INT32_MIN;
    EMG_ROLLED
    for (uint32_t mirrored = 0; mirrored < 2; mirrored++) {
        if (mirrored) {
            emg_permute_span(work, span, span->mirror);
        }
        int32_t *here = work->values;
        emg_weigh_span(work, span, weights, table->zeros, here);
        EMG_ROLLED
        for (uint32_t turns = 0; turns < model->channels; turns++, scores += EMG_QUARTERS) {
            const uint32_t failed = emg_failed_case(work->emg, mirrored, turns);
            const int32_t *const biases =
                work->params32 + table->placing_biases + failed * classes * EMG_QUARTERS;
            /* The last turn ends where the first began; the others take two rows in turn. */
            const int last = turns + 1 == model->channels;
            int32_t *const next = work->values + (last ? 0 : 1 + turns % 2) * classes;
            emg_permute_span(work, span, span->turns);
            if (!last) {
                emg_weigh_span(work, span, weights, table->zeros, next);
            }
            if (model->rest != EMG_NO_DECISION) {
                const uint32_t rest = (uint32_t)model->rest;
                best_classes(here + rest, next + rest, biases + rest * EMG_QUARTERS, 1, scores);
                resting = highest(scores, EMG_QUARTERS, resting);
            }
            best_classes(here, next, biases, classes, scores);
            here = next;
        }
    }
    return resting;
}

/* One gesture can pass for another, turned; so the first placement and its two neighbours get the
 * benefit of the doubt. None falls so far behind that it is slow to win when the band moves. */
static void accumulate_costs(const emg_work_t *work, const int32_t *scores, int32_t top) {
    emg_adaptation_t *const state = emg_adaptation(work->emg);
    int32_t *const costs = emg_placement_costs(work->emg);
    const uint32_t count = emg_placement_count(work),
                   start = (uint32_t)work->params32[EMG_DONNING_START];
    const uint32_t behind = start % (count / 2) == 0 ? start + count / 2 - 1 : start - 1;
    const int32_t unit = work->params32[EMG_DONNING_PLACING_UNIT],
                  leak = -work->table->placing_leak;
    const uint32_t most = (uint32_t)costs[state->placement] + work->table->doubt_span;
    uint32_t least = UINT32_MAX;
    EMG_ROLLED
    for (uint32_t placement = 0; placement < count; placement++) {
        const uint32_t handicap = placement - start <= 1 || placement == behind ? 0 : HANDICAP;
        const uint32_t against =
            handicap + emg_nats(top - scores[placement], unit, MOST_COST - handicap);
        const int32_t kept = emg_add_high(costs[placement], leak, costs[placement]);
        const uint32_t cost = emg_min((uint32_t)kept + against, most);
        costs[placement] = (int32_t)cost;
        if (cost < least) {
            least = cost;
            state->placement = (uint16_t)placement;
        }
    }
}

void emg_place(emg_work_t *work) {
    const emg_adaptive_t *const table = work->table;
    int32_t *const scores = work->values + 3 * work->classes;
    emg_load_span(work, &table->pattern, work->inputs + table->pattern.first);
    emg_impute(table->placing_fillings, work->emg->left_out, work->x, work->values);
    const int32_t resting = score_placements(work, scores);
    const int32_t top = highest(scores, emg_placement_count(work), INT32_MIN);
    work->restlike = top <= resting;
    if (!work->restlike) {
        accumulate_costs(work, scores, top);
    }
}
