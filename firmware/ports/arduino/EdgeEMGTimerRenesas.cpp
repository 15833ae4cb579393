/* The UNO R4 and its family: the first timer that the core does not keep for PWM. Servo and tone()
 * ask for theirs in the same way. analogRead() takes no lock, and each pin has its own result. */
#include "EdgeEMGTimer.h"

#ifdef EDGEEMG_TIMER_RENESAS

#include <FspTimer.h>

#include "EdgeEMGTickWatch.h"

namespace {

const uint8_t PRIORITY = 13; /* below the UARTs, one of which leads to the radio */

FspTimer fspTimer;
EdgeEMGTickWatch watch; /* on the cycle counter: micros() stands still while interrupts are off */
volatile bool running;

void onTick(timer_callback_args_t *) {
    if (running && watch.take(DWT->CYCCNT)) {
        EdgeEMGTimer::takeFrame();
    }
}

/* It stays open, because the core never frees an interrupt's slot. */
bool openTimer(float rateHz) {
    static bool opened;
    if (opened) {
        return fspTimer.set_frequency(rateHz);
    }
    uint8_t type = GPT_TIMER;
    const int8_t channel = FspTimer::get_available_timer(type);
    if (channel < 0) {
        return false;
    }
    opened = fspTimer.begin(TIMER_MODE_PERIODIC, type, (uint8_t)channel, rateHz, 50.0f, onTick) &&
             fspTimer.setup_overflow_irq(PRIORITY) && fspTimer.open();
    if (!opened) {
        fspTimer.end();
    }
    return opened;
}

} // namespace

EdgeEMGTimer::Outcome EdgeEMGTimer::start(const Plan &plan) {
    for (uint8_t channel = 0; channel < plan.channels; channel++) {
        const pin_size_t pin = plan.pins[channel];
        if ((unsigned)digitalPinToAnalogPin(pin) >= PINS_COUNT || analogRead(pin) < 0) {
            return Outcome::BadPin;
        }
    }
    if (!keepsUp()) {
        return Outcome::TooFast;
    }
    if (!openTimer(plan.rateHz)) {
        return Outcome::NoTimer;
    }
    CoreDebug->DEMCR |= CoreDebug_DEMCR_TRCENA_Msk;
    DWT->CTRL |= DWT_CTRL_CYCCNTENA_Msk;
    const uint32_t counts = fspTimer.get_period_raw(), timerHz = fspTimer.get_freq_hz();
    fspTimer.stop();
    fspTimer.reset();
    fspTimer.start();
    watch.start(counts, timerHz, SystemCoreClock, DWT->CYCCNT);
    __DMB();
    running = true;
    return Outcome::Started;
}

void EdgeEMGTimer::stop() {
    running = false;
    fspTimer.stop();
}

#endif
