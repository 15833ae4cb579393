"""The feature registry: one row states all that the spec, the model and the core need of it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from enum import IntEnum
from importlib import import_module
from importlib.util import find_spec
from typing import Any, NamedTuple

CORRELATION = "corr"  # one value a channel pair
MATRICES = ("logcov", "dlogcov")  # the covariance's logarithm, of the signal and of its steps
RIDGE_DIVISOR = 1000  # the mean variance over this is added to each variance first
SAMPLES = "samples"  # the window itself, for networks
LOG, ROOT = "log-", "root-"

MOMENT_BITS = 24
STFT_LENGTH = 64
STFT_HOP = 32
SWT_TAPS = 22  # db2's level-3 detail as one filter
LEAST_SIZE = 4  # steps of the signal: the logarithm of a smaller sample is of this
LOG_SERIES_STEP = 2 * math.log(2) / (1 << 14)  # one integer of the descriptors' log(x²)
WAVELET, WAVELET_TAPS = "sym8", 16

DESCRIPTORS = ("m0", "m2", "m4", "sparsi", "irf", "wlf")
WAVELET_MEASURES = ("weng", "wv", "wwl", "went")
SETS = {
    "ls4": ("ls", "mfl", "msr", "wamp"),
    "ls9": ("ls", "mfl", "msr", "wamp", "zc", "rms", "iemg", "drms", "var"),
    "tdpsd": DESCRIPTORS,
    "hjorth": ("var", "mob", "comp"),
    "tdar": ("mav", "zc", "ssc", "wl", "ar"),
    "comb": ("wl", "ssc", "ld", "ar9"),
    "mswt": WAVELET_MEASURES,
}


def wavelet_levels(rate_hz: float) -> int:
    """Enough to bring the lowest band under 4 Hz."""
    return max(1, math.floor(math.log2(rate_hz / 4)))


def padded_length(samples: int) -> int:
    return 1 << (samples - 1).bit_length()


class Sum(IntEnum):
    """A channel's running sums, as emg_sum_t. A model keeps them up to the last it needs."""

    SQUARES = 0
    MAGNITUDES = 1
    STEPS = 2
    SAMPLES = 3
    STEP_SQUARES = 4


class Extent(NamedTuple):
    """What one value is taken over."""

    samples: int
    stft_frames: int
    bins: int
    rate_hz: float


class Feeder(NamedTuple):
    """How a kernel that needs samples can take them as they arrive; see feeding.h."""

    sums: int  # running ones, a channel
    lead: int = 0  # earlier samples that a term reaches back to
    rounds_alike: bool = True  # it gives the bits of the kernel that rescans
    signed: bool = False
    room: int | None = None  # as Feature's
    sorts: bool = False  # it keeps the window, sorted


@dataclass(frozen=True)
class Feature:
    family: str  # its module in the `features` package of each form
    kernel: str  # emg_feature_{kernel} ...
    source: str  # ... in native/src/features/{source}.c
    degree: int  # the value scales with the amplitude to this power; above 0 it has a logarithm
    unit: Callable[[Extent], float] = lambda _: 1.0  # of one integer, in signal units to that power
    last_sum: Sum = Sum.MAGNITUDES
    passes: tuple[str, ...] = ()  # beyond the amplitude pass, which always runs
    thresholded: bool = False
    signed: bool = False  # needs the sum of the samples
    follows_mean: bool = False  # no running sum gives it about a normalisation's mean
    needs_samples: bool = False
    least_samples: int = 3  # a slope sign change needs three
    table: str | None = None  # the function of model.constants that makes the kernel's table
    room: Callable[[int], int] | None = None  # words that it works in, for so many samples
    form: str = ""  # LOG or ROOT, where the feature is that of what the kernel gives ...
    factor: float = 1  # ... times this
    # Where the kernel leaves several values: which of them are this feature's, at a given rate.
    notes: Callable[[float], range] | None = None
    feeder: Feeder | None = None  # emg_feed_{kernel}, with emg_fed_{kernel} to finish


def _amplitude(kernel: str, unit: Callable[[Extent], float], **needs: Any) -> Feature:
    return Feature("amplitudes", kernel, "features", needs.pop("degree", 1), unit, **needs)


