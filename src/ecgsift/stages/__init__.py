"""What follows from the tasks' tracks over a whole recording. Each stage is one line in `STAGES`."""

from collections.abc import Collection
from dataclasses import replace

from ecgsift.stages.conduction import ConductionStage
from ecgsift.stages.consequences import BeatLabelStage, EpisodeStage, QualityStage
from ecgsift.stages.decoder import Decoder
from ecgsift.stages.evidence import EditEvidence, FaultEvidence, PacingEvidence, PatternEvidence, PauseEvidence
from ecgsift.tasks import TASKS
from ecgsift.tasks.task import Stage
from ecgsift.timeline import Timeline

EVIDENCE = (FaultEvidence(), PauseEvidence(), PacingEvidence(), PatternEvidence(), EditEvidence())
STAGES: tuple[Stage, ...] = (
    ConductionStage(),
    *EVIDENCE,
    Decoder([stage.writes for stage in EVIDENCE]),
    EpisodeStage(),
    QualityStage(),
    BeatLabelStage(),
    *(task for task in TASKS.values() if task.reads),
)


def run_stages(timeline: Timeline, without: Collection[str] = ()) -> Timeline:
    """Return the timeline with each stage's track. A stage sees only the tracks that it declares.

    `without` names stages of `EVIDENCE` to switch off.
    """
    written = {stage.writes for stage in STAGES}
    tracks = {name: track for name, track in timeline.tracks.items() if name not in written}
    for stage in STAGES:
        if stage.name not in without:
            declared = {name: tracks[name] for name in stage.reads if name in tracks}
            tracks[stage.writes] = stage.derive(replace(timeline, tracks=declared))
    return replace(timeline, tracks=tracks)


def leave_out_evidence(timeline: Timeline) -> dict[str, Timeline]:
    """Return the timeline as it would be without each rule in turn, by the rule's name."""
    return {stage.name: run_stages(timeline, [stage.name]) for stage in EVIDENCE if stage.reads}
