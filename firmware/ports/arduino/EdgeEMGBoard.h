/* What the examples assume of each board: analogRead() as its core starts it, and pins that are
 * free. Write your own numbers in a sketch wherever these do not suit. */
#ifndef EDGEEMG_BOARD_H
#define EDGEEMG_BOARD_H

#include <Arduino.h>
#ifdef USE_TINYUSB
#include <Adafruit_TinyUSB.h> /* or Serial does not link */
#endif

/* The bits of a reading. */
#if defined(CONFIG_IDF_TARGET_ESP32S2)
#define EDGEEMG_ADC_BITS 13
#elif defined(ARDUINO_ARCH_ESP32)
#define EDGEEMG_ADC_BITS 12
#elif defined(ARDUINO_ARCH_STM32) && defined(ADC_RESOLUTION)
#define EDGEEMG_ADC_BITS ADC_RESOLUTION
#else
#define EDGEEMG_ADC_BITS 10
#endif

/* Its full scale, or 0 if that is not known. An ESP32's varies from chip to chip. The first one's,
 * a C3's and a C6's follow the slope of ESP-IDF's calibration, and not the range that is usable. */
#if defined(__AVR__)
#define EDGEEMG_ADC_VOLTS (F_CPU > 8000000 ? 5.0f : 3.3f)
#elif defined(ARDUINO_UNOR4_MINIMA) || defined(ARDUINO_UNOR4_WIFI)
#define EDGEEMG_ADC_VOLTS 5.0f
#elif defined(ARDUINO_NRF52_ADAFRUIT)
#define EDGEEMG_ADC_VOLTS 3.6f
#elif defined(CONFIG_IDF_TARGET_ESP32S2)
#define EDGEEMG_ADC_VOLTS 2.5f
#elif defined(CONFIG_IDF_TARGET_ESP32S3)
#define EDGEEMG_ADC_VOLTS 3.1f
#elif defined(CONFIG_IDF_TARGET_ESP32C3)
#define EDGEEMG_ADC_VOLTS 2.8f
#elif defined(CONFIG_IDF_TARGET_ESP32C6)
#define EDGEEMG_ADC_VOLTS 4.0f
#elif defined(ARDUINO_ARCH_ESP32) || defined(ARDUINO_ARCH_MBED) || defined(ARDUINO_ARCH_RP2040) || \
    defined(ARDUINO_ARCH_SAMD) || defined(ARDUINO_ARCH_SAM) || defined(ARDUINO_ARCH_STM32) ||      \
    defined(TEENSYDUINO)
#define EDGEEMG_ADC_VOLTS 3.3f
#else
#define EDGEEMG_ADC_VOLTS 0.0f
#endif

