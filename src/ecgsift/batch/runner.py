"""Running one task over many recordings."""

import logging
import os
import traceback
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import pandas as pd

from ecgsift.batch.folders import QUESTIONS_FILE, Folder, claim_folders, numbered
from ecgsift.cache import code_version, digest_json
from ecgsift.errors import EcgsiftError, InputError
from ecgsift.io import find_recordings, reading, recording_files
from ecgsift.io.parts import SeveralRecordings
from ecgsift.io.writers import write_csv
from ecgsift.parallel import Workers

_FIRST_COLUMNS = ["input", "status", "output"]
_UNUSED_ANSWERS = (
    "%s: it has been edited, so it stays as it is, but its answers are not in these results. "
    "Give it to score as --corrections, or delete it to get new questions."
)


class Task(Protocol):
    """What to do with each recording. It travels to the workers, so it must be picklable.

    It may also have `spared`, the path of a file that it reads beside the recording. Its `write` then takes
    `before_writing`, a function that removes the earlier outputs.
    """

    @property
    def description(self) -> str: ...
    @property
    def settings(self) -> Any:
        """Everything but the recording that the outputs depend on, as JSON values."""

    def files(self, name: str) -> tuple[str, ...]:
        """Return the names of the outputs of a recording with this name."""

    def write(self, recording: Path, outputs: Sequence[Path]) -> dict[str, Any]:
        """Write `outputs`, which are in the order of `files`, and return a small summary."""

    def columns(self, summary: dict[str, Any]) -> dict[str, Any]:
        """Return what the batch's table shows of a summary."""


@dataclass(frozen=True)
class Outcome:
    """What became of one input: a `folder` and a `summary`, or an `error`. `kept` marks an earlier run's work."""

    input: Path
    folder: Path | None = None
    summary: dict[str, Any] = field(default_factory=dict)
    error: str = ""
    kept: bool = False

    @property
    def status(self) -> str:
        return "failed" if self.error else "kept" if self.kept else "done"


class Batch(NamedTuple):
    """Each input's outcome, the same as a table, and the file that holds the table."""

    outcomes: list[Outcome]
    table: pd.DataFrame
    table_path: Path


class _Job(NamedTuple):
    recording: Path
    folder: Folder
    key: str


class _Several(NamedTuple):
    """What a worker found in a file that it took for one recording."""

    labels: Sequence[str]
    warnings: Sequence[str]


def run_batch(
    task: Task, paths: Iterable[str | Path], out: str | Path, workers: Workers | None = None, force: bool = False
) -> Batch:
    """Write each recording's outputs to ``out/<name>/``, and a table of them all to ``out/batch.csv``.

    A recording that fails gets an error in the table and no outputs. One whose files, task and code are unchanged
    since it was finished is kept. Outputs that are out of date are removed before any work starts, except that they
    outlast corrections that do not fit.

    Parameters
    ----------
    task
        A `ScoreTask` or a `DetectTask`.
    paths
        Recordings, or folders of them. Each recording in a file of several gets its own folder and row.
    workers
        By default, this process.
    force
        Redo finished recordings too.
    """
    out, inputs, workers = Path(out), find_recordings(paths), workers or Workers(jobs=1)
    with _writing(out):
        out.mkdir(parents=True, exist_ok=True)
        table_path = _free_table_path(out)
        table_path.unlink(missing_ok=True)
    # Only opening a file shows how many recordings it holds. Those of a file with several are the next round.
    found: dict[Path, Outcome | list[Path]] = {}
    waiting, taken = inputs, set(map(os.path.realpath, inputs))
    while waiting:
        results, waiting = _run_round(task, waiting, out, workers, force), []
        for recording, result in results.items():
            if isinstance(result, list):
                result = [part for part in result if os.path.realpath(part) not in taken]  # named beside its file
                waiting += result
            found[recording] = result
    outcomes = list(_in_order(inputs, found))
    table = _tabulate(task, outcomes)
    write_csv(table_path, table)
    return Batch(outcomes, table, table_path)


