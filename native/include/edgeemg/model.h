/* Internal: the constant tables that make up a model, and the kernels they point to. Only the
 * exporter fills these in. A kernel is linked only when a model points to it. */
#ifndef EDGEEMG_MODEL_H
#define EDGEEMG_MODEL_H

#include "edgeemg/classifier.h"
#include "edgeemg/edgeemg.h"
#include "edgeemg/regression.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Conditioning. */

/* whole + fraction / 2^32 */
typedef struct {
    int32_t fraction;
    int32_t whole;
} emg_coefficient_t;

typedef struct {
    int32_t y2, y1;  /* the last two outputs, which are also the next step's last inputs */
    uint32_t r1, r2; /* the bits that truncation dropped; r1 is a decimator's phase */
} emg_step_state_t;

typedef EMG_ROM struct emg_step emg_step_t;

/* Works in place on `count` samples (possibly none) and returns how many are left. x[-2] and
 * x[-1] hold the two inputs before them, and are replaced by the two outputs before. */
typedef uint32_t emg_step_fn(const emg_step_t *step, emg_step_state_t *state, int32_t *x,
                             uint32_t count);

struct emg_step {
    emg_step_fn *run;
    emg_coefficient_t b0, b1, b2, c1, c2;
    emg_coefficient_t dc_gain;
    uint8_t second_order_feedback;
    uint8_t rectify;
    uint8_t decimation;
};

uint32_t emg_biquad(const emg_step_t *, emg_step_state_t *, int32_t *, uint32_t);
uint32_t emg_biquad_highpass(const emg_step_t *, emg_step_state_t *, int32_t *, uint32_t);
uint32_t emg_biquad_notch(const emg_step_t *, emg_step_state_t *, int32_t *, uint32_t);
uint32_t emg_biquad_lowpass(const emg_step_t *, emg_step_state_t *, int32_t *, uint32_t);
uint32_t emg_biquad_any_lowpass(const emg_step_t *, emg_step_state_t *, int32_t *, uint32_t);
uint32_t emg_biquad_any_notch(const emg_step_t *, emg_step_state_t *, int32_t *, uint32_t);
uint32_t emg_biquad_halved_notch(const emg_step_t *, emg_step_state_t *, int32_t *, uint32_t);
uint32_t emg_biquad_whole_zeros(const emg_step_t *, emg_step_state_t *, int32_t *, uint32_t);
uint32_t emg_rectify(const emg_step_t *, emg_step_state_t *, int32_t *, uint32_t);
uint32_t emg_decimate(const emg_step_t *, emg_step_state_t *, int32_t *, uint32_t);

/* Running sums. They count up for ever modulo 2^64; a window's total is the difference from a
 * snapshot taken at its start. Three of them take only 48 bits, and carry a count above those. */

typedef enum {
    EMG_SUM_SQUARES,
    EMG_SUM_MAGNITUDES, /* with ZC */
    EMG_SUM_STEPS,      /* of |x[i] - x[i-1]|, with SSC */
    EMG_SUM_SAMPLES,    /* with WAMP */
    EMG_SUM_STEP_SQUARES,
    EMG_SUM_COUNT
} emg_sum_t;

/* A channel's thresholds in signal units, 0 to 2^29. */
typedef struct {
    int32_t zc, ssc, wamp, onset;
} emg_limits_t;

/* Rounds `count` (1 to 64) filter outputs to the signal in place and adds them to `sums`. */
typedef void emg_amplitude_fn(int32_t *x, uint32_t count, uint32_t shift, uint64_t *sums);
/* Adds the differences that end at `count` (1 to 64) samples; x[-1] and x[-2] are readable. Where a
 * window starts at x[0], `snapshot` is its own, and gains those that reach back before it. */
typedef void emg_difference_fn(const int32_t *x, uint32_t count, const emg_limits_t *limits,
                               uint64_t *sums, uint64_t *snapshot);
typedef void emg_keep_fn(const emg_t *emg, uint32_t channel, const int32_t *x, uint32_t count);