def _count(kernel: str, **needs: Any) -> Feature:
    return Feature("counts", kernel, "features", 0, thresholded=True, **needs)


def _moment(kernel: str, unit: Callable[[Extent], float]) -> Feature:
    return Feature("moments", kernel, "moments", 0, unit, signed=True, needs_samples=True)


def _band(kernel: str, unit: Callable[[Extent], float], **needs: Any) -> Feature:
    return Feature("bands", kernel, kernel, 1, unit, needs_samples=True, **needs)


def _magnitude(kernel: str, unit: Callable[[Extent], float], **needs: Any) -> Feature:
    return Feature("magnitudes", kernel, "magnitudes", 1, unit, needs_samples=True, **needs)


def _analysis(family: str, unit: Any, notes: Any, **needs: Any) -> Feature:
    """``unit`` and ``notes`` may be constants."""
    return Feature(
        family,
        needs.pop("kernel", family),
        family,
        0,
        unit if callable(unit) else lambda _: unit,
        notes=notes if callable(notes) else lambda _: notes,
        needs_samples=True,
        room=needs.pop("room", lambda samples: samples),
        **needs,
    )


def _poles(kernel: str, order: int) -> Feature:
    needs = {"kernel": kernel, "least_samples": order + 2, "room": lambda samples: 2 * samples}
    feeder = Feeder(order + order % 2, order, rounds_alike=False, room=2 * (order + 1) ** 2)
    return _analysis("autoregression", 2.0**-22, range(order), feeder=feeder, **needs)


def _wavelet(place: int) -> Feature:
    return _analysis(
        "wavelets",
        math.log(2) / (1 << 16),
        lambda rate_hz: range(place, 4 * (wavelet_levels(rate_hz) + 1), 4),
        least_samples=WAVELET_TAPS,
        room=lambda samples: 2 * samples + 3 * WAVELET_TAPS,
        table="wavelet_table",
    )


def _frequency(unit: Callable[[Extent], float], notes: range) -> Feature:
    needs = {"room": lambda samples: 2 * padded_length(samples), "table": "frequency_table"}
    return _analysis("frequencies", unit, notes, **needs)


def _excess(over: Extent) -> float:
    """A kernel divides by the power of two above the length, which is this much too much."""
    return (1 << over.samples.bit_length()) / over.samples


def _shortening(samples: int) -> float:
    """Differences are one fewer, which makes the root of their energy this much smaller."""
    return math.sqrt(samples / (samples - 1))


_SHAPE: dict[str, Any] = {"last_sum": Sum.STEPS, "passes": ("shape",)}
_STEPS: dict[str, Any] = {"last_sum": Sum.STEP_SQUARES, "passes": ("steps",)}
_HJORTH = Feeder(2, 2, rounds_alike=False, signed=True, room=0)
_DESCRIPTORS = Feeder(9, 2, rounds_alike=False, room=0)

