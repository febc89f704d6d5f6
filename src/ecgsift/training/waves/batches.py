"""Batches of strips for the wave network: cropped, stretched, mixed, turned over and disturbed at random."""

from collections.abc import Sequence

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.preprocess.filters import butterworth, resample
from ecgsift.preprocess.waveform import RATE_HZ as NOISE_HZ
from ecgsift.simulation.noise import draw_between, draw_burst, draw_loose_lead, draw_noise
from ecgsift.training.waves.leads import MarkedLead
from ecgsift.waves.network import BLOCK, LOWPASS_HZ, QRS, RATE_HZ, as_input

_STRIPS, _LENGTH = 36, 64 * BLOCK
_KINDS = ("marked", "composed", "taught")
_SHARES = (0.5, 0.32, 0.18)  # of `_KINDS`, as far as there are any of each
# Users mostly bring these leads.
_LEAD_WEIGHTS = {"II": 4.0, "I": 2.0}
_NOISES, _NOISE_LENGTH = 1500, 3 * _LENGTH
# Noise of these heights, as shares of the QRS, makes the small waves uncertain, and then hides all.
_BLURS_WAVES, _HIDES_WAVES = 0.5, 1.3


class Batches:
    """Draws from the leads of marked `records`, from `composed` leads and from `taught` ones.

    `noises` are recorded ones, at the rate of `training.noise`.
    """

    def __init__(
        self,
        records: Sequence[Sequence[MarkedLead]],
        composed: Sequence[MarkedLead],
        taught: Sequence[MarkedLead],
        noises: Sequence[Floats],
        seed: int,
    ) -> None:
        self.rng = rng = np.random.default_rng(seed)
        self.records, self.composed, self.taught = records, composed, taught
        shares = np.multiply(_SHARES, [True, bool(composed), bool(taught)])
        self.shares = shares.cumsum() / shares.sum()
        length = _NOISE_LENGTH * NOISE_HZ // RATE_HZ
        drawn = (draw_noise(rng, length, noises) if i % 2 else draw_loose_lead(rng, length) for i in range(_NOISES))
        self.noises = [butterworth(resample(x, NOISE_HZ, RATE_HZ), RATE_HZ, LOWPASS_HZ, 4, "lowpass") for x in drawn]

    def draw(self) -> tuple[Floats, Floats]:
        """Return the network's input, and the truth as (strips, waves, samples)."""
        signals, truths = zip(*(self._disturb(*self._crop(self._choose())) for _ in range(_STRIPS)), strict=True)
        return as_input(np.array(signals)), np.array(truths, dtype=np.float32)

    def _choose(self) -> MarkedLead:
        rng = self.rng
        kind = _KINDS[np.searchsorted(self.shares, rng.random())]
        if kind != "marked":
            others = self.composed if kind == "composed" else self.taught
            return others[int(rng.integers(len(others)))]
        leads = self.records[int(rng.integers(len(self.records)))]
        weights = np.cumsum([_LEAD_WEIGHTS.get(lead.name, 1.0) for lead in leads])
        lead, other = (leads[int(np.searchsorted(weights, rng.uniform(0, weights[-1])))] for _ in range(2))
        if rng.random() < 0.3:  # any mixture of two leads is a lead too
            share = rng.uniform(-0.5, 0.5)
            signal = lead.signal + share * other.signal
            truth = lead.truth + abs(share) * (other.truth - lead.truth)
            return MarkedLead(signal * np.ptp(lead.signal) / np.ptp(signal), truth)
        return lead

    def _crop(self, lead: MarkedLead) -> tuple[Floats, Floats]:
        rng, samples = self.rng, np.arange(len(lead.signal))
        pace = 1.0 if rng.random() < 0.3 else np.exp(rng.uniform(-0.18, 0.18))
        if lead.marks_s and rng.random() < 0.08:  # in a child, every wave is shorter
            pace = rng.uniform(1.2, 1.7)
        spare = len(samples) - 1 - pace * _LENGTH
        at = rng.uniform(0.1 * spare, 0.9 * spare) + pace * np.arange(_LENGTH)
        truth = np.array([np.interp(at, samples, row, np.nan, np.nan) for row in lead.truth])
        return np.interp(at, samples, lead.signal), truth

    def _disturb(self, signal: Floats, truth: Floats) -> tuple[Floats, Floats]:
        rng, time = self.rng, np.arange(_LENGTH) / RATE_HZ
        if rng.random() < 0.2:
            signal = butterworth(signal, RATE_HZ, rng.uniform(18, 45), rng.choice([1, 2, 4]), "lowpass")
        if rng.random() < 0.25:
            signal = butterworth(signal, RATE_HZ, rng.uniform(0.5, 1.3), 2, "highpass")
        if rng.random() < 0.3:  # what the filters leave of breathing and of the mains
            signal += rng.uniform(0, 0.15) * np.sin(2 * np.pi * (rng.uniform(0.1, 0.6) * time + rng.random()))
            signal += draw_between(rng, 0.001, 0.03) * np.sin(2 * np.pi * (rng.choice([50, 60]) * time + rng.random()))
        if rng.random() < 0.5:
            signal += draw_between(rng, 0.01, 0.25) * self._noise()

        if (chance := rng.random()) < 0.02:  # no heart at all
            signal, truth = draw_between(rng, 0.3, 1.2) * self._noise(), np.zeros_like(truth)
        elif chance < 0.1:
            burst = draw_between(rng, 0.3, 4) * draw_burst(rng, _LENGTH, 0.5, 4, RATE_HZ)
            signal += burst * self._noise()
            small_waves = np.arange(len(truth)) != QRS
            truth[np.ix_(small_waves, burst > _BLURS_WAVES)] = np.nan
            truth[np.ix_(small_waves, burst > _HIDES_WAVES)] = 0
        return signal * draw_between(rng, 0.6, 1.5) * rng.choice([-1, 1]), truth

    def _noise(self) -> Floats:
        start = self.rng.integers(_NOISE_LENGTH - _LENGTH)
        return self.noises[self.rng.integers(_NOISES)][start : start + _LENGTH]
