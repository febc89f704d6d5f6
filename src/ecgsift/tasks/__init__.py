"""The questions that are asked of a recording. Each is one module here, and one line in `TASKS`."""

from ecgsift.errors import unknown
from ecgsift.tasks.beats import BeatTask
from ecgsift.tasks.category import CategoryTask
from ecgsift.tasks.checks import index_tasks
from ecgsift.tasks.conduction import ConductionTask
from ecgsift.tasks.custom import CustomTask
from ecgsift.tasks.fibrillation import FibrillationTask
from ecgsift.tasks.fiducials import FiducialTask
from ecgsift.tasks.lead_quality import LeadQualityTask
from ecgsift.tasks.measurements import MeasurementTask
from ecgsift.tasks.quality import QualityTask
from ecgsift.tasks.rhythm import BlockedTask, ChangeTask, RhythmTask
from ecgsift.tasks.task import Task
from ecgsift.tasks.verdict import VerdictTask
from ecgsift.tasks.waves import WaveTask
from ecgsift.tasks.windows import WindowTask

TASKS = index_tasks(
    [
        QualityTask(),
        BeatTask(),
        FibrillationTask(),
        ConductionTask(),
        WindowTask(),
        RhythmTask(),
        ChangeTask(),
        CategoryTask(),
        WaveTask(),
        MeasurementTask(),
        FiducialTask(),
        LeadQualityTask(),
        BlockedTask(),
        VerdictTask(),
        CustomTask(),
    ]
)


def find_offered_task(name: str) -> Task:
    """Return the task that `train --task` names."""
    offered = [task.name for task in TASKS.values() if task.is_offered]
    if name not in offered:
        raise unknown("task", name, offered)
    return TASKS[name]
