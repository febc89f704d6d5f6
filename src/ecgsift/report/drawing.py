"""Drawings as plain data, and as SVG. Lengths are millimetres on the printed page."""

import math
from dataclasses import dataclass, field
from html import escape
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ecgsift.arrays import Bools, Floats, Ints
from ecgsift.jit import compiled

PAGE_MM = 185
_POINTS_PER_MM = 8
_ROUND_STEPS = np.outer(10.0 ** np.arange(-3, 9), [1, 2, 5]).ravel()
_MOST_HUNDREDTHS, _MOST_BYTES = 1e15, 48  # far off any page; and the room that a point then needs
_MOVE, _LINE, _ACROSS, _SPACE, _POINT, _MINUS, _ZERO = b"MLh .-0"


class Scale(NamedTuple):
    """Maps values from `low`..`high` to positions from `start`..`stop`."""

    low: float
    high: float
    start: float
    stop: float

    def __call__(self, values: ArrayLike) -> Any:
        return self.start + (np.asarray(values) - self.low) * ((self.stop - self.start) / (self.high - self.low))

    def ticks(self, most: int, steps: ArrayLike = ()) -> Floats:
        """Return the multiples, within range, of the least of `steps` (1, 2, 5, 10, ...) that gives few enough."""
        steps = np.asarray(steps) if np.size(steps) else _ROUND_STEPS
        step = steps[min(int(np.searchsorted(steps, (self.high - self.low) / most)), len(steps) - 1)]
        return step * np.arange(math.ceil(self.low / step - 1e-9), math.floor(self.high / step + 1e-9) + 1)


@dataclass
class Drawing:
    """Paths as (CSS class, path data) and texts as (CSS class, x, y, text). `description` is for screen readers."""

    width: float
    height: float
    description: str
    paths: list[tuple[str, str]] = field(default_factory=list)
    texts: list[tuple[str, float, float, str]] = field(default_factory=list)

    def text(self, style: str, x: float, y: float, text: str) -> None:
        self.texts.append((style, round(float(x), 2), round(float(y), 2), text))

    def line(self, style: str, x: Floats, y: Floats) -> None:
        """Join points, leaving a break at each NaN."""
        if (known := np.isfinite(x) & np.isfinite(y)).any():
            text = _write_line(_hundredths(x[known]), _hundredths(y[known]), known)
            self.paths.append((style, text.tobytes().decode()))

    def trace(self, style: str, x: Floats, y: Floats) -> None:
        """Draw a line over rising `x`. Where points crowd, only the extremes are kept, so that no spike is lost."""
        size = int(2 * len(x) / (_POINTS_PER_MM * max(x[-1] - x[0], 1))) if len(x) else 0
        if size > 2:
            kept = find_extremes(y, size)
            x, y = x[kept], y[kept]
        self.line(style, x, y)

    def segments(self, style: str, x1: ArrayLike, y1: ArrayLike, x2: ArrayLike, y2: ArrayLike) -> None:
        self._add(style, [f"M{a:g} {b:g}L{c:g} {d:g}" for a, b, c, d in _rows(x1, y1, x2, y2)])

    def boxes(self, style: str, x1: ArrayLike, y1: ArrayLike, x2: ArrayLike, y2: ArrayLike) -> None:
        self._add(style, [f"M{a:g} {b:g}H{c:g}V{d:g}H{a:g}z" for a, b, c, d in _rows(x1, y1, x2, y2)])

    def dots(self, style: str, x: Floats, y: Floats, grain_mm: float = 0.1) -> None:
        """Draw one dot in each occupied square of side `grain_mm`, which bounds the size whatever the count."""
        cells = np.sort(np.round(x / grain_mm).astype(np.int64) << 20 | np.round(y / grain_mm).astype(np.int64))
        cells = np.append(cells[:1], cells[1:][cells[1:] != cells[:-1]])  # `np.unique` takes ten times as long
        self._add(style, [f"M{a:g} {b:g}h0" for a, b in _rows((cells >> 20) * grain_mm, cells % 2**20 * grain_mm)])

    def axes(self, x: Scale, y: Scale, x_ticks: dict[float, str], y_ticks: dict[float, str]) -> None:
        """Draw labelled grid lines across the area of two scales."""
        across, up = x(list(x_ticks)), y(list(y_ticks))
        self.segments("rule", across, y.start, across, y.stop)
        self.segments("rule", x.start, up, x.stop, up)
        for position, label in zip(across.tolist(), x_ticks.values(), strict=True):
            self.text("middle", position, y.start + 3.4, label)
        for position, label in zip(up.tolist(), y_ticks.values(), strict=True):
            self.text("end", x.start - 1.5, position + 0.9, label)

    def _add(self, style: str, commands: list[str]) -> None:
        if commands:
            self.paths.append((style, "".join(commands)))


