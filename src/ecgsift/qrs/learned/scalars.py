"""Stand-ins for NumPy's functions on a few values, inside kernels. Numba's own take long to compile, and allocate."""

from numpy import float32

from ecgsift.arrays import Floats
from ecgsift.jit import compiled


@compiled
def clip(value: float, limit: float) -> float32:
    """Keep a value within `limit` of 0."""
    return min(max(float32(value), float32(-limit)), float32(limit))


@compiled
def sort(values: Floats) -> None:
    """Sort up to a few dozen values in place. No branch depends on them, so none is mispredicted."""
    for count in range(1, len(values)):
        value = values[count]
        for j in range(count):
            values[j], value = min(values[j], value), max(values[j], value)
        values[count] = value


@compiled
def median(values: Floats) -> float32:
    """Sort the values in place, and return the middle one or the higher of two. The median of none is 0."""
    sort(values)
    return values[len(values) // 2] if len(values) else float32(0)
