/* Each edge of DRDY publishes the frame that the previous edge began to read, and starts DMA
 * straight into the next slot. That costs one sample of delay and saves an interrupt a sample.
 * Only the interrupt writes `head` and only the main loop `tail`, so there is no lock. */
#include "drivers/ads129x/acquisition.h"
#include "app/front_end.h"
#include "app/timing.h"
#include "ports/spi.h"

#define PERIOD_US (1000000u / RATE_HZ)

static raw_frame_t ring[RING_FRAMES];
static uint8_t zeros[ADS1298_MAX_FRAME_BYTES]; /* not const: DMA may reach only RAM */

static volatile struct {
    uint32_t head, tail; /* frames published and released, modulo 2^32 */
    uint32_t wake_head;
    uint32_t counter; /* of the next edge */
    uint32_t last_edge_us;
    size_t frame_bytes;
    bool listening;
    bool first_edge; /* since acquisition_start */
    bool ever_started;
    bool reading;
} acquisition;

RAM_CODE void app_on_data_ready(void) {
    if (!acquisition.listening) {
        return;
    }
    const uint32_t now = port_micros();
    uint32_t periods = (now - acquisition.last_edge_us + PERIOD_US / 2) / PERIOD_US;
    bool on_time = periods == 1;
    if (acquisition.first_edge) {
        /* A restart always shows as a gap, of about its true length. */
        periods = !acquisition.ever_started ? 1 : periods < 2 ? 2 : periods;
        acquisition.first_edge = false;
        acquisition.ever_started = on_time = true;
    } else if (periods == 0) {
        return; /* noise on the wire */
    }
    acquisition.last_edge_us = now;
    const uint32_t counter = acquisition.counter + periods - 1;
    acquisition.counter = counter + 1;

    uint32_t head = acquisition.head;
    if (acquisition.reading) {
        if (!port_spi_done()) {
            return;
        }
        acquisition.reading = false;
        acquisition.head = ++head;
        if (head == acquisition.wake_head) {
            timing_wake();
        }
    }
    /* A late read could run into the next conversion and mix two frames. */
    if (on_time && head - acquisition.tail < RING_FRAMES) {
        raw_frame_t *slot = &ring[head % RING_FRAMES];
        slot->counter = counter;
        port_spi_start(zeros, slot->bytes, acquisition.frame_bytes);
        acquisition.reading = true;
    }
}

void acquisition_start(size_t frame_bytes) {
    acquisition.frame_bytes = frame_bytes;
    acquisition.first_edge = true;
    acquisition.listening = true;
}

void acquisition_stop(void) {
    acquisition.listening = false;
    if (acquisition.reading) {
        timing_wait_us(120); /* a whole frame at 2 MHz */
        port_spi_abort();
        acquisition.reading = false;
    }
    acquisition.tail = acquisition.head;
}

uint32_t front_end_backlog(void) {
    return acquisition.head - acquisition.tail;
}

/* An edge between the readings makes it too large by a period, and never too small. */
uint32_t front_end_age(uint32_t counter) {
    const uint32_t last_edge_us = acquisition.last_edge_us;
    const uint32_t edges = acquisition.counter - counter;
    return edges + (port_micros() - last_edge_us) / PERIOD_US;
}

bool front_end_gap_from(uint32_t counter) {
    uint32_t edges, head;
    bool reading;
    do {
        edges = acquisition.counter;
        head = acquisition.head;
        reading = acquisition.reading;
    } while (edges != acquisition.counter);
    bool gap = edges - counter > head - acquisition.tail + reading;
    for (uint32_t at = acquisition.tail; at != head && !gap; at++) {
        gap = !ads1298_is_whole(ring[at % RING_FRAMES].bytes);
    }
    return gap;
}

const raw_frame_t *acquisition_oldest(void) {
    const uint32_t tail = acquisition.tail;
    return tail == acquisition.head ? NULL : &ring[tail % RING_FRAMES];
}

void acquisition_release(void) {
    acquisition.tail++;
}

void front_end_wake_at(uint32_t frames) {
    acquisition.wake_head = acquisition.tail + frames;
    if (front_end_backlog() >= frames) {
        timing_wake();
    }
}
