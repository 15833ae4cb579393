/* What `edgeemg build` writes into image_info.c. */
#ifndef IMAGE_INFO_H
#define IMAGE_INFO_H

#include <stdint.h>

#include "app/protocol.h"

typedef struct {
    uint8_t digest[DIGEST_BYTES]; /* zeros with no model */
    uint32_t calibration_id;      /* a CRC of the model's own calibration; 0 with none */
    uint32_t description_bytes;
    uint32_t step_frames; /* 0 with no model */
    uint32_t hop_ms;      /* a generous bound on one hop's computing */
    uint16_t classes;
    uint16_t inputs; /* of the classifier */
    int16_t rest;    /* the class that means "do nothing", or -1 */
} image_info_t;

extern const image_info_t image_info;
extern const char image_description[]; /* JSON */

#endif
