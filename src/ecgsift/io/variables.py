"""Named arrays and settings, as MATLAB, HDF5, ``.npz`` and JSON files hold them, to a table of columns."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ecgsift.io.channels import FileSource, Request
from ecgsift.io.limits import Unreadable, check_channels, check_depth, check_unpacked
from ecgsift.io.names import Kind, classify, says_ecg, words
from ecgsift.io.parts import Opened, numbered_parts
from ecgsift.io.tables.assembly import open_table
from ecgsift.io.tables.columns import array_columns, array_table
from ecgsift.io.units import is_unit, seconds_per, split_unit

# Names to arrays, `Stored` arrays, numbers, text, lists of text, and further trees.
Tree = Mapping[str, Any]

MIN_SAMPLES = 16  # anything shorter is a setting, not a signal
_RATE = re.compile(r"(ecg)?(fs|sr|srate|sfreq|samp(le|ling)?(rate|freq|frequency))(ecg)?(hz)?")
_LABELS = re.compile(r"(ch|chan|channel|lead|sig|signal|column)(names?|labels?)|labels|leads|channels|columns|desc")
_UNITS = re.compile(r"units?")


@dataclass(frozen=True, eq=False)
class Stored:
    """An array of numbers that is read only if it is wanted. `settings` are its own, such as its rate.

    `n_bytes` is what it claims to unpack to, where it is not in memory yet.
    """

    shape: tuple[int, ...]
    load: Callable[..., np.ndarray]
    settings: dict[str, Any] = field(default_factory=dict)
    n_bytes: int = 0


@dataclass(frozen=True, eq=False)
class _Signal:
    """`scopes` are the trees that may describe it, the nearest first."""

    name: str
    group: tuple[str, ...]
    stored: Stored
    scopes: tuple[Tree, ...]

    @property
    def title(self) -> str:
        """A name like ``data`` says nothing alone, and is known by its group's too."""
        plain = self.group and _kind(self.name) is Kind.UNKNOWN
        return f"{self.group[-1]}.{self.name}" if plain else self.name

    @property
    def length(self) -> int:
        return max(self.stored.shape)


class _Rank(NamedTuple):
    """How likely an array is the ECG. The earlier a field, the more it counts."""

    is_asked: bool
    is_ecg: bool
    is_unknown: bool
    length: int


def open_variables(request: Request, tree: Tree) -> Opened:
    """Read the array that is most likely the ECG, with the others of its length.

    Where several groups have an array of that name, each group is a recording.
    """
    signals = list(_find_signals(tree, (), ()))
    if not signals:
        raise Unreadable("it has no array of samples. Save the ECG as a numeric vector or matrix.")
    main = max(signals, key=partial(_rank, request))
    namesakes = [signal for signal in signals if _are_namesakes(request, signal, main)]
    if len(namesakes) < 2:
        return _open_signals(request, signals, tree)
    groups: dict[tuple[str, ...], list[_Signal]] = {signal.group: [] for signal in namesakes}
    for signal in signals:
        groups.get(signal.group, []).append(signal)
    return numbered_parts([partial(_open_signals, signals=group, tree=tree) for group in groups.values()])


def stated_rates(settings: Tree) -> list[float]:
    """Return the sampling rates in Hz that the settings in one scope state."""
    rates = {_as_number(value) for name, value in settings.items() if _RATE.fullmatch("".join(words(name)))}
    if "nsig" in settings:  # ecg-kit's header
        rates.add(_as_number(settings.get("freq")))
    if (interval := _as_number(settings.get("isi"))) and (unit_s := seconds_per(str(settings.get("isi_units")))):
        rates.add(1 / (interval * unit_s))  # AcqKnowledge's export
    return sorted(rate for rate in rates if rate is not None)


def stated_unit(settings: Tree) -> str:
    texts = (value for name, value in settings.items() if _UNITS.fullmatch(name.lower()) and isinstance(value, str))
    return next(filter(is_unit, texts), "")


def _find_signals(tree: Tree, group: tuple[str, ...], outer: tuple[Tree, ...]) -> Iterator[_Signal]:
    check_depth(len(group))
    for name, value in tree.items():
        if isinstance(value, dict):
            yield from _find_signals(value, (*group, name), (tree, *outer))
            continue
        if isinstance(value, np.ndarray) and value.dtype.kind in "iuf":
            value = Stored(value.shape, partial(np.asarray, value))
        if isinstance(value, Stored) and _is_signal(value):
            yield _Signal(name, group, value, (value.settings, tree, *outer))


def _kind(title: str) -> Kind:
    return classify(*split_unit(title))


def _rank(request: Request, signal: _Signal) -> _Rank:
    asked = signal.title.casefold() == re.sub(r" \d+$", "", request.lead or "").casefold()
    kind = _kind(_titles(signal, 1, ())[0])
    return _Rank(asked, kind is Kind.ECG, kind is Kind.UNKNOWN, signal.length)


def _are_namesakes(request: Request, signal: _Signal, main: _Signal) -> bool:
    """Whether an array is to its group what the ECG is to its own. Their lengths may differ."""
    if signal.name != main.name or (signal.title != main.title and _kind(main.title) is Kind.ECG):
        return False
    return _rank(request, signal)._replace(length=0) == _rank(request, main)._replace(length=0)