namespace edgeemg_board {

constexpr int noPin = -1;

/* None is among analogue, but for the last three, which are for a sketch that reads SPI instead. */
struct Pins {
    int output, bluetoothOutput, button, adsReady, adsReset, adsOutput;
};

/* An ESP32's are those of its first ADC, which the radio leaves alone, and its BOOT button. */
#if defined(ARDUINO_NANO_ESP32)
constexpr int analogue[] = {A0, A1, A2, A3};
constexpr Pins pins = {D13, D3, D2, D2, D4, D3};
#elif defined(CONFIG_IDF_TARGET_ESP32)
constexpr int analogue[] = {36, 39, 34, 35, 32, 33};
constexpr Pins pins = {26, 26, 0, 27, 25, 26};
#elif defined(CONFIG_IDF_TARGET_ESP32S2) || defined(CONFIG_IDF_TARGET_ESP32S3)
constexpr int analogue[] = {1, 2, 3, 4, 5, 6, 7, 8};
constexpr Pins pins = {9, 9, 0, 1, 2, 4};
#elif defined(ARDUINO_XIAO_ESP32C3)
constexpr int analogue[] = {2, 3, 4};
constexpr Pins pins = {10, 10, 9, 3, 4, 5};
#elif defined(CONFIG_IDF_TARGET_ESP32C3)
constexpr int analogue[] = {0, 1, 2, 3, 4};
constexpr Pins pins = {10, 10, 9, 3, 1, 10};
#elif defined(ARDUINO_XIAO_ESP32C6)
constexpr int analogue[] = {0, 1, 2};
constexpr Pins pins = {18, 18, 9, 0, 1, 2};
#elif defined(CONFIG_IDF_TARGET_ESP32C6)
constexpr int analogue[] = {0, 1, 2, 3, 4, 5, 6};
constexpr Pins pins = {18, 18, 9, 0, 1, 2};
#elif defined(ARDUINO_ARCH_ESP32) /* where any number may be a pin of the flash */
constexpr int analogue[] = {noPin};
constexpr Pins pins = {noPin, noPin, noPin, noPin, noPin, noPin};
#elif defined(ARDUINO_SEEED_XIAO_RP2040) || defined(ARDUINO_SEEED_XIAO_RP2350)
constexpr int analogue[] = {26, 27, 28};
constexpr Pins pins = {3, 3, 4, 26, 27, 28};
#elif defined(ARDUINO_RASPBERRY_PI_PICO) || (defined(ARDUINO_ARCH_RP2040) && !defined(PIN_A0))
#ifdef __FIRSTANALOGGPIO
constexpr int first = __FIRSTANALOGGPIO;
#else
constexpr int first = 26;
#endif
constexpr int analogue[] = {first, first + 1, first + 2}; /* a Pico's fourth watches its supply */
constexpr Pins pins = {13, 3, 2, 2, 4, 3};
#elif defined(PIN_A0)
constexpr int analogue[] = {
    PIN_A0,
#ifdef PIN_A1
    PIN_A1,
#endif
#ifdef PIN_A2
    PIN_A2,
#endif
#ifdef PIN_A3
    PIN_A3,
#endif
#ifdef PIN_A4
    PIN_A4,
#endif
#ifdef PIN_A5
    PIN_A5,
#endif
#ifdef PIN_A6
    PIN_A6,
#endif
#ifdef PIN_A7
    PIN_A7,
#endif
#ifdef PIN_A8
    PIN_A8,
#endif
#ifdef PIN_A9
    PIN_A9,
#endif
#ifdef PIN_A10
    PIN_A10,
#endif
#ifdef PIN_A11
    PIN_A11,
#endif
#ifdef PIN_A12
    PIN_A12,
#endif
#ifdef PIN_A13
    PIN_A13,
#endif
#ifdef PIN_A14
    PIN_A14,
#endif
#ifdef PIN_A15
    PIN_A15,
#endif
};
#if defined(ARDUINO_ARCH_STM32) /* whose numbers are in another order on each board */
#if defined(PA0) && defined(PA1) && defined(PB0) && defined(PB5) && defined(PB6)
constexpr int ledOrPb5 = LED_BUILTIN != PNUM_NOT_DEFINED ? LED_BUILTIN : PB5;
constexpr int buttonOrPb6 = USER_BTN != PNUM_NOT_DEFINED ? USER_BTN : PB6;
constexpr Pins pins = {ledOrPb5, ledOrPb5, buttonOrPb6, PA0, PA1, PB0};
#else
constexpr Pins pins = {noPin, noPin, noPin, noPin, noPin, noPin};
#endif
#else /* a XIAO's analogue pins start at 0 */
constexpr Pins pins = PIN_A0 == 0 ? Pins{10, 10, 9, 2, 1, 3} : Pins{13, 3, 2, 2, 4, 3};
#endif
#else
#define EDGEEMG_ANALOGUE_PIN(index) A##index
constexpr int analogue[] = {noPin};
constexpr Pins pins = {13, 3, 2, 2, 4, 3};
#endif

constexpr unsigned listed = analogue[0] == noPin ? 0 : sizeof analogue / sizeof *analogue;
#if defined(__AVR__) && defined(NUM_ANALOG_INPUTS) /* an Uno's core names a Nano's two more */
constexpr unsigned inputs = listed < NUM_ANALOG_INPUTS ? listed : NUM_ANALOG_INPUTS;
#else
constexpr unsigned inputs = listed;
#endif

/* Templates, so that only a sketch that asks for a missing pin is refused. */
template <int Pin> struct Free {
    static_assert(
        Pin != noPin,
        "EdgeEMG has no default for this pin on this board: write its number in the sketch");
    static constexpr uint8_t number = (uint8_t)Pin;
};

template <unsigned Index> struct Analogue {
    static_assert(Index < inputs, "EdgeEMG knows too few analogue pins on this board: write your "
                                  "own in PINS, or export for fewer channels");
    static constexpr uint8_t number = (uint8_t)analogue[Index < inputs ? Index : 0];
};

template <size_t Count>
constexpr bool among(unsigned pin, const uint8_t (&list)[Count], size_t from = 0) {
    return from < Count && (list[from] == pin || among(pin, list, from + 1));
}

template <size_t Count, size_t Taken>
constexpr bool apart(const uint8_t (&list)[Count], const uint8_t (&taken)[Taken], size_t from = 0) {
    return from == Count || (!among(list[from], list, from + 1) && !among(list[from], taken) &&
                             apart(list, taken, from + 1));
}

} // namespace edgeemg_board

/* Makes a pin an output, and low from the start: pinMode() alone leaves it high on some cores. */
inline void edgeemgOutputLow(uint8_t pin) {
#ifndef ARDUINO_ARCH_ESP32 /* which logs this as an error */
    digitalWrite(pin, LOW);
#endif
    pinMode(pin, OUTPUT);
    digitalWrite(pin, LOW);
}

/* The board's analogue inputs, from 0. */
#ifndef EDGEEMG_ANALOGUE_PIN
#define EDGEEMG_ANALOGUE_PIN(index) (edgeemg_board::Analogue<index>::number)
#endif
/* One of the fields of Pins. */
#define EDGEEMG_FREE_PIN(use) (edgeemg_board::Free<edgeemg_board::pins.use>::number)

/* Refuses a sketch that gives a pin two uses, as an output would then drive a sensor. */
#define EDGEEMG_CHECK_PINS(pins, ...)                                                              \
    constexpr uint8_t edgeemgOtherPins[] = {__VA_ARGS__};                                          \
    static_assert(edgeemg_board::apart(edgeemgOtherPins, pins),                                    \
                  "A pin has two uses in this sketch: give each its own")

#endif
