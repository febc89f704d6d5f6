"""The AAMI class of each beat."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import softmax

from ecgsift.arrays import Bools, Floats, Ints, Strings
from ecgsift.config import Config
from ecgsift.evaluation.beat_metrics import score_beats
from ecgsift.evaluation.matching import match_beats
from ecgsift.features.beat_inputs import describe_for_network
from ecgsift.features.beats import SECOND_LEAD
from ecgsift.features.conduction import stands_out
from ecgsift.features.extraction import Features
from ecgsift.labels import AAMI_CLASS, BEAT_CLASSES
from ecgsift.preprocess.gaps import in_spans
from ecgsift.tasks.task import Lesson, NetworkPart, Parts, Recipe, Reference, Rows, Task
from ecgsift.tasks.weights import group_sizes
from ecgsift.timeline import Track

FALSE_BEAT = "false"
BEAT_NETWORK = "beat_network"
# The most beats that one record teaches. Records with only a label, such as handheld strips, come in thousands.
_BEATS_OF_A_KIND, _PLAIN_BEATS = 250, 90
_ODD_OF_A_STRIP, _PLAIN_OF_A_STRIP = 10, 2
_V_PER_S = 1.2
# Where S beats are the majority they are not early, and are outnumbered by the normal beats beside a pause.
_RUN_REPEATS = 3
# A beat stands out if it is 8 to 20% early against some usual interval, has an odd QRS, or lacks an interval.
_EARLY_UNDER = {
    "rr_over_previous": -0.08,
    "rr_over_near_median": -0.1,
    "rr_over_far_long": -0.2,
    "rr_over_widest_median": -2,
}
_ODD_OVER = {"like_qrs_surprise": 0.8, "like_qrs": -2, "rr_before_is_unknown": 0, "rr_after_is_unknown": 0}
_WITHOUT_SECOND_LEAD = 0.35  # the share of beats whose second lead is hidden, so that one lead will do


class BeatTask(Task):
    """It calls a recording's usual beat N even where that is paced, and a false detection Q.

    A model that has the network takes the mean of its chances and the classifier's, which err in different hearts.
    """

    name = "beats"
    unit = "beat"
    classes = BEAT_CLASSES
    # Not the PCA of a beat's own shape: with it, one person's usual wide beats were taken for another's V beats.
    inputs = ("rr", "comparison", "oddness", "v1")
    has_column = False
    learns_from_copies = True
    essential = ("N", "S", "V")
    other_truths = (FALSE_BEAT,)

    @property
    def parts(self) -> tuple[str, ...]:
        return self.name, BEAT_NETWORK

    def read_truth(self, reference: Reference, where: Ints) -> Strings:
        annotations = reference.annotations
        if annotations is None or not reference.labels_beats:
            # A normal record has no ectopic beat, so whatever looks like one is noise or sinus arrhythmia.
            return np.full(len(where), "N" if reference.label == "normal" else "")
        classes = np.array([*(AAMI_CLASS[symbol] for symbol in annotations.symbols), FALSE_BEAT])
        matched = classes[match_beats(annotations.samples, where, reference.fs)]
        return np.where(in_spans(where, annotations.flutter), "", matched)

    def lessons(self, rows: Rows, seed: int) -> dict[str, Lesson]:
        labels, rng = as_taught(rows.truth, rows.facts["window"].to_numpy()), np.random.default_rng(seed)
        chosen = _with_enough_ventricular(_sample(rows, labels, rng), labels, rng)
        in_runs = chosen[((labels == "S") & _is_within_run(rows.features))[chosen]]
        chosen = np.append(chosen, np.tile(in_runs, _RUN_REPEATS))

        table = rows.features.iloc[chosen].copy()
        table.loc[rng.random(len(chosen)) < _WITHOUT_SECOND_LEAD, table.columns.intersection(SECOND_LEAD)] = 0
        return {self.name: Lesson(table, labels[chosen])}

    def recipe(self, config: Config) -> Recipe:
        variance, members = config.features.pca_variance, config.models.beat_networks
        return Recipe("mlp", 0.5, variance, config.training.seed, (64,), steps=1800, members=members)

    def run(self, parts: Parts, features: Features) -> Track:
        track, stretch = super().run(parts, features), features.stretch
        if BEAT_NETWORK not in parts:
            return track
        assert stretch is not None
        families, (main, *others) = stretch.families, map(stretch.leads.filtered, range(len(stretch.leads)))
        good = [lead.smooth for lead in others if stands_out(lead.smooth, families.centres, families.by_window).any()]
        seen = read_beats(parts[BEAT_NETWORK], describe_for_network([main.smooth, *good], families, stretch.rr))
        return Track(track.spans, track.classes, (track.chances + seen[stretch.kept_beats]) / 2)

    def measure(self, tested: pd.DataFrame, reference: Mapping[str, int]) -> dict[str, float]:
        """Add the AAMI figures, in which missed beats and false detections count too."""
        scores = score_beats(tested["truth"].to_numpy(str), tested["label"].to_numpy(str), reference)
        aami = {f"aami_{key}_{name}": float(scores[key][name]) for name in "SV" for key in ("se", "ppv", "f1")}
        return super().measure(tested[tested["truth"] != FALSE_BEAT], reference) | aami


def read_beats(network: NetworkPart, inputs: Floats) -> Floats:
    """Return each beat's chance of each of `BEAT_CLASSES`, given `describe_for_network`."""
    return softmax(network.scores(inputs)[:, [network.classes.index(name) for name in BEAT_CLASSES]], axis=1)