def _run_round(
    task: Task, recordings: Sequence[Path], out: Path, workers: Workers, force: bool
) -> dict[Path, Outcome | list[Path]]:
    """Return each recording's outcome, or the paths of the several recordings that it turned out to be."""
    outcomes: dict[Path, Outcome | list[Path]] = {}
    jobs: dict[Path, _Job] = {}
    with _writing(out):
        answers = getattr(task, "spared", None)
        for recording, folder in zip(recordings, claim_folders(out, recordings, task.files, answers), strict=True):
            if folder.has_answers and not answers:
                logging.getLogger(__name__).warning(_UNUSED_ANSWERS, folder.path / QUESTIONS_FILE)
            stamps = _stamps(recording)
            key = digest_json([stamps, task.settings, code_version()])
            if not force and (summary := folder.finished_summary(key)) is not None:
                outcomes[recording] = Outcome(recording, folder.path, summary, kept=True)
            elif not stamps and folder.is_finished():  # perhaps on a disk that is not mounted
                error = f"{recording}: there is no such file now. Its earlier results stay in {folder.path}."
                outcomes[recording] = Outcome(recording, error=error)
            else:
                if not answers:  # answers may turn out not to fit, and the user then needs the earlier beats.csv
                    folder.clear()
                # A cluster's workers have working folders of their own.
                jobs[recording] = _Job(recording.absolute(), replace(folder, path=folder.path.absolute()), key)

    results = workers.map(partial(_work, task), jobs.values(), task.description, on_crash=_crashed)
    for (recording, job), result in zip(jobs.items(), results, strict=True):
        if isinstance(result, dict):
            outcomes[recording] = Outcome(recording, out / job.folder.path.name, result)
            continue
        job.folder.give_up()
        if isinstance(result, str):
            outcomes[recording] = Outcome(recording, error=result.replace(str(job.recording), str(recording)))
        else:
            outcomes[recording] = [recording / label for label in result.labels]
            for warning in result.warnings:
                logging.getLogger(__name__).warning("%s: %s", recording, warning)
    return outcomes


def _in_order(recordings: Sequence[Path], found: dict[Path, Outcome | list[Path]]) -> Iterator[Outcome]:
    for result in (found[recording] for recording in recordings):
        yield from _in_order(result, found) if isinstance(result, list) else [result]


@contextmanager
def _writing(out: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{error.filename or out}: cannot write: {error.strerror}. Choose another --out.") from None


def _work(task: Task, job: _Job) -> dict[str, Any] | _Several | str:
    """Return the summary, the recordings to do instead, or the error as text."""
    try:
        late = {"before_writing": job.folder.clear} if getattr(task, "spared", None) else {}
        summary = task.write(job.recording, [job.folder.path / file for file in job.folder.files], **late)
        job.folder.finish(job.key, summary)
        return summary
    except SeveralRecordings as several:
        return _Several(several.labels, several.warnings)
    except EcgsiftError as error:
        message = str(error)
    except MemoryError:
        message = f"{job.recording}: out of memory. Try fewer --jobs."
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        frame = frames[-1]
        # An error in a reader may quote the file, and so a patient's fields.
        in_reader = any(each.filename == reading.__file__ for each in frames)
        detail = "" if in_reader else f": {str(error)[:300]}"
        message = (
            f"{job.recording}: unexpected {type(error).__name__} at {Path(frame.filename).name}:{frame.lineno}"
            f"{detail}. Please report this fault in ecgsift."
        )
    job.folder.give_up()
    return message


def _crashed(job: _Job) -> str:
    return f"{job.recording}: its worker died each time, probably for lack of memory. Try fewer --jobs."


def _stamps(recording: Path) -> list[Any]:
    """What any write to a recording's files changes, even one that restores their dates. Nothing has to be read."""
    states = [(file.name, file.stat()) for file in recording_files(recording)]
    return [(name, state.st_size, state.st_mtime_ns, state.st_ctime_ns) for name, state in states]


def _free_table_path(out: Path) -> Path:
    """``batch.csv``, unless that is a file of the user's."""
    start = ",".join(_FIRST_COLUMNS).encode()

    def is_free(path: Path) -> bool:
        if not path.is_file():
            return not os.path.lexists(path)
        with path.open("rb") as file:
            return file.read(len(start)) == start

    return next(filter(is_free, (out / f"{name}.csv" for name in numbered("batch"))))


def _tabulate(task: Task, outcomes: Sequence[Outcome]) -> pd.DataFrame:
    rows = [
        dict(zip(_FIRST_COLUMNS, (str(each.input), each.status, each.folder.name if each.folder else ""), strict=True))
        | task.columns(each.summary)
        | {"warnings": " | ".join(each.summary.get("warnings", [])), "error": each.error}
        for each in outcomes
    ]
    return pd.DataFrame(rows, dtype=object)  # counts stay whole beside the blanks of failed inputs
