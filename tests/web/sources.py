from edgeemg.live.sources.base import Source, numbered
from edgeemg.loading.options import ReadOptions


class StillSource(Source):
    """Gives only what a test has it announce."""

    title = "a test"

    def __init__(self, channels=2, rate_hz=1000.0, unit="uV", envelope=None):
        super().__init__("still", ReadOptions(envelope=envelope))
        self.channel_names, self.rate_hz, self.unit = numbered(channels), rate_hz, unit

    def cue(self, label):
        pass

    def close(self):
        pass

    def _read(self, seconds):
        return None
