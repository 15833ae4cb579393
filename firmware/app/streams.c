#include "app/streams.h"
#include "app/front_end.h"
#include "app/image_info.h"
#include "app/line.h"
#include "app/link.h"
#include "app/samples.h"
#include "app/timing.h"

#define ALL_STREAMS                                                                                \
    (STREAMS_SAMPLES | STREAMS_DECISIONS | STREAMS_HEALTH | STREAMS_CHECKS | STREAMS_PACKED |      \
     STREAMS_DETAILS | STREAMS_PROBABILITIES)
#define USABLE_PERCENT 85u /* of the line; the rest is for answers and pauses between transfers */
#define BITS_PER_BYTE 10u
#define HEALTH_MS 100u
#define HEALTH_BYTES (40u + 4u * CHANNELS)
#define BASELINE_SCALE 64 /* keeps the baseline's fraction of a count */
/* A high-pass at 7 to 14 Hz. A power of two, as a small processor divides slowly. */
#define BASELINE_FRAMES                                                                            \
    (RATE_HZ > 5600   ? 128                                                                        \
     : RATE_HZ > 2800 ? 64                                                                         \
     : RATE_HZ > 1400 ? 32                                                                         \
     : RATE_HZ > 700  ? 16                                                                         \
     : RATE_HZ > 350  ? 8                                                                          \
                      : 4)

#if HEALTH_BYTES > LINE_OUT_PAYLOAD || DECISION_BYTES + DETAILS_BYTES > LINE_OUT_PAYLOAD
#error "A report is longer than LINE_OUT_PAYLOAD."
#endif

static uint32_t wanted;
static uint32_t last_health_ms;

static struct {
    int32_t baseline[CHANNELS];
    uint64_t sum[CHANNELS];
    uint32_t frames;
    uint32_t next; /* the counter that continues the baselines */
    bool primed;
    uint8_t railed;
} levels;

/* An envelope is a level already, so its baseline stays at 0. */
static void add_to_levels(const frame_t *frame) {
    const bool raw = !front_end_scale()->envelope;
    if (raw && (!levels.primed || frame->counter != levels.next)) {
        for (unsigned channel = 0; channel < CHANNELS; channel++) {
            levels.baseline[channel] = frame->samples[channel] * BASELINE_SCALE;
        }
    }
    for (unsigned channel = 0; channel < CHANNELS; channel++) {
        const int32_t distance =
            frame->samples[channel] * BASELINE_SCALE - levels.baseline[channel];
        levels.baseline[channel] += raw ? distance / BASELINE_FRAMES : 0;
        levels.sum[channel] += (uint32_t)(distance < 0 ? -distance : distance);
    }
    levels.railed |= front_end_railed(frame);
    levels.primed = true;
    levels.next = frame->counter + 1;
    levels.frames++;
}

/* Outputs follow the details, and are all that a regression model has to say. */
static bool detailed(uint32_t mask) {
    return (mask & (STREAMS_DETAILS | STREAMS_PROBABILITIES)) || image_info.outputs;
}

static size_t decision_bytes(uint32_t mask) {
    const size_t outputs = image_info.outputs ? OUTPUTS_BYTES(image_info.outputs) : 0;
    const size_t probabilities = mask & STREAMS_PROBABILITIES ? 2u * image_info.classes : 0;
    return DECISION_BYTES + outputs + probabilities + (detailed(mask) ? DETAILS_BYTES : 0);
}

/* Whether a decision fits a packet, and those of a block of injected samples fit the line. */
static bool has_room(uint32_t mask) {
    const uint32_t burst = MAX_BLOCK_FRAMES / (image_info.step_frames ? image_info.step_frames : 1);
    return decision_bytes(mask) <= LINE_OUT_PAYLOAD &&
           (burst + 3) * (decision_bytes(mask) + LINE_OVERHEAD_BYTES) <= LINE_OUT_BYTES;
}

static uint32_t baud_needed(uint32_t mask) {
    uint32_t bytes = 0; /* a second */
    if (mask & STREAMS_SAMPLES) {
        bytes += samples_bytes_per_second((mask & STREAMS_PACKED) != 0);
    }
    if ((mask & STREAMS_DECISIONS) && image_info.step_frames) {
        bytes += (uint32_t)RATE_HZ * (decision_bytes(mask) + LINE_OVERHEAD_BYTES) /
                 image_info.step_frames;
    }
    if (mask & STREAMS_HEALTH) {
        bytes += 1000 / HEALTH_MS * (HEALTH_BYTES + LINE_OVERHEAD_BYTES);
    }
    return (bytes * BITS_PER_BYTE * 100 + USABLE_PERCENT - 1) / USABLE_PERCENT;
}

