/* The tick, sleep and the watchdog. */
#ifndef TIMING_H
#define TIMING_H

#include "ports/port.h"

/* Modulo 2^32, in steps of PORT_TICK_MS. */
uint32_t timing_ms(void);
uint32_t timing_uptime_ms(void);
/* Whether at least `ms` have passed since timing_ms() gave `since`. */
bool timing_passed(uint32_t since, uint32_t ms);
void timing_wait_us(uint32_t micros);

/* Until the next tick or timing_wake(). */
void timing_sleep(void);
RAM_CODE void timing_wake(void);

/* Feeds the watchdog, and has the tick go on feeding it for `work_ms` of known long work. */
void timing_alive(uint32_t work_ms);

#endif
