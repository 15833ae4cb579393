/* Internal: the LDA that follows a turned band, carries on without a failed channel, and smooths
 * its decisions. Unlike the other classifiers it keeps state from hop to hop.
 * Exported models spell these types and fields, so their names are part of a stored format. */
#ifndef EDGEEMG_ADAPTIVE_H
#define EDGEEMG_ADAPTIVE_H

#include "edgeemg/classifier.h"
#include "edgeemg/dense.h"

/* Imputes the values that a failed channel has a part in, by regression on the others. */
typedef struct {
    emg_dense_t dense;
    const uint16_t *members; /* where each row's output goes */
} emg_filling_t;

/* Neighbouring inputs that move among themselves when the band turns. */
typedef struct {
    const uint16_t
        *turns; /* where each comes from, to undo turns of 1, 2, ...; NULL with no ring */
    const uint16_t *mirror; /* the same, to undo a reversal of the channels */
    uint32_t first;
    uint32_t count;
    uint32_t columns; /* count, padded to a multiple of 4 */
    uint32_t shift;   /* keeps any weighted sum of them within 2^28 */
} emg_span_t;

/* Squared distances in Q4 are sums of squares of the whitener's outputs, which are in Q6. */
typedef struct {
    emg_dense_t whitener;
    const emg_filling_t *fillings; /* one a channel, or NULL */
} emg_metric_t;

/* Smoothing by an HMM forward filter, and when a gesture starts. Probabilities are in Q15. */
typedef struct {
    uint16_t persistence; /* a class's prior is its probability times this, plus: */
    uint16_t least_prior;
    uint16_t tempering;    /* Q8: scales the logarithms of the probabilities that are reported */
    uint16_t least_lead;   /* a gesture starts when it is at least this likely, */
    uint16_t most_rest;    /* and rest at most this */
    uint16_t release_hops; /* that letting go of a gesture can take */
} emg_steadying_t;

/* What depends on the class means lies in two arrays, which a quick calibration replaces:
 * 32-bit parameters (`words`), which open with these, and 16-bit ones (`halves`). */
typedef enum {
    EMG_DONNING_IDENTITY,     /* of the model and the format */
    EMG_DONNING_START,        /* the placement until there is evidence */
    EMG_DONNING_ORIGIN,       /* quarter electrodes to add to the turn that is reported */
    EMG_DONNING_SCORE_UNIT,   /* Q20: from scores to Q10 nats, over the temperature */
    EMG_DONNING_PLACING_UNIT, /* Q20: from placing scores to Q10 nats */
    EMG_DONNING_HEAD
} emg_donning_param_t;

typedef struct {
    emg_span_t all;
    emg_span_t pattern;            /* what the placement and the gate read */
    const emg_filling_t *fillings; /* of `all`; this and the next are one a channel, or NULL */
    const emg_filling_t *placing_fillings;
    const emg_metric_t *screen; /* over the channels' own inputs; this and the next may be NULL */
    const emg_metric_t *gate;
    const int32_t *zeros; /* one a class */

    /* A side is the means as they are, a whole electrode ahead, or one behind; a case is no failed
     * channel, or one of them. Without a ring there is one side and one fraction. */
    const int32_t *words;     /* the head, then biases: cases x fractions x classes, then: */
    const int16_t *halves;    /* weights: sides x classes x all.columns, then: */
    uint32_t placing_biases;  /* in words: cases x classes x 4 */
    uint32_t gate_limits;     /* in words: classes */
    uint32_t placing_weights; /* in halves: classes x pattern.columns */
    uint32_t gate_means;      /* in halves: sides x classes x pattern.columns */
    uint32_t word_count;
    uint32_t half_count;

    uint32_t screen_limit;
    int32_t placing_leak; /* Q32, a hop */
    uint32_t doubt_span;  /* Q10 nats by which a placement's cost can exceed the least */
    uint16_t gate_leak;   /* Q15, a hop; at least 1 */
    uint16_t gate_slack;  /* a gesture that is held may be this many times as far out */
    emg_steadying_t steadying;
} emg_adaptive_t;

emg_verdict_t emg_adaptive_classify(const void *table, const emg_classifier_io_t *io);

/* A hop stage, between the channels' own features and those across channels. */
void emg_screen_channels(emg_t *emg);

#endif