void emg_sum_amplitude(int32_t *, uint32_t, uint32_t, uint64_t *);
void emg_sum_amplitude_signed(int32_t *, uint32_t, uint32_t, uint64_t *);
void emg_sum_amplitude_uncentred(int32_t *, uint32_t, uint32_t, uint64_t *);
void emg_sum_shape(const int32_t *, uint32_t, const emg_limits_t *, uint64_t *, uint64_t *);
void emg_sum_shape_alike(const int32_t *, uint32_t, const emg_limits_t *, uint64_t *, uint64_t *);
void emg_sum_shape_ungated(const int32_t *, uint32_t, const emg_limits_t *, uint64_t *, uint64_t *);
void emg_sum_shape_uncentred(const int32_t *, uint32_t, const emg_limits_t *, uint64_t *,
                             uint64_t *);
void emg_sum_steps(const int32_t *, uint32_t, const emg_limits_t *, uint64_t *, uint64_t *);
void emg_sum_pairs(const emg_t *emg, uint32_t count);
void emg_sum_covariances(const emg_t *emg, uint32_t count);
void emg_sum_both_products(const emg_t *emg, uint32_t count);
void emg_keep(const emg_t *, uint32_t, const int32_t *, uint32_t);
void emg_keep_and_track(const emg_t *, uint32_t, const int32_t *, uint32_t);
void emg_keep_scaled(const emg_t *, uint32_t, const int32_t *, uint32_t);
void emg_keep_marked(const emg_t *, uint32_t, const int32_t *, uint32_t);
void emg_keep_marked_and_track(const emg_t *, uint32_t, const int32_t *, uint32_t);

/* Takes up to run_frames frames through the filters and sums; returns the samples it made. */
uint32_t emg_advance(emg_t *emg, const int32_t *frames, uint32_t count);

/* Clamps and shifts one channel of `count` frames into `x`, and counts the samples on a rail. */
typedef void emg_load_fn(emg_t *emg, const int32_t *frames, int32_t *x, uint32_t count);
void emg_load(emg_t *, const int32_t *, int32_t *, uint32_t);
void emg_load_unshifted(emg_t *, const int32_t *, int32_t *, uint32_t);

/* Features. */

#define EMG_MATRIX_SIGNAL 1u
#define EMG_MATRIX_STEPS 2u

/* Division by a root: (value * inverse) >> bits is value / root in Q16, or 0 for a root of 0. */
typedef struct {
    uint32_t inverse;
    uint32_t bits;
} emg_divisor_t;

typedef struct {
    int32_t mean;
    uint32_t root; /* sigma times the root of the normalisation length */
} emg_moments_t;

/* One channel's window, or a part of it, centred under normalisation. */
typedef struct {
    uint64_t sums[EMG_SUM_COUNT]; /* of the weighted samples */
    emg_divisor_t divisor;
    uint32_t length;
    uint32_t weighting;      /* which row of the weights */
    const int32_t *weighted; /* these four are set only when the window is rescanned or gathered */
    int32_t *room;           /* for features to work in */
    const int32_t *plain;
    const uint16_t *weights; /* Q15; NULL when flat */
} emg_view_t;

typedef enum { EMG_PART_ROOT, EMG_PART_TOTAL, EMG_PART_TALLY } emg_part_t;

typedef EMG_ROM struct emg_feature emg_feature_t;
typedef int64_t emg_finish_fn(const emg_feature_t *feature, const emg_view_t *view, int64_t value);

struct emg_feature {
    int64_t (*compute)(const emg_feature_t *feature, const emg_view_t *view);
    emg_finish_fn *finish; /* normalisation, a logarithm or a root; may be NULL */
    const int32_t *table;  /* the kernel's own constants; may be NULL */
    uint32_t log_floor;    /* 0 for no logarithm */
    uint8_t first_bin;     /* of an STFT band, or the place of an analysis's note */
    uint8_t bin_count;
    uint8_t word; /* these two take the place of `compute` in emg_plain_features: an emg_sum_t, */
    uint8_t part; /* and an emg_part_t */
};

