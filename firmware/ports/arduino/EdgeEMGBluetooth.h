/* The Nordic UART Service through ArduinoBLE 2, for one paired computer. It is all in this header,
 * so that only a sketch that includes it needs ArduinoBLE. */
#ifndef EDGEEMG_BLUETOOTH_H
#define EDGEEMG_BLUETOOTH_H

#include <Arduino.h>

/* ArduinoBLE compiles for these boards, and then fails to link or to start. A sketch that brings an
 * HCITransport of its own defines EDGEEMG_OWN_HCI_TRANSPORT first. */
#if defined(EDGEEMG_OWN_HCI_TRANSPORT) || defined(ARDUINO_UNOR4_WIFI) ||                           \
    defined(ARDUINO_PORTENTA_C33) || defined(ARDUINO_SAMD_NANO_33_IOT) ||                          \
    defined(ARDUINO_SAMD_MKRWIFI1010) || defined(TARGET_NANO_RP2040_CONNECT)
#elif defined(ARDUINO_NRF52_ADAFRUIT)
#error "ArduinoBLE does not run on this core. On a XIAO nRF52840, choose Seeed's mbed-enabled core."
#elif defined(__AVR__)
#error "An AVR has too little RAM for Bluetooth. Use the example 03_Armband, over a serial port."
#elif defined(ARDUINO_ARCH_RP2040) || defined(ARDUINO_ARCH_SAMD) || defined(TEENSYDUINO) ||        \
    defined(ARDUINO_ARCH_RENESAS) || defined(ARDUINO_ARCH_STM32) || defined(ESP8266) ||            \
    defined(CONFIG_IDF_TARGET_ESP32S2) || defined(CONFIG_IDF_TARGET_ESP32P4)
#error "ArduinoBLE drives no radio on this board. Use the example 03_Armband, over a serial port."
#endif

/* From 3.3.7, the ESP32 core frees Bluetooth's memory at start-up unless one of these is included,
 * and ArduinoBLE includes neither. */
#ifdef ARDUINO_ARCH_ESP32
#if __has_include(<esp32-hal-alloc-ble-mem.h>)
#include <esp32-hal-alloc-ble-mem.h>
#elif __has_include(<esp32-hal-bt-mem.h>)
#include <esp32-hal-bt-mem.h>
#endif
#endif

#include <ArduinoBLE.h>
#include <utility/ATT.h>
#include <utility/HCI.h>
#include <utility/HCITransport.h>

#include "EdgeEMGClock.h"
#include "EdgeEMGLink.h"
#include "EdgeEMGPairingWindow.h"
#include "EdgeEMGStorage.h"

namespace edgeemg_detail {

/* ArduinoBLE waits without limit for a free buffer in the controller, and forgets to free those of
 * a connection that drops. Its two counts are private, but an explicit instantiation may name them.
 */
struct InUse {
    friend uint8_t &count(InUse, HCIClass &);
};
struct InAll {
    friend uint8_t &count(InAll, HCIClass &);
};
template <class Which, uint8_t HCIClass::*Member> struct Reveal {
    friend uint8_t &count(Which, HCIClass &hci) {
        return hci.*Member;
    }
};
template struct Reveal<InUse, &HCIClass::_pendingPkt>;
template struct Reveal<InAll, &HCIClass::_maxPkt>;

/* Of bytes, in a buffer whose size is a power of two. */
class Queue {
  public:
    template <size_t Size>
    explicit Queue(uint8_t (&buffer)[Size]) : data_(buffer), mask_(Size - 1) {
    }
    template <size_t Size> void moveTo(uint8_t (&larger)[Size]) {
        if (data_ != larger) {
            for (size_t at = tail_; at != head_; at++) {
                larger[at % Size] = data_[at & mask_];
            }
            data_ = larger;
            mask_ = Size - 1;
        }
    }
    size_t size() const {
        return head_ - tail_;
    }
    size_t room() const {
        return mask_ + 1 - size();
    }
    void clear() {
        tail_ = head_;
    }
    /* Returns how many fitted. */
    size_t put(const uint8_t *data, size_t bytes) {
        bytes = bytes < room() ? bytes : room();
        for (size_t i = 0; i < bytes; i++) {
            data_[head_++ & mask_] = data[i];
        }
        return bytes;
    }
    int peek() const {
        return size() != 0 ? data_[tail_ & mask_] : -1;
    }
    int take() {
        return size() != 0 ? data_[tail_++ & mask_] : -1;
    }

