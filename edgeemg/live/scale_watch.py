"""Says when live signal has another baseline or scale than a model's training data had."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.data.levels import STRETCH_SECONDS, Levels
from edgeemg.feedback import log
from edgeemg.live.sources.base import Source
from edgeemg.model.model import Model
from edgeemg.training.provenance import levels_seen

_STRETCHES = 2  # in a row, all of which must be out
_BASELINE_SHIFT = 0.2  # of the baseline: less than between 3.3 V and 5 V
_LOUDER = 2.5  # than anything in training; two more bits make it 4
_QUIETER = 3.0


class ScaleWatch:
    def __init__(self, source: Source, model: Model) -> None:
        self._source, self._model = source, model
        self._scale = model.preprocessor.counts_per(source.unit)
        self._trained = levels_seen(model)
        if self._trained is None and (guard := model.preprocessor.guard):  # of an older file
            self._trained = Levels(guard.rail_low, guard.rail_high, 0.0, math.inf)
        self._frames = _STRETCHES * max(2, round(STRETCH_SECONDS * source.rate_hz))
        self._recent: NDArray[Any] = np.zeros((0, source.channels))

    def take(self, samples: NDArray[Any]) -> None:
        if self._trained is None:
            return
        self._recent = np.concatenate([self._recent, samples])
        if len(self._recent) < self._frames:
            return
        now = Levels.of(self._recent, self._source.rate_hz, self._scale)
        self._recent = self._recent[:0]
        if now and (difference := self._difference(now, self._trained)):
            self._trained = None
            log.warning(
                "The baseline or scale of %s is not the training's: %s. The gestures may be wrong. "
                "Use the same ADC resolution, gain and --unit as in training and check the "
                "electrodes, or record and train again.",
                self._source.name,
                difference,
            )

    def _difference(self, now: Levels, then: Levels) -> str | None:
        preprocessor = self._model.preprocessor
        if preprocessor.envelope:
            if now.lowest_mean > _LOUDER * then.highest_mean > 0:
                return self._said("level is", now.lowest_mean, "at most", then.highest_mean)
            if 0 < _QUIETER * now.highest_mean < then.lowest_mean and self._model.rest is not None:
                return self._said("level is", now.highest_mean, "at least", then.lowest_mean)
            return None
        size = max(abs(then.lowest_mean), abs(then.highest_mean))
        margin = max(_BASELINE_SHIFT * size, then.most_rms if then.most_rms < math.inf else 0)
        # Where the unit is known on both sides, a baseline is only the electrodes' own offset.
        if not (preprocessor.unit and self._source.unit):
            if now.lowest_mean > then.highest_mean + margin:
                return self._said("baseline is", now.lowest_mean, "at most", then.highest_mean)
            if now.highest_mean < then.lowest_mean - margin:
                return self._said("baseline is", now.highest_mean, "at least", then.lowest_mean)
        if now.least_rms > _LOUDER * then.most_rms:
            return self._said("RMS is", now.least_rms, "at most", then.most_rms)
        if 0 < _QUIETER * now.most_rms < then.least_rms and self._model.rest is not None:
            return self._said("RMS is", now.most_rms, "at least", then.least_rms)
        return None

    def _said(self, what: str, now: float, bound: str, then: float) -> str:
        return f"its {what} {now / self._scale:.4g}, and was {bound} {then / self._scale:.4g}"
