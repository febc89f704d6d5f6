"""Long tables, in which one column says of each row what it measures: ``time,source,value``."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ecgsift.io.channels import Request
from ecgsift.io.leads import match_lead, standard_lead
from ecgsift.io.limits import Unreadable
from ecgsift.io.names import Kind, classify, classify_together, public_name, says_ecg, words
from ecgsift.io.tables.columns import MAX_LABELS, PREVIEW_ROWS, Column, Table, judge_columns, unit_of
from ecgsift.io.tables.spool import Vector, gather, pieces, spans
from ecgsift.io.units import split_unit

# Titles that leave no doubt. Under any other, the labels themselves must name a quantity.
_CHANNEL_TITLES = ("lead", "channel", "variable", "lead name", "channel name", "lead id", "channel id")
_RECORD_TITLES = ("record", "record id", "patient id", "subject id")
_STAGE_TITLES = ("stage", "phase", "class", "grade")  # these are numbered I, II, III as leads are
_OTHER_QUANTITY = re.compile(r"\b(?:heart ?rate|hr|rri?|acc\w*|gyro\w*|temp\w*|battery|ppg|spo|eda|gsr|emg|eeg)\b")
_MAX_NUMBERED = 16  # channels; a column with more values than that is a signal
_LABELLED_SHARE = 0.9  # a column with fewer labels marks events


def select_quantity(table: Table, request: Request) -> Table:
    """Return the rows of a long table that hold the ECG, and any other table as it is."""
    signals = [column for column in table.columns if len(column.preview) and not _is_selector(column)]
    has_ecg_column = any(classify(*split_unit(column.title)) is Kind.ECG for column in signals)
    selectors = [i for i, column in enumerate(table.columns) if _may_sort_rows(column, has_ecg_column)]
    if not (selectors and signals):
        return table
    # Every row is read, since the rows of a quantity may all come late in the file.
    wanted = [i for i, column in enumerate(table.columns) if len(column.preview) or i in selectors]
    loaded = dict(zip(wanted, table.load(wanted), strict=True))
    for i in selectors:
        column = table.columns[i]
        labels = _find_labels(column, loaded[i])
        if (code := _choose_label(labels, column, i, request)) is not None:
            loaded = _keep_rows(loaded, i, code)
            table = _retitle(table, loaded, i, labels[code], request)
    return replace(table, load=lambda indices: [loaded[i] for i in indices])


def _title(column: Column) -> str:
    return " ".join(words(column.title))


def _may_sort_rows(column: Column, has_ecg_column: bool) -> bool:
    """Beside a column titled as an ECG, labels are notes unless they set the ECG against another quantity."""
    if _is_selector(column):
        return True
    if has_ecg_column:
        return any(map(says_ecg, column.labels)) and any(map(_is_other_quantity, column.labels))
    return _title(column) not in _STAGE_TITLES and any(map(_is_quantity, column.labels))


def _is_selector(column: Column) -> bool:
    """Whether a column's title says that it sorts the rows, and its values allow it."""
    is_numbered = any(map(str.isdigit, column.title))  # "channel 1" is a signal
    if is_numbered or _title(column) not in (*_CHANNEL_TITLES, *_RECORD_TITLES):
        return False
    numbers = np.unique(column.preview[np.isfinite(column.preview)])
    are_few = 0 < len(numbers) <= min(_MAX_NUMBERED, len(column.preview) / 8) and not (numbers % 1).any()
    return are_few or bool(column.labels)


def _is_quantity(label: str) -> bool:
    return _is_surely_ecg(label) or _is_other_quantity(label)


def _is_other_quantity(label: str) -> bool:
    return bool(_OTHER_QUANTITY.search(" ".join(words(label))))


def _is_surely_ecg(label: str) -> bool:
    """``V``, ``VR`` and ``I`` are not enough: they may be classes of beats or rhythms."""
    return classify(*split_unit(label)) is Kind.ECG and (says_ecg(label) or standard_lead(label) not in (None, "I"))


