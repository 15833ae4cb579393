#include "edgeemg/linear_ovo.h"

emg_verdict_t emg_linear_ovo_classify(const void *table, const emg_classifier_io_t *io) {
    const emg_linear_ovo_t *linear = table;
    int32_t *margins = io->scratch;
    emg_dense(&linear->dense, io->inputs, margins);
    return emg_one_vs_one(&linear->duels, margins, io);
}
