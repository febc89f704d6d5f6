"""The strips that the beat network learns from: pieces of real records and simulated ones, disturbed alike."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Bools, Floats, Ints, Strings
from ecgsift.features.beat_inputs import describe_waveforms
from ecgsift.labels import BEAT_CLASSES
from ecgsift.preprocess.filters import butterworth, resample
from ecgsift.preprocess.waveform import RATE_HZ, STEP_S
from ecgsift.simulation.drawing import draw_activity
from ecgsift.simulation.heart import PEAK_S
from ecgsift.simulation.noise import (
    draw_between,
    draw_burst,
    draw_jolt,
    draw_noise,
    draw_wander,
    filter_as_a_device,
)
from ecgsift.training.beat_network.hearts import LEADS, draw_waves, play_heart
from ecgsift.training.rhythm_network.donors import Donors
from ecgsift.training.rhythm_network.leads import LabelledLeads
from ecgsift.training.timings import Timing

# Clinical strips and watch recordings give a beat far less context than a Holter does.
_LENGTHS_S, _REAL_SHARES, _SIMULATED_SHARES = (10, 30, 64, 160), (0.25, 0.2, 0.05, 0.5), (0.2, 0.25, 0.4, 0.15)
_NOISE_S, _NOISES = 200, 100
_FEWEST_BEATS = 5


class Strip(NamedTuple):
    """The network's `inputs` as (channels, leads, beats), and each beat's index into `BEAT_CLASSES`, or -1."""

    inputs: Floats
    truth: Ints


class _Piece(NamedTuple):
    """Leads at `RATE_HZ`, and the detected beats: their times, classes, and whether each directly follows the last."""

    leads: Floats
    beats_s: Floats
    classes: Strings
    is_joined: Bools


class StripMaker:
    def __init__(self, donors: Donors, rng: np.random.Generator) -> None:
        self.donors, self.rng = donors, rng
        self.noises = [draw_noise(rng, _NOISE_S * RATE_HZ, donors.noises) for _ in range(_NOISES)]

    def cut(self, records: Sequence[LabelledLeads], count: int) -> list[Strip]:
        """Return `count` strips of the Holters, and up to twice as many short records, whole.

        Those are mostly normal ones, which teach what noise and sinus arrhythmia look like.
        """
        rng, known = self.rng, [record for record in records if (record.beat_classes != "").any()]
        holters, others = ([each for each in known if (each.source == "long") == is_long] for is_long in (True, False))
        lengths_s = rng.choice(_LENGTHS_S, count if holters else 0, p=_REAL_SHARES)
        pieces = [self._cut(holters[row % len(holters)], length_s) for row, length_s in enumerate(lengths_s)]
        whole = [self._cut(others[row], _LENGTHS_S[-1]) for row in rng.permutation(len(others))[: 2 * count]]
        return self._finish(pieces + whole)

    def simulate(self, timings: Sequence[Timing], count: int) -> list[Strip]:
        return self._finish([self._simulate(timings) for _ in range(count if self.donors.sinus else 0)])

    def _cut(self, record: LabelledLeads, length_s: float) -> _Piece:
        rng, classes = self.rng, record.beat_classes
        pace = rng.integers(17, 24) / 20  # in steps that keep the resampling filter short
        length_s = min(pace * length_s, record.duration_s)
        wanted_s = record.beats_s[classes == rng.choice(["S", "S", "V", "N", "N", "Q"])]
        inside_s = rng.choice(wanted_s if len(wanted_s) else record.beats_s)
        start_s = np.clip(inside_s - rng.uniform(0.05, 0.95) * length_s, 0, record.duration_s - length_s)
        first, stop = round(start_s * RATE_HZ), round((start_s + length_s) * RATE_HZ)

        order = rng.permutation(len(record.leads))[:LEADS]
        order = np.append(0, order[order != 0])[:LEADS] if rng.random() < 0.7 else order
        leads = record.leads[order, first:stop].astype(float)
        if rng.random() < 0.4:  # any mixture of two leads is a lead too
            leads += rng.uniform(-0.6, 0.6, (len(leads), 1)) * np.roll(leads, 1, axis=0)
        steps = (record.beats_s / STEP_S).astype(int).clip(max=record.is_noisy.shape[1] - 1)
        is_inside = (record.beats_s >= first / RATE_HZ) & (record.beats_s < stop / RATE_HZ)
        rows = np.flatnonzero(is_inside & ~record.is_noisy[order[0], steps])
        beats_s = (record.beats_s[rows] - first / RATE_HZ) / pace
        return _Piece(_stretched(leads, pace), beats_s, classes[rows], np.diff(rows, prepend=-2) == 1)

    def _simulate(self, timings: Sequence[Timing]) -> _Piece:
        rng, donors = self.rng, self.donors
        activity = play_heart(rng.choice(_LENGTHS_S, p=_SIMULATED_SHARES), timings, rng)
        activity, waves = draw_waves(activity, donors, rng)
        drawn = draw_activity(activity, waves, RATE_HZ, rng, donors.f_waves).signals
        leads, length = drawn.copy(), drawn.shape[1]
        for lead, other in zip(leads, np.roll(drawn, 1, axis=0), strict=True):
            # The heart turns with each breath and with the body.
            turning = draw_wander(rng, length, RATE_HZ * draw_between(rng, 1.2, 20))
            lead += (draw_between(rng, 0.02, 0.25) * turning).clip(-0.4, 0.4) * other
            if donors.backgrounds:
                real = donors.backgrounds[rng.integers(len(donors.backgrounds))]
                at = rng.integers(len(real)) + np.arange(length)
                lead += draw_between(rng, 0.4, 1.4) * np.append(real, real[::-1]).take(at, mode="wrap")
            lead[:] = butterworth(
                lead + draw_between(rng, 0.01, 0.06) * self._noise(length), RATE_HZ, 0.75, 3, "highpass"
            )
        beats_s = activity.qrs_s + PEAK_S + rng.uniform(0, 0.02, len(activity.qrs_s))
        inside = (beats_s > 0) & (beats_s < activity.duration_s)
        return _Piece(leads, beats_s[inside], activity.classes[inside], np.arange(inside.sum()) > 0)

    def _noise(self, length: int) -> Floats:
        return self.noises[self.rng.integers(_NOISES)][self.rng.integers(_NOISE_S * RATE_HZ - length) :][:length]

    def _disturb(self, piece: _Piece) -> _Piece:
        """Add what a readable main lead may have. Any other lead may be worthless, for a while or throughout."""
        rng, (leads, beats_s, classes, is_joined) = self.rng, piece
        length = leads.shape[1]
        for number, lead in enumerate(leads):
            if rng.random() < 0.35:
                swell = np.exp(rng.uniform(0, 0.9) * draw_wander(rng, length, 2 * RATE_HZ))
                lead += draw_between(rng, 0.02, 0.16) * swell * self._noise(length)
            if number and rng.random() < 0.2:
                lost = (rng.random() < 0.4) * lead
                lead += draw_burst(rng, length, 1, 300) * (draw_between(rng, 0.2, 4) * self._noise(length) - lost)
        if rng.random() < 0.3:
            leads = filter_as_a_device(leads, rng)
        jolts_s = rng.uniform(0, length / RATE_HZ, (rng.random() < 0.3) * (1 + rng.poisson(length / RATE_HZ / 8)))
        if rng.random() < 0.1:  # a recording starts or ends with a touch
            jolts_s = np.append(jolts_s, rng.choice([0.05, length / RATE_HZ - 0.05]))
        for at_s in jolts_s:
            near = np.arange(max(int((at_s - 0.5) * RATE_HZ), 0), min(int((at_s + 1.5) * RATE_HZ), length))
            heights = rng.uniform(-1.1, 1.1, (len(leads), 1)) * (rng.random((len(leads), 1)) < 0.6)
            leads[:, near] += heights * draw_jolt(rng, near / RATE_HZ - at_s)
            if abs(heights[0, 0]) > 0.5 and np.abs(beats_s - at_s).min() > 0.22 and rng.random() < 0.6:
                row = np.searchsorted(beats_s, at_s)
                beats_s, classes = np.insert(beats_s, row, at_s), np.insert(classes, row, "Q")
                is_joined = np.insert(is_joined, row, row > 0)
        is_found = rng.random(len(beats_s)) > 0.02 * (rng.random() < 0.1)
        return _Piece(leads, beats_s[is_found], classes[is_found], is_joined[is_found])

    def _finish(self, pieces: Sequence[_Piece]) -> list[Strip]:
        strips = []
        for leads, beats_s, classes, is_joined in map(self._disturb, filter(_has_beats, pieces)):
            rr = np.where(is_joined, np.diff(beats_s, prepend=np.nan), np.nan)
            truth = np.array([BEAT_CLASSES.index(name) if name else -1 for name in classes.tolist()])
            strips.append(Strip(describe_waveforms(leads, beats_s, rr).astype(np.float16), truth))
        return strips


def _has_beats(piece: _Piece) -> bool:
    return len(piece.beats_s) >= _FEWEST_BEATS


def _stretched(leads: Floats, pace: float) -> Floats:
    """Return leads that go `pace` times as fast. Straight lines between their samples would blunt the QRS."""
    return np.array([resample(lead, RATE_HZ * pace, RATE_HZ) for lead in leads])
