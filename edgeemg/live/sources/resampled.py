"""A source at another rate."""

import math
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from edgeemg.armband.link import LinkError
from edgeemg.errors import InputError
from edgeemg.feedback import log
from edgeemg.live.sources.base import SAME_RATE, Block, Source
from edgeemg.loading.options import ReadOptions

_MOST_OF_THE_BAND = 0.8  # of the model's rate
_LEAST_OF_THE_BAND = 0.45
_OVERSAMPLING = 4
_REACH = 12  # of the filter to each side, in periods of the slower rate
_KAISER_BETA = 5.0  # about 54 dB


def at_rate(source: Source, rate_hz: float, envelope: bool) -> Source:
    """The source itself if it has a model's rate. ``envelope`` is whether the model takes one."""
    share = source.rate_hz / rate_hz
    if abs(share - 1) <= SAME_RATE:
        return source
    rates = f"{source.name} runs at {source.rate_hz:g} Hz and the model takes {rate_hz:g} Hz"
    fix = "Sample faster, or record and train at this rate."
    if share < _LEAST_OF_THE_BAND and not envelope:
        raise InputError(f"{rates}, so most of the band that it was trained on is missing. {fix}")
    if share < _MOST_OF_THE_BAND and not envelope:
        missing = f"nothing above {source.rate_hz / 2:g} Hz is left, and decisions may be worse"
        log.warning("%s, so it is resampled; but %s. %s", rates, missing, fix)
    else:
        log.warning("%s, so it is resampled.", rates)
    return Resampled(source, rate_hz)


class Resampler:
    """Of one unbroken stretch.

    soxr's band-limited modes hold back up to 1,000 samples, which is a second of EMG. Its cubic
    mode holds none back, and is accurate once a short filter has oversampled the signal.
    """

    def __init__(self, from_hz: float, to_hz: float, first: NDArray[Any]) -> None:
        import soxr

        band = min(1.0, to_hz / from_hz)
        factor, reach = math.ceil(_OVERSAMPLING * band), math.ceil(_REACH / band)
        offsets = np.arange(-reach, reach + 1)[:, None] - np.arange(factor) / factor
        window = np.i0(_KAISER_BETA * np.sqrt(np.maximum(0, 1 - (offsets / reach) ** 2)))
        taps = np.sinc(band * offsets) * window
        self._taps = taps / taps.sum(axis=0)  # so that each phase keeps a baseline exactly
        self._level = first.astype(float)  # taken off, so that the start is no step
        self._past = np.zeros((reach, len(first)))
        self._cubic = soxr.ResampleStream(from_hz * factor, to_hz, len(first), "float64", "QQ")

    def __call__(self, samples: NDArray[Any]) -> NDArray[np.float64]:
        frames = np.concatenate([self._past, samples - self._level])
        self._past = frames[1 - len(self._taps) :]
        if len(frames) < len(self._taps):
            return frames[:0]
        phases = sliding_window_view(frames, len(self._taps), axis=0) @ self._taps
        fine = np.ascontiguousarray(phases.transpose(0, 2, 1)).reshape(-1, frames.shape[1])
        return self._cubic.resample_chunk(fine) + self._level


class Resampled(Source):
    """Does not own ``source``, whose listeners still hear it at its own rate."""

    def __init__(self, source: Source, rate_hz: float) -> None:
        super().__init__(source.name, ReadOptions(envelope=source.envelope))
        self._source, self.rate_hz, self.clock = source, rate_hz, source.clock
        self.title, self.channel_names = source.title, source.channel_names
        self.unit, self.rails, self.synthetic = source.unit, source.rails, source.synthetic
        self._resampler: Resampler | None = None
        self._owed = 0.0  # frames that have not come out yet, and are lost at a gap

    @property
    def arrived(self) -> tuple[float, float]:
        return self._source.arrived

    def streaming(self) -> AbstractContextManager[None]:
        return self._source.streaming()

    def cue(self, label: str) -> None:
        self._source.cue(label)
        self._resampler, self._owed = None, 0.0

    def confirm_rate(self) -> None:
        self._source.confirm_rate()

    def silence(self, seconds: float) -> LinkError:
        return self._source.silence(seconds)

    def close(self) -> None:
        pass

    def _read(self, seconds: float) -> Block | None:
        if (block := self._source.read(seconds)) is None:
            return None
        self.damaged, ratio = self._source.damaged, self.rate_hz / self._source.rate_hz
        samples, lost = block.samples, 0.0
        if block.gap:
            self._resampler = None
            lost, self._owed = divmod(max(0.0, self._owed + block.lost * ratio), 1)
        if len(samples):
            if self._resampler is None:
                self._resampler = Resampler(self._source.rate_hz, self.rate_hz, samples[0])
            samples = self._within_rails(self._resampler(samples))
            self._owed += len(block.samples) * ratio - len(samples)
        return replace(block, samples=samples, lost=int(lost))

    def _within_rails(self, samples: NDArray[np.float64]) -> NDArray[np.float64]:
        """Rounding must not lift a channel off its rail."""
        for rail in filter(math.isfinite, self.rails or ()):
            samples[np.isclose(samples, rail, rtol=1e-6, atol=1e-6)] = rail
        return samples.clip(*self.rails) if self.rails else samples
