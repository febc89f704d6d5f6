"""Batches of strips for the rhythm network: cropped, stretched, turned over and disturbed at random."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.signal import find_peaks

from ecgsift.arrays import Bools, Floats, Ints
from ecgsift.labels import CATEGORIES, UNREADABLE
from ecgsift.preprocess.waveform import RATE_HZ, STEP, STEP_S, compress, with_intervals
from ecgsift.simulation.noise import draw_between, draw_burst, draw_noise, filter_as_a_device
from ecgsift.tasks.rhythm_truth import LEARNT_KINDS, as_possible
from ecgsift.training.rhythm_network.leads import LabelledLeads

BATCH_S = 960
EVENTS = ("P", "blocked", "S", "V")  # finding these too teaches the network what to look at
# For each length in seconds: its share of the batches, and of their strips each source's. Absent ones are left out.
_SHARES = {
    30: (0.76, {"simulated": 0.5, "handheld": 0.32, "long": 0.18, "patch": 0.35, "alarm": 0.06}),
    10: (0.16, {"simulated": 0.45, "handheld": 0.1, "long": 0.2, "hospital": 0.25, "patch": 0.04, "alarm": 0.02}),
    80: (0.08, {"long": 0.6, "handheld": 0.15, "simulated": 0.25}),
}
# And within a source, each rhythm's. Where that is uncertain, the stretch is mostly noise or unmarked.
_KIND_SHARES = {
    "long": {"sinus": 0.3, "AF": 0.16, "SVT": 0.05, "VT": 0.15, "VF": 0.18, "uncertain": 0.13}
    | dict.fromkeys(["bigeminy", "trigeminy"], 0.035),
    "hospital": {"sinus": 0.3, "AF": 0.2, "flutter": 0.05, "uncertain": 0.4},
    "handheld": {"sinus": 0.5, "AF": 0.13, UNREADABLE: 0.04, "uncertain": 0.33},
}
_RARE_SHARE = 0.015  # of a rhythm that is not listed there
# A crop keeps its record's category if it holds this share of it, and if an artefact hides no more than the second.
_TELLING_SHARE, _MOST_HIDDEN_SHARE = 0.45, 0.15
_NOISE_S, _NOISES = 100, 300
_UNREADABLE, _ONLY_VF = LEARNT_KINDS.index(UNREADABLE), as_possible(["VF"])


class Batch(NamedTuple):
    """`inputs` as (strips, channels, samples), and their truth.

    Attributes
    ----------
    possible, events
        As (strips, `LEARNT_KINDS` or `EVENTS`, steps). An event that is not known is NaN.
    is_real
        Which steps are not padding.
    categories
        An index into `CATEGORIES` for each strip, or -1.
    """

    inputs: Floats
    possible: Bools
    events: Floats
    is_real: Bools
    categories: Ints


class _Crop(NamedTuple):
    signal: Floats
    beats_s: Floats
    possible: Bools
    events: Floats
    category: str | None


class _Pool(NamedTuple):
    """Records, the steps of each that a strip should hold (None for any), and the chance of drawing each."""

    records: Sequence[LabelledLeads]
    steps: Sequence[Ints | None]
    cumulative: Floats


class Batches:
    """Draws batches from real and simulated `records`. `noises` are recorded ones."""

    def __init__(self, records: Sequence[LabelledLeads], noises: Sequence[Floats], seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        self.noises = [draw_noise(self.rng, _NOISE_S * RATE_HZ, noises) for _ in range(_NOISES)]
        found: dict[tuple[str, str], list[tuple[LabelledLeads, Ints | None]]] = defaultdict(list)
        for record in records:
            if record.source not in _KIND_SHARES:
                found[record.source, "any"].append((record, None))
                continue
            count = record.possible.sum(axis=1)
            kinds = np.where(count == 1, np.array(LEARNT_KINDS)[record.possible.argmax(axis=1)], "uncertain")
            for kind in np.unique(kinds[count < len(LEARNT_KINDS)]).tolist():
                found[record.source, kind].append((record, np.flatnonzero(kinds == kind)))
        self.pools = {key: _make_pool(*zip(*pairs, strict=True)) for key, pairs in found.items()}
        self.chances = {length_s: self._share_out(shares) for length_s, (_, shares) in _SHARES.items()}

    def draw(self) -> Batch:
        rng, pools = self.rng, list(self.pools.values())
        length_s = rng.choice(list(_SHARES), p=[share for share, _ in _SHARES.values()])
        chosen = rng.choice(len(pools), BATCH_S // length_s, p=self.chances[length_s])
        count, length = len(chosen), length_s * RATE_HZ
        batch = Batch(
            inputs=np.zeros((count, 3, length), dtype=np.float32),
            possible=np.ones((count, len(LEARNT_KINDS), length // STEP), dtype=bool),
            events=np.full((count, len(EVENTS), length // STEP), np.nan, dtype=np.float32),
            is_real=np.zeros((count, length // STEP), dtype=bool),
            categories=np.full(count, -1),
        )
        for row, index in enumerate(chosen):
            signal, beats_s, possible, events, category = self._draw_crop(pools[index], length)
            batch.inputs[row, :, : len(signal)] = with_intervals(compress(signal * rng.choice([-1, 1])), beats_s)
            steps = slice(len(possible))
            batch.possible[row, :, steps], batch.events[row, :, steps] = possible.T, events
            batch.is_real[row, steps], batch.categories[row] = True, CATEGORIES.index(category) if category else -1
        return batch

    def _share_out(self, of_sources: dict[str, float]) -> Floats:
        """Return the chance of each pool, given the share of each source."""
        within = {(source, kind): _KIND_SHARES.get(source, {}).get(kind, _RARE_SHARE) for source, kind in self.pools}
        totals: dict[str, float] = {own: sum(within[key] for key in within if key[0] == own) for own, _ in within}
        chances = np.array([of_sources.get(own, 1e-6) * share / totals[own] for (own, _), share in within.items()])
        return chances / chances.sum()

    def _draw_crop(self, pool: _Pool, length: int) -> _Crop:
        """Cut up to `length` samples around one of a pool's steps, from any lead and at another pace."""
        rng = self.rng
        index = int(np.searchsorted(pool.cumulative, rng.random()))
        record, steps = pool.records[index], pool.steps[index]
        wanted = (rng.integers(len(record.possible)) if steps is None else steps[rng.integers(len(steps))]) * STEP
        # A handheld recording's category depends on its rate, and a simulated rhythm's name may, so they stretch less.
        stretch = 0.05 if record.source in ("handheld", "simulated") else 0.15
        pace = 1.0 if rng.random() < 0.3 else np.exp(rng.uniform(-stretch, stretch))
        available = record.leads.shape[1] - 1
        count = min(length, int(available / pace) // STEP * STEP)
        start = round(min(max(wanted - rng.uniform(0, count * pace), 0), available - count * pace))
        at = start + pace * np.arange(count)

        def move(times_s: Floats) -> Floats:
            return (times_s[slice(*np.searchsorted(times_s, at[[0, -1]] / RATE_HZ))] - start / RATE_HZ) / pace

        channel = rng.integers(len(record.leads)) if rng.random() < 0.7 else 0
        lead, own_steps = record.leads[channel, start : int(at[-1]) + 2], (at[STEP // 2 :: STEP] / STEP).astype(int)
        possible, is_noisy = record.possible[own_steps], record.is_noisy[channel, own_steps]
        possible[:, _UNREADABLE] |= is_noisy & ~possible[:, _ONLY_VF][:, 0] & ~possible[:, LEARNT_KINDS.index("VT")]
        events = np.full((len(EVENTS), len(own_steps)), np.nan)
        for name, times_s in record.events_s.items():
            events[EVENTS.index(name)] = _spread(move(times_s), len(own_steps))
        keeps_category = count * pace > _TELLING_SHARE * available or record.category == "AF"
        signal = np.interp(at - start, np.arange(len(lead)), lead)
        crop = _Crop(signal, move(record.beats_s), possible, events, record.category if keeps_category else None)
        return self._disturb(crop, record.source)

    def _disturb(self, crop: _Crop, source: str) -> _Crop:
        rng, (signal, beats_s, possible, events, category) = self.rng, crop
        # Not in a slower VT: with the spikes for its beats, that would teach that a slow wide rhythm is VT.
        is_rapid = len(beats_s) > 3 * len(signal) / RATE_HZ
        is_hiding = ~possible[:, ~as_possible(["VF", "VT"] if is_rapid else ["VF"])].any(axis=1)
        if is_hiding.mean() > 0.8 and rng.random() < 0.4:
            beats_s = self._add_pacing(signal)
        elif rng.random() < 0.02:  # the detector can be blind to a whole rhythm, which is not therefore VF
            beats_s = beats_s[rng.random(len(beats_s)) < rng.uniform(-0.3, 0.3)]
        if rng.random() < 0.3:
            signal += draw_between(rng, 0.02, 0.15) * self._draw_noise(len(signal))
        if source in ("long", "hospital") and rng.random() < 0.2:
            burst = draw_burst(rng, len(signal), 1, 25) * draw_between(rng, 0.4, 4)
            signal += burst * self._draw_noise(len(signal))
            beats_s = self._misdetect(signal, burst > 0.8, beats_s)
            possible[burst[STEP // 2 :: STEP] > 0.8, _UNREADABLE] = True
            category = None if np.mean(burst > 0.8) > _MOST_HIDDEN_SHARE else category
        if rng.random() < (0.15 if source == "handheld" else 0.5):
            signal = filter_as_a_device(signal, rng)
        return _Crop(signal, beats_s, possible, events, category)

    def _draw_noise(self, length: int) -> Floats:
        return self.noises[self.rng.integers(_NOISES)][self.rng.integers(_NOISE_S * RATE_HZ - length) :][:length]

    def _add_pacing(self, signal: Floats) -> Floats:
        """Add in place the spikes of a pacemaker that goes on through fibrillation, and return their times."""
        rng, spikes = self.rng, np.zeros(len(signal))
        spikes[rng.integers(50) :: rng.integers(60, 110)] = draw_between(rng, 0.4, 3)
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


def _spread(times_s: Floats, steps: int) -> Floats:
    """Share each event between the two steps whose middles it lies between."""
    whole, part = np.divmod(times_s / STEP_S + 0.5, 1)
    shares = np.bincount(np.append(whole, whole + 1).astype(int), np.append(1 - part, part), steps + 2)
    return shares[1 : steps + 1].clip(max=1)


def _make_pool(records: Sequence[LabelledLeads], steps: Sequence[Ints | None]) -> _Pool:
    # Patients are what there are few of, so a long episode counts for little more than a short one.
    seconds = [300 if own is None else min(len(own) * STEP_S, 300) for own in steps]
    weights = np.array(seconds) ** (0.5 if records[0].source == "long" else 0)
    return _Pool(records, steps, np.cumsum(weights) / weights.sum())