  private:
    uint8_t *data_;
    size_t mask_, head_ = 0, tail_ = 0;
};

} // namespace edgeemg_detail

class EdgeEMGBluetooth : public EdgeEMGLink {
  public:
    enum Access {
        PairedOnly,
        OpenToAnyone /* in range: they can read the signal and send commands */
    };

    static const uint32_t PAIRING_MS = EdgeEMGPairingWindow::OPEN_MS;

    /* Advertises as `name`, which must outlive it, and allows a pairing. False if the radio does
     * not start. */
    bool begin(const char *name, Access access = PairedOnly) {
        instance() = this;
        access_ = access;
        if (!BLE.begin()) {
            return false;
        }
        loadKey();
        BLE.setGetLTK(giveKey);
        BLE.setEventHandler(BLEConnected, onConnected);
        BLE.setEventHandler(BLEDisconnected, onDisconnected);
        BLE.setConnectionInterval(6, 12); /* 7.5 to 15 ms */
        BLE.setDeviceName(name);
        BLE.setLocalName(name);
        BLEAdvertisingData advertisement;
        advertisement.setFlags(BLEFlagsGeneralDiscoverable | BLEFlagsBREDRNotSupported);
        advertisement.setAdvertisedService(service_);
        advertisement.setLocalName(name); /* up to 8 bytes fit; the scan response has any name */
        BLE.setAdvertisingData(advertisement);
        fromHost_.setEventHandler(BLEWritten, onWritten);
        service_.addCharacteristic(fromHost_);
        service_.addCharacteristic(toHost_);
        BLE.addService(service_);
        started_ = true;
        allowPairing();
        if (!BLE.advertise()) {
            return false;
        }
        BLE.stopAdvertise(); /* or the stack starts it again at each disconnection, and waits */
        advertise();
        return true;
    }

    /* For PAIRING_MS, or until a computer has the link. A new pairing replaces the last one. Calls
     * under a second apart count as one, so a stuck button opens a single window. */
    void allowPairing() {
        window_.press();
        BLE.setPairable(pairing() ? Pairable::YES : Pairable::NO);
    }

    void update() override {
        if (!started_) {
            return;
        }
        window_.update();
        BLE.setPairable(pairing() ? Pairable::YES : Pairable::NO);
        BLE.poll();
        guard();
        send();
    }

    bool connected() override {
        return trusted() && toHost_.subscribed();
    }

    /* An estimate: four notifications every 16 ms, up to MOST_BYTES_A_SECOND. */
    uint32_t baud() override {
        const uint32_t bytes = 250 * (uint32_t)chunkBytes();
        return 10 * (bytes < MOST_BYTES_A_SECOND ? bytes : MOST_BYTES_A_SECOND);
    }

    /* Carries bytes both ways between a serial port and the link. Call it all the time. */
    void bridge(Stream &serial) {
        /* More than a bare-metal armband lets the host send ahead. Only a bridge spends the RAM. */
        static uint8_t commands[4096];
        in_.moveTo(commands);
        update();
        for (int left = serial.available(); left > 0; left--) {
            /* A packet ends with a zero. One that may not fit is dropped whole, as a gap. */
            const uint8_t next = (uint8_t)serial.read();
            dropping_ = inPacket_ ? dropping_ : out_.room() < LONGEST_PACKET;
            inPacket_ = next != 0;
            if (!dropping_) {
                write(next);
            }
        }
        for (uint8_t left = BRIDGE_BYTES; left != 0 && available() != 0; left--) {
            const uint8_t next = (uint8_t)peek();
            if (writer_.write(serial, &next, 1) != 0) {
                read();
            }
        }
    }

    int available() override {
        return (int)in_.size();
    }
    int peek() override {
        return in_.peek();
    }
    int read() override {
        return in_.take();
    }
    int availableForWrite() override {
        return (int)out_.room();
    }
    size_t write(uint8_t value) override {
        return write(&value, 1);
    }
    /* Never waits. With nobody connected, the bytes are discarded. */
    size_t write(const uint8_t *data, size_t bytes) override {
        return connected() ? out_.put(data, bytes) : bytes;
    }
    using Print::write;

