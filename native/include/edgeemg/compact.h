/* Internal: the adaptive LDA with tables that grow less with the channels.
 * Exported models spell these types and fields, so their names are part of a stored format. */
#ifndef EDGEEMG_COMPACT_H
#define EDGEEMG_COMPACT_H

#include "edgeemg/adaptive.h"

/* Imputes any one failed channel from the classes' precision matrix. A symmetric matrix is stored
 * as the lower triangle of its 2 x 2 tiles, row by row, and never holds -32768. */
typedef struct {
    const EMG_ROM int16_t *matrix;   /* all.columns squared, in `order` */
    const EMG_ROM int16_t *inverses; /* a channel: minus the inverse of its own rows and columns */
    const uint16_t *order;           /* all.columns: a channel's inputs then share few tiles */
    const uint16_t *tile_rows;       /* channels x tile_count: those that hold its inputs */
    const uint16_t *members;         /* two for each of those: an input, or all.columns for none */
    uint32_t tile_count;
    uint32_t shift; /* of the inverses' products: 1 to 31 */
} emg_precision_t;

/* On a ring, every channel's rows of the screen's whitener are the first one's, turned. */
typedef struct {
    emg_dense_t whitener;  /* the first two channels' rows */
    const int32_t *shares; /* Q30: of the first channel's whitened values, in each later one's */
    uint32_t each;         /* inputs a channel */
} emg_ring_screen_t;

/* The pattern as channels x `width`, in which a turn is an offset. A ring of an even size is folded
 * in two, as the sums and the differences of opposite channels, which give two turns at once. */
typedef struct {
    const uint16_t *sources; /* plain, mirrored: turns x width x an input and its opposite */
    uint32_t folds;          /* 1 or 2 */
    uint32_t width;          /* even */
    uint32_t columns;        /* turns x width, padded to a multiple of 8 */
} emg_ring_t;

/* Of `adaptive`, `fillings` is NULL, and `placing_fillings` is the first channel's alone. The
 * placing weights are folds x classes / 4 x ring.columns / 2 x 4 classes x 2 columns. */
typedef struct {
    emg_adaptive_t adaptive;
    const emg_precision_t *precision;     /* this and the next may be NULL */
    const emg_ring_screen_t *ring_screen; /* in place of adaptive.screen */
    emg_ring_t ring;
} emg_compact_t;

emg_verdict_t emg_compact_classify(const void *table, const emg_classifier_io_t *io);

/* Hop stages: one as emg_screen_channels, and one that scales the features that it has not. */
void emg_screen_ring(emg_t *emg);
void emg_scale_unscreened(emg_t *emg);

#endif
