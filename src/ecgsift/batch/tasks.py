"""The files that score and detect write for one recording."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ecgsift.arrays import as_rate
from ecgsift.batch.folders import QUESTIONS_FILE, safe_name
from ecgsift.errors import unknown
from ecgsift.io import Source, open_record
from ecgsift.io.leads import pick_lead
from ecgsift.io.units import check_units
from ecgsift.io.writers import write_annotations, write_csv, write_json, write_text
from ecgsift.labels import WFDB_RHYTHMS

if TYPE_CHECKING:
    from ecgsift.corrections.reading import Answers
    from ecgsift.models.model import Model
    from ecgsift.result import Result

_INTERVALS = ("pr_ms", "qrs_ms", "qt_ms", "qtc_ms")


@dataclass(frozen=True)
class ReadOptions:
    """The arguments of `ecgsift.read_record`, checked once for a whole batch."""

    fs: float | None = None
    lead: str | None = None
    units: str | None = None
    force_fs: float | None = None
    allow_truncated: bool = False

    def __post_init__(self) -> None:
        for rate in (self.fs, self.force_fs):
            if rate is not None:
                as_rate(rate)
        if self.units is not None:
            check_units(self.units)

    def open(self, recording: Path) -> Source:
        return open_record(recording, **asdict(self))


@dataclass(frozen=True)
class ScoreTask:
    """Find rhythms, label beats and windows, and write the report."""

    model: "Model"
    options: ReadOptions = ReadOptions()
    alternans: bool = False
    corrections: "Answers | None" = None
    report: bool = True
    description = "Scoring"

    @property
    def settings(self) -> Any:
        model, answers = self.model, self.corrections.rows if self.corrections else ()
        choices = [asdict(self.options), self.alternans, self.report, answers]
        return ["score", model.name, model.digest, model.warnings, *choices]

    @property
    def spared(self) -> Path | None:
        """The file of corrections. It may be the ``questions.csv`` of the output folder, which then stays as it is."""
        return self.corrections.path if self.corrections else None

    def files(self, name: str) -> tuple[str, ...]:
        return tuple(file for file in _result_files(name, self.alternans) if self.report or file != "report.html")

    def write(
        self, recording: Path, outputs: Sequence[Path], before_writing: Callable[[], None] = lambda: None
    ) -> dict[str, Any]:
        from ecgsift.scoring import score

        source = self.options.open(recording)
        result = score(
            source, self.model, lead=self.options.lead, alternans=self.alternans, corrections=self.corrections
        )
        before_writing()
        for path in outputs:
            _write_file(path, result, source)
        return result.summary

    def columns(self, summary: dict[str, Any]) -> dict[str, Any]:
        figures = {name: summary.get(name) for name in ("duration_s", "beats", "mean_hr_bpm", "ectopic_burden_pct")}
        later = "category", "headline", *_INTERVALS, *self.model.own_columns, "qrs_axis_deg", "t_axis_deg"
        answers = {name: summary.get(name) for name in later}
        # The runner fills in these two. Naming them here puts what follows after them, where new columns go.
        return {"label": summary.get("label_with_flags"), **figures, "warnings": "", "error": "", **answers}


@dataclass(frozen=True)
class DetectTask:
    """Find and delineate beats."""

    detector: str = "default"
    options: ReadOptions = ReadOptions()
    description = "Detecting"

    def __post_init__(self) -> None:
        from ecgsift.qrs import list_detectors

        if self.detector not in list_detectors():
            raise unknown("detector", self.detector, list_detectors())

    @property
    def settings(self) -> Any:
        return ["detect", self.detector, asdict(self.options)]

    def files(self, name: str) -> tuple[str, ...]:
        return "beats.csv", f"{name}.qrs"

    def write(self, recording: Path, outputs: Sequence[Path]) -> dict[str, Any]:
        from ecgsift.qrs import detect_source_beats
        from ecgsift.qrs.delineation import delineate_source

        table, annotations = outputs
        source = self.options.open(recording)
        channel = pick_lead(source, self.options.lead)
        beats = detect_source_beats(source, channel, self.detector)
        write_csv(table, delineate_source(source, channel, beats).round({"time_s": 4}))
        write_annotations(annotations, beats.tolist(), "N" * len(beats), source.fs)
        nothing = [] if len(beats) else ["No beats were found. Check --lead and --fs."]
        return {
            "lead": source.leads[channel],
            "fs": source.fs,
            "duration_s": round(source.n_samples / source.fs, 3),
            "beats": len(beats),
            "warnings": [*source.warnings, *nothing],
        }

    def columns(self, summary: dict[str, Any]) -> dict[str, Any]:
        return {name: summary.get(name) for name in ("lead", "fs", "duration_s", "beats")}


def write_result(result: "Result", source: Source, folder: Path) -> list[Path]:
    """Write the files that score writes for a `result` of `source` into `folder`, and return their paths."""
    paths = [folder / file for file in _result_files(safe_name(result.name), result.alternans is not None)]
    for path in paths:
        _write_file(path, result, source)
    return paths


def _result_files(name: str, alternans: bool) -> tuple[str, ...]:
    tables = ("windows", "beats", "episodes", "quality", "hrv", "amplitudes", *["alternans"] * alternans)
    # The questions come last: until the receipt has their digest, they would be taken for a person's answers.
    others = f"{name}.ann", f"{name}.rhy", "report.html", "summary.json", QUESTIONS_FILE
    return *(f"{table}.csv" for table in tables), *others


def _write_file(path: Path, result: "Result", source: Source) -> None:
    """Write the one of `_result_files` that `path` names."""
    assert result.timeline is not None and result.episodes is not None
    if path.suffix == ".ann":
        write_annotations(path, result.beats["sample"].tolist(), result.beats["label"].tolist(), source.fs)
    elif path.suffix == ".rhy":
        onsets = np.rint(result.episodes["start_s"] * source.fs).astype(int).tolist()
        notes = [f"({WFDB_RHYTHMS[name][0]}" for name in result.episodes["kind"]]
        write_annotations(path, onsets, "+" * len(onsets), source.fs, notes)
    elif path.name == "report.html":
        from ecgsift.report.page import render_report

        write_text(path, render_report(result, source))
    elif path.name == "summary.json":
        write_json(path, result.summary)
    elif path.name == "quality.csv":
        write_csv(path, result.timeline.tracks["quality"].table())
    else:
        write_csv(path, getattr(result, path.stem))
