/* Feeds an armband from an ADS1298 or ADS1299 on SPI, or from one of their smaller versions. It is
 * all in this header, so that only a sketch that includes it needs SPI. The chip has the bus to
 * itself, and its START pin is low. There is one in a sketch. */
#ifndef EDGEEMG_ADS129X_H
#define EDGEEMG_ADS129X_H

#include <SPI.h>
#ifdef ARDUINO_ARCH_MBED
#include <mbed.h>
#endif

#include "EdgeEMGArmband.h"

extern "C" {
#include "app/protocol.h"
#include "drivers/ads1299/ads1299.h"
}

static_assert(EDGEEMG_SUITS_ADS, "An ADS129x needs a rate of 250, 500, 1000, 2000 or 4000 Hz, and "
                                 "a model of raw EMG that was trained with a unit");

class EdgeEMGAds129x {
  public:
    /* For the armband's begin(). Either chip's frames are given in an ADS1298's steps. */
    static EdgeEMGSensor sensor() {
        return {24, 2.4f, ADS1298_GAIN, EdgeEMGSensor::Signed};
    }

    /* After the armband's begin(). `readyPin` must be able to interrupt. With `leadOff`, 6 nA
     * through each electrode tells when it has lifted. */
    void begin(EdgeEMGArmband &armband, uint8_t selectPin, uint8_t readyPin, uint8_t resetPin,
               bool leadOff = true) {
        static const ads1298_bus_t bus = {exchange, select, holdReset, waitMicros};
        instance() = this;
        armband_ = &armband;
        chip_.bus = &bus;
        selectPin_ = selectPin;
        resetPin_ = resetPin;
        leadOff_ = leadOff;
        stepUs_ = EdgeEMGClock::microsStep();
        SPI.begin();
        SPI.beginTransaction(SPISettings(BUS_HZ, MSBFIRST, SPI_MODE1));
        edgeemgOutputLow(selectPin); /* after SPI.begin(), which may raise it */
        edgeemgOutputLow(resetPin);
        awaitSupply(ADS1298_SUPPLY_MS);
        armband.report(FRONT_END_STARTING, 0);
        pinMode(readyPin, INPUT);
#ifdef ARDUINO_ARCH_MBED /* whose SPI takes a mutex, which no interrupt may */
        reader_.start(readForEver);
        attachInterrupt(digitalPinToInterrupt(readyPin), wakeReader, FALLING);
#else
        attachInterrupt(digitalPinToInterrupt(readyPin), onReady, FALLING);
#endif
    }

    /* Call this all the time. It brings the chip up, and again whenever its frames stop. */
    void update() {
        if (phase_ == Phase::Streaming && fresh_) {
            fresh_ = false;
            enter(Phase::Streaming, STALL_MS);
        }
        if (armband_ == nullptr || (uint32_t)millis() - sinceMs_ <= waitMs_ + 1u) {
            return;
        }
        if (phase_ == Phase::AwaitSupply) {
            select(false);
            holdReset(false);
            enter(Phase::AwaitPower, ADS1298_POWER_UP_MS);
        } else if (phase_ == Phase::AwaitPower) {
            bringUp();
        } else if (phase_ == Phase::AwaitReference) {
            ads1298_start(&chip_);
            firstEdge_ = true;
            enter(Phase::Streaming, SETTLING_MS + STALL_MS);
        } else if (!fresh_) {
            enter(Phase::AwaitPower, ADS1298_POWER_UP_MS); /* it may have lost its supply */
            armband_->report(FRONT_END_STALLED, chip_.id);
        }
    }

  private:
    enum class Phase : uint8_t { AwaitSupply, AwaitPower, AwaitReference, Streaming };

    static const uint32_t BUS_HZ = 4000000, RATE_HZ = EDGEEMG_WHOLE_RATE_HZ;
    static const uint32_t PERIOD_US = 1000000 / RATE_HZ;
    static const uint16_t SETTLING_MS = 4 + 6000 / RATE_HZ, STALL_MS = 20, RETRY_MS = 350;
    enum : uint8_t { ADS1298_GAIN = 6, ADS1299_GAIN = 12 };

    static EdgeEMGAds129x *&instance() {
        static EdgeEMGAds129x *only;
        return only;
    }

    static uint8_t exchange(uint8_t value) {
        return SPI.transfer(value);
    }

    static void select(bool selected) {
        digitalWrite(instance()->selectPin_, selected ? LOW : HIGH);
    }

    static void holdReset(bool held) {
        digitalWrite(instance()->resetPin_, held ? LOW : HIGH);
    }

    static void waitMicros(uint32_t least) {
        delayMicroseconds((unsigned)least + 1);
    }

    void enter(Phase phase, uint16_t waitMs) {
        sinceMs_ = (uint32_t)millis();
        waitMs_ = waitMs;
        __asm__ volatile("" ::: "memory"); /* the interrupt reads the rest once it sees this */
        phase_ = phase;
    }

    /* A high input would feed an unpowered chip through its protection diodes. */
    void awaitSupply(uint16_t waitMs) {
        select(true);
        holdReset(true);
        enter(Phase::AwaitSupply, waitMs);
    }

