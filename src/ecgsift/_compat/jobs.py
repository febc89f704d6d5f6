"""The fits of b4a5572, which had a function for each part of a model where today has a task."""

import numpy as np
import pandas as pd

from ecgsift.arrays import Bools, Floats, Ints, Strings
from ecgsift.config import Config
from ecgsift.features.beats import SECOND_LEAD
from ecgsift.features.groups import AF_COLUMNS, STEADINESS_COLUMNS, has_v1, in_groups
from ecgsift.models.estimators import Recipe
from ecgsift.training.corpus import Corpus
from ecgsift.training.examples import FALSE_BEAT
from ecgsift.training.jobs import STRENGTH_KEYS, Job

# Patients, not beats or windows, are what a model has few of: none counts for more than this many of a kind.
_BEATS_OF_A_KIND = 200
_WINDOWS_OF_A_KIND = 30
_WITHOUT_SECOND_LEAD = 0.35
_WIDE_S = 0.12


def window_job(corpus: Corpus, rows: Bools, classifier: str, config: Config, toggled: frozenset[str]) -> Job:
    """Fit one of the plain classifiers on the six classes."""
    groups = {"emd"} if config.features.set == "paper" else {"emd", "pca", "rr", "shape", "oddness"}
    if config.features.set == "paper":  # as published: one data set, as recorded
        rows = rows & corpus.originals(corpus.windows, corpus.in_dataset(corpus.datasets[0].name))
    truth = corpus.windows["truth"].to_numpy(str)
    chosen = np.flatnonzero(rows & (truth != "") & corpus.windows["readable"].to_numpy())
    columns = in_groups(corpus.window_features, groups - toggled)
    return Job(_recipe(classifier, classifier, config), corpus.window_features[columns].iloc[chosen], truth[chosen])


def conduction_job(corpus: Corpus, rows: Bools, part: str, config: Config, toggled: frozenset[str]) -> Job:
    """Fit ``width``, narrow against the rest, or ``block``, among the rest; with ``_v1``, on both leads."""
    features, truth = corpus.window_features, corpus.windows["conduction"].to_numpy(str)
    # A record labelled `paced` as a whole may have an atrial pacemaker, which leaves the QRS as it is.
    atrial = (truth == "paced") & (features["conduction_width_at_8%_slope"] < np.log(_WIDE_S)).to_numpy()
    atrial &= np.array([not counts for counts in corpus.records["reference"]])[corpus.windows["record"]]
    rows = rows & (truth != "") & ~atrial & corpus.windows["readable"].to_numpy()
    if part.startswith("width"):
        truth = np.where(truth == "narrow", truth, "wide")
    else:
        rows &= truth != "narrow"
    columns = in_groups(features, {"shape"} | toggled & {"emd"}) + ([] if "rr" in toggled else STEADINESS_COLUMNS)
    if part.endswith("_v1"):
        rows &= has_v1(features)
        columns += in_groups(features, {"v1"})
    weights = _weights(corpus, rows, truth, evenness=0.5)
    return Job(_recipe("logistic", "two_stage", config), features.loc[rows, columns], truth[rows], weights)


def af_job(corpus: Corpus, rows: Bools, config: Config) -> Job:
    """Fit atrial fibrillation against every other rhythm."""
    truth = corpus.windows["af"].to_numpy(str)
    rows = rows & (truth != "") & corpus.windows["readable"].to_numpy()
    weights = _weights(corpus, rows, truth, evenness=0.7)
    recipe = Recipe("mlp", 0.3, seed=config.training.seed, hidden=(16,), steps=400, members=2)
    return Job(recipe, corpus.window_features.loc[rows, AF_COLUMNS], truth[rows], weights)


def beat_job(corpus: Corpus, rows: Bools, config: Config, toggled: frozenset[str]) -> Job:
    """Fit the beat classes. Paced beats count as N, their recording's usual beat, and false detections as Q."""
    beats, features = corpus.beats, corpus.beat_features
    truth = beats["truth"].to_numpy(str)
    paced = np.append(corpus.windows["truth"] == "paced", False)[beats["window"]]
    truth = np.select([truth == FALSE_BEAT, truth != "Q", paced], ["Q", truth, "N"], "")
    chosen = np.flatnonzero(rows & (truth != ""))

    # Normal beats that are early or look odd are rare, and teach the most.
    odd = (features["like_qrs_surprise"] > 0.8) | (features["like_qrs"] > -2) | (features["rr_over_near_median"] < -0.1)
    plain, augmented = (truth == "N") & ~odd.to_numpy(), beats["augmented"].to_numpy()
    sizes = _group_sizes(*(column[chosen] for column in (beats["record"].to_numpy(), truth, plain, augmented)))
    allowed = _BEATS_OF_A_KIND * np.where(plain[chosen], 0.5, 1) * np.where(augmented[chosen], 0.5, 1)
    rng = np.random.default_rng(config.training.seed)
    chosen = chosen[rng.random(len(chosen)) < allowed / sizes]
    # Rearranged rhythms add only S beats, which in a small data set would teach that every early beat is one.
    ventricular = chosen[truth[chosen] == "V"]
    repeats = np.sum(truth[chosen] == "S") // max(len(ventricular), 1)
    chosen = np.append(chosen, np.tile(ventricular, max(repeats - 1, 0)))

    left_out = set(in_groups(features, toggled & {"pca", "rr", "v1"}))
    table = features.iloc[chosen].copy()
    table.loc[rng.random(len(chosen)) < _WITHOUT_SECOND_LEAD, list(SECOND_LEAD)] = 0
    recipe = Recipe("mlp", 0.5, config.features.pca_variance, config.training.seed, hidden=(64,), steps=1500, members=2)
    return Job(recipe, table[[column for column in table if column not in left_out]], truth[chosen])


def _recipe(kind: str, classifier: str, config: Config) -> Recipe:
    strength = getattr(config.models, STRENGTH_KEYS[classifier])
    return Recipe(kind, strength, config.features.pca_variance, config.training.seed)


def _group_sizes(*keys: np.ndarray) -> Ints:
    return pd.Series(np.zeros(len(keys[0]))).groupby(list(keys)).transform("size").to_numpy()


def _weights(corpus: Corpus, rows: Bools, truth: Strings, evenness: float) -> Floats:
    """Weigh windows so that a Holter counts little more than a strip, and rare classes for more."""
    sizes = _group_sizes(corpus.of(corpus.windows, "patient")[rows], truth[rows])
    weights = np.minimum(sizes, _WINDOWS_OF_A_KIND) ** 0.25 / sizes
    weights /= pd.Series(weights).groupby(truth[rows]).transform("sum").to_numpy() ** evenness
    return weights * np.sum(np.minimum(1, _WINDOWS_OF_A_KIND / sizes)) / (weights.sum() or 1)
