"""Prompting gestures and keeping what the source sends meanwhile.

Time is counted in samples, so a slow virtual armband or a busy computer changes nothing.
"""

import math
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise, product
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from edgeemg.armband import link as links
from edgeemg.armband.link import Link, PortLostError
from edgeemg.data.axes import Path
from edgeemg.data.dataset import Dataset
from edgeemg.data.quality import channel_problems
from edgeemg.data.recording import Recording, Span
from edgeemg.errors import InputError
from edgeemg.feedback import log
from edgeemg.live.sources.armband import ArmbandSource
from edgeemg.live.sources.base import Block, Source
from edgeemg.text import listing

MAX_REPS = 1000
MAX_SECONDS = 600.0  # of each part of a repetition
POSITION_TAG = "position"
POSITIONS = {
    "down": "arm hanging down",
    "bent": "elbow bent",
    "forward": "arm stretched forward",
    "up": "arm raised",
}
_MOVE_SECONDS = 3.0  # added to the countdown before a new position
_FOLLOWING_SECONDS = 0.2  # by which a wearer is taken to trail a moving target
_MAX_LABEL_BYTES = 200
_ATTEMPTS = 3  # at one repetition, while the port keeps closing

# The general checks know no scale. Where it is known: a little hum is most of any channel at rest,
# and a channel above the amplifier's own noise is not dead, however loud the others are.
_RMS_MICROVOLTS = {"mains": (20.0, math.inf), "dead": (0.0, 2.0), "railed": (0.0, math.inf)}

_TROUBLES = {
    "lead-off": "lead-off on {}. Press the electrodes back on.",
    "railed": "clipping on {}. It is at a rail: check the electrodes' contact.",
    "dead": "no signal on {}. Check the wiring.",
    "mains": "mains hum on {}. Check the reference electrode, and run on a battery.",
}


@dataclass(frozen=True)
class Timing:
    """One repetition, in seconds: a countdown, a reaction that is left out, and the hold."""

    countdown: float = 2.0
    reaction: float = 0.7
    hold: float = 3.0

    def __post_init__(self) -> None:
        for name, least in (("countdown", 0.0), ("reaction", 0.0), ("hold", 0.1)):
            if not least <= getattr(self, name) <= MAX_SECONDS:
                raise InputError(
                    f"--{name} {getattr(self, name):g} is out of range. Give {least:g} to "
                    f"{MAX_SECONDS:g} seconds."
                )


@dataclass(frozen=True)
class Prompt:
    """What the wearer should be told now."""

    phase: Literal["relax", "hold", "done"]
    label: str
    number: int  # of this repetition among all, from 1
    total: int
    seconds_left: float = 0.0
    fraction: float = 0.0  # of the phase gone
    position: str | None = None  # of the arm, in words
    targets: dict[str, float] | None = None  # where to be on each axis, −1 to 1


Show = Callable[[Prompt], None]


@dataclass(frozen=True)
class Take:
    """One finished repetition."""

    label: str
    rep: int  # the round of this session, from 1
    samples: NDArray[Any]  # frames × channels, in the source's unit
    gaps: tuple[int, ...]  # samples were lost just before each of these frames
    warnings: tuple[str, ...]
    position: str | None = None
    values: NDArray[np.float64] | None = None  # frames × axes

    @property
    def tags(self) -> dict[str, str]:
        return {} if self.position is None else {POSITION_TAG: self.position}


def check_plan(labels: Sequence[str], reps: int) -> None:
    if not 1 <= reps <= MAX_REPS:
        raise InputError(f"--reps {reps} is out of range. Give 1 to {MAX_REPS}.")
    sizes = [len(label.strip().encode(errors="ignore")) for label in labels]
    if not sizes or not 0 < min(sizes) <= max(sizes) <= _MAX_LABEL_BYTES:
        raise InputError(
            f"Each gesture needs a name of 1 to {_MAX_LABEL_BYTES} bytes. Give them like this: "
            "--gestures rest,fist,open"
        )
    for index, label in enumerate(labels):
        if label in labels[:index]:
            raise InputError(f"The gesture '{label}' is named twice. Use --reps to repeat it.")
        if label != label.encode(errors="ignore").decode():
            raise InputError(f"The gesture '{label}' is not valid text. Check the locale.")


