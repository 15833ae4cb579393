"""Recordings that belong together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from edgeemg.data.arrays import recordings_from
from edgeemg.data.cutting import partition, span_tags, tag_values
from edgeemg.data.folds import deal
from edgeemg.data.recording import Recording, digest
from edgeemg.data.selection import SelectionLike, comparable, parse
from edgeemg.data.time_split import GAP_S, Sides, selected_sides
from edgeemg.data.values import cut_at_reps, with_values
from edgeemg.errors import InputError
from edgeemg.text import listing, natural_key

_SHARED = (
    ("channel count", lambda recording: recording.samples.shape[1], "--channels"),
    ("sampling rate", lambda recording: recording.rate_hz, "--rate"),
    ("unit", lambda recording: recording.unit or "unknown", "--unit"),
    ("kind", lambda recording: "envelope" if recording.envelope else "raw EMG", "--envelope"),
    ("outputs", lambda recording: ", ".join(recording.value_names) or "none", "--value-column"),
)


@dataclass(frozen=True, eq=False)
class Dataset:
    """At least one recording; all share their rate, channel count, unit and kind."""

    recordings: tuple[Recording, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "recordings", tuple(self.recordings))
        if not self.recordings:
            raise InputError("There are no recordings. Give at least one.")
        first = self.recordings[0]
        for what, value, option in _SHARED:
            other = next((r for r in self.recordings if value(r) != value(first)), None)
            if other is not None:
                raise InputError(
                    f"The recordings differ in {what}: {value(first)} in "
                    f"{first.source or 'the first'}, but {value(other)} in "
                    f"{other.source or 'another'}. Use them separately (--pattern or --where "
                    f"picks files), or, if they were only read wrongly, settle it with {option}."
                )

    def __repr__(self) -> str:
        return (
            f"<Dataset: {len(self.recordings)} recordings, {self.channels} channels at "
            f"{self.rate_hz:g} Hz, labels: {listing(self.labels) or 'none'}>"
        )

    @classmethod
    def from_arrays(
        cls,
        arrays: Any,
        rate: float,
        labels: Any = None,
        *,
        reps: Any = None,
        tags: Mapping[str, object] | Sequence[Mapping[str, object]] | None = None,
        unit: str | None = None,
        channel_names: Sequence[str] = (),
        envelope: bool = False,
        ring: bool = False,
        values: Any = None,
        value_names: Sequence[str] = (),
        value_rate: float | None = None,
    ) -> "Dataset":
        """From one array of frames × channels, or a list of them, sampled at ``rate`` Hz.

        ``labels`` and ``reps`` give, for each array, one value or one for each frame.
        A label of None, NaN or "" leaves its frames unlabelled. ``ring`` says that the channels
        go round the limb in order. ``values`` gives, for each array, continuous targets: frames ×
        outputs, or a mapping of names to vectors, at ``value_rate`` Hz if not at ``rate``.
        """
        made = recordings_from(arrays, rate, labels, reps, tags, unit, channel_names, envelope)
        made = with_values(made, values, value_names, value_rate)
        if values is not None and labels is None and reps is not None:
            made = cut_at_reps(made, reps)
        return cls(tuple(replace(recording, ring=bool(ring)) for recording in made))

    @property
    def rate_hz(self) -> float:
        return self.recordings[0].rate_hz

    @property
    def channels(self) -> int:
        return int(self.recordings[0].samples.shape[1])

    @property
    def channel_names(self) -> tuple[str, ...]:
        return self.recordings[0].channel_names or tuple(
            f"ch{number}" for number in range(1, self.channels + 1)
        )

    @property
    def unit(self) -> str | None:
        return self.recordings[0].unit

    @property
    def envelope(self) -> bool:
        return self.recordings[0].envelope

    @property
    def ring(self) -> bool:
        """Whether the channels of every recording go round the limb in order."""
        return all(recording.ring for recording in self.recordings)

    @property
    def synthetic(self) -> bool:
        return any(recording.synthetic for recording in self.recordings)

    @property
    def labels(self) -> tuple[str, ...]:
        found = {span.label for recording in self.recordings for span in recording.spans}
        return tuple(sorted(found, key=natural_key))

    @property
    def value_names(self) -> tuple[str, ...]:
        """Of the continuous targets; none for data that has only classes."""
        return self.recordings[0].value_names

    @property
    def tags(self) -> dict[str, tuple[str, ...]]:
        """Everything that a selection can name, ``label`` and ``rep`` included."""
        found = tag_values(tags for recording in self.recordings for tags in span_tags(recording))
        return {tag: tuple(sorted(found[tag], key=natural_key)) for tag in sorted(found)}

    def select(self, selection: SelectionLike) -> "Dataset":
        """The repetitions that match ``'subject=1 rep=1-4'`` or ``{"label": ["fist", "rest"]}``.

        The term ``last=30%`` takes the end of each file, as ``split`` holds it out.
        """
        return Dataset(tuple(self._sides(selection)[1]))

    def split(self, selection: SelectionLike) -> tuple["Dataset", "Dataset"]:
        """The rest, and what ``select`` takes. A gap of 1 s before ``last=30%`` is in neither."""
        rest, held_out = self._sides(selection)
        if not rest and parse(selection).last:
            raise InputError(
                f"{held_out[0].source or 'The data'} is too short to hold out '{selection}' behind "
                f"a gap of {GAP_S:g} s. Hold out whole repetitions, or record longer takes."
            )
        if not rest:
            raise InputError(
                f"The selection '{parse(selection).text}' holds out all of the data, which leaves "
                "nothing to train on. Hold out less."
            )
        return Dataset(tuple(rest)), Dataset(tuple(held_out))

    def folds(self, count: int = 5) -> list[tuple["Dataset", "Dataset"]]:
        """Up to ``count`` (train, test) pairs that test each repetition once.

        Every class is on the training side of every pair, so there are none when a class has
        only one repetition.
        """
        if count < 2:
            raise InputError(f"Cannot cross-validate with {count} folds. Ask for at least 2.")
        return [
            (Dataset(tuple(train)), Dataset(tuple(test)))
            for train, test in deal(self.recordings, count)
        ]

    def group_by(self, tag: str) -> dict[str, "Dataset"]:
        """One data set for each value of a tag, in natural order."""
        known = self.tags
        parts = partition(self.recordings, lambda t: comparable(t[tag]) if tag in t else None)
        if None in parts:
            raise InputError(
                f"{parts[None][0].source or 'A recording'} has no tag '{tag}'. The data's tags "
                f"are: {listing(known) or 'none'}. --pattern makes tags from file and folder names."
            )
        return {
            value: Dataset(tuple(parts.pop(comparable(value))))
            for value in known[tag]
            if comparable(value) in parts
        }

    def digests(self) -> list[str]:
        """A SHA-256 of each recording's samples, in hexadecimal."""
        return [digest(recording.samples) for recording in self.recordings]

    def _sides(self, selection: SelectionLike) -> Sides:
        parsed = parse(selection)
        parsed.check({tag: set(values) for tag, values in self.tags.items()})
        return selected_sides(self.recordings, parsed)
