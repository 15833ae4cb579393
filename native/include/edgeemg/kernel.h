/* Internal: weighted sums of Gaussian kernels around support vectors. */
#ifndef EDGEEMG_KERNEL_H
#define EDGEEMG_KERNEL_H

#include "edgeemg/classifier.h"
#include "edgeemg/distance.h"

/* Vectors that share a kernel width and feed the same sums. With d the squared distance, the
 * kernel is 2^-t in Q30, where t = (d >> distance_shift) * gamma >> gamma_shift in Q26. */
typedef struct {
    emg_vectors_t vectors;
    const int32_t *weights; /* vectors x width */
    const uint32_t *sums;   /* width: the sum that each column of weights feeds */
    uint32_t width;
    int32_t gamma;          /* not negative */
    uint8_t distance_shift; /* 0 to 31 */
    uint8_t gamma_shift;    /* 0 to 62 */
} emg_kernel_block_t;

typedef struct {
    const emg_kernel_block_t *blocks;
    const int32_t *bias; /* sum_count */
    uint32_t block_count;
    uint32_t sum_count;
    uint32_t shift; /* 0 to 62 */
} emg_kernel_t;

/* outputs = (sums >> shift) + bias, saturated at +-INT32_MAX. The 64-bit sums take the start of the
 * scratch memory. */
void emg_kernel(const emg_kernel_t *kernel, const emg_classifier_io_t *io, int32_t *outputs);

#endif
