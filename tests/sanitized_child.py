"""The far end of tests/sanitized.py: runs each model with scalar and with vector kernels."""

import os
import pickle
import sys
from pathlib import Path

import numpy as np

from edgeemg.core import library
from edgeemg.core.engine import Engine
from edgeemg.model.trace import DECISION


def run(struct, counts, block, vectors):
    first, step = struct.fields["first_frames"], struct.fields["step_frames"]
    decisions = np.zeros(max(0, (len(counts) - first) // step + 1), DECISION)
    engine = Engine(struct, vectors)
    with engine.recording({"decisions": decisions}):
        for start in range(0, len(counts), block):
            engine.push_counts(counts[start : start + block].copy())
    return decisions.tobytes()


def main():
    library.library_path = lambda: Path(os.environ["SANITIZED_CORE"])
    while sys.stdin.buffer.peek(1):
        job = pickle.load(sys.stdin.buffer)
        scalar = run(*job, vectors=False)
        assert run(*job, vectors=True) == scalar
        pickle.dump(scalar, sys.stdout.buffer)
        sys.stdout.flush()


if __name__ == "__main__":
    main()
