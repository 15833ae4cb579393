"""Exports the Arduino library: the core, a model, the armband's application and the examples."""

import json
import math
import re
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from edgeemg import __version__
from edgeemg.boards import application, front_ends
from edgeemg.boards.arduino.prefix import with_prefix
from edgeemg.boards.fit import ring_frames
from edgeemg.boards.links import samples_baud
from edgeemg.data.units import VOLTS_PER_UNIT
from edgeemg.errors import InputError
from edgeemg.export.c.folder import read_manifest, update_folder
from edgeemg.export.c.sources import c_files
from edgeemg.feedback import log
from edgeemg.files import PathLike
from edgeemg.limits import MAX_RATE_HZ, MIN_RATE_HZ
from edgeemg.model.model import Model, require_model
from edgeemg.model.quick import quick_size
from edgeemg.sources import FIRMWARE, NATIVE

DEFAULT_RATE_HZ, DEFAULT_CHANNELS = 1000, 1
MAX_CHANNELS = 16  # a Mega's analogue pins
MYOWARE_RAW_GAIN = 200

_PORT = FIRMWARE / "ports/arduino"
_FIRMWARE_FOLDER = "edgeemg/firmware"  # under src/, so that no other library finds its config.h
_FIRMWARE_INCLUDE = re.compile(r'(?<=#include ")(?=(app|drivers|ports)/|config\.h")')
_NOT_FOR_A_SKETCH = ("app/main.c", "app/actuator.c")
_WITHOUT_ARMBAND = ("EdgeEMGArmband.cpp", "EdgeEMGArmband.h", "EdgeEMGAds129x.h")
_BAUDS = (115200, 250000, 500000, 1000000)  # those that a 16 MHz AVR and the IDE both have
_RECORD_HEADER_BYTES = 44
_SMALL_PAYLOAD_BYTES = 208  # an AVR's longest packet, unless a decision needs more
_DECISION_BYTES = 46  # and two for each output; firmware/app/model.c checks the sum
_REPORTS_BAUD = 20_000  # decisions and health, beside the samples
_ADS_RATES_HZ = (250, 500, 1000, 2000, 4000)  # at which a frame is read within half a period
_RING_SECONDS = 0.06  # a decision that waits longer is stale anyway
_RING_FRAMES = (128, 1024)  # the least and the most


def export_arduino(
    model: Model | None,
    folder: PathLike,
    *,
    rate_hz: float | None = None,
    channels: int | None = None,
) -> list[Path]:
    """Write a library for the Arduino IDE and PlatformIO, and return its files.

    With no model, its examples only record, ``channels`` pins at ``rate_hz``. Your own files in
    the folder stay, and a file of the library's that you edited is kept as a copy.
    """
    if model is not None:
        require_model(model)
    place = Path(folder)
    earlier = read_manifest(place)
    if earlier.digests and "library.properties" not in earlier.digests:
        raise InputError(f"{place} holds an export in C. Give the library a folder of its own.")
    files = library_files(model, *_signal(model, rate_hz, channels))
    update_folder(place, earlier, {}, files)
    return [place / file for file in sorted(files)]


def library_files(model: Model | None, rate_hz: float, channels: int) -> dict[str, str]:
    """By their paths in the library."""
    values = _values(model, rate_hz, channels)
    has_armband = channels <= front_ends.MAX_CHANNELS
    sources = {"EdgeEMGSettings.h": _render("EdgeEMGSettings.h", values)}
    for path in _PORT.glob("EdgeEMG*"):
        if has_armband or path.name not in _WITHOUT_ARMBAND:
            sources[path.name] = _text(path)
    firmware = _firmware(model, values) if has_armband else _scale_sources()
    sources |= {f"{_FIRMWARE_FOLDER}/{name}": _text(file) for name, file in firmware.items()}
    sources = with_prefix(sources, _FIRMWARE_FOLDER) | (c_files(model) if model else {})
    sources.setdefault("edgeemg/edgeemg.h", _text(NATIVE / "include/edgeemg/edgeemg.h"))
    examples = {
        "01_PrintSamples": True,
        "02_Classify": model is not None,
        "03_Armband": has_armband,
        "04_BluetoothArmband": has_armband,
        "05_BluetoothBridge": True,
        "06_Ads129xArmband": has_armband and values["suits_ads"],
    }
    names = [name for name, wanted in examples.items() if wanted]
    return {
        **{f"src/{name}": text for name, text in sources.items()},
        **{f"examples/{name}/{name}.ino": _render(f"{name}.ino", values) for name in names},
        "README.md": _render("README.md", {**values, "examples": names}),
        **_descriptions(),
    }


def _signal(model: Model | None, rate_hz: float | None, channels: int | None) -> tuple[float, int]:
    if model is not None:
        if rate_hz not in (None, model.rate_hz) or channels not in (None, model.channels):
            raise InputError(
                f"The model takes {model.channels} channels at {model.rate_hz:g} Hz. Leave --rate "
                "and --channel-count out."
            )
        rate_hz, channels = model.rate_hz, model.channels
    rate_hz = DEFAULT_RATE_HZ if rate_hz is None else rate_hz
    channels = DEFAULT_CHANNELS if channels is None else channels
    if not 1 <= channels <= MAX_CHANNELS:
        raise InputError(
            f"The Arduino library reads 1 to {MAX_CHANNELS} pins, not {channels}. Use fewer "
            "channels, or --format c."
        )
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"A rate of {rate_hz:g} Hz is outside {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g}. Give --rate "
            "one such as 1000."
        )
    if channels > front_ends.MAX_CHANNELS:
        log.warning(
            f"The armband's protocol carries at most {front_ends.MAX_CHANNELS} channels, so "
            "examples 3, 4 and 6 are left out."
        )
    return rate_hz, channels


