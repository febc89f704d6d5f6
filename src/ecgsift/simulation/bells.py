"""A made-up patient's `Waves` in leads II and V1, in mV, from the bells of `datasets.waveforms`. No data is needed."""

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.datasets import waveforms
from ecgsift.datasets.waveforms import Shape, Wave, add_waves, individual
from ecgsift.simulation.waves import MARGIN_S, RATE_HZ, Complex, Waves

_LENGTH = round((MARGIN_S + 0.8) * RATE_HZ)
_REACH = 2.2  # SDs from a bell's peak to where it is seen to start or end
_SPIKE = Wave(waveforms.SPIKE_MS, 3, 3, 0.7, 0.5)


def draw_bell_waves(rng: np.random.Generator) -> Waves:
    """Return the waves of one person, whose two atrial foci look alike, as do the two ventricular ones."""
    ventricular = waveforms.VENTRICULAR[rng.integers(2)]
    shapes = waveforms.NARROW, waveforms.RBBB, ventricular, Shape((_SPIKE, *waveforms.PACED.qrs), waveforms.PACED.t)
    usual, aberrant, focus, paced = (_as_complex(individual(shape, rng)) for shape in shapes)
    fused = focus._replace(values=(focus.values + usual.values) / 2)
    gain, (onset_s, end_s) = rng.uniform(1, 1.3), _span(waveforms.SINUS_P)
    sinus, ectopic = (gain * _sample(bells) for bells in (waveforms.SINUS_P, waveforms.ECTOPIC_P))
    return Waves([sinus, ectopic, ectopic, ectopic], [usual, aberrant, focus, focus, fused, paced], end_s - onset_s)


def _span(bells: tuple[Wave, ...]) -> tuple[float, float]:
    """Return when some bells start and end, in seconds."""
    peaks_s, rises_s, falls_s = np.array(bells)[:, :3].T / 1000
    return (peaks_s - _REACH * rises_s).min(), (peaks_s + _REACH * falls_s).max()


def _sample(bells: tuple[Wave, ...]) -> Floats:
    signals, unit = np.zeros((_LENGTH, 2)), np.ones(1)
    add_waves(signals, RATE_HZ, bells, (MARGIN_S - _span(bells)[0]) * unit, unit, unit)
    return signals.T


def _as_complex(shape: Shape) -> Complex:
    onset_s, end_s = _span(shape.qrs)
    return Complex(_sample((*shape.qrs, shape.t)), end_s - onset_s, _span((shape.t,))[1] - onset_s, interval_s=1.0)
