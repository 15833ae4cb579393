/* The application's port to the API that every Arduino core has, which has no watchdog. */
#include "ports/port.h"

#include <string.h>

#include "app/actuator.h"
#include "app/app.h"
#include "app/front_end.h"
#include "app/model.h"
#include "app/recognition.h"
#include "app/store.h"
#include "ports/arduino/board.h"

#define TICK_US (UINT32_C(1000) * PORT_TICK_MS)
#define UNKNOWN_CPU_ID UINT32_C(0xFF000000) /* a top byte of 0 would mean a virtual armband */
#define HEADER_BYTES sizeof(store_header_t)

/* The slots are in RAM. The sketch's storage, if any, gets each record once it is whole. */
static uint32_t slots[2][CALIBRATION_SLOT_BYTES / 4];
static uint32_t tick_us;

bool edgeemg_port_start(const adc_settings_t *settings) {
    adc_configure(settings);
    app_init();
    return front_end_status()->state != FRONT_END_BAD_SETTINGS;
}

void edgeemg_port_poll(void) {
    for (const uint32_t now = port_micros(); now - tick_us >= TICK_US; tick_us += TICK_US) {
        app_on_tick();
    }
    (void)app_poll();
}

void port_init(void) {
    edgeemg_board_load(0, (uint8_t *)slots, sizeof slots);
    tick_us = port_micros();
}

port_reset_t port_reset_cause(void) {
    return PORT_RESET_POWER_OR_PIN;
}

uint32_t port_cpu_hz(void) {
    return edgeemg_board_cpu_hz();
}

uint32_t port_cpu_id(void) {
    return UNKNOWN_CPU_ID;
}

uint32_t port_cycles(void) {
    return port_micros() * (port_cpu_hz() / 1000000u);
}

uint32_t port_micros(void) {
    return edgeemg_board_micros();
}

void port_sleep(void) {
}

/* The application calls this before each piece of work, so a polled clock gets its turn. */
void port_watchdog_feed(void) {
    adc_catch_up();
}

void port_pin_output(uint32_t pin, bool high) {
    port_pin_write(pin, high);
}

void port_pin_write(uint32_t pin, bool high) {
    if (pin != PORT_NO_PIN) {
        edgeemg_board_cue(high);
    }
}

/* A withdrawal has seen no frames, and the core's own outputs may be stale or injected. */
void actuator_update(const emg_decision_t *decision) {
    edgeemg_board_output(decision, decision->frame != 0 ? model_core() : NULL);
}

uint32_t port_flash_word(unsigned slot, size_t index) {
    return slots[slot][index];
}

const void *port_flash_map(unsigned slot) {
    return slots[slot];
}

bool port_flash_erase(unsigned slot) {
    memset(slots[slot], 0xFF, sizeof slots[slot]);
    return true;
}

/* The header is programmed last, and saved last. An EEPROM takes seconds over it all. */
bool port_flash_program(unsigned slot, size_t index, uint32_t word) {
    slots[slot][index] = word;
    if (index + 1 != HEADER_BYTES / 4) {
        return true;
    }
    recognition_pause();
    const uint8_t *const record = (const uint8_t *)slots[slot];
    const size_t start = slot * sizeof slots[slot], rest = sizeof slots[slot] - HEADER_BYTES;
    const bool saved = edgeemg_board_save(start + HEADER_BYTES, record + HEADER_BYTES, rest) &&
                       edgeemg_board_save(start, record, HEADER_BYTES);
    if (!saved) {
        (void)port_flash_erase(slot);
    }
    return saved;
}
