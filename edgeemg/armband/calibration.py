"""The calibration that an armband keeps in its flash."""

import zlib
from typing import NamedTuple

from edgeemg.armband import protocol
from edgeemg.armband.description import require_model
from edgeemg.armband.link import Link
from edgeemg.errors import CheckFailedError, InputError
from edgeemg.feedback import progress
from edgeemg.model.model import Model
from edgeemg.model.quick import quick_bytes, quick_size

_WORD = 4


class _Record(NamedTuple):
    data: bytes
    size: int  # a map's inputs, or a quick calibration's words
    shift: int  # 0 for a quick calibration


def _record(model: Model) -> _Record | None:
    if quick := quick_bytes(model):
        return _Record(quick, len(quick) // _WORD, 0)
    if model.calibration is None:
        return None
    data = protocol.calibration_bytes(model.calibration.weights, model.calibration.bias)
    return _Record(data, model.input_count, model.calibration.shift)


def send_calibration(link: Link, model: Model) -> None:
    """Store and use the model's calibration; a model with none clears the stored one.

    The armband changes over only once it has the whole of the new one.
    """
    require_model(link, model.digest)
    if (record := _record(model)) is None:
        link.command(protocol.CalibrationClear(), slow=True)
    else:
        data, size, shift = record
        link.command(protocol.CalibrationBegin(model.digest, size, shift), slow=True)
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
    record = _record(model)
    return None if record is None else (zlib.crc32(record.data), record.shift)


def check_room(link: Link, model: Model) -> None:
    """Refuse a model whose calibration the armband could not store, before any is recorded."""
    most = link.request(protocol.GetCalibration(), protocol.CalibrationStatus).max_size
    if quick_size(model) > _WORD * most:
        raise InputError(
            f"The armband on {link.name} can store a quick calibration of {_WORD * most:,} bytes, "
            f"and this model's takes {quick_size(model):,}. Record with edgeemg record, calibrate "
            "on that with -o MODEL2, and flash it."
        )
    if not quick_size(model) and model.input_count > most:
        raise InputError(
            f"The armband on {link.name} can store a map of at most {most} inputs, and the model "
            f"has {model.input_count}. Use --method refit -o MODEL2, and flash that."
        )
