#include "app/commands.h"
#include "app/front_end.h"
#include "app/image_info.h"
#include "app/line.h"
#include "app/link.h"
#include "app/recognition.h"
#include "app/self_test.h"
#include "app/store.h"
#include "app/streams.h"
#include "ports/port.h"

#define FRAME_BYTES (3u * CHANNELS)
#define DESCRIPTION_CHUNK (LINE_OUT_PAYLOAD - 8u)

#if 4u + MAX_BLOCK_FRAMES * FRAME_BYTES > MAX_PAYLOAD
#error "The protocol carries at most 8 channels."
#endif

static void acknowledge(const packet_t *command, status_t status, uint32_t value) {
    line_begin(KIND_ACK, command->sequence);
    line_put8(command->kind);
    line_put8(status);
    line_put32(value);
    line_end();
}

static void identify(const packet_t *command) {
    static const char board[] = BOARD_NAME;
    line_begin(KIND_IDENTITY, command->sequence);
    line_put(image_info.digest, DIGEST_BYTES);
    line_put32(port_cpu_id());
    line_put32(port_cpu_hz());
    line_put32(link_baud());
    line_put32(RATE_HZ);
    line_put16(image_info.classes);
    line_put16(LINK_WINDOW_BYTES);
    line_put8(CHANNELS);
    line_put8(front_end_scale()->standard ? SCALE_STANDARD_GAIN : 0);
    line_put8(front_end_status()->state);
    line_put8(front_end_status()->chip_id);
    line_put(board, sizeof board - 1);
    line_end();
}

static void describe(const packet_t *command) {
    const uint32_t offset = line_number(command->payload, 4);
    if (offset > image_info.description_bytes) {
        acknowledge(command, STATUS_BAD_ARGUMENT, 0);
        return;
    }
    const uint32_t left = image_info.description_bytes - offset;
    line_begin(KIND_DESCRIPTION, command->sequence);
    line_put32(image_info.description_bytes);
    line_put32(offset);
    const size_t bytes = left < DESCRIPTION_CHUNK ? (size_t)left : DESCRIPTION_CHUNK;
    for (size_t at = 0; at < bytes; at++) {
        line_put8((uint8_t)PORT_ROM_BYTE(image_description + offset + at));
    }
    line_end();
}

static void get_scale(const packet_t *command) {
    const scale_t *scale = front_end_scale();
    line_begin(KIND_SCALE, command->sequence);
    line_put32((uint32_t)scale->zero);
    line_put32((uint32_t)scale->multiplier);
    line_put32((uint32_t)scale->lowest);
    line_put32((uint32_t)scale->highest);
    line_put(&scale->volts_per_step, sizeof scale->volts_per_step);
    line_put8(scale->shift);
    line_put8(scale->bits);
    line_put8(scale->envelope);
    line_end();
}

static void set_streams(const packet_t *command) {
    uint32_t baud = 0;
    const status_t status = streams_set(command->payload[0], &baud);
    acknowledge(command, status, baud);
}

static void get_health(const packet_t *command) {
    streams_send_health(command->sequence, recognition_status());
}

static void self_test(const packet_t *command) {
    self_test_begin(command->sequence, command->payload[0] != 0);
}

static void set_input(const packet_t *command) {
    const uint8_t input = command->payload[0];
    acknowledge(command,
                input > INPUT_SHORTED ? STATUS_BAD_ARGUMENT : front_end_set_input((input_t)input),
                0);
}

/* With a model the LED is the actuator's, which no host may move. */
static void cue(const packet_t *command) {
    if (!image_info.inputs) {
        port_pin_write(PIN_LED, (command->bytes != 0) == LED_ON);
    }
    acknowledge(command, STATUS_OK, 0);
}

static void inject_begin(const packet_t *command) {
    acknowledge(command, recognition_inject_begin(line_number(command->payload, 4)), 0);
}

static void inject_samples(const packet_t *command) {
    const size_t bytes = command->bytes - 4;
    uint32_t next = 0;
    status_t status = STATUS_BAD_ARGUMENT;
    if (bytes && bytes % FRAME_BYTES == 0 && bytes <= MAX_BLOCK_FRAMES * FRAME_BYTES) {
        status = recognition_inject(line_number(command->payload, 4), command->payload + 4,
                                    bytes / FRAME_BYTES, &next);
    }
    acknowledge(command, status, next);
}

