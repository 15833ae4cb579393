/* A SAMD21: a compare of TC3, which counts freely. Servo has TC4 and tone() TC5. micros() would not
 * do for a clock, since it stands still while interrupts are off. */
#include "EdgeEMGTimer.h"

#ifdef EDGEEMG_TIMER_SAMD21

namespace {

const float TICK_HZ = F_CPU / 256.0f; /* so 16 bits last for 350 ms */
const int32_t LEAST_WAIT_TICKS = 5, SURE_TICKS = 2;
const uint32_t MOST_WAIT_TICKS = 0x4000;
const uint32_t LOWEST_PRIORITY = (1u << __NVIC_PRIO_BITS) - 1;
const unsigned SYSTEM_VECTORS = 16;

EdgeEMGSchedule schedule; /* in ticks */
uint32_t ticks;

void waitForTimer() {
    while (TC3->COUNT16.STATUS.bit.SYNCBUSY) {
    }
}

void waitForAdc() {
    while (ADC->STATUS.bit.SYNCBUSY) {
    }
}

uint32_t now() {
    TC3->COUNT16.READREQ.reg = TC_READREQ_RREQ | TC_READREQ_ADDR(TC_COUNT16_COUNT_OFFSET);
    waitForTimer();
    return ticks += (uint16_t)(TC3->COUNT16.COUNT.reg - ticks);
}

void arm() {
    uint32_t target;
    do {
        const uint32_t from = now(), wait = schedule.wait(from, LEAST_WAIT_TICKS);
        target = from + (wait < MOST_WAIT_TICKS ? wait : MOST_WAIT_TICKS);
        TC3->COUNT16.CC[0].reg = (uint16_t)target;
        waitForTimer();
    } while ((int32_t)(target - now()) < SURE_TICKS);
}

/* The sketch's own analogRead() chooses its input, and then enables the ADC until it is done. */
void onCompare() {
    TC3->COUNT16.INTFLAG.reg = TC_INTFLAG_MC0;
    const uint32_t time = now();
    if (ADC->CTRLA.bit.ENABLE) {
        schedule.skipLate(time);
    } else if (schedule.take(time)) {
        waitForAdc();
        const uint32_t input = ADC->INPUTCTRL.reg;
        EdgeEMGTimer::takeFrame();
        ADC->INPUTCTRL.reg = input;
        waitForAdc();
    }
    arm();
}

/* In a copy of the vector table. A TC3_Handler would not link with a timer library's. */
void setHandler(void (*handler)()) {
    alignas(256) static uint32_t vectors[SYSTEM_VECTORS + PERIPH_COUNT_IRQn];
    const volatile uint32_t *const inUse = (const volatile uint32_t *)SCB->VTOR;
    for (unsigned index = 0; index < SYSTEM_VECTORS + PERIPH_COUNT_IRQn; index++) {
        vectors[index] = inUse[index];
    }
    vectors[SYSTEM_VECTORS + TC3_IRQn] = (uint32_t)handler;
    __DSB();
    SCB->VTOR = (uint32_t)vectors;
    __DSB();
}

/* The core gives them the lowest priority, where a UART would overrun during a frame. */
void putSerialPortsFirst() {
    for (int index = 0; index < SERCOM_INST_NUM; index++) {
        const IRQn_Type port = (IRQn_Type)(SERCOM0_IRQn + index);
        if (NVIC_GetPriority(port) == LOWEST_PRIORITY) {
            NVIC_SetPriority(port, LOWEST_PRIORITY - 1);
        }
    }
}

bool isAnalogue(uint8_t pin) {
    const unsigned index = pin < A0 ? pin + A0 : pin;
    return index < PINS_COUNT && g_APinDescription[index].ulADCChannelNumber != No_ADC_Channel;
}

} // namespace

EdgeEMGTimer::Outcome EdgeEMGTimer::start(const Plan &plan) {
    for (uint8_t channel = 0; channel < plan.channels; channel++) {
        if (!isAnalogue(plan.pins[channel])) {
            return Outcome::BadPin;
        }
    }
    if (!keepsUp()) {
        return Outcome::TooFast;
    }
    if (TC3->COUNT16.CTRLA.bit.ENABLE) {
        return Outcome::NoTimer;
    }
    GCLK->CLKCTRL.reg = GCLK_CLKCTRL_CLKEN | GCLK_CLKCTRL_GEN_GCLK0 | GCLK_CLKCTRL_ID_TCC2_TC3;
    while (GCLK->STATUS.bit.SYNCBUSY) {
    }
    TC3->COUNT16.CTRLA.reg = TC_CTRLA_MODE_COUNT16 | TC_CTRLA_PRESCALER_DIV256;
    waitForTimer();
    TC3->COUNT16.CTRLA.bit.ENABLE = 1;
    waitForTimer();
    setHandler(onCompare);
    putSerialPortsFirst();
    schedule.start(plan.rateHz * (1e6f / TICK_HZ), now());
    arm();
    TC3->COUNT16.INTENSET.reg = TC_INTENSET_MC0;
    NVIC_SetPriority(TC3_IRQn, LOWEST_PRIORITY);
    NVIC_EnableIRQ(TC3_IRQn);
    return Outcome::Started;
}

void EdgeEMGTimer::stop() {
    NVIC_DisableIRQ(TC3_IRQn);
    TC3->COUNT16.INTENCLR.reg = TC_INTENCLR_MC0;
    TC3->COUNT16.CTRLA.bit.ENABLE = 0;
    waitForTimer();
    setHandler(TC3_Handler);
}

#endif
