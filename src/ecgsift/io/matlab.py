"""MATLAB files: PhysioBank exports with their ``.info``, and plain variables."""

import re
from pathlib import Path

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.io.channels import FileSource, Request, build_source, choose_channels, labelled_channels, settle_rate
from ecgsift.io.decoded import InMemory
from ecgsift.io.decoding import read_header_lines
from ecgsift.io.discovery import sibling
from ecgsift.io.limits import Unreadable
from ecgsift.io.mat_variables import read_variables
from ecgsift.io.parts import Opened
from ecgsift.io.tables.columns import array_columns
from ecgsift.io.truncation import check_claim
from ecgsift.io.variables import Stored, open_variables

_NUMBER = r"[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?"
_INFO_SIGNAL = re.compile(rf"\d+\s+(?P<label>.*?)\s+(?P<gain>{_NUMBER})\s+(?P<base>{_NUMBER})(?:\s+(?P<unit>.*))?")
_INVALID_16_BIT = -32768


def open_mat(request: Request) -> Opened:
    variables = read_variables(request.path)
    val = variables.get("val")
    if (info := sibling(request.path, ".info")) and isinstance(val, np.ndarray | Stored):
        return _open_physiobank(request, val.load() if isinstance(val, Stored) else val, info)
    return open_variables(request, variables)


def _open_physiobank(request: Request, val: np.ndarray, info: Path) -> FileSource:
    lines = [line[:300].strip() for line in read_header_lines(info)]
    signals = [match for line in lines if (match := _INFO_SIGNAL.fullmatch(line))]
    columns = array_columns(val)
    if len(signals) != len(columns):
        raise Unreadable(f"it has {len(columns)} signals and {info.name} lists {len(signals)}. Export both again.")
    text = "\n".join(lines)
    if claimed := re.search(r"(?i)(\d{1,18}) columns", text):
        check_claim(request, int(claimed[1]), len(columns[0]))
    units = [(signal["unit"] or "") if float(signal["gain"]) else "" for signal in signals]
    channels = labelled_channels([signal["label"] for signal in signals], units, [1] * len(signals))
    chosen = choose_channels(channels, request, presume_ecg=True)
    # wfdb2mat marks an invalid sample with the lowest value of the matrix's type: 0 in an 8-bit export.
    invalid = [_INVALID_16_BIT, np.iinfo(val.dtype).min] if val.dtype.kind in "iu" else [_INVALID_16_BIT]
    physical: dict[int, Floats] = {}
    for i in chosen:
        physical[i] = (columns[i] - np.float64(signals[i]["base"])) / (float(signals[i]["gain"]) or 1.0)
        physical[i][np.isin(columns[i], invalid)] = np.nan
    rate = re.search(rf"(?i)sampling frequency:\s*({_NUMBER})", text)
    fs = settle_rate(float(rate[1]) if rate else None, request)
    return build_source(request, channels, chosen, InMemory(physical), len(columns[0]), fs)
