"""How the core computes a preprocessor, and where its state lies in the caller's memory."""

import math
from dataclasses import dataclass

from edgeemg.model.feeding import Feeding, feeding_of
from edgeemg.model.tables.base import INPUT_PADDING
from edgeemg.model.tables.preprocessor import Preprocessor
from edgeemg.model.tables.rational_log import POLES
from edgeemg.model.tables.regression import region_bytes
from edgeemg.spec.features import COUNTS, MATRICES, REGISTRY, Sum

WORD = 8
RUN_LEAD = 2

_NOTES = 64  # EMG_NOTES
_HELD_RUNS = 3  # to a step, when it comes in short blocks: more would cost time, and fewer RAM
_LEAST_HELD = 16
_STEP_STATE_BYTES = 16
_CORRELATED_CHANNEL_BYTES = 24


@dataclass(frozen=True)
class Plan:
    rescanned: bool  # features come from the buffered window rather than from running sums
    gathers: bool  # running sums, but some features need the window's samples too
    feeding: Feeding  # others take them as they arrive
    passes: frozenset[str]
    signed: bool  # the sum of the samples is needed
    centre_rescans: bool  # running sums, but the mean enters MAV or ZC
    keeps_history: bool
    marks: bool  # the history notes which steps pass the threshold for crossings
    tracks: bool  # the normalisation has a length of its own, so it needs sums of its own
    triples: bool  # both matrices' products are summed together, from runs laid out as triples
    sum_count: int
    slot_words: int
    run_frames: int
    held_frames: int
    run_stride: int


def plan_of(preprocessor: Preprocessor) -> Plan:
    spec, geometry = preprocessor.spec, preprocessor.geometry
    kinds = [REGISTRY[column.kind] for column in preprocessor.columns]
    needs_samples = any(kind.needs_samples for kind in kinds)
    rescanned = bool(kinds) and (
        not spec.whole_flat_window
        or (needs_samples and geometry.normalisation > 0)
        or any(name in COUNTS for name in spec.trailing_thresholds())
    )
    feeding = feeding_of(preprocessor, rescanned)
    needs_samples = any(k.needs_samples and k.kernel not in feeding.feeders for k in kinds)
    centred_sums = bool(geometry.normalisation and kinds) and not rescanned
    signed = bool(preprocessor.correlates or geometry.normalisation) or any(
        kind.signed for kind in kinds
    )
    signed |= any(feeder.signed for feeder in feeding.feeders.values())
    centre_rescans = centred_sums and any(kind.follows_mean for kind in kinds)
    last_sums = [Sum.SAMPLES if signed else Sum.MAGNITUDES]
    last_sums += [] if rescanned else [kind.last_sum for kind in kinds]
    sum_count = len(Sum) + feeding.sums if feeding.feeders else max(last_sums) + 1
    tracks = geometry.normalisation not in (0, geometry.window)
    step = geometry.step * geometry.decimation
    run_frames = math.ceil(step / math.ceil(step / preprocessor.run_limit))
    rational = preprocessor.rational_log is not None
    # Its logarithm takes the signal's variances from the channels' own sums.
    pair_words = preprocessor.pairs - preprocessor.channels * (rational and spec.uses(MATRICES[0]))
    return Plan(
        rescanned=rescanned,
        gathers=needs_samples and not rescanned,
        feeding=feeding,
        passes=frozenset(name for kind in kinds for name in kind.passes),
        signed=signed,
        centre_rescans=centre_rescans,
        tracks=tracks,
        marks=centre_rescans and bool(preprocessor.thresholds[:, COUNTS.index("zc")].any()),
        keeps_history=rescanned
        or needs_samples
        or spec.takes_samples
        or centre_rescans
        or tracks
        or bool(geometry.onset),
        triples=rational and len(spec.matrices) == 2,
        sum_count=sum_count,
        slot_words=preprocessor.channels * sum_count + pair_words,
        run_frames=run_frames,
        held_frames=min(run_frames, max(_LEAST_HELD, math.ceil(step / _HELD_RUNS))),
        run_stride=run_frames + RUN_LEAD if preprocessor.pairs else 0,
    )


