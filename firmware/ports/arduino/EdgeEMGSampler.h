/* Frames of analogRead() values at a fixed rate, with every missed one counted. */
#ifndef EDGEEMG_SAMPLER_H
#define EDGEEMG_SAMPLER_H

#include <Arduino.h>

#include "EdgeEMGClock.h"

template <uint8_t Channels> class EdgeEMGSampler {
    static_assert(Channels >= 1 && Channels <= EdgeEMGClock::MAX_CHANNELS, "Use 1 to 16 pins");

  public:
    /* False if the ADC is too slow for this many pins at this rate. `pins` must be global. */
    bool begin(const uint8_t (&pins)[Channels], float rateHz, uint8_t bits = 10) {
        return EdgeEMGClock::start({pins, Channels, bits, rateHz}, take, this) ==
               EdgeEMGClock::Outcome::Started;
    }

    /* The number of frames that wait to be read. Call it, or read(), all the time. */
    uint8_t available() {
        EdgeEMGClock::poll();
        return (uint8_t)(head_ - tail_);
    }

    /* The oldest frame, if there is one. */
    bool read(uint16_t (&readings)[Channels]) {
        if (available() == 0) {
            return false;
        }
        const volatile Slot &slot = ring_[tail_ % FRAMES];
        for (uint8_t channel = 0; channel < Channels; channel++) {
            readings[channel] = slot.readings[channel];
        }
        gap_ = slot.gap;
        missed_ += gap_;
        gapsRead_ = (uint8_t)(gapsRead_ + (gap_ != 0));
        tail_ = (uint8_t)(tail_ + 1);
        return true;
    }

    /* Frames missed just before the one last read, up to 65535. */
    uint16_t gap() const {
        return gap_;
    }

    /* Whether frames have been missed since the one last read, which may therefore be old. */
    bool gapAhead() const {
        return gaps_ != gapsRead_;
    }

    /* Frames missed in all. */
    uint32_t missed() const {
        return missed_;
    }

    /* Prints the oldest frame as a line of CSV, after a header. The first column counts frames
     * modulo 256, and jumps at every gap. */
    void print(Print &out) {
        uint16_t readings[Channels];
        if (!headed_) {
            headed_ = true;
            printHeader(out);
        }
        if (!read(readings)) {
            return;
        }
        number_ = (uint8_t)(number_ + gap_ + (gap_ != 0 && gap_ % 256 == 0));
        char line[4 + 6 * Channels];
        char *start = line + sizeof line;
        *--start = '\n';
        for (uint8_t channel = Channels; channel != 0; channel--) {
            start = digitsBefore(start, readings[channel - 1]);
            *--start = ',';
        }
        start = digitsBefore(start, number_++);
        out.write((const uint8_t *)start, (size_t)(line + sizeof line - start));
    }

  private:
    /* How long loop() may be busy with something else, where a timer takes the frames. */
#if defined(RAMEND) && RAMEND < 0x1000
    static const uint8_t FRAMES = 16;
#else
    static const uint8_t FRAMES = 64;
#endif

    struct Slot {
        uint16_t readings[Channels];
        uint16_t gap;
    };

    /* Only this writes head_, and only read() writes tail_, so there is no lock. */
    static void take(void *user, const uint16_t *readings, uint32_t missed) {
        EdgeEMGSampler &self = *static_cast<EdgeEMGSampler *>(user);
        if (readings == nullptr || (uint8_t)(self.head_ - self.tail_) == FRAMES) {
            self.gaps_ = (uint8_t)(self.gaps_ + (self.pending_ == 0));
            missed += self.pending_ + (uint32_t)(readings != nullptr);
            self.pending_ = (uint16_t)(missed < 0xFFFFu ? missed : 0xFFFFu);
            return;
        }
        volatile Slot &slot = self.ring_[self.head_ % FRAMES];
        for (uint8_t channel = 0; channel < Channels; channel++) {
            slot.readings[channel] = readings[channel];
        }
        slot.gap = self.pending_;
        self.pending_ = 0;
        self.head_ = (uint8_t)(self.head_ + 1);
    }

    static void printHeader(Print &out) {
        out.print("sample");
        for (int channel = 1; channel <= Channels; channel++) {
            out.print(",ch");
            out.print(channel);
        }
        out.print('\n');
    }

    /* Print's own digits take a 32-bit division each, which is too slow on an AVR. */
    static char *digitsBefore(char *end, uint16_t value) {
        do {
            *--end = (char)('0' + value % 10);
            value /= 10;
        } while (value != 0);
        return end;
    }

    volatile Slot ring_[FRAMES] = {};
    volatile uint8_t head_ = 0, tail_ = 0, gaps_ = 0;
    uint16_t pending_ = 0, gap_ = 0;
    uint32_t missed_ = 0;
    uint8_t gapsRead_ = 0, number_ = 0;
    bool headed_ = false;
};

#endif
