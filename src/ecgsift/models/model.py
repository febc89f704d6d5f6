"""A trained model: its parts, and how their outputs become labels."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ecgsift.arrays import Floats, Ints, Strings
from ecgsift.config import Config
from ecgsift.features.groups import has_v1
from ecgsift.labels import BEAT_CLASSES, CONDUCTION_CLASSES, WINDOW_CLASSES
from ecgsift.models.calibration import Calibration
from ecgsift.models.predictor import Predictor

AF_THRESHOLD = 0.7
_N, _S, _V, _F, _Q = range(len(BEAT_CLASSES))


class Prediction(NamedTuple):
    """Labels, each with the model's own uncalibrated score, and each window's probability of atrial fibrillation."""

    windows: Strings
    window_scores: Floats
    beats: Strings
    beat_scores: Floats
    af: Floats


@dataclass(frozen=True, eq=False)
class Model:
    """Everything that scoring needs.

    Attributes
    ----------
    parts
        ``beats`` and ``af``; and ``windows``, or for the two-stage model ``width`` (narrow or not) and ``block``
        (if not, why), and the same with ``_v1`` if it was trained with that lead.
    info
        ``classifier``, ``trained_on``, ``simulated``, ``leads``, and the ``split``, ``accuracy`` and ``macro_f1`` of
        its cross-validation.
    name, digest
        Where it was loaded from, and the SHA-256 of that file.
    """

    config: Config
    parts: dict[str, Predictor]
    info: dict[str, Any] = field(default_factory=dict)
    window_calibration: Calibration = field(default_factory=Calibration)
    beat_calibration: Calibration = field(default_factory=Calibration)
    name: str = "model"
    digest: str = ""

    @property
    def classes(self) -> list[str]:
        """The window labels that it can give."""
        known = {
            name for part in ("windows", "width", "block") if part in self.parts for name in self.parts[part].classes
        }
        known |= {"normal", "PVC", "APB"} if "narrow" in known else set()
        return [name for name in WINDOW_CLASSES if name in known]

    @property
    def needs_spectra(self) -> bool:
        return any(column.startswith(("signal_", "imf")) for part in self.parts.values() for column in part.columns)

    def predict(self, windows: pd.DataFrame, beats: pd.DataFrame, window_of_beat: Ints) -> Prediction:
        """Label windows and beats from their features. `window_of_beat` is -1 for a beat outside all windows."""
        af = self.parts["af"].probabilities(windows, ["AF"])[:, 0]
        chances = self.parts["beats"].probabilities(beats, BEAT_CLASSES)
        # In fibrillation every beat is irregular, and none is premature.
        excused = chances[:, _S] * np.append(af, 0)[window_of_beat] ** 2
        chances[:, _S] -= excused
        chances[:, _N] += excused
        if "windows" in self.parts:
            labels, scores = _likeliest(self.parts["windows"].probabilities(windows, WINDOW_CLASSES), WINDOW_CLASSES)
        else:
            labels, scores = _combine(self._conduction(windows), chances, window_of_beat)
        # The beat classifier calls a recording's usual beat N. Where that is paced, AAMI calls it Q.
        paced = np.append(labels == "paced", labels[-1:] == "paced" if len(labels) else False)[window_of_beat]
        chances[paced, _Q] += chances[paced, _N] + chances[paced, _S] + chances[paced, _F]
        chances[paced, _N] = chances[paced, _S] = chances[paced, _F] = 0
        return Prediction(labels, scores, *_likeliest(chances, BEAT_CLASSES), af)

    def _conduction(self, windows: pd.DataFrame) -> Floats:
        chances = np.zeros((len(windows), len(CONDUCTION_CLASSES)))
        for suffix, rows in (("", np.ones(len(windows), dtype=bool)), ("_v1", has_v1(windows))):
            if f"width{suffix}" in self.parts and rows.any():
                chances[rows, :1] = self.parts[f"width{suffix}"].probabilities(windows[rows], CONDUCTION_CLASSES[:1])
                if block := self.parts.get(f"block{suffix}"):
                    chances[rows, 1:] = block.probabilities(windows[rows], CONDUCTION_CLASSES[1:]) * (
                        1 - chances[rows, :1]
                    )
        return chances


def _likeliest(chances: Floats, classes: tuple[str, ...]) -> tuple[Strings, Floats]:
    return np.array(classes)[chances.argmax(axis=1)], chances.max(axis=1)


def _combine(conduction: Floats, beats: Floats, window_of_beat: Ints) -> tuple[Strings, Floats]:
    """Label windows by the rules that label them from annotations: conduction first, then ectopic beats."""
    inside = window_of_beat >= 0
    beats, window = beats[inside], window_of_beat[inside]
    counts, surest = np.zeros((2, len(conduction), len(BEAT_CLASSES)))
    np.add.at(counts, (window, beats.argmax(axis=1)), 1)
    np.maximum.at(surest, window, beats)
    s, v = counts[:, _S], counts[:, _V]
    ectopy = np.where(s + v == 0, "normal", np.where(v >= s, "PVC", "APB"))
    evidence = np.select(
        [ectopy == "normal", ectopy == "PVC"],
        [(1 - surest[:, _S]) * (1 - surest[:, _V]), surest[:, _V] * (1 - surest[:, _S] / (2 + v))],
        surest[:, _S] * (1 - surest[:, _V] / (1 + s)),
    )
    labels, scores = _likeliest(conduction, CONDUCTION_CLASSES)
    outnumbered = 2 * (s + v) >= np.maximum(counts.sum(axis=1), 1)
    by_beats = (labels == "narrow") | outnumbered
    return np.where(by_beats, ectopy, labels), np.where(by_beats, evidence, 1) * np.where(outnumbered, 1, scores)