static void inject_end(const packet_t *command) {
    recognition_inject_end();
    acknowledge(command, STATUS_OK, 0);
}

static void get_calibration(const packet_t *command) {
    const store_header_t *header = store_header();
    line_begin(KIND_CALIBRATION_STATUS, command->sequence);
    line_put(header->digest, DIGEST_BYTES);
    line_put32(header->data_crc);
    line_put16(header->size);
    line_put16(store_largest_size());
    line_put8(header->shift);
    line_put8(store_state());
    line_end();
}

static void calibration_begin(const packet_t *command) {
    const uint8_t *fields = command->payload + DIGEST_BYTES;
    const status_t status = store_begin(command->payload, line_number(fields, 2), fields[2]);
    acknowledge(command, status, status == STATUS_TOO_LARGE ? store_largest_size() : 0);
}

static void calibration_data(const packet_t *command) {
    uint32_t next = 0;
    const status_t status = store_write(line_number(command->payload, 4), command->payload + 4,
                                        command->bytes - 4, &next);
    acknowledge(command, status, next);
}

static void calibration_commit(const packet_t *command) {
    acknowledge(command, store_commit(line_number(command->payload, 4)), 0);
}

static void calibration_clear(const packet_t *command) {
    acknowledge(command, store_clear(), 0);
}

static const struct {
    void (*run)(const packet_t *command);
    size_t least_bytes;
} commands[] = {
    [KIND_IDENTIFY] = {identify, 0},
    [KIND_DESCRIBE] = {describe, 4},
    [KIND_SET_STREAMS] = {set_streams, 1},
    [KIND_GET_HEALTH] = {get_health, 0},
    [KIND_SELF_TEST] = {self_test, 1},
    [KIND_SET_INPUT] = {set_input, 1},
    [KIND_CUE] = {cue, 0},
    [KIND_INJECT_BEGIN] = {inject_begin, 4},
    [KIND_INJECT_SAMPLES] = {inject_samples, 4},
    [KIND_INJECT_END] = {inject_end, 0},
    [KIND_GET_CALIBRATION] = {get_calibration, 0},
    [KIND_CALIBRATION_BEGIN] = {calibration_begin, DIGEST_BYTES + 3},
    [KIND_CALIBRATION_DATA] = {calibration_data, 4},
    [KIND_CALIBRATION_COMMIT] = {calibration_commit, 4},
    [KIND_CALIBRATION_CLEAR] = {calibration_clear, 0},
    [KIND_GET_SCALE] = {get_scale, 0},
};

/* The most that one command can send: its answer, and a decision for each hop that it injects. */
static size_t answer_room(void) {
    const uint32_t step = image_info.step_frames;
    const size_t decisions = step ? (size_t)((MAX_BLOCK_FRAMES + step - 1) / step) : 0;
    const size_t injection = (decisions + 2) * (streams_decision_bytes() + LINE_OVERHEAD_BYTES);
    const size_t longest = LINE_OUT_PAYLOAD + LINE_OVERHEAD_BYTES;
    const size_t most = injection > longest ? injection : longest;
    return most < LINE_OUT_BYTES ? most : LINE_OUT_BYTES;
}

bool commands_poll(void) {
    packet_t command;
    if (line_room() < answer_room() || !line_receive(&command)) {
        return false;
    }
    if (command.kind >= KIND_ACK) {
        return true; /* our own packet, echoed by a terminal; answering would never end */
    }
    if (command.version != PROTOCOL_VERSION) {
        acknowledge(&command, STATUS_BAD_VERSION, PROTOCOL_VERSION);
    } else if (command.kind >= sizeof commands / sizeof *commands || !commands[command.kind].run) {
        acknowledge(&command, STATUS_UNKNOWN_COMMAND, 0);
    } else if (command.bytes < commands[command.kind].least_bytes) {
        acknowledge(&command, STATUS_BAD_ARGUMENT, 0);
    } else {
        commands[command.kind].run(&command);
    }
    return true;
}
