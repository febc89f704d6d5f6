"""Values that b4a5572 offered, and that nothing reads any more."""

from ecgsift.arrays import Floats

# The pieces in which `detect` delineated a recording.
CHUNK_S = 1800.0
MARGIN_S = 5.0
# The borders of the QRS: share of the steepest slope, multiple of the usual slope, calm and margin in s.
ONSET = (0.05, 2.0, 0.012, 0.004)
OFFSET = (0.05, 2.0, 0.03, 0.0)

Leads = dict[int, Floats]
