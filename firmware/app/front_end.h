/* Where frames come from. One folder under drivers/ implements this; none of it waits long. */
#ifndef FRONT_END_H
#define FRONT_END_H

#include "app/protocol.h"
#include "app/scale.h"
#include "ports/port.h"

typedef struct {
    uint32_t counter;               /* jumps over frames that were lost or late */
    uint8_t lead_off_p, lead_off_n; /* bit 0 is channel 1; 0 where they are not sensed */
    int32_t readings[CHANNELS];     /* the converter's own */
    int32_t samples[CHANNELS];      /* the same through scale_counts */
} frame_t;

typedef struct {
    front_end_state_t state;
    input_t input;
    uint32_t counter;  /* of the next frame expected */
    uint32_t overruns; /* frames that were lost or late */
    uint32_t bad_frames;
    uint32_t restarts;
    uint8_t chip_id;
    uint8_t lead_off_p, lead_off_n; /* in the newest frame */
} front_end_status_t;

/* A square wave that INPUT_TEST_SIGNAL puts on every channel. */
typedef struct {
    int32_t counts;     /* from peak to peak; 0 if there is none */
    uint16_t period_ms; /* at the longest */
} test_signal_t;

void front_end_init(void);
/* Takes the next step of starting, or notices a stall. */
void front_end_poll(void);
const front_end_status_t *front_end_status(void);
const scale_t *front_end_scale(void);

/* Frames that wait to be read. */
uint32_t front_end_backlog(void);
/* Takes the oldest. False if it was corrupt or there was none. */
bool front_end_read(frame_t *frame);
/* Sample periods since the frame before `counter`, whether or not their frames were kept. */
uint32_t front_end_age(uint32_t counter);
/* Whether any frame from `counter`, the next to be read, is already known to be lost or corrupt. */
bool front_end_gap_from(uint32_t counter);
/* Ends the main loop's sleep when the backlog reaches `frames`. */
void front_end_wake_at(uint32_t frames);

status_t front_end_set_input(input_t input);
test_signal_t front_end_test_signal(void);

/* The mask of the channels that are at a rail. */
static inline uint8_t front_end_railed(const frame_t *frame) {
    const scale_t *scale = front_end_scale();
    unsigned railed = 0;
    for (unsigned channel = 0; channel < CHANNELS; channel++) {
        railed |= (unsigned)scale_railed(scale, frame->samples[channel]) << channel;
    }
    return (uint8_t)railed;
}

#endif
