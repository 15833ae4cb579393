"""What recording and monitoring need of a source of live signal."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from edgeemg.armband.link import LinkError
from edgeemg.data.checks import check_channel_count, check_rate
from edgeemg.data.units import VOLTS_PER_UNIT
from edgeemg.errors import InputError
from edgeemg.feedback import log
from edgeemg.loading.columns import names
from edgeemg.loading.columns.from_options import choose_channels, in_number_order
from edgeemg.loading.options import ReadOptions
from edgeemg.loading.table import Column, Role, Table
from edgeemg.text import listing

SAME_RATE = 0.01  # rates that are this close are taken for one
_RATE_TOLERANCE = 0.025  # between --rate and the rate that a source states


@dataclass(frozen=True)
class Block:
    """Consecutive frames. A block may have none, to tell of a gap at once."""

    samples: NDArray[Any]  # frames × channels, finite, in the source's unit
    gap: bool = False  # samples were lost just before these
    lost: int = 0  # how many frames, as far as is known
    lead_off: tuple[int, ...] = ()  # channels, from 1


class Source(ABC):
    """Open once it is made. Its failures are ``LinkError``."""

    title: str  # what it is, such as "serial text"
    rate_hz: float
    channel_names: tuple[str, ...]
    unit: str | None = None
    rails: tuple[float, float] | None = None  # in that unit
    synthetic = False
    rate_is_measured = False  # by this computer, as the source was opened
    damaged = 0  # packets or lines that arrived so

    def __init__(self, name: str, options: ReadOptions) -> None:
        self.name = name
        self.envelope = bool(options.envelope)
        self.clock: Callable[[], float] = time.monotonic
        self.listeners: list[Callable[[Block], None]] = []  # hear each block that is read
        self._options = options
        self._columns: list[int] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __str__(self) -> str:
        channels = f"{self.channels} channel{'s' * (self.channels > 1)}"
        return f"{self.title}, {channels} at {self.rate_hz:g} Hz"

    @property
    def channels(self) -> int:
        return len(self.channel_names)

    @property
    def microvolts_per_unit(self) -> float | None:
        return None if self.unit is None else 1e6 * VOLTS_PER_UNIT[self.unit]

    @property
    def measured_hz(self) -> float | None:
        """By this computer's clock, for a source that does not count its own missed samples."""
        return None

    @property
    def arrived(self) -> tuple[float, float]:
        """The times, by ``clock``, between which what was last read reached this computer."""
        return self.clock(), self.clock()

    @property
    def stored_names(self) -> tuple[str, ...]:
        """Names with which a file is read back whole and in order: "left" becomes "EMG left".

        They are kept where they can be, so that channels that change places later are noticed.
        """
        wanted = self.channel_names
        if not all(map(names.is_numbered_channel, wanted)):
            wanted = tuple(name if _says_emg(name) else f"EMG {name}" for name in wanted)
            if not all(map(_says_emg, wanted)):
                return numbered(self.channels)
        titles = tuple(column.title for column in _columns(wanted))
        kept = titles == wanted and len(set(map(names.words, titles))) == len(titles)
        return wanted if kept else numbered(self.channels)

    def read(self, seconds: float) -> Block | None:
        """The next block, or None if none comes in time."""
        block = self._read(seconds)
        if block is not None:
            self.announce(block)
        return block

    def announce(self, block: Block) -> None:
        for listener in self.listeners:
            listener(block)

    def streaming(self) -> AbstractContextManager[None]:
        """Blocks can be read within this."""
        return nullcontext()

    @abstractmethod
    def cue(self, label: str) -> None:
        """The wearer has just been prompted ("" to relax): forget all earlier signal."""

    def confirm_rate(self) -> None:  # noqa: B027
        """Return once the signal read so far is known to have had the stated rate."""

    def silence(self, seconds: float) -> LinkError:
        return LinkError(
            f"{self.name} has been silent for {seconds:g} s. Check that the device is on and "
            "still sending the same stream."
        )

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def _read(self, seconds: float) -> Block | None: ...

    def _settle_rate(self, stated_hz: float) -> None:
        given = self._options.rate
        if given and not math.isclose(stated_hz, given, rel_tol=_RATE_TOLERANCE):
            raise InputError(
                f"{self.name} runs at {stated_hz:g} Hz, not at the {given:g} Hz of --rate. Leave "
                "--rate out."
            )
        self.rate_hz = check_rate(stated_hz, self.name)

    def _settle_channels(self, titles: Sequence[str], emg: Sequence[int]) -> None:
        """Take the columns ``emg`` of each frame, or those that --channels names."""
        columns = _columns(titles)
        chosen = in_number_order([columns[index] for index in emg])
        if self._options.channels is not None:
            chosen = choose_channels(Table(columns), chosen, self._options.channels, self.name)
        if not chosen:
            raise InputError(
                f"{self.name} has no column that looks like EMG. Its columns are: "
                f"{listing(titles)}. Name the right ones with --channels."
            )
        check_channel_count(len(chosen), self.name)
        places = {id(column): index for index, column in enumerate(columns)}
        self._columns = [places[id(column)] for column in chosen]
        self.channel_names = tuple(column.title for column in chosen)
        others = [c.title for index, c in enumerate(columns) if index not in self._columns]
        if others and self._options.channels is None:
            log.info("Left out, as not EMG: %s. --channels can name any column.", listing(others))

    def _settle_unit(self, units: Sequence[str | None]) -> None:
        """From the unit that each column states."""
        stated = {units[column] for column in self._columns}
        self.unit = self._options.unit or (next(iter(stated)) if len(stated) == 1 else None)
        if len(stated) > 1:
            log.warning(
                "The channels of %s are in different units (%s), and are not converted. Choose "
                "those of one unit with --channels.",
                self.name,
                listing(sorted(unit or "none" for unit in stated)),
            )

    def _chosen(self, block: Block) -> Block:
        """A block of all columns, cut down to the channels."""
        off = (n for n, column in enumerate(self._columns, 1) if column + 1 in block.lead_off)
        return replace(block, samples=block.samples[:, self._columns], lead_off=tuple(off))


def numbered(channels: int) -> tuple[str, ...]:
    return tuple(f"ch{number}" for number in range(1, channels + 1))


def _says_emg(title: str) -> bool:
    return names.role_named(title) is Role.EMG


def _columns(titles: Sequence[str]) -> list[Column]:
    return [Column(title, np.empty(0), title=names.split_unit(title)[0]) for title in titles]


def emg_columns(titles: Sequence[str]) -> list[int]:
    """By their names: those named as EMG if any are, or else all not named as something else."""
    roles = [names.role_named(title) for title in titles]
    return [
        index
        for index, (title, role) in enumerate(zip(titles, roles, strict=True))
        if role is Role.EMG
        or (
            role is None
            and (Role.EMG not in roles or names.is_muscle(title) or _is_plain_channel(title))
        )
    ]


def _is_plain_channel(title: str) -> bool:
    return names.is_numbered_channel(title) and not names.words(title).startswith("analog")
