/* The armband's firmware on analogue pins or pushed frames, for edgeemg's record, monitor, verify
 * and calibrate. There is one in a sketch. It needs about 6 KB of RAM. */
#ifndef EDGEEMG_ARMBAND_H
#define EDGEEMG_ARMBAND_H

#include "EdgeEMGBoard.h"
#include "EdgeEMGClock.h"
#include "EdgeEMGLink.h"
#include "EdgeEMGOutput.h"
#include "EdgeEMGSensor.h"

#if defined(__AVR__) && RAMEND < 0x1000 && !defined(EDGEEMG_ARMBAND_SOURCE)
#error "The armband needs a Mega's RAM or more. On this board, use example 1 or 2."
#endif

class EdgeEMGArmband : public EdgeEMGOutput {
  public:
    typedef const uint8_t Pins[EDGEEMG_CHANNELS];
    /* Gets each decision, and each withdrawal of one. It must return at once. */
    typedef void (*Actuator)(const EdgeEMGOutput &output);

    /* `pins` must be global. False if the ADC is too slow, or the sensor does not suit the model;
     * the armband then still answers, and says why it has no signal. */
    bool begin(Stream &stream, uint32_t baud, Pins &pins, const EdgeEMGSensor &sensor,
               Actuator actuator = nullptr);
    bool begin(EdgeEMGLink &link, Pins &pins, const EdgeEMGSensor &sensor,
               Actuator actuator = nullptr);

    /* For a converter that the sketch reads itself, at the exported rate. */
    bool begin(Stream &stream, uint32_t baud, const EdgeEMGSensor &sensor,
               Actuator actuator = nullptr);
    bool begin(EdgeEMGLink &link, const EdgeEMGSensor &sensor, Actuator actuator = nullptr);
    /* One of these two then accounts for every period, both from one interrupt, task or loop(). The
     * masks are of the electrodes that have lifted; bit 0 is the first channel. */
    void push(const int32_t (&readings)[EDGEEMG_CHANNELS], uint8_t leadOffP = 0,
              uint8_t leadOffN = 0);
    void miss(uint32_t frames = 1);

    /* Call this all the time. */
    void update();

  private:
    friend struct EdgeEMGPort;
    friend class EdgeEMGAds129x;

    /* Why no frames come, as a front_end_state_t. */
    void report(uint8_t state, uint8_t chipId);

    Stream *stream_ = nullptr;
    EdgeEMGLink *link_ = nullptr;
    EdgeEMGWriter writer_;
    const uint8_t *pins_ = nullptr;
    uint32_t baud_ = 0;
    Actuator actuator_ = nullptr;
};

#endif
