/* Brings the ADS1298 up, checks its frames, and restarts it when they stop. */
#ifndef FRONT_END_H
#define FRONT_END_H

#include "app/protocol.h"
#include "drivers/ads1298/ads1298.h"

typedef struct {
    front_end_state_t state;
    ads1298_input_t input;
    uint32_t counter; /* of the next frame expected */
    uint32_t overruns;
    uint32_t bad_frames;
    uint32_t restarts;
    uint8_t chip_id;
    uint8_t lead_off_p, lead_off_n; /* in the newest frame */
} front_end_status_t;

void front_end_init(void);
/* Takes the next step of starting the chip, or notices that it has stalled. Never waits long. */
void front_end_poll(void);
/* Takes one frame from the ring. False if it was corrupt or there was none. */
bool front_end_read(uint32_t *counter, ads1298_frame_t *frame);
status_t front_end_set_input(ads1298_input_t input);
const front_end_status_t *front_end_status(void);

#endif
