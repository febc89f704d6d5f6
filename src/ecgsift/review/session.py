"""One recording under review. An edit is tried, then put on disk, and only then shown."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ecgsift.assessment import Assessment
from ecgsift.batch.tasks import ReadOptions, ScoreTask
from ecgsift.cache import digest_files
from ecgsift.errors import EcgsiftError, InputError, UsageError
from ecgsift.io.discovery import recording_files, split_path
from ecgsift.io.leads import pick_lead
from ecgsift.io.parts import SeveralRecordings
from ecgsift.models.model import Model
from ecgsift.review.export import Exported, export_review
from ecgsift.review.folder import claim_folder
from ecgsift.review.journal import Entry, Journal, Subject
from ecgsift.review.snapshot import Snapshot
from ecgsift.views.words import plural


class OutOfDate(EcgsiftError):
    """An edit comes from a page that has not seen the latest one."""


class Review:
    """What `open_review` gives. Its methods may be called from several threads.

    Attributes
    ----------
    now
        The state after the last edit that is on disk.
    channel
        The lead that the model read.
    warnings
        What the user should know about earlier edits.
    """

    def __init__(self, files: "_Files", assessment: Assessment, journal: Journal, warnings: list[str]) -> None:
        self.source, self.folder, self.warnings = assessment.source, journal.path.parent, warnings
        self._files, self._journal, self._writing = files, journal, threading.Lock()
        try:
            self.now = Snapshot.of(assessment, journal.history)
        except EcgsiftError as error:
            raise InputError(f"{journal.path}: {error} Delete the line of that edit to go on.") from None
        self.channel = self.source.leads.index(self.now.result.summary["lead"])
        if unplaced := len(journal.history.edits) - len(self.now.edits):
            self.warnings.append(
                f"Kept in {journal.path}, but not applied: {plural(unplaced, 'label')} of beats that this model does "
                f"not find. The review began with --model {journal.subject.model}."
            )

    def record(self, entry: Entry, revision: int) -> Snapshot:
        """Make a step, an undo or a redo, for a page that shows this `revision`. It is on disk when this returns."""
        with self._writing:
            history = self.now.history
            if revision != history.revision:
                raise OutOfDate("Another tab has made edits, which this one now shows. Repeat yours if it still holds.")
            if (entry == "undo" and not history.done) or (entry == "redo" and not history.undone):
                raise UsageError(f"There is nothing to {entry}.")
            self.check_unchanged()
            after = Snapshot.of(self.now.assessment, history.after(entry))
            self._journal.append(entry)
            self.now = after
            return after

    def export(self) -> Exported:
        """Write the report, the tables and the WFDB record."""
        with self._writing:
            self.check_unchanged()
            outputs = {self.folder.resolve() / name for name in ScoreTask(self.now.assessment.model).files("")}
            if inputs := outputs & {path.resolve() for path in self._files.paths}:
                raise InputError(f"The export would overwrite the recording {inputs.pop()}. Move it elsewhere.")
            return export_review(self.now, self._journal.subject, self.folder)

    def check_unchanged(self) -> None:
        """Samples are read when they are needed, so those of a changed file would meet the old one's labels."""
        if self._files.have_changed():
            raise InputError(
                f"{self._files.paths[0]} was changed or moved while it was open. Your edits are kept: "
                "start the review again."
            )


class _Files:
    """A recording's files, as they were when it was opened."""

    def __init__(self, recording: Path) -> None:
        self.paths = recording_files(recording)
        self._stamps = self._stamp()

    def have_changed(self) -> bool:
        return self._stamp() != self._stamps

    def _stamp(self) -> list[tuple[int, int]] | None:
        try:
            return [(state.st_size, state.st_mtime_ns) for state in map(os.stat, self.paths)]
        except OSError:
            return None


@contextmanager
def open_review(recording: Path, model: Model, out: Path, options: ReadOptions | None = None) -> Iterator[Review]:
    """Score a recording, and resume or begin its review in a folder under `out`.

    Parameters
    ----------
    recording
        A file in any format of docs/input-formats.md, or one recording in it. It is only read.
    model
        What `resolve_model` gave.
    out
        Holds a folder for each review, and ``dataset/`` for their exported WFDB records.
    options
        How to read the file.
    """
    options, files = options or ReadOptions(), _Files(recording)
    try:
        source = options.open(recording)
    except SeveralRecordings as several:
        raise InputError(
            f"{recording}: it holds {len(several.labels):,} recordings. "
            f"Name the one to review, such as {recording / several.labels[0]}."
        ) from None
    file, inside = split_path(recording)
    subject = Subject(
        path=_as_text(file.resolve().joinpath(*inside)),
        digest=digest_files(files.paths),
        part=_as_text("/".join(inside)),
        lead=source.leads[pick_lead(source, options.lead)],
        fs=source.fs,
        n_samples=source.n_samples,
        model=_as_text(model.name),
        model_digest=model.digest,
    )
    with claim_folder(out, source.name, subject) as claim:
        yield Review(files, Assessment(source, model, options.lead), *claim)


def _as_text(name: Path | str) -> str:
    """A file's name need not be valid Unicode."""
    return str(name).encode(errors="backslashreplace").decode()
