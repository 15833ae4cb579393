/* All that the application needs from a chip. Every wait in a port has a bound. */
#ifndef PORT_H
#define PORT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "config.h" /* written by `edgeemg build` */

/* Code that keeps running while the flash is being erased. It may call only RAM_CODE, and may
 * not read constants from flash. */
#ifdef __arm__
#define RAM_CODE __attribute__((section(".ram_code"), noinline))
#else
#define RAM_CODE
#endif

#define PORT_TICK_MS 4u
#define PORT_WATCHDOG_MS 500u
#define PORT_NO_PIN 0xFFu

typedef enum { PORT_RESET_POWER_OR_PIN, PORT_RESET_WATCHDOG, PORT_RESET_SOFTWARE } port_reset_t;

/* The port calls these two from interrupts that do not preempt each other. */
RAM_CODE void app_on_tick(void);
RAM_CODE void app_on_data_ready(void);

/* Starts the clocks, the watchdog, the tick, SPI and the interrupt on DRDY's falling edge. */
void port_init(void);
port_reset_t port_reset_cause(void);
uint32_t port_cpu_hz(void);
uint32_t port_cpu_id(void);
uint32_t port_cycles(void);          /* always 0 without a counter; may stop during sleep */
RAM_CODE uint32_t port_micros(void); /* runs during sleep; modulo 2^32 */
RAM_CODE void port_sleep(void);      /* until any interrupt */
RAM_CODE void port_watchdog_feed(void);

/* Both ignore PORT_NO_PIN. */
void port_pin_output(uint32_t pin, bool high);
void port_pin_write(uint32_t pin, bool high);

/* Mode 1 at 2 to 4 MHz, in the background. Both buffers are in RAM. */
RAM_CODE void port_spi_start(const uint8_t *out, uint8_t *in, size_t bytes);
RAM_CODE bool port_spi_done(void);
void port_spi_abort(void);

/* Received bytes go round `ring` for ever; the position is where the next one will be put. */
void port_line_start(volatile uint8_t *ring, size_t bytes);
size_t port_line_position(void);
/* Sends in the background; `data` is in RAM and stays unchanged until the line is idle. */
void port_line_send(const uint8_t *data, size_t bytes);
bool port_line_idle(void);

/* The calibration's two slots, each CALIBRATION_SLOT_BYTES long. Erased flash reads as ones, and
 * a word is programmed once between erases. False means that the flash refused or timed out. */
const uint32_t *port_flash_slot(unsigned slot);
bool port_flash_erase(unsigned slot);
bool port_flash_program(const uint32_t *address, uint32_t word);

#endif
