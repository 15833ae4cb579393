"""What a model costs on a named board, and whether it fits there."""

from dataclasses import replace
from typing import Any

from edgeemg.boards import fit
from edgeemg.boards.arduino.avr_boards import AVR_BOARDS
from edgeemg.boards.arduino.avr_fit import fit_on_avr
from edgeemg.boards.build import BuildOptions, build_firmware
from edgeemg.boards.catalogue import BOARDS, Board
from edgeemg.boards.fit import BoardFit
from edgeemg.data.dataset import Dataset
from edgeemg.errors import InputError
from edgeemg.model.model import Model
from edgeemg.target.avr import TooLargeError
from edgeemg.target.costs import Profile
from edgeemg.target.profile import profile
from edgeemg.target.response import FIRMWARE_FRAMES, with_response


def profile_board(
    model: Model, data: Dataset | None, name: str, options: BuildOptions
) -> tuple[Profile | None, BoardFit]:
    """The model alone on the board's core, if it can run there; and the board's whole program."""
    if name in BOARDS:
        board = BOARDS[name]
        whole = _fit_of_firmware(model, board, options)
        core = profile(
            model, data, board.core, compiler=options.compiler, clock_mhz=board.cpu_hz / 1e6
        )
        return with_response(core, model, FIRMWARE_FRAMES), whole
    if name not in AVR_BOARDS:
        raise InputError(
            f"There is no board {name!r}. Choose one of: {', '.join([*AVR_BOARDS, *BOARDS])}. For "
            "another, name its core with --target."
        )
    if options.front_end or options.compiler:
        raise InputError(
            f"The {name} reads its own analogue pins, and is built with avr-gcc. Leave --front-end "
            "and --compiler out."
        )
    whole = fit_on_avr(model, data, AVR_BOARDS[name])
    try:
        core = profile(model, data, "avr", block=1)  # the library pushes a frame at a time
    except TooLargeError as refusal:
        return None, replace(whole, failure=whole.failure or str(refusal))
    return with_response(core, model, converter_frames=0), whole


def _fit_of_firmware(model: Model, board: Board, options: BuildOptions) -> BoardFit:
    whole = BoardFit(board.name, len(board.ram), len(board.code))
    try:
        figures, failure = build_firmware(model, board, options).figures, None
    except fit.DoesNotFitError as refusal:
        figures, failure = refusal.figures, str(refusal)
    except fit.WrongSignalError as refusal:
        figures, failure = {}, str(refusal)
    sizes: dict[str, Any] = {
        name: figures.get(name) for name in ("ram_bytes", "flash_bytes", "cpu_load")
    }
    return replace(whole, **sizes, failure=failure)
