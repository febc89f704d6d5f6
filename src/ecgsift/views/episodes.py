"""One rhythm for every moment: the rhythm track, joined with the patterns of beats, the pauses and the quality."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.ndimage import uniform_filter1d

from ecgsift.arrays import Bools, Floats, Strings, find_runs
from ecgsift.labels import RHYTHMS, UNREADABLE
from ecgsift.preprocess.readability import FAULTS, LOST
from ecgsift.timeline import Timeline, Track
from ecgsift.views.cautions import LONG_PAUSE_S
from ecgsift.views.columns import Columns
from ecgsift.views.heart_block import find_heart_block
from ecgsift.views.intervals import find_clear_p_waves
from ecgsift.views.patterns import Pattern, find_patterns
from ecgsift.views.steps import as_steps, corrected_steps, find_steps, runs_holding, step_spans, steps_in
from ecgsift.views.tables import Tables
from ecgsift.views.ventricular import is_doubtful_run

# An atrial episode needs one moment with the first chance, and lasts for as long as it has the second.
_CERTAIN, _LIKELY = 0.85, 0.2
_AF_SMOOTHING_S, _SHORTEST_AF_S = 15.0, 10.0
# The mean chance that a short recording needs, by its seconds: over few beats, the network is less sure. It needs
# more if its median beat has a clear P wave.
_ENOUGH_OF_THE_WHOLE, _ENOUGH_DESPITE_P = ((10, 30), (0.1, 0.7)), ((10, 30), (0.3, 0.7))
_SURE_AF_S = 20.0  # an episode this long stands even in a recording that is mostly in another rhythm
_SVT_SMOOTHING_S, _SHORTEST_SVT_S = 2.0, 4.0
_KIND_SMOOTHING_S = 30.0
_SHORTEST_SINUS_S = 1.0
# The same rhythm on both sides of unreadable signal this short is taken to go on through it.
_BRIDGED_S, _BRIDGED_LOST_S = 6.0, 1.0
_CODE = {name: code for code, name in enumerate(RHYTHMS)}


class _Grid:
    """A rhythm and its confidence for each step. What is painted later covers what was painted before."""

    def __init__(self, timeline: Timeline) -> None:
        self.timeline, self.spans = timeline, step_spans(timeline)
        self.rhythm = timeline.tracks["rhythm"].over(self.spans)
        self.codes = np.full(len(self.spans), _CODE["sinus"], dtype=np.int8)
        self.confidence = timeline.confidence("rhythm", self.rhythm.chance_of_any(["sinus"])).astype(np.float32)

    def paint(self, where: Bools | slice, rhythm: str, confidence: Floats | float) -> None:
        """`confidence` is one value, or one for each painted step."""
        self.codes[where], self.confidence[where] = _CODE[rhythm], confidence

    def paint_from_track(self, where: Bools, rhythm: str) -> None:
        """Paint a rhythm with the confidence that the rhythm track gives it."""
        if where.any():
            self.paint(where, rhythm, self.timeline.confidence("rhythm", self.rhythm.chance_of_any([rhythm])[where]))

    def slices(self, spans: Floats) -> list[slice]:
        """Return the steps whose middle is in each (start, end) row."""
        return [slice(*edges) for edges in find_steps(self.spans, spans).tolist()] if len(spans) else []

    def place(self, patterns: Iterable[Pattern]) -> Iterator[tuple[Pattern, slice]]:
        """Yield each pattern with its steps."""
        patterns = list(patterns)
        return zip(patterns, self.slices(np.array([(each.start_s, each.end_s) for each in patterns])), strict=True)


def find_episodes(timeline: Timeline, tables: Tables, pauses: Floats, ventricular: Strings) -> Track:
    """Return episodes that cover the recording. The chance of each one's rhythm is its confidence.

    `pauses` are (start, end) rows in seconds, and `ventricular` is the result of `find_ventricular_rhythms`.
    """
    grid, quality = _Grid(timeline), timeline.tracks["quality"]
    is_clear = ~steps_in(grid.spans, quality.spans_of(FAULTS))
    in_af = _find_atrial_fibrillation(timeline, grid.rhythm, is_clear)

    _paint_pacing(grid, tables.windows)
    grid.paint_from_track(_find_svt(grid.rhythm, is_clear), "SVT")
    grid.paint_from_track(in_af, "AF")
    grid.paint_from_track(_find_flutter(grid.rhythm, in_af), "flutter")
    _paint_patterns(grid, tables.beats, in_af)
    _paint_heart_block(grid, tables.beats)
    _paint_asystole(grid, pauses[pauses[:, 1] - pauses[:, 0] >= LONG_PAUSE_S])
    in_vt, in_vf = ventricular == "VT", ventricular == "VF"
    grid.paint_from_track(in_vt, "VT")
    grid.paint_from_track(in_vf, "VF")
    _paint_unreadable(grid, is_clear | in_vt | in_vf, steps_in(grid.spans, quality.spans_of(LOST)))
    _absorb_slivers(grid, timeline.beats_s)
    for steps, name in corrected_steps(timeline, grid.spans):
        grid.paint(steps, name, 1.0)
    return _as_track(grid)


def tabulate_episodes(timeline: Timeline, beats: Columns) -> Columns:
    """Return the table `episodes.csv`, from a timeline with an ``episodes`` track."""
    track, rr_s = timeline.tracks["episodes"], beats["rr_s"]
    episode, count = np.searchsorted(track.spans[1:, 0], timeline.beats_s, "right"), len(track.spans)
    # An interval counts only if it lies within one episode.
    has_rr = (np.diff(episode, prepend=-1) == 0) & np.isfinite(rr_s)
    intervals, seconds = (np.bincount(episode[has_rr], weights, count) for weights in (None, rr_s[has_rr]))
    with np.errstate(invalid="ignore"):
        heart_rate = 60 * intervals / seconds
    return {
        "start_s": track.spans[:, 0].round(4),
        "end_s": track.spans[:, 1].round(4),
        "rhythm": track.labels,
        "confidence": track.chances.max(axis=1).astype(float).round(3),
        "beats": np.bincount(episode[beats["readable"]], minlength=count),
        "mean_hr_bpm": heart_rate.round(1),
    }


def _paint_pacing(grid: _Grid, windows: Columns) -> None:
    is_paced = windows["label"] == "paced"
    spans = np.column_stack([windows["start_s"], windows["end_s"]])[is_paced]
    for steps, confidence in zip(grid.slices(spans), windows["confidence"][is_paced], strict=True):
        grid.paint(steps, "paced", confidence)


def _paint_patterns(grid: _Grid, beats: Columns, in_af: Bools) -> None:
    chances = grid.rhythm.chance_of_any(["VT", "VF"])
    for pattern, steps in grid.place(find_patterns(beats)):
        if pattern.rhythm == "VT" and is_doubtful_run(
            pattern, grid.timeline, beats["rr_s"], chances[steps].max(initial=0)
        ):
            continue
        if not (pattern.rhythm == "SVT" and in_af[steps].any()):  # in fibrillation no beat is premature
            grid.paint(steps, pattern.rhythm, pattern.confidence)


def _paint_heart_block(grid: _Grid, beats: Columns) -> None:
    for block, steps in grid.place(find_heart_block(grid.timeline, beats)):
        if np.mean(np.isin(grid.codes[steps], [_CODE[name] for name in ("AF", "flutter", "paced")])) < 0.5:
            grid.paint(steps, block.rhythm, block.confidence)


def _paint_asystole(grid: _Grid, pauses: Floats) -> None:
    """A long pause might be fine fibrillation, unless the signal is silent."""
    if len(pauses):
        confidence = np.where(steps_in(grid.spans, grid.timeline.silences), 1, 1 - grid.rhythm.chance_of_any(["VF"]))
        for steps in grid.slices(pauses):
            grid.paint(steps, "asystole", confidence[steps])


def _mean_where_clear(chances: Floats, is_clear: Bools, seconds: float) -> Floats:
    """Return the running mean of some chances, in which noise counts for little."""
    weights = np.where(is_clear, np.float32(1), np.float32(0.05))
    return uniform_filter1d(weights * chances, as_steps(seconds)) / uniform_filter1d(weights, as_steps(seconds))


def _find_svt(rhythm: Track, is_clear: Bools) -> Bools:
    chances = _mean_where_clear(rhythm.chance_of_any(["SVT"]), is_clear, _SVT_SMOOTHING_S)
    return _sustained(chances, is_clear, as_steps(_SHORTEST_SVT_S))


def _sustained(chances: Floats, is_clear: Bools, shortest: int) -> Bools:
    """Return the episodes that have at least `shortest` readable steps."""
    found = runs_holding(chances >= _CERTAIN, chances >= _LIKELY)
    for first, stop in find_runs(found):
        found[first:stop] = is_clear[first:stop].sum() >= shortest
    return found


def _find_atrial_fibrillation(timeline: Timeline, rhythm: Track, is_clear: Bools) -> Bools:
    """Tell which steps are in fibrillation or flutter. A short recording is judged as a whole."""
    of_step = rhythm.chance_of_any(["AF", "flutter"])
    chances = _mean_where_clear(of_step, is_clear, _AF_SMOOTHING_S)
    found = _sustained(chances, is_clear, min(as_steps(_SHORTEST_AF_S), len(chances) // 2))
    is_evident = of_step >= _LIKELY
    for first, stop in find_runs(found):  # smoothing has spread each episode beyond its ends
        evident = is_evident[first:stop]
        found[first:stop] = np.logical_or.accumulate(evident) & np.logical_or.accumulate(evident[::-1])[::-1]
    category = timeline.tracks.get("category")
    if category is None or not len(category.spans):
        return found
    as_whole, flutter = category.chances_of(["AF"])[0, 0], rhythm.chances_of(["flutter"]).mean()
    evidence = (chances.mean() + min(as_whole + flutter, 1)) / 2
    enough = _ENOUGH_DESPITE_P if find_clear_p_waves(timeline).all() else _ENOUGH_OF_THE_WHOLE
    if evidence < np.interp(timeline.duration_s, *enough):
        return _sustained(chances, is_clear, as_steps(_SURE_AF_S)) & (chances.mean() < 0.5)
    return chances >= min(_LIKELY, chances.mean() / 2)


def _find_flutter(rhythm: Track, in_af: Bools) -> Bools:
    if not in_af.any():
        return in_af
    flutter, fibrillation = (
        _mean_where_clear(rhythm.chance_of_any([name]), in_af, _KIND_SMOOTHING_S) for name in ("flutter", "AF")
    )
    return in_af & (flutter > fibrillation)


def _paint_unreadable(grid: _Grid, is_clear: Bools, is_lost: Bools) -> None:
    for first, stop in find_runs(~is_clear):
        is_brief = stop - first <= as_steps(_BRIDGED_S) and is_lost[first:stop].sum() <= as_steps(_BRIDGED_LOST_S)
        sides = {int(grid.codes[step]) for step in (first - 1, stop) if 0 <= step < len(is_clear)}
        if is_brief and len(sides) == 1 and (rhythm := RHYTHMS[sides.pop()]) != "asystole":
            grid.paint(slice(first, stop), rhythm, grid.confidence[first - 1 if first else stop])
        else:
            grid.paint(slice(first, stop), UNREADABLE, 0.0)


def _absorb_slivers(grid: _Grid, beats_s: Floats) -> None:
    """Sinus rhythm is what is left when nothing else is found, so a moment of it is only the edge of its neighbour."""
    runs = find_runs(grid.codes == _CODE["sinus"])
    firsts, stops = runs.T
    has_beat = np.searchsorted(beats_s, grid.spans[stops - 1, 1]) > np.searchsorted(beats_s, grid.spans[firsts, 0])
    for first, stop in runs[(stops - firsts < as_steps(_SHORTEST_SINUS_S)) | ~has_beat]:
        if (neighbour := first - 1 if first else stop) < len(grid.codes):
            grid.paint(slice(first, stop), RHYTHMS[grid.codes[neighbour]], grid.confidence[neighbour])


def _as_track(grid: _Grid) -> Track:
    firsts = np.flatnonzero(np.diff(grid.codes, prepend=np.int8(-1)))
    edges = np.append(grid.spans[firsts, 0], grid.spans[-1, 1])
    confidence = np.add.reduceat(grid.confidence, firsts, dtype=float) / np.diff(firsts, append=len(grid.codes))
    chances = np.zeros((len(firsts), len(RHYTHMS)), dtype=np.float32)
    chances[np.arange(len(firsts)), grid.codes[firsts]] = np.maximum(confidence, 1e-6)
    return Track(np.column_stack([edges[:-1], edges[1:]]), RHYTHMS, chances)
