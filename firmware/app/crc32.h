#ifndef CRC32_H
#define CRC32_H

#include <stddef.h>
#include <stdint.h>

void crc32_init(void);
/* As zlib's: start from 0, or from the CRC of what came before. */
uint32_t crc32_update(uint32_t crc, const void *data, size_t bytes);

#endif