int64_t emg_feature_magnitude(const emg_feature_t *, const emg_view_t *);
int64_t emg_feature_root(const emg_feature_t *, const emg_view_t *);
int64_t emg_feature_scatter(const emg_feature_t *, const emg_view_t *);
int64_t emg_feature_length(const emg_feature_t *, const emg_view_t *);
int64_t emg_feature_step_root(const emg_feature_t *, const emg_view_t *);
int64_t emg_feature_crossings(const emg_feature_t *, const emg_view_t *);
int64_t emg_feature_turns(const emg_feature_t *, const emg_view_t *);
int64_t emg_feature_large_steps(const emg_feature_t *, const emg_view_t *);
int64_t emg_feature_skewness(const emg_feature_t *, const emg_view_t *);
int64_t emg_feature_kurtosis(const emg_feature_t *, const emg_view_t *);
int64_t emg_feature_stft(const emg_feature_t *, const emg_view_t *);
int64_t emg_feature_swt(const emg_feature_t *, const emg_view_t *);
int64_t emg_feature_l_scale(const emg_feature_t *, const emg_view_t *);
int64_t emg_feature_summed_roots(const emg_feature_t *, const emg_view_t *);
int64_t emg_feature_log_detector(const emg_feature_t *, const emg_view_t *);
int64_t emg_feature_hjorth(const emg_feature_t *, const emg_view_t *);
int64_t emg_feature_descriptors(const emg_feature_t *, const emg_view_t *);
int64_t emg_feature_four_poles(const emg_feature_t *, const emg_view_t *);
int64_t emg_feature_nine_poles(const emg_feature_t *, const emg_view_t *);
int64_t emg_feature_wavelets(const emg_feature_t *, const emg_view_t *);
int64_t emg_feature_frequencies(const emg_feature_t *, const emg_view_t *);
int64_t emg_feature_noted(const emg_feature_t *, const emg_view_t *);
int64_t emg_finish_root(const emg_feature_t *, const emg_view_t *, int64_t);
int64_t emg_finish_normalised_root(const emg_feature_t *, const emg_view_t *, int64_t);
int64_t emg_finish_log(const emg_feature_t *, const emg_view_t *, int64_t);
int64_t emg_finish_normalised(const emg_feature_t *, const emg_view_t *, int64_t);
int64_t emg_finish_normalised_square(const emg_feature_t *, const emg_view_t *, int64_t);

/* Analyses that follow the signal as it arrives: see feeding.h. */
int64_t emg_feed_l_scale(const emg_feature_t *, const emg_view_t *);
int64_t emg_fed_l_scale(const emg_feature_t *, const emg_view_t *);
int64_t emg_feed_summed_roots(const emg_feature_t *, const emg_view_t *);
int64_t emg_fed_summed_roots(const emg_feature_t *, const emg_view_t *);
int64_t emg_feed_log_detector(const emg_feature_t *, const emg_view_t *);
int64_t emg_fed_log_detector(const emg_feature_t *, const emg_view_t *);
int64_t emg_feed_hjorth(const emg_feature_t *, const emg_view_t *);
int64_t emg_fed_hjorth(const emg_feature_t *, const emg_view_t *);
int64_t emg_feed_descriptors(const emg_feature_t *, const emg_view_t *);
int64_t emg_fed_descriptors(const emg_feature_t *, const emg_view_t *);
int64_t emg_feed_four_poles(const emg_feature_t *, const emg_view_t *);
int64_t emg_fed_four_poles(const emg_feature_t *, const emg_view_t *);
int64_t emg_feed_nine_poles(const emg_feature_t *, const emg_view_t *);
int64_t emg_fed_nine_poles(const emg_feature_t *, const emg_view_t *);
int64_t emg_feed_history(const emg_feature_t *, const emg_view_t *);
void emg_feed(const emg_t *, uint32_t, const int32_t *, uint32_t);

/* Completes a view of running sums: moves it to the normalisation's mean, or adds its samples. */
typedef void emg_centre_fn(const emg_t *emg, uint32_t channel, emg_view_t *view);
void emg_gather_window(const emg_t *, uint32_t, emg_view_t *);
void emg_centre(const emg_t *, uint32_t, emg_view_t *);
void emg_centre_and_rescan(const emg_t *, uint32_t, emg_view_t *);
void emg_centre_and_rescan_marked(const emg_t *, uint32_t, emg_view_t *);

/* input = saturate16((saturate32((feature - offset) >> shift) * gain + half) >> 22) */
typedef EMG_ROM struct {
    int64_t offset;
    int32_t gain;
    uint32_t shift;
} emg_scale_t;

/* The same in half the room, where every offset fits and every shift is 0. */
typedef EMG_ROM struct {
    int32_t offset;
    int32_t gain;
} emg_short_scale_t;

/* The guard. Levels and distances are raw counts; times are watches, of ten probes each. */

#define EMG_PROBES 10
#define EMG_DEAD 255 /* the patience of a channel that was flat in training */

