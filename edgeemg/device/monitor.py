"""An armband's live state, put together from its decisions and health."""

from collections.abc import Callable, Generator
from dataclasses import dataclass, replace

from edgeemg.device import link as links
from edgeemg.device import protocol
from edgeemg.device.description import Description, channel_numbers, microvolts_per_count
from edgeemg.device.link import Link
from edgeemg.device.protocol import Decision, Fault, Health, Samples, Streams

_UNITY = 32768  # EMG_UNITY
_STALE_SECONDS = 1.0  # of silence, after which the last gesture is no longer shown
_UNSHOWN_REPORTS = 5  # of health in a row; with a longer step than that, they are shown too
_FAULT_NAMES = {fault.value: fault.name.lower() for fault in Fault}
SILENT = "silent"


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

    def without_decision(self, fault: str) -> "Status":
        return replace(self, label=None, confidence=None, strength=None, fault=fault)


def watch(
    link: Link, description: Description, on_samples: Callable[[Samples], None] | None = None
) -> Generator[Status, None, None]:
    """A status for each decision and, while there are none, for each report of health."""
    health = link.health()
    state = _State(link, description, health)
    streams = Streams.HEALTH
    streams |= Streams.DECISIONS if link.identity.classes else Streams.NONE
    streams |= Streams.SAMPLES if on_samples else Streams.NONE

    def next_news(seconds: float) -> Decision | Health | None:
        deadline = link.clock() + seconds
        while (left := deadline - link.clock()) > 0:
            message = link.receive(left)
            if isinstance(message, Health):
                return message
            if isinstance(message, Decision) and not message.injected and state.has_levels:
                return message
            if isinstance(message, Samples) and on_samples:
                on_samples(message)
        return None

    reports = 0  # of health, since the last decision
    with link.streaming(streams):
        while True:
            if (message := next_news(_STALE_SECONDS)) is None:
                yield state.status.without_decision(SILENT)
                # A reset turns the streams off. If the armband has gone, this raises.
                link.set_streams(streams)
                if (message := next_news(links.PATIENCE_SECONDS)) is None:
                    raise link.silence(links.PATIENCE_SECONDS)
            if isinstance(message, Health):
                reports, state.has_levels = reports + 1, True
                if state.after_health(message).fault or reports > _UNSHOWN_REPORTS:
                    yield state.status
            else:
                reports = 0
                yield state.after_decision(message)


class _State:
    def __init__(self, link: Link, description: Description, health: Health) -> None:
        self._link, self._labels = link, description.labels
        self._uptime_ms, self._counter = health.uptime_ms, health.counter
        self._seconds = 0.0  # at the latest Health
        self.has_levels = False  # they are measured only once health is being streamed
        self.status = Status()
        self.after_health(health)

    def after_health(self, health: Health) -> Status:
        identity = self._link.identity
        self._seconds += _advance(self._uptime_ms, health.uptime_ms) / 1000
        self._uptime_ms, self._counter = health.uptime_ms, health.counter
        scale = microvolts_per_count(identity)
        levels = (health.levels + [0] * identity.channels)[: identity.channels]
        self.status = replace(
            self.status,
            time_s=max(self.status.time_s, round(self._seconds, 4)),
            counter=health.counter,
            fault=None,
            levels_uv=tuple(round(level * scale, 1) for level in levels),
            lead_off=tuple(channel_numbers(health.lead_off)),
            railed=tuple(channel_numbers(health.railed)),
            front_end=protocol.describe_front_end(health.front_end, health.chip_id),
            overruns=health.overruns,
            bad_frames=health.bad_frames,
            restarts=health.restarts,
            dropped_messages=health.dropped_messages,
            bad_packets=self._link.bad_packets,
        )
        if fault := health.fault or (Fault.NONE if identity.classes else Fault.NO_MODEL):
            self.status = self.status.without_decision(_fault_name(fault))
        return self.status

    def after_decision(self, decision: Decision) -> Status:
        since = _advance(self._counter, decision.counter) / self._link.identity.rate_hz
        known = 0 <= decision.label < len(self._labels)
        self.status = replace(
            self.status,
            time_s=max(self.status.time_s, round(self._seconds + since, 4)),
            counter=decision.counter,
            label=self._labels[decision.label] if known else None,
            confidence=round(min(1.0, decision.confidence / _UNITY), 4),
            strength=round(min(1.0, decision.strength / _UNITY), 4),
            fault=None,
        )
        if decision.fault:
            self.status = self.status.without_decision(_fault_name(decision.fault))
        return self.status


def _advance(before: int, after: int) -> int:
    """How far a 32-bit count has gone on; 0 if it has gone back, as at a reset."""
    step = (after - before) % protocol.COUNTER_MODULUS
    return step if step < protocol.COUNTER_MODULUS // 2 else 0


def _fault_name(code: int) -> str:
    return _FAULT_NAMES.get(code, f"fault_{code}")
