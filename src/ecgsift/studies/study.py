"""What every study returns, and the views of a corpus that several need."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import pandas as pd

from ecgsift.datasets.dataset import Entry
from ecgsift.datasets.splits import is_out_of_view
from ecgsift.features.beats import SECOND_LEAD
from ecgsift.features.groups import in_groups
from ecgsift.models.model import Model
from ecgsift.training.corpus import Corpus

BY_PART = "By whether their errors were in view during the design"


@dataclass(frozen=True, eq=False)
class Study:
    """`tables` are printed under their titles and saved under their names; `files` are only saved.

    `cautions` say what limits the figures, and are printed and logged with them.
    """

    tables: dict[str, tuple[str, pd.DataFrame]]
    metrics: dict[str, float]
    files: dict[str, pd.DataFrame | bytes] = field(default_factory=dict)
    cautions: tuple[str, ...] = ()


class Halves(NamedTuple):
    """A model for the records that are in view, and one for those that are not. Neither has seen its own."""

    in_view: Model
    out_of_view: Model


def model_for(entry: Entry, model: Model | Halves) -> Model:
    """Return the model that is to score a record."""
    return model[is_out_of_view(entry.patient.partition("/")[0], entry.name)] if isinstance(model, Halves) else model


def one_lead_only(corpus: Corpus) -> Corpus:
    """Return the corpus as it would be if no record had a second lead."""
    windows = corpus.window_features.drop(columns=in_groups(corpus.window_features, ["v1"]))
    beats = corpus.beat_features.assign(**dict.fromkeys(SECOND_LEAD, 0.0))
    return replace(corpus, window_features=windows, beat_features=beats, most_leads=1)


def name_part(is_out_of_view: bool) -> str:
    return "out of view" if is_out_of_view else "in view"


def name_data(corpus: Corpus) -> str:
    main = corpus.datasets[0]
    return "SIMULATED signals" if main.simulated else main.name