def _view_words(preprocessor: Preprocessor, plan: Plan) -> int:
    """A view's samples, then the room in which features analyse them."""
    part = preprocessor.geometry.part
    kinds, fed = (REGISTRY[column.kind] for column in preprocessor.columns), plan.feeding.feeders
    rooms = [kind.room(part) for kind in kinds if kind.room and kind.kernel not in fed]
    rooms += [feeder.room for feeder in fed.values() if feeder.room is not None]
    room = _NOTES + max(rooms) if rooms else 0
    return room + (2 * part + RUN_LEAD if plan.rescanned else part * plan.gathers)


def _matrix_bytes(preprocessor: Preprocessor) -> int:
    """What a logarithm works in."""
    channels = preprocessor.channels
    if preprocessor.rational_log:
        return 4 * (POLES + 1) * (math.comb(channels + 1, 2) + channels)
    return 8 * channels**2 if preprocessor.spec.matrices else 0


def layout(
    preprocessor: Preprocessor,
    classes: int,
    classifier_scratch: int,
    classifier_kept: int = 0,
    classifier_history: int = 0,
) -> tuple[dict[str, int], int]:
    """The fields of emg_layout_t, and the words of memory in all."""
    plan, geometry, channels = plan_of(preprocessor), preprocessor.geometry, preprocessor.channels
    normalised = channels if geometry.normalisation else 0
    feature_bytes = 0 if preprocessor.spec.takes_samples else WORD * preprocessor.input_count
    work_bytes = max(
        4 * _view_words(preprocessor, plan),
        WORD * len(preprocessor.columns),  # where emg_plain_features ends its loops
        _CORRELATED_CHANNEL_BYTES * channels if preprocessor.correlates else 0,
        _matrix_bytes(preprocessor),
        4 * (preprocessor.input_count - preprocessor.pairs) if preprocessor.spec.adaptive else 0,
    )
    run_bytes = 4 * (plan.run_stride * (channels - 1) + plan.run_frames + RUN_LEAD)
    held_at = WORD * math.ceil((run_bytes - 4 * (plan.run_frames - plan.held_frames)) / WORD)
    run_bytes = max(run_bytes, held_at + 4 * channels * plan.held_frames)
    if plan.triples:
        lead, longest = max(plan.run_stride, 4 * channels), 6 * ((plan.run_frames + 5) // 4)
        run_bytes = max(run_bytes, 4 * (lead + channels * longest + RUN_LEAD))
    inputs = geometry.step * channels if classifier_history else preprocessor.input_count
    input_bytes = 2 * math.ceil(inputs / INPUT_PADDING) * INPUT_PADDING
    sizes = {
        "states": _STEP_STATE_BYTES * channels * len(preprocessor.conditioning.steps),
        "previous": 4 * RUN_LEAD * channels,
        "latest": 4 * channels if preprocessor.spec.uses(MATRICES[1]) and not plan.triples else 0,
        "sums": WORD * plan.slot_words,
        "ring": WORD * plan.slot_words * math.ceil(geometry.window / geometry.step),
        "ring_end": 0,
        "history": classifier_history or 4 * channels * geometry.span * plan.keeps_history,
        "tracked": 2 * WORD * channels if plan.tracks else plan.feeding.state_bytes(channels),
        "moments": 8 * normalised,
        "trailing": WORD * channels * geometry.trailing_hops,
        "limits": 16 * channels if geometry.trailing_hops else 0,
        "watches": preprocessor.guard.channel_bytes * channels if preprocessor.guard else 0,
        "votes": 2 * preprocessor.spec.decision.vote,
        "tally": classes + 1,
        "outputs": region_bytes(preprocessor, classes),
        "inputs": input_bytes,
        "scores": 4 * classes,
        # A calibration needs a second set of inputs.
        "scratch": max(run_bytes, feature_bytes + work_bytes, input_bytes, classifier_scratch),
        "kept": classifier_kept,
    }
    offsets, words = {}, 0
    for name, size in sizes.items():
        offsets[name] = words * WORD
        words += math.ceil(size / WORD)
    scratch = offsets["scratch"]
    return offsets | {"work": scratch + feature_bytes, "held": scratch + held_at}, words
