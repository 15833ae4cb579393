/* Reads analogue pins at a fixed rate. A frame that would be over half a period late is missed,
 * and counted, so the rate never changes unnoticed. There is one clock in a sketch. */
#ifndef EDGEEMG_CLOCK_H
#define EDGEEMG_CLOCK_H

#include <Arduino.h>

class EdgeEMGClock {
  public:
    static const uint8_t MAX_CHANNELS = 16;

    /* Call this before begin(), and then sample() from a timer or a task of your own, at least
     * four times a period. It calls analogRead(), so on mbed or an ESP32 use a task. */
    static void useOwnTimer();
    /* Takes a frame if one is due. */
    static void sample();

    /* The rest is internal. */
    struct Plan {
        const uint8_t *pins; /* they outlive the clock */
        uint8_t channels;
        uint8_t bits; /* of a reading: what the sketch expects of analogRead() */
        float rateHz;
    };

    enum class Outcome : uint8_t {
        Started,
        TooFast, /* this many pins cannot be read at this rate, or the rate cannot be timed */
        BadPin,  /* one is not an analogue input that can be sampled */
        NoTimer  /* only from EdgeEMGTimer::start() */
    };

    /* A sink gets a frame, or else NULL and the number of frames missed. */
    typedef void (*Sink)(void *user, const uint16_t *readings, uint32_t missed);
    static Outcome start(const Plan &plan, Sink sink, void *user);
    static void stop();
    /* A sentence for the user, or NULL for Started. */
    static const __FlashStringHelper *problem(Outcome outcome);
    /* The resolution of micros(), measured. */
    static uint32_t microsStep();
    /* Whether frames are taken only in poll(). */
    static bool polled();
    static void poll();
};

#endif
