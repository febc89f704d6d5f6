"""How a window's usual beats are conducted: first whether the QRS is wide, and then why."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ecgsift.arrays import Ints, Strings
from ecgsift.config import Config
from ecgsift.features.bandwidth import BANDWIDTH, is_blurred
from ecgsift.features.extraction import Features
from ecgsift.features.groups import STEADINESS_COLUMNS, has_v1, in_groups
from ecgsift.features.waves import MEASURED
from ecgsift.labels import CONDUCTION_CLASSES, UNCLEAR
from ecgsift.tasks.criteria import CRITERIA, apply_criteria, as_narrow
from ecgsift.tasks.pooling import pool_conduction
from ecgsift.tasks.task import Lesson, Parts, Recipe, Reference, Rows, Task
from ecgsift.tasks.weights import weigh_windows
from ecgsift.tasks.windows import WindowTask
from ecgsift.timeline import Track

_WIDE_S = 0.12
_WIDTH = "conduction_width_at_8%_slope"
# With a smaller share of normal beats than this, the others may hide a block.
_NORMAL_SHARE = 0.4
# Of the classes' weights, for the width and its cause. Narrow patients outnumber wide ones by far the most.
_EVENNESS = (0.7, 0.5)
# Why a QRS is wide shows in spikes and notches, which a copy with less bandwidth than this has lost.
_SHARP_DB = -26.0


class ConductionTask(Task):
    """``width`` tells narrow from wide and ``block`` why it is wide. Those with ``_v1`` read that lead as well.

    Its track has one more class, `UNCLEAR`, for a lead too blurred to tell, and is pooled over the recording. Models of
    format 1 measured no bandwidth, and keep their labels by having neither.
    """

    name = "conduction"
    unit = "window"
    classes = CONDUCTION_CLASSES
    inputs = ("shape", *STEADINESS_COLUMNS, "v1")
    is_offered = has_column = False
    learns_from_copies = True
    essential = CONDUCTION_CLASSES

    @property
    def parts(self) -> tuple[str, ...]:
        return "width", "block", "width_v1", "block_v1"

    def read_truth(self, reference: Reference, where: Ints) -> Strings:
        classes = WindowTask().read_truth(reference, where)
        truth = np.where(np.isin(classes, ["normal", "PVC", "APB"]), "narrow", classes)
        if reference.annotations and not reference.label:
            for row, (first, stop) in enumerate(np.searchsorted(reference.annotations.samples, where)):
                if truth[row] == "narrow" and np.mean(reference.annotations.symbols[first:stop] == "N") < _NORMAL_SHARE:
                    truth[row] = ""
        return truth

    def lessons(self, rows: Rows, seed: int) -> dict[str, Lesson]:
        facts, features = rows = rows.usable()
        truth, patients = rows.truth, facts["patient"].to_numpy()
        # A record labelled `paced` as a whole may have an atrial pacemaker, which leaves the QRS as it is.
        is_atrial = (
            (truth == "paced") & ~facts["annotated"].to_numpy() & (features[_WIDTH] < np.log(_WIDE_S)).to_numpy()
        )

        is_sharp = (~facts["augmented"] | (features[BANDWIDTH] > _SHARP_DB)).to_numpy()
        shows_cause = (truth != "narrow") & is_sharp

        def two_steps(chosen: np.ndarray, table: pd.DataFrame) -> list[Lesson]:
            steps = [(chosen, np.where(truth == "narrow", truth, "wide")), (chosen & shows_cause, truth)]
            return [
                Lesson(table[kept], labels[kept], weigh_windows(patients[kept], labels[kept], evenness))
                for (kept, labels), evenness in zip(steps, _EVENNESS, strict=True)
            ]

        teaches = ~is_atrial & ~is_blurred(features)
        one_lead = two_steps(teaches, features.drop(columns=in_groups(features, ["v1"])))
        two_leads = two_steps(teaches & has_v1(features), features)
        # The two-lead parts replace the one-lead ones where they apply, and so must know as many classes.
        if any(set(one.labels) != set(two.labels) for one, two in zip(one_lead, two_leads, strict=True)):
            two_leads = []
        return dict(zip(self.parts, [*one_lead, *two_leads], strict=False))

    def recipe(self, config: Config) -> Recipe:
        return Recipe("logistic", config.models.two_stage_c, config.features.pca_variance, config.training.seed)

    def classify(self, parts: Parts, features: pd.DataFrame) -> pd.DataFrame:
        chances = np.zeros((len(features), len(self.classes)))
        for suffix, rows in (("", np.ones(len(features), dtype=bool)), ("_v1", has_v1(features))):
            if f"width{suffix}" in parts and rows.any():
                chosen = features if rows.all() else features[rows]
                narrow = parts[f"width{suffix}"].probabilities(chosen, self.classes[:1])
                chances[rows, :1] = narrow
                if block := parts.get(f"block{suffix}"):
                    chances[rows, 1:] = (1 - narrow) * block.probabilities(chosen, self.classes[1:])
        if BANDWIDTH not in getattr(parts["width"], "columns", ()):
            return pd.DataFrame(chances, columns=self.classes)
        blurred = is_blurred(features)[:, None]
        return pd.DataFrame(np.hstack([chances * ~blurred, blurred]), columns=[*self.classes, UNCLEAR])

    def run(self, parts: Parts, features: Features) -> Track:
        track = super().run(parts, features)
        if UNCLEAR not in track.classes:
            return track
        is_readable = np.array(features.reasons) == ""
        return Track(track.spans, track.classes, track.chances * is_readable[:, None])

    def join(self, pieces: Sequence[Track]) -> Track:
        track = Track.join(pieces)
        return Track(track.spans, track.classes, pool_conduction(track.chances)) if UNCLEAR in track.classes else track

    def join_by_record(self, chances: pd.DataFrame, facts: pd.DataFrame) -> pd.DataFrame:
        """Pool each record's windows, and apply the criteria as `stages.conduction` does."""
        if UNCLEAR not in chances:
            return chances
        measured = facts.reindex(columns=[MEASURED + name for name in CRITERIA]).to_numpy(float)
        measured = np.where(facts[["readable"]], measured, np.nan)
        pooled = chances.to_numpy() * facts["readable"].to_numpy()[:, None]
        for rows in facts.groupby("record").indices.values():
            own = dict(zip(CRITERIA, measured[rows].T, strict=True))
            pooled[rows] = as_narrow(apply_criteria(pool_conduction(pooled[rows]), own))
        return pd.DataFrame(pooled, columns=chances.columns)
