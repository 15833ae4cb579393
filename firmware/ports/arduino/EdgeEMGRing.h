/* Internal: frames on their way from an interrupt to loop(), with every missed one counted. Only
 * put() and miss() write head_, and only read() writes tail_, so there is no lock. */
#ifndef EDGEEMG_RING_H
#define EDGEEMG_RING_H

#include <Arduino.h>

#include "EdgeEMGSettings.h"

/* How long loop() may be busy with something else. */
#if defined(__AVR__) && RAMEND < 0x1000
#define EDGEEMG_SAMPLER_FRAMES 16u
#else
#define EDGEEMG_SAMPLER_FRAMES EDGEEMG_RING_FRAMES
#endif

/* A signed reading in three bytes, to spare RAM. */
struct EdgeEMGReading {
    void operator=(int32_t value) volatile {
        bytes[0] = (uint8_t)value;
        bytes[1] = (uint8_t)(value >> 8);
        bytes[2] = (uint8_t)(value >> 16);
    }

    operator int32_t() const volatile {
        return (int8_t)bytes[2] * INT32_C(65536) + (uint16_t)((uint16_t)bytes[1] << 8 | bytes[0]);
    }

    uint8_t bytes[3];
};

template <class Stored, uint8_t Channels> class EdgeEMGRing {
  public:
#ifdef __AVR__
    typedef uint8_t Index; /* which is read in one access */
#else
    typedef uint32_t Index;
#endif

    template <class Reading> void put(const Reading *readings) {
        if (size() == FRAMES) {
            miss(1);
            return;
        }
        volatile Slot &slot = slots_[head_ % FRAMES];
        for (uint8_t channel = 0; channel < Channels; channel++) {
            slot.readings[channel] = readings[channel];
        }
        slot.gap = pending_;
        pending_ = 0;
        head_ = (Index)(head_ + 1);
    }

    void miss(uint32_t frames) {
        if (frames != 0) {
            gaps_ = (Index)(gaps_ + (pending_ == 0));
            pending_ = (uint16_t)(frames < 0xFFFFu - pending_ ? pending_ + frames : 0xFFFFu);
        }
    }

    /* As an EdgeEMGClock::Sink. */
    static void take(void *ring, const uint16_t *readings, uint32_t missed) {
        if (readings != nullptr) {
            static_cast<EdgeEMGRing *>(ring)->put(readings);
        } else {
            static_cast<EdgeEMGRing *>(ring)->miss(missed);
        }
    }

    Index size() const {
        return (Index)(head_ - tail_);
    }

    /* The oldest frame, if there is one. */
    template <class Reading> bool read(Reading *readings) {
        if (size() == 0) {
            return false;
        }
        const volatile Slot &slot = slots_[tail_ % FRAMES];
        for (uint8_t channel = 0; channel < Channels; channel++) {
            readings[channel] = slot.readings[channel];
        }
        gap_ = slot.gap;
        missed_ += gap_;
        gapsRead_ = (Index)(gapsRead_ + (gap_ != 0));
        tail_ = (Index)(tail_ + 1);
        return true;
    }

    uint16_t gap() const {
        return gap_;
    }

    bool gapAhead() const {
        return gaps_ != gapsRead_;
    }

    uint32_t missed() const {
        return missed_;
    }

  private:
    static const Index FRAMES = EDGEEMG_SAMPLER_FRAMES;

    struct Slot {
        Stored readings[Channels];
        uint16_t gap; /* the frames missed just before this one */
    };

    volatile Slot slots_[FRAMES] = {};
    volatile Index head_ = 0, tail_ = 0, gaps_ = 0;
    Index gapsRead_ = 0;
    uint16_t pending_ = 0, gap_ = 0;
    uint32_t missed_ = 0;
};

#endif
