"""A data set: a list of labelled WFDB records and whose they are."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Entry:
    """One record of a data set.

    Attributes
    ----------
    path
        The WFDB record, without an extension.
    patient
        The same for every record of one person, in whichever data set.
    annotator
        The extension of its annotations of beats or rhythms, if it has any.
    label
        The class of the whole record, in data sets that give one; it then overrides the beats.
    fold
        Its fold in the patient split, in data sets that fix one.
    rhythm, category
        The rhythm of the whole record, and the one answer for it, in data sets that give them. The rhythm is one of
        `labels.KINDS`.
    alarm, is_true_alarm
        What a monitor announced at the record's end (``asystole``, ``VT`` or ``VF``), and whether experts agreed.
    """

    path: Path
    name: str
    patient: str
    annotator: str | None = None
    label: str | None = None
    fold: int | None = None
    rhythm: str | None = None
    category: str | None = None
    alarm: str | None = None
    is_true_alarm: bool | None = None

    @property
    def is_labelled(self) -> bool:
        """Whether it has annotations or a class."""
        return bool(self.annotator or self.label)


@dataclass(frozen=True)
class Dataset:
    """Labelled records.

    Attributes
    ----------
    labels_windows
        False where the beat annotations do not tell bundle branch blocks from normal beats.
    labels_beats
        False where the annotations mark rhythms, and either no beats or every beat as normal.
    has_signals
        False where only headers and annotations are kept, so that no record can be opened.
    has_beats
        False where the annotation files mark rhythms and not one beat.
    """

    name: str
    entries: tuple[Entry, ...]
    simulated: bool = False
    labels_windows: bool = True
    labels_beats: bool = True
    has_signals: bool = True
    has_beats: bool = True
