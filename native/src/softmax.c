#include "edgeemg/softmax.h"

#define GAP_BITS 10u
#define NEGLIGIBLE_GAP (11u << GAP_BITS) /* e^-11 is under one step of Q15 */
#define LOG2_E 47274u                    /* Q15 */

/* e^-gap in Q15, by a cubic for the fractional power of two. */
static uint32_t decay(uint32_t gap) {
    const uint32_t exponent = gap * LOG2_E >> GAP_BITS;
    const uint32_t part = exponent & 0x7FFFu;
    const uint32_t slope = 22663u - (part * (7582u - (part * 1303u >> 15)) >> 15);
    return (EMG_UNITY - (part * slope >> 15)) >> (exponent >> 15);
}

emg_verdict_t emg_softmax(const int32_t *scores, uint32_t count, uint32_t fraction_bits) {
    const int32_t *const end = scores + count;
    const uint32_t shift = fraction_bits - GAP_BITS;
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
        if (gap < NEGLIGIBLE_GAP) {
            total += decay(gap);
        }
    } while (++score != end);
    const emg_verdict_t verdict = {(uint16_t)(winner - scores),
                                   (uint16_t)((uint32_t)EMG_UNITY * EMG_UNITY / total)};
    return verdict;
}
