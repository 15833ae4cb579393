"""Fuzzes the model loader, and runs each model that it accepts in the core under ASan and UBSan.

python -m bench.fuzz.model_loader [SECONDS of CPU, default 300] [SEED]
"""

import sys
import tempfile
import time
from pathlib import Path

from tests.model.fuzzing import fuzz


def main(seconds: int = 300, seed: int = 1) -> None:
    folder = Path(tempfile.mkdtemp())
    print(f"If this fails, the file at fault is in {folder}", flush=True)
    tally = fuzz(folder, seed, lambda _: time.process_time() < seconds)
    print(f"{tally['refused']} files refused; {tally['run']} ran clean and equal to the reference")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
