import numpy as np
import pytest

from ecgsift.qrs.bounds import Settings, find_bounds, measure_activity, measure_slope

FS = 500
TIME = np.arange(-250, 251) / FS
SETTINGS = Settings(
    noise_multiple=1.5, most_noise_share=np.inf, off_baseline_share=0.1, short_bridge=13, long_bridge=31, reach_s=0.2
)


def draw(corners):
    return np.interp(TIME, list(corners), list(corners.values()))[None]


def bounds_of(beats):
    return np.ravel(find_bounds(measure_activity(beats, FS, SETTINGS), FS, calm_share=0.08))


@pytest.mark.parametrize(("level", "offset_s"), [(-0.5, 0.1), (0, 0.03)])
def test_a_long_pause_is_bridged_only_away_from_the_baseline(level, offset_s):
    beat = draw({-0.03: 0, 0: 1, 0.03: level, 0.07: level, 0.085: -0.8, 0.1: 0})
    assert bounds_of(beat) == pytest.approx([-0.03, offset_s], abs=0.005)


def test_a_side_that_never_calms_down_is_infinite():
    assert bounds_of(draw({-0.03: 0, 0: 1, 0.25: -3})) == pytest.approx([-0.03, np.inf], abs=0.005)


def test_the_slope_of_a_drifting_baseline_is_taken_off_up_to_the_limit():
    beat = draw({-0.05: 0, 0: 0.4, 0.05: 0}) + 2 * TIME  # the drift is a fifth of the steepest slope
    assert measure_slope(beat, FS, SETTINGS)[0, 50] == 0
    assert measure_slope(beat, FS, SETTINGS._replace(most_noise_share=0.05))[0, 50] == pytest.approx(0.15)
