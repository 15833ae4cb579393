from types import SimpleNamespace

import numpy as np
import pytest

import edgeemg
from edgeemg.live.sources.base import Source
from edgeemg.loading.files.writing import RecordingFolder


@pytest.mark.parametrize(
    ("names", "stored"),
    [
        ("ch5,ch6", "ch5,ch6"),
        ("emg1,emg2", "emg1,emg2"),
        ("left,right", "EMG left,EMG right"),
        ("raw,envelope", "EMG raw,EMG envelope"),
        ("emg,A3,force,index,y", "emg,EMG A3,EMG force,EMG index,EMG y"),
        ("ch2,ch1", "ch2,ch1"),
        ("ch1,ch3,ch2", "ch1,ch3,ch2"),
        ("time,label", "ch1,ch2"),
        ("flexor,Flexor", "ch1,ch2"),
    ],
)
def test_a_recording_is_read_back_whole_under_the_stored_names(tmp_path, names, stored):
    names = tuple(names.split(","))
    found = Source.stored_names.fget(SimpleNamespace(channel_names=names, channels=len(names)))
    assert ",".join(found) == stored
    samples = np.random.default_rng(0).integers(0, 500, (300, len(names)))
    samples[:, -1] = 1  # by its values, this would be no channel
    RecordingFolder(tmp_path, 1000, None, channel_names=found).add(samples, "fist")
    [recording] = edgeemg.load(tmp_path).recordings
    assert recording.channel_names == found
    np.testing.assert_array_equal(recording.samples, samples)
