/* Arduino's mbed core, as on the Nano 33 BLE. analogRead() takes a mutex, so a timeout of the
 * shared microsecond ticker only wakes a thread. That runs above loop(), USB and Bluetooth. */
#include "EdgeEMGTimer.h"

#ifdef EDGEEMG_TIMER_MBED

#include <mbed.h>

namespace {

const uint32_t WAKE = 1;
const int32_t LEAST_WAIT_US = 50; /* leaves loop() some time, however late the frames */

EdgeEMGSchedule schedule;
osThreadId_t thread;
volatile bool running, working;

/* Without USB or the radio, an nRF52's ticker runs on an RC oscillator that is off by percents. */
void keepCrystalOn() {
#ifdef NRF52840_XXAA
    if ((NRF_CLOCK->HFCLKSTAT & CLOCK_HFCLKSTAT_SRC_Msk) == 0) {
        NRF_CLOCK->TASKS_HFCLKSTART = 1;
    }
#endif
}

void wakeThread() {
    osThreadFlagsSet(thread, WAKE);
}

void sampleForever() {
    mbed::Timeout timeout;
    for (;;) {
        rtos::ThisThread::flags_wait_any(WAKE);
        working = true;
        if (running) {
            if (schedule.take((uint32_t)micros())) {
                EdgeEMGTimer::takeFrame();
            }
            keepCrystalOn();
            const uint32_t wait = schedule.wait((uint32_t)micros(), LEAST_WAIT_US);
            timeout.attach(wakeThread, std::chrono::microseconds(wait));
        }
        working = false;
    }
}

/* An mbed thread cannot start twice, so it stays, and sleeps while nothing is sampled. */
bool startThread() {
    alignas(8) static unsigned char stack[1536];
    static rtos::Thread sampler(osPriorityRealtime, sizeof stack, stack, "edgeemg");
    if (thread == nullptr && sampler.start(sampleForever) == osOK) {
        thread = sampler.get_id();
    }
    return thread != nullptr;
}

} // namespace

EdgeEMGTimer::Outcome EdgeEMGTimer::start(const Plan &plan) {
    for (uint8_t channel = 0; channel < plan.channels; channel++) {
        const uint8_t pin = plan.pins[channel];
        if ((unsigned)(pin < A0 ? pin : pin - A0) >= NUM_ANALOG_INPUTS) {
            return Outcome::BadPin;
        }
    }
    if (!keepsUp()) {
        return Outcome::TooFast;
    }
    if (!startThread()) {
        return Outcome::NoTimer;
    }
    schedule.start(plan.rateHz, (uint32_t)micros());
    running = true;
    wakeThread();
    return Outcome::Started;
}

void EdgeEMGTimer::stop() {
    running = false;
    while (working) {
        delay(1);
    }
}

#endif