def _is_rival(request: Request, signal: _Signal, main: _Signal) -> bool:
    """Whether its name makes an array at least as likely an ECG as the one that is read."""
    its, mains = _rank(request, signal), _rank(request, main)
    return (its.is_ecg, its.is_unknown) >= (mains.is_ecg, mains.is_unknown)


def _open_signals(request: Request, signals: Sequence[_Signal], tree: Tree) -> FileSource:
    main = max(signals, key=partial(_rank, request))
    everywhere = list(_all_scopes(tree))
    headers = [scope for scope in everywhere if not any(map(_is_signal, scope.values())) or "nsig" in scope]
    titles: list[str] = []
    columns: list[np.ndarray] = []
    table = [s for s in signals if s is main or (s.length == main.length and len(s.stored.shape) <= 2)]
    check_channels(len(table))
    check_unpacked(sum(signal.stored.n_bytes for signal in table), request.path.stat().st_size)
    for signal in signals:
        if signal in table:
            found = array_columns(signal.stored.load())
            check_channels(len(columns) + len(found))
            titles += _titles(signal, len(found), headers, request.lead)
            columns += _calibrate(found, headers) if signal is main else found
        elif _is_rival(request, signal, main):
            request.warn("The file has signals of several lengths. The longest is read; --lead names another variable.")
    nearest = next(filter(None, map(stated_rates, main.scopes)), None)
    rates = nearest or sorted({rate for scope in everywhere for rate in stated_rates(scope)})
    unit = next(filter(None, map(stated_unit, (*main.scopes, *headers))), "")
    return open_table(request, array_table(titles, columns, rates, unit))


def _is_signal(value: Any) -> bool:
    return isinstance(value, np.ndarray | Stored) and math.prod(value.shape) >= MIN_SAMPLES


def _all_scopes(tree: Tree) -> Iterator[Tree]:
    yield tree
    for value in tree.values():
        if isinstance(value, dict):
            yield from _all_scopes(value)


def _titles(signal: _Signal, count: int, headers: Sequence[Tree], lead: str | None = None) -> list[str]:
    """Title each column by a list of as many labels, where the file has one, and add its unit.

    A column keeps its variable's name and its number if `lead` asks for it by those.
    """
    scopes = (*signal.scopes, *headers) if count > 1 else signal.scopes[:1]
    fallback = [signal.title] if count == 1 else [f"{signal.title} {i + 1}" for i in range(count)]
    is_asked = any((lead or "").casefold() in (title.casefold(), *title.split()[1:]) for title in fallback)
    labels = fallback if is_asked else _find_list(scopes, _LABELS, count) or fallback
    if says_ecg(signal.title):  # then every column is a lead, whatever its label
        labels = [new if _kind(new) is not Kind.UNKNOWN else old for new, old in zip(labels, fallback, strict=True)]
    units = _find_list(scopes, _UNITS, count) or [""] * count
    return [f"{label} [{unit}]" if is_unit(unit) else label for label, unit in zip(labels, units, strict=True)]


def _find_list(scopes: Sequence[Tree], names: re.Pattern[str], count: int) -> list[str] | None:
    for scope in scopes:
        for name, value in scope.items():
            if isinstance(value, list) and len(value) == count and names.fullmatch("".join(words(name))):
                return value
    return None


def _calibrate(columns: list[np.ndarray], headers: Sequence[Tree]) -> list[np.ndarray]:
    """Apply the gain and the zero of ecg-kit's header."""
    header = next((scope for scope in headers if "nsig" in scope and "gain" in scope), None)
    if header is None:
        return columns
    gains, zeros = (np.ravel(header.get(name, 0)) for name in ("gain", "adczero"))
    if not all(values.dtype.kind in "iuf" and len(values) in (1, len(columns)) for values in (gains, zeros)):
        raise Unreadable("its header does not give one gain for each signal. Save the ECG in mV, without the header.")
    per_column = zip(columns, np.resize(gains, len(columns)), np.resize(zeros, len(columns)), strict=True)
    return [(column - np.float64(zero)) / (gain or 1.0) for column, gain, zero in per_column]


def _as_number(value: Any) -> float | None:
    if isinstance(value, str):
        match = re.fullmatch(r"\s*(\d{1,9}(?:\.\d*)?)\s*(?:Hz)?\s*", value, re.IGNORECASE)
        return float(match[1]) if match else None
    is_number = isinstance(value, np.ndarray | np.generic | int | float) and np.asarray(value).dtype.kind in "iuf"
    return float(np.ravel(value)[0]) if is_number and np.size(value) == 1 else None


def as_setting(array: np.ndarray) -> Any:
    """Return an array of text as a string or a list of strings, and any other as it is."""
    if array.dtype.kind not in "SUO":
        return array
    texts = [each.decode(errors="replace") if isinstance(each, bytes) else str(each) for each in array.ravel().tolist()]
    return texts[0].strip() if len(texts) == 1 else [text.strip() for text in texts]
