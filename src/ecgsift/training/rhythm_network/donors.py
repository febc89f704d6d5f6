"""What the simulator takes from real records: their waves, and what lies between those."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.labels import UNREADABLE
from ecgsift.preprocess.waveform import RATE_HZ, STEP_S
from ecgsift.simulation.waves import Beat, Complex, cut_sinus_beat, cut_ventricular_beat
from ecgsift.tasks.rhythm_truth import as_possible
from ecgsift.training.rhythm_network.leads import LabelledLeads

_BEATS = 30  # of a median
_PLACES_OF_A_HOLTER, _VENTRICULAR_OF_A_HOLTER = 4, 12
_STEEPEST_VENTRICULAR = 0.11  # of its height in one sample. Some are narrow in a lead, and would teach that SVT is VT
_AROUND_BEAT = np.arange(round(-0.3 * RATE_HZ), round(0.5 * RATE_HZ))
_QRS_S = 0.08  # either way from a beat's peak


class Donors(NamedTuple):
    """Each source's `sinus` beats, and `ventricular` beats; and single leads at `RATE_HZ`, for a QRS that is 1 high.

    `backgrounds` and `f_waves` are what is left without the beats, in sinus rhythm and in fibrillation.
    """

    sinus: dict[str, list[Beat]]
    ventricular: list[Complex]
    backgrounds: list[Floats]
    f_waves: list[Floats]
    noises: list[Floats]


def collect_donors(records: Sequence[LabelledLeads], rng: np.random.Generator) -> Donors:
    donors = Donors({}, [], [], [], [record.leads[0] for record in records if record.category == UNREADABLE])
    for record in records:
        for beats_s in _choose_beats(record, ["sinus", "bigeminy", "trigeminy"], rng):
            intervals_s = np.diff(beats_s)
            usual_s = float(np.median(intervals_s))
            is_steady = np.abs(np.log(intervals_s / usual_s)) < 0.15
            steady_s = beats_s[1:-1][is_steady[1:] & is_steady[:-1]]
            if usual_s > 0.65 and (beat := cut_sinus_beat(record.leads, RATE_HZ, steady_s, usual_s)):
                donors.sinus.setdefault(record.source, []).append(beat)
                if is_steady.all():
                    donors.backgrounds.append(_without_beats(record.leads[0], beats_s))
        for beats_s in _choose_beats(record, ["AF"], rng):
            if np.median(np.diff(beats_s)) > 0.6 and "V" not in record.events_s:
                donors.f_waves.extend(_without_beats(lead, beats_s) for lead in record.leads[:8])
        donors.ventricular.extend(_cut_ventricular_beats(record, rng))
    return donors


def draw_beat(donors: Donors, rng: np.random.Generator, leads: int = 2) -> Beat:
    """Return some patient's beat in leads that are 1 high, the first of which may be a mix of two."""
    sources = list(donors.sinus.values())
    weights = np.sqrt([sum(len(beat.p_wave) for beat in beats[:1]) * len(beats) for beats in sources])
    beats = sources[rng.choice(len(sources), p=weights / weights.sum())]
    beat = beats[rng.integers(len(beats))]
    mix = np.eye(len(beat.p_wave))[rng.integers(len(beat.p_wave), size=leads + 1)]
    mix[0] = np.eye(len(beat.p_wave))[0] if rng.random() < 0.45 else mix[0] + rng.uniform(-0.7, 0.7) * mix[-1]
    beat = beat.mixed(mix[:-1])
    return beat.mixed(np.diag(1 / (np.ptp(beat.complex.values, axis=1) + 1e-6)))


def _choose_beats(record: LabelledLeads, kinds: Sequence[str], rng: np.random.Generator) -> Iterator[Floats]:
    """Yield some runs of beats that are all in these kinds of rhythm, and clear of noise."""
    beats_s = record.beats_s[1:-1]
    is_usable = ~record.possible[:, ~as_possible(kinds)].any(axis=1) & ~record.is_noisy[0]
    is_usable = is_usable[(beats_s / STEP_S).astype(int).clip(max=len(is_usable) - 1)]
    for _ in range(_PLACES_OF_A_HOLTER if record.source == "long" else 1):
        first = rng.integers(max(len(beats_s) - _BEATS, 1))
        if len(beats_s) > 6 and is_usable[first : first + _BEATS].all():
            yield beats_s[first : first + _BEATS]


def _without_beats(lead: Floats, beats_s: Floats) -> Floats:
    """Subtract the median beat, and cut out the QRS complexes, which never cancel well."""
    rows = (np.rint(beats_s * RATE_HZ).astype(int)[:, None] + _AROUND_BEAT).clip(0, len(lead) - 1)
    median = np.median(lead[rows], axis=0)
    level = median[[0, -1]].mean()
    rest = lead - level - np.bincount(rows.ravel(), np.tile(median - level, len(rows)), len(lead))
    is_kept = np.ones(len(lead), dtype=bool)
    is_kept[rows[:, np.abs(_AROUND_BEAT) <= _QRS_S * RATE_HZ]] = False
    own = slice(rows[0, 0], rows[-1, -1])
    # Summing its steps leaves no jump at the cuts; the leak keeps it on the baseline.
    steps = np.diff(rest[own], prepend=rest[own][0])[is_kept[own]]
    return np.convolve(steps, 0.95 ** np.arange(RATE_HZ))[: len(steps)].astype(np.float32)


def _cut_ventricular_beats(record: LabelledLeads, rng: np.random.Generator) -> Iterator[Complex]:
    for beat_s in rng.permutation(record.events_s.get("V", []))[:_VENTRICULAR_OF_A_HOLTER]:
        if not np.any((record.beats_s > beat_s + 0.15) & (record.beats_s < beat_s + 0.65)):
            beat = cut_ventricular_beat(record.leads, RATE_HZ, beat_s)
            heights, slopes = np.ptp(beat.values, axis=1), np.abs(np.diff(beat.values)).max(axis=1)
            if (is_clear := (heights > 0.6) & (slopes < _STEEPEST_VENTRICULAR * heights)).any():
                yield beat._replace(values=beat.values[is_clear])