def as_svg(drawing: Drawing) -> str:
    """Return a drawing as an ``svg`` element, in which all its texts stay text."""
    box, description = f"0 0 {drawing.width} {round(drawing.height, 1)}", escape(drawing.description)
    lines = [
        f'<svg viewBox="{box}" role="img" aria-label="{description}">',
        *(f'<path class="{escape(style)}" d="{numbers}"/>' for style, numbers in drawing.paths),
        *(
            f'<text class="{escape(style)}" x="{x}" y="{y}">{escape(text)}</text>'
            for style, x, y, text in drawing.texts
        ),
        "</svg>\n",
    ]
    return "\n".join(lines)


def find_extremes(values: Floats, size: int) -> Ints:
    """Return the places of the lowest and the highest of each `size` values, in their order."""
    groups = np.concatenate([values, values[-1:].repeat(-len(values) % size)]).reshape(-1, size)
    lowest, highest = groups.argmin(axis=1), groups.argmax(axis=1)
    starts = np.arange(0, len(values), size)
    return np.column_stack([starts + np.minimum(lowest, highest), starts + np.maximum(lowest, highest)]).ravel()


def _rows(*columns: ArrayLike) -> list[list[float]]:
    table = np.empty((np.broadcast(*columns).size, len(columns)))
    for place, column in enumerate(columns):
        table[:, place] = column
    return table[np.isfinite(table).all(axis=1)].round(2).tolist()


def _hundredths(values: Floats) -> Ints:
    """Round as ``f"{value:.2f}"`` does. A product that looks like a half is worked out again with more digits."""
    scaled = 100.0 * values
    rounded = np.rint(scaled)
    if len(halves := np.flatnonzero(np.abs(scaled - rounded) == 0.5)):
        rounded[halves] = np.rint(100 * values[halves].astype(np.longdouble))
    return rounded.clip(-_MOST_HUNDREDTHS, _MOST_HUNDREDTHS).astype(np.int64)


@compiled
def _write_line(x: Ints, y: Ints, known: Bools) -> np.ndarray:
    """Return the ASCII path through the `known` points, given in hundredths. A report has tens of thousands."""
    text, end, point = np.empty(_MOST_BYTES * len(x), np.uint8), 0, 0
    for place in range(len(known)):
        if known[place]:
            is_start = place == 0 or not known[place - 1]
            text[end] = _MOVE if is_start else _LINE
            end = _write_number(text, end + 1, x[point])
            text[end] = _SPACE
            end, point = _write_number(text, end + 1, y[point]), point + 1
            if is_start:  # "h0" shows a point that stands alone
                text[end], text[end + 1], end = _ACROSS, _ZERO, end + 2
    return text[:end]


@compiled
def _write_number(text: np.ndarray, start: int, hundredths: int) -> int:
    """Write a number with two decimals into `text`, and return where it ends."""
    if hundredths < 0:
        text[start], start = _MINUS, start + 1
    rest, end = abs(hundredths), start + 3
    whole = rest // 100
    while whole or end == start + 3:
        whole, end = whole // 10, end + 1
    for place in range(end - 1, start - 1, -1):
        if place == end - 3:
            text[place] = _POINT
        else:
            text[place], rest = _ZERO + rest % 10, rest // 10
    return end
