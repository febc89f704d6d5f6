"""How a window's usual beats are conducted: first whether the QRS is wide, and then why."""

import numpy as np
import pandas as pd

from ecgsift.arrays import Ints, Strings
from ecgsift.config import Config
from ecgsift.features.groups import STEADINESS_COLUMNS, has_v1, in_groups
from ecgsift.labels import CONDUCTION_CLASSES
from ecgsift.tasks.task import Lesson, Parts, Recipe, Reference, Rows, Task
from ecgsift.tasks.weights import weigh_windows
from ecgsift.tasks.windows import WindowTask

_WIDE_S = 0.12
_WIDTH = "conduction_width_at_8%_slope"
# With a smaller share of normal beats than this, the others may hide a block.
_NORMAL_SHARE = 0.4


class ConductionTask(Task):
    """``width`` tells narrow from wide and ``block`` why it is wide. Those with ``_v1`` read that lead as well."""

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

        def two_steps(chosen: np.ndarray, table: pd.DataFrame) -> list[Lesson]:
            steps = [(chosen, np.where(truth == "narrow", truth, "wide")), (chosen & (truth != "narrow"), truth)]
            return [
                Lesson(table[kept], labels[kept], weigh_windows(patients[kept], labels[kept], evenness=0.5))
                for kept, labels in steps
            ]

        one_lead = two_steps(~is_atrial, features.drop(columns=in_groups(features, ["v1"])))
        two_leads = two_steps(~is_atrial & has_v1(features), features)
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
                narrow = parts[f"width{suffix}"].probabilities(features[rows], self.classes[:1])
                chances[rows, :1] = narrow
                if block := parts.get(f"block{suffix}"):
                    chances[rows, 1:] = (1 - narrow) * block.probabilities(features[rows], self.classes[1:])
        return pd.DataFrame(chances, columns=self.classes)
