/* Only adc_put writes `head` and only the main loop `tail`, and each is read in one access even on
 * an 8-bit processor, so there is no lock. */
#include "app/front_end.h"
#include "app/image_info.h"
#include "app/timing.h"
#include "drivers/adc/adc.h"

#define CHANNEL_MASK ((1u << CHANNELS) - 1)
#define PERIOD_US (UINT32_C(1000000) / RATE_HZ)
#define STALL_MS (30u + 3000u / RATE_HZ) /* frames may come in bursts of 20 ms */

#if RING_FRAMES <= 128
typedef uint8_t index_t;
#else
typedef uint32_t index_t;
#endif

static volatile struct {
    uint32_t counter;
    uint16_t low[CHANNELS]; /* three bytes a reading, to spare RAM */
    int8_t high[CHANNELS];
    uint8_t lead_off_p, lead_off_n;
} ring[RING_FRAMES];

static volatile index_t head, tail, wake_head;
static volatile uint32_t next_counter, last_period_us;

static front_end_status_t status = {.state = FRONT_END_BAD_SETTINGS, .chip_id = ADC_CHIP_ID};
static scale_t scale = {.multiplier = 1};
static adc_range_t range;
static volatile bool out_of_range; /* so the converter has more bits than the settings say */
static bool reported;
static uint32_t last_frame_ms;
static bool fresh_frame; /* since the last poll */

void adc_configure(const adc_settings_t *settings) {
    const bool usable =
        adc_scale(settings, image_info.counts_per_unit, image_info.has_unit, &scale) &&
        (!image_info.inputs || settings->envelope == image_info.envelope);
    status.state = usable ? FRONT_END_STARTING : FRONT_END_BAD_SETTINGS;
    if (usable) {
        range = adc_range(settings);
    }
    /* Frames that came before were held to other settings, or to none. */
    do {
        status.counter = next_counter;
        tail = head;
        out_of_range = false;
    } while (status.counter != next_counter);
}

void adc_report(front_end_state_t state, uint8_t chip_id) {
    if (status.state != FRONT_END_BAD_SETTINGS) {
        reported = true;
        status.state = state;
        status.chip_id = chip_id;
        status.lead_off_p = status.lead_off_n = 0;
    }
}

void adc_put(const int32_t *readings, uint8_t lead_off_p, uint8_t lead_off_n) {
    const index_t at = head;
    if ((index_t)(at - tail) < RING_FRAMES) {
        ring[at % RING_FRAMES].counter = next_counter;
        for (unsigned channel = 0; channel < CHANNELS; channel++) {
            const int32_t reading = readings[channel];
            if (reading < range.least || reading > range.most) {
                out_of_range = true;
            }
            ring[at % RING_FRAMES].low[channel] = (uint16_t)reading;
            ring[at % RING_FRAMES].high[channel] = (int8_t)(reading >> 16);
        }
        ring[at % RING_FRAMES].lead_off_p = lead_off_p;
        ring[at % RING_FRAMES].lead_off_n = lead_off_n;
        head = (index_t)(at + 1);
        if (head == wake_head) {
            timing_wake();
        }
    }
    adc_miss(1);
}

void adc_miss(uint32_t frames) {
    last_period_us = port_micros();
    next_counter += frames;
}

void front_end_init(void) {
    last_frame_ms = timing_ms();
}

void front_end_poll(void) {
    if (fresh_frame) {
        fresh_frame = false;
        last_frame_ms = timing_ms();
    } else if (status.state != FRONT_END_BAD_SETTINGS && !reported && head == tail &&
               timing_passed(last_frame_ms, STALL_MS)) {
        status.state = FRONT_END_STALLED;
    }
}

const front_end_status_t *front_end_status(void) {
    return &status;
}

const scale_t *front_end_scale(void) {
    return &scale;
}

uint32_t front_end_backlog(void) {
    return status.state == FRONT_END_BAD_SETTINGS ? 0 : (index_t)(head - tail);
}

bool front_end_read(frame_t *frame) {
    if (!front_end_backlog()) {
        return false;
    }
    if (out_of_range) {
        status.state = FRONT_END_BAD_SETTINGS;
        return false;
    }
    const index_t at = tail;
    frame->counter = ring[at % RING_FRAMES].counter;
    status.lead_off_p = frame->lead_off_p = ring[at % RING_FRAMES].lead_off_p & CHANNEL_MASK;
    status.lead_off_n = frame->lead_off_n = ring[at % RING_FRAMES].lead_off_n & CHANNEL_MASK;
    for (unsigned channel = 0; channel < CHANNELS; channel++) {
        const int32_t reading = ring[at % RING_FRAMES].high[channel] * INT32_C(65536) +
                                ring[at % RING_FRAMES].low[channel];
        frame->readings[channel] = reading;
        frame->samples[channel] = scale_counts(&scale, reading);
    }
    tail = (index_t)(at + 1);
    status.overruns += frame->counter - status.counter;
    status.counter = frame->counter + 1;
    status.state = FRONT_END_RUNNING;
    status.chip_id = ADC_CHIP_ID;
    reported = false;
    fresh_frame = true;
    return true;
}

uint32_t front_end_age(uint32_t counter) {
    uint32_t newest, since_us;
    do {
        newest = next_counter;
        since_us = last_period_us;
    } while (newest != next_counter);
    return newest - counter + (port_micros() - since_us) / PERIOD_US;
}

bool front_end_gap_from(uint32_t counter) {
    adc_catch_up();
    uint32_t newest, waiting;
    do {
        newest = next_counter;
        waiting = front_end_backlog();
    } while (newest != next_counter);
    return (int32_t)(newest - counter - waiting) > 0 || out_of_range;
}

void front_end_wake_at(uint32_t frames) {
    /* Sooner for a hop that is longer than the ring. */
    frames = frames < RING_FRAMES / 2 ? frames : RING_FRAMES / 2;
    wake_head = (index_t)(tail + frames);
    if (front_end_backlog() >= frames) {
        timing_wake();
    }
}

status_t front_end_set_input(input_t input) {
    return input == INPUT_ELECTRODES ? STATUS_OK : STATUS_BAD_ARGUMENT;
}

test_signal_t front_end_test_signal(void) {
    return (test_signal_t){0, 0};
}
