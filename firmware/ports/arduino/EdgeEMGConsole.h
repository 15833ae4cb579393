/* Says on the serial port why a sketch does not work, again and again, for whoever opens it.
 * No other header includes this one, since a board may be built with no Serial. */
#ifndef EDGEEMG_CONSOLE_H
#define EDGEEMG_CONSOLE_H

#include "EdgeEMGBoard.h"

class EdgeEMGConsole {
  public:
    static const long BAUD_RATE = 115200;

    /* Call it all the time. It does nothing with NULL, and opens the port when it first speaks. */
    void say(const __FlashStringHelper *problem) {
        if (problem != nullptr &&
            (!opened_ || (uint16_t)((uint16_t)millis() - saidMs_) >= PAUSE_MS)) {
            if (!opened_) {
                open();
            }
            opened_ = true;
            saidMs_ = (uint16_t)millis();
            print(problem);
        }
    }

  private:
    static const uint16_t PAUSE_MS = 2000;

#if defined(__AVR__) && defined(UDR0)
    /* Serial's buffers would take a tenth of an Uno's RAM. A port that is open keeps its rate. */
    static void open() {
        if (bit_is_clear(UCSR0B, TXEN0)) {
            UCSR0A = _BV(U2X0);
            UBRR0 = (F_CPU / 4 / BAUD_RATE - 1) / 2;
            UCSR0B |= _BV(TXEN0);
            UDR0 = '\n'; /* simavr says that the UART is ready only once it has sent a byte */
        }
    }

    static void print(const __FlashStringHelper *text) {
        const char *next = (const char *)text;
        for (char letter = 1; letter != 0;) {
            letter = (char)pgm_read_byte(next++);
            loop_until_bit_is_set(UCSR0A, UDRE0);
            UDR0 = (uint8_t)(letter != 0 ? letter : '\n');
        }
    }
#else
    static void open() {
        Serial.begin(BAUD_RATE);
    }

    static void print(const __FlashStringHelper *text) {
        Serial.println(text);
    }
#endif

    uint16_t saidMs_ = 0;
    bool opened_ = false;
};

#endif
