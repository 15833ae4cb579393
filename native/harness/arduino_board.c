/* An Arduino in simavr: board CHIP IMAGE.hex FOLDER SECONDS CHANNELS. The UART is standard input
 * and output. With 0 seconds it runs until its input closes, and no faster than a real board.
 *
 * In FOLDER, `millivolts` (uint16_t frames) feeds the ADC a value a conversion, round and round,
 * `eeprom` is loaded and saved, and `events` gets lines of a name, a cycle and a value. */
#define _POSIX_C_SOURCE 200809L
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include <simavr/avr_adc.h>
#include <simavr/avr_eeprom.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_core.h>
#include <simavr/sim_hex.h>

#define HZ 16000000u
#define SLICE_CYCLES (HZ / 1000u)
#define MOST_VALUES (1u << 22)

static avr_t *avr;
static FILE *events, *output;
static uint16_t millivolts[MOST_VALUES];
static size_t channels, frames, taken[16];
static int uart_full, port_b;

static void stay_quiet(avr_t *chip, const int level, const char *format, va_list values) {
    (void)chip, (void)level, (void)format, (void)values;
}

static void note(const char *name, unsigned long long value) {
    fprintf(events, "%s %llu %llu\n", name, (unsigned long long)avr->cycle, value);
}

static void on_conversion(avr_irq_t *irq, uint32_t value, void *user) {
    (void)irq, (void)user;
    avr_adc_mux_t mux;
    memset(&mux, 0, sizeof mux);
    memcpy(&mux, &value, sizeof value);
    if (mux.src < channels) {
        if (mux.src == 0) {
            note("frame", taken[0]);
        }
        avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0 + mux.src),
                      millivolts[taken[mux.src]++ % frames * channels + mux.src]);
    }
}

static void on_port_b(avr_irq_t *irq, uint32_t value, void *user) {
    (void)irq, (void)user;
    if ((int)value != port_b) {
        port_b = (int)value;
        note("portb", value);
    }
}

static void on_uart(avr_irq_t *irq, uint32_t value, void *user) {
    (void)user;
    if (irq->irq == UART_IRQ_OUTPUT) {
        fputc((int)value, output);
    } else if (value) {
        uart_full = irq->irq == UART_IRQ_OUT_XOFF;
    }
}

static avr_irq_t *uart(int irq) {
    return avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), irq);
}

/* False once the input has closed. */
static int feed_uart(void) {
    struct pollfd input = {STDIN_FILENO, POLLIN, 0};
    for (uint8_t byte; !uart_full && poll(&input, 1, 0) > 0;) {
        if (read(STDIN_FILENO, &byte, 1) != 1) {
            return 0;
        }
        avr_raise_irq(uart(UART_IRQ_INPUT), byte);
    }
    return 1;
}

static void wait_for_the_clock(void) {
    static struct timespec next;
    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &next, NULL);
    clock_gettime(CLOCK_MONOTONIC, &next);
    next.tv_nsec += 1000000;
    next.tv_sec += next.tv_nsec / 1000000000;
    next.tv_nsec %= 1000000000;
}

static size_t load(const char *name, void *data, size_t bytes) {
    FILE *const file = fopen(name, "rb");
    if (file == NULL) {
        return 0;
    }
    bytes = fread(data, 1, bytes, file);
    fclose(file);
    return bytes;
}

static avr_cycle_count_t tell_the_time(avr_t *chip, avr_cycle_count_t when, void *file) {
    (void)chip;
    rewind(file);
    fwrite(&when, sizeof when, 1, file);
    fflush(file);
    return when + SLICE_CYCLES;
}

/* With `boot.hex` in FOLDER the chip starts there, and keeps its cycle count in `clock`. */
static void start_in_the_boot_loader(void) {
    uint32_t size, start;
    uint8_t *const image =
        access("boot.hex", R_OK) ? NULL : read_ihex_file("boot.hex", &size, &start);
    if (image != NULL) {
        avr_loadcode(avr, image, size, start);
        avr->pc = start;
        avr_cycle_timer_register(avr, SLICE_CYCLES, tell_the_time, fopen("clock", "wb"));
    }
}

