#ifndef SPI_H
#define SPI_H

#include <Arduino.h>

enum { LSBFIRST, MSBFIRST };
enum { SPI_MODE0, SPI_MODE1 };

struct SPISettings {
    SPISettings(uint32_t clockHz = 0, int = MSBFIRST, int dataMode = SPI_MODE0)
        : hz(clockHz), mode(dataMode) {
    }
    uint32_t hz;
    int mode;
};

struct SPIClass {
    void begin() {
    }
    void beginTransaction(SPISettings wanted) {
        settings = wanted;
    }
    void transfer(void *data, size_t bytes);
    uint8_t transfer(uint8_t value) {
        transfer(&value, 1);
        return value;
    }
    SPISettings settings;
};

extern SPIClass SPI;

#endif
