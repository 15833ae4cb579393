/* As much of the Arduino API as the library uses. board.cpp runs it on simulated time. */
#ifndef ARDUINO_H
#define ARDUINO_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

enum { LOW, HIGH };
enum { INPUT, OUTPUT, INPUT_PULLUP };
enum { FALLING = 2 };

#ifndef PIN_A0
#define PIN_A0 14
#endif
#define PIN_A1 (PIN_A0 + 1)
#define PIN_A2 (PIN_A0 + 2)
#define PIN_A3 (PIN_A0 + 3)
#define LED_BUILTIN 13
static const uint8_t SS = 30, MOSI = 31, MISO = 32, SCK = LED_BUILTIN;

class __FlashStringHelper;
#define F(text) reinterpret_cast<const __FlashStringHelper *>(text)
#define digitalPinToInterrupt(pin) (pin)

unsigned long micros();
unsigned long millis();
void delay(unsigned long ms);
void delayMicroseconds(unsigned us);
int analogRead(uint8_t pin);
void pinMode(uint8_t pin, int mode);
void digitalWrite(uint8_t pin, int level);
int digitalRead(uint8_t pin);
void attachInterrupt(uint8_t pin, void (*handler)(), int edge);

class Print {
  public:
    virtual size_t write(uint8_t value) = 0;
    virtual size_t write(const uint8_t *data, size_t bytes);
    virtual int availableForWrite() {
        return 0;
    }
    virtual void flush() {
    }
    void print(const char *text);
    void print(char letter);
    void print(int number);
    void println(const __FlashStringHelper *text);
};

class Stream : public Print {
  public:
    virtual int available() = 0;
    virtual int peek() = 0;
    virtual int read() = 0;
};

class HardwareSerial : public Stream {
  public:
    void begin(long) {
    }
    explicit operator bool() const {
        return true;
    }
    int available() override;
    int peek() override;
    int read() override;
    int availableForWrite() override;
    size_t write(uint8_t value) override;
    using Print::write;
};

extern HardwareSerial Serial, Serial1;

void setup();
void loop();

#endif
