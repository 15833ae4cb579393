"""Builds sketches for this computer against a stand-in for the Arduino API, and runs them."""

import ctypes
import heapq
import itertools
import os
import pty
import select
import shutil
import subprocess
import tempfile
import threading
import time
import tty
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import edgeemg
from edgeemg.armband.link import Link
from edgeemg.virtual.ads129x import Ads129x

HERE = Path(__file__).parent
FIRST_PIN, CS_PIN, RESET_PIN = 14, 30, 4
_FLAGS = ("-fPIC", "-Wall", "-Wextra", "-Werror", f"-I{HERE}")
_FLAGS += ("-DEDGEEMG_TIMER_CUSTOM", "-DEDGEEMG_OWN_HCI_TRANSPORT")
_CHECKS = ("-fsanitize=undefined", "-fsanitize-undefined-trap-on-error", "-fno-sanitize=vptr")
_CXX = ("g++", "-std=gnu++11", "-fno-gnu-unique")  # each copy that is loaded keeps its own statics
_READ_OUT = """
extern "C" int decided(int field) {
  const int values[] = {%(it)s.label(), (int)(%(it)s.confidence() * EMG_UNITY + 0.5f),
                        (int)(%(it)s.strength() * EMG_UNITY + 0.5f)};
  return values[field];
}
"""


class Timing(NamedTuple):
    analog_read_us: float = 20
    micros_step_us: float = 1
    hop_us: float = 100  # of the core's work
    blocked_us: float = 0  # loop() is not called for so long,
    blocked_every_us: float = 0  # so often
    radio_poll_us: float = 10
    has_timer: bool = True
    has_bad_pin: bool = False
    has_radio: bool = True


class _Timing(ctypes.Structure):
    _fields_ = tuple(
        (name, ctypes.c_int if name.startswith("has") else ctypes.c_double)
        for name in Timing._fields
    )


class Library:
    """A model's export, compiled."""

    def __init__(self, model, folder, **signal):
        self.folder, self._built = folder, {}
        edgeemg.export_arduino(model, folder, **signal)
        (objects := folder / "objects").mkdir()
        self._flags = (*_FLAGS, f"-I{folder / 'src'}")
        for compiler, suffix in ((("gcc",), "c"), (_CXX, "cpp")):
            sources = folder.glob(f"src/**/*.{suffix}")
            _run(*compiler, *self._flags, *_CHECKS, "-c", *sources, cwd=objects)
        self.objects = sorted(objects.iterdir())
        _run("ar", "rcs", "library.a", *self.objects, cwd=folder)
        _run(*_CXX, *self._flags, "-c", HERE / "board.cpp", cwd=folder)

    def example(self, name):
        return (self.folder / "examples" / name / f"{name}.ino").read_text()

    def refusal(self, sketch, *defines):
        """What the compiler says against it, if anything."""
        command = (*_CXX, *self._flags, *(f"-D{one}" for one in defines), "-fsyntax-only")
        command = (*command, "-include", "Arduino.h", "-xc++", "-")
        return subprocess.run(command, input=sketch, capture_output=True, text=True).stderr

    def build(self, sketch):
        """`sketch` is an example's name or a sketch's text."""
        if sketch not in self._built:
            text = sketch if "\n" in sketch else self.example(sketch)
            text += _READ_OUT % {"it": "emg" if "EdgeEMG emg;" in text else "armband"}
            (source := self.folder / f"{len(self._built)}.cpp").write_text(text)
            self._built[sketch] = source.with_suffix(".so")
            linking = ("-shared", "-Wl,--wrap=emg_push,-Bsymbolic,-z,defs", "board.o", "library.a")
            flags = (*self._flags, *_CHECKS, "-include", "Arduino.h")
            _run(*_CXX, *flags, source, *linking, "-o", self._built[sketch], cwd=self.folder)
        return self._built[sketch]


def _run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


class Write(NamedTuple):
    us: float
    pin: int
    level: int
    decision: tuple  # its label, confidence and strength


