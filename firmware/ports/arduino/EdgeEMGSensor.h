/* What lies between the electrodes and the readings. */
#ifndef EDGEEMG_SENSOR_H
#define EDGEEMG_SENSOR_H

extern "C" {
#include "drivers/adc/adc_scale.h"
}

struct EdgeEMGSensor {
    enum Signal {
        Raw,      /* rests at half of full scale */
        Envelope, /* rectified and smoothed by the sensor; rests near 0 */
        Signed    /* raw, in pushed frames: rests at 0, with full scale on both sides of it */
    };

    uint8_t bits; /* of a reading: from 6, to 16 on pins, 23 if pushed, or 24 if Signed too */
    float referenceVolts; /* at its full scale */
    float gain;           /* from the electrodes to the pin; 0 if it is not known */
    Signal signal;

    /* Internal. */
    adc_settings_t settings() const {
        return {bits, referenceVolts, gain, signal == Envelope, signal == Signed};
    }

    bool suitsPins() const {
        return bits <= 16 && signal != Signed;
    }
};

#endif
