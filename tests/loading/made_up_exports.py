"""Made-up recordings in the layouts of LabChart, BIOPAC and OpenBCI's SD card."""

import io
import struct

import numpy as np
from scipy.io import savemat

from tests.loading.samples import lines


def labchart_block(samples, comments=None, clocks=None, **settings):
    """``comments`` are by row. ``settings`` replace lines of the header; None removes one."""
    header = {
        "Interval": ["0.001 s"],
        "ExcelDateTime": ["4.5e+04", "03/15/23 00:00:00.000"],
        "TimeFormat": ["StartOfBlock"],
        "DateFormat": [""],
        "ChannelTitle": ["EMG left", "EMG right", "Grip"],
        "Range": ["5.000 mV", "5.000 mV", "10.00 V"],
        "UnitName": ["*", "*", "N"],
        "TopValue": ["*", "*", "250"],
    } | settings
    clocks = [np.arange(len(samples)) / 1000] if clocks is None else clocks
    rows = lines(*clocks, samples, sep="\t")
    for row, comment in (comments or {}).items():
        rows[row] += f"\t{comment} "
    above = ["\t".join([f"{key}=", *cells]) for key, cells in header.items() if cells is not None]
    return "\n".join([*above, *rows, ""])


def labchart_mat(blocks, titles, units, comments=(), **others):
    """A block has (samples, rate) or None for each channel; a comment block, tick, type, text."""
    starts, ends, unit_map = (np.full((len(titles), len(blocks)), -1.0) for _ in range(3))
    rates, data = np.zeros(starts.shape), []
    for block, channels in enumerate(blocks):
        for channel, recorded in enumerate(channels):
            if recorded:
                at = channel, block
                starts[at] = 1 + sum(map(len, data))
                data.append(recorded[0])
                ends[at], rates[at], unit_map[at] = sum(map(len, data)), recorded[1], channel + 1
    variables = {
        "data": np.concatenate(data),
        "datastart": starts,
        "dataend": ends,
        "samplerate": rates,
        "tickrate": rates.max(axis=0)[:, None],
        "titles": np.array(titles),
        "unittext": np.array([unit.ljust(2) for unit in units]),
        "unittextmap": unit_map,
    }
    if comments:
        variables["com"] = np.array([[-1.0, *own[:3], n] for n, own in enumerate(comments, 1)])
        variables["comtext"] = np.array([own[3] for own in comments])
    savemat(stream := io.BytesIO(), variables | others, format="4")  # as LabChart does
    return stream.getvalue()


def acq(channels, markers=()):
    """AcqKnowledge 3.7 at 1 kHz. A channel is a name, a unit, its counts and its rate's divider."""
    parts = [struct.pack("<hIihhhd", 0, 38, 2000, len(channels), 0, 0, 1.0).ljust(2000, b"\0")]
    for number, (name, unit, counts, divider) in enumerate(channels):
        fields = (252, number, name.encode(), unit.encode(), len(counts), 0.5, 1.0, number, divider)
        parts.append(struct.pack("<ih40s22x20siddh140xh", *fields))
    parts += [struct.pack("<hh", 4, 0), struct.pack("<hh", 2, 2) * len(channels)]
    for tick in range(len(channels[0][2]) * channels[0][3]):
        parts += [struct.pack("<h", c[tick // d]) for _, _, c, d in channels if tick % d == 0]
    items = [struct.pack("<i6xh", at, len(text)) + text.encode() + b"\0" for at, text in markers]
    return b"".join([*parts, struct.pack("<ii", sum(map(len, items)), len(items)), *items])


def sd_rows(counts):
    return [
        ",".join([f"{row % 256:02X}", *(f"{value & 0xFFFFFF:06X}" for value in values)])
        + ",0010,FFF0,1F40" * (row % 10 == 0)
        for row, values in enumerate(counts.tolist())
    ]


SD_FOOTER = "\n%SamplingFreq:\n001F4\n%Total time mS:\n00000258\n%Over:\n00000001\n%block, uS\n"
SD_FOOTER += "00000003,00000A00\n"