  private:
    static const uint16_t NO_HANDLE = 0xFFFF, LAST_HANDLE = 0x0EFF;
    static const size_t LONGEST_CHUNK = 244, LONGEST_PACKET = 523, KEY_BYTES = 16;
#ifdef ARDUINO_UNOR4_WIFI
    /* Its radio is behind a 115200 baud modem, and loop() waits for each byte to pass. */
    static const size_t LONGEST_SENT = 128;
    static const uint32_t MOST_BYTES_A_SECOND = 4000;
#else
    static const size_t LONGEST_SENT = LONGEST_CHUNK;
    static const uint32_t MOST_BYTES_A_SECOND = 20000;
#endif
    static const uint8_t BRIDGE_BYTES = 16; /* a pass, in case writing to the serial port waits */
    static const uint8_t KEY_MARK = 0xB1;
    /* Then a computer that has not paired is dropped, so that it cannot hold the link. */
    static const uint32_t PATIENCE_MS = 30000;

    static EdgeEMGBluetooth *&instance() {
        static EdgeEMGBluetooth *link;
        return link;
    }

    static uint8_t &buffersInUse() {
        return count(edgeemg_detail::InUse(), HCI);
    }

    /* Leaves one for the stack's own answers. */
    static bool bufferFree() {
        const uint8_t buffers = count(edgeemg_detail::InAll(), HCI);
        return buffersInUse() + (buffers > 1) < buffers;
    }

    /* ArduinoBLE's own calls for these two wait for the controller, which would cost samples. And
     * BLE.disconnect() leaves the connection's slot marked as paired. */
    static void advertise() {
        const uint8_t setAdvertisingEnable[] = {0x01, 0x0A, 0x20, 1, 1};
        HCITransport.write(setAdvertisingEnable, sizeof setAdvertisingEnable);
    }

    static void disconnect(uint16_t handle) {
        const uint8_t command[] = {0x01, 0x06, 0x04, 3, (uint8_t)handle, (uint8_t)(handle >> 8),
                                   0x13};
        HCITransport.write(command, sizeof command);
    }

    bool pairing() {
        return window_.open();
    }

    /* The stack judges a pairing when it starts. A new key also has to be ready in time. */
    bool paired() {
        if (handle_ == NO_HANDLE || !ATT.paired(handle_)) {
            return accepted_ = false;
        }
        if (!accepted_ && (isOurKey(HCI.LTK) || pairing())) {
            accepted_ = true;
            window_.close();
            keepKey(HCI.LTK);
        }
        return accepted_;
    }

    /* ArduinoBLE's BLEEncryption does not cover notifications, and it keeps a refused write to
     * apply after the next pairing. So both directions are checked here instead. */
    bool trusted() {
        return paired() || (access_ == OpenToAnyone && handle_ != NO_HANDLE);
    }

    size_t chunkBytes() const {
        const size_t bytes = (size_t)ATT.mtu(handle_) - 3;
        return bytes < LONGEST_SENT ? bytes : LONGEST_SENT;
    }

    void send() {
        if (!connected()) {
            out_.clear();
        } else if (out_.size() != 0 && bufferFree()) {
            uint8_t chunk[LONGEST_CHUNK];
            size_t bytes = 0;
            for (const size_t most = chunkBytes(); bytes < most && out_.size() != 0; bytes++) {
                chunk[bytes] = (uint8_t)out_.take();
            }
            toHost_.writeValue(chunk, (int)bytes);
        }
    }

    void guard() {
        if (handle_ == NO_HANDLE || trusted()) {
            return;
        }
        if (!askedToPair_ && toHost_.subscribed() && bufferFree()) {
            /* macOS pairs, and others encrypt again, only when they are asked. */
            uint8_t request[] = {CONNECTION_SECURITY_REQUEST, HCI.localAuthreq().getOctet()};
            HCI.sendAclPkt(handle_, SECURITY_CID, sizeof request, request);
            askedToPair_ = true;
        }
        if ((uint32_t)millis() - connectedMs_ >= PATIENCE_MS) {
            connectedMs_ = (uint32_t)millis();
            disconnect(handle_);
        }
    }

    /* A characteristic's last value can be read, so it goes too. */
    void forgetHost() {
        const uint8_t nothing = 0;
        handle_ = NO_HANDLE;
        accepted_ = askedToPair_ = false;
        in_.clear();
        out_.clear();
        fromHost_.writeValue(&nothing, 0);
        toHost_.writeValue(&nothing, 0);
    }

