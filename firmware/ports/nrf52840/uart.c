/* UARTE0, with no interrupts.
 *
 * The receiver restarts itself on the same buffer, so it is never off. It does not tell how far
 * it has got, so PPI makes a timer count the bytes, and clears the count at the buffer's end,
 * which also heals any miscount. */
#include "ports/cortex_m/cortex_m.h"
#include "ports/nrf52840/pins.h"
#include "ports/nrf52840/registers.h"

#define UARTE0_BAUDRATE_BAUDRATE_BAUD1000000 UARTE0_BAUDRATE_BAUDRATE_BAUD1M
#define JOIN(a, b) a##b
#define BAUD_SETTING(baud) JOIN(UARTE0_BAUDRATE_BAUDRATE_BAUD, baud)
#define DMA_LAG_MICROS 4u /* a byte is counted shortly before it reaches RAM */

static size_t ring_bytes;
static uint32_t last_count;
static bool sending;

static void connect(uint32_t channel, uint32_t event, uint32_t task) {
    REG(PPI_CH_EEP + channel * PPI_CH_STRIDE) = event;
    REG(PPI_CH_TEP + channel * PPI_CH_STRIDE) = task;
    REG(PPI_CHENSET) = BIT(channel);
}

void port_line_start(volatile uint8_t *ring, size_t bytes) {
    ring_bytes = bytes;
    REG(TIMER3_MODE) = TIMER3_MODE_MODE_LOWPOWERCOUNTER;
    REG(TIMER3_TASKS_CLEAR) = 1;
    REG(TIMER3_TASKS_START) = 1;
    connect(0, UARTE0_EVENTS_RXDRDY, TIMER3_TASKS_COUNT);
    connect(1, UARTE0_EVENTS_ENDRX, TIMER3_TASKS_CLEAR);

    port_pin_output(PIN_TX, true);
    pin_input(PIN_RX, P0_PIN_CNF_PULL_PULLUP);
    REG(UARTE0_PSEL_TXD) = PIN_TX;
    REG(UARTE0_PSEL_RXD) = PIN_RX;
    REG(UARTE0_BAUDRATE) = BAUD_SETTING(BAUD);
    REG(UARTE0_CONFIG) = 0;
    REG(UARTE0_ENABLE) = UARTE0_ENABLE_ENABLE_ENABLED;
    REG(UARTE0_RXD_PTR) = ADDRESS(ring);
    REG(UARTE0_RXD_MAXCNT) = bytes;
    REG(UARTE0_SHORTS) = BIT(UARTE0_SHORTS_ENDRX_STARTRX_AT);
    REG(UARTE0_TASKS_STARTRX) = 1;
}

size_t port_line_position(void) {
    REG(TIMER3_TASKS_CAPTURE) = 1;
    const uint32_t count = REG(TIMER3_CC);
    if (count != last_count) {
        last_count = count;
        const uint32_t began = port_micros();
        for (uint32_t tries = 1000; tries && port_micros() - began <= DMA_LAG_MICROS; tries--) {
        }
    }
    return count < ring_bytes ? count : 0;
}

void port_line_send(const uint8_t *data, size_t bytes) {
    REG(UARTE0_EVENTS_ENDTX) = 0;
    REG(UARTE0_TXD_PTR) = ADDRESS(data);
    REG(UARTE0_TXD_MAXCNT) = bytes;
    BARRIER();
    REG(UARTE0_TASKS_STARTTX) = 1;
    sending = true;
}

bool port_line_idle(void) {
    sending = sending && !REG(UARTE0_EVENTS_ENDTX);
    return !sending;
}
