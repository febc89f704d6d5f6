"""A seeded simulator of two-lead ECGs with known beats."""

from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Floats, Strings, as_rate
from ecgsift.datasets import waveforms
from ecgsift.datasets.annotations import Annotations
from ecgsift.datasets.waveforms import Wave, add_waves, individual
from ecgsift.errors import UsageError, unknown
from ecgsift.io.record import Record
from ecgsift.labels import WINDOW_CLASSES

KINDS = (*WINDOW_CLASSES, "AF")
_USUAL_BEAT = {"LBBB": ("L", waveforms.LBBB), "RBBB": ("R", waveforms.RBBB), "paced": ("/", waveforms.PACED)}
_BREATH_HZ = (0.2, 0.3)
_NOISE_MV = 0.008


class Simulation(NamedTuple):
    """A simulated recording and its true beats."""

    record: Record
    annotations: Annotations


def simulate_ecg(kind: str = "normal", duration_s: float = 60, fs: float = 360, seed: int = 0) -> Simulation:
    """Simulate leads II and V1 of one patient, in mV.

    Parameters
    ----------
    kind
        ``normal``, ``LBBB``, ``RBBB``, ``PVC``, ``APB``, ``paced`` or ``AF``. In ``PVC`` and ``APB`` every fourth to
        eighth beat is ectopic.
    duration_s
        Length in seconds. No QRS complex is cut by either end.
    fs
        Sampling rate in Hz.
    seed
        Chooses the patient. A kind and a seed give the same beats at any rate and length.

    Examples
    --------
    >>> record, annotations = simulate_ecg("PVC", duration_s=10)
    >>> record.leads, sorted(set(annotations.symbols.tolist()))
    (('II', 'V1'), ['N', 'V'])
    """
    if kind not in KINDS:
        raise unknown("kind of ECG", kind, KINDS)
    fs = as_rate(fs)
    if not 1 <= duration_s * fs < np.inf:
        raise UsageError(f"The duration must be a positive number of seconds, not {duration_s!r}.")
    patient, timing, noise = np.random.default_rng([seed, KINDS.index(kind)]).spawn(3)
    breath_hz = patient.uniform(*_BREATH_HZ)
    times, symbols = _rhythm(kind, duration_s, breath_hz, timing)
    signals = _background(kind, round(duration_s * fs), fs, breath_hz, noise)
    _add_beats(signals, fs, kind, times, symbols, 1 + 0.04 * np.sin(2 * np.pi * breath_hz * times), patient)
    no_spans = np.empty((0, 2), dtype=np.int64)
    fibrillation = np.array([[0, len(signals)]]) if kind == "AF" else no_spans
    return Simulation(
        Record(signals, fs, ("II", "V1"), f"simulated-{kind}-{seed}"),
        Annotations(np.round(times * fs).astype(np.int64), symbols, no_spans, fibrillation),
    )


def _rhythm(kind: str, duration_s: float, breath_hz: float, rng: np.random.Generator) -> tuple[Floats, Strings]:
    """Return the time and the WFDB symbol of each beat."""
    usual = _USUAL_BEAT.get(kind, "N")[0]
    ectopic = {"PVC": "V", "APB": "A"}.get(kind)
    mean_rr = 60 / (rng.uniform(76, 94) if kind == "AF" else rng.uniform(65, 86))
    swing, coupling = (0.0 if kind == "paced" else rng.uniform(0.012, 0.03)), rng.uniform(0.58, 0.7)
    times, symbols = [], []
    time, drift, wait = rng.uniform(0.35, 0.6), 0.0, rng.integers(3, 6)
    while time < duration_s - 0.15:
        times.append(time)
        symbols.append(usual)
        # Breathing, the 0.1 Hz blood pressure wave and a slow drift.
        drift = 0.95 * drift + 0.25 * rng.normal()
        rr = mean_rr * (1 + swing * (np.sin(2 * np.pi * breath_hz * time) + 0.7 * np.sin(0.2 * np.pi * time) + drift))
        if kind == "AF":
            rr = 0.36 + rng.gamma(4, (mean_rr - 0.36) / 4)
        wait -= 1
        if ectopic and wait == 0:
            early = rr * (coupling + rng.uniform(-0.02, 0.02))
            if time + early < duration_s - 0.15:
                times.append(time + early)
                symbols.append(ectopic)
            # A ventricular beat leaves the sinus node running, so the pause compensates; an atrial one resets it.
            rr = 2 * rr if ectopic == "V" else early + 1.1 * rr
            wait = rng.integers(3, 8)
        time += rr
    return np.array(times), np.array(symbols, dtype="U1")


def _add_beats(
    signals: Floats, fs: float, kind: str, times: Floats, symbols: Strings, gains: Floats, rng: np.random.Generator
) -> None:
    usual = individual(_USUAL_BEAT[kind][1] if kind in _USUAL_BEAT else waveforms.NARROW, rng)
    ventricular = individual(waveforms.VENTRICULAR[rng.integers(2)], rng)
    p_to_r_s = rng.uniform(0.135, 0.17) + (0.02 if kind == "LBBB" else 0)
    p_gain, spike_mv = rng.uniform(0.8, 1.3), rng.uniform(0.7, 1.4)
    # QT follows the rate (Fridericia), but only partly from one beat to the next.
    rr = np.diff(times, prepend=times[:1] - 0.8)
    qt_pace = np.cbrt(0.3 * rr + 0.7 * np.median(rr[:9])) if len(times) else rr
    unit = np.ones(len(times))

    def add(waves: tuple[Wave, ...], beats: np.ndarray, at: Floats = times, pace: Floats = unit) -> None:
        add_waves(signals, fs, waves, at[beats], gains[beats], pace[beats])

    for shape, beats in ((usual, symbols != "V"), (ventricular, symbols == "V")):
        add(shape.qrs, beats)
        add((shape.t,), beats, pace=qt_pace)
    if kind == "paced":
        # The recorder's anti-alias filter spreads a spike over a sample or two.
        width_ms = max(1.0, 600 / fs)
        add((Wave(waveforms.SPIKE_MS, width_ms, width_ms, 0.7 * spike_mv, 0.5 * spike_mv),), symbols == "/")
    elif kind != "AF":
        for waves, beats in ((waveforms.SINUS_P, ~np.isin(symbols, ["V", "A"])), (waveforms.ECTOPIC_P, symbols == "A")):
            add(tuple(wave._replace(ii_mv=wave.ii_mv * p_gain) for wave in waves), beats, times - p_to_r_s)


def _background(kind: str, n_samples: int, fs: float, breath_hz: float, rng: np.random.Generator) -> Floats:
    """Return baseline wander, sensor noise and, in AF, fibrillatory waves."""
    phases, f_wave_hz = rng.uniform(0, 2 * np.pi, (2, 3)), rng.uniform(5.5, 7)
    signals = rng.normal(0, _NOISE_MV, (n_samples, 2))
    angle = np.arange(n_samples) * (2 * np.pi / fs)
    for lead, (breath, drift, atria) in enumerate(phases):
        signals[:, lead] += 0.03 * np.sin(breath_hz * angle + breath) + 0.04 * np.sin(0.047 * angle + drift)
        if kind == "AF":
            phase = f_wave_hz * angle + 2.5 * np.sin(0.31 * angle) + 1.2 * np.sin(0.83 * angle) + atria
            height = (0.03, 0.05)[lead] * (1 + 0.4 * np.sin(0.57 * angle))
            signals[:, lead] += height * (np.sin(phase) + 0.3 * np.sin(2 * phase))
    return signals