class Board:
    """Like a serial port. Each conversion gets the next of `readings`, so a miss skips none."""

    def __init__(self, image, timing, readings=None, wearer=None, chip_id=None):
        """With a `wearer`, the strict virtual chip is on SPI."""
        with tempfile.NamedTemporaryFile(dir=image.parent, delete=False) as fresh:
            self.c = ctypes.CDLL(shutil.copy(image, fresh.name))
        self.c.isPaired.restype = ctypes.c_bool
        self.readings, self.heard, self.writes, self.frame_us = readings, bytearray(), [], []
        self._now, self._alarm = (ctypes.c_double.in_dll(self.c, n) for n in ("now", "alarmAt"))
        self._alarms, self._order, self._hooks, self._errors = [], itertools.count(), [], []
        self.chip = wearer and Ads129x(self, wearer, chip_id)
        if self.chip:
            self.chip.on_data_ready = lambda: self.set("edgeWaits", 1)
        ctypes.pointer(_Timing.in_dll(self.c, "timing"))[0] = _Timing(*timing)
        number, address, size = ctypes.c_int, ctypes.c_void_p, ctypes.c_size_t
        self._hook("onConversion", self._convert, number, number)
        self._hook("onPin", self._write_pin, None, number, number)
        self._hook(
            "onSent", lambda *at: self.heard.extend(ctypes.string_at(*at)), None, address, size
        )
        self._hook("onSpi", self._transfer, None, address, size, ctypes.c_uint32, number)
        self._hook("onAlarm", self._ring, None)
        self.c.powerOn()
        self.probed = len(self.frame_us)  # frames that begin() read, to time the ADC

    def _hook(self, name, function, *types):
        def guarded(*arguments):
            try:
                return function(*arguments)
            except Exception as error:  # ctypes would only print it
                self._errors.append(error)
                return 0

        self._hooks.append(hook := ctypes.CFUNCTYPE(*types)(guarded))
        ctypes.c_void_p.in_dll(self.c, name).value = ctypes.cast(hook, ctypes.c_void_p).value

    def _convert(self, pin):
        if pin == FIRST_PIN:
            self.frame_us.append(self._now.value)
        return int(self.readings[(len(self.frame_us) - 1) % len(self.readings), pin - FIRST_PIN])

    def _write_pin(self, pin, level):
        if self.chip and pin in (CS_PIN, RESET_PIN):
            self.chip.set_pin("cs" if pin == CS_PIN else "reset", bool(level))
        else:
            decision = tuple(map(self.c.decided, range(3)))
            self.writes.append(Write(self._now.value, pin, level, decision))

    def _transfer(self, address, size, hz, mode):
        ctypes.memmove(address, self.chip.transfer(ctypes.string_at(address, size), hz, mode), size)

    def _ring(self):
        action = heapq.heappop(self._alarms)[2]
        self._alarm.value = self._alarms[0][0] if self._alarms else 1e300
        action()

    @property
    def now(self):
        return self._now.value / 1e6

    def at(self, seconds, action, outlives_reset=False):
        heapq.heappush(self._alarms, (seconds * 1e6, next(self._order), action))
        self._alarm.value = self._alarms[0][0]

    def set(self, name, value):
        ctypes.c_int.in_dll(self.c, name).value = value

    def run(self, seconds):
        self.c.runFor(ctypes.c_double(seconds * 1e6))
        if self._errors:
            raise self._errors[0]
        return self

    def hold_up_loop(self, seconds):
        self.c.holdUp(ctypes.c_double(seconds * 1e6), False)

    def mask_interrupts(self, seconds):
        self.c.holdUp(ctypes.c_double(seconds * 1e6), True)

    def link(self):
        return Link(self, "the stand-in", lambda: self.now)

    @property
    def in_waiting(self):
        return len(self.heard)

    def read(self, size=1):
        self.run(0.001)
        data = bytes(self.heard[:size])
        del self.heard[:size]
        return data

    def write(self, data):
        self.c.receive(bytes(data), ctypes.c_size_t(len(data)))

    def close(self):
        pass

    @contextmanager
    def plugged_in(self):
        """The name of a serial port, behind which it runs no faster than a real board."""
        board_end, port = pty.openpty()
        tty.setraw(port)
        os.set_blocking(board_end, False)
        done = threading.Event()

        def serve():
            while not done.is_set() and not self._errors:
                if select.select([board_end], [], [], 0)[0]:
                    self.write(os.read(board_end, 4096))
                self.c.runFor(ctypes.c_double(1000))
                if self.heard and select.select([], [board_end], [], 0)[1]:
                    del self.heard[: os.write(board_end, self.heard)]
                time.sleep(0.001)

        (server := threading.Thread(target=serve)).start()
        try:
            yield os.ttyname(port)
        finally:
            done.set()
            server.join()
            os.close(port)
            os.close(board_end)
            self.run(0)
