"""``brainflow:BOARD[,SETTING=VALUE...]``: OpenBCI, OYMotion and BrainFlow's other boards."""

import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from importlib.resources import files
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.armband import link as links
from edgeemg.armband.link import LinkError
from edgeemg.errors import InputError, require
from edgeemg.live.sources.base import Block, numbered
from edgeemg.live.sources.free_running import FreeRunningSource
from edgeemg.live.sources.ticks import Ticks, as_blocks
from edgeemg.loading.options import ReadOptions
from edgeemg.text import listing

_POLL_SECONDS = 0.002  # BrainFlow has no call that waits for data
_LEARN_FRAMES = 64
_SYNTHETIC = -1


class BrainFlowSource(FreeRunningSource):
    rate_advice = "Check the board's settings, and that it is in range."

    def __init__(self, name: str, address: str, options: ReadOptions) -> None:
        super().__init__(name, options)
        shim = _library()
        self._error = shim.BrainFlowError
        board, *settings = address.split(",")
        title, number = _board(shim, board)
        parameters = _parameters(shim, settings)
        described = number
        if parameters.master_board != shim.BoardIds.NO_BOARD:
            described = parameters.master_board
        layout = _layout(shim, described)
        if not layout.get("emg_channels"):
            raise InputError(
                f"BrainFlow's board {title} has no EMG channels. Choose from: {_emg_boards(shim)}."
            )
        self.title, self.synthetic = f"BrainFlow {title} board", described == _SYNTHETIC
        self.unit = options.unit or "uV"
        self._settle_rate(layout["sampling_rate"])
        emg = layout["emg_channels"]
        self._settle_channels(numbered(len(emg)), range(len(emg)))
        self._rows = [emg[column] for column in self._columns]
        self._counter_row = layout.get("package_num_channel")
        self._ticks: Ticks | None = None
        self._board = shim.BoardShim(number, parameters)
        try:
            self._begin()
        except BaseException:
            self._release()
            raise

    def _begin(self) -> None:
        try:
            self._board.prepare_session()
            self._board.start_stream()
        except self._error as error:
            raise LinkError(
                f"Cannot open {self.name}: {error}. Check that the board is on, and give its port "
                "or address like this: brainflow:cyton,serial_port=/dev/ttyUSB0"
            ) from error
        deadline = self.clock() + links.PATIENCE_SECONDS
        arrivals: list[tuple[float, NDArray[np.float64]]] = []
        while sum(data.shape[1] for _, data in arrivals) < _LEARN_FRAMES:
            if self.clock() > deadline:
                raise self.silence(links.PATIENCE_SECONDS)
            if (data := self._take()).size:
                arrivals.append((self.clock(), data))
        if self._counter_row is not None:  # not every board fills it
            counter = np.concatenate([data[self._counter_row] for _, data in arrivals])
            self._ticks = Ticks.found_in(counter) if np.all(np.diff(counter)) else None
        self._start((when, list(self._blocks(data))) for when, data in arrivals)

    def _take(self) -> NDArray[np.float64]:
        time.sleep(_POLL_SECONDS)
        try:
            return self._board.get_board_data()
        except self._error as error:
            raise LinkError(f"Lost {self.name}: {error}. Check the board's power.") from error

    def _receive(self) -> Iterator[Block]:
        return self._blocks(self._take())

    def _blocks(self, data: NDArray[np.float64]) -> Iterator[Block]:
        if data.size:
            losses = self._ticks.losses(data[self._counter_row]) if self._ticks else {}
            yield from as_blocks(data[self._rows].T, losses)

    def _release(self) -> None:
        with suppress(self._error):
            self._board.release_session()


def _library() -> Any:
    shim: Any = require("brainflow.board_shim", "brainflow")
    if sys.version_info < (3, 12):
        # BrainFlow looks for its files beside a module, which only a later Python can do, and
        # then turns to pkg_resources, which setuptools no longer has.
        shim.files = lambda module: files("brainflow")
    try:
        shim.BoardShim.disable_board_logger()
    except (OSError, ImportError) as error:
        raise InputError(
            f"BrainFlow's library does not load: {error}. Install the latest brainflow, or build "
            "it for this computer."
        ) from error
    return shim


def _short(name: str) -> str:
    return name.strip().lower().replace("-", "_").removesuffix("_board")


def _board(shim: Any, wanted: str) -> tuple[str, int]:
    for board in shim.BoardIds:
        if _short(wanted) in (_short(board.name), str(board.value)):
            return _short(board.name), board.value
    raise InputError(f"BrainFlow has no board '{wanted}'. Choose from: {_emg_boards(shim)}.")


def _layout(shim: Any, board: int) -> dict[str, Any]:
    """From BrainFlow's own table; no device is opened."""
    try:
        return shim.BoardShim.get_board_descr(board)
    except shim.BrainFlowError:
        return {}


def _emg_boards(shim: Any) -> str:
    boards = (board for board in shim.BoardIds if _layout(shim, board.value).get("emg_channels"))
    return listing((_short(board.name) for board in boards), 60)


def _parameters(shim: Any, settings: list[str]) -> Any:
    parameters = shim.BrainFlowInputParams()
    known = vars(parameters)
    for setting in settings:
        key, _, value = (part.strip() for part in setting.partition("="))
        if key not in known or not value:
            raise InputError(
                f"'{setting}' is no setting of BrainFlow. Give NAME=VALUE, such as "
                f"serial_port=/dev/ttyUSB0, with one of: {listing(known, 30)}."
            )
        if key == "master_board":
            known[key] = _board(shim, value)[1]
        elif not isinstance(known[key], int):
            known[key] = value
        elif value.isascii() and value.isdecimal() and len(value) < 10:
            known[key] = int(value)
        else:
            raise InputError(f"BrainFlow's {key} cannot be '{value}'. Give a whole number.")
    return parameters
