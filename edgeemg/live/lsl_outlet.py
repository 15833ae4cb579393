"""Publishing a source's samples and gestures on the Lab Streaming Layer."""

from collections.abc import Mapping, Sequence

import numpy as np

from edgeemg.live.sources.base import Block, Source
from edgeemg.live.sources.lsl import library, unusable
from edgeemg.text import printable

_MOST_SLEW = 0.03  # of the period; a front end's own oscillator is closer than this
_SLEW_SECONDS = 1.0  # in which a stamp's error is worked off, and past which it is jumped


class Outlets:
    """The streams "edgeemg" (µV) and "edgeemg-gestures" (each change; "" is no decision).

    A regression model's ``outputs`` go to "edgeemg-outputs", as NaN while they are withdrawn.
    """

    def __init__(
        self, source: Source, channel_names: Sequence[str], outputs: Sequence[str] = ()
    ) -> None:
        lsl = library()
        self._clock, self._period = lsl.local_clock, 1 / source.rate_hz
        self._scale = source.microvolts_per_unit or 1.0
        self._stamp: float | None = None  # of the last frame
        self._label: str | None = None
        self._names = outputs
        # Without a source_id, pylsl prints one that it makes up on standard output.
        origin = f"edgeemg {printable(source.name)}"
        try:
            signal = lsl.StreamInfo(
                "edgeemg", "EMG", source.channels, source.rate_hz, "float32", origin
            )
            signal.set_channel_labels([printable(name) for name in channel_names])
            signal.set_channel_types("EMG")
            if source.unit:
                signal.set_channel_units("microvolts")
            markers = lsl.StreamInfo(
                "edgeemg-gestures", "Markers", 1, lsl.IRREGULAR_RATE, "string", f"{origin} gestures"
            )
            self._signal, self._markers = lsl.StreamOutlet(signal), lsl.StreamOutlet(markers)
            if outputs:
                shape = len(outputs), lsl.IRREGULAR_RATE, "double64"
                values = lsl.StreamInfo("edgeemg-outputs", "Control", *shape, f"{origin} outputs")
                values.set_channel_labels([printable(name) for name in outputs])
                self._outputs = lsl.StreamOutlet(values)
        except RuntimeError as error:
            raise unusable(error) from error

    def push_block(self, block: Block) -> None:
        """Frames are stamped by counting them, at a pace that is eased towards LSL's clock."""
        frames = len(block.samples)
        start = self._clock() - frames * self._period
        last = start if self._stamp is None else self._stamp + block.lost * self._period
        if start - last > _SLEW_SECONDS or (block.gap and not block.lost):
            last = max(start, last + self._period)
        slew = min(_MOST_SLEW, max(-_MOST_SLEW, (start - last) / _SLEW_SECONDS))
        stamps = (last + self._period * (1 + slew) * np.arange(frames + 1)).tolist()
        self._stamp = stamps[-1]
        samples = np.ascontiguousarray(block.samples * self._scale, np.float32)
        if frames:
            self._signal.push_chunk(samples, stamps[1:])

    def push_label(self, label: str | None) -> None:
        if label != self._label:
            self._label = label
            self._markers.push_sample([label or ""])

    def push_outputs(self, outputs: Mapping[str, float] | None) -> None:
        if self._names:
            self._outputs.push_sample([(outputs or {}).get(name, np.nan) for name in self._names])
