#include "ports/stm32f4/stm32f4.h"

#define MODE_INPUT 0u
#define MODE_OUTPUT 1u
#define MODE_ALTERNATE 2u
#define SPEED_HIGH 2u /* an erratum: on a slower SCK pin, SPI misreads each last bit */

static uint32_t bank(uint32_t pin) {
    return pin / 32 * (GPIOB_MODER - GPIOA_MODER);
}

/* Sets the pin's field in a run of registers that give each pin `bits` bits. */
static void set_field(uint32_t first_register, uint32_t pin, uint32_t bits, uint32_t value) {
    const uint32_t position = pin % 32 * bits;
    const uint32_t address = first_register + bank(pin) + position / 32 * 4;
    REG(address) = (REG(address) & ~((BIT(bits) - 1) << position % 32)) | value << position % 32;
}

static void power_bank(uint32_t pin) {
    clock_enable(RCC_AHB1ENR, RCC_AHB1ENR_GPIOAEN_AT + pin / 32);
}

static void set_mode(uint32_t pin, uint32_t mode, pull_t pull) {
    set_field(GPIOA_PUPDR, pin, 2, (uint32_t)pull);
    set_field(GPIOA_MODER, pin, 2, mode);
}

void pin_input(uint32_t pin, pull_t pull) {
    power_bank(pin);
    set_mode(pin, MODE_INPUT, pull);
}

void pin_alternate(uint32_t pin, uint32_t function, pull_t pull) {
    power_bank(pin);
    set_field(GPIOA_AFRL, pin, 4, function);
    set_field(GPIOA_OSPEEDR, pin, 2, SPEED_HIGH);
    set_mode(pin, MODE_ALTERNATE, pull);
}

void port_pin_write(uint32_t pin, bool high) {
    if (pin != PORT_NO_PIN) {
        REG(GPIOA_BSRR + bank(pin)) = BIT(pin % 32 + (high ? 0u : GPIOA_BSRR_BR0_AT));
    }
}

void port_pin_output(uint32_t pin, bool high) {
    if (pin != PORT_NO_PIN) {
        power_bank(pin);
        port_pin_write(pin, high);
        set_mode(pin, MODE_OUTPUT, PULL_NONE);
    }
}
