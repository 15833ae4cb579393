/* The front end for a microcontroller's own ADC, or any converter that the port reads and times. */
#ifndef ADC_H
#define ADC_H

#include "app/protocol.h"
#include "drivers/adc/adc_scale.h"

#define ADC_CHIP_ID 0x01u

/* Before app_init. */
void adc_configure(const adc_settings_t *settings);

/* From the main loop: why no frames come. It stands until one does. */
void adc_report(front_end_state_t state, uint8_t chip_id);

/* One of these two accounts for every sample period, both from one interrupt or both from the
 * main loop. `readings` has one for each channel. A frame that would be late is missed. */
void adc_put(const int32_t *readings, uint8_t lead_off_p, uint8_t lead_off_n);
void adc_miss(uint32_t frames);

/* The port's own. If it samples from the main loop, it accounts for the periods up to now. */
void adc_catch_up(void);

#endif
