/* Any ESP32, under core 2 or 3. analogRead() takes locks, so a timer's interrupt only wakes a task.
 * That runs on the sketch's processor, above loop() and the radio's tasks. */
#include "EdgeEMGTimer.h"

#ifdef EDGEEMG_TIMER_ESP32

#include <freertos/FreeRTOS.h>
#include <freertos/task.h>
#include <soc/soc_caps.h>

#if ESP_ARDUINO_VERSION_MAJOR >= 3 && __has_include(<esp_private/adc_share_hw_ctrl.h>)
#include <esp_private/adc_share_hw_ctrl.h>
#define EDGEEMG_ESP32_ADC_LOCK
#endif

namespace {

const uint32_t TIMER_HZ = 1000000, STACK_BYTES = 4096;
const int32_t LEAST_WAIT_US = 50; /* leaves loop() some time, however late the frames */

EdgeEMGSchedule schedule;
hw_timer_t *waker;
TaskHandle_t samplerTask;
volatile bool running, working;

void IRAM_ATTR wakeTask() {
    BaseType_t woken = pdFALSE;
    vTaskNotifyGiveFromISR(samplerTask, &woken);
    if (woken != pdFALSE) {
        portYIELD_FROM_ISR();
    }
}

#if ESP_ARDUINO_VERSION_MAJOR >= 3
void openTimer() {
    waker = timerBegin(TIMER_HZ);
    if (waker != nullptr) {
        timerAttachInterrupt(waker, wakeTask);
    }
}

void wakeIn(uint32_t us) {
    timerWrite(waker, 0);
    timerAlarm(waker, us, true, 0);
}
#else
/* Core 2 does not know which timers are taken. Sketches count from 0, so this takes the last. */
void openTimer() {
    const uint16_t divider = (uint16_t)(getApbFrequency() / TIMER_HZ);
    waker = timerBegin(SOC_TIMER_GROUP_TOTAL_TIMERS - 1, divider, true);
    if (waker != nullptr) {
        timerAttachInterrupt(waker, wakeTask, false);
    }
}

void wakeIn(uint32_t us) {
    timerWrite(waker, 0);
    timerAlarmWrite(waker, us, true);
    timerAlarmEnable(waker);
}
#endif

/* Core 3's analogRead() gives 0 while the sketch's own holds the ADC. Wi-Fi may keep ADC2's lock,
 * so only ADC1's can be waited for. */
void letSketchFinishReading() {
#ifdef EDGEEMG_ESP32_ADC_LOCK
    adc_lock_acquire(ADC_UNIT_1);
    adc_lock_release(ADC_UNIT_1);
#endif
}

void sampleForever(void *) {
    for (;;) {
        TickType_t patience = portMAX_DELAY;
        working = true;
        if (running) {
            letSketchFinishReading();
            if (schedule.take((uint32_t)micros())) {
                EdgeEMGTimer::takeFrame();
            }
            const uint32_t wait = schedule.wait((uint32_t)micros(), LEAST_WAIT_US);
            wakeIn(wait);
            patience = pdMS_TO_TICKS(wait / 1000) + 2; /* in case the sketch takes the timer */
        }
        working = false;
        ulTaskNotifyTake(pdTRUE, patience);
    }
}

} // namespace

EdgeEMGTimer::Outcome EdgeEMGTimer::start(const Plan &plan) {
    for (uint8_t channel = 0; channel < plan.channels; channel++) {
        if (digitalPinToAnalogChannel(plan.pins[channel]) < 0) {
            return Outcome::BadPin;
        }
    }
    if (!keepsUp()) {
        return Outcome::TooFast;
    }
    if (samplerTask == nullptr &&
        xTaskCreatePinnedToCore(sampleForever, "edgeemg", STACK_BYTES, nullptr,
                                configMAX_PRIORITIES - 1, &samplerTask,
                                xPortGetCoreID()) != pdPASS) {
        return Outcome::NoTimer;
    }
    openTimer();
    if (waker == nullptr) {
        return Outcome::NoTimer;
    }
    schedule.start(plan.rateHz, (uint32_t)micros());
    running = true;
    xTaskNotifyGive(samplerTask);
    return Outcome::Started;
}

void EdgeEMGTimer::stop() {
    running = false;
    while (working) {
        vTaskDelay(1);
    }
    timerDetachInterrupt(waker);
    timerEnd(waker);
}

#endif
