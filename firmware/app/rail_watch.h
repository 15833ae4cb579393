/* When a channel is stuck at a rail, for a model that has no guard of its own. A count rises with
 * each frame at a rail and falls with each other one. The channel is stuck from when the count is
 * full until it is empty, so saturated hum counts and a clipped peak does not.
 * edgeemg/armband/rails.py is the reference that `verify` holds this to. */
#ifndef RAIL_WATCH_H
#define RAIL_WATCH_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    uint16_t count; /* frames */
    bool stuck;
} rail_watch_t;

/* An envelope's peaks last far longer than raw EMG's. */
static inline uint16_t rail_watch_full(uint32_t rate_hz, bool envelope) {
    return (uint16_t)(envelope ? rate_hz / 2u : rate_hz < 120u ? 3u : rate_hz / 40u);
}

/* Takes one frame of one channel, and returns whether it is stuck. */
static inline bool rail_watch_take(rail_watch_t *watch, bool railed, uint16_t full) {
    watch->count = (uint16_t)(railed ? watch->count + (watch->count < full)
                                     : watch->count - (watch->count != 0));
    watch->stuck = watch->count == full || (watch->stuck && watch->count != 0);
    return watch->stuck;
}

#endif
