"""Runs and the model registry. Only this package imports MLflow, and only when it is called."""

from ecgsift.tracking.registry import fetch_model, find_champion
from ecgsift.tracking.runs import Run, Tracker, load_runs

__all__ = ["Run", "Tracker", "fetch_model", "find_champion", "load_runs"]
