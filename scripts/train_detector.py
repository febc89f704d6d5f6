"""Rebuild the default detector's weights from svdb, MIT-BIH's DS1 and synthetic noise.

    python scripts/train_detector.py [--hold-out] [--strips N] [--out FILE]

Records 118 and 119 are left out, since the noise stress records are made from them.
"""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import typer
from detector_drawing import Strip
from detector_strips import make_strip
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from ecgsift.arrays import Floats, Ints
from ecgsift.datasets import mitdb
from ecgsift.datasets.annotations import read_annotations
from ecgsift.datasets.catalog import load_dataset
from ecgsift.evaluation.matching import TOLERANCE_S, match_beats
from ecgsift.io import read_record
from ecgsift.io.writers import atomic_path
from ecgsift.preprocess.gaps import bridge_gaps, find_gaps, in_spans
from ecgsift.qrs.learned import detect
from ecgsift.qrs.learned.candidates import Candidates, find_candidates
from ecgsift.qrs.learned.judges import DOUBTS, WEIGHTS, Judge, describe_doubtful
from ecgsift.qrs.learned.trace import PAD, RATE, Trace, make_trace
from pipelines.console import run, say

HIDDEN = ((96, 48), (128, 48), (128, 48))
SCHEDULE = ((3e-3, 3), (1e-3, 3), (3e-4, 2), (5e-5, 1))  # learning rate, epochs
UNSCORED = -1


class Example(NamedTuple):
    trace: Trace
    candidates: Candidates
    labels: Ints


def load_records() -> dict[str, Strip]:
    names = set(mitdb.DS1) - {"118", "119"}
    records = {}
    for entry in (*load_dataset("svdb").entries, *(e for e in load_dataset("mitdb").entries if e.name in names)):
        record = read_record(entry.path)
        truth = read_annotations(entry.path, "atr", record.n_samples)
        leads = np.column_stack([bridge_gaps(lead, find_gaps(lead, record.fs)) for lead in record.signals.T])
        records[entry.name] = Strip(leads.astype(np.float32), record.fs, truth.samples, truth.flutter)
    return records


def one_lead(record: Strip, channel: int) -> Strip:
    return record._replace(signal=record.signal[:, channel].astype(float))


def make_example(strip: Strip) -> Example:
    """Label the tallest candidate close to each beat 1. Other candidates on the same complex are not scored."""
    trace = make_trace(strip.signal, strip.fs)
    candidates = find_candidates(trace)
    times, beats = (candidates.at - PAD) / RATE, np.r_[-1e9, strip.beats / strip.fs, 1e9]
    nearest = np.searchsorted((beats[1:] + beats[:-1]) / 2, times)
    distance = np.abs(times - beats[nearest])
    labels = np.where(distance < 0.1, UNSCORED, 0)
    close = np.flatnonzero(distance < TOLERANCE_S - 0.02)
    best_first = close[np.argsort((distance[close] / 0.06) ** 2 - candidates.log_height[close])]
    _, first_of_each_beat = np.unique(nearest[best_first], return_index=True)
    labels[best_first[first_of_each_beat]] = 1
    outside = (beats[nearest] < 0) | (beats[nearest] * strip.fs >= len(strip.signal))
    labels[outside & (labels == 1) | in_spans(times * strip.fs, strip.unscored)] = UNSCORED
    # The later judges read only these two, and copies let the rest of the trace be freed.
    lean_trace = Trace(np.empty(0), np.empty(0), trace.smooth.copy(), trace.band.copy())
    return Example(lean_trace, candidates, labels)


