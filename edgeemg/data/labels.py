"""From per-sample labels to repetitions."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgeemg.data.recording import Span


def label_text(value: object) -> str:
    """A label as text: 3, 3.0 and "3" are one label; None and NaN are none."""
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    if isinstance(value, float | np.floating):
        if np.isnan(value):
            return ""
        if float(value).is_integer():
            return str(int(value))
    return "" if value is None else unicodedata.normalize("NFC", str(value))


def _changes(values: NDArray[Any]) -> NDArray[np.bool_]:
    differs = values[1:] != values[:-1]
    if values.dtype.kind == "f":
        differs &= ~(np.isnan(values[1:]) & np.isnan(values[:-1]))
    return np.asarray(differs, bool)


def runs(labels: ArrayLike, reps: ArrayLike | None = None) -> tuple[Span, ...]:
    """One span for each run of a label (and rep). Without ``reps``, the rep is left empty."""
    labels = np.asarray(labels)
    numbers = np.broadcast_to(np.asarray("" if reps is None else reps), labels.shape)
    changes = _changes(labels) if reps is None else _changes(labels) | _changes(numbers)
    starts = [0, *(np.flatnonzero(changes) + 1).tolist()] if len(labels) else []
    return tuple(
        Span(start, stop, label, label_text(numbers[start]))
        for start, stop in zip(starts, [*starts[1:], len(labels)], strict=False)
        if (label := label_text(labels[start]))
    )


class RepCounter:
    """Numbers repetitions from 1, for each label among recordings with the same tags."""

    def __init__(self) -> None:
        self._counts: Counter[tuple[object, ...]] = Counter()

    def number(self, spans: Iterable[Span], tags: Mapping[str, str]) -> tuple[Span, ...]:
        group = tuple(sorted(tags.items()))
        numbered = []
        for span in spans:
            self._counts[group, span.label] += 1
            rep = span.rep or tags.get("rep") or str(self._counts[group, span.label])
            numbered.append(span._replace(rep=rep))
        return tuple(numbered)
