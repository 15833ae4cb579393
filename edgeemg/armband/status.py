"""An armband's live state, put together from its decisions and health."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace

from edgeemg.armband import link as links
from edgeemg.armband import protocol
from edgeemg.armband.chips import describe_front_end
from edgeemg.armband.description import Description, channel_numbers
from edgeemg.armband.link import Link, LinkError
from edgeemg.armband.protocol import DecisionMessage, Fault, Health, Samples, Streams
from edgeemg.model.trace import FLAG_NOVEL

_UNITY = 32768  # EMG_UNITY
_STALE_SECONDS = 1.0  # of silence, after which the last gesture is no longer shown
_UNSHOWN_REPORTS = 5  # of health in a row; with a longer step than that, they are shown too
_FAULT_NAMES = {fault.value: fault.name.lower() for fault in Fault}
_TURN_STEPS = 4  # to an electrode
_DECISIONS = Streams.DECISIONS | Streams.DETAILS | Streams.PROBABILITIES
SILENT = "silent"
LATE = "late"


@dataclass(frozen=True)
class Status:
    """The fields are the keys of a line of ``monitor --json``."""

    time_s: float = 0.0  # the armband's own, since watching began
    counter: int = 0  # the sample counter
    label: str | None = None
    confidence: float | None = None
    strength: float | None = None
    fault: str | None = None  # why no window is being classified
    levels_uv: tuple[float, ...] = ()
    lead_off: tuple[int, ...] = ()  # channels, from 1
    railed: tuple[int, ...] = ()
    front_end: str = ""
    overruns: int = 0  # this and the next three count from the armband's start
    bad_frames: int = 0
    restarts: int = 0
    dropped_messages: int = 0
    bad_packets: int = 0  # those that reached this computer damaged
    fault_channel: int | None = None  # the one that the fault "rail", "flat" or "jump" is about
    left_out: int | None = None  # a failed channel that the model carries on without
    turn: float = 0.0  # of the band since training, in electrodes
    mirrored: bool = False
    probabilities: dict[str, float] | None = None  # by label
    outputs: dict[str, float] | None = None  # a regression model's, in the targets' units
    novel: bool = False  # the gate finds this hop unlike anything taught
    skipped: int = 0  # decisions so far that were too old to be given

    def without_decision(self, fault: str, channel: int | None = None) -> "Status":
        blank = replace(self, label=None, confidence=None, strength=None, probabilities=None)
        return replace(blank, outputs=None, novel=False, fault=fault, fault_channel=channel)

    def with_outputs(self, outputs: dict[str, float] | None) -> "Status":
        """A regression model has these in place of all that is said of a gesture."""
        return replace(self, confidence=None, strength=None, probabilities=None, outputs=outputs)


def watch(
    link: Link, description: Description, on_samples: Callable[[Samples], None] | None = None
) -> Generator[Status, None, None]:
    """A status for each decision and, while there are none, for each report of health.

    The last status before the link fails is never a gesture.
    """
    streams = Streams.HEALTH
    streams |= _DECISIONS if link.identity.classes or description.outputs else Streams.NONE
    streams |= Streams.SAMPLES if on_samples else Streams.NONE
    watcher = _Watcher(link, description, on_samples)
    with link.streaming(streams):
        try:
            yield from watcher.statuses(streams)
        except LinkError:
            if watcher.status.fault != SILENT:
                yield watcher.status.without_decision(SILENT)
            raise


class _Watcher:
    def __init__(
        self, link: Link, description: Description, on_samples: Callable[[Samples], None] | None
    ) -> None:
        self._link, self._labels, self._on_samples = link, description.labels, on_samples
        self._outputs = description.outputs
        health = link.health()
        self._uptime_ms, self._counter = health.uptime_ms, health.counter
        self._seconds = 0.0  # at the latest Health
        self._has_levels = False  # they are measured only once health is being streamed
        self.status = Status()
        self._after_health(health)

    def statuses(self, streams: Streams) -> Iterator[Status]:
        reports = 0  # of health, since the last decision
        while True:
            if (message := self._next_news(_STALE_SECONDS)) is None:
                self.status = self.status.without_decision(SILENT)
                yield self.status
                # A reset turns the streams off. If the armband has gone, this raises.
                self._link.set_streams(streams)
                if (message := self._next_news(links.PATIENCE_SECONDS)) is None:
                    raise self._link.silence(links.PATIENCE_SECONDS)
            if isinstance(message, Health):
                reports, self._has_levels = reports + 1, True
                if self._after_health(message).fault or reports > _UNSHOWN_REPORTS:
                    yield self.status
            else:
                reports = 0
                yield self._after_decision(message)

    def _next_news(self, seconds: float) -> DecisionMessage | Health | None:
        deadline = self._link.clock() + seconds
        while (left := deadline - self._link.clock()) > 0:
            message = self._link.receive(left)
            if isinstance(message, Health):
                return message
            if isinstance(message, DecisionMessage) and not message.injected and self._has_levels:
                return message
            if isinstance(message, Samples) and self._on_samples:
                self._on_samples(message)
        return None

    def _after_health(self, health: Health) -> Status:
        identity, before = self._link.identity, self.status
        self._seconds += _advance(self._uptime_ms, health.uptime_ms) / 1000
        self._uptime_ms, self._counter = health.uptime_ms, health.counter
        scale = self._link.scale.level_per_count
        levels = (health.levels + [0] * identity.channels)[: identity.channels]
        self.status = replace(
            self.status,
            time_s=max(self.status.time_s, round(self._seconds, 4)),
            counter=health.counter,
            fault=None,
            fault_channel=None,
            levels_uv=tuple(round(level * scale, 1) for level in levels),
            lead_off=tuple(channel_numbers(health.lead_off)),
            railed=tuple(channel_numbers(health.railed)),
            front_end=describe_front_end(health.front_end, health.chip_id),
            overruns=health.overruns,
            bad_frames=health.bad_frames,
            restarts=health.restarts,
            dropped_messages=health.dropped_messages,
            bad_packets=self._link.bad_packets,
        )
        has_model = identity.classes or self._outputs
        if fault := health.fault or (Fault.NONE if has_model else Fault.NO_MODEL):
            # Health names no channel, though for a rail it has a mask.
            name = _fault_name(fault)
            channel = before.fault_channel if before.fault == name else None
            if channel is None and fault == Fault.RAIL:
                channel = min(self.status.railed, default=None)
            self.status = self.status.without_decision(name, channel)
        return self.status

    def _after_decision(self, decision: DecisionMessage) -> Status:
        since = _advance(self._counter, decision.counter) / self._link.identity.rate_hz
        known = 0 <= decision.label < len(self._labels)
        details = decision.details or protocol.Details()
        shares = map(_fraction, details.probabilities)
        whole = len(details.probabilities) == len(self._labels)
        self.status = replace(
            self.status,
            time_s=max(self.status.time_s, round(self._seconds + since, 4)),
            counter=decision.counter,
            label=self._labels[decision.label] if known else None,
            confidence=_fraction(decision.confidence),
            strength=_fraction(decision.strength),
            fault=None,
            fault_channel=None,
            left_out=details.left_out or None,
            probabilities=dict(zip(self._labels, shares, strict=True)) if whole else None,
            novel=bool(decision.flags & FLAG_NOVEL),
        )
        if self._outputs:
            pairs = zip(self._outputs, decision.outputs, strict=False)
            values = {output.name: output.in_units(steps) for output, steps in pairs}
            self.status = self.status.with_outputs(
                values if len(values) == len(self._outputs) else None
            )
        if decision.frame or not decision.fault:  # a window's result
            turn, mirrored = details.turn / _TURN_STEPS, bool(details.mirrored)
            self.status = replace(self.status, turn=turn, mirrored=mirrored)
        if decision.fault:
            name = _fault_name(decision.fault)
            self.status = self.status.without_decision(name, details.fault_channel or None)
        return self.status


def _fraction(value: int) -> float:
    return round(min(1.0, value / _UNITY), 4)


def _advance(before: int, after: int) -> int:
    """How far a 32-bit count has gone on; 0 if it has gone back, as at a reset."""
    step = (after - before) % protocol.COUNTER_MODULUS
    return step if step < protocol.COUNTER_MODULUS // 2 else 0


def _fault_name(code: int) -> str:
    return _FAULT_NAMES.get(code, f"fault_{code}")
