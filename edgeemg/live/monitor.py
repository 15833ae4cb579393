"""Live decisions from any source: the armband's own, or the core's on this computer."""

import shlex
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.armband import link as links
from edgeemg.armband.description import describe
from edgeemg.armband.link import LinkError
from edgeemg.armband.rails import RailWatch
from edgeemg.armband.status import SILENT, Status, watch
from edgeemg.core.decision import Decision
from edgeemg.core.stream import Stream
from edgeemg.data.dataset import Dataset
from edgeemg.data.recording import Recording
from edgeemg.errors import InputError
from edgeemg.feedback import log
from edgeemg.live.lateness import only_current
from edgeemg.live.scale_watch import ScaleWatch
from edgeemg.live.sources import open_source
from edgeemg.live.sources.armband import ArmbandSource
from edgeemg.live.sources.base import Block, Source
from edgeemg.live.sources.resampled import at_rate
from edgeemg.loading.options import Channels, ReadOptions
from edgeemg.model.classifiers.adaptive.table import AdaptiveTable
from edgeemg.model.intake import is_moved_band
from edgeemg.model.model import Model, require_model

_STALE_SECONDS = 1.0  # of silence, after which the last gesture is withdrawn
_REPORT_SECONDS = 0.1  # of signal, for each level and each status that is no decision


def monitor(
    model: Model | None,
    port: str,
    *,
    rate: float | None = None,
    baud: int | None = None,
    unit: str | None = None,
    channels: Channels | None = None,
) -> Generator[Status, None, None]:
    """A status for each live decision, and ten a second while there are none.

    ``port`` and the keywords are as on the command line. With no model, an armband's own decisions.
    No status is over 0.4 s old: a loop that falls behind skips to the newest, and ``skipped``
    counts the decisions that it missed. The last status before an error is never a gesture.
    """
    if model is not None:
        require_model(model)
        prepare(model)
    options = ReadOptions(rate=rate, unit=unit, channels=channels)
    with open_source(str(port), baud, options) as source, closing(statuses(source, model)) as found:
        yield from found


def prepare(model: Model) -> None:
    """Load what is loaded on first use, before a source opens and its signal starts to age."""
    Stream(model)
    np.quantile([0.0], 0.5)


def statuses(
    source: Source, model: Model | None, needs_samples: bool = False
) -> Generator[Status, None, None]:
    """The source's listeners hear its samples meanwhile.

    On a link too slow for those, an armband's own decisions still come, unless ``needs_samples``.
    """
    if model is None and isinstance(source, ArmbandSource):
        if not source.whole:
            raise InputError(
                "An armband's own model takes all of its channels. Leave --channels out, or give "
                "a MODEL to run on this computer."
            )
        return only_current(_watch_armband(source, needs_samples), source)
    if model is not None:
        source = fitted_to(model, source)
    return only_current(_run_here(source, model), source)


def fitted_to(model: Model, source: Source) -> Source:
    """At the model's rate. As with a file, it needs the same channels in the same order."""
    if source.channels == model.channels:
        source = at_rate(source, model.rate_hz, model.preprocessor.envelope)
    wanted, namings = model.channel_names, (source.stored_names, source.channel_names)
    same = [names for names in namings if sorted(names) == sorted(wanted)]
    names = same[0] if same else source.stored_names
    if same and names != wanted and not is_moved_band(model.preprocessor, names):
        order = ",".join(source.channel_names[names.index(name)] for name in wanted)
        raise InputError(
            f"{source.name} has the model's channels in another order. Put them in order with "
            f"--channels {shlex.quote(order)}."
        )
    blank = np.zeros((model.window_frames, source.channels), np.int8)
    sample = Recording(blank, source.rate_hz, source.unit, channel_names=names, source=source.name)
    model.check_data(Dataset((sample,)))
    if source.envelope and not model.preprocessor.envelope:
        log.warning(
            "%s gives an envelope, but the model was not trained on one. Record and train with "
            "the same --envelope as here.",
            source.name,
        )
    return source


def _watch_armband(source: ArmbandSource, needs_samples: bool) -> Generator[Status, None, None]:
    description, begun = describe(source.link), False
    if source.listeners:
        try:
            with closing(watch(source.link, description, source.overhear)) as found:
                for status in found:
                    begun = True
                    yield status
        except InputError as error:
            if begun or needs_samples or isinstance(error, LinkError):
                raise
            log.warning("%s Carrying on without the samples.", error)
    yield from watch(source.link, description)


def _run_here(source: Source, model: Model | None) -> Generator[Status, None, None]:
    host = _Host(source, model)
    with source.streaming():
        try:
            while True:
                if (block := source.read(_STALE_SECONDS)) is None:
                    yield host.withdraw(SILENT)
                    if (block := source.read(links.PATIENCE_SECONDS)) is None:
                        raise source.silence(links.PATIENCE_SECONDS)
                yield from host.take(block)
        except LinkError:
            if host.status.fault != SILENT:
                yield host.withdraw(SILENT)
            raise


def _spares_a_channel(model: Model) -> bool:
    table = model.classifier
    return (
        model.preprocessor.guard is not None
        and isinstance(table, AdaptiveTable)
        and table.design.carry_on
    )


