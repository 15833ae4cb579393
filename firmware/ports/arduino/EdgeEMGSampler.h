/* Frames of analogRead() values at a fixed rate, with every missed one counted. */
#ifndef EDGEEMG_SAMPLER_H
#define EDGEEMG_SAMPLER_H

#include "EdgeEMGBoard.h"
#include "EdgeEMGClock.h"
#include "EdgeEMGRing.h"

template <uint8_t Channels> class EdgeEMGSampler {
    static_assert(Channels >= 1 && Channels <= EdgeEMGClock::MAX_CHANNELS, "Use 1 to 16 pins");

  public:
    /* If it is false, problem() says why. `pins` must be global. Give `bits` if the sketch has
     * called analogReadResolution(). */
    bool begin(const uint8_t (&pins)[Channels], float rateHz, uint8_t bits = EDGEEMG_ADC_BITS) {
        outcome_ = EdgeEMGClock::start({pins, Channels, bits, rateHz}, ring_.take, &ring_);
        return outcome_ == EdgeEMGClock::Outcome::Started;
    }

    /* A sentence, or NULL. */
    const __FlashStringHelper *problem() const {
        return EdgeEMGClock::problem(outcome_);
    }

    /* The number of frames that wait to be read, up to 255. Call it, or read(), all the time. */
    uint8_t available() {
        EdgeEMGClock::poll();
        const unsigned waiting = ring_.size();
        return (uint8_t)(waiting < 255 ? waiting : 255);
    }

    /* The oldest frame, if there is one. */
    bool read(uint16_t (&readings)[Channels]) {
        EdgeEMGClock::poll();
        return ring_.read(readings);
    }

    /* Frames missed just before the one last read, up to 65535. */
    uint16_t gap() const {
        return ring_.gap();
    }

    /* Whether frames have been missed since the one last read, which may therefore be old. */
    bool gapAhead() const {
        return ring_.gapAhead();
    }

    /* Frames missed in all. */
    uint32_t missed() const {
        return ring_.missed();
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
        number_ = (uint8_t)(number_ + gap() + (gap() != 0 && gap() % 256 == 0));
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

    EdgeEMGRing<uint16_t, Channels> ring_;
    EdgeEMGClock::Outcome outcome_ = EdgeEMGClock::Outcome::Started;
    uint8_t number_ = 0;
    bool headed_ = false;
};

#endif
