#include "EdgeEMGClock.h"

#include "EdgeEMGTimer.h"

namespace {

typedef EdgeEMGClock::Outcome Outcome;

const uint32_t MOST_READING_PERCENT = 80; /* of a period */
const uint32_t FINE_STEP_US = 16;

/* What takes the frames. */
enum class Driver : uint8_t { Nothing, Timer, Polling, Sketch };

struct {
    EdgeEMGClock::Plan plan;
    EdgeEMGClock::Sink sink;
    void *user;
    uint32_t mostReadingUs; /* for a frame */
    EdgeEMGSchedule schedule;
    volatile Driver driver;
} ticker;

bool ownTimer; /* apart, so that the linker drops its code from a sketch that never sets it */

/* This core's timer never gives NoTimer. Knowing so spares an Uno's flash the code that polls. */
#ifdef EDGEEMG_TIMER_AVR
const bool MAY_POLL = false;
#else
const bool MAY_POLL = true;
#endif

void quickenAdc() {
#if defined(__AVR__) && defined(ADCSRA)
    /* At the core's 125 kHz, each pin would take 11% of the time at 1 kHz. This gives 250 kHz. */
    ADCSRA = (uint8_t)((ADCSRA & ~7u) | (F_CPU > 8000000 ? 6u : 5u));
#elif defined(ARDUINO_ARCH_SAMD) && defined(ADC_CTRLB_PRESCALER_DIV32)
    /* The core's settings take about 830 us a pin. These give 1.5 MHz, and sample for 5 us. */
    while (ADC->STATUS.bit.SYNCBUSY) {
    }
    ADC->CTRLB.bit.PRESCALER = ADC_CTRLB_PRESCALER_DIV32_Val;
    ADC->SAMPCTRL.reg = 15;
#endif
}

Outcome startOnMicros() {
    const uint32_t step = EdgeEMGClock::microsStep() + 1; /* which need not be whole */
    if ((float)step * ticker.plan.rateHz > 1e6f || !EdgeEMGTimer::keepsUp()) {
        return Outcome::TooFast;
    }
    ticker.schedule.start(ticker.plan.rateHz, (uint32_t)micros(), step);
    __asm__ volatile("" ::: "memory"); /* the sketch's timer may be running already */
    ticker.driver = ownTimer ? Driver::Sketch : Driver::Polling;
    return Outcome::Started;
}

void takeIfDue() {
    if (ticker.schedule.take((uint32_t)micros())) {
        EdgeEMGTimer::takeFrame();
    }
}

} // namespace

#ifdef EDGEEMG_TIMER_NONE
Outcome EdgeEMGTimer::start(const Plan &) {
    return Outcome::NoTimer;
}

void EdgeEMGTimer::stop() {
}
#endif

void EdgeEMGTimer::put(const uint16_t *readings) {
    ticker.sink(ticker.user, readings, 0);
}

void EdgeEMGTimer::miss(uint32_t frames) {
    if (frames != 0) {
        ticker.sink(ticker.user, nullptr, frames);
    }
}

void EdgeEMGTimer::readPins(uint16_t *readings) {
    for (uint8_t channel = 0; channel < ticker.plan.channels; channel++) {
        readings[channel] = (uint16_t)analogRead(ticker.plan.pins[channel]);
    }
}

bool EdgeEMGTimer::keepsUp(void (*read)(uint16_t *readings)) {
    uint16_t readings[EdgeEMGClock::MAX_CHANNELS];
    read(readings); /* the first conversion is slower */
    const uint32_t step = EdgeEMGClock::microsStep(), began = (uint32_t)micros();
    uint32_t frames = 0, spent;
    do {
        read(readings);
        frames++;
        spent = (uint32_t)micros() - began;
    } while (step > FINE_STEP_US && spent < 16 * step);
    return spent / frames < ticker.mostReadingUs;
}

/* The least of a few, since an interrupt may lengthen one. */
uint32_t EdgeEMGClock::microsStep() {
#ifdef EDGEEMG_TIMER_AVR
    return 64000000 / F_CPU; /* a count of Timer 0 */
#else
    uint32_t least = UINT32_C(0xFFFFFFFF), last = (uint32_t)micros();
    for (uint8_t steps = 0; steps < 4;) {
        const uint32_t now = (uint32_t)micros();
        if (now != last) {
            least = now - last < least ? now - last : least;
            last = now;
            steps++;
        }
    }
    return least;
#endif
}

const __FlashStringHelper *EdgeEMGClock::problem(Outcome outcome) {
    if (outcome == Outcome::Started) {
        return nullptr;
    }
    return outcome == Outcome::BadPin ? F("A pin cannot be sampled: use analogue inputs in PINS")
                                      : F("The ADC is too slow: use fewer pins or a lower rate");
}

void EdgeEMGClock::useOwnTimer() {
    ownTimer = true;
}

Outcome EdgeEMGClock::start(const Plan &plan, Sink sink, void *user) {
    stop();
    if (plan.channels == 0 || plan.channels > MAX_CHANNELS || !(plan.rateHz >= 1)) {
        return Outcome::TooFast;
    }
    ticker.plan = plan;
    ticker.sink = sink;
    ticker.user = user;
    ticker.mostReadingUs = (uint32_t)(MOST_READING_PERCENT * 1e4f / plan.rateHz);
    quickenAdc();
#ifdef EDGEEMG_TIMER_AVR /* which keeps no plan, and links no float division for a constant rate   \
                          */
    const Plan &given = plan;
#else
    const Plan &given = ticker.plan;
#endif
    const Outcome outcome = ownTimer ? Outcome::NoTimer : EdgeEMGTimer::start(given);
    if (outcome == Outcome::Started) {
        ticker.driver = Driver::Timer;
    }
    return ownTimer || (MAY_POLL && outcome == Outcome::NoTimer) ? startOnMicros() : outcome;
}

void EdgeEMGClock::stop() {
    if (ticker.driver == Driver::Timer) {
        EdgeEMGTimer::stop();
    }
    ticker.driver = Driver::Nothing;
}

void EdgeEMGClock::sample() {
    if (ticker.driver == Driver::Sketch || ticker.driver == Driver::Polling) {
        takeIfDue();
    }
}

bool EdgeEMGClock::polled() {
    return MAY_POLL && ticker.driver == Driver::Polling;
}

void EdgeEMGClock::poll() {
    if (polled()) {
        takeIfDue();
    }
}
