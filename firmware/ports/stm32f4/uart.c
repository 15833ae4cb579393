/* USART1 or USART2, whichever the pins belong to, with DMA both ways and no interrupts.
 * QEMU has no DMA controller, so where its registers keep nothing, the processor moves the bytes.
 */
#include "ports/stm32f4/stm32f4.h"

#if USART_NUMBER == 1
#define USART_BASE USART1_SR
#define USART_IRQ USART1_IRQ
#define USART_BUS_HZ clock_apb2_hz()
#define USART_CLOCK RCC_APB2ENR, RCC_APB2ENR_USART1EN_AT
#define DMA_CLOCK RCC_AHB1ENR, RCC_AHB1ENR_DMA2EN_AT
#define LINE_IN DMA2_S5CR
#define LINE_OUT DMA2_S7CR
#define LINE_OUT_CLEAR DMA2_HIFCR
#define LINE_OUT_FLAGS_AT DMA2_HIFCR_CFEIF7_AT
#else
#define USART_BASE USART2_SR
#define USART_IRQ USART2_IRQ
#define USART_BUS_HZ clock_apb1_hz()
#define USART_CLOCK RCC_APB1ENR, RCC_APB1ENR_USART2EN_AT
#define DMA_CLOCK RCC_AHB1ENR, RCC_AHB1ENR_DMA1EN_AT
#define LINE_IN DMA1_S5CR
#define LINE_OUT DMA1_S6CR
#define LINE_OUT_CLEAR DMA1_HIFCR
#define LINE_OUT_FLAGS_AT DMA1_HIFCR_CFEIF6_AT
#endif

#define USART(name) (USART_BASE + (USART2_##name - USART2_SR))
#define USART_FUNCTION 7u
#define USART_DMA_CHANNEL 4u
#define BYTE_TRIES 100000u

static volatile uint8_t *ring_start;
static size_t ring_bytes;
static volatile size_t position; /* without DMA only */
static bool has_dma;

RAM_CODE static void on_byte(void) {
    if (REG(USART(SR)) & BIT(USART2_SR_RXNE_AT)) {
        ring_start[position] = (uint8_t)REG(USART(DR));
        position = (position + 1) % ring_bytes;
    }
}

void port_line_start(volatile uint8_t *ring, size_t bytes) {
    ring_start = ring;
    ring_bytes = bytes;
    clock_enable(DMA_CLOCK);
    clock_enable(USART_CLOCK);
    pin_alternate(PIN_RX, USART_FUNCTION, PULL_UP);
    REG(USART(BRR)) = (USART_BUS_HZ + BAUD / 2) / BAUD;

    uint32_t control = BIT(USART2_CR1_UE_AT) | BIT(USART2_CR1_TE_AT) | BIT(USART2_CR1_RE_AT);
    STREAM(LINE_OUT, PAR) = USART(DR);
    has_dma = STREAM(LINE_OUT, PAR) == USART(DR);
    if (has_dma) {
        STREAM(LINE_IN, PAR) = USART(DR);
        STREAM(LINE_IN, M0AR) = ADDRESS(ring);
        STREAM(LINE_IN, NDTR) = bytes;
        STREAM(LINE_IN, CR) = STREAM_ON(USART_DMA_CHANNEL) | BIT(DMA2_S0CR_CIRC_AT);
        REG(USART(CR3)) = BIT(USART2_CR3_DMAR_AT) | BIT(USART2_CR3_DMAT_AT);
    } else {
        cortex_m_attach(USART_IRQ, on_byte);
        control |= BIT(USART2_CR1_RXNEIE_AT);
    }
    REG(USART(CR1)) = control;
    pin_alternate(PIN_TX, USART_FUNCTION, PULL_UP);
}

size_t port_line_position(void) {
    return has_dma ? (ring_bytes - STREAM(LINE_IN, NDTR)) % ring_bytes : position;
}

void port_line_send(const uint8_t *data, size_t bytes) {
    if (has_dma) {
        REG(LINE_OUT_CLEAR) = STREAM_FLAGS << LINE_OUT_FLAGS_AT;
        STREAM(LINE_OUT, M0AR) = ADDRESS(data);
        STREAM(LINE_OUT, NDTR) = bytes;
        BARRIER();
        STREAM(LINE_OUT, CR) = STREAM_ON(USART_DMA_CHANNEL) | STREAM_TO_PERIPHERAL;
        return;
    }
    const uint32_t empty = BIT(USART2_SR_TXE_AT);
    for (size_t i = 0; i < bytes && cortex_m_await(USART(SR), empty, empty, BYTE_TRIES); i++) {
        REG(USART(DR)) = data[i];
    }
}

bool port_line_idle(void) {
    return !has_dma || !(STREAM(LINE_OUT, CR) & BIT(DMA2_S0CR_EN_AT));
}
