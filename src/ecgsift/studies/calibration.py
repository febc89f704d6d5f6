"""How well confidences match accuracy, with each fold's calibration fitted on the other folds alone."""

import numpy as np
import pandas as pd

from ecgsift.config import Config
from ecgsift.models.calibration import calibration_error, reliability
from ecgsift.parallel import Workers
from ecgsift.report.figures import plot_reliability
from ecgsift.studies.guard import cross_validate_unseen
from ecgsift.studies.study import Study, name_data
from ecgsift.training.corpus import Corpus
from ecgsift.training.cross_validation import inner_folds, scores_and_hits
from ecgsift.training.fitting import Setup
from ecgsift.training.folds import make_folds


def study_calibration(corpus: Corpus, config: Config, workers: Workers) -> Study:
    """Measure the last of the configured classifiers, by default the two-stage model."""
    name, folds = config.models.classifiers[-1], make_folds(corpus, "patient", config.training.seed)
    plans = [folds, *(inner_folds(folds, outer) for outer in range(len(folds)))]
    setup = Setup(name, name, config)
    outcome, *inner = cross_validate_unseen(corpus, [(setup, plan) for plan in plans], workers, measures_beats=True)
    window_lines, beat_lines = zip(*(found.calibrations() for found in inner), strict=True)
    levels = {"windows": (outcome.labelled, window_lines), "beats": (outcome.judged_beats, beat_lines)}
    rows, files = [], {}
    for level, (table, line_of_fold) in levels.items():
        if table.empty:
            continue
        raw, right = scores_and_hits(table)
        by_fold = np.array([line.confidence(raw) for line in line_of_fold])
        calibrated = by_fold[table["fold"], np.arange(len(raw))]
        errors = {"raw_error": calibration_error(raw, right), "calibrated_error": calibration_error(calibrated, right)}
        rows.append({"level": level, "accuracy": right.mean(), "mean_confidence": calibrated.mean()} | errors)
        curves = {"calibrated": reliability(calibrated, right), "before calibration": reliability(raw, right)}
        files[f"reliability_{level}.png"] = plot_reliability(
            curves, f"{name}: {level}\n{name_data(corpus)}, patients held out"
        )
    metrics = {f"{row['level']}_{key}": row[key] for row in rows for key in ("raw_error", "calibrated_error")}
    title = f"Expected calibration error of {name} on {name_data(corpus)}, patients held out"
    return Study({"calibration.csv": (title, pd.DataFrame(rows))}, metrics, dict(files))
