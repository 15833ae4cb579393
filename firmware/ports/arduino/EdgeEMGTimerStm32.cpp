/* An STM32 under ST's core: a HardwareTimer that is not in use, nor kept for Servo or tone(). */
#include "EdgeEMGTimer.h"

#ifdef EDGEEMG_TIMER_STM32

#include "EdgeEMGTickWatch.h"

namespace {

HardwareTimer *timer;
EdgeEMGTickWatch watch;
uint32_t prescaler, counts;
bool adcClockTells;

/* Those with the fewest PWM pins come first. */
TIM_TypeDef *freeTimer() {
    TIM_TypeDef *const candidates[] = {
#ifdef TIM7_BASE
        TIM7,
#endif
#ifdef TIM6_BASE
        TIM6,
#endif
#ifdef TIM17_BASE
        TIM17,
#endif
#ifdef TIM14_BASE
        TIM14,
#endif
#ifdef TIM9_BASE
        TIM9,
#endif
#ifdef TIM5_BASE
        TIM5,
#endif
#ifdef TIM4_BASE
        TIM4,
#endif
#ifdef TIM3_BASE
        TIM3,
#endif
#ifdef TIM2_BASE
        TIM2,
#endif
        nullptr};
    for (TIM_TypeDef *const candidate : candidates) {
        bool taken = candidate == nullptr || HardwareTimer_Handle[get_timer_index(candidate)];
#ifdef TIMER_SERVO
        taken = taken || candidate == TIMER_SERVO;
#endif
#ifdef TIMER_TONE
        taken = taken || candidate == TIMER_TONE;
#endif
        if (!taken) {
            return candidate;
        }
    }
    return nullptr;
}

/* analogRead() sets the ADC up and shuts it down each time, so one must not interrupt another. */
bool adcClockOn() {
#if defined(__HAL_RCC_ADC1_IS_CLK_ENABLED)
    return __HAL_RCC_ADC1_IS_CLK_ENABLED();
#elif defined(__HAL_RCC_ADC12_IS_CLK_ENABLED)
    return __HAL_RCC_ADC12_IS_CLK_ENABLED();
#elif defined(__HAL_RCC_ADC_IS_CLK_ENABLED)
    return __HAL_RCC_ADC_IS_CLK_ENABLED();
#else
    return false;
#endif
}

/* The cycle counter if there is one: micros() stands still while interrupts are off. */
#ifdef DWT_BASE
uint32_t clockHz() {
    return SystemCoreClock;
}

uint32_t now() {
    return DWT->CYCCNT;
}
#else
uint32_t clockHz() {
    return 1000000;
}

uint32_t now() {
    return micros();
}
#endif

/* An analogWrite() to one of the timer's pins changes its rate. */
bool rateKept() {
    return timer->getPrescaleFactor() == prescaler && timer->getOverflow() == counts;
}

void onTick() {
    if (!watch.take(now())) {
        return;
    }
    if (rateKept() && !(adcClockTells && adcClockOn())) {
        EdgeEMGTimer::takeFrame();
    } else {
        EdgeEMGTimer::miss(1);
    }
}

} // namespace

EdgeEMGTimer::Outcome EdgeEMGTimer::start(const Plan &plan) {
    for (uint8_t channel = 0; channel < plan.channels; channel++) {
        if (!pin_in_pinmap(analogInputToPinName(plan.pins[channel]), PinMap_ADC)) {
            return Outcome::BadPin;
        }
    }
    if (!keepsUp()) {
        return Outcome::TooFast;
    }
    adcClockTells = !adcClockOn();
    if (timer == nullptr) {
        TIM_TypeDef *const instance = freeTimer();
        if (instance == nullptr) {
            return Outcome::NoTimer;
        }
        static HardwareTimer kept(instance);
        timer = &kept;
    }
    const uint32_t timerHz = timer->getTimerClkFreq();
    const float cycles = (float)timerHz / plan.rateHz;
    prescaler = (uint32_t)cycles / 0xFFFF + 1;
    counts = (uint32_t)(cycles / (float)prescaler + 0.5f);
    timer->setPrescaleFactor(prescaler);
    timer->setOverflow(counts);
    timer->refresh();
    timer->attachInterrupt(onTick);
    noInterrupts();
    timer->resume();
    watch.start(prescaler * counts, timerHz, clockHz(), now());
    interrupts();
    return Outcome::Started;
}

void EdgeEMGTimer::stop() {
    timer->pause();
    timer->detachInterrupt();
}

#endif
