"""Tables as NumPy arrays by name. On a short recording, a step in pandas costs far more than the work that it does."""

from typing import TypeAlias

import numpy as np
import pandas as pd

Columns = dict[str, np.ndarray]
Table: TypeAlias = pd.DataFrame | Columns

_TEXT = ("label", "flags", "reason")  # read from a CSV file, these look like numbers if all their cells are empty
_MANY_ROWS = 500


def columns_of(table: Table) -> Columns:
    """Return a table's columns, each of which is converted when it is first used. Missing text is empty.

    Examples
    --------
    >>> columns_of(pd.DataFrame({"flags": ["pause", None]}))["flags"].tolist()
    ['pause', '']
    """
    return table if isinstance(table, dict) else _FrameColumns(table)


class _FrameColumns(Columns):
    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame

    def __contains__(self, name: object) -> bool:
        return name in self._frame

    def __missing__(self, name: str) -> np.ndarray:
        column = self._frame[name]
        if name == "readable":
            self[name] = column.to_numpy(dtype=bool)
        elif name in _TEXT or isinstance(column.dtype, pd.StringDtype):
            self[name] = _as_text(column)
        else:
            self[name] = column.to_numpy()
        return self[name]


def _as_text(column: pd.Series) -> np.ndarray:
    if len(column) < _MANY_ROWS:
        return np.array([cell if isinstance(cell, str) else "" for cell in np.asarray(column.array)], dtype=str)
    codes, words = column.array.factorize()  # a missing cell has the code -1
    return np.array([*words, ""])[codes]
