/* A board on simulated time, which board.py drives. Time passes only where the sketch spends it,
 * and interrupts come in meanwhile. */
#include <deque>
#include <stdio.h>

#include <ArduinoBLE.h>
#include <SPI.h>

#include "EdgeEMGTimer.h"
#include "edgeemg/edgeemg.h"

extern "C" {

struct {
    double analogReadUs, microsStepUs, hopUs, blockedUs, blockedEveryUs, radioPollUs;
    int hasTimer, hasBadPin, hasRadio;
} timing;

double now;              /* in microseconds */
double alarmAt = 1e300;  /* when onAlarm is next called */
int grounded = -1;       /* the pin that is held low */
int computer, edgeWaits; /* which computer is in range, or 0; whether a pin has fallen */
int (*onConversion)(int pin);
void (*onPin)(int pin, int level);
void (*onSent)(const uint8_t *data, size_t bytes);
void (*onSpi)(uint8_t *data, size_t bytes, uint32_t hz, int mode);
void (*onAlarm)();
}

HardwareSerial Serial, Serial1;
SPIClass SPI;
BLELocalDevice BLE;
ATTClass ATT;
HCIClass HCI;
HCITransportClass HCITransport;

namespace {

const double LOOP_US = 20, NEVER = 1e300;

struct {
    bool driven = false;
    int level = HIGH; /* as on an nRF52 under Adafruit's core */
} pins[256];

std::deque<uint8_t> received;
EdgeEMGSchedule schedule;
double timerAt = NEVER, blockedAt;
bool interrupted;
int connectedComputer;
void (*onEdge)();
void (*onWritten)(BLEDevice, BLECharacteristic);
emg_decision_fn decide;

void tick() {
    if (schedule.take((uint32_t)now)) {
        uint16_t readings[EdgeEMGClock::MAX_CHANNELS];
        EdgeEMGTimer::readPins(readings);
        EdgeEMGTimer::put(readings);
    }
    timerAt = now - schedule.lateness((uint32_t)now);
}

void spend(double us) {
    for (;;) {
        const double interruptAt = interrupted ? NEVER : edgeWaits && onEdge ? now : timerAt;
        const double first = alarmAt < interruptAt ? alarmAt : interruptAt;
        const double wait = first > now ? first - now : 0;
        if (wait > us) {
            now += us;
            return;
        }
        now += wait;
        us -= wait;
        if (alarmAt < interruptAt) {
            onAlarm();
        } else {
            void (*const handler)() = edgeWaits && onEdge ? onEdge : tick;
            edgeWaits = 0;
            interrupted = true;
            handler();
            interrupted = false;
        }
    }
}

void decideSlowly(void *user, const emg_decision_t *decision) {
    spend(timing.hopUs);
    decide(user, decision);
}

} // namespace

extern "C" {

decltype(emg_push) __real_emg_push;

size_t __wrap_emg_push(emg_t *emg, const int32_t *frames, size_t count, emg_decision_fn onDecision,
                       void *user) {
    decide = onDecision;
    return __real_emg_push(emg, frames, count, onDecision ? decideSlowly : nullptr, user);
}

void powerOn() {
    setup();
    blockedAt = now;
}

void runFor(double us) {
    for (const double end = now + us; now < end;) {
        loop();
        spend(LOOP_US);
        if (timing.blockedUs != 0 && now - blockedAt >= timing.blockedEveryUs) {
            blockedAt = now;
            spend(timing.blockedUs);
        }
    }
}

void holdUp(double us, bool masked) {
    interrupted = masked;
    spend(us);
    interrupted = false;
}

void receive(const uint8_t *data, size_t bytes) {
    received.insert(received.end(), data, data + bytes);
}

bool isPaired() {
    return ATT.encrypted;
}
}

EdgeEMGTimer::Outcome EdgeEMGTimer::start(const Plan &plan) {
    if (timing.hasBadPin || !timing.hasTimer) {
        return timing.hasBadPin ? Outcome::BadPin : Outcome::NoTimer;
    }
    if (!keepsUp()) {
        return Outcome::TooFast;
    }
    schedule.start(plan.rateHz, (uint32_t)now);
    timerAt = now;
    return Outcome::Started;
}

void EdgeEMGTimer::stop() {
    timerAt = NEVER;
}

unsigned long micros() {
    spend(1);
    return (uint32_t)(uint64_t)((double)(uint64_t)(now / timing.microsStepUs) *
                                timing.microsStepUs);
}

unsigned long millis() {
    return (uint32_t)(now / 1000);
}

void delay(unsigned long ms) {
    spend(1000.0 * (double)ms);
}

void delayMicroseconds(unsigned us) {
    spend(us);
}

int analogRead(uint8_t pin) {
    const int reading = onConversion(pin);
    spend(timing.analogReadUs);
    return reading;
}

void pinMode(uint8_t pin, int mode) {
    pins[pin].driven = mode == OUTPUT;
    digitalWrite(pin, pins[pin].level);
}

void digitalWrite(uint8_t pin, int level) {
    pins[pin].level = level;
    if (pins[pin].driven) {
        onPin(pin, level);
    }
}

int digitalRead(uint8_t pin) {
    return pin == grounded ? LOW : HIGH;
}

void attachInterrupt(uint8_t, void (*handler)(), int) {
    onEdge = handler;
}

size_t Print::write(const uint8_t *data, size_t bytes) {
    onSent(data, bytes);
    return bytes;
}

void Print::print(const char *text) {
    write((const uint8_t *)text, strlen(text));
}

void Print::print(char letter) {
    write((uint8_t)letter);
}

void Print::print(int number) {
    char text[12];
    snprintf(text, sizeof text, "%d", number);
    print(text);
}

void Print::println(const __FlashStringHelper *text) {
    print((const char *)text);
    print('\n');
}

int HardwareSerial::available() {
    return (int)received.size();
}

int HardwareSerial::peek() {
    return received.empty() ? -1 : received.front();
}

int HardwareSerial::read() {
    const int next = peek();
    if (next >= 0) {
        received.pop_front();
    }
    return next;
}

int HardwareSerial::availableForWrite() {
    return 64;
}

size_t HardwareSerial::write(uint8_t value) {
    return write(&value, 1);
}

void SPIClass::transfer(void *data, size_t bytes) {
    onSpi((uint8_t *)data, bytes, settings.hz, settings.mode);
    spend(8e6 * (double)bytes / settings.hz);
}

void BLECharacteristic::setEventHandler(int, void (*handler)(BLEDevice, BLECharacteristic)) {
    onWritten = handler;
}

bool BLECharacteristic::subscribed() {
    return connectedComputer != 0;
}

void BLECharacteristic::writeValue(const uint8_t *data, int bytes) {
    onSent(data, (size_t)bytes);
}

bool BLELocalDevice::begin() {
    return timing.hasRadio;
}

void BLELocalDevice::poll() {
    spend(timing.radioPollUs);
    if (connectedComputer != computer) {
        connectedComputer = connectedComputer != 0 ? 0 : computer;
        ATT.encrypted = false;
        handlers[connectedComputer != 0 ? BLEConnected : BLEDisconnected](BLEDevice());
    } else if (computer != 0 && !ATT.encrypted && pairable) {
        ATT.encrypted = true;
        HCI.LTK[0] = (uint8_t)computer;
    } else if (ATT.encrypted && !received.empty()) {
        BLECharacteristic chunk("", 0, 0);
        while (!received.empty() && chunk.length < (int)sizeof chunk.written) {
            chunk.written[chunk.length++] = (uint8_t)Serial.read();
        }
        onWritten(BLEDevice(), chunk);
    }
}
