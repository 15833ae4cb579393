#include "EdgeEMGArmband.h"

#include "EdgeEMGStorage.h"

extern "C" {
#include "ports/arduino/board.h"
}

namespace {

EdgeEMGArmband *armband;

void take(void *, const uint16_t *readings, uint32_t missed) {
    if (readings != nullptr) {
        adc_put(readings);
    } else {
        adc_miss(missed);
    }
}

} // namespace

/* The armband's private side, for the C functions below. */
struct EdgeEMGPort {
    static uint32_t baud() {
        return armband->link_ != nullptr ? armband->link_->baud() : armband->baud_;
    }

    static bool connected() {
        return armband->link_ == nullptr || armband->link_->connected();
    }

    static int receive() {
        return armband->stream_->read();
    }

    static size_t send(const uint8_t *data, size_t bytes) {
        return armband->writer_.write(*armband->stream_, data, bytes);
    }

    static void output(const emg_decision_t &decision, const emg_t *core) {
        armband->keep(decision, core);
        if (armband->actuator_ != nullptr) {
            armband->actuator_(*armband);
        }
    }
};

bool EdgeEMGArmband::begin(Stream &stream, uint32_t baud, Pins &pins, const EdgeEMGSensor &sensor,
                           Actuator actuator) {
    armband = this;
    stream_ = &stream;
    baud_ = baud;
    actuator_ = actuator;
    const adc_settings_t settings = sensor.settings();
    return edgeemg_port_start(&settings) &&
           EdgeEMGClock::start({pins, EDGEEMG_CHANNELS, sensor.bits, EDGEEMG_WHOLE_RATE_HZ}, take,
                               nullptr) == EdgeEMGClock::Outcome::Started;
}

bool EdgeEMGArmband::begin(EdgeEMGLink &link, Pins &pins, const EdgeEMGSensor &sensor,
                           Actuator actuator) {
    link_ = &link;
    return begin(link, 0, pins, sensor, actuator);
}

void EdgeEMGArmband::update() {
    if (stream_ == nullptr) {
        return;
    }
    if (link_ != nullptr) {
        EdgeEMGClock::poll();
        link_->update();
    }
    edgeemg_port_poll();
}

void link_start(void) {
}

uint32_t link_baud(void) {
    return EdgeEMGPort::baud();
}

bool link_connected(void) {
    return EdgeEMGPort::connected();
}

int link_receive(void) {
    EdgeEMGClock::poll();
    return EdgeEMGPort::receive();
}

size_t link_send(const uint8_t *data, size_t bytes) {
    EdgeEMGClock::poll();
    return EdgeEMGPort::send(data, bytes);
}

uint32_t edgeemg_board_micros(void) {
    return (uint32_t)micros();
}

uint32_t edgeemg_board_cpu_hz(void) {
#ifdef F_CPU
    return (uint32_t)F_CPU;
#else
    return 1000000; /* so that its cycles are microseconds */
#endif
}

void edgeemg_board_sample(void) {
    EdgeEMGClock::poll();
}

void edgeemg_board_cue(bool lit) {
#ifdef LED_BUILTIN
    pinMode(LED_BUILTIN, OUTPUT);
    digitalWrite(LED_BUILTIN, lit ? HIGH : LOW);
#else
    (void)lit;
#endif
}

void edgeemg_board_output(const emg_decision_t *decision, const emg_t *core) {
    EdgeEMGPort::output(*decision, core);
}

void edgeemg_board_load(size_t offset, uint8_t *data, size_t bytes) {
    EdgeEMGStorage *const storage = EdgeEMGStorage::inUse();
    for (size_t i = 0; storage != nullptr && i < bytes; i++) {
        data[i] = storage->read(EdgeEMGStorage::CALIBRATION_ADDRESS + offset + i);
    }
}

bool edgeemg_board_save(size_t offset, const uint8_t *data, size_t bytes) {
    EdgeEMGStorage *const storage = EdgeEMGStorage::inUse();
    if (storage == nullptr) {
        return true;
    }
    for (size_t i = 0; i < bytes; i++) {
        const size_t address = EdgeEMGStorage::CALIBRATION_ADDRESS + offset + i;
        storage->write(address, data[i]);
        if (storage->read(address) != data[i]) {
            return false;
        }
    }
    return storage->commit();
}
