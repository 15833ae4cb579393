/* Finds how the band lies, with no labels: every placement is scored by its best class, and gathers
 * a cost for as long as it explains the gestures less well than another. */
#include "adaptive/quarters.h"

#define MOST_COST (UINT32_C(20) << 10) /* Q10 nats, from one hop */
#define HANDICAP (UINT32_C(3) << 10)

/* The best class at each quarter from one whole turn to the next; returns the best of those. */
#if EMG_ARM_ROUTINES
#define KEEP_BETTER(best, bias)                                                                    \
    "add " #bias ", r12\n cmp " #bias ", " #best "\n ble 2f\n mov " #best ", " #bias "\n2:"
#define NEXT_QUARTER "add r12, r12, lr, asr #2\n"

EMG_ROUTINE int32_t best_classes(EMG_PASSED const int32_t *here, EMG_PASSED const int32_t *next,
                                 EMG_PASSED const int32_t *biases, EMG_PASSED const int32_t *end,
                                 EMG_PASSED int32_t *best) {
    /* clang-format off */
    /* cppcheck-suppress missingReturn ; it is in r0 */
    __asm__("   push {r4-r11, lr}\n"
            "   ldr r12, [r0], #4\n ldr lr, [r1], #4\n sub lr, r12\n ldm r2!, {r4-r7}\n"
            "   add r4, r12\n" NEXT_QUARTER "add r5, r12\n" NEXT_QUARTER
            "   add r6, r12\n" NEXT_QUARTER "add r7, r12\n"
            "1: ldr r12, [r0], #4\n ldr lr, [r1], #4\n sub lr, r12\n ldm r2!, {r8-r11}\n"
            KEEP_BETTER(r4, r8) NEXT_QUARTER KEEP_BETTER(r5, r9) NEXT_QUARTER
            KEEP_BETTER(r6, r10) NEXT_QUARTER KEEP_BETTER(r7, r11)
            "   cmp r0, r3\n"
            "   bne 1b\n"
            "   ldr r0, [sp, #36]\n stm r0, {r4-r7}\n"
            "   .irp other, r5, r6, r7\n cmp r4, \\other\n it lt\n movlt r4, \\other\n .endr\n"
            "   mov r0, r4\n"
            "   pop {r4-r11, pc}");
    /* clang-format on */
}
#else
static int32_t best_classes(const int32_t *here, const int32_t *next, const int32_t *biases,
                            const int32_t *end, int32_t *best) {
    int32_t first = INT32_MIN, second = INT32_MIN, third = INT32_MIN, fourth = INT32_MIN;
    EMG_ROLLED
    for (; here != end; biases += EMG_QUARTERS) {
        const int32_t from = *here++, to = *next++;
        first = emg_larger(first, from + biases[0]);
        second = emg_larger(second, emg_between(from, to, 1) + biases[1]);
        third = emg_larger(third, emg_between(from, to, 2) + biases[2]);
        fourth = emg_larger(fourth, emg_between(from, to, 3) + biases[3]);
    }
    best[0] = first;
    best[1] = second;
    best[2] = third;
    best[3] = fourth;
    return emg_larger(emg_larger(first, second), emg_larger(third, fourth));
}
#endif

void emg_score_quarters(const int32_t *here, const int32_t *next, const int32_t *biases,
                        int32_t *best, const emg_model_t *model, emg_leaders_t *leaders) {
    const int32_t top = best_classes(here, next, biases, here + model->class_count, best);
    if (top < leaders->top) {
        return;
    }
    leaders->top = top;
    if (model->rest != EMG_NO_DECISION) {
        const size_t rest = (size_t)model->rest;
        const int32_t *const own = biases + rest * EMG_QUARTERS, from = here[rest], to = next[rest];
        const int32_t early = emg_larger(from + own[0], emg_between(from, to, 1) + own[1]);
        const int32_t late =
            emg_larger(emg_between(from, to, 2) + own[2], emg_between(from, to, 3) + own[3]);
        leaders->resting = emg_larger(leaders->resting, emg_larger(early, late));
    }
}

/* The covariance is the same at all placements, so one set of weights serves and the quadratic
 * term drops out. */
