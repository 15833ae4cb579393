"""The firmware's portable part, for any port: its sources, and what it says about its model."""

import json
import math
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from edgeemg import __version__
from edgeemg.boards.front_ends import FrontEnd
from edgeemg.data.units import VOLTS_PER_UNIT
from edgeemg.export.c.tables import c_string
from edgeemg.sources import FIRMWARE

if TYPE_CHECKING:
    from edgeemg.model.model import Model


def source_folder(name: str) -> dict[str, str | Path]:
    return {f"{name}/{path.name}": path for path in (FIRMWARE / name).glob("*.[ch]")}


def source_files(*names: str) -> dict[str, str | Path]:
    return {name: FIRMWARE / name for name in names}


def application_sources(front_end: FrontEnd, has_model: bool) -> dict[str, str | Path]:
    """The application and the drivers, by the names that the sources include each other by."""
    files = source_folder("app") | source_files("ports/port.h")
    for driver in front_end.drivers:
        files |= source_folder(f"drivers/{driver}")
    del files["app/no_model.c" if has_model else "app/model.c"]
    return files


def describe(
    model: "Model | None", front_end: FrontEnd, rate_hz: int, channels: int
) -> dict[str, Any]:
    """What the armband's Description holds, whatever its board."""
    numbered = [f"ch{number}" for number in range(1, channels + 1)]
    return {
        "edgeemg": __version__,
        "front_end": front_end.name,
        "rate_hz": rate_hz,
        "channels": channels,
        "digest": model.digest.hex() if model else None,
        "calibration_id": _calibration_id(model),
        "labels": list(model.labels) if model else [],
        **({"outputs": model.regression.describe()} if model and model.regression else {}),
        **({"ring": True} if model and getattr(model.spec.classifier, "ring", False) else {}),
        "rest": model.rest if model else None,
        "channel_names": list(model.channel_names) if model else numbered,
        "window_frames": model.window_frames if model else None,
        "step_frames": model.step_frames if model else None,
        "unit": "counts"
        if model is None
        else model.unit
        if model.preprocessor.ads1298_scale
        else None,
        "counts_per_unit": model.counts_per_unit if model else 1.0,
    }


def _calibration_id(model: "Model | None") -> int:
    """The digest leaves the model's own calibration out."""
    from edgeemg.model.quick import quick_bytes

    if model and (quick := quick_bytes(model)):
        return zlib.crc32(quick) or 1
    if model is None or (own := model.calibration) is None:
        return 0
    return zlib.crc32(own.bias.tobytes() + own.weights.tobytes(), own.shift) or 1


def image_info_source(model: "Model | None", info: Mapping[str, Any], hop_seconds: float) -> str:
    """image_info.c. ``info`` is what ``describe`` gave, and any more."""
    description = json.dumps(info, separators=(",", ":"))
    digest = bytes.fromhex(info["digest"] or "00")
    unit = model.unit if model else None
    counts_per_unit = model.counts_per_unit / (VOLTS_PER_UNIT[unit] if unit else 1) if model else 0
    fields = {
        "digest": "{" + ", ".join(map(str, digest)) + "}",
        "calibration_id": f"{info['calibration_id']}u",
        "description_bytes": len(description),
        "step_frames": info["step_frames"] or 0,
        "hop_ms": math.ceil(1000 * hop_seconds),
        "classes": len(info["labels"]),
        "outputs": len(model.outputs) if model else 0,
        "inputs": model.input_count if model else 0,
        "rest": -1 if info["rest"] is None else info["rest"],
        "counts_per_unit": f"{counts_per_unit:.9e}f",
        "has_unit": int(unit is not None),
        "envelope": int(bool(model and model.preprocessor.envelope)),
    }
    return (
        '#include "app/image_info.h"\n'
        f"const char image_description[] PORT_ROM = {c_string(description)};\n"
        "const image_info_t image_info = {"
        + "".join(f".{name} = {value}, " for name, value in fields.items())
        + "};\n"
    )
