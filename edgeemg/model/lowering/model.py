"""A model as the constant C data of edgeemg/model.h."""

import numpy as np

from edgeemg.model.cdata import Function, Pointer, Struct, Value
from edgeemg.model.classifiers.adaptive.compact import RING_SCREEN
from edgeemg.model.classifiers.adaptive.table import AdaptiveTable
from edgeemg.model.lowering.features import all_plain, lower_features
from edgeemg.model.lowering.filters import lower_steps
from edgeemg.model.memory import Plan, layout, plan_of
from edgeemg.model.model import Model
from edgeemg.model.quick import classifier_in_use
from edgeemg.model.tables import constants
from edgeemg.model.tables.columns import jacobi_sweeps
from edgeemg.model.tables.guard import EnvelopeGuard
from edgeemg.model.tables.headroom import MAX_RUN, signal_limit, widening
from edgeemg.model.tables.preprocessor import THRESHOLD_NAMES, Preprocessor
from edgeemg.model.tables.scaling import Calibration, Scaler
from edgeemg.model.trace import NO_DECISION
from edgeemg.model.windows import stage_widths
from edgeemg.spec.features import MATRICES

CORE_VERSION = 2  # EMG_CORE_VERSION

# Modules of native/src that the public API or other modules call by name.
CORE_MODULES = (
    "engine",
    "advance",
    "fixed",
    "logarithm",
    "calibration",
    "decision",
    "probabilities",
    "quick_calibration",
)

Fields = dict[str, Value]


def lower(model: Model) -> Struct:
    preprocessor, classifier = model.preprocessor, classifier_in_use(model)
    offsets, words = memory_layout(model)
    screen = classifier.screen_stage() if isinstance(classifier, AdaptiveTable) else None
    fields = _preprocessor_fields(preprocessor, offsets, words, model.scaler, True, screen)
    fields |= {
        "decide": Function("emg_decide", "decision"),
        "class_count": model.score_count,
        "classify": classifier.RUN,
        "classifier": Pointer((classifier.lower(),)),
        "adaptive": int(model.spec.adaptive),
        "odds_at": offsets["kept" if classifier.kept_bytes() else "scores"],
        "odds_bits": classifier.odds_bits(),
        "strength_gains": model.strength.gains,
        "strength_floor": model.strength.floor,
        "least_confidence": model.least_confidence,
        "vote": _when(model.spec.decision.vote > 1, "emg_vote", "vote"),
        "vote_length": model.spec.decision.vote,
        "rest": NO_DECISION if model.rest is None else model.rest,
    }
    if model.spec.streams:
        fields["input_count"] = stage_widths(model)["inputs"]
        fields["history_length"] = preprocessor.geometry.step
        fields["keep"] = Function("emg_keep_scaled", "scale")
        fields["pairs"] = Function("emg_cnn_stream_fill", "cnn_stream")
    if model.regression:
        fields["decide"] = Function("emg_regress", "regression")
        fields["regression"] = Pointer((model.regression.lower(preprocessor),))
    if model.calibration:
        fields["calibration"] = Pointer((lower_calibration(model.calibration),))
        fields["calibrate"] = Function("emg_calibrate", "calibration")
    return Struct("emg_model_t", fields)


def lower_preprocessor(preprocessor: Preprocessor, scaler: Scaler | None = None) -> Struct:
    """For the host only: a model that stops at the features or, given a scaler, the inputs."""
    no_classifier = {"decide": Function("emg_extract_only", "recorder")}
    return Struct(
        "emg_model_t",
        _preprocessor_fields(preprocessor, *layout(preprocessor, 0, 0), scaler, whole=False)
        | no_classifier,
    )


def lower_calibration(calibration: Calibration) -> Struct:
    fields: Fields = {"weights": calibration.weights, "bias": calibration.bias}
    fields |= {"size": len(calibration.bias), "shift": calibration.shift}
    return Struct("emg_calibration_t", fields)


def memory_words(model: Model) -> int:
    return memory_layout(model)[1]


def memory_layout(model: Model) -> tuple[dict[str, int], int]:
    table = model.classifier
    sizes = table.scratch_bytes(), table.kept_bytes(), table.history_bytes()
    return layout(model.preprocessor, model.score_count, *sizes)


