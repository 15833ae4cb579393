"""Plain text from any sketch that prints its samples."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from edgeemg.armband import link as links
from edgeemg.armband.link import LinkError, StrangerError
from edgeemg.armband.port import STANDARD_BAUD, change_baud, open_port, other_users
from edgeemg.armband.unasked import is_binary
from edgeemg.feedback import log
from edgeemg.live.sources import text_rows
from edgeemg.live.sources.base import Block, emg_columns
from edgeemg.live.sources.free_running import FreeRunningSource
from edgeemg.live.sources.pace import RATE_TOLERANCE, pace_of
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
_FULL = (0.975, 1.03)  # of what a line carries; an AVR's UART runs up to 2% fast
_FULL_ELSEWHERE = 0.01  # the same, for a UART behind an adapter that ignores our baud rate
_TRAFFIC_SECONDS = 2.0
_UNKNOWN_RATE_SECONDS = 1.0  # of learning, where a clock column is known by its pace

Arrivals = list[tuple[float, list[str]]]


class NotTextError(LinkError):
    """The port gave no text, so an armband may be on it."""


class _GarbledError(NotTextError):
    """As text is at another baud rate."""


class TextSource(FreeRunningSource):
    title = "serial text"

    def __init__(
        self, name: str, baud: int | None, options: ReadOptions, found: StrangerError | None = None
    ) -> None:
        """Takes over the port of ``found``, since opening it again would reset the board."""
        super().__init__(name, options)
        self._baud = baud or (found and found.heard.baud) or STANDARD_BAUD
        self._port = (
            found.port if found else open_port(name, STANDARD_BAUD if baud is None else baud)
        )
        self._unread = deque(found.heard.reads if found else ())
        self._traffic: deque[tuple[float, int]] = deque([(-math.inf, 0)])  # time, bytes so far
        others = [other for other in (STANDARD_BAUD, *_OTHER_BAUDS) if other != self._baud]
        try:
            layout, arrivals = self._find_rows(() if baud else others)
            self._settle_layout(layout, arrivals)
            self._start(None, [(time, list(self._blocks(lines))) for time, lines in arrivals])
        except BaseException:
            self._release()
            raise
        if saturated := self._saturation():
            log.warning("%s", saturated)

    def _find_rows(self, other_bauds: Sequence[int]) -> tuple[Layout, Arrivals]:
        try:
            return self._listen(_TRIAL_SECONDS if self._unread else _BOOT_SECONDS)
        except _GarbledError:
            self._unread.clear()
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
        start = last = now = self._unread[0][0] if self._unread else self.clock()
        steady_since = tried = start
        learning = _LEARN_SECONDS if self._options.rate else _UNKNOWN_RATE_SECONDS
        while now < start + links.PATIENCE_SECONDS:
            now, data = self._take()
            if data:
                steady_since = now if now - last > _PAUSE_SECONDS or not heard else steady_since
                last = now
                heard += data
                if lines := self._lines.feed(data):
                    arrivals.append((now, lines))
            if self._unread:
                continue
            waited = now - start > least_seconds
            steady = last - steady_since > learning
            full = len(heard) > _MOST_LEARNT_BYTES
            if arrivals and (
                full
                or (
                    (steady or now - start > max(least_seconds, learning))
                    and now - tried > _LEARN_SECONDS / 2
                )
            ):
                tried = now
                lines = [line for _, some in arrivals for line in some]
                layout = text_rows.learn(lines, self._options.decimal)
                if layout and len(lines) > LEAST_ROWS * len(layout.shapes):
                    del arrivals[0][1][0]  # it may have lost its start, and still look whole
                    return layout, arrivals
            if full or (waited and (not heard or is_binary(heard))):
                break
        raise self._no_rows(bytes(heard), now - start)

    def _no_rows(self, heard: bytes, seconds: float) -> LinkError:
        if not heard:
            return NotTextError(
                f"{self.name} is silent: it sent nothing in {seconds:.0f} s. Check the port, and "
                f"that the sketch is uploaded and prints its samples.{other_users(self.name)}"
            )
        if is_binary(heard):
            return _GarbledError(
                f"{self.name} sends bytes, but no text at {self._baud} baud. Give --baud the "
                "number in the sketch's Serial.begin()."
            )
        sample = printable(heard.decode(errors="replace").strip()[-60:])
        return LinkError(
            f"{self.name} prints no rows of numbers; it ends with '{sample}'. Print one line for "
            "each instant with a number for each channel, such as 512,498."
        )

    def _settle_layout(self, layout: Layout, arrivals: Arrivals) -> None:
        lines = [line for _, some in arrivals for line in some]
        values = text_rows.Rows(layout).feed(lines).values
        values = values[(np.abs(values) < 2.0**63).all(axis=1)]
        self._rows = text_rows.Rows(layout)
        counts = accumulate(len(some) for _, some in arrivals)
        line_hz = pace_of([(time, n) for (time, _), n in zip(arrivals, counts, strict=True)])
        rate_hz = self._options.rate or (line_hz or 0) / len(layout.shapes)
        self._most_strangers = min(_MOST_STRANGERS, max(LEAST_ROWS, rate_hz))
        clocks = _clocks(layout.names, values, rate_hz)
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
        self._row_bytes = (sum(map(len, lines)) + 2 * len(lines)) / max(1, len(values))

    def _rate_advice(self) -> str:
        if saturated := self._saturation():
            return saturated
        advice = "Time the sketch's loop with micros()."
        if self._options.rate:
            advice = "Leave --rate out, or time the sketch's loop with micros()."
            if (needed := self._row_bytes * _BITS_PER_BYTE * self.rate_hz) > self._baud:
                baud = math.ceil(needed / 1000) * 1000
                advice += f" On a UART, these lines at that rate need {baud} baud."
        return advice + other_users(self.name)

    def _saturation(self) -> str | None:
        traffic = list(self._traffic.copy())
        baud = saturated_baud(pace_of(traffic) or 0.0, self._baud)
        if baud is None:
            return None
        faster = next((b for b in (STANDARD_BAUD, 500_000, 1_000_000) if b > baud), 2 * baud)
        return (
            f"The serial line of {self.name} looks saturated: it carries all that {baud} baud can, "
            "so the rate follows the number of digits, and not the sketch's timing. Raise the "
            f"number in Serial.begin(), to {faster} for example."
        )

    def _receive(self) -> Iterator[Block]:
        if self._rows.strangers > self._most_strangers:
            raise self._changed()
        return self._blocks(self._lines.feed(self._take()[1]))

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

    def _take(self) -> tuple[float, bytes]:
        """What has arrived, and when."""
        try:
            if self._unread:
                time, data = self._unread.popleft()
            else:
                data = self._port.read(1)
                data += self._port.read(self._port.in_waiting)
                time = self.clock()
        except OSError as error:
            raise links.port_failure(self.name, self.name, self._port, error) from error
        if data:
            self._traffic.append((time, self._traffic[-1][1] + len(data)))
            while self._traffic[0][0] < time - _TRAFFIC_SECONDS:
                self._traffic.popleft()
        return time, data

    def _release(self) -> None:
        with suppress(OSError):
            self._port.close()


def saturated_baud(bytes_per_second: float, baud: int) -> int | None:
    """The baud rate that so much traffic fills. A board with USB of its own can exceed any."""
    bits = bytes_per_second * _BITS_PER_BYTE
    if _FULL[0] <= bits / baud <= _FULL[1]:
        return baud
    usual = (STANDARD_BAUD, *_OTHER_BAUDS)
    # 250,000 and its multiples are also what lines of a fixed length at a round rate come to.
    slow = (other for other in usual if other <= STANDARD_BAUD)
    return next((other for other in slow if abs(bits / other - 1) <= _FULL_ELSEWHERE), None)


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
