import shlex
import sys
from collections import Counter
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path
from shutil import which
from typing import TYPE_CHECKING, Annotated, Any

import typer

from edgeemg.cli.options.common import AsJson
from edgeemg.cli.printing import console
from edgeemg.cli.printing.scores import outputs_of
from edgeemg.errors import CheckFailedError, InputError, has_target_extra

if TYPE_CHECKING:
    from edgeemg.data.dataset import Dataset
    from edgeemg.model.model import Model
    from edgeemg.virtual.rehearsal import Rehearsal

_BOARD = "nrf52840-dk"
_HELD_OUT = "rep=4"
_PRESET = "everyday"
_TURN = 2  # electrodes
_MOST_TURNING_GESTURES = 16
_FAILING_CHANNEL = 3


def demo(
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="DIR", help="Where the files go.")
    ] = Path("demo"),
    as_json: AsJson = False,
) -> None:
    """Go from synthetic recordings to firmware on a virtual armband.

    \b
    Example:
      edgeemg demo -o demo
    """
    tour = _Tour(output, as_json)
    model, data = tour.train()
    held_out = data.select("rep=4")
    tour.turn(model, held_out)
    tour.export(model)
    if has_target_extra():
        tour.verify(model, held_out)
        tour.profile(model)
        tour.run_armband(model)
    else:
        console.note(
            "Stopping before the emulated Cortex-M, which needs a cross-compiler and an emulator. "
            'In the edgeemg checkout, run: pip install ".[target]"'
        )
    tour.finish()


