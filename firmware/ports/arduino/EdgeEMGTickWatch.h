/* Internal: accounts for the ticks of a periodic timer. Ticks that come while interrupts are off
 * merge into one, so a clock that runs on meanwhile has to tell how many there were. */
#ifndef EDGEEMG_TICK_WATCH_H
#define EDGEEMG_TICK_WATCH_H

#include "EdgeEMGTimer.h"

class EdgeEMGTickWatch {
  public:
    /* Just after the timer starts: its period is `counts` at `timerHz`, and `now` is on a clock of
     * `clockHz` from the same oscillator. */
    void start(uint32_t counts, uint32_t timerHz, uint32_t clockHz, uint32_t now) {
        /* Rounded up, so that ticks drift early, which take() follows, and never late. */
        period_ = (uint32_t)(((uint64_t)counts * clockHz + timerHz - 1) / timerHz);
        tick_ = now;
    }

    /* In each interrupt: whether to read a frame. Those too late go to EdgeEMGTimer::miss(). */
    bool take(uint32_t now) {
        const uint32_t ticks = (now - tick_) / period_;
        if (ticks == 0) {
            tick_ = now;
            return true;
        }
        tick_ += ticks * period_;
        const bool inTime = now - tick_ <= period_ / 2;
        EdgeEMGTimer::miss(ticks - inTime);
        return inTime;
    }

  private:
    uint32_t period_, tick_;
};

#endif
