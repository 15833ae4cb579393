/* The loop that every per-sample kernel uses. */
#ifndef EDGEEMG_LOOPS_H
#define EDGEEMG_LOOPS_H

#include "intrinsics.h"

/* Runs `statement` with `x` on each of `count` samples, leaving `x` past the last. Where registers
 * allow, four at a time: delayed values are then renamed rather than moved. */
#if EMG_THUMB1
#define EMG_EACH_SAMPLE(x, count, statement)                                                       \
    for (const int32_t *const end = (x) + (count); (x) != end; (x)++) {                            \
        statement;                                                                                 \
    }
#else
#define EMG_EACH_SAMPLE(x, count, statement)                                                       \
    do {                                                                                           \
        const int32_t *const end = (x) + (count);                                                  \
        EMG_ROLLED while (((uintptr_t)end - (uintptr_t)(x)) % (4 * sizeof *(x)) != 0) {            \
            statement, (x)++;                                                                      \
        }                                                                                          \
        EMG_ROLLED while ((x) != end) {                                                            \
            statement, (x)++, statement, (x)++, statement, (x)++, statement, (x)++;                \
        }                                                                                          \
    } while (0)
#endif

#endif