REGISTRY = {
    "mav": _amplitude("magnitude", lambda over: 1 / over.samples, follows_mean=True),
    "iemg": _amplitude("magnitude", lambda _: 1.0, follows_mean=True),
    "rms": _amplitude("root", lambda over: 1 / math.sqrt(over.samples)),
    "var": _amplitude(
        "scatter", lambda over: 1 / over.samples, degree=2, last_sum=Sum.SAMPLES, signed=True
    ),
    "wl": _amplitude("length", lambda _: 1.0, **_SHAPE),
    "mwl": _amplitude("length", lambda over: 1 / (over.samples - 1), **_SHAPE),
    "drms": _amplitude("step_root", lambda over: 1 / math.sqrt(over.samples - 1), **_STEPS),
    "stft": _band(
        "stft",
        # The kernel sums half of each magnitude; the Hann window sums to 32.
        lambda over: 2 / 32 / (over.bins * over.stft_frames),
        least_samples=STFT_LENGTH,
        table="stft_table",
    ),
    "swt": _band("swt", lambda over: 1 / over.samples, least_samples=SWT_TAPS, table="swt_table"),
    "zc": _count("crossings", follows_mean=True, **_SHAPE),
    "ssc": _count("turns", **_SHAPE),
    "wamp": _count("large_steps", **_STEPS),
    "skewness": _moment("skewness", lambda over: math.sqrt(over.samples) / (1 << MOMENT_BITS)),
    "kurtosis": _moment("kurtosis", lambda over: over.samples / (1 << MOMENT_BITS)),
    "mfl": _amplitude("step_root", lambda _: 1.0, form=LOG, factor=1 / math.log(10), **_STEPS),
    "ls": _magnitude(
        "l_scale",
        lambda over: _excess(over) / (over.samples - 1),
        room=lambda samples: 2 * samples,
        feeder=Feeder(0, sorts=True),
    ),
    "msr": _magnitude(
        "summed_roots",
        lambda over: _excess(over) ** 2 / (1 << 12),
        form=ROOT,
        table="root_table",
        feeder=Feeder(2),
    ),
    "ld": _magnitude("log_detector", lambda _: 2.0**-8, feeder=Feeder(1)),
    "mob": _analysis(
        "hjorth", lambda over: _shortening(over.samples) / (1 << 28), range(1), feeder=_HJORTH
    ),
    "comp": _analysis(
        "hjorth",
        lambda over: _shortening(over.samples - 1) / _shortening(over.samples) / (1 << 16),
        range(1, 2),
        feeder=_HJORTH,
    ),
    **{
        name: _analysis(
            "descriptors",
            2.0**-24,
            range(place, place + 1),
            table="descriptor_table",
            feeder=_DESCRIPTORS,
        )
        for place, name in enumerate(DESCRIPTORS)
    },
    "ar": _poles("four_poles", 4),
    "ar9": _poles("nine_poles", 9),
    **{name: _wavelet(place) for place, name in enumerate(WAVELET_MEASURES)},
    "mnf": _frequency(lambda over: over.rate_hz / (1 << 25), range(1)),
    "mdf": _frequency(lambda over: over.rate_hz / padded_length(over.samples), range(1, 2)),
}

AMPLITUDES = tuple(
    name for name, feature in REGISTRY.items() if feature.degree and not feature.form
)
COUNTS = tuple(name for name, feature in REGISTRY.items() if feature.thresholded)
NAMES = (
    *REGISTRY,
    CORRELATION,
    *MATRICES,
    SAMPLES,
    *(LOG + name for name in AMPLITUDES),
    *(ROOT + name for name in AMPLITUDES if REGISTRY[name].degree == 1),
)
_SPELLINGS = {name.replace("-", ""): name for name in NAMES} | {
    "skew": "skewness",
    "kurt": "kurtosis",
    "correlation": CORRELATION,
    "iav": "iemg",
    "dasdv": "drms",
    "act": "var",
    "ar4": "ar",
}


def gather(package: str) -> dict[str, Any]:
    """One form's function for each feature that it has, from its families' ``FEATURES``."""
    modules = {f"{package}.{feature.family}" for feature in REGISTRY.values()}
    families = [import_module(module).FEATURES for module in sorted(modules) if find_spec(module)]
    return {name: compute for family in families for name, compute in family.items()}


def kind_of(name: str) -> str:
    """The name without its logarithm or root."""
    return name.removeprefix(LOG).removeprefix(ROOT)


def _key(name: str) -> str:
    return "".join(character for character in name.lower() if character not in "-_ ")


def expand_sets(names: Sequence[Any]) -> list[Any]:
    """Each set's members in its place, less those that the list holds already."""
    texts = [_key(name) if isinstance(name, str) else "" for name in names]
    seen, expanded = {_SPELLINGS.get(text) for text in texts}, []
    for name, text in zip(names, texts, strict=True):
        expanded += [m for m in SETS[text] if m not in seen] if text in SETS else [name]
        seen.update(SETS.get(text, ()))
    return expanded


def canonical(name: str) -> str:
    """The name as the docs spell it; case and separators do not matter."""
    if _key(name) in _SPELLINGS:
        return _SPELLINGS[_key(name)]
    close = get_close_matches(name.lower(), (*NAMES, *SETS), n=1)
    hint = f" (did you mean {close[0]}?)" if close else ""
    plain = ", ".join(known for known in NAMES if known == kind_of(known))
    raise ValueError(
        f"there is no feature {name!r}{hint}. Choose from {plain}; {LOG} or {ROOT} "
        f"before an amplitude; or the sets {', '.join(SETS)}"
    )
