"""Batches of strips for the rhythm network: cropped, stretched, turned over and disturbed at random."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Bools, Floats, Ints
from ecgsift.labels import CATEGORIES, UNREADABLE
from ecgsift.preprocess.filters import butterworth
from ecgsift.preprocess.waveform import RATE_HZ, STEP, STEP_S, compress, with_intervals
from ecgsift.qrs import detect_beats
from ecgsift.tasks.rhythm_truth import LEARNT_RHYTHMS
from ecgsift.training.noise import draw_between, draw_burst, draw_noise
from ecgsift.training.rhythm_leads import LabelledLeads

BATCH_S = 960
LONG_RECORD_S = 120  # shorter ones are labelled as a whole
# How often each kind of record is drawn, in batches of 30 s and of 10 s. Those that the data lack are left out.
_SHARES = {
    30: {"handheld": 0.62, "long": 0.26, "composed": 0.12},
    10: {"handheld": 0.15, "long": 0.3, "composed": 0.2, "hospital": 0.35},
}
# And within a kind, each rhythm. Where that is uncertain, the stretch is mostly noise or unmarked.
_RHYTHM_SHARES = {
    "long": {"sinus": 0.24, "AF": 0.15, "flutter": 0.02, "SVT": 0.04, "VT": 0.16, "VF": 0.16, "uncertain": 0.23},
    "hospital": {"sinus": 0.62, "AF": 0.27, "flutter": 0.05, "SVT": 0.01, "uncertain": 0.05},
    "handheld": {"sinus": 0.51, "AF": 0.13, "uncertain": 0.36},
}
_IS_VENTRICULAR = np.isin(LEARNT_RHYTHMS, ["VT", "VF"])


class Batch(NamedTuple):
    """Inputs as (strips, channels, samples); for each step, its `possible` rhythms and whether it `is_real`, not padding.

    `categories` has an index into `CATEGORIES` for each strip, or -1.
    """

    inputs: Floats
    possible: Bools
    is_real: Bools
    categories: Ints


class _Pool(NamedTuple):
    """Records, the steps of each that a strip should hold, and the chance of drawing each."""

    records: list[LabelledLeads]
    steps: list[Ints]
    cumulative: Floats


class Strips:
    """Draws batches from real `records` and `composed` ones."""

    def __init__(self, records: Sequence[LabelledLeads], composed: Sequence[LabelledLeads], seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        self.noises = [record.leads[0] for record in records if record.category == UNREADABLE]
        found: dict[tuple[str, str], list[tuple[LabelledLeads, Ints]]] = defaultdict(list)
        for record in records:
            count = record.possible.sum(axis=1)
            rhythms = np.where(count == 1, np.array(LEARNT_RHYTHMS)[record.possible.argmax(axis=1)], "uncertain")
            for rhythm in np.unique(rhythms[count < len(LEARNT_RHYTHMS)]).tolist():
                steps = np.flatnonzero((rhythms == rhythm) & (count < len(LEARNT_RHYTHMS)))
                found[_kind(record), rhythm].append((record, steps))
        found |= {("composed", "any"): [(record, np.arange(len(record.possible))) for record in composed]} if composed else {}
        self.pools = {key: _make_pool(*zip(*pairs, strict=True)) for key, pairs in found.items()}
        self.chances = {length_s: self._share_out(shares) for length_s, shares in _SHARES.items()}

    def batch(self) -> Batch:
        length_s = 30 if self.rng.random() < 0.75 else 10
        keys = list(self.pools)
        chosen = self.rng.choice(len(keys), BATCH_S // length_s, p=self.chances[length_s])
        return Batch(*map(np.array, zip(*(self._strip(keys[i], length_s * RATE_HZ) for i in chosen), strict=True)))

    def _share_out(self, of_kinds: dict[str, float]) -> Floats:
        within = {key: _RHYTHM_SHARES.get(key[0], {}).get(key[1], 0.02) for key in self.pools}
        totals = {kind: sum(share for key, share in within.items() if key[0] == kind) for kind, _ in within}
        chances = np.array([of_kinds.get(kind, 1e-6) * share / totals[kind] for (kind, _), share in within.items()])
        return chances / chances.sum()

    def _strip(self, key: tuple[str, str], length: int) -> tuple[Floats, Bools, Bools, int]:
        rng, pool = self.rng, self.pools[key]
        index = np.searchsorted(pool.cumulative, rng.random())
        record, wanted = pool.records[index], (rng.choice(pool.steps[index]) + 0.5) * STEP
        # A handheld recording's category depends on its rate, so it is stretched less.
        pace = 1.0 if rng.random() < 0.3 else np.exp(rng.uniform(-1, 1) * (0.06 if key[0] == "handheld" else 0.17))
        available = record.leads.shape[1] - 1
        count = min(length, int(available / pace) // STEP * STEP)
        start = round(np.clip(wanted - rng.uniform(0, count * pace), 0, available - count * pace))
        at = start + pace * np.arange(count)

        lead = record.leads[rng.integers(len(record.leads)) if rng.random() < 0.7 else 0][start : int(at[-1]) + 2]
        signal = np.interp(at - start, np.arange(len(lead)), lead)
        possible = record.possible[(at[STEP // 2 :: STEP] / STEP).astype(int)]
        beats_s = record.beats_s[slice(*np.searchsorted(record.beats_s, at[[0, -1]] / RATE_HZ))]
        beats_s = (beats_s - start / RATE_HZ) / pace
        category = record.category if count * pace > 0.45 * available or record.category == "AF" else None

        if rng.random() < 0.3:
            signal += draw_between(rng, 0.02, 0.2) * draw_noise(rng, count, self.noises, RATE_HZ)
        if rng.random() < (0.08 if key[0] == "handheld" else 0.3):
            if self._add_burst(signal, possible) > 0.2:
                category = None
            beats_s = detect_beats(signal, RATE_HZ) / RATE_HZ
        if rng.random() < 0.08:
            signal = butterworth(signal, RATE_HZ, rng.uniform(14, 30), 4, "lowpass")

        inputs = with_intervals(compress(rng.choice([-1, 1]) * signal), beats_s)
        padding = (length - count) // STEP
        return (
            np.pad(inputs, ((0, 0), (0, length - count))),
            np.pad(possible, ((0, padding), (0, 0)), constant_values=True).T,
            np.arange(length // STEP) < count // STEP,
            CATEGORIES.index(category) if category else -1,
        )

    def _add_burst(self, signal: Floats, possible: Bools) -> float:
        """Add an artefact in place, and return the share of the strip that it covers."""
        burst, size = draw_burst(self.rng, len(signal), 1, 25), draw_between(self.rng, 0.4, 5)
        signal += size * burst * draw_noise(self.rng, len(signal), self.noises, RATE_HZ)
        if size > 1:
            # Under it, all that can be said is that the artefact is no ventricular rhythm.
            hidden = burst[STEP // 2 :: STEP] > 0.5
            possible[hidden] = ~_IS_VENTRICULAR | possible[hidden][:, _IS_VENTRICULAR].any(axis=1, keepdims=True)
        return float(burst.mean())


def _kind(record: LabelledLeads) -> str:
    if record.duration_s >= LONG_RECORD_S:
        return "long"
    return "handheld" if len(record.leads) == 1 else "hospital"


def _make_pool(records: Sequence[LabelledLeads], steps: Sequence[Ints]) -> _Pool:
    # Patients are what there are few of, so a long episode counts for little more than a short one.
    weights = np.minimum([len(own) * STEP_S for own in steps], 300) ** (0.5 if _kind(records[0]) == "long" else 0)
    return _Pool(list(records), list(steps), np.cumsum(weights) / weights.sum())
