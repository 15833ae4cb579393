#include "app/recognition.h"
#include "app/actuator.h"
#include "app/crc32.h"
#include "app/front_end.h"
#include "app/line.h"
#include "app/model.h"
#include "app/rails.h"
#include "app/streams.h"
#include "app/timing.h"

#define ANNOUNCE_MS 100u
#define INJECTION_TIMEOUT_MS 10000u
#define SELF_TEST_MS 5000u /* the watchdog allows it this and some hops */
#define SELF_TEST_HOPS 64u
#define STALE_FRAMES (RATE_HZ / 20u) /* a decision this much over a step late moves nothing */

static fault_t fault;
static fault_t disabled; /* FAULT_NO_MODEL or FAULT_SELF_TEST, while it holds */
static bool injecting;
static bool guarded, sparing;
static uint8_t lifted; /* the mask of the one lead that is off, which the core sees as railed */
static uint32_t last_injection_ms;
static uint32_t worst_cycles;

/* One unbroken run of frames through the core. */
static struct {
    bool open;
    uint32_t origin; /* the counter of its first frame */
    uint32_t next;
    int32_t block[CORE_BLOCK_FRAMES * CHANNELS];
    size_t frames, frames_wanted; /* in the block */
    uint32_t cycle_mark;
    report_t report;
} run;

/* A chattering electrode changes the cause with every frame, and must not flood the line. */
static void withdraw_for(fault_t cause, unsigned railed_channel) {
    static uint32_t announced_ms;
    const fault_t before = fault;
    fault = cause = disabled ? disabled : cause;
    if (before == FAULT_NONE || (cause != before && timing_passed(announced_ms, ANNOUNCE_MS))) {
        const report_t report = {
            .counter = front_end_status()->counter,
            .decision = {.label = EMG_NO_DECISION,
                         .raw_label = EMG_NO_DECISION,
                         .fault = railed_channel ? EMG_FAULT_RAIL : EMG_FAULT_NONE,
                         .fault_channel = (uint16_t)railed_channel},
            .fault = cause};
        announced_ms = timing_ms();
        actuator_update(&report.decision);
        streams_decision(&report);
    }
}

static void withdraw(fault_t cause) {
    withdraw_for(cause, 0);
}

/* The core knows no converter's rails but the ADS1298's, and calls a channel at another's flat. */
static fault_t cause_of(const emg_decision_t *decision) {
    if (decision->fault == EMG_FAULT_NONE) {
        return FAULT_NONE;
    }
    if (!injecting && lifted == 1u << (decision->fault_channel - 1)) {
        return FAULT_LEAD_OFF;
    }
    const int32_t latest = run.block[(run.frames - 1) * CHANNELS + decision->fault_channel - 1];
    if (decision->fault == EMG_FAULT_FLAT && !injecting &&
        scale_railed(front_end_scale(), latest)) {
        return FAULT_RAIL;
    }
    return (fault_t)(FAULT_RAIL + decision->fault - EMG_FAULT_RAIL);
}

/* False if a gap lies ahead, which would withdraw the decision at once: a pulse, to an actuator.
 * For its age the backlog would not do: that stops growing with a full ring or a stalled chip. */
static bool output(const emg_decision_t *decision) {
    if (front_end_age(run.origin + decision->frame) > image_info.step_frames + STALE_FRAMES) {
        withdraw(FAULT_BUSY);
    } else if (front_end_gap_from(run.next)) {
        withdraw(FAULT_GAP);
        return false;
    } else {
        fault = run.report.fault;
        actuator_update(decision);
    }
    return true;
}

static void stream(const emg_decision_t *decision) {
    run.report.counter = run.origin + decision->frame;
    run.report.decision = *decision;
    run.report.probabilities = streams_wanted(STREAMS_PROBABILITIES) ? model_probabilities() : NULL;
    run.report.outputs = model_outputs();
    run.report.injected = injecting;
    streams_decision(&run.report);
}

static void on_decision(void *user, const emg_decision_t *decision) {
    (void)user;
    run.report.cycles += port_cycles() - run.cycle_mark;
    if (run.report.cycles > worst_cycles) {
        worst_cycles = run.report.cycles;
    }
    run.report.fault = cause_of(decision);
    if (injecting || output(decision)) {
        stream(decision);
    }
    line_flush();
    run.report = (report_t){0};
    run.cycle_mark = port_cycles();
}

static void on_tap(void *user, emg_stage_t stage, const void *values, size_t bytes) {
    (void)user;
    if (stage == EMG_STAGE_INPUTS) {
        run.report.inputs_crc = crc32_update(0, values, bytes);
    } else if (stage == EMG_STAGE_SCORES) {
        run.report.scores_crc = crc32_update(0, values, bytes);
    }
}

/* The core is fastest on whole hops, and gives no result sooner for being fed less. */
static void plan_block(void) {
    const uint32_t to_hop = model_frames_to_hop();
    run.frames = 0;
    run.frames_wanted = to_hop < CORE_BLOCK_FRAMES ? (size_t)to_hop : CORE_BLOCK_FRAMES;
}

static void open_run(uint32_t origin) {
    model_reset();
    run.open = true;
    run.origin = run.next = origin;
    run.report = (report_t){0};
    plan_block();
}

