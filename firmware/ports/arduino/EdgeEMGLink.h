/* A Stream that knows its speed, and whether anyone may listen. */
#ifndef EDGEEMG_LINK_H
#define EDGEEMG_LINK_H

#include <Arduino.h>

class EdgeEMGLink : public Stream {
  public:
    /* Does the link's own work. Called all the time. */
    virtual void update() = 0;
    /* False while no host that may listen is there. */
    virtual bool connected() = 0;
    /* Ten times the bytes that it carries in a second. */
    virtual uint32_t baud() = 0;
    /* A link never waits. Some cores' Stream leaves this abstract. */
    virtual void flush() {
    }
};

/* Internal: writes without waiting, to a Stream that can say how much room it has. */
class EdgeEMGWriter {
  public:
    /* Returns how many bytes were taken. */
    size_t write(Stream &stream, const uint8_t *data, size_t bytes) {
        int room = stream.availableForWrite();
        tellsRoom_ = tellsRoom_ || room > 0;
        room = tellsRoom_ ? room : BLIND_BYTES;
        bytes = room <= 0 ? 0 : bytes < (size_t)room ? bytes : (size_t)room;
        return bytes == 0 ? 0 : stream.write(data, bytes);
    }

  private:
    static const int BLIND_BYTES = 32; /* at a time, where the answer is always Stream's own 0 */

    bool tellsRoom_ = false;
};

#endif
