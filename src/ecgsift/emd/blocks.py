"""EMD of long signals, a few seconds at a time."""

from collections.abc import Callable

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.preprocess.chunks import split_chunks

BLOCK_S = 10.0
MARGIN_S = 1.0


def map_blocks(function: Callable[[Floats], Floats], signal: Floats, fs: float) -> Floats:
    """Apply `function` to overlapping blocks and join the results without their margins.

    A stop rule sums over all it is given, so in one piece an artefact would change the sifting of a whole recording.
    """
    result = np.empty(len(signal))
    for start, stop, keep_start, keep_stop in split_chunks(len(signal), fs, BLOCK_S, MARGIN_S):
        result[keep_start:keep_stop] = function(signal[start:stop])[keep_start - start : keep_stop - start]
    return result
