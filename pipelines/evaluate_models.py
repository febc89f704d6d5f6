"""`evaluate beats|transfer|ablation|af|calibration|paper`: the studies of the classifiers."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipelines import console
from pipelines.studies import open_bench
from pipelines.train import ConfigFile, read_config

if TYPE_CHECKING:
    from ecgsift.studies.study import Study

Datasets = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME|DIR", help="The data set to test on. Repeat it to name the sets that only train."),
]
Included = Annotated[bool, typer.Option("--included", help="Train on the included model's data and settings.")]


def beats(
    dataset: Datasets = None,
    config: ConfigFile = None,
    jobs: console.Jobs = None,
    out: console.Out = console.RESULTS / "beats",
    included: Included = False,
) -> None:
    """Beat classes: train on DS1 and svdb and test on DS2, or hold out the patients of another data set."""
    from ecgsift.studies.beats import study_beats

    run_study("beats", study_beats, dataset or ["mitdb"], ("mitdb", "svdb"), config, jobs, out, included)


def transfer(
    dataset: Datasets = None,
    config: ConfigFile = None,
    jobs: console.Jobs = None,
    out: console.Out = console.RESULTS / "transfer",
) -> None:
    """Window labels on a data set (default: ptbxl-subset) that takes no part in training."""
    from ecgsift.studies.windows import study_transfer

    names = dataset or ["ptbxl-subset"]
    run_study("transfer", study_transfer, names if len(names) > 1 else [*names, "mitdb"], None, config, jobs, out)


def ablation(
    dataset: Datasets = None,
    config: ConfigFile = None,
    jobs: console.Jobs = None,
    out: console.Out = console.RESULTS / "ablation",
) -> None:
    """What EMD, PCA, RR, lead V1, the extra patients and augmentation each add."""
    from ecgsift.studies.windows import study_ablation

    run_study("ablation", study_ablation, dataset or ["mitdb"], None, config, jobs, out)


def af(
    dataset: Datasets = None,
    config: ConfigFile = None,
    jobs: console.Jobs = None,
    out: console.Out = console.RESULTS / "af",
) -> None:
    """The possible_af flag against rhythm annotations."""
    from ecgsift.studies.windows import study_af

    run_study("af", study_af, dataset or ["mitdb"], None, config, jobs, out)


def calibration(
    dataset: Datasets = None,
    config: ConfigFile = None,
    jobs: console.Jobs = None,
    out: console.Out = console.RESULTS / "calibration",
) -> None:
    """The calibration error and reliability plots of the confidences."""
    from ecgsift.studies.calibration import study_calibration

    run_study("calibration", study_calibration, dataset or ["mitdb"], None, config, jobs, out)


def paper(config: ConfigFile = None, jobs: console.Jobs = None, out: console.Out = console.RESULTS / "paper") -> None:
    """The experiment of Izci et al. (2018): 27 records of MIT-BIH, six windows each, under both splits."""
    from ecgsift.studies.paper import study_paper

    run_study("paper", study_paper, ["mitdb"], (), config, jobs, out)


def run_study(
    name: str,
    study: Callable[..., "Study"],
    names: Sequence[str],
    extras: Sequence[str] | None,
    config: Path | None,
    jobs: int | None,
    out: Path,
    included: bool = False,
) -> None:
    """Run a study on the named data sets and on those `extras` (None: the configured ones) that are present."""
    from ecgsift.errors import UsageError
    from ecgsift.training.corpus import load_corpus
    from ecgsift.training.data_choice import choose_datasets
    from ecgsift.training.included import train_as_included

    if included and config:
        raise UsageError("--included brings the included model's own settings. Leave out that or --config.")
    settings = read_config(config)
    if extras is not None:
        allowed = ("mitdb", *settings.training.extra_data)
        settings = settings.updated({"training": {"extra_data": [extra for extra in extras if extra in allowed]}})
    datasets = choose_datasets(names, settings)
    if included:
        datasets, settings = train_as_included(datasets[0])
    with open_bench(jobs, out) as bench:
        corpus = load_corpus(datasets, settings, bench.workers)
        params = {"data_digest": corpus.digest} | settings.flattened()
        bench.report(name, study(corpus, settings, bench.workers), datasets, params)
