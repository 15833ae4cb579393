/* The scale of a converter whose settings come when the firmware starts. */
#ifndef ADC_SCALE_H
#define ADC_SCALE_H

#include "app/scale.h"

typedef struct {
    uint8_t bits;          /* of a reading: 6 to 23, or to 24 if it is signed */
    float reference_volts; /* at full scale; 0 if it is not known */
    float sensor_gain;     /* from the electrodes to the pin; 0 if it is not known */
    bool envelope;         /* rests at 0; a raw signal rests at half of full scale */
    bool is_signed;        /* rests at 0, and full scale lies on both sides of it */
} adc_settings_t;

/* The readings that the converter can give. */
typedef struct {
    int32_t least, most;
} adc_range_t;

/* Only for settings that adc_scale has taken. */
adc_range_t adc_range(const adc_settings_t *settings);

/* `counts_per_unit` is the model's, or 0 with no model. With `has_unit` the unit is a volt at the
 * electrodes, which needs the reference and the gain. Without, it is a step of the ADC.
 * False if the settings cannot feed the model. */
bool adc_scale(const adc_settings_t *settings, float counts_per_unit, bool has_unit,
               scale_t *scale);

#endif