static void score_placements(emg_work_t *work, int32_t *scores, emg_leaders_t *leaders) {
    const emg_adaptive_t *const table = work->table;
    const emg_span_t *const span = &table->pattern;
    const emg_model_t *const model = work->emg->model;
    const int16_t *const weights = work->params16 + table->placing_weights;
    const uint32_t classes = work->classes;
    EMG_ROLLED
    for (uint32_t mirrored = 0; mirrored < 2; mirrored++) {
        if (mirrored) {
            emg_permute_span(work, span, span->mirror);
        }
        int32_t *here = work->values;
        emg_weigh_span(work, span, weights, table->zeros, here);
        EMG_ROLLED
        for (uint32_t turns = 0; turns < model->channels; turns++, scores += EMG_QUARTERS) {
            /* The last turn ends where the first began; the others take two rows in turn. */
            const int last = turns + 1 == model->channels;
            int32_t *const next = work->values + (last ? 0 : 1 + turns % 2) * classes;
            emg_permute_span(work, span, span->turns);
            if (!last) {
                emg_weigh_span(work, span, weights, table->zeros, next);
            }
            const uint32_t failed = emg_failed_case(work->emg, mirrored, turns);
            emg_score_quarters(here, next, emg_placing_biases(work, failed), scores, model,
                               leaders);
            here = next;
        }
    }
}

typedef struct {
    int32_t top, unit, leak;
    uint32_t most;
} costing_t;

EMG_INLINE uint32_t next_cost(costing_t rules, int32_t cost, int32_t score, uint32_t handicap) {
    const emg_wide_t gap = emg_split((uint64_t)emg_mul(rules.top - score, rules.unit)); /* Q30 */
    const uint32_t nats = ((uint32_t)emg_within16((int32_t)gap.high) << 12) + (gap.low >> 20);
    const uint32_t kept = (uint32_t)emg_add_high(cost, rules.leak, cost);
    return emg_min(kept + emg_min(nats + handicap, MOST_COST), rules.most);
}

/* With the handicap for all. Returns the first of the least costs. */
static EMG_NOINLINE int32_t *add_costs(const costing_t *given, int32_t *cost, const int32_t *end,
                                       const int32_t *scores) {
    const costing_t rules = *given;
    uint32_t least = UINT32_MAX;
    int32_t *found = cost;
    EMG_ROLLED
    do {
        const uint32_t next = next_cost(rules, *cost, *scores++, HANDICAP);
        *cost++ = (int32_t)next;
        if (EMG_RARELY(next < least)) {
            least = emg_pinned(next);
            found = cost;
        }
    } while (cost != end);
    return found - 1;
}

/* One gesture can pass for another, turned; so the first placement and its two neighbours get the
 * benefit of the doubt. None falls so far behind that it is slow to win when the band moves. */
static void accumulate_costs(const emg_work_t *work, const int32_t *scores, int32_t top) {
    emg_adaptation_t *const state = emg_adaptation(work->emg);
    int32_t *const costs = emg_placement_costs(work->emg);
    const uint32_t count = emg_placement_count(work),
                   start = (uint32_t)work->params32[EMG_DONNING_START];
    const costing_t rules = {top, work->params32[EMG_DONNING_PLACING_UNIT],
                             -work->table->placing_leak,
                             (uint32_t)costs[state->placement] + work->table->doubt_span};
    const uint32_t favoured[3] = {start % (count / 2) == 0 ? start + count / 2 - 1 : start - 1,
                                  start, emg_min(start + 1, count - 1)};
    int32_t lower[3];
    EMG_ROLLED
    for (int index = 0; index < 3; index++) {
        lower[index] =
            (int32_t)next_cost(rules, costs[favoured[index]], scores[favoured[index]], 0);
    }
    int32_t *least = add_costs(&rules, costs, costs + count, scores);
    EMG_ROLLED
    for (int index = 0; index < 3; index++) {
        int32_t *const cost = costs + favoured[index];
        *cost = lower[index];
        least = *cost < *least || (*cost == *least && cost < least) ? cost : least;
    }
    state->placement = (uint16_t)(least - costs);
}

void emg_weigh_evidence(emg_work_t *work, const int32_t *scores, const emg_leaders_t *leaders) {
    work->restlike = leaders->top <= leaders->resting;
    if (!work->restlike) {
        accumulate_costs(work, scores, leaders->top);
    }
}

void emg_place(emg_work_t *work) {
    const emg_adaptive_t *const table = work->table;
    int32_t *const scores = work->values + 3 * work->classes;
    emg_load_span(work, &table->pattern, work->inputs + table->pattern.first);
    emg_impute(table->placing_fillings, work->emg->left_out, work->x, work->values);
    emg_leaders_t leaders = {INT32_MIN, INT32_MIN};
    score_placements(work, scores, &leaders);
    emg_weigh_evidence(work, scores, &leaders);
}
