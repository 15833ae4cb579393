"""Feeds damaged model files to the loader, and what it accepts to the sanitized core."""

import random
from collections import Counter

from edgeemg.errors import InputError
from edgeemg.model.lowering.model import memory_words
from edgeemg.model.model import load_model
from edgeemg.reference.pipeline import trace
from tests import sanitized
from tests.model.mutations import members, mutate
from tests.strategies import mixed_signal
from tests.support import ROOT

GOLDEN_MODELS = sorted((ROOT / "tests" / "golden").glob("*.emg"))

_MOST_WORDS = 1 << 16  # larger models load, but would slow the run down
_MOST_FRAMES = 4000


def fuzz(folder, seed, keep_going):
    """Returns how many files were refused and run. The one at fault is left in `folder`."""
    rng, path, tally = random.Random(seed), folder / "damaged.emg", Counter()
    seeds = [members(model.read_bytes()) for model in GOLDEN_MODELS]
    while keep_going(tally):
        path.write_bytes(mutate(rng.choice(seeds), rng))
        try:
            model = load_model(path)
        except InputError as refusal:
            assert str(path) in str(refusal)
            tally["refused"] += 1
            continue
        frames = model.window_frames + 3 * model.step_frames
        if memory_words(model) < _MOST_WORDS and frames < _MOST_FRAMES:
            counts = mixed_signal(rng.randrange(1000), frames, model.channels)
            expected = trace(model, counts)["decisions"].tobytes()
            assert sanitized.decisions(model, counts, rng.randint(1, 100)) == expected
            tally["run"] += 1
    return tally