def as_taught(truth: Strings, window_of_beat: np.ndarray) -> Strings:
    """Return the labels that the task is to give, or an empty string for a paced beat among others."""
    is_paced = pd.Series(truth == "Q").groupby(window_of_beat).transform("mean").to_numpy() > 0.5
    return np.select([truth == FALSE_BEAT, truth != "Q", is_paced], ["Q", truth, "N"], "")


def _sample(rows: Rows, labels: Strings, rng: np.random.Generator) -> Ints:
    """Draw up to a fixed number of each record's beats of each class, and as many again from its copies."""
    # Normal beats that are early or look odd are rare and teach the most, so they are a kind of their own.
    is_plain = (labels == "N") & ~_stands_out(rows.features)
    is_strip = ~rows.facts["annotated"].to_numpy() & (labels == "N")
    allowed = np.select(
        [is_strip & is_plain, is_strip, is_plain], [_PLAIN_OF_A_STRIP, _ODD_OF_A_STRIP, _PLAIN_BEATS], _BEATS_OF_A_KIND
    )
    sizes = group_sizes(rows.facts["record"].to_numpy(), labels, is_plain, rows.facts["augmented"].to_numpy())
    return np.flatnonzero((labels != "") & (rng.random(len(labels)) < allowed / sizes))


def _with_enough_ventricular(chosen: Ints, labels: Strings, rng: np.random.Generator) -> Ints:
    """Repeat V beats. Rearranged rhythms add mostly S beats, which would teach that every early beat is one."""
    ventricular = chosen[labels[chosen] == "V"]
    lacking = int(_V_PER_S * np.sum(labels[chosen] == "S")) - len(ventricular)
    return np.append(chosen, np.resize(rng.permutation(ventricular), max(lacking, 0) if len(ventricular) else 0))


def _is_within_run(features: pd.DataFrame) -> Bools:
    """Tell which beats keep the pace of most others nearby, though some interval there is a third longer."""
    if "rr_over_near_median" not in features:
        return np.zeros(len(features), dtype=bool)
    return ((features["rr_over_near_median"] > -0.1) & (features["rr_over_near_longest"] < -0.3)).to_numpy()


def _stands_out(features: pd.DataFrame) -> Bools:
    """Tell which beats could be taken for ectopic ones. Features that an ablation leaves out tell nothing."""
    low = [features[name] < limit for name, limit in _EARLY_UNDER.items() if name in features]
    high = [features[name] > limit for name, limit in _ODD_OVER.items() if name in features]
    return np.any([*low, *high], axis=0)