def _values(model: Model | None, rate_hz: float, channels: int) -> dict[str, Any]:
    """What the templates are filled from. No text of the user's is among it."""
    unit = model.unit if model else None
    counts_per_unit = model.counts_per_unit / (VOLTS_PER_UNIT[unit] if unit else 1) if model else 0
    inputs = model.input_count if model else 0
    map_bytes = 4 * math.ceil((4 * inputs + 2 * inputs**2) / 4)
    calibration_bytes = (quick_size(model) if model else 0) or map_bytes
    whole_rate_hz = round(rate_hz)
    envelope = bool(model and model.preprocessor.envelope)
    takes_volts = model is None or (unit is not None and not envelope)
    outputs = len(model.outputs) if model else 0
    fewest, most = _RING_FRAMES
    return {
        "version": __version__,
        "has_model": model is not None,
        "channels": channels,
        "rate_hz": f"{rate_hz:.10g}",
        "whole_rate_hz": whole_rate_hz,
        "pins": ", ".join(f"EDGEEMG_ANALOGUE_PIN({index})" for index in range(channels)),
        "has_unit": unit is not None,
        "gain": MYOWARE_RAW_GAIN if unit else 0,
        "envelope": envelope,
        "suits_ads": takes_volts and whole_rate_hz in _ADS_RATES_HZ,
        "ring_frames": min(most, max(fewest, ring_frames(_RING_SECONDS, whole_rate_hz))),
        "guarded": bool(model and model.preprocessor.guard),
        "regression": outputs > 0,
        "small_payload_bytes": max(_SMALL_PAYLOAD_BYTES, _DECISION_BYTES + 2 * outputs),
        "counts_per_unit": f"{counts_per_unit:.9e}f",
        "rest": -1 if model is None or model.rest is None else model.rest,
        "header_bytes": _RECORD_HEADER_BYTES,
        "slot_bytes": _RECORD_HEADER_BYTES + calibration_bytes,
        "text_baud": _baud(10 * (4 + 5 * channels) * rate_hz / 0.9),
        "armband_baud": _baud(samples_baud(channels, whole_rate_hz, 12) + _REPORTS_BAUD),
        "ads_baud": _baud(samples_baud(channels, whole_rate_hz) + _REPORTS_BAUD),
    }


def _baud(needed: float) -> int:
    return next((baud for baud in _BAUDS if baud >= needed), _BAUDS[-1])


def _scale_sources() -> dict[str, str | Path]:
    return application.source_files(
        "app/rail_watch.h", "app/scale.h", "drivers/adc/adc_scale.h", "drivers/adc/adc_scale.c"
    )


def _firmware(model: Model | None, values: dict[str, Any]) -> dict[str, str | Path]:
    files = application.application_sources(front_ends.ADC, model is not None)
    files |= application.source_files("ports/arduino/port.c", "ports/arduino/board.h")
    files |= application.source_folder("drivers/ads1298")
    files |= application.source_folder("drivers/ads1299")
    info = application.describe(model, front_ends.ADC, values["whole_rate_hz"], values["channels"])
    files["image_info.c"] = application.image_info_source(model, {**info, "board": "arduino"}, 0)
    files["config.h"] = _render("config.h", values)
    return {name: file for name, file in files.items() if name not in _NOT_FOR_A_SKETCH}


def _text(file: str | Path) -> str:
    """With the firmware's includes led to where the library keeps it."""
    text = file.read_text(encoding="utf-8") if isinstance(file, Path) else file
    return _FIRMWARE_INCLUDE.sub(f"{_FIRMWARE_FOLDER}/", text)


def _descriptions() -> dict[str, str]:
    sentence = "Recognises EMG gestures from analogue sensors or an ADS129x."
    properties = {
        "name": "EdgeEMG",
        "version": __version__,
        "author": "edgeemg",
        "maintainer": "edgeemg",
        "sentence": sentence,
        "paragraph": "Exported by edgeemg. The Bluetooth examples need ArduinoBLE 2.",
        "category": "Signal Input/Output",
        "url": "README.md",
        "architectures": "*",
        "includes": "EdgeEMG.h",
        # Or an AVR sketch would keep the armband's buffers, used or not. File names must differ.
        "dot_a_linkage": "true",
    }
    platformio = {
        "name": "EdgeEMG",
        "version": __version__,
        "description": sentence,
        "keywords": ["emg", "gesture", "myoware"],
        "frameworks": "arduino",
        "platforms": "*",
        "headers": "EdgeEMG.h",
    }
    return {
        "library.properties": "".join(f"{key}={value}\n" for key, value in properties.items()),
        "library.json": json.dumps(platformio, indent=2) + "\n",
    }


@cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )


def _render(template: str, values: dict[str, Any]) -> str:
    return _templates().get_template(f"{template}.jinja").render(values)
