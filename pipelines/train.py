"""`python -m pipelines.train`: compare the classifiers in MLflow and register the best."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from pipelines import console

if TYPE_CHECKING:
    from ecgsift.config import Config
    from ecgsift.training.comparison import Comparison
    from ecgsift.training.publishing import Publication

ConfigFile = Annotated[Path | None, typer.Option(metavar="FILE", help="TOML settings; see docs/configuration.md.")]


def train(
    dataset: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME|DIR",
            help="mitdb (default), simulated, another name, or a folder of labelled WFDB records. "
            "Repeat it to add sets: the first is tested on, the others join every training fold.",
        ),
    ] = None,
    split: Annotated[
        Literal["patient", "mixed"] | None,
        typer.Option(help="Hold out patients (default), or report on mixed folds, which is optimistic."),
    ] = None,
    features: Annotated[
        Literal["paper", "full"] | None, typer.Option(help="All features (default), or those of Izci et al. (2018).")
    ] = None,
    config: ConfigFile = None,
    tune: Annotated[bool, typer.Option("--tune", help="Search each classifier's setting inside the folds.")] = False,
    jobs: console.Jobs = None,
    scheduler: console.Scheduler = None,
    out: console.Out = console.RESULTS / "train",
    task: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="What to learn: windows (six classes), rhythm, beats, or custom (the words in labels.csv).",
        ),
    ] = "windows",
    no_promote: Annotated[
        bool, typer.Option("--no-promote", help="Log the runs and write the model, but leave the champion as it is.")
    ] = False,
) -> None:
    """Train the classifiers, test them on patients they have not seen, log them to MLflow and register the best."""
    settings = read_config(config)
    settings = settings.updated({"training": {"split": split or settings.training.split}})
    settings = settings.updated({"features": {"set": features or settings.features.set}})

    from ecgsift.io.writers import check_writable
    from ecgsift.parallel import Workers
    from ecgsift.tasks import TASKS
    from ecgsift.tracking import Tracker
    from ecgsift.tracking.registry import registered_name
    from ecgsift.training.comparison import compare_classifiers
    from ecgsift.training.data_choice import choose_datasets
    from ecgsift.training.publishing import model_path, publish_comparison

    main, *extras = datasets = choose_datasets(dataset or [], settings, task)
    name = registered_name(task, main.simulated)
    tracker = Tracker(name)
    tracker.check_models(None if no_promote else name)
    check_writable(out)
    console.note(f"Data: {main.name} (records: {len(main.entries)}).")
    purpose = " (for the beat labels alone)" if extras and settings.features.set == "paper" else ""
    role = "With it" if TASKS[task].has_network else "In every training fold too"
    if extras:
        console.note(f"{role}{purpose}: {', '.join(extra.name for extra in extras)}.")
    with Workers(jobs, scheduler, progress=True) as workers:
        comparison = compare_classifiers(datasets, settings, workers, tune, task)
        console.note("Logging to MLflow.")
        publication = publish_comparison(comparison, out, tracker, workers, promote=not no_promote)
    _print_comparison(comparison)
    for caution in comparison.cautions():
        console.warn(caution)
    _print_champion(comparison, publication, model_path(comparison, out), is_promoted=not no_promote)
    console.say(f"\nWrote predictions.csv, comparison.csv, {model_path(comparison, out).name} and the plots to {out}")
    console.say(f"Compare the runs, in the experiment {tracker.experiment}, at:\n  {publication.link}")
    if not tracker.is_served:
        console.say(f"after starting:\n  {tracker.ui_command()}")


def read_config(path: Path | None) -> "Config":
    from ecgsift.config import Config

    return Config.from_file(path) if path else Config()


def _print_comparison(comparison: "Comparison") -> None:
    from ecgsift.training.publishing import describe_test

    table, champion = comparison.table(), comparison.champion
    shown = table[["classifier"]].copy()
    for name in ("accuracy", "macro_f1"):
        rows = table[[name, f"{name}_low", f"{name}_high"]].itertuples(index=False)
        shown[name] = [f"{value:.3f} ({low:.2f}-{high:.2f})" for value, low, high in rows]
    if "held_out_macro_f1" in table:
        shown["held_out_macro_f1"] = table["held_out_macro_f1"]
    shown["ovr_accuracy"] = table["ovr_accuracy"]
    for column in table.filter(regex="^se_"):
        shown.insert(shown.shape[1], column.removeprefix("se_"), table[column].map("{:.2f}".format), True)
    tested_on = describe_test(comparison.corpus, champion.setup.config.training.split)
    console.print_table(shown, f"{len(champion.outcome.labelled)} {comparison.task.unit}s of {tested_on}")
    console.say(
        "In brackets: 95% intervals over patients. "
        "ovr: the one-vs-rest mean of Izci et al. (2018). Under a class: its recall."
    )
    if "held_out_macro_f1" in table:
        console.say("The best is chosen by held_out_macro_f1, which is from a second test with patients held out.")


def _print_champion(comparison: "Comparison", publication: "Publication", file: Path, is_promoted: bool) -> None:
    uri, (remarks, shortfall) = publication.uri, publication.succession
    title = "Champion" if is_promoted else "Best"
    console.say(f"\n{title}: {comparison.champion.setup.name}, refitted on all {comparison.task.unit}s, as {uri}")
    if not is_promoted:
        console.say(f"The champion is unchanged. Score uses this model when given --model {file}")
        console.say(f"To make it the champion: ecgsift promote {uri}")
    elif comparison.corpus.datasets[0].simulated:
        console.say("It was trained on simulated signals, so score uses it only if --model names it.")
    elif comparison.task.name != "windows":
        console.say(f"Score uses it beside the included model when given --model {file}")
    else:
        console.say("Score now uses it by default; --model pretrained selects the included model.")
    for remark in remarks:
        console.say(remark)
    if shortfall:
        console.warn(shortfall.warning if is_promoted else shortfall.finding)


if __name__ == "__main__":
    console.run(train)
