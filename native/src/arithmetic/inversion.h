/* Inverts three symmetric positive definite matrices side by side. */
#ifndef EDGEEMG_INVERSION_H
#define EDGEEMG_INVERSION_H

#include <stdint.h>

#define EMG_POLES 3

/* One element of each matrix. */
typedef struct {
    int32_t of[EMG_POLES];
} emg_elements_t;

/* Replaces lower triangles, row by row in Q22, with minus their inverses. Every eigenvalue is from
 * 2^-7 to 132, and the size 1 to 64. `spare` has room for `size` elements. */
void emg_invert(emg_elements_t *triangles, uint32_t size, emg_elements_t *spare);

#endif
