"""Each released path that today's code no longer defines, and where its object is now.

| to keep                  | write                                        |
|--------------------------|----------------------------------------------|
| a name                   | ``"ecgsift.old:name": "ecgsift.new:name"``   |
| all names of a module    | ``"ecgsift.old": "ecgsift.new"``             |

The old module need not exist any more. A name's own line comes before its module's. Code that nothing else needs goes
into a module of this package.
"""

MOVED = {
    "ecgsift.batch.tasks:CHUNK_S": "ecgsift._compat.constants:CHUNK_S",
    "ecgsift.batch.tasks:MARGIN_S": "ecgsift._compat.constants:MARGIN_S",
    "ecgsift.features.beats:Families": "ecgsift._compat.families:Families",
    "ecgsift.features.beats:describe_beats": "ecgsift._compat.beats:describe_beats",
    "ecgsift.features.beats:describe_second_lead": "ecgsift._compat.beats:describe_second_lead",
    "ecgsift.features.beats:group_beats": "ecgsift._compat.families:group_beats",
    "ecgsift.features.orientation:uprightness": "ecgsift._compat.orientation:uprightness",
    "ecgsift.features.shapes:align_beats": "ecgsift._compat.shapes:align_beats",
    "ecgsift.features.shapes:dominant_members": "ecgsift._compat.shapes:dominant_members",
    "ecgsift.features.shapes:likeness": "ecgsift._compat.shapes:likeness",
    "ecgsift.features.shapes:median": "ecgsift._compat.shapes:median",
    "ecgsift.io.tables.assembly:Leads": "ecgsift._compat.constants:Leads",
    "ecgsift.preprocess.kernels:design_butterworth": "ecgsift._compat.kernels:design_butterworth",
    "ecgsift.preprocess.kernels:filter_both_ways": "ecgsift._compat.kernels:filter_both_ways",
    "ecgsift.qrs.delineation:OFFSET": "ecgsift._compat.constants:OFFSET",
    "ecgsift.qrs.delineation:ONSET": "ecgsift._compat.constants:ONSET",
    "ecgsift.training.jobs:af_job": "ecgsift._compat.jobs:af_job",
    "ecgsift.training.jobs:beat_job": "ecgsift._compat.jobs:beat_job",
    "ecgsift.training.jobs:conduction_job": "ecgsift._compat.jobs:conduction_job",
    "ecgsift.training.jobs:window_job": "ecgsift._compat.jobs:window_job",
    "ecgsift.training.rhythms": "ecgsift._compat.rhythms",
}