def check_positions(positions: Sequence[str]) -> None:
    sound = all(0 < len(name) <= _MAX_LABEL_BYTES and name.isprintable() for name in positions)
    if not sound or len(set(positions)) < len(positions):
        raise InputError(
            "Each position needs a name of its own. Give them like this: --positions down,bent,up"
        )


def record_takes(
    source: Source,
    labels: Sequence[str],
    reps: int,
    timing: Timing | None = None,
    show: Show = lambda prompt: None,
    positions: Sequence[str] = (),
    axes: bool = False,
    reopen: Callable[[Source, PortLostError], Source] | None = None,
) -> Generator[Take, None, None]:
    """Go round the gestures ``reps`` times, so that stopping early leaves the classes even.

    Each round has all the gestures in one position, then all of them in the next. With ``axes``,
    ``labels`` name those, and a moving target is followed along each. ``reopen`` gives the source
    again after its port has closed, and the repetition is begun anew.
    """
    check_plan(labels, reps)
    timing = timing or Timing()
    places: Sequence[str | None] = positions or [None]
    plan = list(product(range(1, reps + 1), places, labels))
    with ExitStack() as streaming:
        streaming.enter_context(source.streaming())
        for number, (rep, position, label) in enumerate(plan, 1):
            words = position and POSITIONS.get(position, position)
            prompt = Prompt("relax", label, number, len(plan), position=words)
            moving = bool(position and label == labels[0] and timing.countdown)
            countdown = timing.countdown + _MOVE_SECONDS * moving
            path = Path(label, timing.hold) if axes else None
            for attempt in range(1, _ATTEMPTS + 1):
                try:
                    blocks = _repetition(source, show, prompt, countdown, timing, path, labels)
                    break
                except PortLostError as loss:
                    if reopen is None or attempt == _ATTEMPTS:
                        raise
                    streaming.close()
                    source = reopen(source, loss)
                    streaming.enter_context(source.streaming())
            source.confirm_rate()
            take = replace(_assemble(source, label, rep, blocks), position=position)
            yield _with_targets(take, path, labels, source.rate_hz) if path else take
            for warning in take.warnings:
                log.warning(
                    "%s, repetition %d: %s", listing(filter(None, (label, position))), rep, warning
                )


def _repetition(
    source: Source,
    show: Show,
    prompt: Prompt,
    countdown: float,
    timing: Timing,
    path: Path | None,
    axes: Sequence[str],
) -> list[Block]:
    try:
        _phase(source, show, prompt, countdown, 0.0)
        prompt = replace(prompt, phase="hold")
        if path:
            following = partial(_show_target, show, path, axes)
            return _phase(source, following, prompt, 0.0, path.seconds, path.cue)
        return _phase(source, show, prompt, timing.reaction, timing.hold, prompt.label)
    finally:
        show(replace(prompt, phase="done"))


def _show_target(show: Show, path: Path, axes: Sequence[str], prompt: Prompt) -> None:
    now = float(path.at(path.seconds - prompt.seconds_left))
    show(replace(prompt, targets={axis: now if axis == path.axis else 0.0 for axis in axes}))


def _with_targets(take: Take, path: Path, axes: Sequence[str], rate_hz: float) -> Take:
    values = np.zeros((len(take.samples), len(axes)))
    seconds = np.arange(len(values)) / rate_hz - _FOLLOWING_SECONDS
    values[:, list(axes).index(path.axis)] = path.at(seconds).round(4) + 0.0
    return replace(take, values=values)


