/* A pin's number is 32 x port + pin, as the PSEL registers take it. */
#ifndef NRF52840_PINS_H
#define NRF52840_PINS_H

#include <stdint.h>

/* `pull` is one of P0_PIN_CNF_PULL_*. */
void pin_input(uint32_t pin, uint32_t pull);

#endif
