"""The core's integer features beside LibEMG's floats, on the same filtered windows of 3DC.

python -m bench.features.beside_libemg
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

import edgeemg
from bench.classifiers.people import sessions
from bench.peers.packages import libemg_python
from edgeemg.definitions.pipeline import filtered
from edgeemg.model.windows import hop_ends, windows_ending_at
from edgeemg.spec.features import SETS, canonical

THEIRS = (
    *("LS", "MFL", "MSR", "WAMP", "ZC", "RMS", "IAV", "DASDV", "VAR"),
    *("M0", "M2", "M4", "SPARSI", "IRF", "WLF", "ACT", "MOB", "COMP"),
    *("MAV", "SSC", "WL", "AR", "LD", "AR9", "WENG", "WV", "WWL", "WENT", "MNF", "MDF"),
)
WAMP_THRESHOLD = 50.0
_WORKER = Path(__file__).parents[1] / "peers" / "feature_worker.py"


def main() -> None:
    data = sessions(1)[0].select("rep=0")
    wamp = {"thresholds.wamp": {"value": WAMP_THRESHOLD, "unit": "data"}}
    model = edgeemg.train(data, features=[*SETS, "mnf", "mdf"], step_ms=500, **wamp)
    preprocessor, ours, windows = model.preprocessor, [], []
    for recording in data.recordings:
        signal = filtered(preprocessor, recording.samples)
        ends = hop_ends(preprocessor.geometry, len(signal))
        windows.append(windows_ending_at(signal, ends, preprocessor.geometry.window))
        ours.append(edgeemg.features(model, recording.samples))
    values = np.concatenate(ours).reshape(-1, model.channels, len(preprocessor.columns))
    with tempfile.TemporaryDirectory() as folder:
        np.save(f"{folder}/windows.npy", np.concatenate(windows))
        python = libemg_python("librosa", "PyWavelets")
        subprocess.run([python, _WORKER, folder, str(WAMP_THRESHOLD), *THEIRS], check=True)
        theirs = dict(np.load(f"{folder}/theirs.npz"))
    print(f"{len(values)} windows of {model.channels} channels. Distances are in LibEMG's spreads.")
    print("| Feature | Our median | LibEMG's | Median distance | Largest | Correlation |")
    for name, other in theirs.items():
        own = values[..., [column.kind == canonical(name) for column in preprocessor.columns]]
        distance = np.abs(own - other) / other.std(axis=(0, 1))
        print(
            f"| {name} | {np.median(own):.5g} | {np.median(other):.5g} | {np.median(distance):.1g} "
            f"| {distance.max():.1g} | {np.corrcoef(own.ravel(), other.ravel())[0, 1]:.4f} |"
        )


if __name__ == "__main__":
    main()
