/* A Teensy 3, 4 or LC: an IntervalTimer, of which the core shares out four (two on an LC). */
#include "EdgeEMGTimer.h"

#ifdef EDGEEMG_TIMER_TEENSY

#include "EdgeEMGTickWatch.h"

namespace {

const uint8_t PRIORITY = 144; /* below USB and the UARTs */

IntervalTimer timer;
EdgeEMGTickWatch watch;

#ifdef __IMXRT1062__
const uint32_t TIMER_HZ = 24000000, NO_INPUT = 31;

IMXRT_ADCS_t *const ADCS[] = {&IMXRT_ADC1, &IMXRT_ADC2};
struct {
    uint8_t adc, number;
} inputs[EdgeEMGClock::MAX_CHANNELS];
uint8_t channels;

/* The core keeps its table of pins to itself, but an analogRead() shows which input it chose. */
bool findInputs(const EdgeEMGTimer::Plan &plan) {
    bool found = true;
    for (channels = 0; found && channels < plan.channels; channels++) {
        ADCS[0]->HC0 = ADCS[1]->HC0 = NO_INPUT;
        analogRead(plan.pins[channels]);
        const uint8_t adc = ADCS[0]->HC0 == NO_INPUT;
        inputs[channels] = {adc, (uint8_t)ADCS[adc]->HC0};
        found = inputs[channels].number != NO_INPUT;
        ADCS[adc]->HC0 = NO_INPUT;
    }
    return found;
}

void convert(IMXRT_ADCS_t &adc, uint32_t input) {
    adc.HC0 = input;
    while (input != NO_INPUT && (adc.HS & ADC_HS_COCO0) == 0) {
    }
}

/* analogRead() calls yield(), and would leave one that it interrupted waiting for ever. This
 * repeats the sketch's last conversion. */
void readAdc(uint16_t *readings) {
    for (uint8_t index = 0; index < 2; index++) {
        IMXRT_ADCS_t &adc = *ADCS[index];
        const uint32_t interrupted = adc.HC0;
        bool used = false;
        for (uint8_t channel = 0; channel < channels; channel++) {
            if (inputs[channel].adc == index) {
                convert(adc, inputs[channel].number);
                readings[channel] = (uint16_t)adc.R0;
                used = true;
            }
        }
        if (used) {
            convert(adc, interrupted);
        }
    }
}
#else
const uint32_t TIMER_HZ = F_BUS;

bool findInputs(const EdgeEMGTimer::Plan &) {
    return true;
}

/* Here analogRead() starts again if another interrupts it. */
void readAdc(uint16_t *readings) {
    EdgeEMGTimer::readPins(readings);
}
#endif

#ifdef KINETISL
uint32_t startClock() {
    return 1000000;
}

uint32_t now() {
    return micros();
}
#else
/* The cycle counter: micros() stands still while interrupts are off. Returns its rate. */
uint32_t startClock() {
    ARM_DEMCR |= ARM_DEMCR_TRCENA;
    ARM_DWT_CTRL |= ARM_DWT_CTRL_CYCCNTENA;
#ifdef __IMXRT1062__
    return F_CPU_ACTUAL;
#else
    return F_CPU;
#endif
}

uint32_t now() {
    return ARM_DWT_CYCCNT;
}
#endif

void onTick() {
    if (watch.take(now())) {
        EdgeEMGTimer::takeFrame(readAdc);
    }
}

} // namespace

EdgeEMGTimer::Outcome EdgeEMGTimer::start(const Plan &plan) {
    if (!findInputs(plan)) {
        return Outcome::BadPin;
    }
    if (!keepsUp(readAdc)) {
        return Outcome::TooFast;
    }
    const uint32_t clockHz = startClock(), counts = (uint32_t)(TIMER_HZ / plan.rateHz + 0.5f);
    timer.priority(PRIORITY);
    noInterrupts();
    const bool started = timer.begin(onTick, (float)counts / (TIMER_HZ / 1000000));
    watch.start(counts + 1, TIMER_HZ, clockHz, now()); /* the core may round it up */
    interrupts();
    return started ? Outcome::Started : Outcome::NoTimer;
}

void EdgeEMGTimer::stop() {
    timer.end();
}

#endif