static void wire(void) {
    uint32_t flags = 0;
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &flags);
    avr_irq_register_notify(uart(UART_IRQ_OUTPUT), on_uart, NULL);
    avr_irq_register_notify(uart(UART_IRQ_OUT_XON), on_uart, NULL);
    avr_irq_register_notify(uart(UART_IRQ_OUT_XOFF), on_uart, NULL);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_OUT_TRIGGER),
                            on_conversion, NULL);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('B'), IOPORT_IRQ_REG_PORT),
                            on_port_b, NULL);
}

/* Its pointer is half written while "out SREG" or "out SPL" is next. */
static int is_moving_the_stack(void) {
    const unsigned next = avr->flash[avr->pc] | (unsigned)avr->flash[avr->pc + 1] << 8;
    return (next & 0xFE0Du) == 0xBE0Du;
}

/* Cycles with bit 0 of port B high are "marked", unless they are an interrupt's. */
static void run(double seconds) {
    unsigned long long marked = 0, interrupted = 0;
    unsigned lowest = avr->ramend;
    int in_interrupt = 0;
    unsigned interrupted_at = 0;
    while (avr->state != cpu_Crashed && (seconds > 0 ? avr->cycle < seconds * HZ : feed_uart())) {
        for (const avr_cycle_count_t end = avr->cycle + SLICE_CYCLES;
             avr->cycle < end && avr->state != cpu_Crashed;) {
            const avr_cycle_count_t before = avr->cycle;
            avr_run(avr);
            const unsigned stack = _avr_sp_get(avr);
            if (!in_interrupt && avr->interrupts.running_ptr != 0) {
                in_interrupt = 1;
                interrupted_at = stack;
            } else if (in_interrupt && avr->interrupts.running_ptr == 0 && stack > interrupted_at) {
                in_interrupt = 0;
            }
            *(in_interrupt ? &interrupted : &marked) +=
                in_interrupt || port_b & 1 ? avr->cycle - before : 0;
            if (stack < lowest && !is_moving_the_stack()) {
                lowest = stack;
            }
        }
        fflush(output);
        if (seconds <= 0) {
            wait_for_the_clock();
        }
    }
    note("marked", marked);
    note("interrupted", interrupted);
    note("stack", avr->ramend - lowest);
}

int main(int argc, char **argv) {
    output = fdopen(dup(STDOUT_FILENO), "wb");
    dup2(STDERR_FILENO, STDOUT_FILENO); /* simavr prints */
    avr_global_logger_set(stay_quiet);
    uint32_t size, start;
    uint8_t *const image = argc == 6 ? read_ihex_file(argv[2], &size, &start) : NULL;
    if (image == NULL || chdir(argv[3]) != 0 || (avr = avr_make_mcu_by_name(argv[1])) == NULL) {
        return EXIT_FAILURE;
    }
    avr_init(avr);
    avr->frequency = HZ;
    avr->vcc = avr->avcc = avr->aref = 5000;
    avr_loadcode(avr, image, size, start);
    channels = (size_t)atoi(argv[5]);
    frames = load("millivolts", millivolts, sizeof millivolts) / sizeof *millivolts / channels;
    events = fopen("events", "w");
    static uint8_t kept[4096];
    avr_eeprom_desc_t eeprom = {kept, 0, (uint32_t)load("eeprom", kept, sizeof kept)};
    avr_ioctl(avr, AVR_IOCTL_EEPROM_SET, &eeprom);
    wire();
    start_in_the_boot_loader();
    run(atof(argv[4]));
    eeprom.size = avr->e2end + 1u;
    avr_ioctl(avr, AVR_IOCTL_EEPROM_GET, &eeprom);
    FILE *const saved = fopen("eeprom", "wb");
    fwrite(kept, 1, eeprom.size, saved);
    fclose(saved);
    fclose(events);
    return avr->state == cpu_Crashed ? EXIT_FAILURE : EXIT_SUCCESS;
}
