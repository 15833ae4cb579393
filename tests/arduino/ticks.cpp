/* Drives the two ways in which a core's file accounts for periods, on a modelled timer.
 *   ticks KIND RATE_HZ CLOCK_HZ FRAMES STALL_AT STALL_PERIODS
 * Prints each frame's number, as put() and miss() count it, and when it was read, in periods. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "EdgeEMGTickWatch.h"

namespace {

const uint32_t CLOCK_START = 0xFFFFF000; /* so that it wraps */
const uint32_t TIMER_HZ = 24000000;

double rateHz, clockHz, frames, stallAt, stallPeriods, time;
unsigned long number;

uint32_t now() {
    return CLOCK_START + (uint32_t)(uint64_t)(time / rateHz * clockHz);
}

bool stalled() {
    return time >= stallAt && time < stallAt + stallPeriods;
}

/* An interrupt starts a little late, and not while interrupts are off. */
void interruptAt(double due) {
    time = due + 0.02 * rand() / RAND_MAX;
    time = stalled() ? stallAt + stallPeriods : time;
}

void readNothing(uint16_t *) {
}

void runPeriodic() {
    const uint32_t counts = (uint32_t)lround(TIMER_HZ / rateHz);
    rateHz = (double)TIMER_HZ / counts;
    EdgeEMGTickWatch watch;
    watch.start(counts, TIMER_HZ, (uint32_t)clockHz, now());
    while (time < frames) {
        interruptAt(floor(time) + 1);
        if (watch.take(now())) {
            EdgeEMGTimer::takeFrame(readNothing);
        }
    }
}

/* With `adcBusy`, the stall is the sketch's own use of the ADC, and interrupts go on. */
void runCompare(bool adcBusy) {
    EdgeEMGSchedule schedule;
    schedule.start((float)(rateHz * 1e6 / clockHz), now());
    while (time < frames) {
        const double due = time + schedule.wait(now(), 3) * rateHz / clockHz;
        if (adcBusy) {
            time = due;
        } else {
            interruptAt(due);
        }
        if (stalled()) {
            schedule.skipLate(now());
        } else if (schedule.take(now())) {
            EdgeEMGTimer::takeFrame(readNothing);
        }
    }
}

} // namespace

void EdgeEMGTimer::put(const uint16_t *) {
    printf("%lu %.3f\n", ++number, time);
}

void EdgeEMGTimer::miss(uint32_t missed) {
    number += missed;
}

int main(int, char **arguments) {
    double *const values[] = {&rateHz, &clockHz, &frames, &stallAt, &stallPeriods};
    for (int index = 0; index < 5; index++) {
        *values[index] = atof(arguments[index + 2]);
    }
    if (arguments[1][0] == 'p') {
        runPeriodic();
    } else {
        runCompare(arguments[1][0] == 'b');
    }
}
