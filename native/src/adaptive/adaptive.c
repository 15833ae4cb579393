/* Scores the classes at the band's placement, and hands them to the gate and the filter. */
#include "adaptive/adapting.h"

#define HEAD_START (INT32_C(20) << 10) /* Q10 nats of cost for every placement but the first */
#define MOST_GAP (UINT32_C(64) << 10)  /* between two classes at one hop */
#define NOVEL_GAP 256u                 /* enough to name the nearest class, but not to hold it */

static void forget_placement(const emg_work_t *work) {
    const uint32_t start = (uint32_t)work->params32[EMG_DONNING_START];
    const uint32_t count = emg_placement_count(work);
    int32_t *const costs = emg_placement_costs(work->emg);
    EMG_ROLLED
    for (uint32_t placement = 0; placement < count; placement++) {
        costs[placement] = placement == start ? 0 : HEAD_START;
    }
    emg_adaptation(work->emg)->placement = (uint16_t)start;
    work->emg->placed = 1;
}

static emg_pose_t report_pose(const emg_work_t *work, emg_decision_t *decision) {
    const uint32_t round = EMG_QUARTERS * work->emg->model->channels;
    const uint32_t placement = emg_adaptation(work->emg)->placement, turn = placement % round;
    const uint32_t nearest = (turn + 1) % round;
    const emg_pose_t pose = {placement / round, nearest / EMG_QUARTERS,
                             (int32_t)(nearest % EMG_QUARTERS) - 1};
    decision->mirrored = (uint8_t)pose.mirrored;
    decision->turn = (uint16_t)((turn + (uint32_t)work->params32[EMG_DONNING_ORIGIN]) % round);
    return pose;
}

/* The inputs are padded already, so a band that has moved needs no copy of them. */
static void load_inputs(emg_work_t *work, const emg_pose_t *pose) {
    const emg_span_t *const span = &work->table->all;
    const size_t columns = (size_t)span->columns;
    if (pose->mirrored) {
        emg_gather(work->x, work->inputs, span->mirror, columns);
        if (pose->turns != 0) {
            emg_permute_span(work, span, span->turns + (pose->turns - 1) * columns);
        }
    } else if (pose->turns != 0) {
        emg_gather(work->x, work->inputs, span->turns + (pose->turns - 1) * columns, columns);
    } else {
        emg_load_span(work, span, work->inputs);
    }
}

/* Returns the first of the best classes. */
static uint32_t score(emg_work_t *work, const emg_pose_t *pose, int32_t *scores) {
    const emg_adaptive_t *const table = work->table;
    const emg_span_t *const span = &table->all;
    const uint32_t classes = work->classes;
    const uint32_t failed = emg_failed_case(work->emg, pose->mirrored, pose->turns);
    const uint32_t row =
        span->turns != NULL ? failed * EMG_QUARTERS + (uint32_t)(pose->quarters + 1) : failed;
    const int32_t *const biases = work->params32 + EMG_DONNING_HEAD + row * classes;
    load_inputs(work, pose);
    if (failed != 0) {
        work->method->impute(work, failed);
    }
    emg_weigh_span(work, span, work->params16, biases, scores);
    if (pose->quarters != 0) {
        const int16_t *const side = work->params16 + emg_side(pose) * classes * span->columns;
        const int32_t quarters = (int32_t)emg_abs(pose->quarters);
        emg_weigh_span(work, span, side, biases, work->values);
        EMG_ROLLED
        for (uint32_t label = 0; label < classes; label++) {
            scores[label] = emg_between(scores[label], work->values[label], quarters);
        }
    }
    uint32_t winner = 0;
    EMG_ROLLED
    for (uint32_t label = 1; label < classes; label++) {
        winner = scores[label] > scores[winner] ? label : winner;
    }
    return winner;
}

uint32_t emg_first_faulty(const emg_t *emg) {
    EMG_ROLLED
    for (uint32_t channel = 0; channel < emg->model->channels; channel++) {
        if (emg_channel_fault(emg, channel) != EMG_FAULT_NONE) {
            return channel + 1;
        }
    }
    return 0;
}

/* Whether every channel in use has passed the guard and the screen. */
static int is_sound(const emg_work_t *work) {
    const emg_t *const emg = work->emg;
    EMG_ROLLED
    for (uint32_t channel = 0; channel < emg->model->channels; channel++) {
        if (channel + 1 != emg->left_out && emg_channel_fault(emg, channel) != EMG_FAULT_NONE) {
            return 0;
        }
    }
    return emg_fit(work) != EMG_BLATANT;
}

static emg_work_t begin(const emg_adaptive_t *table, const emg_classifier_io_t *io,
                        const emg_method_t *method) {
    const int32_t *const quick = io->emg->quick_calibration;
    emg_work_t work;
    work.method = method;
    work.emg = io->emg;
    work.table = table;
    work.params32 = quick != NULL ? quick : table->words;
    work.params16 =
        quick != NULL ? (const int16_t *)(const void *)(quick + table->word_count) : table->halves;
    work.inputs = io->inputs;
    work.x = io->scratch;
    work.spare = work.x + table->all.columns;
    work.values = (int32_t *)(void *)(work.spare + table->all.columns);
    work.classes = io->class_count;
    work.restlike = 0;
    return work;
}

emg_verdict_t emg_adapt(const emg_adaptive_t *table, const emg_classifier_io_t *io,
                        const emg_method_t *method) {
    emg_work_t work = begin(table, io, method);
    const int sound = is_sound(&work), faulty = emg_first_faulty(io->emg) != 0;
    if (!io->emg->placed) {
        forget_placement(&work);
    }
    emg_note_faults(&work, faulty);
    emg_begin_filter(&work, io->emg->decided && sound);
    if (!io->emg->decided || !sound) {
        emg_adaptation(io->emg)->averaging = 0;
    }
    /* Rest, less a channel, can pass for a gesture on a turned band. */
    if (sound && work.table->all.turns != NULL && (!faulty || emg_is_firm(&work))) {
        method->place(&work);
    }
    const emg_pose_t pose = report_pose(&work, io->decision);
    const uint32_t winner = score(&work, &pose, io->scores);
    const int novel = !sound || (work.table->gate != NULL && emg_is_novel(&work, &pose, winner));
    const uint32_t most_gap = !sound ? 0 : novel ? NOVEL_GAP : MOST_GAP;
    const emg_verdict_t verdict = emg_filter(&work, io->scores, io->scores[winner], most_gap);
    const int accepted = emg_accept(&work, (int16_t)verdict.label, novel);
    io->decision->left_out = io->emg->left_out;
    io->decision->flags = (accepted ? 0 : EMG_FLAG_REJECTED) | (novel ? EMG_FLAG_NOVEL : 0);
    return verdict;
}

static void impute(const emg_work_t *work, uint32_t failed) {
    emg_impute(work->table->fillings, failed, work->x, work->values);
}

emg_verdict_t emg_adaptive_classify(const void *table, const emg_classifier_io_t *io) {
    const emg_adaptive_t *const adaptive = table;
    const emg_method_t method = {emg_place, impute, adaptive->screen != NULL};
    return emg_adapt(adaptive, io, &method);
}
