"""Labels, counts, shares and times in words."""

from ecgsift.labels import UNREADABLE

TITLES = {
    "normal": "Normal beats",
    "LBBB": "Left bundle branch block",
    "RBBB": "Right bundle branch block",
    "incomplete_LBBB": "Incomplete left bundle branch block",
    "incomplete_RBBB": "Incomplete right bundle branch block",
    "nonspecific": "Nonspecific conduction delay",
    "PVC": "Premature ventricular beats",
    "APB": "Premature atrial beats",
    "paced": "Paced rhythm",
    UNREADABLE: "Unreadable",
    "possible_af": "Possible atrial fibrillation",
    "ventricular_run": "Ventricular run",
    "pause": "Pause",
    "ventricular_fibrillation": "Ventricular fibrillation",
    "bradycardia": "Slow heart rate",
    "tachycardia": "Fast heart rate",
    "first_degree_block": "First-degree heart block",
    "long_qtc": "Long QTc",
    "sinus": "Sinus rhythm",
    "AF": "Atrial fibrillation",
    "flutter": "Atrial flutter",
    "SVT": "Supraventricular tachycardia",
    "bigeminy": "Ventricular bigeminy",
    "trigeminy": "Ventricular trigeminy",
    "VT": "Ventricular tachycardia",
    "VF": "Ventricular fibrillation or flutter",
    "asystole": "No heartbeat",
    "AV_block": "2nd- or 3rd-degree heart block",
    "Wenckebach": "Wenckebach heart block",
    "second_degree": "Second-degree heart block",
    "complete": "Complete heart block",
    "other": "Another rhythm",
    "junctional": "Junctional rhythm",
    "ectopic_atrial": "Ectopic atrial rhythm",
    "idioventricular": "Idioventricular rhythm",
}
TIME_UNITS = (("d", 86400), ("h", 3600), ("min", 60), ("s", 1))


def in_sentence(title: str) -> str:
    return title if title.startswith("Wenckebach") else title[:1].lower() + title[1:]


def name_rhythm(kind: str, is_sure: bool) -> str:
    """Return the title of a kind of rhythm, which says so if it is only possible."""
    return TITLES[kind] if is_sure or kind == UNREADABLE else f"Possible {in_sentence(TITLES[kind])}"


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def percent(value: float) -> str:
    """Format a percentage so that a rare event does not read as none."""
    return "under 0.1%" if 0 < value < 0.05 else f"{value:.1f}%"


def clock(seconds: float) -> str:
    """Format a time from the start of the recording as M:SS or H:MM:SS."""
    minutes, second = divmod(int(seconds), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02}:{second:02}" if hours else f"{minute}:{second:02}"


def duration(seconds: float) -> str:
    """Format a length in its two largest units."""
    left = round(seconds)
    parts: list[str] = []
    for unit, size in TIME_UNITS:
        count, left = divmod(left, size)
        if count or parts:
            parts.append(f"{count} {unit}" if count else "")
    return " ".join(parts[:2]).strip() or "0 s"


def precise_duration(seconds: float) -> str:
    """Format a length as `duration` does, but one under a minute to a tenth of a second.

    Examples
    --------
    >>> [precise_duration(seconds) for seconds in (0.003, 22.04, 90)]
    ['3 ms', '22.0 s', '1 min 30 s']
    """
    if seconds < 0.1:
        return f"{1000 * seconds:.0f} ms"
    return f"{seconds:.1f} s" if seconds < 60 else duration(seconds)
