/* An nRF52 under Adafruit's or Seeed's core: a compare of RTC2. The SoftDevice has RTC0 and
 * FreeRTOS RTC1. A TIMER would be off by percents whenever the radio stops the fast crystal. */
#include "EdgeEMGTimer.h"

#ifdef EDGEEMG_TIMER_NRF52

namespace {

const float TICK_HZ = 32768;
const float MOST_HZ = TICK_HZ / 8; /* a frame may be a tick late */
const uint32_t COUNTER_MASK = 0xFFFFFF;
const int32_t LEAST_WAIT_TICKS = 3, SURE_TICKS = 2; /* a nearer compare may not fire */
const uint32_t PRIORITY = 6;                        /* one that the SoftDevice leaves free */

EdgeEMGSchedule schedule; /* in ticks */
uint32_t ticks;

uint32_t now() {
    return ticks += (NRF_RTC2->COUNTER - ticks) & COUNTER_MASK;
}

void arm() {
    uint32_t target;
    do {
        const uint32_t from = now();
        target = from + schedule.wait(from, LEAST_WAIT_TICKS);
        NRF_RTC2->CC[0] = target & COUNTER_MASK;
    } while ((int32_t)(target - now()) < SURE_TICKS);
}

/* P0.02 to P0.05, and P0.28 to P0.31. */
bool isAnalogue(uint8_t pin) {
    return pin < PINS_COUNT && g_ADigitalPinMap[pin] < 32 &&
           (UINT32_C(0xF000003C) >> g_ADigitalPinMap[pin] & 1) != 0;
}

} // namespace

/* analogRead() takes no lock. The ADC is enabled only within one, which must be left to finish. */
extern "C" void RTC2_IRQHandler() {
    NRF_RTC2->EVENTS_COMPARE[0] = 0;
    const uint32_t time = now();
    if (NRF_SAADC->ENABLE != 0) {
        schedule.skipLate(time);
    } else if (schedule.take(time)) {
        EdgeEMGTimer::takeFrame();
    }
    arm();
}

EdgeEMGTimer::Outcome EdgeEMGTimer::start(const Plan &plan) {
    for (uint8_t channel = 0; channel < plan.channels; channel++) {
        if (!isAnalogue(plan.pins[channel])) {
            return Outcome::BadPin;
        }
    }
    if (plan.rateHz > MOST_HZ || !keepsUp()) {
        return Outcome::TooFast;
    }
    NRF_RTC2->TASKS_START = 1; /* its prescaler is 1 from reset */
    NRF_RTC2->EVENTS_COMPARE[0] = 0;
    NRF_RTC2->INTENSET = RTC_INTENSET_COMPARE0_Msk;
    schedule.start(plan.rateHz * (1e6f / TICK_HZ), now());
    arm();
    NVIC_SetPriority(RTC2_IRQn, PRIORITY);
    NVIC_EnableIRQ(RTC2_IRQn);
    return Outcome::Started;
}

void EdgeEMGTimer::stop() {
    NVIC_DisableIRQ(RTC2_IRQn);
    NRF_RTC2->INTENCLR = RTC_INTENCLR_COMPARE0_Msk;
}

#endif
