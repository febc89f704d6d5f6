"""DataFrames and arrays in memory, read as tables are."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ecgsift.io.channels import FileSource, Request
from ecgsift.io.limits import Unreadable, check_channels
from ecgsift.io.tables.assembly import open_table
from ecgsift.io.tables.columns import array_columns, array_table
from ecgsift.io.variables import Tree, stated_rates, stated_unit

if TYPE_CHECKING:
    import pandas as pd


def open_data(request: Request, data: object) -> FileSource:
    """Read a Series, a DataFrame, or anything that NumPy takes for an array. A plain array needs no pandas."""
    if isinstance(data, np.ndarray) and not data.dtype.names:
        return _open_array(request, data)
    import pandas as pd

    if isinstance(data, pd.Series):
        data = data.to_frame(_title(data.name))
    elif isinstance(data, np.ndarray):
        data = pd.DataFrame(data)
    if isinstance(data, pd.DataFrame):
        return open_frame(request, data, {str(name): value for name, value in data.attrs.items()})
    return _open_array(request, data)


def _open_array(request: Request, data: Any) -> FileSource:
    try:
        array = np.ma.filled(data.astype(np.float64), np.nan) if np.ma.isMaskedArray(data) else np.asarray(data)
    except ValueError:
        raise Unreadable("its rows differ in length. Pass a vector, or an array of (samples, leads).") from None
    columns = array_columns(array)
    if request.lead is not None:
        return open_table(request, array_table([""] * len(columns), columns))
    source = open_table(request, array_table([f"ECG{i + 1}" for i in range(len(columns))], columns))
    if len(source.leads) == 1:
        return source
    unnamed = "An array's columns are all taken for leads, and the first is analysed. --lead picks one by number."
    return replace(source, warnings=(*source.warnings, unnamed))


def open_frame(request: Request, frame: "pd.DataFrame", settings: Tree) -> FileSource:
    """`settings` may state the rate and the unit."""
    import pandas as pd

    if frame.empty:
        raise Unreadable("the table is empty: it holds no samples. Export it again.")
    check_channels(frame.shape[1])
    titled = [(_title(name), column) for name, column in frame.items()]
    index = frame.index
    # Unnamed whole numbers only count the rows, and after `frame[::2]` or a join they would seem to show gaps.
    if index.nlevels > 1 or index.name is not None or index.dtype.kind in "fmM":
        levels = (pd.Series(index.get_level_values(level)) for level in range(index.nlevels))
        titled += [(_title(level.name) or "time", level) for level in levels]
    titles, columns = zip(*(_as_array(title, column) for title, column in titled), strict=True)
    return open_table(request, array_table(titles, columns, stated_rates(settings), stated_unit(settings)))


def _title(name: object) -> str:
    if isinstance(name, tuple):
        return " ".join(map(str, name))
    return "" if name is None else str(name)


def _as_array(title: str, column: "pd.Series") -> tuple[str, np.ndarray]:
    """Return a column as numbers, with times in seconds from the first, or else as text."""
    import pandas as pd

    if column.dtype.kind not in "iufbmM":
        column = _parse_text(column)
    if column.dtype.kind in "mM":
        return "time [s]", ((column - column.min()) / pd.Timedelta(seconds=1)).to_numpy(np.float64, na_value=np.nan)
    if column.dtype.kind in "iufb":
        return title, column.to_numpy(np.float64, na_value=np.nan)
    if column.dtype == object:  # a cell may hold anything, such as a list
        column = column.map(str, na_action="ignore")
    return title, column.to_numpy(object)


def _parse_text(column: "pd.Series") -> "pd.Series":
    """Return text that spells numbers or times as such, as `pandas.read_csv` leaves it."""
    import pandas as pd

    parsers = (pd.to_numeric, lambda text: pd.to_datetime(text, format="ISO8601", utc=True), pd.to_timedelta)
    for parse in parsers:
        try:
            parse(column.dropna().head(100).astype(object))  # most columns fail here, at no cost
            return parse(column.astype(object))
        except (ValueError, TypeError, OverflowError):
            continue
    return column
