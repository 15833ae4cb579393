import random

from bench.fuzz.serial_text import SEEDS, check


def test_no_text_crashes_the_parser_and_damage_never_passes_unseen():
    rng = random.Random(0)
    for seed in SEEDS:
        for _ in range(60):
            data = bytearray(seed)
            for _ in range(rng.randint(0, 3)):
                data.insert(rng.randint(1, len(data)), rng.choice(b"\0\xff\n\r ,;:.-e9#a"))
            check(bytes(data))
