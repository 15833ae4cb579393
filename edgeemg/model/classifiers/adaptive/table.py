"""The LDA that follows a turned band, carries on without a failed channel, and is steady."""

import zlib
from dataclasses import dataclass
from itertools import accumulate
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.cdata import Function, Pointer, Struct, Value
from edgeemg.model.classifiers.adaptive.design import Design, sum_shift
from edgeemg.model.classifiers.adaptive.donning import MAX_BIAS, Donning
from edgeemg.model.classifiers.adaptive.ring import MOST_WHITENED
from edgeemg.model.classifiers.dense import Dense, padded_length
from edgeemg.model.tables.base import (
    INPUT_FRACTION_BITS,
    UNITY,
    ClassifierTable,
    Table,
    check,
    check_array,
    check_range,
)
from edgeemg.model.tables.encoding import canonical_bytes
from edgeemg.model.tables.preprocessor import Preprocessor

WHITENED_BITS = 6
TEMPERING_BITS = 8
MOST_GAP = 64  # nats between two classes at one hop
NOVEL_GAP = 0.25  # enough to name the nearest class, but not to hold it
MOST_PLACEMENT_COST = (
    20  # nats: what one hop can hold against a placement, and the first one's head start
)
HANDICAP = 3  # nats a hop, against every placement but the first and its two neighbours
LEAST_PLACING_LEAK, MOST_PLACING_LEAK = 1 << 18, 1 << 30

_ADAPTATION_BYTES = 16  # emg_adaptation_t


@dataclass(frozen=True, eq=False)
class Spread(Table):
    """What training saw, in z-scores. The float form and a quick calibration start from it."""

    within: NDArray[np.float32]  # inputs × inputs: the classes' mean covariance
    overall: NDArray[np.float32]  # of the channels' own inputs, about zero
    effort: NDArray[np.float32]  # how the inputs move when every log variance rises by 1

    def validate(self, design: Design) -> None:
        inputs, own = design.inputs, design.carry_on * len(design.own)
        check_array("the covariance", self.within, np.float32, inputs, inputs)
        check_array("the overall covariance", self.overall, np.float32, own, own)
        check_array("the effort", self.effort, np.float32, inputs)
        for values in (self.within, self.overall, self.effort):
            check(np.isfinite(values).all(), "a covariance is not finite")


@dataclass(frozen=True, eq=False)
class Metric(Table):
    whitener: Dense  # outputs in Q6
    imputers: tuple[Dense, ...]

    def validate(self, design: Design, span: range) -> None:
        self.whitener.validate(len(span), len(span))
        check(self.whitener.worst_output() <= MOST_WHITENED, "a distance can overflow")
        check_imputers(self.imputers, design, span, design.carry_on)

    def lower(self, design: Design, span: range) -> Pointer:
        fields = {"whitener": self.whitener.lower()}
        imputers = {"fillings": lower_imputers(self.imputers, design, span)}
        return Pointer((Struct("emg_metric_t", {**fields, **imputers}),))


