"""Which beats a list of edits is about."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecgsift.arrays import Ints
from ecgsift.corrections.edits import NO_BEAT, AddBeat, Edit, LabelBeat, LabelConduction, LabelFamily, LabelSpan
from ecgsift.errors import InputError
from ecgsift.timeline import Timeline

MATCH_S = 0.15  # as far as the EC57 standard lets a mark be from its beat


class Matched(NamedTuple):
    """The last word on each thing.

    Attributes
    ----------
    beats, families
        By the row of the named beat among the detected ones. The families are in the order of their edits.
    added
        The labels of new beats, by their sample.
    """

    beats: dict[int, LabelBeat]
    families: dict[int, str]
    added: dict[int, str]
    spans: list[LabelSpan | LabelConduction]


def match_edits(edits: Sequence[Edit], timeline: Timeline) -> Matched:
    """Find the beat of each edit among the detected ones and those added before it, or raise an `InputError`."""
    matched, reach = Matched({}, {}, {}, []), MATCH_S * timeline.fs
    for edit in edits:
        _check_within(edit, timeline)
        if isinstance(edit, LabelSpan | LabelConduction):
            matched.spans.append(edit)
            continue
        row, distance = find_nearest(timeline.beats, edit.sample)
        added = min(matched.added, key=lambda sample: abs(sample - edit.sample), default=None)
        is_removed = (matched.beats[row].label if row in matched.beats else matched.families.get(row)) == NO_BEAT
        if added is not None and abs(added - edit.sample) <= min(reach, np.inf if is_removed else distance):
            if edit.label == NO_BEAT:
                del matched.added[added]
            else:
                matched.added[added] = edit.label
        elif isinstance(edit, AddBeat) and (distance > reach or (is_removed and distance)):
            matched.added[edit.sample] = edit.label
        elif distance > reach:
            nearest = f"The nearest is at {timeline.beats[row]}" if len(timeline.beats) else "The recording has none"
            raise InputError(f"There is no beat within {1000 * MATCH_S:.0f} ms of sample {edit.sample}. {nearest}.")
        elif isinstance(edit, LabelBeat):
            matched.beats[row] = edit
        elif isinstance(edit, LabelFamily):
            matched.beats.pop(row, None)
            matched.families.pop(row, None)
            matched.families[row] = edit.label
        else:
            matched.beats[row] = LabelBeat(edit.sample, edit.label, spreads=False)
    return matched


def find_nearest(beats: Ints, sample: int) -> tuple[int, float]:
    """Return the row of the beat nearest to a sample, and how many samples away it is: infinite if there is none."""
    after = int(np.searchsorted(beats, sample))
    rows = [row for row in (after - 1, after) if 0 <= row < len(beats)]
    distance, row = min(((abs(int(beats[row]) - sample), row) for row in rows), default=(np.inf, -1))
    return row, distance


def _check_within(edit: Edit, timeline: Timeline) -> None:
    duration_s = timeline.duration_s
    if isinstance(edit, LabelSpan | LabelConduction):
        if edit.end_s <= 0 or edit.start_s >= duration_s:
            raise InputError(f"{edit.start_s:g} to {edit.end_s:g} s is outside the recording of {duration_s:g} s.")
    elif not 0 <= edit.sample < (count := round(duration_s * timeline.fs)):
        raise InputError(f"Sample {edit.sample} is outside the recording, which has {count:,} samples.")
