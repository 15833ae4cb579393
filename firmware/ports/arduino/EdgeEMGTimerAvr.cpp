/* A classic AVR: Timer 0's spare compare interrupt, on the schedule of micros(). */
#include "EdgeEMGTimer.h"

#ifdef EDGEEMG_TIMER_AVR

namespace {

const uint8_t FEWEST_TICKS = 8; /* leaves loop() some time, however late the frames */
const uint8_t MOST_TICKS = 240;

EdgeEMGSchedule schedule;

} // namespace

/* Other interrupts go on meanwhile, so the UART loses nothing and a servo does not twitch. */
ISR(TIMER0_COMPB_vect) {
    TIMSK0 &= (uint8_t)~_BV(OCIE0B);
    interrupts();
    if (schedule.take(micros())) {
        EdgeEMGTimer::takeFrame();
    }
    noInterrupts();
    const int32_t late = schedule.lateness(micros());
    const uint32_t ticks = late < 0 ? (uint32_t)-late / (64000000 / F_CPU) + 1 : 0;
    const uint8_t wait = ticks < FEWEST_TICKS ? FEWEST_TICKS
                         : ticks > MOST_TICKS ? MOST_TICKS / 2
                                              : (uint8_t)ticks;
    OCR0B = (uint8_t)(TCNT0 + wait);
    TIMSK0 |= _BV(OCIE0B);
}

EdgeEMGTimer::Outcome EdgeEMGTimer::start(const Plan &plan) {
    if (!keepsUp()) {
        return Outcome::TooFast;
    }
    TCCR0A = 0; /* it goes on overflowing for millis(), but PWM mode would hold the compare still */
    schedule.start(plan.rateHz, micros());
    noInterrupts();
    OCR0B = (uint8_t)(TCNT0 + FEWEST_TICKS);
    TIMSK0 |= _BV(OCIE0B);
    interrupts();
    return Outcome::Started;
}

void EdgeEMGTimer::stop() {
    TIMSK0 &= (uint8_t)~_BV(OCIE0B);
}

#endif
