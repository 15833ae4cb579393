"""``brainflow:BOARD[,SETTING=VALUE...]``: OpenBCI, OYMotion and BrainFlow's other boards."""

import platform
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.armband import link as links
from edgeemg.armband.link import LinkError
from edgeemg.armband.port import STANDARD_BAUD, open_port
from edgeemg.errors import InputError, require
from edgeemg.feedback import log
from edgeemg.live.sources.base import Block, numbered
from edgeemg.live.sources.brainflow_boards import GANGLIONS, GFORCES, GanglionPackets, rails_uv
from edgeemg.live.sources.free_running import FreeRunningSource
from edgeemg.live.sources.ticks import Ticks, as_blocks
from edgeemg.loading.options import ReadOptions
from edgeemg.text import listing, printable

_POLL_SECONDS = 0.002  # BrainFlow has no call that waits for data
_LEARN_FRAMES = 64
_SYNTHETIC = -1
_COMMAND = "config"  # our own setting, beside BrainFlow's


class BrainFlowSource(FreeRunningSource):
    _rate_fix = "Check the board's settings, and that it is in range."

    def __init__(self, name: str, address: str, options: ReadOptions) -> None:
        super().__init__(name, options)
        shim = _library()
        self._error = shim.BrainFlowError
        board, *settings = address.split(",")
        title, number = _board(shim, board)
        parameters = _parameters(shim, settings)
        pairs = (setting.partition("=") for setting in settings)
        self._commands = [value.strip() for key, _, value in pairs if key.strip() == _COMMAND]
        _check_usable(title, parameters)
        described = number
        if parameters.master_board != shim.BoardIds.NO_BOARD:
            described = parameters.master_board
        layout = _layout(shim, described)
        if not layout.get("emg_channels"):
            raise InputError(
                f"BrainFlow's board {title} has no EMG channels. Choose from: {_emg_boards(shim)}."
            )
        self.title, self.synthetic = f"BrainFlow {title} board", described == _SYNTHETIC
        self._kind = kind = _short(shim.BoardIds(described).name)
        self.unit = options.unit or (None if kind in GFORCES else "uV")
        self._settle_rate(layout["sampling_rate"])
        emg = layout["emg_channels"]
        self._settle_channels(numbered(len(emg)), range(len(emg)))
        self._rows = [emg[column] for column in self._columns]
        self._counter_row = layout.get("package_num_channel")
        self._ticks: Ticks | GanglionPackets | None = None
        if self.unit == "uV":
            self.rails = rails_uv(kind, "".join(self._commands), self._columns)
        if kind in GFORCES:
            self._counter_row = None
            log.warning(
                "A gForce gives its ADC's readings, which have no unit. Its sample counter is made "
                "on this computer, so lost packets show only as pauses."
            )
        self._serial_port = parameters.serial_port
        self._board = shim.BoardShim(number, parameters)
        try:
            self._begin()
        except BaseException:
            self._release()
            raise

    def _begin(self) -> None:
        try:
            self._board.prepare_session()
            self._configure()
            self._board.start_stream()
        except self._error as error:
            if self._serial_port and "OPEN_PORT" in str(error):
                open_port(self._serial_port, STANDARD_BAUD).close()  # which names the cause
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
        if self._kind in GANGLIONS:
            self._ticks = GanglionPackets()
        elif self._counter_row is not None:  # not every board fills it
            counter = np.concatenate([data[self._counter_row] for _, data in arrivals])
            self._ticks = Ticks.found_in(counter) if np.all(np.diff(counter)) else None
        self._start(self.rate_hz, [(when, list(self._blocks(data))) for when, data in arrivals])

    def _configure(self) -> None:
        """After opening, which resets an OpenBCI board, and before streaming, when it answers."""
        for command in self._commands:
            try:
                answer = self._board.config_board(command)
            except self._error as error:
                answer = f"Failure: {error}"
            except UnicodeDecodeError:  # what a board had left to send
                answer = ""
            if "Failure" in answer or "Timeout" in answer:
                raise InputError(
                    f"{self.name} refused the command '{command}' ({printable(answer[:80])}). "
                    "Check it against the board's manual."
                )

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


def _check_usable(board: str, parameters: Any) -> None:
    """BrainFlow gives only a number for these."""
    if board in GFORCES and sys.platform != "win32":
        raise InputError(
            "BrainFlow opens a gForce only on Windows. Use it there, or send it here by LSL."
        )
    if board == "playback_file" and not Path(parameters.file).is_file():
        raise InputError(
            f"The playback file '{parameters.file}' does not exist. Name it like this: "
            "brainflow:playback_file,master_board=cyton,file=saved.csv"
        )


def _library() -> Any:
    shim: Any = require("brainflow.board_shim", "brainflow")
    if sys.version_info < (3, 12):
        # BrainFlow looks for its files beside a module, which only a later Python can do, and
        # then turns to pkg_resources, which setuptools no longer has.
        shim.files = lambda module: files("brainflow")
    try:
        shim.BoardShim.disable_board_logger()
    except (OSError, ImportError) as error:
        if sys.platform == "linux" and platform.machine() != "x86_64":
            raise InputError(
                f"BrainFlow's package holds a Linux library for x86-64 only, and this computer is "
                f"{platform.machine()}. Build BrainFlow from its source here, and install the "
                "python_package folder of that build."
            ) from error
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
        if key not in (*known, _COMMAND) or not value:
            raise InputError(
                f"'{setting}' is no setting of BrainFlow. Give NAME=VALUE, such as "
                f"serial_port=/dev/ttyUSB0, with one of: {listing([*known, _COMMAND], 30)}."
            )
        if key == _COMMAND:
            continue
        if key == "master_board":
            known[key] = _board(shim, value)[1]
        elif not isinstance(known[key], int):
            known[key] = value
        elif value.isascii() and value.isdecimal() and len(value) < 10:
            known[key] = int(value)
        else:
            raise InputError(f"BrainFlow's {key} cannot be '{value}'. Give a whole number.")
    return parameters
