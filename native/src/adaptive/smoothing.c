/* A forward filter over the classes, and the rules by which a gesture starts and ends. */
#include "adaptive/adapting.h"
#include "arithmetic/fixed.h"
#include "edgeemg/softmax.h"

#define NAT_BITS 10u
#define TEMPERING_BITS 8u
#define LN_2 INT32_C(22713) /* Q15 */
#define HALF (EMG_UNITY / 2)
#define NEAR_CERTAIN 32735u /* 0.999 */
#define YOUNG_HOPS 4u

/* With a channel left out the scores are less to be trusted, so a gesture needs more. */
#define WARY_LEAD 32440u /* 0.99 to start, */
#define WARY_REST 10u    /* with rest at 0.0003 or less, */
#define WARY_HOLD 28672u /* and 0.875 to go on */

/* What is left of a resting arm can have a gesture's pattern, but not its strength. */
#define WARY_STRENGTH (EMG_UNITY / 16)
#define FIRM_STRENGTH (EMG_UNITY / 2)

#define FAULTY 1u /* the guard faulted a channel at the last hop */
#define SHAKEN 2u /* nothing has been accepted since a fault began */

/* A fault adds no evidence, so it must not settle what all the channels had left in doubt: only
 * rest or a firm gesture does. One that is there from the start interrupts nothing. */
void emg_note_faults(const emg_work_t *work, int faulty) {
    emg_adaptation_t *const state = emg_adaptation(work->emg);
    uint32_t alarm = work->emg->decided ? state->alarm : FAULTY;
    if (faulty && !(alarm & FAULTY) && state->release <= YOUNG_HOPS &&
        work->emg->model->rest != EMG_NO_DECISION) {
        alarm |= SHAKEN;
    }
    state->alarm = (uint8_t)((alarm & SHAKEN) | (faulty ? FAULTY : 0));
}

/* A channel is found to have failed a little after it did, so a young gesture may be its work; and
 * one that comes back may not fit what the filter has gathered without it. */
void emg_begin_filter(const emg_work_t *work, int trusted) {
    emg_adaptation_t *const state = emg_adaptation(work->emg);
    uint16_t *const filtered = emg_filtered(work);
    const uint16_t left_out = work->emg->left_out;
    trusted = trusted && (left_out == state->left_out || state->release > YOUNG_HOPS);
    state->left_out = left_out;
    if (trusted) {
        return;
    }
    EMG_ROLLED
    for (uint32_t label = 0; label < work->classes; label++) {
        filtered[label] = 0;
    }
    state->held = state->releasing = EMG_NO_DECISION;
    state->release = 0;
}

/* Windows overlap, so the filter is surer than it should be; what it reports is tempered. */
emg_verdict_t emg_filter(const emg_work_t *work, const int32_t *scores, int32_t top,
                         uint32_t most_gap) {
    const emg_steadying_t *const rules = &work->table->steadying;
    const int32_t unit = work->params32[EMG_DONNING_SCORE_UNIT];
    int32_t *const odds = EMG_AT(int32_t, work->emg, kept), *const logarithms = work->values;
    uint16_t *const filtered = emg_filtered(work);
    EMG_ROLLED
    for (uint32_t label = 0; label < work->classes; label++) {
        const uint32_t prior =
            ((uint32_t)filtered[label] * rules->persistence >> 15) + rules->least_prior;
        const int32_t gap = (int32_t)emg_nats(top - scores[label], unit, most_gap);
        logarithms[label] = ((emg_log2(prior) >> (16 - NAT_BITS)) * LN_2 >> 15) - gap;
        odds[label] = logarithms[label] * rules->tempering;
    }
    emg_softmax_shares(logarithms, work->classes, NAT_BITS, filtered);
    return emg_softmax(odds, work->classes, NAT_BITS + TEMPERING_BITS);
}

static int may_start(const emg_work_t *work, int16_t gesture) {
    const emg_steadying_t *const rules = &work->table->steadying;
    const emg_adaptation_t *const state = emg_adaptation(work->emg);
    const int16_t rest = work->emg->model->rest;
    const uint16_t own = emg_filtered(work)[gesture];
    const uint16_t resting = rest != EMG_NO_DECISION ? emg_filtered(work)[rest] : 0;
    /* Rest tells nothing of the placement, and on a turned band it can pass for a gesture. */
    if (work->restlike) {
        return 0;
    }
    /* A failing channel may be all there is to this gesture. */
    if (emg_fit(work) != EMG_FITS ||
        (state->left_out != 0 && (own < WARY_LEAD || resting > WARY_REST))) {
        return 0;
    }
    /* A hand that lets go passes through other gestures. */
    if (state->release != 0 && gesture != state->releasing) {
        return own >= NEAR_CERTAIN;
    }
    return own >= rules->least_lead && resting <= rules->most_rest;
}

static int reaches(const emg_t *emg, uint32_t gain, uint32_t strength) {
    return emg_strength_of(emg->model, emg_level(emg), gain) >= strength;
}

static int is_strong_enough(const emg_work_t *work, int16_t gesture) {
    const emg_adaptation_t *const state = emg_adaptation(work->emg);
    if (state->left_out == 0 && !(state->alarm & SHAKEN)) {
        return 1;
    }
    const uint32_t least = state->alarm & SHAKEN ? FIRM_STRENGTH : WARY_STRENGTH;
    return reaches(work->emg, work->emg->model->strength_gains[gesture], least);
}

int emg_is_firm(const emg_work_t *work) {
    uint32_t most = 0;
    EMG_ROLLED
    for (uint32_t label = 0; label < work->classes; label++) {
        const uint32_t gain = work->emg->model->strength_gains[label];
        most = gain > most ? gain : most;
    }
    return reaches(work->emg, most, FIRM_STRENGTH);
}

static int is_accepted(const emg_work_t *work, int16_t label, int novel) {
    const emg_adaptation_t *const state = emg_adaptation(work->emg);
    const uint16_t own = emg_filtered(work)[label];
    const int gesture = label != work->emg->model->rest;
    if (gesture && !is_strong_enough(work, label)) {
        return 0;
    }
    if (label != state->held) {
        return !novel && (gesture ? may_start(work, label) : own >= HALF);
    }
    if (gesture && state->left_out != 0) {
        return own >= WARY_HOLD;
    }
    /* With little evidence two classes drift towards a half, but never under it. */
    return own >= HALF + (novel ? HALF / work->classes : 0);
}

int emg_accept(const emg_work_t *work, int16_t label, int novel) {
    emg_adaptation_t *const state = emg_adaptation(work->emg);
    const int accepted = is_accepted(work, label, novel);
    state->held = accepted ? label : EMG_NO_DECISION;
    if (accepted) {
        state->alarm &= FAULTY;
    }
    if (accepted && label != work->emg->model->rest) {
        const uint32_t held_for = label == state->releasing ? (uint32_t)state->release + 1 : 1;
        state->release = (uint16_t)emg_min(held_for, work->table->steadying.release_hops);
        state->releasing = label;
    } else if (state->release != 0) {
        state->release--;
    }
    return accepted;
}
