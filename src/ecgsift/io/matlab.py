"""MATLAB files: PhysioBank exports with their ``.info``, and plain variables."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.io.channels import FileSource, Request, build_source, choose_channels, labelled_channels, settle_rate
from ecgsift.io.decoding import read_header_lines
from ecgsift.io.discovery import sibling
from ecgsift.io.limits import Unreadable
from ecgsift.io.mat_variables import read_variables
from ecgsift.io.names import Kind, classify, words
from ecgsift.io.tables.assembly import InMemory, open_table
from ecgsift.io.tables.columns import array_columns, array_table
from ecgsift.io.units import is_unit, split_unit

_RATE = re.compile(r"(ecg)?(fs|sr|srate|sfreq|samp(le|ling)?(rate|freq|frequency))(ecg)?(hz)?")
_NUMBER = r"[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?"
_INFO_SIGNAL = re.compile(rf"\d+\s+(?P<label>.*?)\s+(?P<gain>{_NUMBER})\s+(?P<base>{_NUMBER})(?:\s+(?P<unit>.*))?")
_MIN_SAMPLES = 16  # anything shorter is a setting, not a signal


def open_mat(request: Request) -> FileSource:
    variables = dict(_flatten(read_variables(request.path)))
    if (info := sibling(request.path, ".info")) and isinstance(variables.get("val"), np.ndarray):
        return _open_physiobank(request, variables["val"], info)
    numeric = {name: value for name, value in variables.items() if np.asarray(value).dtype.kind in "iuf"}
    arrays = {name: value for name, value in numeric.items() if np.size(value) >= _MIN_SAMPLES}
    if not arrays:
        raise Unreadable("it has no array of samples. Save the ECG as a numeric vector or matrix.")

    def rank(name: str) -> tuple[bool, bool, bool, int]:
        asked = name.casefold() == re.sub(r" \d+$", "", request.lead or "").casefold()
        kind = classify(*split_unit(name))
        return asked, kind is Kind.ECG, kind is Kind.UNKNOWN, max(arrays[name].shape)

    main = max(arrays, key=rank)
    titles, columns = [], []
    for name, array in arrays.items():
        if name == main or (max(array.shape) == max(arrays[main].shape) and array.ndim <= 2):
            found = array_columns(array)
            titles += [name] if len(found) == 1 else [f"{name} {i + 1}" for i in range(len(found))]
            columns += found
        elif rank(name)[1:3] >= rank(main)[1:3]:
            request.warn("The file has signals of several lengths. The longest is read; --lead names another variable.")
    rates = {float(v) for name, v in numeric.items() if np.ndim(v) == 0 and _RATE.fullmatch("".join(words(name)))}
    stated = [v for name, v in variables.items() if name.lower() in ("unit", "units") and isinstance(v, str)]
    unit = next(filter(is_unit, stated), "")
    return open_table(request, array_table(titles, columns, sorted(rates), unit))


def _flatten(variables: dict[str, Any], parent: str = "") -> Iterator[tuple[str, Any]]:
    """Yield variables and the fields of structs. A field with a name like ``data`` is known by its struct's too."""
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _flatten(value, name)
        elif not name.startswith("__") and isinstance(value, np.ndarray | np.generic | int | float | str):
            plain = parent and np.ndim(value) and classify(*split_unit(name)) is Kind.UNKNOWN
            yield f"{parent}.{name}" if plain else name, value


def _open_physiobank(request: Request, val: np.ndarray, info: Path) -> FileSource:
    lines = [line[:300].strip() for line in read_header_lines(info)]
    signals = [match for line in lines if (match := _INFO_SIGNAL.fullmatch(line))]
    columns = array_columns(val)
    if len(signals) != len(columns):
        raise Unreadable(f"it has {len(columns)} signals and {info.name} lists {len(signals)}. Export both again.")
    text = "\n".join(lines)
    if (claimed := re.search(r"(?i)(\d{1,18}) columns", text)) and int(claimed[1]) > len(columns[0]):
        raise Unreadable(f"it is truncated: {info.name} claims more samples than it holds. Export both again.")
    units = [signal["unit"] or "" if float(signal["gain"]) else "" for signal in signals]
    channels = labelled_channels([signal["label"] for signal in signals], units, [1] * len(signals))
    chosen = choose_channels(channels, request, presume_ecg=True)
    physical: dict[int, Floats] = {}
    for i in chosen:
        physical[i] = (columns[i] - np.float64(signals[i]["base"])) / (float(signals[i]["gain"]) or 1.0)
        physical[i][columns[i] == -32768] = np.nan
    rate = re.search(rf"(?i)sampling frequency:\s*({_NUMBER})", text)
    fs = settle_rate(float(rate[1]) if rate else None, request)
    return build_source(request, channels, chosen, InMemory(physical), len(columns[0]), fs)
