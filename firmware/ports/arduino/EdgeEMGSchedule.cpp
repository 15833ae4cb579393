#include "EdgeEMGTimer.h"

/* A coarse clock first shows that a frame is due up to a step after it was. */
void EdgeEMGSchedule::start(float rateHz, uint32_t now, uint32_t stepUs) {
    const float period = 1e6f / rateHz;
    period_ = (uint32_t)period;
    periodFraction_ = (uint16_t)((period - (float)period_) * 65536);
    tolerance_ = stepUs > period_ / 2 ? stepUs : period_ / 2;
    due_ = now + period_;
    dueFraction_ = 0;
}

/* Long before the frame means long after it, by a wrap. */
int32_t EdgeEMGSchedule::lateness(uint32_t now) const {
    const uint32_t late = now - due_;
    const bool early = 0u - late <= period_ + UINT32_C(1000000);
    return early || late < UINT32_C(0x7FFFFFFF) ? (int32_t)late : INT32_C(0x7FFFFFFF);
}

void EdgeEMGSchedule::skipLate(uint32_t now) {
    const int32_t late = lateness(now);
    if (late > (int32_t)tolerance_) {
        uint32_t missed = ((uint32_t)late - tolerance_) / (period_ + 1) + 1;
        missed = missed < 0xFFFFu ? missed : 0xFFFFu;
        advance(missed);
        EdgeEMGTimer::miss(missed);
    }
}

bool EdgeEMGSchedule::take(uint32_t now) {
    int32_t late = lateness(now);
    if (late > (int32_t)tolerance_) {
        skipLate(now);
        late = lateness(now);
    }
    if (late < 0 || late > (int32_t)tolerance_) {
        return false;
    }
    advance(1);
    return true;
}

/* By up to 65535 periods. */
void EdgeEMGSchedule::advance(uint32_t periods) {
    const uint32_t fraction = dueFraction_ + periods * periodFraction_;
    due_ += periods * period_ + (fraction >> 16);
    dueFraction_ = (uint16_t)fraction;
}
