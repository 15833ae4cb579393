"""The features' names."""

from difflib import get_close_matches

AMPLITUDES = ("mav", "iemg", "rms", "var", "wl", "mwl", "drms", "stft", "swt")
COUNTS = ("zc", "ssc", "wamp")  # each takes a threshold
CORRELATION = "corr"  # one value a channel pair
SAMPLES = "samples"  # the window itself, for networks
LOG = "log-"

NAMES = (
    *AMPLITUDES,
    *COUNTS,
    "skewness",
    "kurtosis",
    CORRELATION,
    SAMPLES,
    *(LOG + name for name in AMPLITUDES),
)
_SPELLINGS = {name.replace("-", ""): name for name in NAMES} | {
    "skew": "skewness",
    "kurt": "kurtosis",
    "correlation": CORRELATION,
}

STFT_LENGTH = 64
STFT_HOP = 32
SWT_TAPS = 22  # db2's level-3 detail as one filter


def canonical(name: str) -> str:
    """The name as the docs spell it; case and separators do not matter."""
    key = "".join(character for character in name.lower() if character not in "-_ ")
    if key in _SPELLINGS:
        return _SPELLINGS[key]
    close = get_close_matches(name.lower(), NAMES, n=1)
    hint = f" (did you mean {close[0]}?)" if close else ""
    plain = ", ".join(known for known in NAMES if not known.startswith(LOG))
    raise ValueError(
        f"there is no feature {name!r}{hint}. Choose from {plain}, or {LOG} before an amplitude"
    )