def _find_labels(column: Column, codes: Vector) -> dict[float, str]:
    """Return the label of each code, the commonest first, or nothing if the column does not sort the rows."""
    counts: Counter[float] = Counter()
    for piece in pieces(codes):
        found, numbers = np.unique(piece[~np.isnan(piece)], return_counts=True)
        if len(found) > MAX_LABELS + 1:
            return {}
        counts.update(dict(zip(found.tolist(), numbers.tolist(), strict=True)))
    if counts.total() < _LABELLED_SHARE * len(codes):
        return {}
    return {code: [*column.labels, ""][int(code)] if column.labels else f"{code:g}" for code, _ in counts.most_common()}


def _choose_label(labels: Mapping[float, str], column: Column, position: int, request: Request) -> float | None:
    """Return the code of the rows to read, or None to read them all."""
    codes, names = list(labels), list(labels.values())
    if _title(column) in _RECORD_TITLES and _is_selector(column):
        if len(labels) > 1:
            raise Unreadable(f"column {position + 1} mixes the rows of several recordings. Save each in its own file.")
        return None
    mixed = len(labels) > 1 and (_is_selector(column) or any(map(_is_quantity, names)))
    if not (mixed or any(map(_is_surely_ecg, names))):
        return None
    kinds = classify_together([split_unit(name) for name in names])
    candidates = [i for i, kind in enumerate(kinds) if kind is Kind.ECG]
    if not candidates and kinds.count(Kind.UNKNOWN) == 1:
        candidates = [kinds.index(Kind.UNKNOWN)]
    main = match_lead(names, request.lead) if request.lead else None
    lacks_lead = standard_lead(request.lead or "") and any(map(standard_lead, names))  # else --lead may mean a column
    if main is None and candidates and not lacks_lead:
        main = next((i for i in candidates if standard_lead(names[i]) == "II"), candidates[0])
    if main is None:
        raise Unreadable(
            f"column {position + 1} mixes the rows of several channels: {_listing(names)}. Choose one with --lead."
        )
    if others := names[:main] + names[main + 1 :]:
        request.warn(
            f"Column {position + 1} says what each row holds. The rows of {_listing([names[main]])} are read, and "
            f"those of {_listing(others)} are left out; --lead picks another."
        )
    return codes[main]


def _listing(labels: Sequence[str]) -> str:
    shown = (label if label.isdigit() and len(label) <= 2 else public_name(label) for label in labels)
    return ", ".join(dict.fromkeys(name or "another name" for name in shown))


def _keep_rows(loaded: Mapping[int, Vector], selector: int, code: float) -> dict[int, Vector]:
    picks = ((span, loaded[selector][span] == code) for span in spans(len(loaded[selector])))
    kept = gather(([values[span][pick] for values in loaded.values()] for span, pick in picks), len(loaded))
    return dict(zip(loaded, kept, strict=True))


def _retitle(table: Table, loaded: Mapping[int, Vector], selector: int, label: str, request: Request) -> Table:
    """Describe the rows that were kept, and name their one column of values after their label."""
    columns = [
        replace(column, preview=loaded[i][:PREVIEW_ROWS]) if len(column.preview) else column
        for i, column in enumerate(table.columns)
    ]
    columns[selector] = Column("", np.empty(0))
    kinds = judge_columns(columns)
    values = [i for i, c in enumerate(columns) if kinds[i] in (Kind.ECG, Kind.UNKNOWN) and np.isfinite(c.preview).any()]
    fitting = (
        classify(*split_unit(label)) is Kind.ECG if request.lead is None else match_lead([label], request.lead) == 0
    )
    if len(values) == 1 and fitting and not standard_lead(columns[values[0]].title):
        columns[values[0]] = replace(columns[values[0]], title=label, unit=unit_of(columns[values[0]]))
    return replace(table, columns=columns)
