/* Internal: when a computer may pair. A button that is held or stuck opens one window. */
#ifndef EDGEEMG_PAIRING_WINDOW_H
#define EDGEEMG_PAIRING_WINDOW_H

#include <Arduino.h>

class EdgeEMGPairingWindow {
  public:
    static const uint32_t OPEN_MS = 60000;

    /* For as long as the button is down. */
    void press() {
        if (!held_) {
            open_ = true;
            openedMs_ = (uint32_t)millis();
        }
        held_ = pressed_ = true;
    }

    /* All the time. A loop that was blocked has not seen the button come up. */
    void update() {
        const uint32_t now = (uint32_t)millis();
        if (pressed_ || !quiet_) {
            quietSinceMs_ = now;
        }
        quiet_ = !pressed_;
        held_ = held_ && now - quietSinceMs_ < RELEASE_MS;
        pressed_ = false;
    }

    bool open() {
        return open_ = open_ && (uint32_t)millis() - openedMs_ < OPEN_MS;
    }

    void close() {
        open_ = false;
    }

  private:
    static const uint32_t RELEASE_MS = 1000;

    uint32_t openedMs_ = 0, quietSinceMs_ = 0;
    bool open_ = false, held_ = false, pressed_ = false, quiet_ = false;
};

#endif
