/* The default actuator: the LED is lit during any gesture but rest. Copy this to write your own. */
#include "app/actuator.h"

void actuator_update(const emg_decision_t *decision) {
    static bool lit;
    const bool active = decision->label != EMG_NO_DECISION && decision->label != image_info.rest;
    if (active != lit) {
        lit = active;
        port_pin_write(PIN_LED, active == LED_ON);
    }
}
