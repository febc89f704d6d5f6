"""The rhythm at each moment, from the waveform by a network, or for each window from named features."""

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d
from scipy.special import softmax

from ecgsift.arrays import Bools, Floats, Ints, Strings, find_runs
from ecgsift.features.groups import ONE_LEAD_GROUPS
from ecgsift.features.periodicity import measure_periodicity
from ecgsift.labels import CATEGORIES
from ecgsift.preprocess.artefacts import find_artefacts
from ecgsift.preprocess.waveform import RATE_HZ, STEP, STEP_S, Waveform, with_intervals
from ecgsift.tasks.rhythm_truth import LEARNT_RHYTHMS, possible_rhythms
from ecgsift.tasks.task import Lesson, NetworkPart, Parts, Reference, Rows, Task, track_of_steps
from ecgsift.tasks.weights import group_sizes
from ecgsift.timeline import Track

NETWORK_OUTPUTS = (*LEARNT_RHYTHMS, *(f"category {name}" for name in CATEGORIES))
SHORT_S = 90.0
_VENTRICULAR = np.isin(LEARNT_RHYTHMS, ["VT", "VF"])
_WORTH_A_LOOK, _SHORTEST_LOOK_S, _LOOK_S = 0.2, 8, 61
# Of `measure_periodicity`. In each minute, nearly every annotated episode has a median and a peak above these.
_MOSTLY_PERIODIC, _AT_TIMES_PERIODIC = 0.52, 0.78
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
        in_noise = _find_aperiodic(chances[:, _VENTRICULAR].sum(axis=1), waveform.leads[0])
        chances[in_noise] = np.array(self.classes) == "sinus"
        return track_of_steps(waveform.start_s, self.classes, chances)


def _find_aperiodic(chances: Floats, lead: Floats) -> Bools:
    """Tell which steps have a chance of VT or VF, but do not swing as those do.

    To the network, a signal without any QRS is fibrillation. So is plain noise then, as from a loose electrode.
    """
    per_second = round(1 / STEP_S)
    is_aperiodic = np.zeros(len(chances), dtype=bool)
    for first, stop in find_runs(uniform_filter1d(chances, 3 * per_second) > _WORTH_A_LOOK):
        if stop - first >= _SHORTEST_LOOK_S * per_second:
            periodicity = measure_periodicity(lead, STEP * np.arange(first, stop, per_second))
            mostly = median_filter(periodicity, _LOOK_S, mode="mirror") >= _MOSTLY_PERIODIC
            at_times = maximum_filter1d(uniform_filter1d(periodicity, 5), _LOOK_S) >= _AT_TIMES_PERIODIC
            is_aperiodic[first:stop] = np.repeat(~(mostly & at_times), per_second)[: stop - first]
    return is_aperiodic


def score_leads(network: NetworkPart, waveform: Waveform) -> Floats:
    """Return the network's `NETWORK_OUTPUTS` for each step. A second lead has a say wherever it is clean."""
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
    return waveform.start_s == 0 and waveform.leads.shape[1] <= SHORT_S * RATE_HZ
