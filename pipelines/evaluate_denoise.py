"""`evaluate denoise`: the SNR table of the denoisers."""

from typing import Annotated

import typer

from pipelines import console
from pipelines.studies import open_bench


def denoise(
    dataset: Annotated[str, typer.Option(metavar="NAME|DIR", help="A named data set or a folder.")] = "mitdb",
    records: Annotated[
        str | None,
        typer.Option(metavar="A,B|all", help="Records to use. Default: 200,201,202,210,230 of MIT-BIH, else all."),
    ] = None,
    seconds: Annotated[float, typer.Option(metavar="S", help="Length used from the start of each record.")] = 60,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Seed of the noise.")] = 0,
    jobs: console.Jobs = None,
    out: console.Out = console.RESULTS / "denoise",
) -> None:
    """Add white noise at 5 to 30 dB, and compare both EMD denoisers with the best fixed low-pass."""
    from ecgsift.datasets.needs import load_with_signals
    from ecgsift.evaluation.denoising import choose_records, compare_denoisers, summarize_levels
    from ecgsift.tracking import Run

    data = load_with_signals(dataset)
    entries = choose_records(data, None if records is None else [name.strip() for name in records.split(",")])
    with open_bench(jobs, out, "ecgsift-denoising") as bench:
        table = compare_denoisers(entries, seconds, seed, bench.workers)
    summary = summarize_levels(table)
    console.print_table(summary, f"Mean output SNR on {data.name} (records: {len(entries)}, first {seconds:g} s)", 2)

    files = bench.write({"snr.csv": summary.round(3), "snr_by_record.csv": table.round(3)})
    console.say(f"\nWrote {' and '.join(files)} to {out}")

    for method in ("default", "thesis", "lowpass"):
        snrs = zip(summary["input_db"], summary[f"{method}_db"], strict=True)
        bench.tracker.log(
            Run(
                name=method,
                params={"dataset": data.name, "records": records or "default", "seconds": seconds, "seed": seed},
                metrics={f"snr_db_from_{level:02}": snr for level, snr in snrs},
                tags={"simulated": str(data.simulated).lower()},
                artifacts=files,
            )
        )
    console.say(f"Compare the runs with: {bench.tracker.ui_command()}")
