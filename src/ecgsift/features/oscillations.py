"""Features that need no beats, for ventricular fibrillation, and those of the waves between beats, for atrial.

The ``osc_`` ones are classic measures. The ``mode_`` ones come from empirical mode decomposition, after VFPred
(Ibtehaz et al. 2018): in fibrillation a few intrinsic mode functions (IMFs) hold the whole signal, and in an ECG many.
"""

import numpy as np
from numpy.fft import rfft, rfftfreq

from ecgsift.arrays import Floats, Ints
from ecgsift.emd import decompose
from ecgsift.features import shapes
from ecgsift.features.shapes import FS, STRIDE, Columns

_RATE_HZ = FS / STRIDE
_VENTRICULAR_HZ, _ATRIAL_HZ = (1.5, 10.0), (3.5, 9.5)
_BEAT = shapes.offsets(-0.08, 0.45) // STRIDE
_QRS_SAMPLES = round(0.17 * _RATE_HZ)
_IMFS = 4
_SIFTS = 4
_TINY = 1e-9


def window_oscillations(smooth: Floats, centres: Ints, bounds: Ints) -> Columns:
    """Describe each (start, stop) window of a lead at `FS`, whose beats are at `centres`."""
    rows = []
    for start, stop in bounds:
        window = smooth[start:stop:STRIDE].astype(float) / (smooth[start:stop].std() + _TINY)
        atrial = _without_qrst(window, (centres[slice(*np.searchsorted(centres, [start, stop]))] - start) // STRIDE)
        rows.append(
            _shape_of(window)
            | {"osc_atrial_size": np.log(atrial.std() + 0.01)}
            | _spectrum_of("osc", window, _VENTRICULAR_HZ)
            | _spectrum_of("osc_atrial", atrial, _ATRIAL_HZ)
            | _modes_of("mode", window, _VENTRICULAR_HZ)
            | _modes_of("mode_atrial", atrial, _ATRIAL_HZ)
        )
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def _without_qrst(window: Floats, beats: Ints) -> Floats:
    """Subtract the median T wave, and draw a line through each QRS. What is left is the atria's, and noise."""
    if len(beats) < 3:
        return window
    residue, is_kept = window.copy(), np.ones(len(window), dtype=bool)
    template = np.median(shapes.cut(window, beats, _BEAT), axis=0)
    for beat, following in zip(beats, [*beats[1:] + _BEAT[0], len(window)], strict=True):
        inside = (beat + _BEAT >= 0) & (beat + _BEAT < following)
        residue[beat + _BEAT[inside]] -= template[inside]
        is_kept[max(beat + _BEAT[0], 1) : min(beat + _BEAT[0] + _QRS_SAMPLES, len(window) - 1)] = False
    return np.interp(np.arange(len(window)), np.flatnonzero(is_kept), residue[is_kept])


def _shape_of(window: Floats) -> dict[str, float]:
    """An ECG rests on its baseline between sharp peaks, and fibrillation never does."""
    slope = np.diff(window)
    half_period = int(np.clip(np.pi * np.abs(window).sum() / (np.abs(slope).sum() + _TINY), 1, len(window) // 2))
    early, late = window[:-half_period], window[half_period:]
    return {
        "osc_kurtosis": np.log(np.mean(window**4) + 0.1),
        "osc_slope_kurtosis": np.log(np.mean(slope**4) / (np.mean(slope**2) ** 2 + _TINY) + 0.1),
        "osc_time_off_baseline": np.mean(np.abs(window) > 0.2 * np.quantile(np.abs(window), 0.99)),
        # What is left when the signal is added to itself half a period later: nothing, of a sine (Kuo and Dillman).
        "osc_leakage": np.abs(early + late).sum() / (np.abs(early).sum() + np.abs(late).sum() + _TINY),
    }


def _spectrum_of(prefix: str, signal: Floats, band_hz: tuple[float, float]) -> dict[str, float]:
    hertz, power = rfftfreq(len(signal), 1 / _RATE_HZ), np.abs(rfft(signal * np.hanning(len(signal)))) ** 2 + _TINY
    in_band = (hertz >= band_hz[0]) & (hertz <= band_hz[1])
    peak_hz, shares = hertz[in_band][power[in_band].argmax()], power[in_band] / power[in_band].sum()
    return {
        f"{prefix}_peak_hz": peak_hz,
        f"{prefix}_peak_share": power[np.abs(hertz - peak_hz) < 0.5].sum() / power.sum(),
        f"{prefix}_band_share": power[in_band].sum() / power.sum(),
        f"{prefix}_entropy": -(shares * np.log(shares)).sum() / np.log(len(shares)),
        f"{prefix}_mean_hz": np.log((hertz * power).sum() / power.sum()),
    }


def _modes_of(prefix: str, signal: Floats, band_hz: tuple[float, float]) -> dict[str, float]:
    found, _ = decompose(signal, max_imfs=_IMFS, sifts=_SIFTS)
    imfs = np.vstack([found, np.zeros((_IMFS - len(found), len(signal)))])
    shares = (imfs**2).sum(axis=1) / ((signal**2).sum() + _TINY)
    half_waves = [np.diff(np.flatnonzero(np.diff(imf > 0))) for imf in imfs]
    hertz = np.array([_RATE_HZ / 2 / lengths.mean() if len(lengths) else 0 for lengths in half_waves])
    columns = {f"{prefix}_{k + 1}_share": np.log(share + 0.01) for k, share in enumerate(shares)}
    columns |= {f"{prefix}_{k + 1}_hz": np.log(value + 0.5) for k, value in enumerate(hertz)}
    # The strongest IMF in the band, and how steady it is.
    best = int(np.argmax(shares * ((hertz >= band_hz[0]) & (hertz <= band_hz[1]))))
    lengths = half_waves[best] if len(half_waves[best]) else np.ones(1)
    return columns | {
        f"{prefix}_first_two_correlation": float(shapes.unit(imfs[0] + imfs[1]) @ shapes.unit(signal)),
        f"{prefix}_best_share": np.log(shares[best] + 0.01),
        f"{prefix}_best_hz": hertz[best],
        f"{prefix}_best_unsteadiness": lengths.std() / lengths.mean(),
        f"{prefix}_best_swell": np.abs(imfs[best]).std() / (np.abs(imfs[best]).mean() + _TINY),
    }