    ads1298_status_t configure() {
        ads1298_reset(&chip_);
        ads1298_status_t outcome = ads1298_identify(&chip_);
        isAds1299_ = outcome == ADS1298_IS_ADS1299;
        outcome = isAds1299_ ? ads1299_identify(&chip_) : outcome;
        const ads1298_settings_t settings = {RATE_HZ, isAds1299_ ? ADS1299_GAIN : ADS1298_GAIN,
                                             EDGEEMG_CHANNELS, leadOff_, ADS1298_ELECTRODES};
        return outcome != ADS1298_OK ? outcome
               : isAds1299_          ? ads1299_configure(&chip_, &settings)
                                     : ads1298_configure(&chip_, &settings);
    }

    void bringUp() {
        const ads1298_status_t outcome = configure();
        if (outcome != ADS1298_OK) {
            armband_->report(outcome == ADS1298_NO_CHIP            ? FRONT_END_NO_CHIP
                             : outcome == ADS1298_UNKNOWN_CHIP     ? FRONT_END_UNKNOWN_CHIP
                             : outcome == ADS1298_TOO_FEW_CHANNELS ? FRONT_END_TOO_FEW_CHANNELS
                                                                   : FRONT_END_READ_BACK_FAILED,
                             chip_.id);
            charged_ = false;
            awaitSupply(RETRY_MS);
        } else if (charged_) {
            enter(Phase::AwaitReference, ADS1298_REFERENCE_MS);
        } else { /* it may only now have got its power, so it is reset again after the whole wait */
            charged_ = true;
            armband_->report(FRONT_END_STARTING, chip_.id);
            enter(Phase::AwaitPower, ADS1298_SUPPLY_MS + ADS1298_POWER_UP_MS);
        }
    }

    /* Since the last edge, as far as micros() can tell. 0 is noise on the wire. */
    uint32_t countPeriods() {
        const uint32_t now = (uint32_t)micros(), passed = now - lastEdgeUs_;
        if (passed + stepUs_ < PERIOD_US / 2 && !firstEdge_) {
            return 0;
        }
        lastEdgeUs_ = now;
        return passed < PERIOD_US * 3 / 2 + stepUs_
                   ? 1
                   : (passed - stepUs_ + PERIOD_US / 2) / PERIOD_US;
    }

    /* An ADS1299's step is 15/16 of an ADS1298's at these gains. A rail must stay a rail. */
    int32_t inAds1298Steps(int32_t reading) const {
        const bool railed = reading >= ADS1298_FULL_SCALE || reading < -ADS1298_FULL_SCALE;
        return isAds1299_ && !railed ? (reading * 15 + 8) >> 4 : reading;
    }

    void readFrame() {
        const uint32_t periods = countPeriods();
        if (firstEdge_) { /* a restart shows as a gap, of about its true length */
            armband_->miss(everStarted_ ? periods - (periods > 1) : 0);
            firstEdge_ = false;
            everStarted_ = true;
        } else if (periods != 1) { /* a late read could run into the next conversion */
            armband_->miss(periods);
            return;
        }
        uint8_t bytes[ADS1298_MAX_FRAME_BYTES] = {};
        SPI.transfer(bytes, ads1298_frame_bytes(&chip_));
        ads1298_frame_t frame;
        if (!ads1298_parse(bytes, EDGEEMG_CHANNELS, &frame)) {
            armband_->miss(1);
            return;
        }
        int32_t readings[EDGEEMG_CHANNELS];
        for (uint8_t channel = 0; channel < EDGEEMG_CHANNELS; channel++) {
            readings[channel] = inAds1298Steps(frame.samples[channel]);
        }
        armband_->push(readings, leadOff_ ? frame.lead_off_p : 0, leadOff_ ? frame.lead_off_n : 0);
        fresh_ = true;
    }

    static void onReady() {
        EdgeEMGAds129x &self = *instance();
        if (self.phase_ == Phase::Streaming && !self.reading_) {
            self.reading_ = true;
#ifdef __AVR__
            interrupts(); /* or the UART would lose bytes meanwhile */
#endif
            self.readFrame();
            self.reading_ = false;
        }
    }

#ifdef ARDUINO_ARCH_MBED
    static void wakeReader() {
        instance()->reader_.flags_set(1);
    }

    static void readForEver() {
        for (;;) {
            rtos::ThisThread::flags_wait_any(1);
            onReady();
        }
    }

    rtos::Thread reader_{osPriorityRealtime, 1024};
#endif

    EdgeEMGArmband *armband_ = nullptr;
    ads1298_t chip_ = {};
    uint32_t sinceMs_ = 0, lastEdgeUs_ = 0, stepUs_ = 0;
    uint16_t waitMs_ = 0;
    uint8_t selectPin_ = 0, resetPin_ = 0;
    volatile Phase phase_ = Phase::AwaitSupply;
    volatile bool fresh_ = false, reading_ = false;
    bool leadOff_ = false, isAds1299_ = false, firstEdge_ = false, everStarted_ = false;
    bool charged_ = true; /* VCAP1 has had its time since the chip last failed */
};

#endif
