"""Plain text from any sketch that prints its samples."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from edgeemg.armband import link as links
from edgeemg.armband.link import LinkError
from edgeemg.armband.port import STANDARD_BAUD, change_baud, open_port
from edgeemg.feedback import log
from edgeemg.live.sources import text_rows
from edgeemg.live.sources.base import Block, emg_columns
from edgeemg.live.sources.free_running import FreeRunningSource
from edgeemg.live.sources.pace import RATE_TOLERANCE
from edgeemg.live.sources.text_rows import LEAST_ROWS, Layout
from edgeemg.live.sources.ticks import Ticks, as_blocks, only_rises
from edgeemg.loading.columns import names
from edgeemg.loading.options import ReadOptions
from edgeemg.loading.table import Role
from edgeemg.text import natural_key, printable

_OTHER_BAUDS = (9600, 57_600, 230_400, 250_000, 500_000, 1_000_000, 38_400, 19_200)
_TRIAL_SECONDS = 0.5  # of each of those
_BOOT_SECONDS = 5.0  # opening a port resets most Arduinos, and their boot loaders wait
_LEARN_SECONDS = 0.4
_PAUSE_SECONDS = 0.5  # lines before such a pause may be from before the reset
_MOST_LEARNT_BYTES = 1 << 23
_MOST_STRANGERS = 200  # lines in a row; a boot loader's chatter is shorter
_BITS_PER_BYTE = 10

Arrivals = list[tuple[float, list[str]]]


class NotTextError(LinkError):
    """The port gave no text, so an armband may be on it."""


class _GarbledError(NotTextError):
    """As text is at another baud rate."""


class TextSource(FreeRunningSource):
    title = "serial text"

    def __init__(self, name: str, baud: int | None, options: ReadOptions) -> None:
        super().__init__(name, options)
        self._settle_rate(None)
        self._baud = STANDARD_BAUD if baud is None else baud
        self._port = open_port(name, self._baud)
        try:
            layout, arrivals = self._find_rows(() if baud else _OTHER_BAUDS)
            self._settle_layout(layout, [line for _, lines in arrivals for line in lines])
            self._start((time, list(self._blocks(lines))) for time, lines in arrivals)
        except BaseException:
            self._release()
            raise

    def _find_rows(self, other_bauds: Sequence[int]) -> tuple[Layout, Arrivals]:
        try:
            return self._listen(_BOOT_SECONDS)
        except _GarbledError:
            for baud in other_bauds:
                change_baud(self._port, baud)
                self._baud = baud
                self._take()
                with suppress(NotTextError):
                    found = self._listen(_TRIAL_SECONDS)
                    log.info("%s prints text at --baud %d.", self.name, baud)
                    return found
            raise

    def _listen(self, least_seconds: float) -> tuple[Layout, Arrivals]:
        self._lines = text_rows.Lines()
        arrivals: Arrivals = []
        heard = bytearray()
        start = last = self.clock()
        steady_since = tried = start
        while (now := self.clock()) < start + links.PATIENCE_SECONDS:
            if data := self._take():
                steady_since = now if now - last > _PAUSE_SECONDS or not heard else steady_since
                last = now
                heard += data
                if lines := self._lines.feed(data):
                    arrivals.append((self.clock(), lines))
            waited = now - start > least_seconds
            steady = last - steady_since > _LEARN_SECONDS
            full = len(heard) > _MOST_LEARNT_BYTES
            if arrivals and (full or ((steady or waited) and now - tried > _LEARN_SECONDS / 2)):
                tried = now
                lines = [line for _, some in arrivals for line in some]
                layout = text_rows.learn(lines, self._options.decimal)
                if layout and len(lines) > LEAST_ROWS * len(layout.shapes):
                    del arrivals[0][1][0]  # it may have lost its start, and still look whole
                    return layout, arrivals
            if full or (waited and (not heard or _is_binary(heard))):
                break
        raise self._no_rows(bytes(heard), now - start)

    def _no_rows(self, heard: bytes, seconds: float) -> LinkError:
        if not heard:
            return NotTextError(
                f"{self.name} is silent: it sent nothing in {seconds:.0f} s. Check the port, and "
                "that the sketch is uploaded and prints its samples."
            )
        if _is_binary(heard):
            return _GarbledError(
                f"{self.name} sends bytes, but no text at {self._baud} baud. Give --baud the "
                "number in the sketch's Serial.begin()."
            )
        sample = printable(heard.decode(errors="replace").strip()[-60:])
        return LinkError(
            f"{self.name} prints no rows of numbers; it ends with '{sample}'. Print one line for "
            "each instant with a number for each channel, such as 512,498."
        )

    def _settle_layout(self, layout: Layout, lines: list[str]) -> None:
        values = text_rows.Rows(layout).feed(lines).values
        values = values[(np.abs(values) < 2.0**63).all(axis=1)]
        self._rows = text_rows.Rows(layout)
        clocks = _clocks(layout.names, values, self.rate_hz)
        self._ticks = next(((column, ticks) for column, ticks in clocks.items() if ticks), None)
        signals = [column for column in range(len(layout.names)) if column not in clocks]
        titles = [
            name or (f"column {c + 1}" if c in clocks else f"ch{signals.index(c) + 1}")
            for c, name in enumerate(layout.names)
        ]
        if len(layout.shapes) > 1:  # whichever line came first, every opening gives one order
            signals.sort(key=lambda column: natural_key(titles[column]))
        # "sample", "count" and "index" (the finger) can all name a signal.
        hints = ["" if names.role_named(titles[c]) is Role.COUNTER else titles[c] for c in signals]
        self._settle_channels(titles, [signals[index] for index in emg_columns(hints)])
        self._settle_unit(layout.units)
        row_bytes = (sum(map(len, lines)) + 2 * len(lines)) / max(1, len(values))
        needed = row_bytes * _BITS_PER_BYTE * self.rate_hz
        self.rate_advice = "Give that as --rate, or time the sketch's loop with micros()."
        if needed > self._baud:
            self.rate_advice += (
                f" On a UART, these lines at that rate need {math.ceil(needed / 1000) * 1000} baud."
            )

    def _receive(self) -> Iterator[Block]:
        if self._rows.strangers > min(_MOST_STRANGERS, max(LEAST_ROWS, self.rate_hz)):
            raise self._changed()
        return self._blocks(self._lines.feed(self._take()))

    def _blocks(self, lines: list[str]) -> Iterator[Block]:
        values, breaks = self._rows.feed(lines)
        self.damaged = self._rows.damaged
        losses = dict.fromkeys(breaks, 0)
        if len(values):
            if self._ticks:  # it knows whether a line that was not understood cost a row
                column, ticks = self._ticks
                losses = ticks.losses(np.clip(values[:, column], -1e30, 1e30))
            inside = {row: lost for row, lost in losses.items() if row < len(values)}
            yield from as_blocks(values[:, self._columns], inside)
        if len(values) in losses and not self._ticks:
            yield Block(values[:0, self._columns], gap=True)

    def _changed(self) -> LinkError:
        layout, line = self._rows.layout, self._rows.last_stranger
        found = len(text_rows.take_apart(line, layout.decimal_comma)[1])
        change = "its layout"
        if len(layout.shapes) == 1 and found != len(layout.names):
            change = f"from {len(layout.names)} columns to {found}"
        return LinkError(
            f"{self.name} has changed {change}: it now prints '{printable(line[:60])}'. Print the "
            "same channels on every line, and start again."
        )

    def _take(self) -> bytes:
        try:
            data = self._port.read(1)
            return data + self._port.read(self._port.in_waiting)
        except OSError as error:
            raise LinkError(
                f"Lost {self.name}: the port closed. Check its cable and power."
            ) from error

    def _release(self) -> None:
        with suppress(OSError):
            self._port.close()


def _clocks(
    titles: Sequence[str], values: NDArray[np.float64], rate_hz: float
) -> dict[int, Ticks | None]:
    """The columns that count rows or time. If all of them do, they are a test signal."""
    found = {}
    for column, title in enumerate(titles):
        role, series = names.role_named(title), values[:, column]
        if role not in (None, Role.TIME, Role.COUNTER) or names.is_numbered_channel(title):
            continue
        ticks = Ticks.found_in(series)
        # An envelope can rise steadily for a while too, so a column with no name needs more.
        if (ticks or only_rises(series)) and (role or _keeps_time(series, rate_hz)):
            found[column] = ticks
    return found if len(found) < len(titles) else {}


def _keeps_time(series: NDArray[np.float64], rate_hz: float) -> bool:
    """Whether it counts in equal whole steps, or goes at the pace of s, ms or µs."""
    steps = np.diff(series)
    usual = np.median(steps)
    if usual >= 1 and usual.is_integer() and np.mean(steps == usual) > 0.88:
        return True
    pace = np.mean(steps[(steps >= 0) & (steps <= 4 * np.quantile(steps, 0.95))]) * rate_hz
    return any(abs(pace / unit - 1) < 2 * RATE_TOLERANCE for unit in (1.0, 1e3, 1e6))


def _is_binary(heard: bytes | bytearray) -> bool:
    recent = heard[-512:]
    odd = sum(byte > 126 or (byte < 32 and byte not in b"\t\r\n") for byte in recent)
    return 4 * odd > len(recent)