def _preprocessor_fields(
    preprocessor: Preprocessor,
    offsets: dict[str, int],
    words: int,
    scaler: Scaler | None,
    whole: bool,
    screen: Function | None = None,
) -> Fields:
    """Only a ``whole`` model looks for faulty channels."""
    guard = preprocessor.guard if whole else None
    geometry, plan = preprocessor.geometry, plan_of(preprocessor)
    return {
        "core_version": CORE_VERSION,
        "memory_words": words,
        "channels": preprocessor.channels,
        "input_count": preprocessor.input_count,
        "first_frames": geometry.span * geometry.decimation,
        "lead_frames": (geometry.span - geometry.window) * geometry.decimation,
        "step_frames": geometry.step * geometry.decimation,
        "run_frames": plan.run_frames,
        "held_frames": plan.held_frames,
        "at": Struct("emg_layout_t", offsets),
        **_sample_fields(preprocessor, plan),
        "guard": Pointer((guard.lower(geometry),)) if guard else None,
        "watch": _when(guard, "emg_watch", "guard"),
        **_hop_fields(preprocessor, plan, scaler, whole, screen),
    }


def _when(wanted: object, name: str, module: str) -> Function | None:
    return Function(name, module) if wanted else None


def _shape_kernel(preprocessor: Preprocessor, plan: Plan) -> str:
    """Equal thresholds for ZC and SSC, or none, spare some comparisons."""
    zc, ssc = preprocessor.thresholds.T[:2]
    if plan.centre_rescans and (zc.any() or ssc.any()):
        return "emg_sum_shape_uncentred"
    if preprocessor.spec.trailing_thresholds() or (zc != ssc).any():
        return "emg_sum_shape"
    return "emg_sum_shape_alike" if zc.any() else "emg_sum_shape_ungated"


def _pairs_kernel(preprocessor: Preprocessor, plan: Plan) -> Function | None:
    if plan.triples:
        return Function("emg_sum_both_products", "both_products")
    if preprocessor.correlates or (
        preprocessor.rational_log and preprocessor.spec.uses(MATRICES[0])
    ):
        return Function("emg_sum_pairs", "correlation")
    return _when(preprocessor.spec.matrices, "emg_sum_covariances", "covariance")


def _sample_fields(preprocessor: Preprocessor, plan: Plan) -> Fields:
    normalised = preprocessor.geometry.normalisation
    amplitude = "_uncentred" if plan.centre_rescans else "_signed" * plan.signed
    steps, input_shift = lower_steps(preprocessor.conditioning)
    marked = "_marked" * plan.marks
    limits = [
        dict(zip(THRESHOLD_NAMES, row, strict=True)) for row in preprocessor.thresholds.tolist()
    ]
    return {
        "advance": Function("emg_advance", "advance"),
        "load": Function("emg_load" if input_shift else "emg_load_unshifted", "advance"),
        "steps": Pointer(steps),
        "step_count": len(preprocessor.conditioning.steps),
        "input_shift": input_shift,
        "output_shift": preprocessor.conditioning.output_shift,
        "run_stride": plan.run_stride,
        "amplitude": Function(f"emg_sum_amplitude{amplitude}", "sums"),
        "shape": _when("shape" in plan.passes, _shape_kernel(preprocessor, plan), "differences"),
        "step_sums": _when("steps" in plan.passes, "emg_sum_steps", "differences"),
        "keep": _when(plan.feeding.feeders, "emg_feed", "feeding")
        or _when(plan.keeps_history, f"emg_keep{marked}{'_and_track' * plan.tracks}", "history"),
        "pairs": _pairs_kernel(preprocessor, plan),
        "centre": _when(plan.gathers, "emg_gather_window", "views")
        or _when(
            normalised and preprocessor.columns and not plan.rescanned,
            f"emg_centre{'_and_rescan' * plan.centre_rescans}{marked}",
            "swn",
        ),
        "limits": Pointer(tuple(Struct("emg_limits_t", row) for row in limits)),
        "sum_count": plan.sum_count,
        "slot_words": plan.slot_words,
    }


