/* The one hook for driving your own hardware: `edgeemg build --actuator FILE.c`. */
#ifndef ACTUATOR_H
#define ACTUATOR_H

#include "app/image_info.h" /* image_info.rest */
#include "edgeemg/edgeemg.h"
#include "ports/port.h" /* port_pin_write, and PIN_NAME for each `--pin name=...` */

/* Called from the main loop once at start-up, for each fresh decision, and whenever the output is
 * withdrawn. On EMG_NO_DECISION, make the hardware safe. Return within a millisecond or so. */
void actuator_update(const emg_decision_t *decision);

#endif
