#include "ports/nrf52840/pins.h"
#include "ports/cortex_m/cortex_m.h"
#include "ports/nrf52840/registers.h"

static uint32_t bank(uint32_t pin) {
    return pin / 32 * (P1_OUTSET - P0_OUTSET);
}

static void configure(uint32_t pin, uint32_t settings) {
    REG(P0_PIN_CNF + bank(pin) + 4 * (pin % 32)) = settings;
}

void pin_input(uint32_t pin, uint32_t pull) {
    configure(pin, pull << P0_PIN_CNF_PULL_AT);
}

void port_pin_write(uint32_t pin, bool high) {
    if (pin != PORT_NO_PIN) {
        REG((high ? P0_OUTSET : P0_OUTCLR) + bank(pin)) = BIT(pin % 32);
    }
}

/* The input buffer stays connected, which SPIM needs on SCK. */
void port_pin_output(uint32_t pin, bool high) {
    if (pin != PORT_NO_PIN) {
        port_pin_write(pin, high);
        configure(pin, BIT(P0_PIN_CNF_DIR_AT));
    }
}
