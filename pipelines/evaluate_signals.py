"""`evaluate detectors` and `evaluate widths`: beats and QRS boundaries against reference annotations."""

from typing import Annotated

import typer

from pipelines import console
from pipelines.studies import open_bench

DatasetName = Annotated[str, typer.Option(metavar="NAME|DIR", help="A named data set or a folder.")]

_HEADINGS = {"tp": "TP", "fp": "FP", "fn": "FN", "se": "Se %", "ppv": "+P %", "f1": "F1 %", "error_rate": "error %"}


def detectors(
    dataset: DatasetName = "mitdb",
    detector: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B",
            help="Ours by name, or 'all' for the default and the six with the picker; 'papers' for those six as "
            "published, such as emd-paper; 'controls' for two without EMD; sleepecg, neurokit2, xqrs (slow), or "
            "'peers' for the first two if installed. Default: all,peers.",
        ),
    ] = None,
    records: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B", help="Record names; on mitdb also DS1, DS2, thesis or rodriguez. Default: all."),
    ] = None,
    tolerance_ms: Annotated[float, typer.Option(min=0, metavar="MS", help="Greatest distance of a match.")] = 150,
    learning_period: Annotated[
        bool, typer.Option("--learning-period", help="Leave out each record's first 5 minutes, as bxb does.")
    ] = False,
    jobs: console.Jobs = None,
    out: console.Out = console.RESULTS / "detectors",
) -> None:
    """Count each QRS detector's true, false and missed beats, per record and in total."""
    from ecgsift.datasets.needs import load_with_beats
    from ecgsift.evaluation import detection
    from ecgsift.tracking import Run

    names = detection.choose_detectors(_split(detector or ["all", "peers"]))
    data = load_with_beats(dataset)
    entries = detection.choose_entries(data, _split(records or []))
    skip_s = detection.LEARNING_S if learning_period else 0.0
    with open_bench(jobs, out, "ecgsift-detectors") as bench:
        counts = detection.compare_detectors(entries, names, bench.workers, tolerance_ms / 1000, skip_s)
    by_record = detection.summarize_counts(counts, ["detector", "record"])
    totals = detection.total_counts(counts, data)

    for name, rows in by_record.groupby("detector", sort=False):
        console.print_table(rows.drop(columns="detector").rename(columns=_HEADINGS), str(name), 2)
    title = f"Totals on {data.name} (records: {len(entries)}, tolerance {tolerance_ms:g} ms, from {skip_s:g} s)"
    console.print_table(totals.rename(columns=_HEADINGS), title, 2)
    files = bench.write({"detectors.csv": totals.round(3), "detectors_by_record.csv": by_record.round(3)})
    console.say(f"\nWrote {' and '.join(files)} to {out}")

    params = {
        "dataset": data.name,
        "records": ",".join(records or ["all"]),
        "tolerance_ms": tolerance_ms,
        "skip_s": skip_s,
    }
    tags = {"simulated": str(data.simulated).lower()}
    for name, rows in totals.groupby("detector", sort=False):
        figures = rows.drop(columns="detector").set_index("records").stack().dropna()
        metrics = {key if part == "all" else f"{part.lower()}_{key}": value for (part, key), value in figures.items()}
        bench.tracker.log(Run(str(name), {"detector": name, **params}, metrics, tags, files))
    console.say(f"Compare the runs with: {bench.tracker.ui_command()}")


def widths(dataset: DatasetName = "ludb", out: console.Out = console.RESULTS / "widths") -> None:
    """Compare QRS onsets, offsets and widths with the boundaries marked in LUDB's lead II."""
    from ecgsift.datasets.needs import load_with_signals
    from ecgsift.evaluation.widths import compare_widths, summarize_widths
    from ecgsift.tracking import Run

    data = load_with_signals(dataset)
    with open_bench(1, out, "ecgsift-widths") as bench:
        beats = compare_widths(data)
    summary = summarize_widths(beats)
    console.print_table(summary, f"QRS boundaries on {data.name}, ours minus the reference", 1)
    console.say(f"Detected {beats['detected'].sum()} of the {len(beats)} marked complexes.")
    if (beats["part"] == "tuning").any():
        console.say("The delineator was trained on the part `tuning`. `evaluate waves` holds patients out.")
    files = bench.write({"widths.csv": summary.round(2), "widths_by_beat.csv": beats.round(2)})
    console.say(f"\nWrote {' and '.join(files)} to {out}")

    figures = summary.set_index(["part", "measure"]).stack().dropna()
    metrics = {"_".join(key): value for key, value in figures.items()}
    bench.tracker.log(Run("widths", {"dataset": data.name}, metrics, artifacts=files))
    console.say(f"See the run with: {bench.tracker.ui_command()}")


def _split(values: list[str]) -> list[str]:
    return [name.strip() for value in values for name in value.split(",") if name.strip()]


if __name__ == "__main__":
    app = console.new_app()
    app.command()(detectors)
    app.command()(widths)
    console.run(app)
