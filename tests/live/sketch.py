"""A sketch that prints its samples in real time, on a pseudo-terminal."""

import os
import select
import threading
import time

import numpy as np
import pytest

from edgeemg.armband import link
from edgeemg.live.sources import text

GREETING = b"\xfe\x00EMG logger v1.2 ready\r\n"


def plain(frame, number):
    return ",".join(map(str, frame))


class Sketch:
    """Like an Arduino, it starts afresh whenever the port is opened.

    `signal(first, count)` gives frames, and `line(frame, number)` one row's text, or None for
    none. `pace(seconds)` is the number of rows that are due.
    """

    def __init__(self, monkeypatch, signal, rate_hz=1000):
        tty = pytest.importorskip("tty")
        self.signal, self.line, self.greeting = signal, plain, GREETING
        self.pace = lambda seconds: seconds * rate_hz
        self.sent, self.openings = [], 0
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.port = os.ttyname(self._slave)
        self._thread, self._stop = None, threading.Event()
        open_port = text.open_port

        def open_and_reset(name, baud):
            self.halt()
            port = open_port(name, baud)
            self._stop.clear()
            self.sent, self.openings = [], self.openings + 1
            self._thread = threading.Thread(target=self._run, daemon=True)
            self._thread.start()
            return port

        monkeypatch.setattr(text, "open_port", open_and_reset)
        monkeypatch.setattr(link, "open_port", open_and_reset)

    def halt(self):
        self._stop.set()
        if self._thread:
            self._thread.join()

    def unplug(self):
        self.halt()
        if self._master is not None:
            os.close(self._master)
            os.close(self._slave)
            self._master = None

    def is_read_at(self, baud):
        import termios

        return termios.tcgetattr(self._slave)[4] == getattr(termios, f"B{baud}")

    @property
    def samples(self):
        return np.concatenate(self.sent)

    def _run(self):
        self._write(self.greeting)
        start, count = time.monotonic(), 0
        while not self._stop.wait(0.005):
            if (due := int(self.pace(time.monotonic() - start)) - count) > 0:
                self.sent.append(frames := self.signal(count, due))
                lines = [self.line(frame, n) for n, frame in enumerate(frames.tolist(), count)]
                self._write("".join(f"{line}\r\n" for line in lines if line is not None).encode())
                count += due

    def _write(self, data):
        while data and not self._stop.is_set():
            if select.select([], [self._master], [], 0.05)[1]:
                data = data[os.write(self._master, data) :]