def fit_judge(features: Sequence[Floats], labels: Sequence[Ints], hidden: tuple[int, ...], seed: int) -> Judge:
    """Fit one network on standardised features, and fold the standardisation into its first layer."""
    x = np.concatenate([rows[y != UNSCORED] for rows, y in zip(features, labels, strict=True)])
    y = np.concatenate([y[y != UNSCORED] for y in labels])
    mean, scale = x[::20].mean(axis=0, dtype=float), x[::20].std(axis=0, dtype=float) + 0.2
    x -= mean.astype(np.float32)
    x /= scale.astype(np.float32)
    network = MLPClassifier(
        hidden, alpha=0.005, batch_size=1024, warm_start=True, random_state=np.random.RandomState(seed)
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        for rate, epochs in SCHEDULE:
            network.set_params(learning_rate_init=rate, max_iter=epochs).fit(x, y)
    say(f"{len(y):,} candidates, {x.shape[1]} features: loss {network.loss_:.4f}")
    layers = [np.vstack(layer) for layer in zip(network.coefs_, network.intercepts_, strict=True)]
    layers[0][:-1] /= scale[:, None]
    layers[0][-1] -= mean @ layers[0][:-1]
    return Judge(tuple(layer.astype(np.float16).astype(np.float32) for layer in layers))


def fit_judges(examples: list[Example], seed: int) -> list[Judge]:
    """Fit each judge on what the ones before it leave in doubt."""
    judges = [fit_judge([e.candidates.features for e in examples], [e.labels for e in examples], HIDDEN[0], seed)]
    verdicts = [judges[0](example.candidates.features) for example in examples]
    for hidden, doubt in zip(HIDDEN[1:], DOUBTS, strict=True):
        doubtful = []  # of each example with doubtful candidates: its odds, their rows, features and labels
        for example, (odds, looks) in zip(examples, verdicts, strict=True):
            rows, features = describe_doubtful(example.trace, example.candidates, odds, looks, doubt)
            if len(rows):
                doubtful.append((odds, rows, features, example.labels[rows]))
        _, _, all_features, all_labels = zip(*doubtful, strict=True)
        judges.append(fit_judge(all_features, all_labels, hidden, seed))
        for odds, rows, features, _ in doubtful:
            odds[rows] = judges[-1](features)[0]
    return judges


def count_errors(strips: list[Strip], judges: list[Judge]) -> str:
    total = false = missed = 0
    for strip in strips:
        truth = strip.beats[(strip.beats >= 0) & (strip.beats < len(strip.signal))]
        found = detect(strip.signal, strip.fs, judges)
        matches = match_beats(truth, found[~in_spans(found, strip.unscored)], strip.fs)
        total += len(truth)
        false += np.sum(matches < 0)
        missed += len(truth) - np.sum(matches >= 0)
    return f"{false} false and {missed} missed of {total} beats"


def train(
    out: Annotated[Path, typer.Option(help="Where the weights go.")] = WEIGHTS,
    strips: Annotated[int, typer.Option(min=0, help="How many altered strips to add to the records.")] = 36_000,
    hold_out: Annotated[bool, typer.Option(help="Keep every third patient out, and count errors on those.")] = False,
    seed: int = 0,
) -> None:
    """Rebuild the default detector's weights."""
    records = list(load_records().values())
    training = [record for i, record in enumerate(records) if not hold_out or i % 3]
    rng = np.random.default_rng(seed)
    examples = [make_example(one_lead(record, channel)) for record in training for channel in (0, 1)]
    examples += [make_example(make_strip(rng, training)) for _ in range(strips)]
    judges = fit_judges(examples, seed)
    arrays = {
        f"{i}_{j}": layer.astype(np.float16) for i, judge in enumerate(judges) for j, layer in enumerate(judge.layers)
    }
    with atomic_path(out) as temporary:
        np.savez_compressed(temporary, allow_pickle=False, **arrays)
    if hold_out:
        plain, altered = [one_lead(r, 0) for r in records[::3]], [make_strip(rng, records[::3]) for _ in range(1000)]
        for count in range(1, len(judges) + 1):
            say(f"{count} judges, held-out records: {count_errors(plain, judges[:count])}")
            say(f"{count} judges, their altered strips: {count_errors(altered, judges[:count])}")


if __name__ == "__main__":
    run(train)
