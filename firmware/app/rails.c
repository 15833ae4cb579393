#include "app/rails.h"

#include "app/rail_watch.h"

static rail_watch_t watches[CHANNELS];
static bool counting; /* on any channel */

unsigned rails_take(const frame_t *frame) {
    const unsigned railed = front_end_railed(frame);
    if (!railed && !counting) {
        return 0;
    }
    const uint16_t full = rail_watch_full(RATE_HZ, front_end_scale()->envelope);
    unsigned first = 0;
    counting = false;
    for (unsigned channel = CHANNELS; channel--;) {
        if (rail_watch_take(&watches[channel], railed >> channel & 1u, full)) {
            first = channel + 1;
        }
        counting |= watches[channel].count != 0;
    }
    return first;
}
