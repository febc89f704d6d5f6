"""What the beat network reads: each beat's waveform in each lead, beside the patient's usual beat, and its timing."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.config import Config
from ecgsift.features import shapes
from ecgsift.features.families import AROUND, QRS, Families, align_beats, cut_beats, part_of_beat
from ecgsift.features.leads import smoothen
from ecgsift.features.p_waves import choose_longest, cut_p_waves
from ecgsift.features.rhythm import local_quantiles, log_intervals, shifted
from ecgsift.features.shapes import FS, centred, dot
from ecgsift.features.windows import cover_with_windows
from ecgsift.preprocess.filters import resample
from ecgsift.preprocess.waveform import RATE_HZ

_CONFIG = Config()
_PARTS = (part_of_beat(-0.1, -0.02), QRS, part_of_beat(0.1, 0.3))
_MEDIAN_BEATS = 15
_WAVE_POINTS, _P_POINTS = 32, 10
_FAINT = 0.02  # of the usual QRS: a difference that says nothing
LEAD_CHANNELS, TIMING_CHANNELS = 2 * (_WAVE_POINTS + _P_POINTS) + 59, 21
CHANNELS = LEAD_CHANNELS + TIMING_CHANNELS


def describe_for_network(signals: Sequence[Floats], families: Families, rr: Floats) -> Floats:
    """Return (`CHANNELS`, leads, beats) for the `smooth` form of some leads. None depends on gain or polarity."""
    inputs = np.empty((CHANNELS, len(signals), len(rr)), np.float32)
    inputs[LEAD_CHANNELS:] = _describe_timing(rr, families)[:, None]
    usual, own = families.dominant.thinned(_MEDIAN_BEATS), families.contexts.own
    # After a long interval comes a sinus beat, even where premature ones are the most.
    late = choose_longest(families.relatives, np.nan_to_num(rr)).thinned(_MEDIAN_BEATS)
    for number, signal in enumerate(signals):
        rows = cut_beats(signal, families.centres)
        templates = usual.medians(rows)
        qrs = templates[:, QRS] - np.median(templates, axis=1, keepdims=True)
        largest = np.take_along_axis(qrs, np.abs(qrs).argmax(axis=1, keepdims=True), axis=1)
        scale = np.sign(largest) / (np.ptp(qrs, axis=1, keepdims=True) + 0.05)
        p_waves = cut_p_waves(signal, families, own)
        waves = rows, own.spread(templates), p_waves, own.spread(late.medians(p_waves))
        inputs[:LEAD_CHANNELS, number] = _describe_lead(families, *(each * own.spread(scale) for each in waves))
    return inputs


def describe_waveforms(leads: Floats, beats_s: Floats, rr: Floats) -> Floats:
    """Return `describe_for_network` of band-passed leads at `RATE_HZ`, prepared as scoring does by default."""
    signals = [smoothen(resample(lead / (4 * np.abs(lead).mean() or 1), RATE_HZ, FS)) for lead in leads]
    spans = np.searchsorted(beats_s * RATE_HZ, cover_with_windows(leads.shape[1], RATE_HZ, _CONFIG.windows))
    peaks = np.rint(beats_s * FS).astype(np.int64)
    return describe_for_network(signals, *align_beats(signals[0], peaks, rr, spans, _CONFIG))


def _describe_lead(families: Families, beats: Floats, usual: Floats, p_waves: Floats, sinus_p: Floats) -> Floats:
    rows = [
        *(np.arcsinh(4 * each @ _thinning(len(AROUND), _WAVE_POINTS, 2.0)).T for each in (beats, usual)),
        *(np.arcsinh(25 * each @ _thinning(p_waves.shape[1], _P_POINTS, 0.0)).T for each in (p_waves, sinus_p)),
    ]
    order = np.arange(len(beats))
    previous, second_previous, following, second_following = (shifted(order, by) for by in (-1, -2, 1, 2))
    parts = [(centred(beats[:, part]), centred(usual[:, part])) for part in _PARTS]
    slopes = np.diff(parts[1][0]), np.diff(parts[1][1])
    surprises = []
    for own, template in (*parts, slopes, (p_waves, sinus_p)):
        against = _compare(own, np.array([template, own[previous], own[second_previous]]))
        noise = local_quantiles(against[0, 0], 12, 0.3)
        surprises.append(against[0, 0] - noise[0])
        rows += [against[:, 0], noise, surprises[-1], against[:2, 1], against[:2, 2]]
    # A faint P wave shows only in the mean of the beats that share it: every other one in bigeminy, or all in a run.
    for before, after in ((second_previous, second_following), (previous, following)):
        three = (p_waves + p_waves[before] + p_waves[after]) / 3
        rows.append(_compare((3 * three + three[before[before]] + three[after[after]]) / 5, sinus_p))
    bluntness = [np.log(shapes.bluntness(each) / 0.02 + 0.1) for each in parts[1]]
    noise = np.log(shapes.norm(np.diff(parts[2][0], 2)) + 0.002) / 2 + 2
    rows.append(np.array([*bluntness, 4 * (bluntness[0] - bluntness[1]), noise]))
    # What one beat leaves in doubt, the others of its shape may tell.
    return np.vstack([*rows, families.average(np.array(surprises)[[0, 1, 2, 4]]).means])


def _compare(rows: Floats, others: Floats) -> Floats:
    """Return how far each row is from the same one of `others`, how unlike in shape, and how much larger."""
    own, theirs, shared = dot(rows, rows) + _FAINT**2, dot(others, others) + _FAINT**2, dot(rows, others)
    unlikeness = 1.003 - shared / np.sqrt(own * theirs)
    return np.log([np.maximum(own + theirs - 2 * shared, _FAINT**2), unlikeness, own / theirs]) / 2 + 0.5


@cache
def _thinning(length: int, count: int, crowding: float) -> Floats:
    """Return the weights that average a row down to `count` points, which are closer by `crowding` in its middle."""
    density = 1 + crowding * np.exp(-((np.linspace(-0.3, 0.4, length) / 0.12) ** 4))
    places = np.interp(density.cumsum(), density.cumsum()[[0, -1]], [0, count - 1])
    weights = (1 - np.abs(places[:, None] - np.arange(count))).clip(0)
    return (weights / weights.sum(axis=0)).astype(np.float32)


def _describe_timing(rr: Floats, families: Families) -> Floats:
    before, after = log_intervals(rr)
    step, unknown = before - shifted(before, -1), np.isnan(rr)
    near, (far, far_long) = local_quantiles(before, 5, 0.5)[0], local_quantiles(before, 60, 0.5, 0.85)
    calm, restless = local_quantiles(np.abs(step), 30, 0.25, 0.6) + 0.008
    changes = [step, after - before, before - shifted(before, -2), before - near, after - near]
    changes += [before - far, before - far_long, np.logaddexp(before, after) - np.log(2) - near]
    levels = [2 * before + 0.5, 2 * far + 0.5, np.log(calm) + 4, np.log(restless) + 3]
    surprises = [np.arcsinh(step / calm) / 2, np.arcsinh((before - near) / restless) / 2]
    scaled = np.arcsinh(10 * np.array(changes))
    of_family, share = families.average(scaled[[0, 1, 3, 7]])
    return np.array([*scaled, *of_family, share / 2 + 0.5, *levels, *surprises, unknown, np.append(unknown[1:], True)])
