/* Timers, the watchdog, SPI and DRDY. */
#include "ports/stm32f4/stm32f4.h"

#define SPI_FUNCTION 5u
#define SPI_MAX_HZ 4000000u
#define SPI_DMA_CHANNEL 3u
#define SPI_IN DMA2_S0CR
#define SPI_OUT DMA2_S3CR
#define WATCHDOG_DIVIDE_BY_32 3u /* about 1 ms a count; the oscillator gives 17 to 47 kHz */
#define WATCHDOG_TRIES 20000u
#define SPI_TRIES 1000u

#define DRDY_LINE (PIN_DRDY % 32)
#define DRDY_IRQ                                                                                   \
    (DRDY_LINE < 5 ? EXTI0_IRQ + DRDY_LINE : DRDY_LINE < 10 ? EXTI9_5_IRQ : EXTI15_10_IRQ)

static port_reset_t reset_cause;

RAM_CODE static void on_data_ready(void) {
    REG(EXTI_PR) = BIT(DRDY_LINE);
    BARRIER();
    app_on_data_ready();
}

static void read_reset_cause(void) {
    const uint32_t reasons = REG(RCC_CSR);
    REG(RCC_CSR) = reasons | BIT(RCC_CSR_RMVF_AT);
    if (reasons & BIT(RCC_CSR_WDGRSTF_AT)) {
        reset_cause = PORT_RESET_WATCHDOG;
    } else if (reasons & BIT(RCC_CSR_SFTRSTF_AT)) {
        reset_cause = PORT_RESET_SOFTWARE;
    }
}

static void start_watchdog(void) {
    REG(DBG_DBGMCU_APB1_FZ) |= BIT(DBG_DBGMCU_APB1_FZ_DBG_IWDEG_STOP_AT);
    REG(IWDG_KR) = IWDG_KEY_START;
    REG(IWDG_KR) = IWDG_KEY_UNLOCK;
    REG(IWDG_PR) = WATCHDOG_DIVIDE_BY_32;
    REG(IWDG_RLR) = PORT_WATCHDOG_MS;
    (void)cortex_m_await(IWDG_SR, UINT32_MAX, 0, WATCHDOG_TRIES);
    port_watchdog_feed();
}

static void start_timers(void) {
    /* A timer runs at twice the speed of a divided bus. */
    const uint32_t timer_hz = clock_apb1_hz() * (clock_apb1_hz() == port_cpu_hz() ? 1 : 2);
    clock_enable(RCC_APB1ENR, RCC_APB1ENR_TIM2EN_AT);
    REG(TIM2_PSC) = timer_hz / 1000000 - 1;
    REG(TIM2_ARR) = UINT32_MAX;
    REG(TIM2_EGR) = BIT(TIM2_EGR_UG_AT); /* loads the prescaler */
    REG(TIM2_CR1) = BIT(TIM2_CR1_CEN_AT);
    cortex_m_start_systick(port_cpu_hz() / 1000 * PORT_TICK_MS, app_on_tick);
}

static void start_spi(void) {
    uint32_t halvings = 0;
    while (clock_apb2_hz() >> (halvings + 1) > SPI_MAX_HZ) {
        halvings++;
    }
    port_pin_output(PIN_DESELECT, true);
    clock_enable(RCC_AHB1ENR, RCC_AHB1ENR_DMA2EN_AT);
    clock_enable(RCC_APB2ENR, RCC_APB2ENR_SPI1EN_AT);
    STREAM(SPI_IN, PAR) = SPI1_DR;
    STREAM(SPI_OUT, PAR) = SPI1_DR;
    REG(SPI1_CR1) = BIT(SPI1_CR1_CPHA_AT) | BIT(SPI1_CR1_MSTR_AT) | halvings << SPI1_CR1_BR_AT |
                    BIT(SPI1_CR1_SSI_AT) | BIT(SPI1_CR1_SSM_AT);
    REG(SPI1_CR2) = BIT(SPI1_CR2_RXDMAEN_AT) | BIT(SPI1_CR2_TXDMAEN_AT);
    REG(SPI1_CR1) |= BIT(SPI1_CR1_SPE_AT);
    pin_alternate(PIN_SCK, SPI_FUNCTION, PULL_DOWN);
    pin_alternate(PIN_MOSI, SPI_FUNCTION, PULL_NONE);
    pin_alternate(PIN_MISO, SPI_FUNCTION, PULL_DOWN);
}

static void watch_data_ready(void) {
    pin_input(PIN_DRDY, PULL_UP);
    clock_enable(RCC_APB2ENR, RCC_APB2ENR_SYSCFGEN_AT);
    REG(SYSCFG_EXTICR1 + DRDY_LINE / 4 * 4) = PIN_DRDY / 32 << DRDY_LINE % 4 * 4;
    REG(EXTI_FTSR) = BIT(DRDY_LINE);
    REG(EXTI_IMR) = BIT(DRDY_LINE);
    cortex_m_attach(DRDY_IRQ, on_data_ready);
}

void port_init(void) {
    read_reset_cause();
    start_watchdog();
    clock_start();
    start_timers();
    start_spi();
    watch_data_ready();
}

port_reset_t port_reset_cause(void) {
    return reset_cause;
}

RAM_CODE uint32_t port_micros(void) {
    return REG(TIM2_CNT);
}

RAM_CODE void port_watchdog_feed(void) {
    REG(IWDG_KR) = IWDG_KEY_FEED;
}

/* A stream switches itself off when it finishes, and will not start with a flag still set. */
RAM_CODE void port_spi_start(const uint8_t *out, uint8_t *in, size_t bytes) {
    REG(DMA2_LIFCR) = STREAM_FLAGS << DMA2_LIFCR_CFEIF0_AT | STREAM_FLAGS << DMA2_LIFCR_CFEIF3_AT;
    STREAM(SPI_IN, M0AR) = ADDRESS(in);
    STREAM(SPI_IN, NDTR) = bytes;
    STREAM(SPI_OUT, M0AR) = ADDRESS(out);
    STREAM(SPI_OUT, NDTR) = bytes;
    BARRIER();
    STREAM(SPI_IN, CR) = STREAM_ON(SPI_DMA_CHANNEL) | 3u << DMA2_S0CR_PL_AT;
    STREAM(SPI_OUT, CR) = STREAM_ON(SPI_DMA_CHANNEL) | STREAM_TO_PERIPHERAL;
}

RAM_CODE bool port_spi_done(void) {
    const bool done = (REG(DMA2_LISR) & BIT(DMA2_LISR_TCIF0_AT)) != 0;
    BARRIER();
    return done;
}

static void stop_stream(uint32_t stream) {
    STREAM(stream, CR) &= ~BIT(DMA2_S0CR_EN_AT);
    (void)cortex_m_await(stream, BIT(DMA2_S0CR_EN_AT), 0, SPI_TRIES);
}

void port_spi_abort(void) {
    stop_stream(SPI_OUT);
    (void)cortex_m_await(SPI1_SR, BIT(SPI1_SR_BSY_AT), 0, SPI_TRIES);
    stop_stream(SPI_IN);
    /* These two reads drop a stale byte and clear an overrun. */
    (void)REG(SPI1_DR);
    (void)REG(SPI1_SR);
}
