/* Between port.c, which knows the application, and EdgeEMGArmband.cpp, which knows Arduino. */
#ifndef BOARD_H
#define BOARD_H

#include "app/link.h"
#include "drivers/adc/adc.h"
#include "edgeemg/edgeemg.h"

/* In port.c. False if the front end refuses its settings. */
bool edgeemg_port_start(const adc_settings_t *settings);
void edgeemg_port_poll(void);

/* In EdgeEMGArmband.cpp, with app/link.h and adc_catch_up. */
uint32_t edgeemg_board_micros(void);
uint32_t edgeemg_board_cpu_hz(void);
void edgeemg_board_cue(bool lit);
void edgeemg_board_output(const emg_decision_t *decision, const emg_t *core);
/* These do nothing in a sketch that has no storage. */
void edgeemg_board_load(size_t offset, uint8_t *data, size_t bytes);
bool edgeemg_board_save(size_t offset, const uint8_t *data, size_t bytes);

#endif