class _Tour:
    def __init__(self, folder: Path, as_json: bool) -> None:
        self._folder = folder
        self._as_json = as_json
        self._say = console.note if as_json else console.say
        self._result: dict[str, Any] = {"folder": str(folder), "synthetic": True}

    def train(self) -> tuple["Model", "Dataset"]:
        from edgeemg.data.synthetic import synthetic_dataset
        from edgeemg.evaluation.run import train_and_test
        from edgeemg.loading.files.writing import write_dataset
        from edgeemg.model.model import load_model

        path, recordings = self._folder / "model.emg", self._folder / "recordings"
        if path.exists() and not load_model(path).summary()["synthetic"]:
            raise InputError(f"{path} is not the demo's own model. Choose another folder with -o.")
        self._say(
            f"1. Making SYNTHETIC EMG (a ring of 8 channels, 2 kHz, 8 gestures) in {recordings}"
        )
        data = synthetic_dataset(ring=True)
        write_dataset(recordings, data, synthetic=True, note="Made by edgeemg demo.")
        self._say(f"2. Training the preset {_PRESET} into {path}")
        model, scores = train_and_test(data, _PRESET, _HELD_OUT)
        assert scores is not None
        model.save(path)
        self._result["train"] = scores.to_json()
        self._say(f"   Outputs on a held-out synthetic repetition: {outputs_of(scores)}.")
        self._say(f"   Integers and floats agree on {scores.agreement:.1%} of its windows.")
        return model, data

    def turn(self, model: "Model", data: "Dataset") -> None:
        import numpy as np

        from edgeemg.data.dataset import Dataset
        from edgeemg.evaluation.run import evaluate

        self._say(f"3. Turning the band by {_TURN} electrodes, and telling the model nothing")
        held_out = data.select(_HELD_OUT).recordings
        turned = (replace(r, samples=np.roll(r.samples, _TURN, axis=1)) for r in held_out)
        scores = evaluate(model, Dataset(tuple(turned)))
        self._result["turned"] = scores.to_json()
        self._say(f"   Outputs on the same repetition: {outputs_of(scores)}.")

    def export(self, model: "Model") -> None:
        from edgeemg.export.c.sources import export_c
        from edgeemg.export.onnx.graphs import export_onnx

        c, onnx = self._folder / "c", self._folder / "model.onnx"
        self._say(f"4. Exporting C to {c} and ONNX to {onnx}")
        export_c(model, c)
        export_onnx(model, onnx)

    def verify(self, model: "Model", data: "Dataset") -> None:
        from edgeemg.target.verify import verify

        self._say("5. Verifying that C folder on an emulated Cortex-M4")
        result = verify(model, data, "cortex-m4", folder=self._folder / "c")
        if result.failure:
            raise CheckFailedError(result.failure)
        self._result["verify"] = result.to_json()
        self._say(f"   {result.values:,} values equal the Python reference's; 0 mismatches.")

    def profile(self, model: "Model") -> None:
        from edgeemg.target.profile import profile

        self._say("6. Profiling it")
        cost = profile(model)
        self._result["profile"] = cost.to_json()
        self._say(
            f"   {cost.instructions_per_hop:,} instructions a hop at worst, an estimated "
            f"{cost.cpu_load:.1%} of {cost.clock_mhz:g} MHz; {cost.ram_bytes:,} bytes of RAM and "
            f"{cost.flash_bytes:,} of flash."
        )

    def run_armband(self, model: "Model") -> None:
        from edgeemg.boards.build import build_firmware
        from edgeemg.boards.catalogue import find_board
        from edgeemg.virtual.rehearsal import Rehearsal

        folder = self._folder / "firmware"
        self._say(f"7. Building firmware for the {_BOARD} in {folder}")
        image = build_firmware(model, find_board(_BOARD))
        image.save(folder)
        self._say("8. Running that image on a virtual armband, with new synthetic gestures")
        rehearsal = Rehearsal(image)
        self._result["armband"] = {
            made: self._tell(made, rehearsal.hold(made)) for made in model.labels
        }
        self._turn_armband(rehearsal, [label for label in model.labels if label != "rest"])

    def _turn_armband(self, rehearsal: "Rehearsal", gestures: list[str]) -> None:
        from edgeemg.model.trace import TURN_STEPS

        self._say(f"9. Turning the band by {_TURN} electrodes as it runs; it notices in seconds")
        rehearsal.suffer(f"turn:{_TURN}")
        for made in islice(cycle(gestures), _MOST_TURNING_GESTURES):
            outputs = rehearsal.hold(made)
            turn = rehearsal.details.turn / TURN_STEPS
            self._tell(made, outputs, f"; it takes the band as turned by {turn:g}")
            if abs(turn - _TURN) < 0.5 and outputs[0] == made:
                break
        self._say(f"10. Breaking electrode {_FAILING_CHANNEL} as well")
        rehearsal.suffer(f"rail:{_FAILING_CHANNEL}")
        made, outputs = gestures[0], rehearsal.hold(gestures[0])
        left_out = rehearsal.details.left_out
        seen = self._tell(made, outputs, f", without channel {left_out}" * bool(left_out))
        self._result["worn"] = {"turn": turn, "left_out": left_out, "made": made, "seen": seen}

    def _tell(self, made: str, outputs: list[str | None], more: str = "") -> str | None:
        seen, count = Counter(outputs).most_common(1)[0]
        verdict = f"recognised as {seen}" if seen else "not recognised"
        self._say(f"   {made:8} {verdict} in {count} of {len(outputs)} decisions{more}")
        return seen

    def finish(self) -> None:
        if self._as_json:
            console.print_json(self._result)
            return
        command = (
            "edgeemg" if which("edgeemg") else _relative(Path(sys.executable).parent / "edgeemg")
        )
        model, recordings = (
            shlex.quote(str(self._folder / n)) for n in ("model.emg", "recordings")
        )
        console.say()
        console.say("All of this was synthetic and emulated; nothing ran on hardware. Next:")
        for arguments in (
            f"report {model} {recordings} --where rep=4 -o report.html",
            f"simulate {model} --board {_BOARD} --link armband --fault turn:1@10",
            "monitor --port armband --web    # in a second terminal",
            "train YOUR_RECORDINGS --config everyday --ring -o model.emg",
        ):
            console.say(f"  {command} {arguments}")


def _relative(path: Path) -> str:
    return shlex.quote(
        str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
    )
