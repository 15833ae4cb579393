/* The PLL from the 8 MHz external clock; failing that from the internal oscillator, as on a Nucleo
 * whose ST-LINK is unpowered; failing that no PLL, as under QEMU. Every divider in the port is
 * worked out from the clock that results. */
#include "ports/stm32f4/stm32f4.h"

#define HSI_HZ 16000000u
#define HSE_HZ 8000000u
#define PLL_INPUT_HZ 2000000u
#define SOURCE_PLL 2u
#define HSE_TRIES 100000u /* about 50 ms; a crystal needs 2 */
#define PLL_TRIES 10000u
#define PRESCALER(divider) ((divider) == 1 ? 0u : (divider) == 2 ? 4u : 5u)

static bool on_pll;

void clock_enable(uint32_t enable_register, uint32_t position) {
    REG(enable_register) |= BIT(position);
    (void)REG(enable_register); /* the clock arrives two cycles late */
}

static bool switch_on(uint32_t on, uint32_t ready, uint32_t tries) {
    REG(RCC_CR) |= BIT(on);
    if (cortex_m_await(RCC_CR, BIT(ready), BIT(ready), tries)) {
        return true;
    }
    REG(RCC_CR) &= ~BIT(on);
    return false;
}

static bool start_pll(void) {
    REG(RCC_CR) |= (uint32_t)HSE_BYPASS << RCC_CR_HSEBYP_AT;
    const bool external = switch_on(RCC_CR_HSEON_AT, RCC_CR_HSERDY_AT, HSE_TRIES);
    const uint32_t reserved = REG(RCC_PLLCFGR) & ~(BIT(RCC_PLLCFGR_PLLQ0_AT + 4) - 1);
    REG(RCC_PLLCFGR) = reserved |
                       (external ? HSE_HZ : HSI_HZ) / PLL_INPUT_HZ << RCC_PLLCFGR_PLLM0_AT |
                       CPU_HZ / PLL_INPUT_HZ * PLL_P << RCC_PLLCFGR_PLLN0_AT |
                       (PLL_P / 2 - 1) << RCC_PLLCFGR_PLLP0_AT |
                       (uint32_t)external << RCC_PLLCFGR_PLLSRC_AT | PLL_Q << RCC_PLLCFGR_PLLQ0_AT;
    return switch_on(RCC_CR_PLLON_AT, RCC_CR_PLLRDY_AT, PLL_TRIES);
}

static bool slow_the_flash(void) {
    REG(FLASH_ACR) = FLASH_WAIT_STATES << FLASH_ACR_LATENCY_AT |
                     FLASH_PREFETCH << FLASH_ACR_PRFTEN_AT | BIT(FLASH_ACR_ICEN_AT) |
                     BIT(FLASH_ACR_DCEN_AT);
    return cortex_m_await(FLASH_ACR, 7u << FLASH_ACR_LATENCY_AT,
                          FLASH_WAIT_STATES << FLASH_ACR_LATENCY_AT, PLL_TRIES);
}

void clock_start(void) {
    /* The regulator's scale can change only while the PLL is off. */
    clock_enable(RCC_APB1ENR, RCC_APB1ENR_PWREN_AT);
    REG(PWR_CR) |= VOLTAGE_SCALE << PWR_CR_VOS_AT;
    if (!start_pll() || !slow_the_flash()) {
        return;
    }
    REG(RCC_CFGR) = PRESCALER(APB1_DIVIDER) << RCC_CFGR_PPRE1_AT | PRESCALER(APB2_DIVIDER)
                                                                       << RCC_CFGR_PPRE2_AT;
    REG(RCC_CFGR) |= SOURCE_PLL << RCC_CFGR_SW0_AT;
    on_pll =
        cortex_m_await(RCC_CFGR, 3u << RCC_CFGR_SWS0_AT, SOURCE_PLL << RCC_CFGR_SWS0_AT, PLL_TRIES);
    if (!on_pll) {
        REG(RCC_CFGR) = 0;
    }
}

uint32_t port_cpu_hz(void) {
    return on_pll ? CPU_HZ : HSI_HZ;
}

uint32_t clock_apb1_hz(void) {
    return on_pll ? CPU_HZ / APB1_DIVIDER : HSI_HZ;
}

uint32_t clock_apb2_hz(void) {
    return on_pll ? CPU_HZ / APB2_DIVIDER : HSI_HZ;
}
