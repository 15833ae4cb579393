"""``lsl:NAME``: a stream on the Lab Streaming Layer."""

import platform
from collections.abc import Iterator
from types import ModuleType
from typing import Any

import numpy as np

from edgeemg.armband import link as links
from edgeemg.armband.link import LinkError, PortLostError
from edgeemg.armband.port import POLL_SECONDS
from edgeemg.data.units import unit_named
from edgeemg.errors import InputError, require
from edgeemg.live.sources.base import Block, emg_columns
from edgeemg.live.sources.free_running import FreeRunningSource
from edgeemg.live.sources.ticks import Stamps, as_blocks
from edgeemg.loading.options import ReadOptions
from edgeemg.text import listing

_SEARCH_SECONDS = (0.5, 1.5, 3.0)  # each round hears every stream that answers
_MOST_FRAMES = 1024  # in one pull


def library() -> ModuleType:
    try:
        return require("pylsl", "lsl")
    except RuntimeError as error:  # how pylsl's import reports a missing liblsl
        raise InputError(
            f"pylsl has no liblsl that loads on this computer ({platform.system()} on "
            f"{platform.machine()}); its packages include one for some computers only. Install "
            "liblsl, as with conda install -c conda-forge liblsl, or build it, and set PYLSL_LIB "
            "to the library's file."
        ) from error


def unusable(error: RuntimeError) -> InputError:
    cause = " ".join(str(error).split())
    return InputError(f"Cannot start LSL: {cause} Check that liblsl is installed.")


class LslSource(FreeRunningSource):
    title = "LSL stream"
    _stamps: Stamps | None  # None while the rate is not known

    def __init__(self, name: str, stream: str, options: ReadOptions) -> None:
        super().__init__(name, options)
        lsl = library()
        found = self._find(lsl, stream)
        if found.channel_format() == lsl.cf_string:
            raise InputError(f"{name} carries text, not samples. Name a stream of EMG.")
        stated_hz = found.nominal_srate()
        if not stated_hz:
            self._rate_fix = "Have the sender keep a steady pace, and leave --rate out."
        self._inlet = lsl.StreamInlet(found)
        try:
            self._describe(self._inlet.info(links.PATIENCE_SECONDS))
            self._inlet.open_stream(links.PATIENCE_SECONDS)
        except RuntimeError as error:  # both pylsl's LostError and its TimeoutError
            raise LinkError(
                f"{name} was found, but does not answer. Check the sender's firewall."
            ) from error
        self._stamps = Stamps(expected) if (expected := stated_hz or options.rate) else None
        try:
            self._start(stated_hz)
        except BaseException:
            self._release()
            raise
        if self.rate_is_measured:
            self._stamps = Stamps(self.rate_hz)

    def _find(self, lsl: Any, stream: str) -> Any:
        """Names are compared here, since liblsl would paste one into an XPath query."""
        for seconds in _SEARCH_SECONDS:
            streams = lsl.resolve_streams(seconds)
            named = [info for info in streams if stream in (info.name(), info.source_id() or None)]
            if len(named) == 1:
                return named[0]
            if named:
                raise InputError(
                    f"{len(named)} LSL streams are called '{stream}'. Stop the others, or give "
                    f"lsl: one of their source IDs: {listing(i.source_id() for i in named)}."
                )
        raise LinkError(
            f"There is no LSL stream called '{stream}'. Streams found: "
            f"{listing(sorted(info.name() for info in streams)) or 'none'}. Start the sender, and "
            "check that it is on this network."
        )

    def _describe(self, info: Any) -> None:
        labels, types, units = [], [], []
        channel = info.desc().child("channels").child("channel")
        for number in range(1, info.channel_count() + 1):
            labels.append(channel.child_value("label").strip() or f"ch{number}")
            types.append(channel.child_value("type").strip().upper())
            units.append(unit_named(channel.child_value("unit")))
            channel = channel.next_sibling()
        typed = [index for index, kind in enumerate(types) if kind == "EMG"]
        self._settle_channels(labels, typed or emg_columns(labels))
        self._settle_unit(units)

    def _receive(self) -> Iterator[Block]:
        try:
            first, stamp = self._inlet.pull_sample(POLL_SECONDS)
            if first is None:
                return
            more, stamps = self._inlet.pull_chunk(0.0, _MOST_FRAMES)
        except RuntimeError as error:
            raise PortLostError(
                f"Lost {self.name}: its sender has stopped. Start it again."
            ) from error
        samples = np.array([first, *more], np.float64)[:, self._columns]
        losses = self._stamps.losses(np.array([stamp, *stamps])) if self._stamps else {}
        yield from as_blocks(samples, losses)

    def _release(self) -> None:
        self._inlet.close_stream()