    /* A notification goes to every connection, so there may be only one. */
    static void onConnected(BLEDevice) {
        EdgeEMGBluetooth &self = *instance();
        uint16_t found = NO_HANDLE;
        uint8_t address[6];
        bool alone = true;
        for (uint16_t handle = 0; handle <= LAST_HANDLE; handle++) {
            if (ATT.getPeerAddr(handle, address)) { /* ATT.connected() would handle more events */
                if (found != NO_HANDLE) {
                    alone = false;
                    disconnect(found);
                }
                found = handle;
            }
            if (handle % 256 == 0) {
                EdgeEMGClock::poll();
            }
        }
        self.forgetHost();
        if (!alone) {
            disconnect(found);
            return;
        }
        ATT.setPeerEncryption(found, NO_ENCRYPTION);
        self.handle_ = found;
        self.connectedMs_ = (uint32_t)millis();
    }

    static void onDisconnected(BLEDevice) {
        buffersInUse() = 0;
        instance()->forgetHost();
        advertise();
    }

    static void onWritten(BLEDevice, BLECharacteristic written) {
        if (instance()->trusted()) {
            instance()->in_.put(written.value(), (size_t)written.valueLength());
        }
    }

    /* Whatever its address, only the computer that paired can encrypt with this key. The key is
     * taken from an encrypted link, since ArduinoBLE's own callback also runs on one that is not.
     */
    static int giveKey(uint8_t *, uint8_t *key) {
        memcpy(key, instance()->key_, KEY_BYTES);
        return instance()->hasKey_;
    }

    bool isOurKey(const uint8_t *key) const {
        return hasKey_ && memcmp(key_, key, KEY_BYTES) == 0;
    }

    void keepKey(const uint8_t *key) {
        if (isOurKey(key)) {
            return;
        }
        memcpy(key_, key, KEY_BYTES);
        hasKey_ = true;
        if (EdgeEMGStorage *const storage = EdgeEMGStorage::inUse()) {
            /* The mark goes last, so that half of a key is never used. */
            storage->write(EdgeEMGStorage::KEY_ADDRESS + KEY_BYTES, 0);
            for (size_t i = 0; i < KEY_BYTES; i++) {
                storage->write(EdgeEMGStorage::KEY_ADDRESS + i, key_[i]);
            }
            storage->write(EdgeEMGStorage::KEY_ADDRESS + KEY_BYTES + 1, checksum());
            storage->write(EdgeEMGStorage::KEY_ADDRESS + KEY_BYTES, KEY_MARK);
            storage->commit();
        }
    }

    void loadKey() {
        if (EdgeEMGStorage *const storage = EdgeEMGStorage::inUse()) {
            for (size_t i = 0; i < KEY_BYTES; i++) {
                key_[i] = storage->read(EdgeEMGStorage::KEY_ADDRESS + i);
            }
            hasKey_ = storage->read(EdgeEMGStorage::KEY_ADDRESS + KEY_BYTES) == KEY_MARK &&
                      storage->read(EdgeEMGStorage::KEY_ADDRESS + KEY_BYTES + 1) == checksum();
        }
    }

    /* So that another sketch's data is not taken for a key. */
    uint8_t checksum() const {
        uint8_t sum = 1;
        for (size_t i = 0; i < KEY_BYTES; i++) {
            sum = (uint8_t)(3 * sum + key_[i]);
        }
        return sum;
    }

    BLEService service_{"6E400001-B5A3-F393-E0A9-E50E24DCCA9E"};
    BLECharacteristic fromHost_{"6E400002-B5A3-F393-E0A9-E50E24DCCA9E",
                                BLEWrite | BLEWriteWithoutResponse, (int)LONGEST_CHUNK};
    BLECharacteristic toHost_{"6E400003-B5A3-F393-E0A9-E50E24DCCA9E", BLENotify,
                              (int)LONGEST_CHUNK};
    /* An EdgeEMGArmband is sent one command at a time. */
    uint8_t inBuffer_[1024] = {}, outBuffer_[2048] = {};
    edgeemg_detail::Queue in_{inBuffer_}, out_{outBuffer_};
    EdgeEMGWriter writer_;
    Access access_ = PairedOnly;
    EdgeEMGPairingWindow window_;
    uint32_t connectedMs_ = 0;
    uint16_t handle_ = NO_HANDLE;
    uint8_t key_[KEY_BYTES] = {};
    bool inPacket_ = false, dropping_ = false;
    bool started_ = false, hasKey_ = false, accepted_ = false, askedToPair_ = false;
};

#endif
