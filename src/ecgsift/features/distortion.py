"""Whether an odd-looking beat is a usual one under noise.

Noise leaves the usual QRS in place, spreads to either side of it, and never takes the same shape twice.
"""

import numpy as np

from ecgsift.arrays import Floats
from ecgsift.features import shapes
from ecgsift.features.families import QRS, Families, part_of_beat
from ecgsift.features.leads import Lead
from ecgsift.features.rhythm import local_quantiles
from ecgsift.features.shapes import FS, Columns, centred, cosine, dot, norm

_BEFORE, _AFTER = part_of_beat(-0.3, -0.11), part_of_beat(0.16, 0.4)
_CORE = part_of_beat(-0.05, 0.05)
_HISS = shapes.offsets(-0.25, 0.25, 2)
# A beat nearer than this to an end of the signal has lost part of its P or T wave.
_WHOLE_BEAT_S = 0.4


def describe_distortion(lead: Lead, beats: Floats, template: Floats, families: Families) -> Columns:
    """Return the features of `beats`, each of which has a row of `template` on the same scale."""
    centres, residue = families.centres, beats - template
    slopes, usual_slopes = np.diff(beats[:, _CORE]), np.diff(template[:, _CORE])
    in_qrs = norm(np.diff(residue[:, QRS])) + 0.02
    hiss = np.log(norm(shapes.cut(lead.band, centres, _HISS) - shapes.cut(lead.smooth, centres, _HISS)) + 1e-3)
    columns = {
        "like_core_gain": dot(slopes, usual_slopes) / norm(usual_slopes) ** 2,
        "like_core": np.log(1.002 - cosine(slopes, usual_slopes)),
        "like_residue_bluntness": np.log(norm(centred(residue[:, QRS])) / in_qrs),
        "noise_hiss": hiss - local_quantiles(hiss, 10, 0.3)[0],
        "noise_at_edge": np.maximum(1 - np.minimum(centres, len(lead.smooth) - centres) / (_WHOLE_BEAT_S * FS), 0),
        "like_best_twin": _best_twins(families),
    }
    for name, part in (("before", _BEFORE), ("after", _AFTER)):
        rough = np.log(norm(np.diff(residue[:, part], 2)) + 0.005)
        columns[f"noise_{name}"] = rough - local_quantiles(rough, 10, 0.3)[0]
        columns[f"noise_{name}_over_qrs"] = np.log((norm(np.diff(residue[:, part])) + 0.02) / in_qrs)
    restless = np.log(norm(centred(residue)) + 0.02)
    return columns | {"noise_nearby": local_quantiles(restless, 3, 0.5)[0]}


def _best_twins(families: Families) -> Floats:
    """Return how closely the most similar other beat of the context matches each one."""
    others = families.similarity.values.copy()
    others[families.itself] = 0
    return np.log(0.02 - np.log(np.clip(np.maximum.reduceat(others, families.similarity.starts), 1e-4, 1)))
