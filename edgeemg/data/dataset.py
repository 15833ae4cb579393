"""Recordings that belong together."""

from dataclasses import dataclass

from edgeemg.data.recording import Recording
from edgeemg.text import natural_key


@dataclass(frozen=True, eq=False)
class Dataset:
    """At least one recording; all share their rate, channel count, unit and kind."""

    recordings: tuple[Recording, ...]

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
    def labels(self) -> tuple[str, ...]:
        found = {span.label for recording in self.recordings for span in recording.spans}
        return tuple(sorted(found, key=natural_key))
