"""What a data set says of a record's rhythm. Often that is only what the rhythm is not."""

from collections.abc import Collection

import numpy as np
from scipy.ndimage import maximum_filter1d

from ecgsift.arrays import Bools, Ints, Strings
from ecgsift.datasets.annotations import Annotations
from ecgsift.labels import AAMI_CLASS, KINDS, RHYTHM_OF_KIND, UNREADABLE, WFDB_RHYTHMS
from ecgsift.patterns import find_patterns
from ecgsift.tasks.task import Reference

# A pause is measured and pacing is a matter of conduction, so the network takes both for sinus rhythm.
_COULD_BE = {
    "asystole": ("sinus", "second_degree", "complete"),
    "paced": ("sinus",),
    "AV_block": ("Wenckebach", "second_degree", "complete"),
    "other": ("sinus", "SVT", "bigeminy", "trigeminy", "junctional", "ectopic_atrial", "idioventricular"),
}
LEARNT_KINDS = tuple(kind for kind in KINDS if kind not in _COULD_BE)
_NOT_VENTRICULAR = set(LEARNT_KINDS) - {"VT", "VF"}
_WITH_ECTOPY = ("sinus", "bigeminy", "trigeminy")
_CATEGORY_COULD_BE = {"other": _NOT_VENTRICULAR - {"AF", UNREADABLE}, UNREADABLE: _NOT_VENTRICULAR}
# Fibrillation is ruled out within this many beats of a premature atrial one, or of intervals that all differ by less.
_NEARBY_BEATS = 4
_STEADY_CHANGE = 0.06
_SLOWEST_VT_S = 0.52


def as_possible(kinds: Collection[str]) -> Bools:
    """Tell which of `LEARNT_KINDS` a rhythm could be, if it is one of `kinds`."""
    return np.isin(LEARNT_KINDS, [each for kind in kinds for each in _COULD_BE.get(kind, [kind])])


def annotated_kinds(reference: Reference, samples: Ints) -> Strings:
    """Return the kind of rhythm that the data set names at each of these samples, or an empty string."""
    kinds = np.full(len(samples), reference.rhythm or "", dtype="U16")
    if annotations := reference.annotations:
        spans = [
            (kind, annotations.rhythms[name])
            for kind, names in WFDB_RHYTHMS.items()
            for name in names
            if name in annotations.rhythms
        ]
        for kind, found in [*spans, ("VF", annotations.flutter)]:
            for first, stop in np.searchsorted(samples, found):
                kinds[first:stop] = kind
    return kinds


def annotated_rhythms(reference: Reference, samples: Ints) -> Strings:
    """Return the rhythms that the `annotated_kinds` refine."""
    kinds, rows = np.unique(annotated_kinds(reference, samples), return_inverse=True)
    return np.array([RHYTHM_OF_KIND.get(kind, "") for kind in kinds], dtype=str)[rows]


def possible_kinds(reference: Reference, samples: Ints) -> Bools:
    """Return a row for each of these rising samples, which tells which of `LEARNT_KINDS` it could be in."""
    possible = np.ones((len(samples), len(LEARNT_KINDS)), dtype=bool)
    annotations, kinds = reference.annotations, annotated_kinds(reference, samples)
    has_beats = annotations is not None and len(annotations.samples) > 2
    if reference.category in _CATEGORY_COULD_BE:
        possible[:] = as_possible(_CATEGORY_COULD_BE[reference.category])
    elif annotations and has_beats and not reference.labels_beats:
        # Such a set marks all fibrillation but not every tachycardia, so only a slow rate rules that out.
        intervals_s = np.interp(samples, annotations.samples[1:], np.diff(annotations.samples) / reference.fs)
        possible[:] = ~as_possible(["VF"])
        possible[intervals_s > _SLOWEST_VT_S] = as_possible(_NOT_VENTRICULAR)
    elif annotations and has_beats:
        beat = np.searchsorted(annotations.samples, samples).clip(max=len(annotations.samples) - 1)
        possible[:] = as_possible(["sinus", "AF", "flutter"])
        possible[_rules_out_fibrillation(annotations)[beat]] = as_possible(["sinus"])
    for kind in set(kinds.tolist()) - {""}:
        possible[kinds == kind] = as_possible([kind])
    if annotations and has_beats and reference.labels_beats:
        _add_patterns(possible, kinds, annotations, samples, reference.fs)
    elif not reference.marks_all_rhythms and reference.label != "normal":
        possible[kinds == "sinus"] = as_possible(_WITH_ECTOPY)
        possible[kinds == UNREADABLE] = as_possible(_NOT_VENTRICULAR)
    return possible


def _classes_of(annotations: Annotations) -> Strings:
    return np.array([AAMI_CLASS[symbol] for symbol in annotations.symbols])


def _add_patterns(possible: Bools, kinds: Strings, annotations: Annotations, samples: Ints, fs: float) -> None:
    """Let the annotated beats name the rhythm where nothing else does, and elsewhere leave the choice open."""
    for pattern in find_patterns(annotations.samples / fs, _classes_of(annotations)):
        rows = slice(*np.searchsorted(samples, [pattern.start_s * fs, pattern.end_s * fs]))
        intervals = np.log(np.diff(annotations.samples[pattern.beats]))
        is_irregular = pattern.kind in ("SVT", "ectopic_atrial") and intervals.std() > 2 * _STEADY_CHANGE
        own = as_possible([pattern.kind]) | (is_irregular & as_possible(["AF"]))
        possible[rows] = own | (possible[rows] & (kinds[rows, None] != ""))


def _rules_out_fibrillation(annotations: Annotations) -> Bools:
    """Tell which beats are not in fibrillation, by their classes and intervals."""

    def nearby(mask: Bools) -> Bools:
        return maximum_filter1d(mask, 2 * _NEARBY_BEATS + 1)

    classes = _classes_of(annotations)
    changes = np.abs(np.diff(np.log(np.diff(annotations.samples) + 1e-9)))
    is_unsteady = np.pad(changes > _STEADY_CHANGE, 1) & ~maximum_filter1d(classes == "V", 5)
    return nearby(classes == "S") | ~nearby(is_unsteady)
