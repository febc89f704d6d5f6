"""The groups that features fall into, told by the start of their names."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ecgsift.arrays import Bools

PREFIXES = {
    "emd": ("signal_", "imf"),
    "pca": ("wave_",),
    "rr": ("rr_", "kin_rr_", "p_kin_lateness"),
    "shape": ("conduction_",),
    "oddness": ("odd_", "p_"),
    "v1": ("pair_", "second_"),
    "oscillation": ("osc_",),
    "modes": ("mode_",),
    "intervals": ("interval_",),
    "leads": ("lead_", "axis_"),
    "comparison": ("like_", "qrs_", "t_discordance", "noise", "kin_p_", "kin_share"),
}
ONE_LEAD_GROUPS = ("emd", "pca", "rr", "shape", "oddness")
# A pacemaker keeps perfect time and has no P wave before it.
STEADINESS_COLUMNS = ["rr_far_calm_change_of_usual_beats", "rr_plain_change", "p_steadiness_of_usual_beats"]
AF_COLUMNS = [
    *STEADINESS_COLUMNS,
    "rr_near_calm_change_of_usual_beats",
    "rr_far_usual_change_of_usual_beats",
    "rr_near_share_equal_of_usual_beats",
    "rr_plain_nearest",
    "rr_share_changed",
    "rr_log_median",
    "p_like_previous_beat_of_usual_beats",
    "p_usual_size_of_usual_beats",
]


def in_groups(features: pd.DataFrame, groups: Iterable[str]) -> list[str]:
    """Return the columns that belong to any of `groups`. A column's own name stands for itself."""
    groups = set(groups)
    prefixes = tuple(prefix for group in groups for prefix in PREFIXES.get(group, ()))
    return [column for column in features.columns if column.startswith(prefixes) or column in groups]


def has_v1(windows: pd.DataFrame) -> Bools:
    """Tell which windows have a usable lead V1 beside lead II."""
    return windows["pair_v1_area"].notna().to_numpy() if "pair_v1_area" in windows else np.zeros(len(windows), bool)
