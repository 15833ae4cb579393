/* An RP2040 or RP2350 under arduino-pico: a spare alarm of the microsecond timer. */
#include "EdgeEMGTimer.h"

#ifdef EDGEEMG_TIMER_RP2040

#include <hardware/adc.h>
#include <hardware/irq.h>
#include <hardware/timer.h>

namespace {

#ifdef __FIRSTANALOGGPIO
const uint8_t FIRST_PIN = __FIRSTANALOGGPIO;
#else
const uint8_t FIRST_PIN = 26;
#endif
const uint8_t INPUTS = NUM_ADC_CHANNELS - 1; /* the last is the thermometer */
const uint8_t ADC_BITS = 12, MOST_BITS = 16;
const uint8_t PRIORITY = PICO_DEFAULT_IRQ_PRIORITY / 2; /* above USB and the radio */
const int32_t LEAST_WAIT_US = 10;

const EdgeEMGTimer::Plan *sampled;
EdgeEMGSchedule schedule;
uint8_t bits, alarmNumber;

uint16_t toBits(uint32_t result, uint8_t wanted) {
    return (uint16_t)(result << (MOST_BITS - ADC_BITS) >> (MOST_BITS - wanted));
}

/* The core does not tell what analogReadResolution() set, but a reading shows it. */
uint8_t bitsOfAnalogRead(uint8_t pin, uint8_t likely) {
    const int reading = analogRead(pin);
    const uint32_t result = adc_hw->result;
    for (uint8_t other = MOST_BITS; other != 0 && toBits(result, likely) != reading; other--) {
        likely = toBits(result, other) == reading ? other : likely;
    }
    return likely;
}

/* analogRead() gives 0 when it interrupts the sketch's own. This leaves that one its result. */
void readAdc(uint16_t *readings) {
    const uint interrupted = adc_get_selected_input();
    while ((adc_hw->cs & ADC_CS_READY_BITS) == 0) {
    }
    for (uint8_t channel = 0; channel < sampled->channels; channel++) {
        adc_select_input((uint)(sampled->pins[channel] - FIRST_PIN));
        readings[channel] = toBits(adc_read(), bits);
    }
    adc_select_input(interrupted);
    adc_read();
}

void arm() {
    bool passed;
    do {
        const uint64_t now = time_us_64();
        const uint32_t wait = schedule.wait((uint32_t)now, LEAST_WAIT_US);
        passed = hardware_alarm_set_target(alarmNumber, from_us_since_boot(now + wait));
    } while (passed);
}

void onAlarm(uint) {
    if (schedule.take(time_us_32())) {
        EdgeEMGTimer::takeFrame(readAdc);
    }
    arm();
}

} // namespace

EdgeEMGTimer::Outcome EdgeEMGTimer::start(const Plan &plan) {
    bits = plan.bits;
    for (uint8_t channel = 0; channel < plan.channels; channel++) {
        if ((uint8_t)(plan.pins[channel] - FIRST_PIN) >= INPUTS) {
            return Outcome::BadPin;
        }
        bits = bitsOfAnalogRead(plan.pins[channel], bits); /* which also sets the pin up */
    }
    sampled = &plan;
    if (!keepsUp(readAdc)) {
        return Outcome::TooFast;
    }
    const int unused = hardware_alarm_claim_unused(false);
    if (unused < 0) {
        return Outcome::NoTimer;
    }
    alarmNumber = (uint8_t)unused;
    hardware_alarm_set_callback(alarmNumber, onAlarm);
#if PICO_SDK_VERSION_MAJOR >= 2
    irq_set_priority(hardware_alarm_get_irq_num(alarmNumber), PRIORITY);
#else
    irq_set_priority(TIMER_IRQ_0 + alarmNumber, PRIORITY);
#endif
    schedule.start(plan.rateHz, time_us_32());
    arm();
    return Outcome::Started;
}

void EdgeEMGTimer::stop() {
    hardware_alarm_cancel(alarmNumber);
    hardware_alarm_set_callback(alarmNumber, nullptr);
    hardware_alarm_unclaim(alarmNumber);
}

#endif
