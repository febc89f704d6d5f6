"""The class of each window and beat, from the chances that several tasks give."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Bools, Floats, Ints, Strings
from ecgsift.labels import BEAT_CLASSES, CONDUCTION_CLASSES, WINDOW_CLASSES

# The tasks that the two labels sum up. `windows` gives the window's class directly, in place of `conduction`.
LABEL_TASKS = ("af", "beats", "conduction", "windows")
AF_THRESHOLD = 0.7
_NARROW_IF_UNCLEAR = 0.75  # about the share of narrow windows in MIT-BIH
_N, _S, _V, _F, _Q = range(len(BEAT_CLASSES))


class Prediction(NamedTuple):
    """Labels, each with the model's own uncalibrated score, and each window's probability of atrial fibrillation."""

    windows: Strings
    window_scores: Floats
    beats: Strings
    beat_scores: Floats
    af: Floats


class Corrected(NamedTuple):
    """The `beats` whose chances are final, and the `windows` that must agree with their beats in any model."""

    beats: Bools
    windows: Bools


def settle_labels(
    chances: Mapping[str, Floats], window_of_beat: Ints, corrected: Corrected | None = None
) -> Prediction:
    """Label windows and their readable beats.

    Parameters
    ----------
    chances
        Under the names of `LABEL_TASKS`, a row for each window or beat and a column for each of the task's classes.
        ``af`` is only for beats whose chances do not yet heed their rhythm.
    window_of_beat
        Each beat's window, or -1 for a beat outside all windows.
    corrected
        What a person has settled.
    """
    af = (
        chances["af"][:, 0] if "af" in chances else np.zeros(len(chances.get("windows", chances.get("conduction", ()))))
    )
    is_open = np.ones(len(window_of_beat), dtype=bool) if corrected is None else ~corrected.beats
    beats = excuse_premature_beats(chances["beats"], np.append(af, 0)[window_of_beat] * is_open)

    if "windows" not in chances:
        labels, scores = _join_conduction_and_beats(chances["conduction"], beats, window_of_beat)
    else:
        labels, scores = _likeliest(chances["windows"], WINDOW_CLASSES)
        if corrected is not None:
            joined, joined_scores = _join_conduction_and_beats(_conduction_of(labels, scores), beats, window_of_beat)
            labels = np.where(corrected.windows, joined, labels)
            scores = np.where(corrected.windows, joined_scores, scores)

    # The beat task calls a recording's usual beat N. Where that is paced, AAMI calls it Q.
    is_paced = labels == "paced"
    in_paced = np.append(is_paced, is_paced[-1:].any())[window_of_beat] & is_open
    conducted = np.ix_(in_paced, np.array([_N, _S, _F]))
    beats[in_paced, _Q] += beats[conducted].sum(axis=1)
    beats[conducted] = 0
    return Prediction(labels, scores, *_likeliest(beats, BEAT_CLASSES), af)


def excuse_premature_beats(beats: Floats, af: Floats) -> Floats:
    """Return each beat's chances, given its chance of fibrillation, in which every beat is irregular and none early."""
    beats = np.array(beats)
    excused = beats[:, _S] * af**2
    beats[:, _S] -= excused
    beats[:, _N] += excused
    return beats


def _conduction_of(labels: Strings, scores: Floats) -> Floats:
    """Return the chances of conduction that go with window labels: all but a block or pacing are narrow."""
    is_wide = labels[:, None] == np.array(CONDUCTION_CLASSES[1:])
    return np.column_stack([~is_wide.any(axis=1), is_wide * scores[:, None]])


def _likeliest(chances: Floats, classes: tuple[str, ...]) -> tuple[Strings, Floats]:
    best = chances.argmax(axis=1)
    return np.array(classes)[best], chances[np.arange(len(best)), best]


def _without_unclear(conduction: Floats) -> Floats:
    """Where the lead cannot tell, report no block, and be less sure of the label."""
    known, unclear = np.hsplit(np.array(conduction), [len(CONDUCTION_CLASSES)])
    known[:, 0] += _NARROW_IF_UNCLEAR * unclear.sum(axis=1)
    return known


def _join_conduction_and_beats(conduction: Floats, beats: Floats, window_of_beat: Ints) -> tuple[Strings, Floats]:
    """Label windows by the rules that label them from annotations: conduction first, then ectopic beats."""
    inside = window_of_beat >= 0
    beats, window = beats[inside], window_of_beat[inside]
    cells = window * len(BEAT_CLASSES) + beats.argmax(axis=1)
    counts = np.bincount(cells, minlength=len(conduction) * len(BEAT_CLASSES)).reshape(-1, len(BEAT_CLASSES))
    s_beats, v_beats = counts[:, _S], counts[:, _V]
    surest_s, surest_v = np.zeros((2, len(conduction)))
    np.maximum.at(surest_s, window, beats[:, _S].astype(float))
    np.maximum.at(surest_v, window, beats[:, _V].astype(float))

    by_ectopy = np.where(s_beats + v_beats == 0, "normal", np.where(v_beats >= s_beats, "PVC", "APB"))
    # A label is as sure as its surest beat, less the doubt that the other kind wins.
    ectopy_scores = np.select(
        [by_ectopy == "normal", by_ectopy == "PVC"],
        [(1 - surest_s) * (1 - surest_v), surest_v * (1 - surest_s / (2 + v_beats))],
        surest_s * (1 - surest_v / (1 + s_beats)),
    )
    by_conduction, conduction_scores = _likeliest(_without_unclear(conduction), CONDUCTION_CLASSES)
    is_narrow = by_conduction == "narrow"
    is_mostly_ectopic = 2 * (s_beats + v_beats) >= np.maximum(counts.sum(axis=1), 1)

    labels = np.where(is_narrow | is_mostly_ectopic, by_ectopy, by_conduction)
    scores = np.select(
        [is_mostly_ectopic, is_narrow], [ectopy_scores, ectopy_scores * conduction_scores], conduction_scores
    )
    return labels, scores