def _hop_fields(
    preprocessor: Preprocessor,
    plan: Plan,
    scaler: Scaler | None,
    whole: bool,
    screen: Function | None,
) -> Fields:
    spec, geometry = preprocessor.spec, preprocessor.geometry
    short = scaler is not None and whole and _has_short_scales(preprocessor, scaler)
    stages = _stages(preprocessor, plan, scaler is not None, short, whole, screen)
    weights = constants.integer_weights(spec.window.weighting, geometry.part)
    weighted = spec.window.weighting != "flat"
    widest = widening(weighted) * signal_limit(geometry, weighted)
    return {
        "stages": Pointer(tuple(Struct("emg_hop_stage_t", {"run": run}) for run in stages)),
        "features": Pointer(lower_features(preprocessor)),
        **(_scale_fields(scaler, short) if scaler else {}),
        "part_starts": np.array(geometry.part_starts, np.uint32) if plan.rescanned else None,
        "weights": weights if weighted else None,
        "stage_count": len(stages),
        "feature_count": len(preprocessor.columns),
        "window_length": geometry.window,
        "history_length": geometry.span,
        "step_length": geometry.step,
        "part_count": len(geometry.part_starts),
        "part_length": geometry.part,
        "weighting_count": len(weights),
        "rescan_run": min(MAX_RUN, ((1 << 32) - 1) // widest),
        "differences_rescanned": int(plan.rescanned),
        "mark_bits": int(plan.marks),
        "shared_sigma": int(spec.normalize.kind == "swn-shared"),
        "matrices": sum(1 << MATRICES.index(name) for name in spec.matrices),
        "sweeps": jacobi_sweeps(preprocessor.channels),
        "channel_bits": preprocessor.channel_bits,
        "level_shifts": preprocessor.level_shifts + np.uint8(preprocessor.channel_bits),
        "trailing_mask": sum(1 << THRESHOLD_NAMES.index(n) for n in spec.trailing_thresholds()),
        "normalisation_length": geometry.normalisation,
        "root_length": preprocessor.root_length,
        "trailing_hops": geometry.trailing_hops,
        "onset_length": geometry.onset,
        "onset_hold_hops": geometry.onset_hold_hops,
    }


def _stages(
    preprocessor: Preprocessor,
    plan: Plan,
    scaled: bool,
    short: bool,
    whole: bool,
    screen: Function | None,
) -> list[Function]:
    geometry, samples = preprocessor.geometry, preprocessor.spec.takes_samples
    running = "emg_plain_features" if all_plain(preprocessor) else "emg_running_features"
    scaling = Function("emg_scale_short" if short else "emg_scale_features", "scale")
    if screen == RING_SCREEN:
        scaling = Function("emg_scale_unscreened", "screen")
    scaled &= not (whole and preprocessor.spec.streams)  # its samples are scaled as they arrive
    stages = [
        _when(whole and preprocessor.guard, "emg_guard_window", "guard"),
        _when(
            whole and isinstance(preprocessor.guard, EnvelopeGuard),
            "emg_guard_envelope",
            "inspection",
        ),
        _when(geometry.trailing_hops, "emg_follow_rms", "trailing"),
        _when(geometry.onset, "emg_detect_onset", "onset"),
        _when(geometry.normalisation, "emg_normalise", "swn"),
        _when(plan.feeding.feeders, "emg_fed_features", "feeding")
        or _when(preprocessor.columns and not plan.rescanned, running, "features"),
        _when(plan.rescanned, "emg_rescanned_features", "views"),
        screen,
        _when(preprocessor.correlates, "emg_correlations", "correlation"),
        _when(preprocessor.rational_log, "emg_rational_logs", "rational_log")
        or _when(preprocessor.spec.matrices, "emg_log_covariances", "covariance"),
        scaling if scaled and not samples else None,
        _when(scaled and samples and not geometry.normalisation, "emg_scale_samples", "scale"),
        _when(scaled and samples and geometry.normalisation, "emg_normalise_samples", "scale"),
    ]
    return [stage for stage in stages if stage]


def _has_short_scales(preprocessor: Preprocessor, scaler: Scaler) -> bool:
    if preprocessor.spec.takes_samples:  # its own stages read the long form
        return False
    return not scaler.shifts.any() and bool(np.abs(scaler.offsets).max() < 1 << 31)


def _scale_fields(scaler: Scaler, short: bool) -> Fields:
    rows = zip(scaler.offsets.tolist(), scaler.gains.tolist(), scaler.shifts.tolist(), strict=True)
    if short:
        scales = [Struct("emg_short_scale_t", {"offset": o, "gain": g}) for o, g, _ in rows]
    else:
        scales = [Struct("emg_scale_t", {"offset": o, "gain": g, "shift": s}) for o, g, s in rows]
    return {"short_scales" if short else "scales": Pointer(tuple(scales))}
