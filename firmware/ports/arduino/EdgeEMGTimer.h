/* Internal: what takes the frames on each Arduino core, whatever loop() is doing. One file named
 * EdgeEMGTimer*.cpp is chosen below, and defines start() and stop(). The others compile to
 * nothing. */
#ifndef EDGEEMG_TIMER_H
#define EDGEEMG_TIMER_H

#include <Arduino.h>

#include "EdgeEMGClock.h"

#if defined(EDGEEMG_POLLED)
#define EDGEEMG_TIMER_NONE
#elif defined(EDGEEMG_TIMER_CUSTOM) /* the build brings a file of its own */
#elif defined(__AVR__) && defined(OCIE0B) && defined(TIMSK0)
#define EDGEEMG_TIMER_AVR
#elif defined(ARDUINO_ARCH_ESP32) && defined(ESP_ARDUINO_VERSION_MAJOR) /* from core 2 */
#define EDGEEMG_TIMER_ESP32
#elif defined(ARDUINO_ARCH_MBED) /* first, since its boards also name their chip's architecture */
#define EDGEEMG_TIMER_MBED
#elif defined(ARDUINO_ARCH_RP2040)
#define EDGEEMG_TIMER_RP2040
#elif defined(ARDUINO_NRF52_ADAFRUIT)
#define EDGEEMG_TIMER_NRF52
#elif defined(ARDUINO_ARCH_SAMD) && defined(GCLK_CLKCTRL_ID_TCC2_TC3)
#define EDGEEMG_TIMER_SAMD21
#elif defined(ARDUINO_ARCH_RENESAS)
#define EDGEEMG_TIMER_RENESAS
#elif defined(TEENSYDUINO) && defined(__arm__)
#define EDGEEMG_TIMER_TEENSY
#elif defined(ARDUINO_ARCH_STM32) && defined(HAL_TIM_MODULE_ENABLED) &&                            \
    !defined(HAL_TIM_MODULE_ONLY)
#define EDGEEMG_TIMER_STM32
#else
#define EDGEEMG_TIMER_NONE
#endif

class EdgeEMGTimer {
  public:
    typedef EdgeEMGClock::Plan Plan;
    typedef EdgeEMGClock::Outcome Outcome;

    /* The core's file defines these two, which are called from the sketch's own thread. Unless
     * start() gives Started, it leaves nothing running. NoTimer has update() poll instead. */
    static Outcome start(const Plan &plan);
    /* Only after Started. Once it returns, put() and miss() are not called again. */
    static void stop();

    /* One of these accounts for every period, in order, and all from one interrupt or task. They
     * never wait. `readings` has one for each pin, of the plan's bits. */
    static void put(const uint16_t *readings);
    static void miss(uint32_t frames);

    /* The plan's pins, by analogRead(). */
    static void readPins(uint16_t *readings);
    /* Reads a frame, and puts it. */
    static void takeFrame(void (*read)(uint16_t *readings) = readPins) {
        uint16_t readings[EdgeEMGClock::MAX_CHANNELS];
        read(readings);
        put(readings);
    }
    /* Times `read` by micros(), however coarse: whether it leaves a fifth of a period free. */
    static bool keepsUp(void (*read)(uint16_t *readings) = readPins);
};

/* When frames are due, on any clock that counts microseconds modulo 2^32. For one with another
 * tick, give the frames in a million ticks as the rate. */
class EdgeEMGSchedule {
  public:
    /* The first frame is due a period after `now`. `stepUs` is the clock's resolution. */
    void start(float rateHz, uint32_t now, uint32_t stepUs = 1);
    /* Negative while the next frame is not due yet. */
    int32_t lateness(uint32_t now) const;
    /* Whether to read a frame now. Frames that are too late for that go to EdgeEMGTimer::miss(). */
    bool take(uint32_t now);
    /* Only reports those, for while the ADC is busy. */
    void skipLate(uint32_t now);
    /* Until the next frame is due, but at least `least`. */
    uint32_t wait(uint32_t now, int32_t least) const {
        const int32_t early = -lateness(now);
        return (uint32_t)(early > least ? early : least);
    }

  private:
    void advance(uint32_t periods);

    uint32_t period_, due_, tolerance_;
    uint16_t periodFraction_, dueFraction_; /* in 1/65536 */
};

#endif
