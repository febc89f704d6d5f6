"""The quality of every fifth of a second of a lead, and of each lost sample.

`assess_steps` looks at the signal, a piece at a time. `make_quality_track` then has the whole recording in view, which
it needs to tell a stopped heart from noise: only the beats on either side say how small the signal has become.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_dilation, binary_opening, maximum_filter1d, median_filter, minimum_filter1d

from ecgsift.arrays import Bools, Floats, Ints, find_runs
from ecgsift.preprocess.artefacts import find_artefacts
from ecgsift.preprocess.filters import bandpass, resample
from ecgsift.preprocess.gaps import DROPOUT_S, bridge_gaps, fill_spans, in_spans
from ecgsift.preprocess.quality import CLIPPED, FEW_BEATS, FLAT, NOISE, NOT_ECG, assess_windows
from ecgsift.preprocess.readability import FAULTS, MISSING, PAUSE_S, QUALITY_CLASSES, READABLE, is_readable
from ecgsift.preprocess.waveform import RATE_HZ, STEP, STEP_S, compress
from ecgsift.timeline import Track

# These are shares of the height of the beats nearby. Under the first, a detection in noise is no beat at all.
_FAINT = 0.15
# A signal without beats is quiet under the second, which leaves room for P waves. Above it, it could hide a beat.
_QUIET = 0.3
# And silent under the third, which even fine ventricular fibrillation is not.
_SILENT = 0.17
_NEARBY_BEATS = 61
# A P wave is under these shares of the height and the sharpness of the recording's tall beats.
_P_HEIGHT, _P_SHARPNESS = 0.25, 0.7
_TALL_QUANTILE = 0.9
_BEAT_S = (0.3, 0.7)  # how far a beat's own waves reach before and after its peak
_SHORTEST_READABLE_S = 1.3  # between two bursts; one false beat leaves about a second
# A recording shows a heart if one of its windows looks like an ECG, or has this many beats outside its bursts.
_CONVINCING_BEATS = 8
_CODE = {name: code for code, name in enumerate(QUALITY_CLASSES)}


class Steps(NamedTuple):
    """One value for each `STEP_S` of a lead.

    Attributes
    ----------
    quality
        An index into `QUALITY_CLASSES`.
    height, slope
        The range of the filtered signal over this step and its two neighbours, and its largest change between samples.
    shows_heart
        Whether the step's window is evidence that this is an ECG.
    """

    quality: Ints
    height: Floats
    slope: Floats
    shows_heart: Bools


class Assessment(NamedTuple):
    """The `quality` track, which detections are beats at all, and the (start, end) seconds of its `silences`."""

    quality: Track
    is_beat: Bools
    silences: Floats


def assess_steps(raw: Floats, fs: float, bounds: Ints, beats: Ints, gaps: Ints) -> Steps:
    """Find the bursts of noise, and the windows whose remaining signal is no ECG. Arguments as in `assess_windows`."""
    filtered = bandpass(bridge_gaps(raw, gaps), fs)
    coarse = resample(filtered, fs, RATE_HZ).copy()  # at its own rate, it would be the same array
    in_burst = find_artefacts(compress(coarse))
    step_of = np.rint(bounds / (STEP_S * fs)).astype(int)
    step_of[-1, 1] = len(in_burst)
    quality, shows_heart = np.where(in_burst, _CODE[NOISE], _CODE[READABLE]), np.zeros(len(in_burst), dtype=bool)

    # A burst must not condemn the rest of its window. Where bursts prevail, the verdict only names them better.
    is_mostly_burst = 2 * np.diff(np.searchsorted(np.flatnonzero(in_burst), step_of))[:, 0] > np.diff(step_of)[:, 0]
    brief_bursts = find_runs(in_burst & ~fill_spans(step_of[is_mostly_burst], len(in_burst)))
    verdicts = _assess_around(np.rint(brief_bursts * STEP_S * fs).astype(int), raw, filtered, fs, bounds, beats, gaps)

    clear_beats = np.diff(np.searchsorted(beats[~in_burst[_step_at(beats / fs, len(in_burst))]], bounds))[:, 0]
    for (first, stop), verdict, prevails, count in zip(step_of, verdicts, is_mostly_burst, clear_beats, strict=True):
        if verdict in (CLIPPED, NOT_ECG) or (verdict == NOISE and not prevails):
            quality[first:stop] = _CODE[verdict]
        else:
            shows_heart[first:stop] = count >= _CONVINCING_BEATS or not (verdict or prevails)

    firsts = np.arange(0, len(coarse), STEP)
    highest, lowest = np.maximum.reduceat(coarse, firsts), np.minimum.reduceat(coarse, firsts)
    height = maximum_filter1d(highest, 3) - minimum_filter1d(lowest, 3)
    slope = maximum_filter1d(np.maximum.reduceat(np.abs(np.diff(coarse, prepend=coarse[0])), firsts), 3)
    return Steps(quality.astype(np.int8), height.astype(np.float32), slope.astype(np.float32), shows_heart)


def make_quality_track(steps: Steps, beats_s: Floats, lost: Floats, is_missing: Bools, duration_s: float) -> Assessment:
    """Judge a whole recording.

    Parameters
    ----------
    steps
        Of the whole recording.
    beats_s
        The time of each detection in seconds.
    lost, is_missing
        (start, end) rows in seconds without signal, and whether each is missing rather than constant.
    duration_s
        The length of the recording in seconds.
    """
    quality, is_beat = steps.quality.copy(), np.ones(len(beats_s), dtype=bool)
    at, is_silent = _step_at(beats_s, len(quality)), np.zeros(len(quality), dtype=bool)
    is_trusted = quality[at] == _CODE[READABLE]
    if steps.shows_heart.any() and is_trusted.any():
        is_atrial = _find_lone_p_waves(steps.height[at], steps.slope[at], beats_s, is_trusted)
        is_trusted &= ~is_atrial
        usual = median_filter(steps.height[at[is_trusted]], _NEARBY_BEATS, mode="mirror")
        relative = steps.height / np.interp(np.arange(len(quality)), at[is_trusted], usual)
        is_beat = is_trusted | (~is_atrial & (relative[at] >= _FAINT))
        _judge_beatless(quality, relative, beats_s[is_beat], duration_s)
        _absorb_slivers(quality)
        is_silent = binary_opening(relative < _SILENT, np.ones(round(PAUSE_S / STEP_S)))
    else:
        quality[quality == _CODE[READABLE]] = _CODE[FEW_BEATS]
    track = _without_warm_up(_with_lost_signal(quality, lost, is_missing, duration_s), beats_s[is_beat])
    return Assessment(track, is_beat, STEP_S * find_runs(is_silent))


def _assess_around(
    bursts: Ints, raw: Floats, filtered: Floats, fs: float, bounds: Ints, beats: Ints, gaps: Ints
) -> list[str]:
    """Assess windows as if these (start, stop) samples were gaps, and as if the time without beats were quiet.

    That time is judged on its own, and must not condemn the beats around it. This changes `filtered`.
    """
    beats = beats[~in_spans(beats, bursts)]
    beatless = np.rint(_find_beatless(beats / fs, len(raw) / fs) * fs).astype(int)
    holes = find_runs(fill_spans(np.vstack([bursts, gaps]), len(raw)))
    for start, stop in np.vstack([bursts, beatless]).tolist():
        filtered[start:stop] = 0
    return assess_windows(raw, filtered, fs, bounds, beats, holes)


def _find_beatless(beats_s: Floats, duration_s: float) -> Floats:
    """Return (start, end) rows in seconds where no beat was found for `PAUSE_S`, less the waves of those around."""
    edges = np.concatenate([[0], beats_s, [duration_s]])
    starts, ends = edges[:-1].copy(), edges[1:].copy()
    starts[1:] += _BEAT_S[1]
    ends[:-1] -= _BEAT_S[0]
    return np.column_stack([starts, ends])[np.diff(edges) >= PAUSE_S]


def _step_at(times_s: Floats, count: int) -> Ints:
    return np.minimum((times_s / STEP_S + 1e-6).astype(int), count - 1)


def _find_lone_p_waves(heights: Floats, slopes: Floats, beats_s: Floats, is_trusted: Bools) -> Bools:
    """When the ventricles stop and the atria go on, a detector soon takes the P waves for beats.

    They are far smaller than the recording's beats, and blunter, which beats are not when only the gain falls.
    """
    sharpness = slopes / (heights + 1e-30)
    height = np.quantile(heights[is_trusted], _TALL_QUANTILE, method="lower")
    usual_sharpness = np.median(sharpness[is_trusted & (heights >= height)])
    is_like_p = (heights < _P_HEIGHT * height) & (sharpness < _P_SHARPNESS * usual_sharpness)
    # Only those in what would be a pause: between two beats, a small one is more likely ectopic.
    others = np.concatenate([[-np.inf], beats_s[~is_like_p], [np.inf]])
    after = np.searchsorted(others, beats_s)
    return is_like_p & (others[after] - others[after - 1] >= PAUSE_S)


def _judge_beatless(quality: Ints, relative: Floats, beats_s: Floats, duration_s: float) -> None:
    """Where no beat was found for `PAUSE_S`, a quiet signal is readable, however it looks up close. A loud is not."""
    between = _find_beatless(beats_s, duration_s)
    is_beatless = in_spans(np.minimum((np.arange(len(quality)) + 0.5) * STEP_S, duration_s - 1e-6), between)
    is_loud = binary_dilation(is_beatless & (relative >= _QUIET))
    quality[is_beatless & ~is_loud] = _CODE[READABLE]
    quality[is_beatless & is_loud & (quality == _CODE[READABLE])] = _CODE[NOISE]


def _absorb_slivers(quality: Ints) -> None:
    """A moment between two bursts, or between a burst and an end, belongs to the burst."""
    for first, stop in find_runs(quality == _CODE[READABLE]):
        if (stop - first) * STEP_S <= _SHORTEST_READABLE_S:
            quality[first:stop] = quality[first - 1] if first else quality[stop]


def _without_warm_up(quality: Track, beats_s: Floats) -> Track:
    """Quiet that a fault cuts off from the first beat is no pause: the electrodes may not have been on yet."""
    first_s = beats_s[is_readable(quality, beats_s)].min(initial=np.inf)
    faults = quality.spans_of(FAULTS)
    faults = faults[(faults[:, 1] <= first_s) & (faults[:, 1] - faults[:, 0] > DROPOUT_S)]
    return quality.overwritten(np.array([[0, faults[-1, 1]]]), FEW_BEATS, keep=FAULTS) if len(faults) else quality


def _with_lost_signal(quality: Ints, lost: Floats, is_missing: Bools, duration_s: float) -> Track:
    changes = (np.flatnonzero(np.diff(quality)) + 1) * STEP_S
    edges = np.unique(np.concatenate([[0, duration_s], changes[changes < duration_s], lost.ravel()]))
    middles = (edges[:-1] + edges[1:]) / 2
    codes = quality[_step_at(middles, len(quality))]
    codes[in_spans(middles, lost[is_missing])] = _CODE[MISSING]
    codes[in_spans(middles, lost[~is_missing])] = _CODE[FLAT]
    firsts = np.flatnonzero(np.diff(codes, prepend=-1))
    spans = np.column_stack([edges[firsts], np.append(edges[firsts[1:]], duration_s)])
    return Track.of_labels(spans, QUALITY_CLASSES, np.array(QUALITY_CLASSES)[codes[firsts]])
