#include "fixed.h"

uint32_t emg_bit_length(uint64_t value) {
    uint32_t length = 0;
    for (; value != 0; value >>= 1) {
        length++;
    }
    return length;
}