/* Further checks, of an envelope or of a converter other than the ADS1298. */
typedef EMG_ROM struct {
    /* Follows the probes from `first` to `reach` bytes after it, `stride` bytes apart. */
    void (*run)(const emg_t *emg, const int32_t *first, ptrdiff_t reach, ptrdiff_t stride);
    int32_t steepest; /* an envelope's rise, or the range of a converter's lopsided probes */
    int32_t floor;    /* these two are an envelope's levels */
    int32_t rest;
} emg_inspection_t;

void emg_inspect_converter(const emg_t *, const int32_t *, ptrdiff_t, ptrdiff_t);
void emg_inspect_envelope(const emg_t *, const int32_t *, ptrdiff_t, ptrdiff_t);

typedef EMG_ROM struct {
    uint64_t most_energy;               /* of a window */
    const emg_inspection_t *inspection; /* may be NULL */
    const uint8_t *patience;            /* each channel's: flat watches allowed at a calm level */
    uint32_t first_probe;               /* frames before it */
    uint32_t stride;                    /* frames between a watch's probes */
    uint32_t pause;                     /* frames from its last probe to the next watch's first */
    uint32_t flat_span;
    uint32_t widest_gap;
    int32_t calm_low, calm_high;
    int32_t rail_low, rail_high;
    uint32_t clearing;     /* until a window holds nothing of what came before */
    uint32_t clean_bits;   /* the filters need no time to forget a disturbance of this size, */
    uint32_t settling;     /* and this much, in Q8, for each bit more */
    uint32_t longest_hold; /* what that comes to at full scale */
} emg_guard_t;

typedef struct {
    int32_t low, high; /* of this watch's probes */
    int32_t level;     /* moves only as far as it must to lie among each watch's probes */
    uint16_t hold;     /* until the channel is clean */
    uint8_t fault;     /* why it is held */
    uint8_t flats;     /* in a row; 255 once they are a fault */
} emg_watch_t;

void emg_watch(emg_t *emg, const int32_t *frames, uint32_t count);
void emg_guard_window(emg_t *emg);
void emg_guard_envelope(emg_t *emg);

/* The stages that run, in order, when a window ends. */

typedef EMG_ROM struct {
    void (*run)(emg_t *emg);
} emg_hop_stage_t;

void emg_follow_rms(emg_t *emg);
void emg_detect_onset(emg_t *emg);
void emg_normalise(emg_t *emg);
void emg_plain_features(emg_t *emg);
void emg_running_features(emg_t *emg);
void emg_fed_features(emg_t *emg);
void emg_rescanned_features(emg_t *emg);
void emg_correlations(emg_t *emg);
void emg_log_covariances(emg_t *emg);
void emg_rational_logs(emg_t *emg);
void emg_scale_features(emg_t *emg);
void emg_scale_short(emg_t *emg);
void emg_scale_samples(emg_t *emg);
void emg_normalise_samples(emg_t *emg);

void emg_calibrate(const emg_t *emg);
void emg_decide(emg_t *emg, emg_decision_t *decision);
void emg_vote(emg_t *emg, emg_decision_t *decision);

/* Byte offsets into the caller's memory, each a multiple of 8. */
typedef struct {
    uint32_t states;   /* emg_step_state_t: channels x steps */
    uint32_t previous; /* int32_t: each channel's last two shifted counts */
    uint32_t latest;   /* int32_t: each channel's last sample, for the covariance of steps */
    uint32_t sums;     /* uint64_t: channels x sum_count, then one a channel pair */
    uint32_t ring;     /* a snapshot of `sums` for each window under way */
    uint32_t ring_end;
    uint32_t history;  /* int32_t: channels x history_length, circular */
    uint32_t tracked;  /* uint64_t: each channel's sum and sum of squares for normalisation */
    uint32_t moments;  /* emg_moments_t: channels */
    uint32_t trailing; /* uint64_t: trailing_hops x channels snapshots of the sum of squares */
    uint32_t limits;   /* emg_limits_t: channels, when thresholds follow the trailing RMS */
    uint32_t watches;  /* emg_watch_t: channels, with a guard; then an inspection's notes */
    uint32_t votes;    /* int16_t: vote_length, circular */
    uint32_t tally;    /* uint8_t: no decision, then each class */
    uint32_t outputs;  /* a regression's state, as regression.h lays it out */
    uint32_t inputs;   /* int16_t */
    uint32_t scores;   /* int32_t */
    uint32_t scratch;  /* in turn: runs of samples, int64_t features, the classifier's scratch */
    uint32_t work;     /* within the scratch, after the features */
    uint32_t held;     /* int32_t: held_frames frames; within the scratch, after their run */
    uint32_t kept;     /* the classifier's, after the scratch */
} emg_layout_t;

