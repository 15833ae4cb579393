"""Running samples from the host through an armband's core, in place of its electrodes."""

from collections.abc import Iterator
from typing import Any

from numpy.typing import NDArray

from edgeemg.armband import framing, protocol
from edgeemg.armband import link as links
from edgeemg.armband.link import Link, LinkError
from edgeemg.armband.protocol import COUNTER_MODULUS, Ack, DecisionMessage, InjectSamples, Status

_RESEND_SECONDS = 2.0
_ATTEMPTS = 3


def inject(link: Link, counts: NDArray[Any], hops: int, first: int = 0) -> list[DecisionMessage]:
    """The decisions of a freshly reset core on frames × channels, numbered from ``first``.

    Each decision is sent only once, so the signal is run again when there are fewer than
    ``hops`` and the line, not the armband, is to blame.
    """
    try:
        for _ in range(_ATTEMPTS):
            link.command(protocol.InjectBegin(first))
            before = link.bad_packets, link.reconnections
            decisions = list(_Transfer(link, counts, first).run())
            if len(decisions) >= hops or (link.bad_packets, link.reconnections) == before:
                return decisions
    finally:
        link.send_if_connected(protocol.InjectEnd())
    raise LinkError(
        f"The line from {link.name} damages too many packets ({link.bad_packets} so far). Use a "
        "shorter cable, or flash with a lower --baud."
    )


class _Transfer:
    """Sends ahead as far as the armband's window allows, and again from any block that is lost."""

    def __init__(self, link: Link, counts: NDArray[Any], first: int) -> None:
        self._link, self._counts, self._first = link, counts, first
        self._sent = self._taken = 0  # frames
        self._unanswered: dict[int, InjectSamples] = {}  # by sequence number
        full = self._block(0)
        self._window = min(64, max(1, link.identity.window_bytes // len(framing.encode(full))))

    def run(self) -> Iterator[DecisionMessage]:
        link = self._link
        advanced = heard = link.clock()
        reconnections = link.reconnections
        while self._taken < len(self._counts):
            self._fill_window()
            packet, now = link.poll(), link.clock()
            if link.wait_for_return() or link.reconnections != reconnections:
                return  # an armband ends an injection when its link drops
            message = packet.message if packet else None
            if isinstance(message, DecisionMessage) and message.injected:
                yield message
            elif packet and isinstance(message, Ack) and packet.sequence in self._unanswered:
                heard = now
                if self._acknowledge(self._unanswered.pop(packet.sequence), message):
                    advanced = now
            elif now - heard > _RESEND_SECONDS:
                heard = now
                self._rewind()
            if now - advanced > links.PATIENCE_SECONDS:
                raise link.silence(links.PATIENCE_SECONDS, self._block(self._taken))

    def _block(self, start: int) -> InjectSamples:
        frames = self._counts[start : start + protocol.MAX_BLOCK_FRAMES]
        return InjectSamples((self._first + start) % COUNTER_MODULUS, protocol.pack_counts(frames))

    def _fill_window(self) -> None:
        while len(self._unanswered) < self._window and self._sent < len(self._counts):
            block = self._block(self._sent)
            self._unanswered[self._link.send(block)] = block
            self._sent += protocol.MAX_BLOCK_FRAMES

    def _acknowledge(self, block: InjectSamples, ack: Ack) -> bool:
        """Whether the armband has taken more frames. Both kinds of Ack name the next one."""
        expected = (ack.value - self._first) % COUNTER_MODULUS
        if ack.status not in (Status.OK, Status.OUT_OF_ORDER) or expected > len(self._counts):
            raise self._link.refusal(block, ack)
        before, self._taken = self._taken, max(self._taken, expected)
        if ack.status == Status.OUT_OF_ORDER:
            self._rewind()
        return self._taken > before

    def _rewind(self) -> None:
        self._unanswered.clear()
        self._sent = self._taken
