/* Fixed-point functions shared by the stages. */
#ifndef EDGEEMG_FIXED_H
#define EDGEEMG_FIXED_H

#include "intrinsics.h"

/* Bits needed to write `value`; 0 for 0. */
uint32_t emg_bit_length(uint64_t value);

#endif
