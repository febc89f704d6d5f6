"""`evaluate quality|stress`: how much is unreadable, and whether noise changes the labels."""

from typing import Annotated

import typer

from pipelines import console
from pipelines.studies import open_bench


def quality(
    dataset: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME|DIR", help="Data set; repeat for several. Default: mitdb and nstdb."),
    ] = None,
    jobs: console.Jobs = None,
    out: console.Out = console.RESULTS / "quality",
) -> None:
    """Count unreadable windows by reason, and for the noise stress records by noise level."""
    import pandas as pd

    from ecgsift.datasets.needs import load_with_signals
    from ecgsift.evaluation.quality import assess_dataset, count_unreadable
    from ecgsift.tracking import Run

    datasets = [load_with_signals(name) for name in dict.fromkeys(dataset or ["mitdb", "nstdb"])]
    with open_bench(jobs, out) as bench:
        windows = pd.concat([assess_dataset(each, bench.workers) for each in datasets], ignore_index=True)
    table = count_unreadable(windows)
    files = bench.write({"quality.csv": table, "quality_windows.csv": windows})
    console.print_table(table, "Unreadable windows", digits=2)
    console.say(f"\nWrote {' and '.join(files)} to {out}")

    params = {"datasets": ",".join(each.name for each in datasets)}
    metrics = {f"{row.dataset} {row.part} unreadable_pct": row.unreadable_pct for row in table.itertuples()}
    bench.tracker.log(Run("quality", params, metrics, {"simulated": str(datasets[0].simulated).lower()}, files))
    console.say(f"See the run with: {bench.tracker.ui_command()}")


def stress(
    dataset: Annotated[str, typer.Option(metavar="NAME|DIR", help="Records of ten minutes or more.")] = "mitdb",
    jobs: console.Jobs = None,
    out: console.Out = console.RESULTS / "stress",
) -> None:
    """Score records with bursts of nstdb's electrode motion added, and started five minutes later."""
    from ecgsift.datasets.needs import load_with_signals
    from ecgsift.io import read_record
    from ecgsift.studies.stress import study_stress

    records = load_with_signals(dataset)
    noise = read_record(load_with_signals("nstdb").entries[0].path.with_name("em"))
    with open_bench(jobs, out) as bench:
        bench.report("stress", study_stress(records, noise, bench.workers), [records])
