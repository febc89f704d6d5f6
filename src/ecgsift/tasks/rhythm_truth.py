"""What a data set says of a record's rhythm. Often that is only what the rhythm is not."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from ecgsift.arrays import Bools, Ints, Strings, find_runs
from ecgsift.datasets.annotations import Annotations
from ecgsift.labels import AAMI_CLASS, RHYTHM_OF_KIND, UNREADABLE, WFDB_RHYTHMS
from ecgsift.tasks.task import Reference

# The rhythms that are learnt. The others follow from beats, pauses and conduction: see `views.episodes`.
LEARNT_RHYTHMS = ("sinus", "AF", "flutter", "SVT", "VT", "VF")
_SUPRAVENTRICULAR = ("sinus", "AF", "flutter", "SVT")
# Which learnt rhythms each annotated one could be. To the network, `sinus` is any rhythm that is none of the others.
_COULD_BE = {name: (name,) for name in LEARNT_RHYTHMS} | {
    "bigeminy": ("sinus", "AF"),
    "trigeminy": ("sinus", "AF"),
    "asystole": ("sinus",),
    "AV_block": ("sinus",),
    "paced": ("sinus",),
    "other": ("sinus", "SVT"),
    UNREADABLE: _SUPRAVENTRICULAR,
}
_CATEGORY_COULD_BE = {"other": ("sinus", "flutter", "SVT"), UNREADABLE: _SUPRAVENTRICULAR}
# Fibrillation is ruled out within this many beats of a premature atrial one, or of intervals that all differ by less.
_NEARBY_BEATS = 4
_STEADY_CHANGE = 0.06
_SLOWEST_VT_S = 0.52


def annotated_rhythms(reference: Reference, samples: Ints) -> Strings:
    """Return the rhythm that the data set names at each of these samples, or an empty string where it names none."""
    rhythms = np.full(len(samples), reference.rhythm or "", dtype="U10")
    if annotations := reference.annotations:
        spans = [
            (RHYTHM_OF_KIND[kind], annotations.rhythms[name])
            for kind, names in WFDB_RHYTHMS.items()
            for name in names
            if name in annotations.rhythms
        ]
        for rhythm, found in [*spans, ("VF", annotations.flutter)]:
            for first, stop in np.searchsorted(samples, found):
                rhythms[first:stop] = rhythm
    return rhythms


def possible_rhythms(reference: Reference, samples: Ints) -> Bools:
    """Return a row for each of these samples, which tells which of `LEARNT_RHYTHMS` it could be in."""
    possible = np.ones((len(samples), len(LEARNT_RHYTHMS)), dtype=bool)
    annotations = reference.annotations
    if reference.category in _CATEGORY_COULD_BE:
        possible[:] = np.isin(LEARNT_RHYTHMS, _CATEGORY_COULD_BE[reference.category])
    elif annotations and not reference.labels_beats and len(annotations.samples) > 2:
        # Such a set marks all fibrillation but not every tachycardia, so only a slow rate rules that out.
        intervals_s = np.interp(samples, annotations.samples[1:], np.diff(annotations.samples) / reference.fs)
        possible[:] = np.array(LEARNT_RHYTHMS) != "VF"
        possible[intervals_s > _SLOWEST_VT_S] = np.isin(LEARNT_RHYTHMS, _SUPRAVENTRICULAR)
    elif annotations and len(annotations.samples) > 2:
        beat = np.searchsorted(annotations.samples, samples).clip(max=len(annotations.samples) - 1)
        possible[_rules_out_fibrillation(annotations)[beat]] = np.isin(LEARNT_RHYTHMS, ["sinus", "SVT"])
    rhythms = annotated_rhythms(reference, samples)
    for rhythm, could_be in _COULD_BE.items():
        possible[rhythms == rhythm] = np.isin(LEARNT_RHYTHMS, could_be)
    if annotations and "AFIB" not in annotations.rhythms:
        possible[np.isin(rhythms, ["bigeminy", "trigeminy"])] = np.array(LEARNT_RHYTHMS) == "sinus"
    return possible


def _rules_out_fibrillation(annotations: Annotations) -> Bools:
    """Tell which beats show a rhythm that is neither fibrillation nor ventricular, by their classes and intervals."""

    def nearby(mask: Bools) -> Bools:
        return maximum_filter1d(mask, 2 * _NEARBY_BEATS + 1)

    classes = np.array([AAMI_CLASS[symbol] for symbol in annotations.symbols])
    changes = np.abs(np.diff(np.log(np.diff(annotations.samples) + 1e-9)))
    is_unsteady = np.pad(changes > _STEADY_CHANGE, 1) & ~maximum_filter1d(classes == "V", 5)
    in_run = np.zeros(len(classes), dtype=bool)
    for first, stop in find_runs(classes == "V"):
        in_run[first:stop] = stop - first >= 3
    return (nearby(classes == "S") | ~nearby(is_unsteady)) & ~nearby(in_run)
