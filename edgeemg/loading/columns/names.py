"""What the name of a column or variable says about it."""

import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache

from edgeemg.loading.table import Role

_UNIT_SUFFIX = re.compile(r"[(\[{] *([^()\[\]{}]{1,16}?) *[)\]}]$|[_ ,/]([mµμu]V|V)$")
_WORD = re.compile(r"[^\W\d_]+|\d+")
_CAMEL_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[a-z]{3})(?=[A-Z]\b)")

# Each pattern is searched in a name's lower-case words, joined by spaces. The first match wins.
_CLOCK_UNITS = "s|secs?|seconds?|ms|msec|millis|milliseconds?|[uμ]s|usec|micros|microseconds?|ns"
_LOSSES = (
    r"\b(dropped|drops|dropouts?|lost|loss|losses|missed|missing|skipped|overruns?|overflows?|"
    r"(dropped|lost|missed)(samples|frames|packets|count)|(sample|frame|packet)s?(loss|lost)|"
    r"n(um)?(dropped|drops|lost|missed)|(drop|error|err|gap|loss) ?(count|cnt)|errors)\b|"
    r"^(n |num )?(drop|gaps?)$"
)
_ROLES = (
    (
        Role.TIME,
        rf"\b(time|times|timestamps?|timestep|datetime|date|elapsed|uptime|clock|zeit|"
        rf"zeitstempel|temps|tiempo|tempo|tijd|czas|время)\b|時間|時刻|时间|시간|"
        rf"^(t|ts|x value|tstamp|epoch|unix|{_CLOCK_UNITS})$|"
        rf"^(t|ts|x|epoch|unix) ({_CLOCK_UNITS})$",
    ),
    (
        Role.TAG,
        r"^(subject|participant|person|user|session|day|rep|reps|repetitions?|rerepetition|trial)"
        r"( id| no| number| num| index)?$",
    ),
    (
        Role.LABEL,
        r"\b(labels?|relabel|class|classes|gestures?|restimulus|stimulus|geste|gesto|klasse|clase|"
        r"classe|etiqueta|метка|жест)\b|ラベル|标签|"
        r"^(target|movement|motion|pose|posture|grasp|action|activity|category|y true)"
        r"( id| name| type| code)?$",
    ),
    (
        Role.COUNTER,
        r"\b(index|idx|counter|nseq|seq|sequence|packet|package|pkt|frames?|subframe|unnamed)\b|"
        r"\b(frame|sample|packet|pkt|seq|msg)(count|counter|cnt|no|nr|num|number|id|idx|index)\b|"
        rf"{_LOSSES}|"
        r"^(n|i|k|no|nr|id|row|line|count|tick|ticks|samples?)$|^(sample|row) (no|nr|num|number|"
        r"id|count)$",
    ),
    (
        Role.IMU,
        r"\b(imu|acc|accel|acceleration|accelerometer|gyr|gyro|gyroscope|magn|magnetometer|quat|"
        r"quaternion|orientation|euler|roll|pitch|yaw|(acc|accel|gyr|gyro|mag|quat|ori) ?[wxyz])\b|"
        r"\b(mag|ori)\b(?<!add mag)(?<!adductor mag)|^[agmq] ?[wxyz]( \d+)?$|"
        r"^([xyz] ?axis|axis ?[xyz])$",
    ),
    (
        Role.MARKER,
        r"\b(markers?|events?|trig|trigger|annotations?|sync|stim|cue|prompt|state|phase|mode)\b",
    ),
    (
        Role.DIGITAL,
        r"\b(digital|di \d+|dio|din|gpio|button|switch|status|flags?|led|lead ?off|loff|valid)\b",
    ),
    (
        Role.OTHER,
        r"\b(other|aux|battery|batt|vbat|rssi|temp|temperature|force|torque|angle|glove|inclin|"
        r"goniometer|pressure|position|velocity|ecg|ekg|eeg|eog|eda|gsr|ppg|resp|impedance|"
        r"resistance|checksum|crc|comments?|notes?|remarks?|not used|rate|fs|frequency|"
        r"(sensor|device|board) id|dt|delta t|age|gender|sex|exercise)( \d+| [xyz]| channel \d+)?$|"
        r"^(ecg|ekg|eeg|eog|eda|gsr|ppg|resp|force|torque|glove|battery|temperature)\b|"
        r"\b(angle|force|torque)\b",
    ),
)
_PATTERNS = tuple((role, re.compile(pattern)) for role, pattern in _ROLES)
_SAYS_EMG = re.compile(r"\b(s|hd|hds|raw)?(emg|exg)")
_MUSCLE = re.compile(
    r"\b(flexors?|extensors?|[bt]r?iceps?|brachi\w+|deltoid\w*|pronator|supinator|carpi|digitorum|"
    r"pollicis|trapezius|pectoralis|tibialis|soleus|gastroc\w*|vast(us|o|e)|femor\w+|masseter|"
    r"semitend\w+|semimembr\w+|glute\w+|perone\w+|a[bd]ductor)\b"
)
_NO_MUSCLE = re.compile(
    r"\b(filt\w*|rms|mav|env|envelope|smooth\w*|rectified|mean|avg|average|norm\w*|volt\w*|"
    r"mic|microphone|audio|sound|piezo|noise|ref|reference|spare|prediction|confidence|[fm][xyz])\b"
)
_CLASS_WORD = re.compile(
    r"[cgm]|fingers?|sign|letter|digit|word|key|grip|move?|exercise|task|level|kg|mvc|手势|动作"
)
_OCCASION = re.compile(
    r"(sheet|tabelle|feuil|hoja|trial|rep|repetition|take|run|session|day|subject|participant|user)"
    r" (\d+|[a-z])|"
    r"(train|training|test|testing|val|valid|validation|evaluation)( ?(set|data))?( \d+)?|"
    r"(19|20)\d\d ?\d\d ?\d\d( .*)?"
)
_WHICH_CHANNEL = re.compile(
    r"(ch|chan|channel|sensor|electrode|muscle|variable)( id| no| number| num| name| index)?"
)
_ABOUT_EMG = re.compile(
    rf"\b(counter|seq|packet|frames?|status|flags?|marker|trigger|rate|battery)\b|{_LOSSES}"
)
_NUMBERED = re.compile(
    r"(ch|chan|channel|sensor|electrode|adc|a|ai|ain|analog|pod|canal|kanal) \d+"
)
_DECORATION = re.compile(r"^(raw|adc) (?=\D)| (raw|adc|counts?|value|val|code|lsb|data)$")
_RATE = re.compile(
    r"(emg )?(fs|sr|sfreq|srate|hz|(sampl(e|ing) ?)?(rate|freq|frequency))( (in ?)?(hz|hertz))?"
)
_TAGS = {"participant": "subject", "person": "subject", "user": "subject", "day": "session"}


