"""A status in words, for the terminal and the page."""

from edgeemg.armband.status import LATE, SILENT, Status
from edgeemg.text import band_placement

_FAULTS = {
    "warming_up": "waiting for a full window",
    "front_end": "the front end is not running",
    "lead_off": "an electrode is off",
    "gap": "samples were lost",
    "busy": "busy with a test",
    "no_model": "no model",
    "self_test": "the core failed its self-test",
    "rail": "{channel} is at a rail",
    "flat": "{channel} is flat",
    "jump": "{channel} has jumped",
    SILENT: "the source is silent",
    LATE: "the decisions are running late",
}


def reason(status: Status) -> str | None:
    """Why there is no decision, where that is known."""
    if status.fault is None:
        return "unlike anything taught" if status.novel and status.label is None else None
    channel = f"channel {status.fault_channel}" if status.fault_channel else "a channel"
    return _FAULTS.get(status.fault, status.fault).replace("{channel}", channel)


def adaptations(status: Status) -> list[str]:
    """What the model is making up for."""
    notes = []
    if status.turn or status.mirrored:
        notes.append(f"band {band_placement(status.turn, status.mirrored)}")
    if status.left_out:
        notes.append(f"carrying on without channel {status.left_out}")
    return notes


def health(status: Status) -> str:
    counts = {
        "frames lost": status.overruns,
        "bad frames": status.bad_frames,
        "restarts": status.restarts,
        "messages dropped": status.dropped_messages,
        "packets damaged": status.bad_packets,
        "late decisions skipped": status.skipped,
    }
    losses = [f"{name}: {count}" for name, count in counts.items() if count]
    return ", ".join([f"front end: {status.front_end}", *(losses or ["nothing lost"])])
