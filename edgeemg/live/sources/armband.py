"""Our own protocol, on a wire or over Bluetooth."""

from collections.abc import Iterator
from contextlib import contextmanager

from edgeemg.armband import link as links
from edgeemg.armband import protocol
from edgeemg.armband.description import channel_numbers
from edgeemg.armband.link import Link, LinkError
from edgeemg.feedback import log
from edgeemg.live.sources.base import Block, Source, numbered
from edgeemg.loading.options import ReadOptions


class ArmbandSource(Source):
    """The firmware counts every frame, taken or missed, so a jump in the counter is a gap."""

    def __init__(self, link: Link, options: ReadOptions | None = None) -> None:
        super().__init__(link.name, options or ReadOptions())
        identity = link.identity
        if self._options.unit is not None:
            log.warning(
                "The armband on %s states its own scale, so --unit has no effect.", link.name
            )
        self.link, self.clock = link, link.clock
        self.title = f"{'virtual ' * identity.virtual}{identity.board}"
        self.synthetic = identity.virtual
        self._settle_rate(identity.rate_hz)
        self._settle_channels(numbered(identity.channels), range(identity.channels))
        self.unit, self.rails = link.scale.unit, link.scale.rails
        self.envelope |= link.scale.stated.envelope
        self._expected: int | None = None  # the counter of the next frame
        self._cued = False

    @property
    def whole(self) -> bool:
        """Whether it gives every channel, in order."""
        return self._columns == list(range(self.link.identity.channels))

    @property
    def arrived(self) -> tuple[float, float]:
        return self.link.idle_at, self.clock()

    @contextmanager
    def streaming(self) -> Iterator[None]:
        if self.link.require_front_end().input != protocol.Input.ELECTRODES:
            self.link.command(protocol.SetInput(protocol.Input.ELECTRODES))
        with self.link.streaming(protocol.Streams.SAMPLES):
            try:
                yield
            finally:
                if self._cued:
                    self.link.send_if_connected(protocol.Cue())

    def cue(self, label: str) -> None:
        # The Ack marks the prompt's place in the stream, however much was waiting to be read.
        self._cued = True
        self.link.command(protocol.Cue(label.encode()))
        self.link.drop_streamed()
        self._expected = None

    def silence(self, seconds: float) -> LinkError:
        self.link.require_front_end()
        return LinkError(
            f"The armband on {self.name} stopped sending samples, as it does after a reset. Check "
            "its power."
        )

    def close(self) -> None:
        self.link.__exit__()

    def overhear(self, message: protocol.Samples) -> None:
        """Tell the listeners of samples that someone else took from the link."""
        if (block := self._block(message)) is not None:
            self.announce(block)

    def _read(self, seconds: float) -> Block | None:
        deadline = self.clock() + seconds
        while (left := deadline - self.clock()) > 0:
            message = self.link.receive(left)
            if isinstance(message, protocol.Samples) and (block := self._block(message)):
                return block
        # A caller who is about to give up would rather wait for a wearer who is out of range.
        if seconds >= links.PATIENCE_SECONDS and self.link.wait_for_return():
            return self._read(seconds)
        return None

    def _block(self, message: protocol.Samples) -> Block | None:
        counts = message.counts
        if (
            not len(counts)
            or message.channels != self.link.identity.channels
            or message.input != protocol.Input.ELECTRODES
        ):
            return None
        expected = message.first if self._expected is None else self._expected
        jump = (message.first - expected) % protocol.COUNTER_MODULUS
        self._expected = message.first + len(counts)
        self.damaged = self.link.bad_packets
        lost = jump if jump < protocol.COUNTER_MODULUS // 2 else 0  # a reset sets it back
        lead_off = tuple(channel_numbers(message.lead_off))
        return self._chosen(Block(self.link.scale.values(counts), jump != 0, lost, lead_off))