@lru_cache(maxsize=8192)
def words(name: str) -> str:
    """ "AccX_1 [g]" gives "acc x 1 g"."""
    spaced = _CAMEL_HUMP.sub(" ", unicodedata.normalize("NFKC", name[:200]))
    return " ".join(_WORD.findall(spaced.casefold()))


def split_unit(name: str) -> tuple[str, str | None]:
    """ "EMG 1 (mV)" gives "EMG 1" and "mV"."""
    suffix = _UNIT_SUFFIX.search(name, max(0, len(name) - 24))
    if suffix is None or suffix.start() == 0 or (suffix[1] or "").isdecimal():
        return name, None
    return name[: suffix.start()].rstrip(" ,"), suffix[1] or suffix[2]


@lru_cache(maxsize=8192)
def role_named(name: str) -> Role | None:
    """The role that a name implies, or None when it could be anything."""
    if name.strip() == "#":
        return Role.COUNTER
    whole, bare = words(name), words(split_unit(name)[0])
    role = next((r for r, p in _PATTERNS if p.search(bare) or p.search(whole)), None)
    # "EMG index finger" is EMG, but "EMG 1 time" and "EMG sensor 1: ACC X" are not.
    if _SAYS_EMG.search(whole) and role not in (Role.TIME, Role.IMU, Role.LABEL):
        return role if role and _ABOUT_EMG.search(bare) else Role.EMG
    return None if role is Role.DIGITAL and is_muscle(name) else role  # "digital extensor"


def is_muscle(name: str) -> bool:
    return bool(_MUSCLE.search(words(name)))


def is_no_muscle(name: str) -> bool:
    """A second form of a signal, such as rms, or another input that can swing as EMG does."""
    return bool(_NO_MUSCLE.search(words(split_unit(name)[0])))


def counts_classes(word: str) -> bool:
    """Whether a number after this word is a class, as in gesture_3 or C3."""
    return role_named(word) is Role.LABEL or bool(_CLASS_WORD.fullmatch(words(word)))


def could_be_labels(titles: Collection[str]) -> bool:
    """Of folders or sheets. One word that is numbered, in any language, counts occasions."""
    spelt = [words(title).split() for title in titles]
    if not all(titles) or any(_OCCASION.fullmatch(" ".join(own)) for own in spelt):
        return False
    stems = [
        tuple(word for word in own if not word.isdecimal())
        for own in spelt
        if any(map(str.isdecimal, own))
    ]
    if len(spelt) - len(stems) > 1 or ["rest"] in spelt:
        return True  # beside rest and fist, pinch1 and pinch2 are classes too
    numbered = {stem for stem in stems if stem and stems.count(stem) > 1}
    return all(any(map(counts_classes, stem)) for stem in numbered)


def tells_channel(name: str) -> bool:
    return bool(_WHICH_CHANNEL.fullmatch(words(name)))


def is_numbered_channel(name: str) -> bool:
    return bool(_NUMBERED.fullmatch(words(split_unit(name)[0])))


def is_decorated_channel(name: str) -> bool:
    """Such as ch1_raw."""
    return is_numbered_channel(_DECORATION.sub("", words(split_unit(name)[0])))


def counts_losses(name: str) -> bool:
    return bool(re.search(_LOSSES, words(name)))


def is_rate(name: str) -> bool:
    return bool(_RATE.fullmatch(words(name)))


def tag_named(name: str) -> str:
    """The tag that a column of the role TAG fills."""
    word = words(name).split()[0]
    return "rep" if word.startswith(("rep", "rerep")) else _TAGS.get(word, word)
