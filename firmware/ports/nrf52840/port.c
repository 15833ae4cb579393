/* Clocks, timers, the watchdog, SPI and DRDY. SysTick is of no use: it stops during sleep. */
#include "ports/cortex_m/cortex_m.h"
#include "ports/nrf52840/pins.h"
#include "ports/nrf52840/registers.h"

#define MICROSECOND_PRESCALER 4u /* 16 MHz / 2^4 */
#define WATCHDOG_HZ 32768u
#define CRYSTAL_TRIES 100000u /* about 10 ms; the crystal needs under 2 */
#define FIRST_SELF_LOCKING_REVISION 5u

static port_reset_t reset_cause;

/* The read lets the write arrive before the handler returns, or it would be entered again. */
#define CLEAR_EVENT(event) ((void)(REG(event) = 0), (void)REG(event))

RAM_CODE static void on_tick(void) {
    CLEAR_EVENT(TIMER2_EVENTS_COMPARE);
    app_on_tick();
}

RAM_CODE static void on_data_ready(void) {
    CLEAR_EVENT(GPIOTE_EVENTS_IN);
    app_on_data_ready();
}

/* Newer chips shut the debug port at every reset unless firmware opens it, and then only a mass
 * erase gets a probe back in. UICR still has the last word. */
static void keep_debug_port_open(void) {
    if (REG(FICR_CHIP_REVISION) >= FIRST_SELF_LOCKING_REVISION) {
        REG(APPROTECT_DISABLE) = REG(UICR_APPROTECT);
    }
}

static void read_reset_cause(void) {
    const uint32_t reasons = REG(POWER_RESETREAS);
    REG(POWER_RESETREAS) = reasons;
    if (reasons & BIT(POWER_RESETREAS_RESETPIN_AT)) {
        reset_cause = PORT_RESET_POWER_OR_PIN; /* erratum 136: it can set the other bits too */
    } else if (reasons & BIT(POWER_RESETREAS_DOG_AT)) {
        reset_cause = PORT_RESET_WATCHDOG;
    } else if (reasons & (BIT(POWER_RESETREAS_SREQ_AT) | BIT(POWER_RESETREAS_LOCKUP_AT))) {
        reset_cause = PORT_RESET_SOFTWARE;
    }
}

/* It survives a soft reset, and then ignores all of this but the feeding. It pauses while a
 * debugger halts the processor. */
static void start_watchdog(void) {
    REG(WDT_CONFIG) = BIT(WDT_CONFIG_SLEEP_AT);
    REG(WDT_CRV) = WATCHDOG_HZ * PORT_WATCHDOG_MS / 1000;
    REG(WDT_RREN) = BIT(WDT_RREN_RR0_AT);
    REG(WDT_TASKS_START) = 1;
    port_watchdog_feed();
}

/* Without the crystal the chip stays on its RC oscillator, at the same nominal frequency. */
static void start_clocks(void) {
    REG(NVMC_ICACHECNF) = BIT(NVMC_ICACHECNF_CACHEEN_AT);
    REG(CLOCK_EVENTS_HFCLKSTARTED) = 0;
    REG(CLOCK_TASKS_HFCLKSTART) = 1;
    (void)cortex_m_await(CLOCK_EVENTS_HFCLKSTARTED, 1, 1, CRYSTAL_TRIES);

    REG(TIMER1_BITMODE) = TIMER1_BITMODE_BITMODE_32BIT;
    REG(TIMER1_PRESCALER) = MICROSECOND_PRESCALER;
    REG(TIMER1_TASKS_START) = 1;

    REG(TIMER2_PRESCALER) = MICROSECOND_PRESCALER;
    REG(TIMER2_CC) = 1000 * PORT_TICK_MS;
    REG(TIMER2_SHORTS) = BIT(TIMER2_SHORTS_COMPARE0_CLEAR_AT);
    REG(TIMER2_INTENSET) = BIT(TIMER2_INTENSET_COMPARE0_AT);
    cortex_m_attach(TIMER2_IRQ, on_tick);
    REG(TIMER2_TASKS_CLEAR) = 1;
    REG(TIMER2_TASKS_START) = 1;
}

/* SPIM2, because SPIM3 has errata that corrupt data. */
static void start_spi(void) {
    port_pin_output(PIN_SCK, false);
    port_pin_output(PIN_MOSI, false);
    pin_input(PIN_MISO, P0_PIN_CNF_PULL_PULLDOWN);
    REG(SPIM2_PSEL_SCK) = PIN_SCK;
    REG(SPIM2_PSEL_MOSI) = PIN_MOSI;
    REG(SPIM2_PSEL_MISO) = PIN_MISO;
    REG(SPIM2_FREQUENCY) = SPIM2_FREQUENCY_FREQUENCY_M4;
    REG(SPIM2_CONFIG) = BIT(SPIM2_CONFIG_CPHA_AT);
    REG(SPIM2_ENABLE) = SPIM2_ENABLE_ENABLE_ENABLED;
}

static void watch_data_ready(void) {
    pin_input(PIN_DRDY, P0_PIN_CNF_PULL_PULLUP);
    /* The PORT field lies just above PSEL, so the pin's number fills both. */
    REG(GPIOTE_CONFIG) = GPIOTE_CONFIG_MODE_EVENT << GPIOTE_CONFIG_MODE_AT |
                         PIN_DRDY << GPIOTE_CONFIG_PSEL_AT |
                         GPIOTE_CONFIG_POLARITY_HITOLO << GPIOTE_CONFIG_POLARITY_AT;
    CLEAR_EVENT(GPIOTE_EVENTS_IN);
    REG(GPIOTE_INTENSET) = BIT(GPIOTE_INTENSET_IN0_AT);
    cortex_m_attach(GPIOTE_IRQ, on_data_ready);
}

void port_init(void) {
    keep_debug_port_open();
    read_reset_cause();
    REG(POWER_DCDCEN) = DC_DC; /* REG1 only: REG0's has erratum 197 */
    start_watchdog();
    start_clocks();
    start_spi();
    watch_data_ready();
}

port_reset_t port_reset_cause(void) {
    return reset_cause;
}

uint32_t port_cpu_hz(void) {
    return CPU_HZ;
}

/* An interrupt between the two steps only makes the reading a little newer. */
RAM_CODE uint32_t port_micros(void) {
    REG(TIMER1_TASKS_CAPTURE) = 1;
    return REG(TIMER1_CC);
}

RAM_CODE void port_watchdog_feed(void) {
    REG(WDT_RR) = WDT_RR_RR_RELOAD;
}

RAM_CODE void port_spi_start(const uint8_t *out, uint8_t *in, size_t bytes) {
    REG(SPIM2_EVENTS_END) = 0;
    REG(SPIM2_TXD_PTR) = ADDRESS(out);
    REG(SPIM2_TXD_MAXCNT) = bytes;
    REG(SPIM2_RXD_PTR) = ADDRESS(in);
    REG(SPIM2_RXD_MAXCNT) = bytes;
    BARRIER();
    REG(SPIM2_TASKS_START) = 1;
}

RAM_CODE bool port_spi_done(void) {
    const bool done = REG(SPIM2_EVENTS_END) != 0;
    BARRIER();
    return done;
}

void port_spi_abort(void) {
    REG(SPIM2_TASKS_STOP) = 1;
}
