"""One running instance of the core on the host."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.core.binding import Bound
from edgeemg.core.library import library
from edgeemg.model.cdata import Struct
from edgeemg.model.trace import STAGE_DTYPES

_STAGE_NUMBERS = {name: number for number, name in enumerate(STAGE_DTYPES)}


class Engine:
    def __init__(self, model: Struct) -> None:
        self.ffi, self.lib = library()
        self._model = Bound(model)
        words = self._model.pointer[0].memory_words
        self._memory = self.ffi.new("uint64_t[]", words)
        self.state = self.ffi.new("emg_t *")
        status = self.lib.emg_init(self.state, self._model.pointer, self._memory, words)
        if status != self.lib.EMG_OK:
            raise RuntimeError("the C core does not match this package; reinstall edgeemg")

    @property
    def channels(self) -> int:
        return int(self._model.pointer[0].channels)

    def reset(self) -> None:
        self.lib.emg_reset(self.state)

    def record(self, blocks: Iterable[NDArray[Any]], into: Mapping[str, NDArray[Any]]) -> None:
        """Push blocks of frames × channels counts, and fill an array for each named stage."""
        ffi, lib = self.ffi, self.lib
        recorder = ffi.new("emg_recorder_t *", {"channels": self.channels})
        for name, array in into.items():
            recorder.next[_STAGE_NUMBERS[name]] = ffi.cast("uint8_t *", array.ctypes.data)
            recorder.room[_STAGE_NUMBERS[name]] = array.nbytes
        self.state.tap, self.state.tap_user = lib.emg_record, recorder
        try:
            for block in blocks:
                if block.shape[1:] != (self.channels,):
                    raise ValueError(f"expected frames × {self.channels}, not {block.shape}")
                frames = ffi.from_buffer("int32_t[]", np.ascontiguousarray(block, np.int32))
                lib.emg_push(self.state, frames, len(block), ffi.NULL, ffi.NULL)
        finally:
            self.state.tap = self.state.tap_user = ffi.NULL
        if any(recorder.room[_STAGE_NUMBERS[name]] for name in into):
            raise RuntimeError("the core gave fewer values than expected")
