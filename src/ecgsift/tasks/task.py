"""What a task declares. Training, testing, calibration, logging, storage and scoring then work for it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
import pandas as pd
from scipy.special import softmax

from ecgsift.arrays import Floats, Ints, Strings
from ecgsift.config import Config
from ecgsift.datasets.annotations import Annotations
from ecgsift.evaluation.metrics import window_metrics
from ecgsift.features.extraction import Features
from ecgsift.preprocess.waveform import SHORT_S, STEP_S, Waveform
from ecgsift.timeline import Timeline, Track, as_spans


class NetworkPart(Protocol):
    """A fitted network, which gives a row of scores for each step of a waveform's (channels, samples)."""

    @property
    def classes(self) -> tuple[str, ...]: ...

    @property
    def graph(self) -> bytes: ...

    def scores(self, channels: Floats) -> Floats: ...


# By name: networks, and classifiers with `classes` and `probabilities(features, classes)`.
Parts = Mapping[str, Any]


@dataclass(frozen=True)
class Recipe:
    """How to fit one classifier.

    `strength` is the `kind`'s own regularisation setting. An ``mlp`` is the mean of `members` networks, each
    trained on about `steps` batches.
    """

    kind: str
    strength: float
    pca_variance: float = 0.95
    seed: int = 0
    hidden: tuple[int, ...] = (48,)
    steps: int = 800
    members: int = 1


@dataclass(frozen=True, eq=False)
class Reference:
    """What a data set says of one record.

    Attributes
    ----------
    fs
        The record's rate in Hz.
    annotations
        Its beats and rhythms, if it has an annotation file.
    label
        Its label as a whole, if it has one.
    is_thorough
        False where the annotations call every blocked beat normal, and mark few rhythms.
    is_main_lead
        False for an altered copy whose leads are swapped.
    rhythm, category
        Its rhythm as a whole, and the one answer for it, if it has them.
    labels_beats
        False where the annotations call every beat normal, whatever it is.
    """

    fs: float
    annotations: Annotations | None = None
    label: str | None = None
    is_thorough: bool = True
    is_main_lead: bool = True
    rhythm: str | None = None
    category: str | None = None
    labels_beats: bool = True

    @property
    def marks_all_rhythms(self) -> bool:
        """Whether it is a strip that was read for its rhythms alone, so that no short episode went unmarked."""
        if self.annotations is None or len(self.annotations.samples):
            return False
        return all(spans.max(initial=0) <= SHORT_S * self.fs for spans in self.annotations.rhythms.values())


class Rows(NamedTuple):
    """Some windows or beats, as two tables with the same rows.

    `facts` has the task's ``truth`` (empty if unknown), ``patient``, ``record``, ``augmented`` (of an altered copy)
    and ``annotated`` (its record has annotated beats); for windows ``readable``, and for beats their ``window``.
    """

    facts: pd.DataFrame
    features: pd.DataFrame

    @property
    def truth(self) -> Strings:
        return self.facts["truth"].to_numpy(str)

    def usable(self) -> "Rows":
        """Return the rows that are readable and whose truth is known."""
        chosen = ((self.facts["truth"] != "") & self.facts.get("readable", True)).to_numpy()
        return Rows(self.facts[chosen], self.features[chosen])


class Lesson(NamedTuple):
    """What one classifier is fitted on."""

    features: pd.DataFrame
    labels: Strings
    weights: Floats | None = None


class Stage:
    """A step that `reads` some tracks of a whole recording's timeline, and `writes` one."""

    name: str
    reads: tuple[str, ...] = ()

    @property
    def writes(self) -> str:
        return self.name

    def derive(self, timeline: Timeline) -> Track:
        """Return its track. The timeline has only the tracks that it reads."""
        raise NotImplementedError


