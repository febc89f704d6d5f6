"""What a person can say of a recording, as plain data. Of two edits of the same thing, the later one holds."""

from dataclasses import asdict, dataclass
from numbers import Integral, Real
from typing import Any

from ecgsift.errors import UsageError, unknown
from ecgsift.labels import BEAT_CLASSES, CONDUCTION_CLASSES, KINDS, LESSER_BLOCKS

NO_BEAT = "none"
ANSWERS = (*BEAT_CLASSES, NO_BEAT)
CONDUCTIONS = (*CONDUCTION_CLASSES, *LESSER_BLOCKS)


@dataclass(frozen=True)
class _BeatEdit:
    sample: int
    label: str

    def __post_init__(self) -> None:
        if not isinstance(self.sample, Integral) or isinstance(self.sample, bool):
            raise UsageError(f"A sample must be a whole number, not {self.sample!r}.")
        choices = BEAT_CLASSES if isinstance(self, AddBeat) else ANSWERS
        if self.label not in choices:
            raise unknown("beat label", self.label, choices)


@dataclass(frozen=True)
class LabelBeat(_BeatEdit):
    """The beat at `sample` has this `label`, or with ``none`` is no beat. Beats like it follow, if `spreads`."""

    spreads: bool = True


@dataclass(frozen=True)
class LabelFamily(_BeatEdit):
    """The whole family of the beat at `sample` has this `label`, except for beats that have a `LabelBeat`."""


@dataclass(frozen=True)
class AddBeat(_BeatEdit):
    """There is a beat at `sample` that was not detected."""

    label: str = "N"


@dataclass(frozen=True)
class SpanEdit:
    start_s: float
    end_s: float

    def __post_init__(self) -> None:
        if not (isinstance(self.start_s, Real) and isinstance(self.end_s, Real) and self.start_s < self.end_s):
            raise UsageError(f"A span must end after it starts, and this is from {self.start_s!r} to {self.end_s!r} s.")


@dataclass(frozen=True)
class LabelSpan(SpanEdit):
    """The time from `start_s` to `end_s` is in this `rhythm`, or in this kind of one."""

    rhythm: str

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.rhythm not in KINDS:
            raise unknown("rhythm", self.rhythm, KINDS)


@dataclass(frozen=True)
class LabelConduction(SpanEdit):
    """The usual beats have this `conduction`, in every window that the time from `start_s` to `end_s` reaches into."""

    conduction: str

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.conduction not in CONDUCTIONS:
            raise unknown("conduction", self.conduction, CONDUCTIONS)


Edit = LabelBeat | LabelFamily | AddBeat | LabelSpan | LabelConduction
_KINDS: dict[str, type[Edit]] = {
    "beat": LabelBeat,
    "family": LabelFamily,
    "add": AddBeat,
    "span": LabelSpan,
    "conduction": LabelConduction,
}


def edit_to_dict(edit: Edit) -> dict[str, Any]:
    """Return an edit as JSON can hold it.

    Examples
    --------
    >>> edit_to_dict(AddBeat(720))
    {'kind': 'add', 'sample': 720, 'label': 'N'}
    """
    return {"kind": next(name for name, kind in _KINDS.items() if isinstance(edit, kind)), **asdict(edit)}


def edit_from_dict(content: dict[str, Any]) -> Edit:
    """Return the edit that `edit_to_dict` wrote."""
    fields = dict(content)
    if (name := str(fields.pop("kind", None))) not in _KINDS:
        raise unknown("kind of edit", name, _KINDS)
    try:
        return _KINDS[name](**fields)
    except TypeError:
        raise UsageError(f"An edit of the kind {name!r} cannot have the fields {', '.join(fields)}.") from None
