"""Batches of strips for the rhythm network: cropped, stretched, turned over and disturbed at random."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.signal import find_peaks

from ecgsift.arrays import Bools, Floats, Ints
from ecgsift.labels import CATEGORIES, UNREADABLE
from ecgsift.preprocess.filters import butterworth
from ecgsift.preprocess.waveform import RATE_HZ, STEP, STEP_S, compress, with_intervals
from ecgsift.tasks.rhythm_truth import LEARNT_RHYTHMS
from ecgsift.training.noise import draw_between, draw_burst, draw_loose_lead, draw_noise
from ecgsift.training.rhythm_network.leads import LabelledLeads

BATCH_S = 960
_STRIPS = {30: 32, 10: 48}  # in a batch, by their length in seconds
LONG_RECORD_S = 120  # shorter ones are labelled as a whole
# How often each kind of record is drawn, in batches of 30 s and of 10 s. Those that the data lack are left out.
_SHARES = {
    30: {"handheld": 0.63, "long": 0.22, "composed": 0.15},
    10: {"handheld": 0.1, "long": 0.33, "composed": 0.32, "hospital": 0.25},
}
# And within a kind, each rhythm. Where that is uncertain, the stretch is mostly noise or unmarked.
_RHYTHM_SHARES = {
    "long": {"sinus": 0.24, "AF": 0.15, "flutter": 0.02, "SVT": 0.04, "VT": 0.16, "VF": 0.16, "uncertain": 0.23},
    "hospital": {"sinus": 0.62, "AF": 0.27, "flutter": 0.05, "SVT": 0.01, "uncertain": 0.05},
    "handheld": {"sinus": 0.51, "AF": 0.13, "uncertain": 0.36},
}
_RARE_SHARE = 0.02  # of a rhythm that is not listed there
# A crop keeps its record's category if it holds this share of it, and if an artefact hides no more than the second.
_TELLING_SHARE, _MOST_HIDDEN_SHARE = 0.45, 0.15
_SINUS, _VF = LEARNT_RHYTHMS.index("sinus"), LEARNT_RHYTHMS.index("VF")
_IS_VENTRICULAR = np.isin(LEARNT_RHYTHMS, ["VT", "VF"])


class Batch(NamedTuple):
    """Inputs as (strips, channels, samples); for each step, its `possible` rhythms and whether it `is_real`.

    `categories` has an index into `CATEGORIES` for each strip, or -1.
    """

    inputs: Floats
    possible: Bools
    is_real: Bools
    categories: Ints


class _Crop(NamedTuple):
    """A piece of one lead, with its beats, each step's `possible` rhythms, and its category if that still holds."""

    signal: Floats
    beats_s: Floats
    possible: Bools
    category: str | None


class _Pool(NamedTuple):
    """Records, the steps of each that a strip should hold, and the chance of drawing each."""

    records: list[LabelledLeads]
    steps: list[Ints]
    cumulative: Floats


