/* What the files of this port share. A pin's number is 32 x port + pin, with port A as 0. */
#ifndef STM32F4_H
#define STM32F4_H

#include "ports/cortex_m/cortex_m.h"
#include "ports/stm32f4/registers.h"

/* A register of any DMA stream, which is named by its CR: STREAM(DMA2_S3CR, NDTR). */
#define STREAM(stream, name) REG((stream) + (DMA2_S0##name - DMA2_S0CR))
#define STREAM_FLAGS 0x3Du /* all five, counted from the stream's FEIF bit */
#define STREAM_TO_PERIPHERAL BIT(DMA2_S0CR_DIR_AT)
#define STREAM_ON(channel)                                                                         \
    ((channel) << DMA2_S0CR_CHSEL_AT | BIT(DMA2_S0CR_MINC_AT) | BIT(DMA2_S0CR_EN_AT))

typedef enum { PULL_NONE, PULL_UP, PULL_DOWN } pull_t;

void clock_start(void);
void clock_enable(uint32_t enable_register, uint32_t position);
uint32_t clock_apb1_hz(void);
uint32_t clock_apb2_hz(void);

void pin_input(uint32_t pin, pull_t pull);
void pin_alternate(uint32_t pin, uint32_t function, pull_t pull);

#endif
