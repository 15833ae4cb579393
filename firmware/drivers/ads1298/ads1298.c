#include "ads1298.h"

enum { RESET = 0x06, START = 0x08, STOP = 0x0A, RDATAC = 0x10, SDATAC = 0x11 };
enum { RREG = 0x20, WREG = 0x40 };
enum {
    ID = 0x00,
    CONFIG1 = 0x01,
    CONFIG2 = 0x02,
    CONFIG3 = 0x03,
    LOFF = 0x04,
    CH1SET = 0x05,
    RLD_SENSP = 0x0D,
    RLD_SENSN = 0x0E,
    LOFF_SENSP = 0x0F,
    LOFF_SENSN = 0x10,
    RESP = 0x16,
    CONFIG4 = 0x17
};

#define ID_RESPIRATION 0x40u
#define CONFIG1_HIGH_RESOLUTION 0x80u
#define CONFIG1_SLOWEST 6u
#define CONFIG2_TEST_SIGNAL 0x11u /* internal, +-VREF / 2400, 1.95 Hz */
#define CONFIG2_UNRELIABLE 0xC0u  /* reserved; chips differ in what they read back */
#define CONFIG3_REFERENCE_AND_RLD 0xCCu
#define CONFIG3_RLD_STATUS 0x01u
#define CONFIG4_COMPARATORS 0x02u
#define LOFF_DC 0x03u
#define CHANNEL_UNUSED 0x81u
#define RESP_OFF 0x20u

#define DECODE_US 3u    /* 4 clocks at the slowest legal 1.94 MHz */
#define RECOVERY_US 10u /* 18 clocks */

/* Byte by byte, so that the chip has time to decode each whatever the SPI rate. */
static uint8_t transact(const ads1298_t *chip, const uint8_t *bytes, size_t count) {
    uint8_t last = 0;
    chip->bus->select(true);
    chip->bus->wait_us(1);
    for (size_t i = 0; i < count; i++) {
        last = chip->bus->exchange(bytes[i]);
        chip->bus->wait_us(DECODE_US);
    }
    chip->bus->select(false);
    chip->bus->wait_us(DECODE_US);
    return last;
}

static void command(const ads1298_t *chip, uint8_t opcode) {
    (void)transact(chip, &opcode, 1);
}

static uint8_t access_register(const ads1298_t *chip, unsigned opcode, unsigned value) {
    const uint8_t bytes[] = {(uint8_t)opcode, 0 /* registers, less one */, (uint8_t)value};
    return transact(chip, bytes, sizeof bytes);
}

static bool set(const ads1298_t *chip, unsigned address, unsigned value, unsigned ignored) {
    (void)access_register(chip, WREG + address, value);
    chip->bus->wait_us(RECOVERY_US); /* CONFIG1 and RESP reset the filter */
    return ((access_register(chip, RREG + address, 0) ^ value) & ~ignored) == 0;
}

/* Raising CS first puts the chip's byte counting back in step. */
static void leave_continuous_mode(const ads1298_t *chip) {
    chip->bus->wait_us(DECODE_US);
    chip->bus->select(false);
    chip->bus->wait_us(DECODE_US);
    command(chip, SDATAC);
}

/* By pin and by opcode, as the pin may be tied high. Each reset re-enters continuous mode. */
void ads1298_reset(const ads1298_t *chip) {
    chip->bus->hold_reset(true);
    chip->bus->wait_us(DECODE_US);
    chip->bus->hold_reset(false);
    chip->bus->wait_us(RECOVERY_US);
    leave_continuous_mode(chip);
    command(chip, RESET);
    chip->bus->wait_us(RECOVERY_US);
    command(chip, SDATAC);
}

ads1298_status_t ads1298_identify(ads1298_t *chip) {
    const uint8_t id = chip->id = access_register(chip, RREG + ID, 0);
    const unsigned size = id & 3u;
    chip->channels = 0;
    if (id == 0x00 || id == 0xFF) {
        return ADS1298_NO_CHIP;
    }
    if (size != 3 && (id & 0x1Cu) == 0x1Cu) {
        return ADS1298_IS_ADS1299;
    }
    if (size == 3 || (id & ~(ID_RESPIRATION | 3u)) != 0x90u) {
        return ADS1298_UNKNOWN_CHIP;
    }
    chip->channels = (uint8_t)(4 + 2 * size);
    return ADS1298_OK;
}

