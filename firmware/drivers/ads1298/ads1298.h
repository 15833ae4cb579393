/* TI ADS1294, ADS1296 and ADS1298, and their R variants, on the internal 2.4 V reference.
 *
 * The driver knows no board and waits only microseconds. The caller does the long waits:
 *   power with every input low, ADS1298_SUPPLY_MS, CS and RESET high, ADS1298_POWER_UP_MS,
 *   reset, identify, configure, ADS1298_REFERENCE_MS, start,
 * and then reads ads1298_frame_bytes() after each falling edge of DRDY, sending zeros. */
#ifndef ADS1298_H
#define ADS1298_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define ADS1298_MAX_CHANNELS 8
#define ADS1298_MAX_FRAME_BYTES 27
#define ADS1298_FULL_SCALE 8388607
#define ADS1298_SUPPLY_MS 100u /* for the regulators to settle */
/* For 2^18 clocks, and for VCAP1 to charge past 1.1 V, which has been seen to take 500 ms. */
#define ADS1298_POWER_UP_MS 900u
#define ADS1298_REFERENCE_MS 150u
#define ADS1298_TEST_PERIOD_MS 512u
/* The test signal's peak-to-peak size at a gain of 1: twice VREF / 2400. */
#define ADS1298_TEST_COUNTS (ADS1298_FULL_SCALE / 1200)

typedef enum {
    ADS1298_OK,
    ADS1298_NO_CHIP,
    ADS1298_IS_ADS1299,
    ADS1298_UNKNOWN_CHIP,
    ADS1298_TOO_FEW_CHANNELS,
    ADS1298_READ_BACK_FAILED,
    ADS1298_BAD_SETTINGS,
    ADS1298_IS_ADS1298 /* where an ADS1299 was expected */
} ads1298_status_t;

typedef enum { ADS1298_ELECTRODES, ADS1298_TEST_SIGNAL, ADS1298_SHORTED } ads1298_input_t;

typedef struct {
    uint8_t (*exchange)(uint8_t byte); /* SPI mode 1, at most 15 MHz */
    void (*select)(bool selected);     /* true takes CS low */
    void (*hold_reset)(bool held);     /* true takes RESET low; may do nothing */
    void (*wait_us)(uint32_t micros);  /* at least this long */
} ads1298_bus_t;

typedef struct {
    uint32_t rate_hz; /* 250 x 2^n, up to 16000 */
    uint8_t gain;     /* 1, 2, 3, 4, 6, 8 or 12 */
    uint8_t channels; /* the first so many; the others are shorted and powered down */
    bool lead_off;    /* detection with 6 nA DC */
    ads1298_input_t input;
} ads1298_settings_t;

typedef struct {
    const ads1298_bus_t *bus;
    uint8_t id;       /* as last read */
    uint8_t channels; /* that the chip has */
} ads1298_t;

typedef struct {
    uint8_t lead_off_p; /* bit 0 is channel 1; both mean nothing unless lead-off is sensed */
    uint8_t lead_off_n;
    int32_t samples[ADS1298_MAX_CHANNELS];
} ads1298_frame_t;

/* What a family of chips writes for the same settings. */
typedef struct {
    int config1;      /* for the rate, or -1 if the chip lacks it */
    uint8_t gains[7]; /* in the order of their codes */
    uint8_t config2, config3;
    uint8_t dc_lead_off; /* LOFF, for 6 nA that trips at 95% and 5% */
} ads1298_codes_t;

/* The START pin must be low. */
void ads1298_reset(const ads1298_t *chip);
ads1298_status_t ads1298_identify(ads1298_t *chip);
/* Only while stopped. Reads every register back. */
ads1298_status_t ads1298_configure(const ads1298_t *chip, const ads1298_settings_t *settings);
/* The same in the low-power mode, which is noisier and reaches 8000 Hz. */
ads1298_status_t ads1298_configure_low_power(const ads1298_t *chip,
                                             const ads1298_settings_t *settings);
/* The same for a chip with other codes in the same registers. */
ads1298_status_t ads1298_configure_as(const ads1298_t *chip, const ads1298_settings_t *settings,
                                      const ads1298_codes_t *codes);
/* Leaves CS low, so that reading a frame takes nothing but the transfer. */
void ads1298_start(const ads1298_t *chip);
void ads1298_stop(const ads1298_t *chip);

size_t ads1298_frame_bytes(const ads1298_t *chip);
/* False if the status word is wrong. The chip has no checksum, so this is the only check. */
static inline bool ads1298_is_whole(const uint8_t *bytes) {
    return bytes[0] >> 4 == 0xC;
}

static inline uint8_t ads1298_lead_off_p(const uint8_t *bytes) {
    return (uint8_t)(bytes[0] << 4 | bytes[1] >> 4);
}

static inline uint8_t ads1298_lead_off_n(const uint8_t *bytes) {
    return (uint8_t)(bytes[1] << 4 | bytes[2] >> 4);
}

/* Three bytes, high first. With GCC and Clang, one load that takes in the byte before them. */
static inline int32_t ads1298_sample(const uint8_t *bytes, unsigned channel) {
    const uint8_t *first = bytes + 3 + 3 * channel;
#if defined(__GNUC__) && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
    uint32_t word;
    __builtin_memcpy(&word, first - 1, sizeof word);
    return (int32_t)(__builtin_bswap32(word) << 8) >> 8;
#else
    const int32_t count = (int32_t)first[0] << 16 | (int32_t)first[1] << 8 | first[2];
    return (count ^ 0x800000) - 0x800000;
#endif
}

/* False unless the frame is whole. */
bool ads1298_parse(const uint8_t *bytes, unsigned channels, ads1298_frame_t *frame);

#endif
