"""The waves of one simulated patient in leads II and V1, as sums of skewed bells."""

from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Floats


class Wave(NamedTuple):
    """A bell: its peak from the beat's annotation, its rising and falling widths (SD), and its height per lead."""

    peak_ms: float
    rise_ms: float
    fall_ms: float
    ii_mv: float
    v1_mv: float


class Shape(NamedTuple):
    """One kind of beat. `t` is given at 60 beats per minute."""

    qrs: tuple[Wave, ...]
    t: Wave


SINUS_P = (Wave(-14, 20, 20, 0.09, 0.06), Wave(16, 20, 18, 0.08, -0.06))
ECTOPIC_P = (Wave(12, 17, 17, -0.13, 0.09),)

NARROW = Shape(
    (
        Wave(-25, 6, 6, -0.09, 0),
        Wave(-16, 8, 7, 0, 0.22),
        Wave(0, 10.5, 8.5, 1.25, 0),
        Wave(11, 10, 13, 0, -0.9),
        Wave(22, 7, 9, -0.22, 0),
    ),
    Wave(280, 58, 36, 0.3, -0.06),
)
# A broad notched R with a discordant T; a deep, wide QS in V1.
LBBB = Shape(
    (
        Wave(-44, 6, 6, 0, 0.06),
        Wave(0, 21, 17, 0.8, 0),
        Wave(2, 17, 30, 0, -1.5),
        Wave(43, 16, 19, 0.56, -0.55),
    ),
    Wave(305, 80, 42, -0.2, 0.55),
)
# A normal start, then the late right ventricle: a wide S in II and rsR' in V1.
RBBB = Shape(
    (
        Wave(-25, 6, 6, -0.08, 0),
        Wave(-10, 10, 8, 0, 0.28),
        Wave(0, 10.5, 9.5, 0.95, 0),
        Wave(18, 9, 9, 0, -0.33),
        Wave(42, 14, 29, -0.38, 0),
        Wave(62, 17, 19, 0, 0.95),
    ),
    Wave(305, 58, 38, 0.28, -0.24),
)
# Pacing from the right ventricular apex runs away from both leads.
PACED = Shape((Wave(0, 24, 24, -1.25, -1.0), Wave(52, 21, 21, -0.72, -0.7)), Wave(315, 85, 48, 0.55, 0.45))
SPIKE_MS = -68.0
# From the outflow tract, and from low in the left ventricle.
VENTRICULAR = (
    Shape((Wave(0, 26, 22, 1.9, -1.3), Wave(42, 16, 20, 0.4, -0.45)), Wave(270, 75, 48, -0.65, 0.5)),
    Shape((Wave(-48, 12, 10, 0.2, 0), Wave(0, 22, 32, -1.7, 1.4)), Wave(275, 75, 48, 0.6, -0.5)),
)


def individual(shape: Shape, rng: np.random.Generator) -> Shape:
    """Give a shape one person's width, lead gains and proportions."""
    width, gains = rng.uniform(0.93, 1.1), rng.uniform(0.75, 1.3, 2)

    def vary(wave: Wave, stretch: float, spread: float) -> Wave:
        heights = np.array(wave[3:]) * gains * rng.uniform(1 - spread, 1 + spread, 2)
        return Wave(*(np.array(wave[:3]) * stretch), *heights)

    return Shape(tuple(vary(wave, width, 0.15) for wave in shape.qrs), vary(shape.t, rng.uniform(0.94, 1.06), 0.3))


def add_waves(signals: Floats, fs: float, waves: tuple[Wave, ...], times: Floats, gains: Floats, pace: Floats) -> None:
    """Add `waves` to `signals` at each of `times` (s), scaled by `gains` and stretched in time by `pace`."""
    for wave in waves:
        peaks = times + wave.peak_ms / 1000 * pace
        reach = np.arange(-round(wave.rise_ms * fs / 200) - 1, round(wave.fall_ms * fs / 200) + 2)
        samples = np.round(peaks * fs).astype(np.int64)[:, None] + reach
        offset_ms = (samples / fs - peaks[:, None]) * 1000 / pace[:, None]
        bells = gains[:, None] * np.exp(-0.5 * (offset_ms / np.where(offset_ms < 0, wave.rise_ms, wave.fall_ms)) ** 2)
        inside = (samples >= 0) & (samples < len(signals))
        for lead, height in enumerate((wave.ii_mv, wave.v1_mv)):
            if height:
                np.add.at(signals[:, lead], samples[inside], height * bells[inside])
