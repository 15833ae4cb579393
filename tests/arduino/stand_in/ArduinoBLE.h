/* In place of ArduinoBLE: one computer, which pairs whenever it is allowed to. No radio, and none
 * of the real stack's checks. */
#ifndef ARDUINO_BLE_H
#define ARDUINO_BLE_H

#include <Arduino.h>

enum { BLEConnected, BLEDisconnected, BLEWritten };
enum { BLEWrite = 1, BLEWriteWithoutResponse = 2, BLENotify = 4 };
enum { BLEFlagsGeneralDiscoverable = 1, BLEFlagsBREDRNotSupported = 2 };
enum { NO_ENCRYPTION, CONNECTION_SECURITY_REQUEST, SECURITY_CID };
enum Pairable { NO, YES };

struct BLEDevice {};

struct BLECharacteristic {
    BLECharacteristic(const char *, int, int) {
    }
    void setEventHandler(int, void (*handler)(BLEDevice, BLECharacteristic));
    bool subscribed();
    void writeValue(const uint8_t *data, int bytes);
    const uint8_t *value() const {
        return written;
    }
    int valueLength() const {
        return length;
    }
    uint8_t written[244] = {};
    int length = 0;
};

struct BLEService {
    explicit BLEService(const char *) {
    }
    void addCharacteristic(BLECharacteristic &) {
    }
};

struct BLEAdvertisingData {
    void setFlags(int) {
    }
    void setAdvertisedService(BLEService &) {
    }
    void setLocalName(const char *) {
    }
};

struct BLELocalDevice : BLEAdvertisingData {
    bool begin();
    void poll();
    void setPairable(Pairable wanted) {
        pairable = wanted == YES;
    }
    void setEventHandler(int event, void (*handler)(BLEDevice)) {
        handlers[event] = handler;
    }
    void setGetLTK(int (*)(uint8_t *, uint8_t *)) {
    }
    void setConnectionInterval(int, int) {
    }
    void setDeviceName(const char *) {
    }
    void setAdvertisingData(BLEAdvertisingData &) {
    }
    void addService(BLEService &) {
    }
    bool advertise() {
        return true;
    }
    void stopAdvertise() {
    }
    void (*handlers[2])(BLEDevice);
    bool pairable;
};

struct ATTClass {
    bool paired(uint16_t) const {
        return encrypted;
    }
    uint16_t mtu(uint16_t) const {
        return 247;
    }
    bool getPeerAddr(uint16_t handle, uint8_t *) const {
        return handle == 1;
    }
    void setPeerEncryption(uint16_t, int) {
        encrypted = false;
    }
    bool encrypted;
};

struct HCIClass {
    const HCIClass &localAuthreq() const {
        return *this;
    }
    uint8_t getOctet() const {
        return 0;
    }
    void sendAclPkt(uint16_t, int, size_t, const void *) {
    }
    uint8_t LTK[16] = {}, _pendingPkt = 0, _maxPkt = 4;
};

struct HCITransportClass {
    void write(const uint8_t *, size_t) {
    }
};

extern BLELocalDevice BLE;
extern ATTClass ATT;
extern HCIClass HCI;
extern HCITransportClass HCITransport;

#endif
