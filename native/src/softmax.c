#include "edgeemg/softmax.h"

#include "decay.h"

emg_verdict_t emg_softmax(const int32_t *scores, uint32_t count, uint32_t fraction_bits) {
    const int32_t *const end = scores + count;
    const uint32_t shift = fraction_bits - EMG_DECAY_BITS;
    const int32_t *winner = scores;
    int32_t top = *scores;
    for (const int32_t *score = scores + 1; score != end; score++) {
        if (*score > top) {
            top = *score;
            winner = score;
        }
    }
    uint32_t total = 0;
    const int32_t *score = scores;
    do {
        const uint32_t gap = ((uint32_t)top - (uint32_t)*score) >> shift;
        if (gap < EMG_DECAY_LIMIT) {
            total += emg_decay(gap);
        }
    } while (++score != end);
    const emg_verdict_t verdict = {(uint16_t)(winner - scores),
                                   (uint16_t)((uint32_t)EMG_UNITY * EMG_UNITY / total)};
    return verdict;
}
