/* The scores of the placements between one whole turn and the next. */
#ifndef EDGEEMG_QUARTERS_H
#define EDGEEMG_QUARTERS_H

#include "adaptive/adapting.h"

/* The best scores so far at this hop. Rest's is kept only where it could be the best of all. */
typedef struct {
    int32_t top, resting;
} emg_leaders_t;

EMG_INLINE int32_t emg_larger(int32_t a, int32_t b) {
    return a > b ? a : b;
}

/* Writes the best class's score at each quarter. `here` and `next` have a score for each class,
 * and `biases` one for each class and quarter. */
void emg_score_quarters(const int32_t *here, const int32_t *next, const int32_t *biases,
                        int32_t *best, const emg_model_t *model, emg_leaders_t *leaders);

/* Those of the case that a whole turn makes of the channel that is left out. */
EMG_INLINE const int32_t *emg_placing_biases(const emg_work_t *work, uint32_t failed) {
    return work->params32 + work->table->placing_biases + failed * work->classes * EMG_QUARTERS;
}

/* Adds the evidence of every placement's score, if it is of a gesture. */
void emg_weigh_evidence(emg_work_t *work, const int32_t *scores, const emg_leaders_t *leaders);

#endif
