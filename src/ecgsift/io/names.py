"""What a channel's name says it holds, and which names are safe to show."""

import re
from collections.abc import Sequence
from enum import Enum, auto
from functools import lru_cache

from ecgsift.io.leads import standard_lead
from ecgsift.io.units import is_unit, millivolts_per, seconds_per


class Kind(Enum):
    ECG = auto()
    TIME = auto()
    COUNTER = auto()
    OTHER = auto()
    UNKNOWN = auto()


def _vocabulary(text: str) -> frozenset[str]:
    return frozenset(text.split())


_ECG = _vocabulary("ecg ekg electrocardiogram elektrokardiogramm electrocardiograma экг 心电 心电图 心電図")
_TIME = _vocabulary(
    "time times timestamp timestamps stamp ts datetime date elapsed clock epoch utc unix zeit zeitstempel uhrzeit "
    "datum temps heure tiempo tempo hora tijd tid czas время 时间 時間 時刻"
)
_COUNTER = _vocabulary("sample samples index idx seq nseq sequence counter nr no num number row frame unnamed")
_OTHER = _vocabulary(
    "resp respiration respiratory respiracion breath breathing atmung edr rsp pzt airflow flow thor thorax abd abdo "
    "abdomen effort nasal snore eeg emg eog eda gsr ppg pleth bvp spo sao sat co abp art bp nibp pap cvp icp pressure "
    "temp temperature acc accel accelerometer gyro mag activity position pos hr bpm heartrate rate pulse rr rri ibi "
    "hrv status quality event events marker markers trigger annotation annotations label labels symbol class type "
    "battery rssi peak peaks beat beats qrs off flag flags impedance packet id name patient subject age sex gender "
    "onsets offsets phase dob birth fs hz frequency gain comment note confidence"
)
_BESIDE_ECG = _vocabulary("patient subject hz sample samples")  # "ECG samples" are an ECG all the same
_GENERIC = _vocabulary(
    "lead leads ableitung derivation value values val wert valeur valor signal sig data voltage spannung amplitude "
    "channel ch kanal col column raw filtered filt clean analog input sensor reading chest limb mod modified "
    "waveform wave trace exg ai in of heart"
)
_LEAD = re.compile(
    r"(?:mod\.?\s*)?(?:m?v[1-9]?r?|v[xyz]|mcl[1-6]?|ml[1-3]|c[cms][1-6]|d[1-3]|di{1,3}|a-s|e-s|a-i)", re.IGNORECASE
)
_LEAD_WORDS = _vocabulary("ii iii avr avl avf ml mli mlii mliii mcl di dii diii vx vy vz cm cc cs la ra ll")
# DI and D1 are lead I in French, Italian and Spanish, but also a digital input and an electrode of an EEG cap.
_DERIVATION = re.compile(r"(?i)di|d[1-3]")
_NO_DERIVATION = re.compile(r"(?i)d(?:0|[4-9]|\d\d)")
# These leads are also a current, an index, a voltage, a velocity or a catheter in the coronary sinus.
_DOUBTFUL = re.compile(r"(?i)(?:(?!lead|ml)[a-z]+\W+)?i(?:\W+\w)?|m?v|v[xyz]|cs[1-6]")
_PERSONAL = re.compile(
    r"\b(?:(?:sur|first|last|vor|nach)?name|nom|nombre|nome|naam|patient\w*|paciente|subject|dob|born|\w*birth\w*"
    r"|geb\w*|naissance|nacimiento|mrn)\b"
)


def words(name: str) -> list[str]:
    """Split a name into lower-case words, also at the humps of ``heartRate`` and ``ECGTime``."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", name[:200])
    return re.findall(r"[^\W\d_]+", spaced.casefold())


def says_ecg(name: str) -> bool:
    return any(word in _ECG or word.startswith(("ecg", "ekg")) or word.endswith(("ecg", "ekg")) for word in words(name))


@lru_cache(maxsize=256)  # each step of a reader asks again, and the files of a folder have the same names
def classify(name: str, unit: str = "") -> Kind:
    """Tell from its name and unit what a channel holds. ``ECG time`` is a time and ``ECG resp`` is no ECG."""
    found, has_ecg = set(words(name)), says_ecg(name)
    if has_ecg:
        found -= _BESIDE_ECG
    if found & _OTHER:
        return Kind.OTHER
    if millivolts_per(unit) is None:
        if found & _TIME or seconds_per(unit) or name.casefold() == "t":
            return Kind.TIME
        if name.casefold() in ("#", "n") or found & _COUNTER:
            return Kind.COUNTER
    if has_ecg or _LEAD.fullmatch(name) or (standard_lead(name) and all(map(_is_known, found))):
        return Kind.ECG
    return Kind.ECG if found & {"lead", "ableitung"} else Kind.UNKNOWN


def classify_together(channels: Sequence[tuple[str, str]]) -> list[Kind]:
    """Classify the (name, unit) of each channel of a file. Names such as ``D1`` are leads only in a lead's company."""
    names, kinds = [name for name, _ in channels], [classify(*channel) for channel in channels]
    leads = [name for name, kind in zip(names, kinds, strict=True) if kind is Kind.ECG]
    derivations = [name for name in leads if _DERIVATION.fullmatch(name)]
    doubtful = [name for name in leads if _DOUBTFUL.fullmatch(name) and not says_ecg(name)]
    sure = [name for name in leads if name not in derivations + doubtful]
    labelled = [name for name in sure if says_ecg(name)]
    only_labelled = bool(labelled) and labelled == sure and not any(map(standard_lead, sure))
    rejected = doubtful if only_labelled else []
    # A file that writes "ECG", or "II" for the second lead, would not write "D1" for the first.
    in_a_set = "DII" in map(str.upper, sure) or (not labelled and any(standard_lead(name) != "II" for name in sure))
    alone = len(derivations) == len(leads) > 1 and Kind.UNKNOWN not in kinds
    if any(map(_NO_DERIVATION.fullmatch, names)) or not (in_a_set or alone):
        rejected = rejected + derivations
    return [Kind.UNKNOWN if name in rejected else kind for name, kind in zip(names, kinds, strict=True)]


def is_generic(name: str) -> bool:
    """Whether a name is one such as ``value`` or ``ch1``, which says no more than that it is a column's."""
    return bool(words(name)) and all(map(_is_known, words(name)))


def is_personal(text: str) -> bool:
    """Whether text is a label such as ``Name`` or ``Date of birth``, so that what follows is about a person."""
    return bool(_PERSONAL.search(" ".join(words(text))))


def _is_known(word: str) -> bool:
    known = (_ECG, _TIME, _COUNTER, _OTHER, _GENERIC, _LEAD_WORDS)
    return (len(word) == 1 and word.isascii()) or is_unit(word) or any(word in group for group in known)


def public_name(title: str) -> str:
    """Reduce free text to a name that cannot identify a person: known words only, and no number as long as a date."""
    initials = sum(len(word) == 1 for word in words(title)) > 1 and not _LEAD.fullmatch(title)
    has_long_number = len(re.findall(r"\d", title)) > 2
    is_about_a_person = is_personal(title) and " " in title
    if is_generic(title) and not (initials or has_long_number or is_about_a_person):
        return printable(title)
    if says_ecg(title) or "lead" in words(title):
        return f"ECG {standard_lead(title) or ''}".strip()
    return ""


def printable(name: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in name[:80]).split())
