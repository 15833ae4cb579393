#include "edgeemg/rbf.h"

#include "edgeemg/softmax.h"

emg_verdict_t emg_rbf_classify(const void *table, const emg_classifier_io_t *io) {
    const emg_rbf_t *rbf = table;
    emg_kernel(&rbf->kernel, io, io->scores);
    return emg_softmax(io->scores, io->class_count, rbf->fraction_bits);
}

emg_verdict_t emg_rbf_ovo_classify(const void *table, const emg_classifier_io_t *io) {
    const emg_rbf_ovo_t *rbf = table;
    int32_t *margins = (int32_t *)((int64_t *)io->scratch + rbf->kernel.sum_count);
    emg_kernel(&rbf->kernel, io, margins);
    return emg_one_vs_one(&rbf->duels, margins, io);
}
