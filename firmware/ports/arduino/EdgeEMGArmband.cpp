#define EDGEEMG_ARMBAND_SOURCE /* which is compiled for every sketch, on any board */
#include "EdgeEMGArmband.h"

#include "EdgeEMGStorage.h"

extern "C" {
#include "ports/arduino/board.h"
}

namespace {

EdgeEMGArmband *armband;

void take(void *, const uint16_t *readings, uint32_t missed) {
    if (readings != nullptr) {
        int32_t frame[EDGEEMG_CHANNELS];
        for (uint8_t channel = 0; channel < EDGEEMG_CHANNELS; channel++) {
            frame[channel] = readings[channel];
        }
        adc_put(frame, 0, 0);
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

    /* The LED's pin may be a sensor's, or the clock of the bus that pushed frames come by. */
    static bool mayDrive(unsigned pin) {
        bool free = armband->pins_ != nullptr;
        for (uint8_t channel = 0; free && channel < EDGEEMG_CHANNELS; channel++) {
            free = armband->pins_[channel] != pin;
        }
        return free;
    }

    static void output(const emg_decision_t &decision, const emg_t *core) {
        armband->keep(decision, core);
        if (armband->actuator_ != nullptr) {
            armband->actuator_(*armband);
        }
    }
};

bool EdgeEMGArmband::begin(Stream &stream, uint32_t baud, const EdgeEMGSensor &sensor,
                           Actuator actuator) {
    armband = this;
    stream_ = &stream;
    baud_ = baud;
    actuator_ = actuator;
    const adc_settings_t settings = sensor.settings();
    return edgeemg_port_start(&settings);
}

bool EdgeEMGArmband::begin(Stream &stream, uint32_t baud, Pins &pins, const EdgeEMGSensor &sensor,
                           Actuator actuator) {
    typedef EdgeEMGClock::Outcome Outcome;
    EdgeEMGClock::stop();
    pins_ = pins;
    if (!begin(stream, baud, sensor.suitsPins() ? sensor : EdgeEMGSensor{}, actuator)) {
        return false;
    }
    const Outcome outcome = EdgeEMGClock::start(
        {pins, EDGEEMG_CHANNELS, sensor.bits, EDGEEMG_WHOLE_RATE_HZ}, take, nullptr);
    if (outcome != Outcome::Started) {
        report(outcome == Outcome::BadPin ? FRONT_END_BAD_PIN : FRONT_END_TOO_FAST, ADC_CHIP_ID);
    }
    return outcome == Outcome::Started;
}

bool EdgeEMGArmband::begin(EdgeEMGLink &link, Pins &pins, const EdgeEMGSensor &sensor,
                           Actuator actuator) {
    link_ = &link;
    return begin(link, 0, pins, sensor, actuator);
}

bool EdgeEMGArmband::begin(EdgeEMGLink &link, const EdgeEMGSensor &sensor, Actuator actuator) {
    link_ = &link;
    return begin(link, 0, sensor, actuator);
}

void EdgeEMGArmband::push(const int32_t (&readings)[EDGEEMG_CHANNELS], uint8_t leadOffP,
                          uint8_t leadOffN) {
    adc_put(readings, leadOffP, leadOffN);
}

void EdgeEMGArmband::miss(uint32_t frames) {
    if (frames != 0) {
        adc_miss(frames);
    }
}

void EdgeEMGArmband::report(uint8_t state, uint8_t chipId) {
    adc_report((front_end_state_t)state, chipId);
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

void adc_catch_up(void) {
    EdgeEMGClock::poll();
}

void edgeemg_board_cue(bool lit) {
#ifdef LED_BUILTIN
    if (EdgeEMGPort::mayDrive(LED_BUILTIN)) {
        pinMode(LED_BUILTIN, OUTPUT);
        digitalWrite(LED_BUILTIN, lit ? HIGH : LOW);
    }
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
