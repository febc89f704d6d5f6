"""`evaluate quality`: the share of windows that are unreadable."""

from typing import Annotated

import typer

from pipelines.console import RESULTS, Jobs, Out, print_table, say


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

    from ecgsift.datasets.catalog import load_dataset
    from ecgsift.evaluation.quality import assess_dataset, count_unreadable
    from ecgsift.io.writers import write_csv
    from ecgsift.parallel import Workers

    datasets = [load_dataset(name) for name in dict.fromkeys(dataset or ["mitdb", "nstdb"])]
    with Workers(jobs, progress=True) as workers:
        windows = pd.concat([assess_dataset(each, workers) for each in datasets], ignore_index=True)
    table = count_unreadable(windows)
    write_csv(out / "quality.csv", table)
    write_csv(out / "quality_windows.csv", windows)
    print_table(table, "Unreadable windows", digits=2)
    say(f"\nWrote quality.csv and quality_windows.csv to {out}")
