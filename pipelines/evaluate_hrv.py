"""`evaluate hrv`: heart rate variability, through score."""

from typing import Annotated

import typer

from pipelines import console
from pipelines.studies import TestSets, load_test_sets, open_bench


def hrv(
    dataset: TestSets = None,
    model: Annotated[str, typer.Option(metavar="URI|PATH", help="The model that labels the beats.")] = "pretrained",
    jobs: console.Jobs = None,
    out: console.Out = console.RESULTS / "hrv",
) -> None:
    """RMSSD against that of the annotated beats. It says how many of the records the model was trained on."""
    from ecgsift.scoring import resolve_model
    from ecgsift.studies.hrv import USUAL_DATA, study_hrv

    datasets, given = load_test_sets(dataset, USUAL_DATA), resolve_model(model)
    with open_bench(jobs, out) as bench:
        bench.report("hrv", study_hrv(datasets, given, bench.workers), datasets, {"model": model})
