"""`evaluate corrections`: what a few answers a record do for its beat labels."""

from pipelines import console
from pipelines.evaluate_models import Datasets, Included, run_study
from pipelines.train import ConfigFile


def corrections(
    dataset: Datasets = None,
    config: ConfigFile = None,
    jobs: console.Jobs = None,
    out: console.Out = console.RESULTS / "corrections",
    included: Included = False,
) -> None:
    """F1 against the number of answers, taken from the annotations (default: svdb, with patients held out)."""
    from ecgsift.studies.corrections import study_corrections

    run_study("corrections", study_corrections, dataset or ["svdb"], ("mitdb", "svdb"), config, jobs, out, included)