class Batches:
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
        if composed:
            found["composed", "any"] = [(record, np.arange(len(record.possible))) for record in composed]
        self.pools = {key: _make_pool(*zip(*pairs, strict=True)) for key, pairs in found.items()}
        self.chances = {length_s: self._share_out(shares) for length_s, shares in _SHARES.items()}

    def draw(self) -> Batch:
        length_s = 30 if self.rng.random() < 0.75 else 10
        keys = list(self.pools)
        chosen = self.rng.choice(len(keys), _STRIPS[length_s], p=self.chances[length_s])
        strips = [self._strip(keys[index], length_s * RATE_HZ) for index in chosen]
        return Batch(*map(np.array, zip(*strips, strict=True)))

    def _share_out(self, of_kinds: dict[str, float]) -> Floats:
        """Return the chance of each pool, given the share of each kind of record."""
        within = {(kind, rhythm): _RHYTHM_SHARES.get(kind, {}).get(rhythm, _RARE_SHARE) for kind, rhythm in self.pools}
        totals: dict[str, float] = {kind: sum(within[key] for key in within if key[0] == kind) for kind, _ in within}
        chances = np.array([of_kinds.get(kind, 1e-6) * share / totals[kind] for (kind, _), share in within.items()])
        return chances / chances.sum()

    def _strip(self, key: tuple[str, str], length: int) -> tuple[Floats, Bools, Bools, int]:
        """Return one row of each field of a `Batch`, padded to `length` samples."""
        kind, _ = key
        is_handheld = kind == "handheld"
        crop = self._crop(self.pools[key], length, is_handheld)
        signal, beats_s, possible, category = self._disturb(crop, is_handheld)
        inputs = np.zeros((3, length), dtype=np.float32)
        inputs[:, : len(signal)] = with_intervals(compress(signal if self.rng.random() < 0.5 else -signal), beats_s)
        padded = np.ones((len(LEARNT_RHYTHMS), length // STEP), dtype=bool)
        padded[:, : len(possible)] = possible.T
        is_real = np.arange(length // STEP) < len(possible)
        return inputs, padded, is_real, CATEGORIES.index(category) if category else -1

    def _crop(self, pool: _Pool, length: int, is_handheld: bool) -> _Crop:
        """Cut up to `length` samples around one of a pool's steps, from any lead and at another pace."""
        rng = self.rng
        index = np.searchsorted(pool.cumulative, rng.random())
        record, steps = pool.records[index], pool.steps[index]
        wanted = (steps[rng.integers(len(steps))] + 0.5) * STEP
        # A handheld recording's category depends on its rate, so it is stretched less.
        pace = 1.0 if rng.random() < 0.3 else np.exp(rng.uniform(-1, 1) * (0.06 if is_handheld else 0.17))
        available = record.leads.shape[1] - 1
        count = min(length, int(available / pace) // STEP * STEP)
        start = round(np.clip(wanted - rng.uniform(0, count * pace), 0, available - count * pace))
        at = start + pace * np.arange(count)

        lead = record.leads[rng.integers(len(record.leads)) if rng.random() < 0.7 else 0][start : int(at[-1]) + 2]
        beats_s = record.beats_s[slice(*np.searchsorted(record.beats_s, at[[0, -1]] / RATE_HZ))]
        keeps_category = count * pace > _TELLING_SHARE * available or record.category == "AF"
        return _Crop(
            signal=np.interp(at - start, np.arange(len(lead)), lead),
            beats_s=(beats_s - start / RATE_HZ) / pace,
            possible=record.possible[(at[STEP // 2 :: STEP] / STEP).astype(int)],
            category=record.category if keeps_category else None,
        )

    def _disturb(self, crop: _Crop, is_handheld: bool) -> _Crop:
        rng, (signal, beats_s, possible, category) = self.rng, crop
        # Not in VT: with the slow spikes for its beats, that would teach that a slow wide rhythm is VT.
        is_fibrillation = possible[:, _VF].all() and not possible[:, _SINUS].any()
        if is_fibrillation and rng.random() < 0.25:
            beats_s = self._add_pacing(signal)
        if rng.random() < 0.3:
            signal += draw_between(rng, 0.02, 0.2) * draw_noise(rng, len(signal), self.noises)
        if rng.random() < (0.08 if is_handheld else 0.3):
            is_hidden = self._add_burst(signal)
            beats_s = self._misdetect(signal, is_hidden, beats_s)
            # Under it, all that can be said is that the artefact is no ventricular rhythm.
            steps = is_hidden[STEP // 2 :: STEP]
            possible[steps] = ~_IS_VENTRICULAR | possible[steps][:, _IS_VENTRICULAR].any(axis=1, keepdims=True)
            category = None if is_hidden.mean() > _MOST_HIDDEN_SHARE else category
        if rng.random() < 0.08:
            signal = butterworth(signal, RATE_HZ, rng.uniform(14, 30), 4, "lowpass")
        return _Crop(signal, beats_s, possible, category)

    def _add_burst(self, signal: Floats) -> Bools:
        """Add an artefact in place, and tell where it hides the beats."""
        rng = self.rng
        burst = draw_burst(rng, len(signal), 1, 25)
        if rng.random() < 0.2:  # an electrode comes off
            signal += burst * (draw_between(rng, 0.1, 3) * draw_loose_lead(rng, len(signal)) - signal)
            return burst > 0.5
        burst *= draw_between(rng, 0.4, 5)
        signal += burst * draw_noise(rng, len(signal), self.noises)
        return burst > 0.9

    def _add_pacing(self, signal: Floats) -> Floats:
        """Add in place the spikes of a pacemaker that goes on through fibrillation, and return their times."""
        rng, spikes = self.rng, np.zeros(len(signal))
        spikes[rng.integers(50) :: rng.integers(60, 110)] = rng.uniform(0.4, 2)
        # A unipolar electrode stays charged for a while, which looks like a wide beat.
        tail = rng.uniform(-1, 1) * np.exp(-np.arange(40) / draw_between(rng, 2, 15))
        added = np.convolve(spikes, [rng.uniform(-1, 0), rng.uniform(0.3, 1), *tail])[1 : len(signal) + 1]
        signal += added - added.mean()
        return np.flatnonzero(spikes) / RATE_HZ

    def _misdetect(self, signal: Floats, is_hidden: Bools, beats_s: Floats) -> Floats:
        """Return the beats as a detector might find them: in an artefact, some true ones and some of its peaks."""
        rng = self.rng
        peaks = find_peaks(np.abs(np.diff(signal)), distance=rng.integers(21, 60))[0]
        false_s = peaks[is_hidden[peaks] & (rng.random(len(peaks)) < rng.random())] / RATE_HZ
        is_missed = is_hidden[(beats_s * RATE_HZ).astype(int)] & (rng.random(len(beats_s)) < rng.random())
        found_s = np.sort(np.append(beats_s[~is_missed], false_s))
        return found_s[np.diff(found_s, prepend=-1) > 0.2]


def _kind(record: LabelledLeads) -> str:
    if record.duration_s >= LONG_RECORD_S:
        return "long"
    return "handheld" if len(record.leads) == 1 else "hospital"


def _make_pool(records: Sequence[LabelledLeads], steps: Sequence[Ints]) -> _Pool:
    # Patients are what there are few of, so a long episode counts for little more than a short one.
    weights = np.minimum([len(own) * STEP_S for own in steps], 300) ** (0.5 if _kind(records[0]) == "long" else 0)
    return _Pool(list(records), list(steps), np.cumsum(weights) / weights.sum())
