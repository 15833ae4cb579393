/* Internal: decision trees, whose leaves share out a vote. */
#ifndef EDGEEMG_FOREST_H
#define EDGEEMG_FOREST_H

#include "edgeemg/classifier.h"

#define EMG_TREE_VOTE 480

/* A tree is 16-bit words in preorder. A split goes on to the next node if its input is at most
 * its threshold, and otherwise skips that many words from its own start.
 *
 *   trunk split   input, threshold, skip (unsigned)
 *   end of trunk  -1; the whole branch from here is twigs and leaves
 *   twig split    input << 8 | skip, threshold; for inputs under 128 and skips under 256
 *   leaf          ~n << 8 | class, then n of: votes << 8 | class; the first class gets the rest */
typedef struct {
    const int16_t *words;
    const uint32_t *roots; /* where each tree starts */
    uint32_t tree_count;
} emg_forest_t;

/* Scores are votes, EMG_TREE_VOTE from each tree. */
emg_verdict_t emg_forest_classify(const void *table, const emg_classifier_io_t *io);

#endif
