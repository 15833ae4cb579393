"""What a model costs on a named board, and whether it fits there."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from edgeemg.armband.link import LinkError
from edgeemg.boards import fit
from edgeemg.boards.arduino.avr_boards import AVR_BOARDS
from edgeemg.boards.arduino.avr_fit import fit_on_avr
from edgeemg.boards.build import BuildOptions, build_firmware
from edgeemg.boards.catalogue import BOARDS, Board
from edgeemg.boards.fit import BoardFit
from edgeemg.data.dataset import Dataset
from edgeemg.errors import CheckFailedError, InputError
from edgeemg.model.model import Model
from edgeemg.target.avr import TooLargeError
from edgeemg.target.costs import Profile
from edgeemg.target.profile import profile
from edgeemg.target.response import FIRMWARE_FRAMES, with_response
from edgeemg.target.stimuli import ordinary_signals
from edgeemg.virtual.current import Parts
from edgeemg.virtual.load import run_image
from edgeemg.virtual.wearer import Replay


def profile_board(
    model: Model, data: Dataset | None, name: str, options: BuildOptions
) -> tuple[Profile | None, BoardFit, Parts | None]:
    """The model alone, if the core can run it; the whole program; and an armband's current."""
    if name in BOARDS:
        board = BOARDS[name]
        whole, current = _fit_of_firmware(model, data, board, options)
        core = profile(
            model, data, board.core, compiler=options.compiler, clock_mhz=board.cpu_hz / 1e6
        )
        return with_response(core, model, FIRMWARE_FRAMES), whole, current
    if name not in AVR_BOARDS:
        raise InputError(
            f"There is no board {name!r}. Choose one of: {', '.join([*AVR_BOARDS, *BOARDS])}. For "
            "another, name its core with --target."
        )
    if options != BuildOptions():
        raise InputError(
            f"The {name} reads its own analogue pins, and is built with avr-gcc. Leave out "
            "--front-end, --low-power, --no-dc-dc and --compiler."
        )
    whole = fit_on_avr(model, data, AVR_BOARDS[name])
    try:
        core = profile(model, data, "avr", block=1)  # the library pushes a frame at a time
    except TooLargeError as refusal:
        return None, replace(whole, failure=whole.failure or str(refusal)), None
    return with_response(core, model, converter_frames=0), whole, None


def _fit_of_firmware(
    model: Model, data: Dataset | None, board: Board, options: BuildOptions
) -> tuple[BoardFit, Parts | None]:
    try:
        image = build_firmware(model, board, options)
    except fit.DoesNotFitError as refusal:
        return _sized(board, refusal.figures, str(refusal)), None
    except fit.WrongSignalError as refusal:
        return _sized(board, {}, str(refusal)), None
    try:
        run = run_image(image, Replay(np.concatenate(ordinary_signals(model, data)), loop=True))
    except (CheckFailedError, LinkError) as fault:
        return _sized(board, image.figures, str(fault)), None
    failure = (
        f"The firmware lost {run.lost_frames:,} frames on the virtual {board.name}. Use a longer "
        "step, a smaller model or a faster board."
    )
    whole = _sized(board, image.figures, failure if run.lost_frames else None)
    whole = replace(whole, mean_cpu_load=run.mean_cpu_load, lost_frames=run.lost_frames)
    return whole, run.current_parts_ma


def _sized(board: Board, figures: Mapping[str, Any], failure: str | None) -> BoardFit:
    sizes: dict[str, Any] = {
        name: figures.get(name) for name in ("ram_bytes", "flash_bytes", "cpu_load")
    }
    return BoardFit(board.name, len(board.ram), len(board.code), **sizes, failure=failure)