class _Host:
    """Does what the firmware does around the core."""

    def __init__(self, source: Source, model: Model | None) -> None:
        self._source = source
        self._stream = Stream(model, source.unit) if model else None
        self._labels = model.labels if model else ()
        self._scale = ScaleWatch(source, model) if model else None
        self._rails = None
        if model and model.preprocessor.guard is None and source.rails:
            self._rails = RailWatch(source.rails, round(source.rate_hz), source.envelope)
        self._sparing = bool(model and source.rails and _spares_a_channel(model))
        self._report_frames = max(2, round(_REPORT_SECONDS * source.rate_hz))
        self._recent: NDArray[Any] = np.zeros((0, source.channels))
        self._counter = 0  # frames so far, lost ones included
        self._origin = 0  # the counter when the core last started afresh
        self._measured = self._reported = 0
        self._waiting: str | None = "warming_up" if model else "no_model"
        self.status = Status(levels_uv=(0.0,) * source.channels, front_end=source.title)

    def withdraw(self, fault: str, channel: int | None = None) -> Status:
        self._reported = self._counter
        self.status = self._at(self._counter).without_decision(fault, channel)
        return self.status

    def take(self, block: Block) -> Iterator[Status]:
        self._counter += block.lost
        lifted = block.lead_off != self.status.lead_off
        self.status = replace(
            self.status,
            lead_off=block.lead_off,
            overruns=self.status.overruns + block.lost,
            bad_packets=self._source.damaged,
        )
        if block.gap and self._stream:
            yield from self._break("gap")
        spared = self._sparing and len(block.lead_off) == 1
        if spared and lifted:
            yield self.withdraw("lead_off")  # until the next window shows the core the fault
        for samples, stuck in self._pieces(block.samples):
            self._counter += len(samples)
            self._measure(samples)
            if self._stream and not spared and (block.lead_off or stuck):
                yield from self._break("lead_off") if block.lead_off else self._break("rail", stuck)
            elif self._stream and self._scale:
                if not block.lead_off:
                    self._scale.take(samples)
                decisions = self._stream.push(self._railed(samples) if spared else samples)
                yield from map(
                    self._decided, decisions, self._stream.probabilities.round(4).tolist()
                )
            if self._waiting and self._counter - self._reported >= self._report_frames:
                yield self.withdraw(self._waiting, self.status.fault_channel)

    def _pieces(self, samples: NDArray[Any]) -> Iterator[tuple[NDArray[Any], int]]:
        """Short runs, each with the channel that is stuck at a rail all through it, or 0."""
        edges = {*range(0, len(samples), self._report_frames), len(samples)}
        stuck = self._rails.take(samples) if self._rails else None
        if stuck is not None:
            edges.update((np.flatnonzero(np.diff(stuck)) + 1).tolist())
        for start, stop in pairwise(sorted(edges)):
            yield samples[start:stop], 0 if stuck is None else int(stuck[start])

    def _railed(self, samples: NDArray[Any]) -> NDArray[Any]:
        """With the lead that is off at a rail, for the model to leave out."""
        off = np.arange(1, samples.shape[1] + 1) == self.status.lead_off[0]
        return np.where(off, (self._source.rails or (0, 0))[1], samples)

    def _break(self, fault: str, channel: int | None = None) -> Iterator[Status]:
        """No window may hold what has come so far."""
        if self._stream:
            self._stream.reset()
        self._origin, self._waiting = self._counter, fault
        if (self.status.fault, self.status.fault_channel) != (fault, channel):
            yield self.withdraw(fault, channel)

    def _at(self, counter: int) -> Status:
        time_s = round(counter / self._source.rate_hz, 4)
        return replace(self.status, time_s=time_s, counter=counter)

    def _decided(self, decision: Decision, shares: list[float]) -> Status:
        self._waiting = None
        self.status = replace(
            self._at(self._origin + decision.frame),
            label=decision.label,
            confidence=round(decision.confidence, 4),
            strength=round(decision.strength, 4),
            fault=None,
            fault_channel=None,
            left_out=decision.left_out,
            turn=decision.turn,
            mirrored=decision.mirrored,
            probabilities=dict(zip(self._labels, shares, strict=True)),
            novel=decision.novel,
        )
        if decision.outputs:
            self.status = self.status.with_outputs(decision.outputs)
        if decision.fault and decision.fault_channel in self.status.lead_off:
            self.status = self.status.without_decision("lead_off")
        elif decision.fault:
            self.status = self.status.without_decision(decision.fault, decision.fault_channel)
        return self.status

    def _measure(self, samples: NDArray[Any]) -> None:
        source = self._source
        self._recent = recent = np.concatenate([self._recent, samples])[-self._report_frames :]
        if self._counter - self._measured < self._report_frames:
            return
        self._measured = self._counter
        baseline = 0 if source.envelope else recent.mean(axis=0)
        levels = np.abs(recent - baseline).mean(axis=0) * (source.microvolts_per_unit or 1)
        low, high = source.rails or (-np.inf, np.inf)
        railed = np.flatnonzero(((recent <= low) | (recent >= high)).any(axis=0)) + 1
        self.status = replace(
            self.status,
            levels_uv=tuple(levels.round(1 if source.unit else 6).tolist()),
            railed=tuple(railed.tolist()),
        )