class Task(Stage):
    """A stage that learns: one question about a recording. Unless it `reads` tracks, it is `run` on the signal.

    A new task sets `name`, `unit`, `classes` and `inputs`, and writes `read_truth`. The rest has defaults.

    Attributes
    ----------
    name
        Of its track, its column in the outputs and its `--task`.
    unit
        What each answer is about: a ``beat``, a ``window``, or a ``span`` of time, which only a network can label.
    classes
        Its labels. Without any, it learns whatever words its data set holds.
    inputs
        The groups of `features.groups`, or single features, that it reads.
    is_offered
        Whether `train --task` takes it.
    has_column
        Whether score writes its label as a column. The tasks that the window and beat labels sum up have none.
    is_scored
        Whether score runs it at all.
    learns_from_copies
        Whether its truth still holds in the altered copies of `training.augmentation`.
    essential
        The classes that several patients must show. If they do not, and the task only serves the one that is being
        trained, it comes from the included model.
    other_truths
        What `read_truth` may give beside `classes`.
    has_network
        Whether the rhythm network joins the comparison of its classifiers.
    usual_data
        The data sets that it trains on if none is named, if those are not the window task's.
    ablations
        Pairs of a name and some of its `inputs`. The classifiers of Izci et al. (2018) are also compared without those.
    """

    unit: Literal["beat", "window", "span"]
    classes: tuple[str, ...] = ()
    inputs: tuple[str, ...] = ()
    is_offered = True
    has_column = True
    is_scored = True
    learns_from_copies = False
    essential: tuple[str, ...] = ()
    other_truths: tuple[str, ...] = ()
    has_network = False
    usual_data: tuple[str, ...] = ()
    ablations: tuple[tuple[str, tuple[str, ...]], ...] = ()

    @property
    def parts(self) -> tuple[str, ...]:
        """The names of its classifiers in a model file. A model has the task if it has the first."""
        return (self.name,)

    def read_truth(self, reference: Reference, where: Ints) -> Strings:
        """Return the true class of each window or beat, or an empty string to leave it out.

        `where` holds the (start, stop) samples of each window, or the sample of each detected beat.
        """
        raise NotImplementedError

    def lessons(self, rows: Rows, seed: int) -> dict[str, Lesson]:
        """Return what to fit each of its `parts` on, given the training side of a fold."""
        usable = rows.usable()
        return {self.name: Lesson(usable.features, usable.truth)}

    def recipe(self, config: Config) -> Recipe | None:
        """Return its own classifier, for when it is not the task whose classifiers are being compared."""
        return None

    def classify(self, parts: Parts, features: pd.DataFrame) -> pd.DataFrame:
        """Return a column of chances for each class, with a row for each window or beat."""
        part = parts[self.name]
        classes = self.classes or part.classes
        return pd.DataFrame(part.probabilities(features, classes), columns=classes)

    def measure(self, tested: pd.DataFrame, reference: Mapping[str, int]) -> dict[str, float]:
        """Return figures of merit from each row's ``truth`` and ``label``. `reference` counts the annotated beats."""
        return window_metrics(tested["truth"], tested["label"], self.classes_in(tested))

    def classes_in(self, tested: pd.DataFrame) -> list[str]:
        """Return its classes, or if it has no fixed ones those that occur."""
        return list(self.classes) or sorted({*tested["truth"], *tested["label"]})

    def reads_waveform(self, parts: Parts) -> bool:
        """Tell whether a model answers this task with a network, rather than from named features."""
        return bool(self.parts) and hasattr(parts[self.parts[0]], "scores")

    def read_waveform(self, parts: Parts, waveform: Waveform) -> Track:
        """Return its network's track. By default, that reads the main lead and scores `classes` at each step."""
        scores = parts[self.name].scores(waveform.leads[:1])
        return track_of_steps(waveform.start_s, self.classes, softmax(scores, axis=1))

    def run(self, parts: Parts, features: Features) -> Track:
        """Return its track over one stretch of a recording."""
        if self.reads_waveform(parts):
            assert features.waveform is not None
            start_s, end_s = features.bounds[[0, -1], [0, 1]] / features.fs
            return self.read_waveform(parts, features.waveform).between(start_s, end_s)
        by_beat = self.unit == "beat"
        chances = self.classify(parts, features.beats if by_beat else features.windows)
        if self.has_column and not by_beat:  # so that these have no say in the longer windows of another model
            chances.loc[np.array(features.reasons) != ""] = 0
        samples = as_spans(features.samples) if by_beat else features.bounds
        return Track(samples / features.fs, tuple(chances.columns.tolist()), chances.to_numpy())

    def join(self, pieces: Sequence[Track]) -> Track:
        """Return its track over the whole recording."""
        return Track.join(pieces)

    def join_by_record(self, chances: pd.DataFrame, facts: pd.DataFrame) -> pd.DataFrame:
        """Do to the `chances` of several records what `join` does to one's. `facts` are as in `Rows`."""
        return chances


class FixedTask(Task):
    """Like the detector, it is the same for every model, so a model file has no part for it."""

    unit = "span"
    is_offered = has_column = False

    @property
    def parts(self) -> tuple[str, ...]:
        return ()


def track_of_steps(start_s: float, classes: Sequence[str], chances: Floats) -> Track:
    """Return a network's chances, one row for each `STEP_S` from `start_s` on, as a track."""
    edges = (round(start_s, 1) + STEP_S * np.arange(len(chances) + 1)).round(1)
    return Track(np.column_stack([edges[:-1], edges[1:]]), tuple(classes), chances.astype(np.float16))