@dataclass(frozen=True, eq=False)
class Smoothing(Table):
    temperature: float  # scores over this are log-likelihoods
    persistence: int  # Q15: a class's prior is its probability times this, plus:
    least_prior: int
    tempering: int  # Q8: scales the logarithms of the probabilities that are reported
    least_lead: int  # Q15: a gesture starts when it is at least this likely,
    most_rest: int  # and rest at most this
    release_hops: int  # that letting go of a gesture can take

    def validate(self, classes: int) -> None:
        check_range("the temperature", self.temperature, 1e-3, 1e6)
        check_range("the persistence", self.persistence, 0, UNITY - classes)
        check_range("the least prior", self.least_prior, 1, (UNITY - self.persistence) // classes)
        check_range("the tempering", self.tempering, 1, 1 << TEMPERING_BITS)
        for name in ("least_lead", "most_rest", "release_hops"):
            check_range(name, getattr(self, name), 0, UNITY)

    def lower(self) -> Struct:
        fields = {name: value for name, value in vars(self).items() if name != "temperature"}
        return Struct("emg_steadying_t", fields)


@dataclass(frozen=True, eq=False)
class AdaptiveTable(ClassifierTable):
    """What both kinds share. An imputer regresses one channel's inputs on the others."""

    NEEDS: ClassVar[tuple[str, ...]] = (
        "dense",
        "gate",
        "placement",
        "softmax",
        "spans",
        "smoothing",
    )
    IDENTITY_SEED: ClassVar[int]  # differs with the layout of a quick calibration

    design: Design
    spread: Spread
    donning: Donning
    smoothing: Smoothing
    placing_leak: int  # Q32, a hop
    cost_span: int  # Q10 nats by which a placement can trail the best
    screen_limit: int  # Q4
    gate_leak: int  # Q15, a hop
    gate_slack: int  # a gesture that is held may be this many times as far out
    if TYPE_CHECKING:  # each kind declares these last, since a digest takes arrays in field order
        screen: Metric | None  # each channel's rows give its chi-square, given the other channels
        gate: Metric | None

    def validate(self, inputs: int, classes: int) -> None:
        design = self.design
        design.validate(inputs)
        self.spread.validate(design)
        self.donning.check_design(design, classes)
        self.smoothing.validate(classes)
        check_range("the placing leak", self.placing_leak, LEAST_PLACING_LEAK, MOST_PLACING_LEAK)
        check_range("the screen's limit", self.screen_limit, 0, MAX_BIAS)
        check_range("the gate's leak", self.gate_leak, 1, UNITY)
        check_range("the span of placement costs", self.cost_span, 0, MAX_BIAS)
        check_range("the gate's slack", self.gate_slack, 1, 7)
        check((self.gate is not None) == design.gate, "the tables do not match the spec")
        if self.gate:
            self.gate.validate(design, design.pattern)

    def check_preprocessor(self, preprocessor: Preprocessor) -> None:
        same = canonical_bytes(self.design) == canonical_bytes(Design.of(preprocessor))
        check(same, "the classifier does not match the spec")

    @property
    def identity(self) -> int:
        """Ties a quick calibration to this table."""
        return zlib.crc32(canonical_bytes((self.design, self.spread)), self.IDENTITY_SEED) >> 1

    @property
    def handicaps(self) -> NDArray[np.int64]:
        """Each placement's, in nats."""
        start, half = self.donning.start, self.design.placements // 2
        behind = start - 1 if start % half else start + half - 1
        favoured = np.isin(np.arange(self.design.placements), (behind, start, start + 1))
        return np.where(favoured, 0, HANDICAP)

    def screen_stage(self) -> Function | None:
        return Function("emg_screen_channels", "screen") if self.screen else None

    def laid_out(self, donning: Donning) -> Donning:
        """With its arrays as the core reads them."""
        return donning

    def _lower_shared(self, **own: Value) -> Struct:
        design, donning = self.design, self.laid_out(self.donning)
        params32, params16 = donning.params32(self.identity), donning.params16()
        _, placing_biases, gate_limits, word_count = accumulate(map(len, params32))
        placing_weights, gate_means, half_count = accumulate(map(len, params16))
        return Struct(
            "emg_adaptive_t",
            {
                "all": _lower_span(design, design.everything),
                "pattern": _lower_span(design, design.pattern),
                **own,
                "gate": self.gate.lower(design, design.pattern) if self.gate else None,
                "zeros": np.zeros(self._classes, np.int32),
                "words": np.concatenate(params32),
                "halves": np.concatenate(params16),
                "placing_biases": placing_biases,
                "gate_limits": gate_limits,
                "placing_weights": placing_weights,
                "gate_means": gate_means,
                "word_count": word_count,
                "half_count": half_count,
                "screen_limit": self.screen_limit,
                "placing_leak": self.placing_leak,
                "gate_leak": self.gate_leak,
                "doubt_span": self.cost_span,
                "gate_slack": self.gate_slack,
                "steadying": self.smoothing.lower(),
            },
        )

    @property
    def _classes(self) -> int:
        return len(self.donning.means)

    def scratch_bytes(self) -> int:
        design = self.design
        values = max(design.inputs, 3 * self._classes + design.placements)
        return 4 * (padded_length(design.inputs) + values)

    def odds_bits(self) -> int:
        return INPUT_FRACTION_BITS + TEMPERING_BITS

    def kept_bytes(self) -> int:
        design = self.design
        costs, average = design.ring * design.placements, design.gate * len(design.pattern)
        return 6 * self._classes + _ADAPTATION_BYTES + 4 * costs + 2 * average


def check_imputers(imputers: tuple[Dense, ...], design: Design, span: range, wanted: bool) -> None:
    check(len(imputers) == wanted * design.channels, "the tables do not match the spec")
    for case, imputer in enumerate(imputers, 1):
        imputer.validate(len(span), len(design.members(span, case)))


def lower_imputers(imputers: tuple[Dense, ...], design: Design, span: range) -> Pointer:
    members = (design.members(span, case).astype(np.uint16) for case in range(1, design.cases))
    return Pointer(
        tuple(
            Struct("emg_filling_t", {"dense": imputer.lower(), "members": rows})
            for imputer, rows in zip(imputers, members, strict=False)
        )
    )


def _lower_span(design: Design, span: range) -> Struct:
    columns = padded_length(len(span))

    sources = np.array(
        [[*move, *range(len(span), columns)] for move in design.symmetries(span)], np.uint16
    )
    mirror = design.channels  # without a ring there is only the first row, so both are empty
    moves = {"turns": sources[1:mirror], "mirror": sources[mirror : mirror + 1]}
    sizes = {"first": span.start, "count": len(span), "columns": columns, "shift": sum_shift(span)}
    return Struct("emg_span_t", {**moves, **sizes})