def record_dataset(
    source: Source | Link,
    labels: Sequence[str],
    reps: int,
    timing: Timing | None = None,
    show: Show = lambda prompt: None,
) -> Dataset:
    """The same, kept in memory. The command line's ``Prompter()`` is the usual ``show``."""
    if isinstance(source, Link):
        source = ArmbandSource(source)
    return Dataset(
        tuple(
            Recording(
                take.samples[start:stop],
                source.rate_hz,
                source.unit,
                (Span(0, stop - start, take.label, str(take.rep)),),
                channel_names=source.stored_names,
                envelope=source.envelope,
                source=f"{source.name} ({take.label}, repetition {take.rep})",
                first_frame=start,
            )
            for take in record_takes(source, labels, reps, timing, show)
            for start, stop in pairwise((0, *take.gaps, len(take.samples)))
        )
    )


def _phase(
    source: Source, show: Show, prompt: Prompt, skip: float, seconds: float, cue: str = ""
) -> list[Block]:
    """Prompt, pass over ``skip`` seconds of signal and return the next ``seconds``."""
    skipped, kept = (math.ceil(part * source.rate_hz) for part in (skip, seconds))
    show(replace(prompt, seconds_left=skip + seconds))
    source.cue(cue)
    blocks: list[Block] = []
    frames, end, gap = 0, skipped + kept, False
    while frames < end:
        if (block := source.read(links.PATIENCE_SECONDS)) is None:
            raise source.silence(links.PATIENCE_SECONDS)
        gap |= block.gap
        if len(samples := block.samples[max(0, skipped - frames) : end - frames]):
            blocks.append(replace(block, samples=samples, gap=gap and bool(blocks)))
            gap = False
        frames = min(end, frames + len(block.samples))
        show(replace(prompt, seconds_left=(end - frames) / source.rate_hz, fraction=frames / end))
    return blocks


def _assemble(source: Source, label: str, rep: int, blocks: Sequence[Block]) -> Take:
    samples = np.concatenate([block.samples for block in blocks])
    starts = np.cumsum([0, *(len(block.samples) for block in blocks)]).tolist()
    gaps = [start for start, block in zip(starts, blocks, strict=False) if block.gap]
    lead_off = {channel for block in blocks for channel in block.lead_off}
    warnings = _signal_warnings(source, samples, lead_off)
    if gaps:
        warnings.append(
            f"samples were lost in {len(gaps)} place{'s' * (len(gaps) > 1)}, marked so that no "
            "window spans one. Check the cable or the radio link."
        )
    if np.abs(samples).max() < 2**31 and np.array_equal(samples, np.rint(samples)):
        samples = samples.astype(np.int32)
    return Take(label, rep, samples, tuple(gaps), tuple(warnings))


def signal_troubles(source: Source, samples: NDArray[Any]) -> list[tuple[int, str]]:
    """Channels, from 1, each with "railed", "dead" or "mains"."""
    low, high = source.rails or (-math.inf, math.inf)
    # One clipped sample is worth a word now, while the repetition can still be done again.
    clipped = ((samples <= low) | (samples >= high)).any(axis=0)
    found = [(int(channel) + 1, "railed") for channel in np.flatnonzero(clipped)]
    scale, rms = source.microvolts_per_unit, samples.std(axis=0)
    for channel, kind, _ in channel_problems(samples, source.rate_hz, source.envelope):
        if kind == "dead" and (channel + 1, "railed") in found:  # which is why it is flat
            continue
        least, most = _RMS_MICROVOLTS[kind]
        if scale is None or least <= rms[channel] * scale <= most:
            found.append((channel + 1, kind))
    return found


def _signal_warnings(source: Source, samples: NDArray[Any], lead_off: set[int]) -> list[str]:
    """One warning for each kind of trouble. An electrode that is off explains all of its own."""
    channels = {kind: set(lead_off if kind == "lead-off" else ()) for kind in _TROUBLES}
    for channel, kind in signal_troubles(source, samples):
        if channel not in lead_off:
            channels[kind].add(channel)
    return [
        _TROUBLES[kind].format(f"channel{'s' * (len(numbers) > 1)} {listing(sorted(numbers))}")
        for kind, numbers in channels.items()
        if numbers
    ]
