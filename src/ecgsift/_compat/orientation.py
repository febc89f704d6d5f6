"""Which way up a lead is, as b4a5572 judged it: once for all windows."""

from ecgsift.arrays import Floats
from ecgsift.features.orientation import local_uprightness


def uprightness(medians: Floats) -> float:
    """Return the evidence that median beats are the right way up. Reversing the lead flips its sign."""
    return float(local_uprightness(medians, None)[0]) if len(medians) else 0.0
