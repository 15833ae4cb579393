/* Internal: exact squared distances from the inputs to stored vectors. */
#ifndef EDGEEMG_DISTANCE_H
#define EDGEEMG_DISTANCE_H

#include <stdint.h>

#define EMG_DISTANCE_BATCH 8

typedef struct {
    const int16_t *values; /* count x columns, never -32768, aligned to 4 bytes */
    const int64_t *norms;  /* each vector's sum of squares */
    uint32_t count;
    uint32_t columns; /* a multiple of 4 */
} emg_vectors_t;

int64_t emg_norm(const int16_t *inputs, uint32_t count);

/* Writes the distances (under 2^48) to up to EMG_DISTANCE_BATCH vectors from `start` on, and
 * returns how many. `norm` is that of the inputs. */
uint32_t emg_distances(const emg_vectors_t *vectors, uint32_t start, const int16_t *inputs,
                       int64_t norm, int64_t *distances);

#endif
