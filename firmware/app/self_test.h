/* The core's known-answer test, and a measurement of the ADS1298's test signal. */
#ifndef SELF_TEST_H
#define SELF_TEST_H

#include "drivers/ads1298/ads1298.h"

/* Answers with `sequence`: at once, or from self_test_poll when the measurement ends. */
void self_test_begin(uint8_t sequence, bool analog);
void self_test_take(const ads1298_frame_t *frame);
void self_test_poll(void);

#endif
