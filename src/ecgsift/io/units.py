"""Units of voltage and of time, as files spell them."""

import re
from functools import lru_cache

from ecgsift.errors import unknown

# The last row is µ written in one code page and read in another, or lost on the way.
_MICRO = ("u", "µ", "micro", "mikro", "mc",
          "Âµ", "Î¼", "æ", "ƒÊ", "¦Ì", "?", "\ufffd")  # fmt: skip
_PREFIXES = {"": 1e3, "m": 1.0, "milli": 1.0, "n": 1e-6, "nano": 1e-6} | dict.fromkeys(_MICRO, 1e-3)
_MILLIVOLTS = {(p + v).casefold(): scale for p, scale in _PREFIXES.items() for v in ("v", "volt", "volts")}
_MILLIVOLTS |= {"мв": 1.0, "мкв": 1e-3}
_COUNTS = ("adc", "adu", "counts", "count", "raw", "lsb", "au", "a.u.", "nu", "unknown")
_SECONDS = {
    spelling.casefold(): scale
    for scale, spellings in {
        60.0: "min mins minute minutes",
        1.0: "s sec secs second seconds sek sekunden secondes segundos",
        1e-3: "ms msec msecs millis millisec millisecond milliseconds",
        1e-6: "us µs usec µsec micros microsec microsecond microseconds",
        1e-9: "ns nsec nanos nanosecond nanoseconds",
    }.items()
    for spelling in spellings.split()
}


def _bare(unit: str) -> str:
    return unit.strip(" \t'\"()[]").casefold()


def millivolts_per(unit: str) -> float | None:
    """Return the size of a unit in mV, or None if it is no voltage."""
    return _MILLIVOLTS.get(_bare(unit))


def seconds_per(unit: str) -> float | None:
    """Return the size of a unit in s, or None if it is no time."""
    return _SECONDS.get(_bare(unit))


def is_unit(text: str) -> bool:
    return _bare(text) in _MILLIVOLTS or _bare(text) in _SECONDS or _bare(text) in _COUNTS


def check_units(units: str) -> None:
    """Check the value of ``--units``."""
    if not isinstance(units, str) or (millivolts_per(units) is None and _bare(units) not in _COUNTS):
        raise unknown("units", units, ("V", "mV", "uV", "nV", "adc"))


@lru_cache(maxsize=256)  # each step of a reader asks again
def split_unit(title: str) -> tuple[str, str]:
    """Split a column title such as ``ecg [uV]``, ``time_s`` or ``ECG in mV`` into its name and its unit."""
    title = re.sub(r"(?i)\b([muµ]) (v)\b", r"\1\2", title)
    for pattern in (r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]", r"(.*?)(?:[\s_]in)?[\s_/,.-]+([^\s_/,.-]+)"):
        match = re.fullmatch(pattern, title[:200])
        if match and is_unit(match[2]) and (match[1].strip().casefold(), match[2]) != ("lead", "V"):
            return match[1] or match[2], match[2]
    if (match := re.fullmatch(r"(.*[a-z])(Ms|Us|Ns|Sec|Seconds|Millis|[MU][Vv])", title[:200])) is not None:
        return match[1], match[2]
    return title, title if is_unit(title) and title.casefold() != "v" else ""  # V is also a lead, or "value"
