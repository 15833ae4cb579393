#include "edgeemg/dense.h"

void emg_dense(const emg_dense_t *dense, const int16_t *inputs, int32_t *outputs) {
    const int16_t *weights = dense->weights;
    for (uint32_t row = 0; row < dense->rows; row++) {
        int64_t sum = 0;
        for (uint32_t i = 0; i < dense->columns; i += 2, weights += 2) {
            sum += weights[0] * inputs[i] + weights[1] * inputs[i + 1];
        }
        outputs[row] = (int32_t)(sum >> dense->shift) + dense->bias[row];
    }
}
