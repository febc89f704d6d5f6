"""`evaluate waves|intervals|alternans`: the delineator, and what is measured from its marks."""

from typing import Annotated

import typer

from pipelines import console
from pipelines.studies import TestSets, load_test_sets, open_bench


def waves(
    dataset: Annotated[str, typer.Option(metavar="NAME|DIR", help="Records marked as LUDB's are.")] = "ludb",
    lead: Annotated[str, typer.Option(metavar="NAME", help="The lead to compare.")] = "II",
    jobs: console.Jobs = None,
    out: console.Out = console.RESULTS / "waves",
) -> None:
    """P, QRS and T boundaries against LUDB's, patients held out, and false P waves in MIT-BIH's fibrillation."""
    from ecgsift.datasets.catalog import find_dataset
    from ecgsift.datasets.needs import load_with_signals
    from ecgsift.studies.waves import split_marked, study_waves
    from ecgsift.training.waves.job import train_waves

    data = load_with_signals(dataset)
    with open_bench(jobs, out) as bench:
        trained, tested = split_marked(data, bench.workers)
        if trained:
            console.note(
                f"The included network has seen all of these records, so one is trained on {len(trained)} of them. "
                "Unless it is cached, that takes a quarter of an hour. LUDB's even numbers would need no training."
            )
        graph = train_waves(trained, bench.workers) if trained else None
        study = study_waves(tested, lead, graph, bench.workers, holters=find_dataset("mitdb"))
        bench.report("waves", study, [data], {"lead": lead})


def intervals(jobs: console.Jobs = None, out: console.Out = console.RESULTS / "intervals") -> None:
    """Blocks against PTB-XL's statements; intervals, axes and swapped electrodes in the Challenge 2021's records."""
    from ecgsift.datasets import cinc2021
    from ecgsift.datasets.catalog import find_dataset
    from ecgsift.studies.intervals import USUAL_DATA, study_intervals
    from ecgsift.studies.leads import study_machine, study_swaps

    datasets = load_test_sets(None, USUAL_DATA)
    with open_bench(jobs, out) as bench:
        bench.report("intervals", study_intervals(datasets, bench.workers), datasets)
        if (hospitals := find_dataset(cinc2021.NAME)) is None:
            console.note(f"For the errors against a recording machine, run: ecgsift fetch {cinc2021.NAME}")
            return
        bench.report("machine", study_machine(hospitals.entries, bench.workers), [hospitals])
        bench.report("swaps", study_swaps(hospitals.entries, bench.workers), [hospitals])


def alternans(
    dataset: TestSets = None, jobs: console.Jobs = None, out: console.Out = console.RESULTS / "alternans"
) -> None:
    """The error and the false positives of T-wave alternans that is added to real recordings (semi-synthetic)."""
    from ecgsift.studies.alternans import USUAL_DATA, study_alternans

    datasets = load_test_sets(dataset, USUAL_DATA)
    with open_bench(jobs, out) as bench:
        bench.report("alternans", study_alternans(datasets, bench.workers), datasets)
