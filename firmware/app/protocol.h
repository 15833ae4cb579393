/* The numbers of the serial protocol; docs/reference/protocol.md gives the payloads. */
#ifndef PROTOCOL_H
#define PROTOCOL_H

#define PROTOCOL_VERSION 1
#define MAX_PAYLOAD 512u
#define MAX_BLOCK_FRAMES 20u
#define CALIBRATION_CHUNK 256u
#define DIGEST_BYTES 16u

#define ACK_BYTES 6u

/* The parts of a decision's payload. */
#define DECISION_BYTES 34u
#define DETAILS_BYTES 10u
#define OUTPUTS_BYTES(outputs) (2u * (1u + (outputs)))

typedef enum {
    KIND_IDENTIFY = 0x01,
    KIND_DESCRIBE = 0x02,
    KIND_SET_STREAMS = 0x03,
    KIND_GET_HEALTH = 0x04,
    KIND_SELF_TEST = 0x05,
    KIND_SET_INPUT = 0x06,
    KIND_CUE = 0x07,
    KIND_INJECT_BEGIN = 0x08,
    KIND_INJECT_SAMPLES = 0x09,
    KIND_INJECT_END = 0x0A,
    KIND_GET_CALIBRATION = 0x0B,
    KIND_CALIBRATION_BEGIN = 0x0C,
    KIND_CALIBRATION_DATA = 0x0D,
    KIND_CALIBRATION_COMMIT = 0x0E,
    KIND_CALIBRATION_CLEAR = 0x0F,
    KIND_GET_SCALE = 0x10,
    KIND_ACK = 0x80,
    KIND_IDENTITY = 0x81,
    KIND_DESCRIPTION = 0x82,
    KIND_SAMPLES = 0x83,
    KIND_DECISION = 0x84,
    KIND_HEALTH = 0x85,
    KIND_SELF_TEST_RESULT = 0x86,
    KIND_CALIBRATION_STATUS = 0x87,
    KIND_SCALE = 0x88,
    KIND_PACKED_SAMPLES = 0x89
} kind_t;

typedef enum {
    STATUS_OK = 0,
    STATUS_BAD_VERSION = 1,
    STATUS_UNKNOWN_COMMAND = 2,
    STATUS_BAD_ARGUMENT = 3,
    STATUS_NO_MODEL = 4,
    STATUS_NO_FRONT_END = 5,
    STATUS_TOO_FAST = 6,
    STATUS_OUT_OF_ORDER = 7,
    STATUS_WRONG_STATE = 8,
    STATUS_OTHER_MODEL = 9,
    STATUS_TOO_LARGE = 10,
    STATUS_BAD_CHECKSUM = 11,
    STATUS_FLASH_FAILED = 12
} status_t;

enum {
    STREAMS_SAMPLES = 1,
    STREAMS_DECISIONS = 2,
    STREAMS_HEALTH = 4,
    STREAMS_CHECKS = 8,
    STREAMS_PACKED = 16,
    STREAMS_DETAILS = 32,
    STREAMS_PROBABILITIES = 64
};

typedef enum { INPUT_ELECTRODES = 0, INPUT_TEST_SIGNAL = 1, INPUT_SHORTED = 2 } input_t;

typedef enum {
    FRONT_END_STARTING = 0,
    FRONT_END_RUNNING = 1,
    FRONT_END_NO_CHIP = 2,
    FRONT_END_ADS1299 = 3,
    FRONT_END_UNKNOWN_CHIP = 4,
    FRONT_END_TOO_FEW_CHANNELS = 5,
    FRONT_END_READ_BACK_FAILED = 6,
    FRONT_END_STALLED = 7,
    FRONT_END_NOT_ADS1299 = 8,
    FRONT_END_BAD_SETTINGS = 9,
    FRONT_END_TOO_FAST = 10,
    FRONT_END_BAD_PIN = 11
} front_end_state_t;

typedef enum {
    FAULT_NONE = 0,
    FAULT_WARMING_UP = 1,
    FAULT_FRONT_END = 2,
    FAULT_LEAD_OFF = 3,
    FAULT_GAP = 4,
    FAULT_BUSY = 5,
    FAULT_NO_MODEL = 6,
    FAULT_SELF_TEST = 7,
    FAULT_RAIL = 8 /* this and the next seven are the guard's, in the order of emg_fault_t */
} fault_t;

typedef enum { STORED_NONE = 0, STORED_IN_USE = 1, STORED_OTHER_MODEL = 2 } stored_t;

#endif
