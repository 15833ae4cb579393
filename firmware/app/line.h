/* Packets on the serial line: COBS, CRC and the two rings. Nothing here waits. */
#ifndef LINE_H
#define LINE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "app/protocol.h"

#define LINE_WINDOW_BYTES 3072u /* that the host may send ahead of the answers */
#define LINE_OVERHEAD_BYTES 11u /* a packet's header, CRC, COBS codes and delimiter, at most */

typedef struct {
    uint8_t version, kind, sequence;
    const uint8_t *payload; /* valid until the next line_receive */
    size_t bytes;
} packet_t;

typedef struct {
    uint32_t bad_packets;     /* received */
    uint32_t dropped_packets; /* for want of room to send them */
} line_status_t;

void line_init(void);
/* True with the next intact packet. */
bool line_receive(packet_t *packet);

/* A payload holds up to MAX_PAYLOAD bytes. line_end queues the packet whole, or drops it. */
void line_begin(kind_t kind, uint8_t sequence);
void line_put8(uint32_t value);
void line_put16(uint32_t value);
void line_put32(uint32_t value);
void line_put(const void *data, size_t bytes);
void line_end(void);

size_t line_room(void);
/* Hands queued bytes to the UART if it is idle. */
void line_flush(void);
const line_status_t *line_status(void);

/* A little-endian number of 1 to 4 bytes. */
uint32_t line_number(const uint8_t *data, size_t bytes);

#endif
