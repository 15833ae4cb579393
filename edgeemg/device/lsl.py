"""Publishing an armband's samples and gestures on the Lab Streaming Layer."""

import numpy as np

from edgeemg.device import protocol
from edgeemg.device.description import Description, microvolts_per_count
from edgeemg.device.link import Link
from edgeemg.errors import InputError, require
from edgeemg.text import printable


class Outlets:
    """The streams "edgeemg" (µV) and "edgeemg-gestures" (each change; "" is no decision)."""

    def __init__(self, link: Link, description: Description) -> None:
        identity = link.identity
        self._channels = identity.channels
        self._scale = np.float32(microvolts_per_count(identity))
        self._label: str | None = None
        # Without a source_id, pylsl prints one that it makes up on standard output.
        source = f"edgeemg {printable(link.name)}"
        try:
            lsl = require("pylsl", "lsl")
            signal = lsl.StreamInfo(
                "edgeemg", "EMG", identity.channels, identity.rate_hz, "float32", source
            )
            signal.set_channel_labels([printable(name) for name in description.channel_names])
            signal.set_channel_types("EMG")
            signal.set_channel_units("microvolts")
            markers = lsl.StreamInfo(
                "edgeemg-gestures", "Markers", 1, lsl.IRREGULAR_RATE, "string", f"{source} gestures"
            )
            self._signal, self._markers = lsl.StreamOutlet(signal), lsl.StreamOutlet(markers)
        except RuntimeError as error:  # also how pylsl's import reports a missing liblsl
            raise InputError(
                f"Cannot start the LSL streams: {' '.join(str(error).split())} Check that liblsl "
                "is installed, or leave out --lsl."
            ) from error

    def push_samples(self, samples: protocol.Samples) -> None:
        """LSL stamps the last frame with the present, and the others by the nominal rate."""
        if samples.channels == self._channels:
            self._signal.push_chunk(samples.counts.astype(np.float32) * self._scale)

    def push_label(self, label: str | None) -> None:
        if label != self._label:
            self._label = label
            self._markers.push_sample([label or ""])
