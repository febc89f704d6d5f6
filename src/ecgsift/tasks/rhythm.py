"""The rhythm at each moment, from the waveform by a network, or for each window from named features."""

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.special import softmax

from ecgsift.arrays import Floats, Ints, Strings
from ecgsift.features.groups import ONE_LEAD_GROUPS
from ecgsift.labels import CATEGORIES
from ecgsift.preprocess.artefacts import find_artefacts
from ecgsift.preprocess.waveform import RATE_HZ, STEP, Waveform, with_intervals
from ecgsift.tasks.rhythm_truth import LEARNT_RHYTHMS, possible_rhythms
from ecgsift.tasks.task import Lesson, NetworkPart, Parts, Reference, Rows, Task, track_of_steps
from ecgsift.tasks.weights import group_sizes
from ecgsift.timeline import Track

NETWORK_OUTPUTS = (*LEARNT_RHYTHMS, *(f"category {name}" for name in CATEGORIES))
SHORT_S = 90.0
_SECOND_LEAD_WEIGHT = 0.7
_WINDOWS_OF_A_PATIENT = 40  # of one rhythm
_WINDOWS_OF_A_RHYTHM = 1500


class RhythmTask(Task):
    """Its truth, and so the comparison of its classifiers, is by window: the rhythm that fills over half of one."""

    name = "rhythm"
    unit = "window"
    classes = LEARNT_RHYTHMS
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
        "ltafdb",
    )
    ablations = (("without_emd", ("emd", "modes")),)

    def read_truth(self, reference: Reference, where: Ints) -> Strings:
        moments = np.linspace(where[:, 0], where[:, 1], 41, dtype=int)[1::2].T
        possible = possible_rhythms(reference, moments.ravel()).reshape(*moments.shape, len(self.classes))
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
        chances = softmax(score_leads(parts[self.name], waveform)[:, : len(self.classes)], axis=1)
        return track_of_steps(waveform.start_s, self.classes, chances)


def score_leads(network: NetworkPart, waveform: Waveform) -> Floats:
    """Return the network's `NETWORK_OUTPUTS` for each step. A second lead has a say wherever it is clean."""
    if network.graph not in waveform.scores:
        waveform.scores[network.graph] = _score_leads(network, waveform)
    return waveform.scores[network.graph]


def _score_leads(network: NetworkPart, waveform: Waveform) -> Floats:
    # A short recording is read both ways up, which steadies its answer and costs next to nothing.
    signs = (1, -1) if is_short(waveform) else (1,)

    def score(lead: Floats) -> Floats:
        return np.mean([network.scores(with_intervals(sign * lead, waveform.beats_s)) for sign in signs], axis=0)

    main, *others = waveform.leads
    scores = score(main)
    for second in others:
        is_alive = maximum_filter1d(np.ptp(second.reshape(-1, STEP), axis=1), 10) > 0.1
        weight = _SECOND_LEAD_WEIGHT * uniform_filter1d((is_alive & ~find_artefacts(second)).astype(np.float32), 5)
        if weight.any():
            scores += (weight / (1 + weight))[:, None] * (score(second) - scores)
    return scores


def is_short(waveform: Waveform) -> bool:
    """Tell whether a waveform is the whole of a recording like the handheld ones that the network has learnt from."""
    return waveform.is_whole and waveform.leads.shape[1] <= SHORT_S * RATE_HZ
