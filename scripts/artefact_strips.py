"""Training strips for the artefact network: real leads with runs, pauses and noise of known size added."""

from dataclasses import dataclass

import numpy as np
from artefact_sources import AROUND, CLEAN, Lead, measure_noise
from artefact_sources import RATE_HZ as SOURCE_HZ
from scipy.special import expit

from ecgsift.arrays import Floats
from ecgsift.preprocess.filters import butterworth
from ecgsift.preprocess.waveform import RATE_HZ, STEP, compress
from ecgsift.simulation.noise import draw_between, draw_burst, draw_noise

# Noise of this share of the QRS height is an artefact as likely as not: from there on it passes for beats.
HARMFUL = 0.65
BATCH_S = 480


@dataclass
class Strips:
    """`groups` of leads are drawn from by their `shares`, however many each holds."""

    groups: list[list[Lead]]
    shares: list[float]
    noises: list[Floats]
    ectopics: list[Floats]
    rng: np.random.Generator

    def batch(self) -> tuple[Floats, Floats]:
        length_s = self.rng.choice([8, 20, 20])
        waveforms, shares = zip(*(self._strip(length_s * RATE_HZ) for _ in range(BATCH_S // length_s)), strict=True)
        return np.array(waveforms)[:, None], np.array(shares, dtype=np.float32)

    def _strip(self, length: int) -> tuple[Floats, Floats]:
        rng = self.rng
        signal, own = self._ecg(length)
        if rng.random() < 0.25:
            self._add_ventricular_run(signal, own)
        if rng.random() < 0.12:  # a pause, a lost signal or a change of gain
            signal *= 1 + (rng.choice([0, 0, 0.4, 2]) - 1) * (change := draw_burst(rng, length, 1.5, 15))
            own[(change > 0) & ~(own < CLEAN)] = np.nan
        noise = rng.normal(0, rng.exponential(0.004), length)
        if rng.random() < 0.5:
            noise += self._noise(length) * draw_between(rng, 0.03, 0.5)
        for _ in range(rng.choice([0, 0, 1, 1, 2])):
            burst = draw_burst(rng, length, 0.6, 6 if rng.random() < 0.85 else 40)
            size = draw_between(rng, 0.3, 6)
            noise += self._noise(length) * burst * size
            if size > 1 and rng.random() < 0.25:  # the electrode has lost the heart
                signal *= 1 - burst
        added = measure_noise(noise, RATE_HZ)
        size = np.where(added > 1.5 * HARMFUL, added, np.hypot(own, added))[STEP // 2 :: STEP]
        mixed = signal + noise
        if rng.random() < 0.1:
            mixed = butterworth(mixed, RATE_HZ, rng.uniform(14, 30), 4, "lowpass")
        artefact = expit(5 * np.log(size / HARMFUL + 1e-6))
        return compress(rng.choice([-1, 1]) * mixed), np.nan_to_num([1 - artefact, artefact])

    def _ecg(self, length: int) -> tuple[Floats, Floats]:
        while True:
            group = self.groups[self.rng.choice(len(self.groups), p=self.shares)]
            lead = group[self.rng.integers(len(group))]
            if (at := self._positions(len(lead.signal), length, 0.8, 1.3)) is not None:
                own = lead.noise[at.astype(int)]
                if np.isfinite(own).any():
                    return np.interp(at, np.arange(len(lead.signal)), lead.signal), own

    def _positions(self, available: int, length: int, slowest: float, fastest: float) -> Floats | None:
        at = np.arange(length) * (SOURCE_HZ / RATE_HZ) * draw_between(self.rng, slowest, fastest)
        return at + self.rng.uniform(0, available - 1 - at[-1]) if at[-1] < available - 1 else None

    def _noise(self, length: int) -> Floats:
        return draw_noise(self.rng, length, self.noises, SOURCE_HZ)

    def _add_ventricular_run(self, signal: Floats, own: Floats) -> None:
        """Put another patient's ventricular beats in the place of some of these."""
        rng, time = self.rng, np.arange(len(signal)) / RATE_HZ
        interval, count = rng.uniform(0.28, 0.65), rng.choice([1, 1, 2, 3, 4, 6, 10, 20])
        beats = rng.uniform(0, time[-1]) + np.cumsum(interval * rng.lognormal(0, 0.06, count))
        inside = np.clip(np.minimum(time - beats[0] + 0.25, beats[-1] + rng.uniform(0.6, 1.2) - time) / 0.1, 0, 1)
        signal *= 1 - inside
        own[(inside > 0) & ~(own < CLEAN)] = np.nan
        shapes = [self.ectopics[rng.integers(len(self.ectopics))] for _ in range(rng.choice([1, 1, 1, 2]))]
        height, offsets = draw_between(rng, 0.6, 3), AROUND / SOURCE_HZ * draw_between(rng, 0.8, 1.2)
        taper = np.clip(np.minimum(AROUND + 36, AROUND[-1] - AROUND) / 16, 0, 1)
        run = np.zeros(len(signal))
        for beat in beats:
            shape = shapes[rng.integers(len(shapes))] * taper
            run += np.interp(time - beat, offsets, shape) * height * rng.lognormal(0, 0.12) / (np.ptp(shape) + 1e-3)
        signal += butterworth(run, RATE_HZ, 0.75, 3, "highpass")
