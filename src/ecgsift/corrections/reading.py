"""A table of ``sample,label``, from a CSV file or a DataFrame, as edits of one recording."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ecgsift.corrections.edits import ANSWERS, LabelBeat
from ecgsift.corrections.matching import MATCH_S, find_nearest
from ecgsift.errors import InputError, UsageError
from ecgsift.timeline import Timeline

_LABELS = {label.casefold(): label for label in ANSWERS}
_LARGEST_BYTES = 2**28  # more than the beats.csv of a month
# The samples of a questions.csv are those of beats. Another lead or model moves most of them by less than this.
_OWN_QUESTIONS_S = 0.04
_SEPARATOR_LINE = re.compile(r'\A"?sep=."?(?=[\r\n])')  # which some programs put first, for Excel
_THOUSANDS = re.compile(r"\d{1,3}[.,]\d{3}")  # 12.000 is twelve thousand in much of the world
_ANOTHER = "If these corrections belong to another recording, score that one with them"


class Answer(NamedTuple):
    """One row. `place` says which, and `time_s` is None unless the table gives it."""

    place: str
    sample: int
    label: str
    time_s: float | None


@dataclass(frozen=True)
class Answers:
    """The rows that have a label. `path` is None for a DataFrame."""

    rows: tuple[Answer, ...]
    path: Path | None = None
    are_questions: bool = False

    def as_edits(self, timeline: Timeline, recording: str) -> list[LabelBeat]:
        """Return an edit for each answered beat. Refuse answers that fit no beat, or that contradict each other."""
        name = self.path or "corrections"
        found = [find_nearest(timeline.beats, answer.sample) for answer in self.rows]
        if strays := [answer for answer, (_, off) in zip(self.rows, found, strict=True) if off > MATCH_S * timeline.fs]:
            others = f" In all, {len(strays)} of {len(self.rows)} rows match no beat." if len(strays) > 1 else ""
            raise InputError(
                f"{name}: {strays[0].place}: {_explain_stray(strays[0].sample, timeline, recording)}.{others} "
                f"{_ANOTHER}; if not, take the samples from its beats.csv."
            )
        if self.are_questions and found and np.median([off for _, off in found]) > _OWN_QUESTIONS_S * timeline.fs:
            raise InputError(f"{name}: these questions lie beside the beats of {recording}, not on them. {_ANOTHER}.")
        by_beat: dict[int, Answer] = {}
        for answer, (row, _) in zip(self.rows, found, strict=True):
            if answer.time_s is not None and abs(answer.time_s - answer.sample / timeline.fs) > MATCH_S:
                raise InputError(
                    f"{name}: {answer.place}: sample {answer.sample} of {recording} is at "
                    f"{answer.sample / timeline.fs:.3f} s, not at {answer.time_s:.3f} s. {_ANOTHER}; if not, check "
                    "the rate or leave out the column time_s."
                )
            if (first := by_beat.setdefault(row, answer)).label != answer.label:
                raise InputError(
                    f"{name}: {first.place} calls the beat at sample {timeline.beats[row]} {first.label}, and "
                    f"{answer.place} calls it {answer.label}. Keep one of them."
                )
        return [LabelBeat(int(timeline.beats[row]), answer.label) for row, answer in by_beat.items()]


def read_answers(corrections: Answers | pd.DataFrame | str | Path) -> Answers:
    """Read a table with the columns ``sample`` and ``label``. A row without a label is a question left open."""
    if isinstance(corrections, Answers):
        return corrections
    if isinstance(corrections, pd.DataFrame):
        cells = corrections.astype(object).where(corrections.notna(), "").to_numpy().tolist()
        return _parse(
            None, list(corrections), ((f"row {i}", row) for i, row in zip(corrections.index, cells, strict=True))
        )
    if not isinstance(corrections, str | Path):
        raise UsageError(f"`corrections` is a {type(corrections).__name__}. Pass a DataFrame, or a CSV file's path.")
    lines = _read_lines(path := Path(corrections))
    return _parse(path, lines[0][1] if lines else [], lines[1:])


def _read_lines(path: Path) -> list[tuple[str, list[str]]]:
    """Return the place and the cells of each line that is not blank, as any spreadsheet may have saved them."""
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_BYTES + 1)
        if len(content) > _LARGEST_BYTES:
            raise csv.Error
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", errors="replace")
        text = _SEPARATOR_LINE.sub("", text)
        delimiter = max(",;\t", key=text.lstrip().partition("\n")[0].count)
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
        return [(f"line {reader.line_num}", cells) for cells in reader if "".join(cells).strip()]
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror}. Check the path of the corrections.") from None
    except csv.Error:
        raise InputError(f"{path}: this is no table of corrections. Save sample,label as CSV.") from None


def _parse(path: Path | None, header: Sequence[Any], lines: Iterable[tuple[str, Sequence[Any]]]) -> Answers:
    name, columns = path or "corrections", [str(column).strip().casefold() for column in header]
    if columns and (columns.count("sample"), columns.count("label")) != (1, 1):
        raise InputError(f"{name}: it needs one column named sample and one named label. Put these in its first line.")
    answers = []
    for place, cells in lines:
        row = dict(zip(columns, (str(cell).strip() for cell in cells), strict=False))
        if not (label := row.get("label")):
            continue
        if label.casefold() not in _LABELS:
            raise InputError(f"{name}: {place}: {label[:20]!r} is no label. Choose from: {', '.join(ANSWERS)}.")
        sample = _as_number(written := row.get("sample", ""))
        if sample is None or not sample.is_integer() or _THOUSANDS.fullmatch(written):
            raise InputError(
                f"{name}: {place}: the sample is no whole number, but {written[:20]!r}. "
                "Write it as in beats.csv, without separators."
            )
        answers.append(Answer(place, int(sample), _LABELS[label.casefold()], _as_number(row.get("time_s", ""))))
    return Answers(tuple(answers), path, are_questions="stands_for" in columns)


def _as_number(text: str) -> float | None:
    try:
        return number if math.isfinite(number := float(text.replace(",", "."))) else None
    except ValueError:
        return None


def _explain_stray(sample: int, timeline: Timeline, recording: str) -> str:
    if not 0 <= sample < (count := round(timeline.duration_s * timeline.fs)):
        return f"sample {sample} is outside {recording}, which has {count:,} samples"
    row, _ = find_nearest(timeline.beats, sample)
    nearest = f" (the nearest is at {timeline.beats[row]})" if row >= 0 else ""
    return f"{recording} has no beat within {1000 * MATCH_S:.0f} ms of sample {sample}{nearest}"
