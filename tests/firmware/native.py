"""The application with the ADC front end and small buffers, built for this computer."""

import ctypes
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from edgeemg.armband.link import Link
from edgeemg.boards.application import application_sources, describe, image_info_source
from edgeemg.boards.front_ends import ADC
from edgeemg.export.c.sources import c_files
from edgeemg.sources import NATIVE

RATE_HZ, CHANNELS = 1000, 2
_QUEUE_BYTES = 65536
_CONFIG = {
    "BOARD_NAME": '"native"',
    "RATE_HZ": f"{RATE_HZ}u",
    "CHANNELS": f"{CHANNELS}u",
    "SMALL_RAM": 1,
    "RING_FRAMES": "64u",
    "LINK_WINDOW_BYTES": "256u",
    "CALIBRATION_SLOT_BYTES": "1024u",
    "PIN_LED": "13u",
    "LED_ON": "1u",
    "USER_PINS": "",
}
_FOLDER = tempfile.TemporaryDirectory()


class _Settings(ctypes.Structure):
    _fields_ = (
        ("bits", ctypes.c_uint8),
        ("reference_volts", ctypes.c_float),
        ("sensor_gain", ctypes.c_float),
        ("envelope", ctypes.c_bool),
        ("is_signed", ctypes.c_bool),
    )


@cache
def _library(model):
    info = describe(model, ADC, RATE_HZ, CHANNELS)
    files = application_sources(ADC, model is not None) | (c_files(model) if model else {})
    files.setdefault("edgeemg/edgeemg.h", NATIVE / "include/edgeemg/edgeemg.h")
    files |= {
        "app/main.c": Path(__file__).with_name("native_port.c"),
        "config.h": "".join(f"#define {name} {value}\n" for name, value in _CONFIG.items()),
        "image_info.c": image_info_source(model, info, 0.0),
    }
    folder = Path(tempfile.mkdtemp(dir=_FOLDER.name))
    for name, file in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(file.read_bytes() if isinstance(file, Path) else file.encode())
    sources = [name for name in files if name.endswith(".c")]
    flags = (
        "-I.",
        "-shared",
        "-fPIC",
        "-fsanitize=undefined",
        "-fsanitize-undefined-trap-on-error",
    )
    subprocess.run(["cc", *flags, *sources, "-o", "armband.so"], cwd=folder, check=True)
    return folder / "armband.so"


class NativeArmband:
    """Like a serial port. Each read is a sample period, and ``readings`` go round in a loop."""

    def __init__(
        self,
        model,
        readings,
        bits=10,
        reference_volts=0,
        sensor_gain=0,
        envelope=False,
        is_signed=False,
    ):
        with tempfile.NamedTemporaryFile(dir=_FOLDER.name, delete=False) as fresh:
            self.c = ctypes.CDLL(shutil.copy(_library(model), fresh.name))
        self.c.app_poll.restype = ctypes.c_bool
        self.readings = np.ascontiguousarray(readings, np.int32)
        self.frames, self.missed = 0, range(0)
        self.sampling = self.polling = True
        self.bytes_per_frame = 1000
        self.heard = bytearray()
        self.c.adc_configure(
            ctypes.byref(_Settings(bits, reference_volts, sensor_gain, envelope, is_signed))
        )
        self.c.app_init()

    def number(self, name):
        return ctypes.c_uint32.in_dll(self.c, name)

    def flag(self, name):
        return ctypes.c_bool.in_dll(self.c, name)

    def link(self):
        return Link(self, "the native armband", lambda: self.frames / RATE_HZ)

    def run(self, frames):
        c, sent = self.c, self.number("sent")
        for _ in range(frames):
            self.number("micros").value += 1_000_000 // RATE_HZ
            if self.frames % 4 == 0:
                c.app_on_tick()
            if self.frames in self.missed:
                c.adc_miss(1)
            elif self.sampling:
                c.adc_put(self.readings[self.frames % len(self.readings)].tobytes(), 0, 0)
            self.frames += 1
            self.number("credit").value = self.bytes_per_frame
            while self.polling and c.app_poll():
                pass
            self.heard += ctypes.string_at(ctypes.addressof(self.flag("to_host")), sent.value)
            sent.value = 0

    @property
    def in_waiting(self):
        return len(self.heard)

    def read(self, size=1):
        self.run(1)
        data = bytes(self.heard[:size])
        del self.heard[:size]
        return data

    def write(self, data):
        ring, written = (
            (ctypes.c_uint8 * _QUEUE_BYTES).in_dll(self.c, "to_board"),
            self.number("written"),
        )
        for byte in data:
            ring[written.value % _QUEUE_BYTES] = byte
            written.value += 1

    def close(self):
        pass
