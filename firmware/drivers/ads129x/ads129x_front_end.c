/* The front end for the ADS1298 and ADS1299 families: brings the chip up, checks its frames, and
 * restarts it when they stop. */
#include "app/front_end.h"
#include "app/timing.h"
#include "drivers/ads1299/ads1299.h"
#include "drivers/ads129x/acquisition.h"
#include "ports/spi.h"

#if IS_ADS1299
#define identify_chip ads1299_identify
#define configure_chip ads1299_configure
#else
#define identify_chip ads1298_identify
#define configure_chip (LOW_POWER ? ads1298_configure_low_power : ads1298_configure)
#endif

#define COUNTS(reading)                                                                            \
    (((reading) * (int32_t)SCALE_MULTIPLIER + (1 << SCALE_SHIFT >> 1)) >> SCALE_SHIFT)
#define RETRY_SUPPLY_MS 350u
#define RETRY_POWER_UP_MS 150u /* 2^18 clocks are 135 ms at the slowest legal 1.94 MHz */
#define SETTLING_MS (4u + 6000u / RATE_HZ) /* the first frame comes after 4.5 periods */
#define STALL_MS (8u + 3000u / RATE_HZ)
#define MOST_BAD_IN_A_ROW 16u
#define BYTE_TIMEOUT_US 100u
#define CHANNEL_MASK ((1u << CHANNELS) - 1)

typedef enum { AWAIT_SUPPLY, AWAIT_POWER, AWAIT_REFERENCE, AWAIT_FIRST_FRAME, STREAMING } phase_t;

static const scale_t scale = {
    .multiplier = SCALE_MULTIPLIER,
    .shift = SCALE_SHIFT,
    .lowest = COUNTS(SCALE_COUNT_MIN),
    .highest = COUNTS(SCALE_COUNT_MAX),
    .volts_per_step = SCALE_MULTIPLIER / SCALE_STANDARD_COUNTS_PER_VOLT / (1 << SCALE_SHIFT),
    .bits = 24,
    .standard = true,
};

static front_end_status_t status;
static phase_t phase;
static uint32_t since_ms, wait_ms;
static uint32_t bad_in_a_row;
static bool charged;     /* VCAP1 has had its time since the chip last failed */
static bool fresh_frame; /* since the last poll */

static uint8_t exchange(uint8_t byte) {
    static uint8_t out, in; /* outlive a transfer that times out */
    out = byte;
    port_spi_start(&out, &in, 1);
    for (uint32_t waited = 0; waited < BYTE_TIMEOUT_US; waited += 4) {
        timing_wait_us(4);
        if (port_spi_done()) {
            return in;
        }
    }
    port_spi_abort();
    return 0;
}

static void select_chip(bool selected) {
    port_pin_write(PIN_CS, !selected);
}

static void hold_reset(bool held) {
    port_pin_write(PIN_RESET, !held);
}

static const ads1298_bus_t bus = {exchange, select_chip, hold_reset, timing_wait_us};
static ads1298_t chip = {&bus, 0, 0};

static void enter(phase_t next, uint32_t ms) {
    phase = next;
    fresh_frame = false;
    since_ms = timing_ms();
    wait_ms = ms;
}

/* A high input would feed an unpowered chip through its protection diodes. */
static void await_supply(uint32_t ms) {
    port_pin_output(PIN_RESET, false);
    port_pin_output(PIN_CS, false);
    enter(AWAIT_SUPPLY, ms);
}

static void power_up(void) {
    select_chip(false);
    hold_reset(false);
    enter(AWAIT_POWER,
          status.state == FRONT_END_STARTING ? ADS1298_POWER_UP_MS : RETRY_POWER_UP_MS);
}

static ads1298_status_t configure(void) {
    static const ads1298_input_t inputs[] = {[INPUT_ELECTRODES] = ADS1298_ELECTRODES,
                                             [INPUT_TEST_SIGNAL] = ADS1298_TEST_SIGNAL,
                                             [INPUT_SHORTED] = ADS1298_SHORTED};
    const ads1298_settings_t settings = {RATE_HZ, GAIN, CHANNELS, LEAD_OFF, inputs[status.input]};
    return configure_chip(&chip, &settings);
}

static void fail(ads1298_status_t cause) {
    static const front_end_state_t states[] = {
        [ADS1298_NO_CHIP] = FRONT_END_NO_CHIP,
        [ADS1298_IS_ADS1299] = FRONT_END_ADS1299,
        [ADS1298_UNKNOWN_CHIP] = FRONT_END_UNKNOWN_CHIP,
        [ADS1298_TOO_FEW_CHANNELS] = FRONT_END_TOO_FEW_CHANNELS,
        [ADS1298_READ_BACK_FAILED] = FRONT_END_READ_BACK_FAILED,
        [ADS1298_BAD_SETTINGS] = FRONT_END_READ_BACK_FAILED,
        [ADS1298_IS_ADS1298] = FRONT_END_NOT_ADS1299,
    };
    status.state = states[cause];
    charged = false;
    await_supply(RETRY_SUPPLY_MS);
}

