/* A port to this computer, which native.py drives: no cycle counter, memory that is not mapped,
 * and a link that can be slow or away. */
#include <string.h>

#include "app/link.h"
#include "drivers/adc/adc.h"
#include "ports/port.h"

#define QUEUE_BYTES 65536u

uint32_t micros, baud = 115200;
bool connected = true, led;
uint8_t to_board[QUEUE_BYTES], to_host[QUEUE_BYTES];
uint32_t written, taken; /* of to_board, which is a ring */
uint32_t sent, credit;   /* bytes in to_host, and that may still be put there */

static uint32_t slots[2][CALIBRATION_SLOT_BYTES / 4], mapped[CALIBRATION_SLOT_BYTES / 4];

void port_init(void) {
}

port_reset_t port_reset_cause(void) {
    return PORT_RESET_POWER_OR_PIN;
}

uint32_t port_cpu_hz(void) {
    return 16000000;
}

uint32_t port_cpu_id(void) {
    return 0;
}

uint32_t port_cycles(void) {
    return 0;
}

uint32_t port_micros(void) {
    return micros;
}

void port_sleep(void) {
}

void port_watchdog_feed(void) {
}

void port_pin_output(uint32_t pin, bool high) {
    port_pin_write(pin, high);
}

void port_pin_write(uint32_t pin, bool high) {
    led = pin == PIN_LED ? high : led;
}

uint32_t port_flash_word(unsigned slot, size_t index) {
    return slots[slot][index];
}

bool port_flash_program(unsigned slot, size_t index, uint32_t word) {
    slots[slot][index] = word;
    return true;
}

bool port_flash_erase(unsigned slot) {
    memset(slots[slot], 0xFF, sizeof mapped);
    return true;
}

const void *port_flash_map(unsigned slot) {
    return memcpy(mapped, slots[slot], sizeof mapped);
}

void adc_catch_up(void) {
}

void link_start(void) {
}

uint32_t link_baud(void) {
    return baud;
}

bool link_connected(void) {
    taken = connected ? taken : written;
    return connected;
}

int link_receive(void) {
    return taken == written ? -1 : to_board[taken++ % QUEUE_BYTES];
}

size_t link_send(const uint8_t *data, size_t bytes) {
    const uint32_t count = bytes < credit ? (uint32_t)bytes : credit;
    memcpy(to_host + sent, data, count);
    sent += count;
    credit -= count;
    return count;
}