struct emg_model {
    uint32_t core_version;
    uint32_t memory_words;
    uint32_t channels;
    uint32_t input_count;
    uint32_t class_count;
    uint32_t first_frames; /* until the first window ends */
    uint32_t lead_frames;  /* until the first window starts */
    uint32_t step_frames;
    uint32_t run_frames;  /* the longest run whose sums fit 32 bits */
    uint32_t held_frames; /* shorter blocks are gathered into runs of this many */
    emg_layout_t at;

    uint32_t (*advance)(emg_t *emg, const int32_t *frames, uint32_t count);
    emg_load_fn *load;
    const emg_step_t *steps;
    uint32_t step_count;
    uint32_t input_shift;
    uint32_t output_shift;
    uint32_t run_stride; /* samples between channels' runs in the scratch; 0 to share one */
    emg_amplitude_fn *amplitude;
    emg_difference_fn *shape; /* this and the next four may be NULL */
    emg_difference_fn *step_sums;
    emg_keep_fn *keep;
    void (*pairs)(const emg_t *emg, uint32_t count);
    emg_centre_fn *centre;
    const emg_limits_t *limits;
    uint32_t sum_count;  /* sums kept a channel */
    uint32_t slot_words; /* all channels' and pairs' sums */

    const emg_guard_t *guard; /* this and the next may be NULL */
    void (*watch)(emg_t *emg, const int32_t *frames, uint32_t count);

    const emg_hop_stage_t *stages;
    const emg_feature_t *features;
    const emg_scale_t *scales; /* this or the next is NULL */
    const emg_short_scale_t *short_scales;
    const uint32_t *part_starts;
    const uint16_t *weights; /* Q15: weighting_count x part_length; NULL when flat */
    uint32_t stage_count;
    uint32_t feature_count; /* a channel and view */
    uint32_t window_length; /* lengths count samples after decimation */
    uint32_t history_length;
    uint32_t step_length;
    uint32_t part_count;
    uint32_t part_length;
    uint32_t weighting_count;
    uint32_t rescan_run;           /* as run_frames, for centred and weighted samples */
    uint8_t differences_rescanned; /* shape and step_sums run on views, not on arriving samples */
    uint8_t
        mark_bits; /* 1 if the history holds 2x, plus 1 where the step to x passes the ZC limit */
    uint8_t shared_sigma;
    uint8_t matrices;      /* EMG_MATRIX_* */
    uint8_t sweeps;        /* of Jacobi rotations over each */
    uint8_t channel_bits;  /* terms move right by this before a sum over channels */
    uint8_t trailing_mask; /* bit i: field i of `limits` is a Q16 multiple of the trailing RMS */
    uint32_t normalisation_length; /* 0 when off, as are the two lengths below */
    uint32_t root_length;          /* Q16: root over sigma */
    uint32_t trailing_hops;
    uint32_t onset_length;
    uint32_t onset_hold_hops;

    void (*decide)(emg_t *emg, emg_decision_t *decision);
    void (*vote)(emg_t *emg, emg_decision_t *decision); /* NULL for a vote of one */
    emg_classify_fn classify;
    const void *classifier;
    const emg_regression_t *regression;   /* NULL for a classifier */
    const emg_calibration_t *calibration; /* this and the next may be NULL */
    void (*calibrate)(const emg_t *emg);
    const uint8_t *level_shifts;    /* each channel's energy moves right by this in the level */
    const uint32_t *strength_gains; /* Q24, one a class */
    uint32_t strength_floor;
    uint32_t odds_at; /* in the memory: an int32_t a class, from which probabilities follow */
    uint16_t least_confidence;
    uint16_t vote_length;
    int16_t rest;      /* class index, or EMG_NO_DECISION */
    uint8_t odds_bits; /* their fraction bits as logarithms, or 0 if they are votes */
    uint8_t adaptive;  /* the classifier is an emg_adaptive_t */
};

#ifdef __cplusplus
}
#endif

#endif
