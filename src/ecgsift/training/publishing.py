"""A comparison's files, its MLflow runs and its champion."""

import logging
import tempfile
import time
import uuid
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ecgsift.cache import cached
from ecgsift.evaluation.metrics import class_metrics, confusion_matrix, patient_table
from ecgsift.io.writers import write_bytes, write_csv
from ecgsift.models.calibration import reliability
from ecgsift.models.storage import save_model
from ecgsift.parallel import Workers
from ecgsift.tasks import TASKS
from ecgsift.tracking import Run, Tracker
from ecgsift.tracking.registry import registered_name
from ecgsift.tracking.runs import Input
from ecgsift.training.comparison import Comparison, Contestant
from ecgsift.training.corpus import Corpus
from ecgsift.training.cross_validation import Outcome, scores_and_hits
from ecgsift.training.history import digest_dataset
from ecgsift.training.jobs import STRENGTH_KEYS
from ecgsift.training.succession import Succession, judge_succession

SPLIT_NAMES = {"patient": "patients held out", "mixed": "patients mixed across folds (optimistic)"}
_COMPARISON_TAG = "comparison"
_SHOWN_METRICS = ("held_out_macro_f1", "macro_f1", "accuracy", "lowest_se")


class Publication(NamedTuple):
    """Where a comparison's champion is, how it compares with the one before, and the link to its runs."""

    uri: str
    succession: Succession
    link: str


def describe_test(corpus: Corpus, split: str) -> str:
    """Say what a figure was measured on, as every table and plot must."""
    main = corpus.datasets[0]
    if corpus.is_split_once:
        return f"the records set aside, {SPLIT_NAMES[split]}"
    return f"{'SIMULATED signals' if main.simulated else main.name}, {SPLIT_NAMES[split]}"


def model_path(comparison: Comparison, out: Path) -> Path:
    """Return where the champion's file goes: never over a real model, if it was trained on simulated signals."""
    return out / ("model-simulated.skops" if comparison.corpus.datasets[0].simulated else "model.skops")


def publish(comparison: Comparison, out: Path, tracker: Tracker, workers: Workers) -> str:
    """Write the results to `out`, log one run per classifier, and return the URI of the registered champion."""
    publication = publish_comparison(comparison, out, tracker, workers)
    if shortfall := publication.succession.shortfall:
        logging.getLogger(__name__).warning("%s", shortfall.warning)
    return publication.uri


def publish_comparison(
    comparison: Comparison, out: Path, tracker: Tracker, workers: Workers, promote: bool = True
) -> Publication:
    """Do as `publish` does, and tell more of it. Unless `promote`, the registry stays as it is."""
    corpus, champion, key = comparison.corpus, comparison.champion, uuid.uuid4().hex[:8]
    main = corpus.datasets[0]
    run_id = _write_and_log(comparison, out, tracker, workers, key)[champion.setup.name]
    title = f"{time.strftime('%Y-%m-%d %H:%M')} {describe_test(corpus, champion.setup.config.training.split)}"
    link = tracker.save_view(_COMPARISON_TAG, key, title, [name for name in _SHOWN_METRICS if name in champion.metrics])
    succession = judge_succession(comparison, registered_name(corpus.task, main.simulated), workers)
    uri = f"runs:/{run_id}/model"
    if promote:
        uri = tracker.register_champion(run_id, main.simulated, corpus.task, succession.shortfall)
    return Publication(uri, succession, link)


def _write_and_log(comparison: Comparison, out: Path, tracker: Tracker, workers: Workers, key: str) -> dict[str, str]:
    """Write the files, log the runs with `key` as their comparison's tag, and return each classifier's run id."""
    corpus, champion = comparison.corpus, comparison.champion
    write_csv(out / "predictions.csv", comparison.predictions())
    write_csv(out / "comparison.csv", comparison.table().round(4))
    save_model(champion.model, model_path(comparison, out))
    pictures = workers.map(_draw, [_to_draw(corpus, entry) for entry in comparison.contestants], "Plotting")
    ids = {}
    # Logged from a folder of our own, since another train may be writing to `out`. The UI lists the last run first.
    with tempfile.TemporaryDirectory() as temporary:
        pairs = zip(comparison.contestants, pictures, strict=True)
        for entry, drawn in sorted(pairs, key=lambda pair: pair[0].merit):
            folder = Path(temporary, entry.setup.name)
            files = _write_files(corpus, entry, drawn, folder)
            for name, path in files.items():
                write_bytes(out / entry.setup.name / name, path.read_bytes())
            save_model(entry.model, folder / "model.skops")
            run = _as_run(corpus, entry, files, folder / "model.skops", key)
            ids[entry.setup.name] = tracker.log(replace(run, duration_s=comparison.duration_s))
    return ids