static void bring_up(void) {
    ads1298_reset(&chip);
    ads1298_status_t outcome = identify_chip(&chip);
    status.chip_id = chip.id;
    if (outcome == ADS1298_OK) {
        outcome = configure();
    }
    if (outcome != ADS1298_OK) {
        fail(outcome);
    } else if (charged) {
        enter(AWAIT_REFERENCE, ADS1298_REFERENCE_MS);
    } else {
        /* It may only now have got its power, so it is reset again after the whole wait. */
        charged = true;
        status.state = FRONT_END_STARTING;
        enter(AWAIT_POWER, ADS1298_SUPPLY_MS + ADS1298_POWER_UP_MS);
    }
}

static void start(void) {
    ads1298_start(&chip);
    acquisition_start(ads1298_frame_bytes(&chip));
    bad_in_a_row = 0;
    enter(AWAIT_FIRST_FRAME, SETTLING_MS + STALL_MS);
}

static void restart(void) {
    acquisition_stop();
    status.state = FRONT_END_STALLED;
    status.lead_off_p = status.lead_off_n = 0;
    status.restarts++;
    enter(AWAIT_POWER, 0);
}

void front_end_init(void) {
    charged = true; /* by the first reset */
    port_pin_output(PIN_START, false);
    await_supply(ADS1298_SUPPLY_MS);
}

void front_end_poll(void) {
    if (fresh_frame) {
        enter(STREAMING, STALL_MS);
    }
    if (!timing_passed(since_ms, wait_ms)) {
        return;
    }
    if (phase == AWAIT_SUPPLY) {
        power_up();
    } else if (phase == AWAIT_POWER) {
        bring_up();
    } else if (phase == AWAIT_REFERENCE) {
        start();
    } else if (!front_end_backlog()) {
        restart();
    }
}

static void unpack(const raw_frame_t *raw, frame_t *frame) {
    /* The chip's bits mean nothing for inputs that it does not sense. */
    const uint8_t sensed = LEAD_OFF && status.input == INPUT_ELECTRODES ? CHANNEL_MASK : 0;
    frame->counter = raw->counter;
    frame->lead_off_p = ads1298_lead_off_p(raw->bytes) & sensed;
    frame->lead_off_n = ads1298_lead_off_n(raw->bytes) & sensed;
#pragma GCC unroll 8
    for (unsigned channel = 0; channel < CHANNELS; channel++) {
        const int32_t reading = ads1298_sample(raw->bytes, channel);
        frame->readings[channel] = reading;
        frame->samples[channel] = COUNTS(reading);
    }
}

bool front_end_read(frame_t *frame) {
    const raw_frame_t *raw = acquisition_oldest();
    if (!raw) {
        return false;
    }
    const bool whole = ads1298_is_whole(raw->bytes);
    unpack(raw, frame);
    acquisition_release();

    if (phase == STREAMING) {
        status.overruns += frame->counter - status.counter;
    }
    status.counter = frame->counter + 1;
    if (!whole) {
        status.bad_frames++;
        if (++bad_in_a_row >= MOST_BAD_IN_A_ROW) {
            restart();
        }
        return false;
    }
    bad_in_a_row = 0;
    status.state = FRONT_END_RUNNING;
    status.lead_off_p = frame->lead_off_p;
    status.lead_off_n = frame->lead_off_n;
    phase = STREAMING;
    fresh_frame = true;
    return true;
}

status_t front_end_set_input(input_t input) {
    if (input == status.input) {
        return STATUS_OK;
    }
    if (status.state != FRONT_END_RUNNING && input != INPUT_ELECTRODES) {
        return STATUS_NO_FRONT_END;
    }
    /* Going back to the electrodes always works; a chip that is not running gets them later. */
    status.input = input;
    if (phase == AWAIT_SUPPLY || phase == AWAIT_POWER) {
        return STATUS_OK;
    }
    acquisition_stop();
    ads1298_stop(&chip);
    const ads1298_status_t outcome = configure();
    if (outcome != ADS1298_OK) {
        fail(outcome);
        return STATUS_NO_FRONT_END;
    }
    if (phase != AWAIT_REFERENCE) {
        start();
    }
    return STATUS_OK;
}

const front_end_status_t *front_end_status(void) {
    return &status;
}

const scale_t *front_end_scale(void) {
    return &scale;
}

test_signal_t front_end_test_signal(void) {
    return (test_signal_t){COUNTS(ADS1298_TEST_COUNTS * (int32_t)GAIN), ADS1298_TEST_PERIOD_MS};
}