status_t streams_set(uint32_t mask, uint32_t *baud) {
    if (mask & ~(uint32_t)ALL_STREAMS) {
        return STATUS_BAD_ARGUMENT;
    }
    if ((mask & STREAMS_PROBABILITIES) && image_info.classes && !has_room(mask)) {
        return STATUS_TOO_LARGE;
    }
    *baud = baud_needed(mask);
    if (*baud > link_baud()) {
        return STATUS_TOO_FAST;
    }
    if (!(mask & STREAMS_SAMPLES)) {
        samples_flush();
    }
    if (mask & ~wanted & STREAMS_HEALTH) {
        last_health_ms = timing_ms();
    }
    wanted = mask;
    return STATUS_OK;
}

bool streams_wanted(uint32_t stream) {
    return (wanted & stream) != 0;
}

void streams_poll(recognition_status_t recognition) {
    if (streams_wanted(STREAMS_HEALTH) && timing_ms() - last_health_ms >= HEALTH_MS) {
        last_health_ms = timing_ms();
        streams_send_health(0, recognition);
    }
    if (front_end_status()->state != FRONT_END_RUNNING) {
        samples_flush();
    }
}

void streams_take(const frame_t *frame) {
    if (streams_wanted(STREAMS_SAMPLES)) {
        samples_take(frame, streams_wanted(STREAMS_PACKED));
    }
    if (streams_wanted(STREAMS_HEALTH)) {
        add_to_levels(frame);
    }
}

size_t streams_decision_bytes(void) {
    return decision_bytes(wanted);
}

static void put_details(const emg_decision_t *decision, const uint16_t *probabilities) {
    const uint16_t count = probabilities != NULL ? image_info.classes : 0;
    line_put8(decision->fault);
    line_put8(decision->mirrored);
    line_put16(decision->turn);
    line_put16(decision->fault_channel);
    line_put16(decision->left_out);
    line_put16(count);
    for (unsigned index = 0; index < count; index++) {
        line_put16(probabilities[index]);
    }
}

static void put_outputs(const int16_t *outputs) {
    const uint16_t count = outputs != NULL ? image_info.outputs : 0;
    line_put16(count);
    for (unsigned index = 0; index < count; index++) {
        line_put16((uint16_t)outputs[index]);
    }
}

void streams_decision(const report_t *report) {
    if (!report->injected && !streams_wanted(STREAMS_DECISIONS)) {
        return;
    }
    line_begin(KIND_DECISION, 0);
    line_put32(report->counter);
    line_put32(report->decision.frame);
    line_put16((uint16_t)report->decision.label);
    line_put16((uint16_t)report->decision.raw_label);
    line_put16(report->decision.confidence);
    line_put16(report->decision.strength);
    line_put16(report->decision.clipped);
    line_put16(report->decision.flags);
    line_put32(report->cycles);
    line_put32(report->inputs_crc);
    line_put32(report->scores_crc);
    line_put8(report->fault);
    line_put8(report->injected);
    if (detailed(wanted)) {
        put_details(&report->decision, report->probabilities);
    }
    if (image_info.outputs) {
        put_outputs(report->outputs);
    }
    line_end_stream(report->injected ? LINE_OUT_BYTES : LINE_REPORTS_SHARE);
}

void streams_send_health(uint8_t sequence, recognition_status_t recognition) {
    const front_end_status_t *front_end = front_end_status();
    line_begin(KIND_HEALTH, sequence);
    line_put32(timing_uptime_ms());
    line_put32(front_end->counter);
    line_put32(front_end->overruns);
    line_put32(front_end->bad_frames);
    line_put32(front_end->restarts);
    line_put32(line_status()->bad_packets);
    line_put32(line_status()->dropped_packets);
    line_put32(recognition.worst_cycles);
    line_put8(front_end->state);
    line_put8(front_end->chip_id);
    line_put8(recognition.fault);
    line_put8(front_end->input);
    line_put8(front_end->lead_off_p);
    line_put8(front_end->lead_off_n);
    line_put8(levels.railed);
    line_put8(port_reset_cause());
    for (unsigned channel = 0; channel < CHANNELS; channel++) {
        const uint64_t total = levels.sum[channel] / BASELINE_SCALE;
        line_put32(levels.frames ? (uint32_t)(total / levels.frames) : 0);
        levels.sum[channel] = 0;
    }
    levels.frames = levels.railed = 0;
    line_end_stream(sequence ? LINE_OUT_BYTES : LINE_REPORTS_SHARE);
}
