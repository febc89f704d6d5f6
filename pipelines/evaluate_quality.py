"""`evaluate quality|stress`: how much is unreadable, and whether noise changes the labels."""

from typing import Annotated

import typer

from pipelines.console import RESULTS, Jobs, Out, print_table, say
from pipelines.evaluate_models import report_study


def quality(
    dataset: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME|DIR", help="Data set; repeat for several. Default: mitdb and nstdb."),
    ] = None,
    jobs: Jobs = None,
    out: Out = RESULTS / "quality",
) -> None:
    """Count unreadable windows by reason, and for the noise stress records by noise level."""
    import pandas as pd

    from ecgsift.datasets.needs import load_with_signals
    from ecgsift.evaluation.quality import assess_dataset, count_unreadable
    from ecgsift.io.writers import write_csv
    from ecgsift.parallel import Workers

    datasets = [load_with_signals(name) for name in dict.fromkeys(dataset or ["mitdb", "nstdb"])]
    with Workers(jobs, progress=True) as workers:
        windows = pd.concat([assess_dataset(each, workers) for each in datasets], ignore_index=True)
    table = count_unreadable(windows)
    write_csv(out / "quality.csv", table)
    write_csv(out / "quality_windows.csv", windows)
    print_table(table, "Unreadable windows", digits=2)
    say(f"\nWrote quality.csv and quality_windows.csv to {out}")


def stress(
    dataset: Annotated[str, typer.Option(metavar="NAME|DIR", help="Records of ten minutes or more.")] = "mitdb",
    jobs: Jobs = None,
    out: Out = RESULTS / "stress",
) -> None:
    """Score records with bursts of nstdb's electrode motion added, and started five minutes later."""
    from ecgsift.datasets.needs import load_with_signals
    from ecgsift.io import read_record
    from ecgsift.io.writers import check_writable
    from ecgsift.parallel import Workers
    from ecgsift.studies.stress import study_stress
    from ecgsift.tracking import Tracker

    records = load_with_signals(dataset)
    noise = read_record(load_with_signals("nstdb").entries[0].path.with_name("em"))
    tracker = Tracker("ecgsift-studies")
    check_writable(out)
    with Workers(jobs, progress=True) as workers:
        study = study_stress(records, noise, workers)
    report_study("stress", study, {"datasets": records.name}, records.simulated, out, tracker)
