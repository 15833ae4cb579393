"""Has a virtual armband's wearer make gestures, and notes what the firmware decides."""

from edgeemg.armband.link import Link
from edgeemg.armband.protocol import Cue, DecisionMessage, Details, Streams
from edgeemg.boards.image import Image
from edgeemg.errors import CheckFailedError
from edgeemg.virtual.armband import VirtualArmband
from edgeemg.virtual.fault_injection import Fault, schedule
from edgeemg.virtual.simulator import Overheard, wearer_for

_SETTLE_SECONDS = 0.55  # the wearer's reaction, a window of the new gesture, and a steady decision
_HOLD_SECONDS = 0.45


class Rehearsal:
    def __init__(self, image: Image) -> None:
        self._image = image
        self._armband = armband = VirtualArmband(image, wearer_for(image))
        self._link = Link(Overheard(armband), "the virtual armband", lambda: armband.seconds)
        self._link.require_front_end()
        self._link.set_streams(Streams.DECISIONS | Streams.DETAILS)
        self.details = Details()  # of the latest decision

    def hold(self, label: str) -> list[str | None]:
        """The outputs while that synthetic gesture is held."""
        self._link.command(Cue(label.encode()))
        self._decisions(_SETTLE_SECONDS)
        if not (held := self._decisions(_HOLD_SECONDS)):
            raise CheckFailedError("The virtual armband made no decision.")
        self.details = held[-1].details or self.details
        return [self._image.info["labels"][one.label] if one.label >= 0 else None for one in held]

    def suffer(self, fault: str) -> None:
        """From now on; it is named as for `simulate --fault`."""
        schedule([Fault.parse(fault)], self._armband, wearer_for(self._image))

    def _decisions(self, seconds: float) -> list[DecisionMessage]:
        link, decisions = self._link, []
        deadline = link.clock() + seconds
        while link.clock() < deadline and (message := link.receive(deadline - link.clock())):
            if isinstance(message, DecisionMessage) and message.frame:
                decisions.append(message)
        return decisions
