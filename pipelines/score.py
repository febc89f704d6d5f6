"""Label the beats and windows of recordings."""

from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pipelines.batch import (
    AllowTruncated,
    Force,
    ForceFs,
    Recordings,
    exit_status,
    note_passed_over,
    print_batch,
    print_problems,
)
from pipelines.console import RESULTS, Fs, Jobs, Lead, Out, Scheduler, Units, note_compiling, run, say

if TYPE_CHECKING:
    from ecgsift.batch import ScoreTask


def score(
    paths: Recordings,
    model: Annotated[
        str | None,
        typer.Option(
            metavar="URI|PATH",
            help="A model file, an MLflow model folder, a models:/ or runs:/ URI, or 'pretrained'. "
            "Default: the champion trained on real data, else the packaged model.",
        ),
    ] = None,
    fs: Fs = None,
    lead: Lead = None,
    units: Units = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: Out = RESULTS / "score",
    force: Force = False,
    alternans: Annotated[bool, typer.Option("--alternans", help="Measure T-wave alternans too.")] = False,
    force_fs: ForceFs = None,
    allow_truncated: AllowTruncated = False,
    corrections: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            readable=False,
            help="A CSV file of sample,label with your answers for one recording, such as its questions.csv.",
        ),
    ] = None,
    report: Annotated[bool, typer.Option(help="Write report.html. Many short files are faster without it.")] = True,
) -> None:
    """Find the rhythms of recordings, label their beats and windows, and write a report on each.

    Writes report.html, summary.json, CSV tables of episodes, windows, beats, quality, HRV and questions, and WFDB
    annotations to DIR/<name>/.
    """
    from ecgsift.batch import ReadOptions, ScoreTask, run_batch
    from ecgsift.corrections.reading import read_answers
    from ecgsift.errors import UsageError
    from ecgsift.io import find_recordings
    from ecgsift.jit import before_compiling
    from ecgsift.parallel import Workers
    from ecgsift.report.findings import NOTICE
    from ecgsift.scoring import resolve_model

    options = ReadOptions(fs, lead, units, force_fs, allow_truncated)
    answers = None if corrections is None else read_answers(corrections)
    if answers and (count := len(find_recordings(paths))) > 1:
        raise UsageError(f"--corrections is for one recording, and there are {count}. Score each with its own file.")
    task = ScoreTask(resolve_model(model), options, alternans, answers, report)
    say(f"Model: {task.model.name}{_describe(task.model.info)}")
    passed_over = note_passed_over(paths, out)
    with Workers(jobs, scheduler, progress=True) as workers, before_compiling(note_compiling):
        batch = run_batch(task, paths, out, workers, force)
    print_problems(batch)
    if len(batch.outcomes) > 1:
        print_batch(batch, passed_over)
    elif (only := batch.outcomes[0]).folder:
        _print_summary(only.input, only.summary, only.folder, task)
    if any(outcome.folder for outcome in batch.outcomes):
        say(NOTICE)
    raise exit_status(batch)


def _describe(info: dict[str, Any]) -> str:
    return f" ({info.get('classifier')}, trained on {', '.join(info['trained_on'])})" if info.get("trained_on") else ""


def _print_summary(recording: Path, summary: dict[str, Any], folder: Path, task: "ScoreTask") -> None:
    from ecgsift.report.findings import describe_corrections
    from ecgsift.views.words import percent, precise_duration

    def listed(counts: dict[str, int]) -> str:
        return ", ".join(f"{name} {count:,}" for name, count in counts.items() if count) or "none"

    lines = {
        "Category": summary["category"],
        "Headline": summary["headline"],
        "Rhythms": ", ".join(f"{name} {percent(each['burden_pct'])}" for name, each in summary["rhythms"].items()),
        "Label": summary["label_with_flags"],
        "Windows": listed(summary["window_counts"]),
        "Flags": listed(summary["flag_windows"]),
        "Beats": f"{summary['beats']:,} ({listed(summary['beat_counts'])})" if summary["beats"] else "none",
    }
    if summary["mean_hr_bpm"] is not None:
        lines["Heart rate"] = "{mean_hr_bpm:.0f}/min (windows from {min_hr_bpm:.0f} to {max_hr_bpm:.0f})".format(
            **summary
        )
    intervals = {"PR": "pr_ms", "QRS": "qrs_ms", "QT": "qt_ms", "QTc": "qtc_ms"}
    if measured := [f"{name} {summary[key]:.0f} ms" for name, key in intervals.items() if summary.get(key)]:
        lines["Intervals"] = ", ".join(measured)
    if (found := summary.get("alternans")) and found["series"]:
        lines["Alternans"] = "positive in {positive_series:,} of {series:,} series of beats".format(**found)
    if summary["pauses"]:
        lines["Pauses"] = f"{summary['pauses']:,}, the longest {precise_duration(summary['longest_pause_s'])}"
    if spoilt := summary["unreadable_s"]:
        lines["Unreadable"] = ", ".join(f"{reason} {precise_duration(seconds)}" for reason, seconds in spoilt.items())
    for name in task.model.own_columns:
        lines[name.capitalize()] = f"{summary[name]} ({listed(summary[f'{name}_counts'])})"
    if corrected := describe_corrections(summary):
        lines["Corrections"] = corrected
    lines |= {"Report": folder / "report.html"} if task.report else {"Results": folder}
    duration = timedelta(seconds=round(summary["duration_s"]))
    say(f"\n{recording}: {duration} of lead {summary['lead']} at {summary['fs']:g} Hz")
    for name, text in lines.items():
        say(f"  {name:<11} {text}")
    say()


if __name__ == "__main__":
    run(score)
