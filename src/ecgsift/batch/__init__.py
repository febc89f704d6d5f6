"""Many recordings at once: one output folder each, faults kept apart, and finished work never done twice."""

from ecgsift.batch.runner import Batch, Outcome, run_batch
from ecgsift.batch.tasks import DetectTask, ReadOptions, ScoreTask

__all__ = ["Batch", "DetectTask", "Outcome", "ReadOptions", "ScoreTask", "run_batch"]