static void push_block(void) {
    timing_alive(image_info.hop_ms);
    const emg_tap_fn tap = streams_wanted(STREAMS_CHECKS) ? on_tap : NULL;
    run.cycle_mark = port_cycles();
    model_push(run.block, run.frames, on_decision, tap);
    if (!CORE_MAY_HOLD) {
        model_push(run.block, 0, on_decision, tap);
    }
    run.report.cycles += port_cycles() - run.cycle_mark;
    plan_block();
}

static inline void append(const int32_t *restrict samples) {
    int32_t *restrict const row = run.block + run.frames * CHANNELS;
    for (unsigned channel = 0; channel < CHANNELS; channel++) {
        row[channel] = samples[channel];
    }
    run.next++;
    if (++run.frames >= run.frames_wanted) {
        push_block();
    }
}

const int16_t *actuator_outputs(void) {
    return fault == FAULT_NONE ? model_outputs() : NULL;
}

static void append_without_lifted(const int32_t *samples) {
    int32_t railed[CHANNELS];
    for (unsigned channel = 0; channel < CHANNELS; channel++) {
        railed[channel] = lifted >> channel & 1 ? SCALE_COUNT_MAX : samples[channel];
    }
    append(railed);
}

void recognition_init(void) {
    disabled = model_init() ? FAULT_NONE : FAULT_NO_MODEL;
    guarded = model_has_guard();
    sparing = model_spares_a_channel();
    withdraw(FAULT_FRONT_END);
}

void recognition_poll(void) {
    if (front_end_status()->state != FRONT_END_RUNNING) {
        recognition_break(FAULT_FRONT_END);
    } else if (injecting && timing_passed(last_injection_ms, INJECTION_TIMEOUT_MS)) {
        recognition_inject_end(); /* the host has gone, and the wearer wants the armband back */
    }
}

void recognition_take(const frame_t *frame) {
    if (injecting || disabled) {
        return;
    }
    const unsigned stuck = guarded ? 0 : rails_take(frame);
    const unsigned off = frame->lead_off_p | frame->lead_off_n;
    if (off && (!sparing || (off & (off - 1)))) {
        recognition_break(FAULT_LEAD_OFF);
    } else if (stuck) {
        run.open = false;
        withdraw_for(FAULT_RAIL, stuck);
    } else {
        if (!run.open || frame->counter != run.next) {
            withdraw(run.open || fault == FAULT_GAP ? FAULT_GAP : FAULT_WARMING_UP);
            open_run(frame->counter);
        }
        if (off & ~lifted) {
            withdraw(FAULT_LEAD_OFF); /* until the next window, which shows the core the fault */
        }
        lifted = (uint8_t)off;
        if (off) {
            append_without_lifted(frame->samples);
        } else {
            append(frame->samples);
        }
    }
}

void recognition_break(fault_t cause) {
    if (!injecting) {
        run.open = false;
        withdraw(cause);
    }
}

void recognition_pause(void) {
    withdraw(FAULT_BUSY);
}

uint32_t recognition_frames_wanted(void) {
    return run.open && !injecting ? (uint32_t)(run.frames_wanted - run.frames) : RING_FRAMES;
}

status_t recognition_inject_begin(uint32_t first) {
    if (disabled == FAULT_NO_MODEL) {
        return STATUS_NO_MODEL;
    }
    withdraw(FAULT_BUSY);
    injecting = true;
    last_injection_ms = timing_ms();
    model_set_placement_aside();
    open_run(first);
    return STATUS_OK;
}

status_t recognition_inject(uint32_t first, const uint8_t *data, size_t frames, uint32_t *next) {
    if (!injecting) {
        return STATUS_WRONG_STATE;
    }
    last_injection_ms = timing_ms();
    *next = run.next;
    if (first != run.next) {
        return STATUS_OUT_OF_ORDER;
    }
    const size_t room_needed = streams_decision_bytes() + ACK_BYTES + 2 * LINE_OVERHEAD_BYTES;
    for (; frames != 0 && line_room() >= room_needed; frames--) {
        int32_t samples[CHANNELS];
        for (unsigned channel = 0; channel < CHANNELS; channel++, data += 3) {
            samples[channel] = ((int32_t)line_number(data, 3) ^ 0x800000) - 0x800000;
        }
        append(samples);
    }
    *next = run.next;
    return frames == 0 ? STATUS_OK : STATUS_OUT_OF_ORDER; /* the host sends the rest again */
}

void recognition_inject_end(void) {
    if (injecting) {
        injecting = run.open = false;
        model_put_placement_back();
    }
}

emg_status_t recognition_self_test(void) {
    if (disabled == FAULT_NO_MODEL) {
        return image_info.inputs ? EMG_ERROR_VERSION : EMG_OK;
    }
    recognition_inject_end();
    recognition_break(FAULT_BUSY);
    timing_alive(SELF_TEST_MS + SELF_TEST_HOPS * image_info.hop_ms);
    const emg_status_t outcome = model_self_test();
    disabled = outcome == EMG_OK ? FAULT_NONE : FAULT_SELF_TEST;
    withdraw(FAULT_BUSY);
    return outcome;
}

recognition_status_t recognition_status(void) {
    return (recognition_status_t){fault, worst_cycles};
}
