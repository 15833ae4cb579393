/* Internal: one-vs-one voting. */
#ifndef EDGEEMG_DUELS_H
#define EDGEEMG_DUELS_H

#include "edgeemg/classifier.h"

typedef struct {
    uint8_t fraction_bits; /* of the margins */
    uint8_t break_ties;    /* equal votes go to the larger sum of margins, then the first class */
} emg_duels_t;

/* `margins` holds the pairs (0,1), (0,2) ... (1,2) ..., never INT32_MIN. A positive margin is a
 * vote for the first of the pair. Scores are votes, and each class's log-odds are kept. */
emg_verdict_t emg_one_vs_one(const emg_duels_t *duels, const int32_t *margins,
                             const emg_classifier_io_t *io);

#endif
