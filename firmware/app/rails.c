/* A channel's count rises with each frame at a rail and falls with each other one. It is stuck
 * from when the count is full until it is empty, so saturated hum counts and a clipped peak does
 * not. edgeemg/armband/rails.py states the same rule. */
#include "app/rails.h"

#define RAW_FRAMES (RATE_HZ < 120u ? 3u : RATE_HZ / 40u)
#define ENVELOPE_FRAMES (RATE_HZ / 2u) /* whose peaks last far longer */

static uint16_t counts[CHANNELS];
static uint8_t counting, stuck; /* masks */

unsigned rails_take(const frame_t *frame) {
    const unsigned railed = front_end_railed(frame);
    if (!(railed | counting)) {
        return 0;
    }
    const uint16_t full = front_end_scale()->envelope ? ENVELOPE_FRAMES : RAW_FRAMES;
    unsigned first = 0;
    for (unsigned channel = CHANNELS; channel--;) {
        const uint8_t bit = (uint8_t)(1u << channel);
        if (railed & bit) {
            counting |= bit;
            if (counts[channel] == full || ++counts[channel] == full) {
                stuck |= bit;
            }
        } else if (counts[channel] && --counts[channel] == 0) {
            counting &= (uint8_t)~bit;
            stuck &= (uint8_t)~bit;
        }
        first = stuck & bit ? channel + 1 : first;
    }
    return first;
}
