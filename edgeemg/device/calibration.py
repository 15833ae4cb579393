"""The calibration that an armband keeps in its flash."""

import zlib

from edgeemg.device import protocol
from edgeemg.device.description import require_model
from edgeemg.device.link import Link
from edgeemg.errors import CheckFailedError
from edgeemg.feedback import progress
from edgeemg.model.model import Model


def send_calibration(link: Link, model: Model) -> None:
    """Store and use the model's calibration; a model with none clears the stored one.

    The armband changes over only once it has the whole of the new one.
    """
    require_model(link, model.digest)
    if model.calibration is None:
        link.command(protocol.CalibrationClear(), slow=True)
    else:
        data = protocol.calibration_bytes(model.calibration.weights, model.calibration.bias)
        begin = protocol.CalibrationBegin(model.digest, model.input_count, model.calibration.shift)
        link.command(begin, slow=True)
        with progress("Sending the calibration", len(data)) as advance:
            for offset in range(0, len(data), protocol.CALIBRATION_CHUNK):
                chunk = data[offset : offset + protocol.CALIBRATION_CHUNK]
                _send_chunk(link, protocol.CalibrationData(offset, chunk))
                advance(len(chunk))
        link.command(protocol.CalibrationCommit(zlib.crc32(data)), slow=True)
    if stored_calibration(link) != fingerprint(model):
        raise CheckFailedError(
            f"The armband on {link.name} does not report the calibration that it was just sent. "
            "Check its power and send it again."
        )


def _send_chunk(link: Link, chunk: protocol.CalibrationData) -> None:
    """A chunk that is repeated because its Ack was lost is out of order, but has arrived."""
    ack = link.request(chunk, protocol.Ack)
    taken = ack.status in (protocol.Status.OK, protocol.Status.OUT_OF_ORDER)
    if not taken or ack.value != chunk.offset + len(chunk.data):
        raise link.refusal(chunk, ack)


def stored_calibration(link: Link) -> tuple[int, int] | None:
    """The CRC and shift of the stored calibration, if the armband is using one."""
    status = link.request(protocol.GetCalibration(), protocol.CalibrationStatus)
    return (status.crc, status.shift) if status.stored == protocol.Stored.IN_USE else None


def fingerprint(model: Model) -> tuple[int, int] | None:
    """What ``stored_calibration`` gives once the model's calibration has been sent."""
    if model.calibration is None:
        return None
    data = protocol.calibration_bytes(model.calibration.weights, model.calibration.bias)
    return zlib.crc32(data), model.calibration.shift
