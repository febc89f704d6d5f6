"""Drawings as plain data, which the template turns into SVG. Lengths are millimetres on the printed page."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ecgsift.arrays import Floats

PAGE_MM = 185
_POINTS_PER_MM = 8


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
        steps = np.asarray(steps) if np.size(steps) else np.outer(10.0 ** np.arange(-3, 9), [1, 2, 5]).ravel()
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
        known = np.isfinite(y)
        starts = ~np.append(False, known[:-1])[: len(known)]
        points = zip(x[known].tolist(), y[known].tolist(), starts[known].tolist(), strict=True)
        self._add(style, [f"M{a:.2f} {b:.2f}h0" if start else f"L{a:.2f} {b:.2f}" for a, b, start in points])

    def trace(self, style: str, x: Floats, y: Floats) -> None:
        """Draw a line over rising `x`. Where points crowd, only the extremes are kept, so that no spike is lost."""
        size = int(2 * len(x) / (_POINTS_PER_MM * max(x[-1] - x[0], 1))) if len(x) else 0
        if size > 2:
            groups = np.pad(y, (0, -len(y) % size), mode="edge").reshape(-1, size)
            extremes = np.sort(np.column_stack([groups.argmin(axis=1), groups.argmax(axis=1)]))
            kept = (extremes + size * np.arange(len(groups))[:, None]).ravel()
            x, y = x[kept], y[kept]
        self.line(style, x, y)

    def segments(self, style: str, x1: ArrayLike, y1: ArrayLike, x2: ArrayLike, y2: ArrayLike) -> None:
        self._add(style, [f"M{a:g} {b:g}L{c:g} {d:g}" for a, b, c, d in _rows(x1, y1, x2, y2)])

    def boxes(self, style: str, x1: ArrayLike, y1: ArrayLike, x2: ArrayLike, y2: ArrayLike) -> None:
        self._add(style, [f"M{a:g} {b:g}H{c:g}V{d:g}H{a:g}z" for a, b, c, d in _rows(x1, y1, x2, y2)])

    def dots(self, style: str, x: Floats, y: Floats, grain_mm: float = 0.1) -> None:
        """Draw one dot in each occupied square of side `grain_mm`, which bounds the size whatever the count."""
        cells = np.unique(np.round(x / grain_mm).astype(np.int64) << 20 | np.round(y / grain_mm).astype(np.int64))
        self._add(style, [f"M{a:g} {b:g}h0" for a, b in _rows((cells >> 20) * grain_mm, cells % 2**20 * grain_mm)])

    def axes(self, x: Scale, y: Scale, x_ticks: dict[float, str], y_ticks: dict[float, str]) -> None:
        """Draw labelled grid lines across the area of two scales."""
        across, up = x(list(x_ticks)), y(list(y_ticks))
        self.segments("rule", across, y.start, across, y.stop)
        self.segments("rule", x.start, up, x.stop, up)
        for position, label in zip(across, x_ticks.values(), strict=True):
            self.text("middle", position, y.start + 3.4, label)
        for position, label in zip(up, y_ticks.values(), strict=True):
            self.text("end", x.start - 1.5, position + 0.9, label)

    def _add(self, style: str, commands: list[str]) -> None:
        if commands:
            self.paths.append((style, "".join(commands)))


def _rows(*columns: ArrayLike) -> list[list[float]]:
    table = np.column_stack(np.broadcast_arrays(*(np.atleast_1d(column) for column in columns))).astype(float)
    return table[np.isfinite(table).all(axis=1)].round(2).tolist()
