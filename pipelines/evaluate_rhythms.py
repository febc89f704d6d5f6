"""`evaluate rhythms|handheld|patch|alarms`: a whole model, through score, on records that it has not seen."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipelines import console
from pipelines.studies import TestSets, load_test_sets, open_bench

if TYPE_CHECKING:
    from ecgsift.datasets.dataset import Dataset
    from ecgsift.studies.study import Study

ModelName = Annotated[
    str | None,
    typer.Option(
        metavar="URI|PATH",
        help="Test this model, on the records that are new to it. Default: train one without the records set aside, "
        "which needs PyTorch and is cached.",
    ),
]


def rhythms(
    dataset: TestSets = None,
    model: ModelName = None,
    jobs: console.Jobs = None,
    out: console.Out = console.RESULTS / "rhythms",
) -> None:
    """Episodes by duration and count, AF on 10 s strips, alarms in noise, and false beats in healthy people."""
    from ecgsift.studies.rhythms import USUAL_DATA, study_rhythms

    _run("rhythms", study_rhythms, load_test_sets(dataset, USUAL_DATA), model, jobs, out)


def handheld(
    dataset: TestSets = None,
    model: ModelName = None,
    jobs: console.Jobs = None,
    out: console.Out = console.RESULTS / "handheld",
) -> None:
    """The CinC 2017 score of the category, its calibration, and the false alarm rate."""
    from ecgsift.studies.handheld import USUAL_DATA, study_handheld

    _run("handheld", study_handheld, load_test_sets(dataset, USUAL_DATA), model, jobs, out)


def patch(
    dataset: TestSets = None,
    model: ModelName = None,
    jobs: console.Jobs = None,
    out: console.Out = console.RESULTS / "patch",
) -> None:
    """Twelve rhythms on patch strips against a committee's, beside single cardiologists."""
    from ecgsift.studies.patch import USUAL_DATA, study_patch

    _run("patch", study_patch, load_test_sets(dataset, USUAL_DATA), model, jobs, out)


def alarms(
    dataset: TestSets = None,
    model: ModelName = None,
    jobs: console.Jobs = None,
    out: console.Out = console.RESULTS / "alarms",
) -> None:
    """The share of true ICU alarms that are found, and of false ones that are repeated."""
    from ecgsift.studies.alarms import USUAL_DATA, study_alarms

    _run("alarms", study_alarms, load_test_sets(dataset, USUAL_DATA), model, jobs, out)


def _run(
    name: str, study: Callable[..., "Study"], offered: list["Dataset"], model: str | None, jobs: int | None, out: Path
) -> None:
    from ecgsift.scoring import resolve_model
    from ecgsift.studies.unseen import choose_unseen, train_without_set_aside

    given = resolve_model(model) if model else None
    with open_bench(jobs, out) as bench:
        datasets = choose_unseen(offered, given, bench.workers)
        console.note(f"Testing on {', '.join(f'{len(each.entries)} records of {each.name}' for each in datasets)}.")
        if seen := sum(len(each.entries) for each in offered) - sum(len(each.entries) for each in datasets):
            console.note(f"Left out: {seen} that are the model's training records, or copies or excerpts of them.")
        if given is None:
            console.note("Training models without them. Unless they are cached, that takes about an hour.")
        result = study(datasets, given or train_without_set_aside(bench.workers).models, bench.workers)
        bench.report(name, result, datasets, {"model": model or "without the records set aside"})