/* -1 for a rate that the chip lacks. Only the low-power mode reaches 250 Hz. */
static int rate_code(uint32_t rate_hz, bool low_power) {
    const bool high = !low_power && rate_hz != 250;
    for (unsigned code = 1; code <= CONFIG1_SLOWEST; code++) {
        if ((high ? 32000u : 16000u) >> code == rate_hz) {
            return (int)(high ? CONFIG1_HIGH_RESOLUTION | code : code);
        }
    }
    return -1;
}

static int gain_code(const ads1298_codes_t *codes, uint8_t gain) {
    for (int code = 0; code < (int)sizeof codes->gains; code++) {
        if (codes->gains[code] == gain) {
            return code;
        }
    }
    return -1;
}

static ads1298_status_t configure_in_mode(const ads1298_t *chip, const ads1298_settings_t *settings,
                                          bool low_power) {
    const ads1298_codes_t codes = {rate_code(settings->rate_hz, low_power),
                                   {6, 1, 2, 3, 4, 8, 12},
                                   0,
                                   CONFIG3_REFERENCE_AND_RLD,
                                   LOFF_DC};
    const ads1298_status_t outcome = ads1298_configure_as(chip, settings, &codes);
    const bool respires = outcome == ADS1298_OK && (chip->id & ID_RESPIRATION);
    return respires && !set(chip, RESP, RESP_OFF, 0) ? ADS1298_READ_BACK_FAILED : outcome;
}

ads1298_status_t ads1298_configure(const ads1298_t *chip, const ads1298_settings_t *settings) {
    return configure_in_mode(chip, settings, false);
}

ads1298_status_t ads1298_configure_low_power(const ads1298_t *chip,
                                             const ads1298_settings_t *settings) {
    return configure_in_mode(chip, settings, true);
}

ads1298_status_t ads1298_configure_as(const ads1298_t *chip, const ads1298_settings_t *settings,
                                      const ads1298_codes_t *codes) {
    static const uint8_t multiplexer[] = {
        [ADS1298_ELECTRODES] = 0, [ADS1298_TEST_SIGNAL] = 5, [ADS1298_SHORTED] = 1};
    const int gain = gain_code(codes, settings->gain);
    if (codes->config1 < 0 || gain < 0 || (unsigned)settings->input >= sizeof multiplexer) {
        return ADS1298_BAD_SETTINGS;
    }
    if (settings->channels > chip->channels) {
        return ADS1298_TOO_FEW_CHANNELS;
    }
    const unsigned worn =
        settings->input == ADS1298_ELECTRODES ? (1u << settings->channels) - 1 : 0;
    const unsigned sensed = settings->lead_off ? worn : 0;
    const unsigned used = (unsigned)gain << 4 | multiplexer[settings->input];
    const unsigned test = settings->input == ADS1298_TEST_SIGNAL ? CONFIG2_TEST_SIGNAL : 0;

    bool kept = set(chip, CONFIG3, codes->config3, CONFIG3_RLD_STATUS) &&
                set(chip, CONFIG1, (unsigned)codes->config1, 0) &&
                set(chip, CONFIG2, codes->config2 | test, CONFIG2_UNRELIABLE) &&
                set(chip, LOFF, sensed ? codes->dc_lead_off : 0, 0) &&
                set(chip, CONFIG4, sensed ? CONFIG4_COMPARATORS : 0, 0) &&
                set(chip, RLD_SENSP, worn, 0) && set(chip, RLD_SENSN, worn, 0) &&
                set(chip, LOFF_SENSP, sensed, 0) && set(chip, LOFF_SENSN, sensed, 0);
    for (unsigned channel = 0; kept && channel < chip->channels; channel++) {
        kept = set(chip, CH1SET + channel, channel < settings->channels ? used : CHANNEL_UNUSED, 0);
    }
    return kept ? ADS1298_OK : ADS1298_READ_BACK_FAILED;
}

void ads1298_start(const ads1298_t *chip) {
    command(chip, START);
    command(chip, RDATAC);
    chip->bus->select(true);
}

void ads1298_stop(const ads1298_t *chip) {
    leave_continuous_mode(chip);
    command(chip, STOP);
}

size_t ads1298_frame_bytes(const ads1298_t *chip) {
    return 3u + 3u * chip->channels;
}

bool ads1298_parse(const uint8_t *bytes, unsigned channels, ads1298_frame_t *frame) {
    if (!ads1298_is_whole(bytes)) {
        return false;
    }
    frame->lead_off_p = ads1298_lead_off_p(bytes);
    frame->lead_off_n = ads1298_lead_off_n(bytes);
    for (unsigned channel = 0; channel < channels; channel++) {
        frame->samples[channel] = ads1298_sample(bytes, channel);
    }
    return true;
}
