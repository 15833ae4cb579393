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
    /* Times `read` by micros(), however coarse: whether it leaves a fifth of a period free. */
    static bool keepsUp(void (*read)(uint16_t *readings) = readPins);
};

/* When frames are due, on any clock that counts microseconds modulo 2^32. */
class EdgeEMGSchedule {
  public:
    /* The first frame is due a period after `now`. `stepUs` is the clock's resolution. */
    void start(float rateHz, uint32_t now, uint32_t stepUs = 1);
    /* Negative while the next frame is not due yet. */
    int32_t lateness(uint32_t now) const;
    /* Whether to read a frame now. Frames that are too late for that go to EdgeEMGTimer::miss(). */
    bool take(uint32_t now);

  private:
    void advance(uint32_t periods);

    uint32_t period_, due_, tolerance_;
    uint16_t periodFraction_, dueFraction_; /* in 1/65536 */
};

#endif
