import logging
import random

from bench.fuzz.frame_decoder import check, seeds


def test_no_input_crashes_or_hangs_the_host(caplog):
    caplog.set_level(logging.ERROR, "edgeemg")
    rng = random.Random(0)
    for seed in seeds():
        check(seed)
        for _ in range(12):
            data = bytearray(seed)
            for _ in range(rng.randint(1, 6)):
                data[rng.randrange(len(data))] = rng.choice([0, 255, rng.randrange(256)])
            check(bytes(data))
