"""Data sets as files, for the studies' commands."""

import numpy as np


def save(data, folder, names=None):
    """Writes one CSV a recording; returns the arguments that read them. `names` renames labels."""
    folder.mkdir()
    for index, recording in enumerate(data.recordings):
        (span,) = recording.spans
        label = (names or {}).get(span.label, span.label).replace('"', '""')
        lines = [",".join([*data.channel_names, "label"])]
        lines += [f'{",".join(map(str, row))},"{label}"' for row in np.round(recording.samples, 3)]
        name = f"{recording.tags.get('subject', 'me')}_{index}_{span.rep}.csv"
        (folder / name).write_text("\n".join(lines), encoding="utf-8")
    return folder, "--rate", data.rate_hz, "--pattern", "{subject}_*_{rep}.csv"
