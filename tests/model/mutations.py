"""Damages .emg files in ways that leave the zip itself sound, so the checks inside are reached."""

import io
import json
import zipfile

import numpy as np

_ODD_VALUES = [0, 1, -1, 2, 3, 7, 31, 32, 64, 255, 256, 65535, 65536, 1 << 31, 1 << 32, 1 << 70]
_ODD_VALUES += [0.5, 1e-9, 1e300, float("nan"), None, True, False, "", "x", [], {}, [[]]]


def members(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def pack(parts):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return stream.getvalue()


def _places(tree):
    for key, child in tree.items() if isinstance(tree, dict) else enumerate(tree):
        if key != "provenance":
            yield tree, key
            if isinstance(child, dict | list):
                yield from _places(child)


def _change_manifest(content, rng):
    manifest = json.loads(content)
    places = list(_places(manifest))
    parent, key = rng.choice(places)
    old, choice = parent[key], rng.random()
    if choice < 0.1:
        del parent[key]
    elif choice < 0.25:
        other, other_key = rng.choice(places)
        parent[key] = json.loads(json.dumps(other[other_key]))
    elif choice < 0.6 and type(old) in (int, float):
        parent[key] = rng.choice([old + 1, old - 1, old * 2, old * 16, old // 2, -old])
    else:
        parent[key] = rng.choice(_ODD_VALUES)
    return json.dumps(manifest).encode()


def _change_array(content, rng):
    array = np.load(io.BytesIO(content)).copy()
    choice = rng.random()
    if choice < 0.8 and array.size and array.dtype.kind in "iu":
        limits = np.iinfo(array.dtype)
        where = rng.randrange(array.size) if choice < 0.6 else slice(None)
        near = int(array.flat[rng.randrange(array.size)]) + rng.randint(-2, 2)
        wanted = rng.choice([limits.min, limits.max, 0, 1, near, 1 << rng.randrange(63)])
        array.reshape(-1)[where] = min(max(wanted, limits.min), limits.max)
    else:
        array = rng.choice([array[:-1], array[:0], array.ravel(), array[None], array.astype("f4")])
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def mutate(parts, rng):
    """One to three changes to the members of a sound file."""
    parts = dict(parts)
    arrays = [name for name in parts if name.endswith(".npy")]
    for name in {
        rng.choice([rng.choice(arrays), "manifest.json"]) for _ in range(rng.randint(1, 3))
    }:
        if rng.random() < 0.1:
            damaged = bytearray(parts[name])
            damaged[rng.randrange(min(len(damaged), 128))] = rng.randrange(256)
            parts[name] = bytes(damaged)
        else:
            change = _change_array if name in arrays else _change_manifest
            parts[name] = change(parts[name], rng)
    return pack(parts)
