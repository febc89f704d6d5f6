"""The rhythm at each moment, from the waveform by a network, or for each window from named features."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.special import expit, softmax

from ecgsift.arrays import Floats, Ints, Strings
from ecgsift.features.extraction import Features
from ecgsift.features.groups import ONE_LEAD_GROUPS
from ecgsift.labels import KINDS, UNREADABLE
from ecgsift.preprocess.waveform import RATE_HZ, STEP, Waveform, with_intervals
from ecgsift.tasks.rhythm_truth import LEARNT_KINDS, as_possible, possible_kinds
from ecgsift.tasks.task import Lesson, NetworkPart, Parts, Reference, Rows, Task, track_of_steps
from ecgsift.tasks.weights import group_sizes
from ecgsift.timeline import Track

_OTHER_LEAD_WEIGHT = 0.7  # the beats, and so the intervals that the network reads, are the main lead's
_WINDOWS_OF_A_PATIENT = 40  # of one rhythm
_WINDOWS_OF_A_RHYTHM = 1500


class RhythmTask(Task):
    """Its truth, and so the comparison of its classifiers, is by window: the rhythm that fills over half of one."""

    name = "rhythm"
    unit = "window"
    classes = tuple(kind for kind in LEARNT_KINDS if kind != UNREADABLE)
    inputs = (*ONE_LEAD_GROUPS, "oscillation", "modes")
    has_column = False
    has_network = True
    usual_data = (
        "challenge-2017",
        "mitdb",
        "vfdb",
        "cudb",
        "svdb",
        "ludb",
        "ptb-xl",
        "ptbxl-subset",
        "nsrdb",
        "challenge-2021",
        "challenge-2015",
        "irhythm",
        "ltafdb",
    )
    ablations = (("without_emd", ("emd", "modes")),)

    def read_truth(self, reference: Reference, where: Ints) -> Strings:
        moments = np.linspace(where[:, 0], where[:, 1], 41, dtype=int)[1::2].T
        possible = possible_kinds(reference, moments.ravel())[:, as_possible(self.classes)]
        possible = possible.reshape(*moments.shape, len(self.classes))
        shares = (possible & (possible.sum(axis=2, keepdims=True) == 1)).mean(axis=1)
        return np.where(shares.max(axis=1) > 0.5, np.array(self.classes)[shares.argmax(axis=1)], "")

    def lessons(self, rows: Rows, seed: int) -> dict[str, Lesson]:
        """Unreadable windows teach too, since ventricular fibrillation is among them. Sinus rhythm is thinned out."""
        truth, rng = rows.truth, np.random.default_rng(seed)
        sizes = group_sizes(rows.facts["patient"].to_numpy(), truth)
        is_kept = (truth != "") & (rng.random(len(truth)) < _WINDOWS_OF_A_PATIENT / sizes)
        is_kept &= rng.random(len(truth)) < _WINDOWS_OF_A_RHYTHM / group_sizes(truth, is_kept)
        return {self.name: Lesson(rows.features[is_kept], truth[is_kept])}

    def read_waveform(self, parts: Parts, waveform: Waveform) -> Track:
        return _read_kinds(parts[self.name], waveform)

    def run(self, parts: Parts, features: Features) -> Track:
        """To a classifier, sinus is any rhythm that it has not learnt. The network behind ``change`` tells which."""
        track = super().run(parts, features)
        lacking = [kind for kind in LEARNT_KINDS if kind not in parts[self.name].classes]
        if not lacking or features.waveform is None or "change" not in parts:
            return track
        full = _read_kinds(parts["change"], features.waveform).between(track.spans[0, 0], track.spans[-1, 1])
        own, is_lacking = track.over(full.spans).chances_of(full.classes), np.isin(full.classes, ["sinus", *lacking])
        shares = full.chances * is_lacking + 1e-6 * (np.array(full.classes) == "sinus")
        shares *= own[:, is_lacking].sum(axis=1, keepdims=True) / shares.sum(axis=1, keepdims=True)
        return Track(full.spans, full.classes, np.where(is_lacking, shares, own).astype(np.float16))


class ChangeTask(Task):
    """Another output of the rhythm network: whether the rate or the shape of the waves changes as a rhythm's does."""

    name = "change"
    unit = "span"
    classes = ("change",)
    is_offered = has_column = False

    def read_waveform(self, parts: Parts, waveform: Waveform) -> Track:
        chances = expit(score_leads(parts[self.name], waveform, self.classes))
        return track_of_steps(waveform.start_s, self.classes, chances)


class BlockedTask(Task):
    """Another output of the rhythm network. Its track has the steps with a P wave that no QRS complex came of."""

    name = "blocked"
    unit = "span"
    classes = ("P",)
    is_offered = has_column = False

    def read_waveform(self, parts: Parts, waveform: Waveform) -> Track:
        chances = expit(score_leads(parts[self.name], waveform, ["event blocked"]))
        return track_of_steps(waveform.start_s, self.classes, chances)

    def run(self, parts: Parts, features: Features) -> Track:
        track = super().run(parts, features)
        chances = track.chances[:, 0].astype(np.float32)
        # A wave's chance is shared between the two steps that it lies between.
        is_peak = (chances == maximum_filter1d(chances, 3)) & (3 * uniform_filter1d(chances, 3) > 0.5)
        return Track(track.spans[is_peak], self.classes, (3 * uniform_filter1d(chances, 3))[is_peak, None].clip(max=1))


def _read_kinds(network: NetworkPart, waveform: Waveform) -> Track:
    kinds = [name for name in network.classes if name in KINDS]
    return track_of_steps(waveform.start_s, kinds, softmax(score_leads(network, waveform, kinds), axis=1))


def score_leads(network: NetworkPart, waveform: Waveform, outputs: Sequence[str]) -> Floats:
    """Return these outputs of a network for each step, pooled over the leads by how readable it finds each."""
    if network.graph not in waveform.scores:
        waveform.scores[network.graph] = _score_leads(network, waveform)
    return waveform.scores[network.graph][:, [network.classes.index(name) for name in outputs]]


def _score_leads(network: NetworkPart, waveform: Waveform) -> Floats:
    is_kind, total, total_weight = np.isin(network.classes, KINDS), np.zeros(1, np.float32), np.zeros(1, np.float32)
    is_readable = np.array(network.classes)[is_kind] != UNREADABLE
    for number, lead in enumerate(waveform.leads):
        # A short recording's main lead is read both ways up, which steadies its answer and costs next to nothing.
        signs = (1, -1) if waveform.is_short and not number else (1,)
        scores = np.mean([_score_lead(network, sign * lead, waveform.beats_s) for sign in signs], axis=0)
        is_alive = maximum_filter1d(np.ptp(lead.reshape(-1, STEP), axis=1), 10) > 0.1
        quality = uniform_filter1d(is_alive * softmax(scores[:, is_kind], axis=1)[:, is_readable].sum(axis=1), 5)
        weight = (_OTHER_LEAD_WEIGHT * quality**2 if number else quality**2 + 1e-3)[:, None]
        total, total_weight = total + weight * scores, total_weight + weight
    return total / total_weight


def _score_lead(network: NetworkPart, lead: Floats, beats_s: Floats) -> Floats:
    """The network takes whole seconds."""
    channels = np.zeros((3, len(lead) + -len(lead) % RATE_HZ), dtype=np.float32)
    channels[:, : len(lead)] = with_intervals(lead, beats_s)
    return network.scores(channels)[: len(lead) // STEP]