def _confusion(outcome: Outcome) -> pd.DataFrame:
    rows = outcome.in_classes
    return confusion_matrix(rows["truth"], rows["label"], TASKS[outcome.task].classes_in(rows))


def _to_draw(corpus: Corpus, entry: Contestant) -> tuple[str, pd.DataFrame, list]:
    curve = reliability(*scores_and_hits(entry.outcome.labelled))
    title = f"{corpus.task}: {entry.setup.name}\n{describe_test(corpus, entry.setup.config.training.split)}"
    return title, _confusion(entry.outcome), np.round(curve, 4).tolist()


def _draw(content: tuple[str, pd.DataFrame, list]) -> dict[str, bytes]:
    title, confusion, curve = content

    def draw() -> dict[str, bytes]:
        from ecgsift.report import figures

        promised, kept, counts = np.array(curve)
        return {
            "confusion.png": figures.plot_confusion(confusion, title),
            "classes.png": figures.plot_classes(class_metrics(confusion), title),
            "reliability.png": figures.plot_reliability({"before calibration": (promised, kept, counts)}, title),
        }

    return cached("plots", [title, list(confusion), confusion.to_numpy().tolist(), curve], draw)


def _write_files(corpus: Corpus, entry: Contestant, pictures: dict[str, bytes], folder: Path) -> dict[str, Path]:
    rows, confusion = entry.outcome.in_classes, _confusion(entry.outcome)
    tables = {
        "confusion.csv": confusion.reset_index(allow_duplicates=True),
        "classes.csv": class_metrics(confusion).reset_index(),
        "patients.csv": patient_table(rows["truth"], rows["label"], corpus.of(rows, "patient"), list(confusion)),
    }
    for name in ("classes.csv", "patients.csv"):
        tables[name] = tables[name].rename(columns={"windows": f"{TASKS[corpus.task].unit}s"})
    for name, table in tables.items():
        write_csv(folder / name, table.round(4))
    for name, content in pictures.items():
        write_bytes(folder / name, content)
    return {name: folder / name for name in (*tables, *pictures)}


def _as_run(corpus: Corpus, entry: Contestant, files: dict[str, Path], model: Path, key: str) -> Run:
    config, (main, *extras) = entry.setup.config, corpus.datasets
    params = {
        "task": corpus.task,
        "classifier": entry.setup.classifier,
        "split": config.training.split,
        "dataset": main.name,
        "extra_datasets": ",".join(extra.name for extra in extras if config.features.set == "full") or "none",
        "data_digest": corpus.digest,
        f"{TASKS[corpus.task].unit}s": len(entry.outcome.labelled),
        "tuned": entry.search is not None,
    }
    tested_on = describe_test(corpus, config.training.split)
    shared = {"simulated": str(main.simulated).lower()}
    tags = shared | {_COMPARISON_TAG: key, "mlflow.note.content": f"Out-of-fold figures on {tested_on}."}
    inputs = [
        Input(dataset.name, digest_dataset(corpus, dataset.name), "cross-validation" if dataset is main else "training")
        for dataset in (corpus.datasets if config.features.set == "full" else [main])
    ]
    params |= config.flattened()
    return Run(entry.setup.name, params, entry.metrics, tags, files, model, _children(entry, shared), inputs)


def _children(entry: Contestant, tags: dict[str, str]) -> list[Run]:
    if entry.search is None:
        return []
    key, runs = STRENGTH_KEYS[entry.setup.classifier], []
    for candidate, scores in zip(entry.search.candidates, entry.search.scores, strict=True):
        value = getattr(candidate.config.models, key)
        metrics = {"inner_macro_f1": float(np.mean(scores)), "folds_won": entry.search.by_fold.count(candidate)}
        metrics |= {f"inner_macro_f1_fold{fold}": score for fold, score in enumerate(scores)}
        params = {"classifier": candidate.classifier, f"models.{key}": value}
        runs.append(Run(f"{candidate.name} {key}={value:g}", params, metrics, tags))
    return runs
