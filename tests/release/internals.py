"""Calls of the names of b4a5572 that were deleted or changed later, as its programs made them.

scripts/record_release.py kept that release's answers, and test_restored.py compares today's.
"""

from dataclasses import asdict

import numpy as np

from ecgsift import Config
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.parallel import Workers
from ecgsift.preprocess.filters import bandpass


def call_restored_names():
    """Return the answers as JSON values. The working folder must hold a ward of `usage.write_ward`."""
    return _constants() | _signals() | _beats() | _jobs()


def beat_arguments():
    """Return two leads, the beats, their intervals, and the (first, stop) beats of three windows."""
    record, annotations = simulate_ecg("PVC", 24, 360, seed=1)
    beats = annotations.samples
    rr = np.diff(beats, prepend=np.nan) / 360
    spans = np.array([[0, 12], [12, 12], [12, len(beats)]])
    return *(bandpass(signal, 360) for signal in record.signals.T), beats, rr, spans


def _plain(values):
    return np.round(np.asarray(values, dtype=float), 4).tolist()


def _constants():
    from ecgsift.batch.tasks import CHUNK_S, MARGIN_S
    from ecgsift.io.tables.assembly import Leads
    from ecgsift.qrs.delineation import OFFSET, ONSET

    return {"constants": {"chunks": [CHUNK_S, MARGIN_S], "qrs": [*ONSET, *OFFSET], "leads": list(Leads({3: None}))}}


def _signals():
    from ecgsift.io.tables.timeline import Timeline, fit_timeline
    from ecgsift.preprocess.kernels import design_butterworth, filter_both_ways

    pairs, signal = design_butterworth(5, 0.1, "lowpass"), np.sin(np.arange(40.0) ** 2)
    filter_both_ways(x=signal, pairs=pairs)
    fitted = fit_timeline(np.delete(np.arange(500) / 250, np.s_[200:230]))
    made = Timeline(0.004, np.array([7]), np.array([2.0]), 0.1, 0.3)
    return {
        "filter_both_ways": {"shape": list(pairs.shape), "pairs": _plain(pairs.ravel()), "signal": _plain(signal)},
        "Timeline": {
            name: _plain([each.step, *each.gap_rows, *each.gap_sizes, each.scatter, each.stray])
            for name, each in (("fitted", fitted), ("made", made))
        },
    }


def _beats():
    from ecgsift.features import shapes
    from ecgsift.features.beats import Families, describe_beats, describe_second_lead, group_beats
    from ecgsift.features.conduction import median_beats
    from ecgsift.features.orientation import uprightness

    first, second, beats, rr, spans = beat_arguments()
    found = group_beats(first, beats, rr, spans)
    families = Families(found.centres, found.rows, found.alike, found.dominant, found.by_window)
    medians, weights = median_beats(first, found.centres, found.by_window), np.linspace(1, 2, len(beats))
    some = np.s_[::4]
    return {
        "shapes": {
            "median": _plain(shapes.median(found.rows)),
            "likeness": _plain(shapes.likeness(found.rows, 0.3)[0]),
            "dominant_members": _plain(shapes.dominant_members(found.alike, weights)),
            "align_beats": _plain(shapes.align_beats(first, beats + np.arange(len(beats)) % 5, weights)),
        },
        "uprightness": {"values": _plain([uprightness(each) for each in (medians, -medians, 0 * medians)])},
        "Families": {
            **{name: _plain(getattr(found, name)) for name in ("centres", "dominant")},
            **{f"window {number}": _plain(members) for number, members in enumerate(found.by_window)},
        },
        "describe_beats": {name: _plain(values[some]) for name, values in describe_beats(families, rr, spans).items()},
        "describe_second_lead": {
            name: _plain(values[some])
            for name, values in describe_second_lead(second, np.array([False, False, True]), families, spans).items()
        },
    }


def _jobs():
    from ecgsift.training import jobs
    from ecgsift.training.comparison import choose_datasets
    from ecgsift.training.corpus import load_corpus

    config = Config().updated({"training": {"augment": False, "extra_data": []}})
    with Workers(jobs=1) as workers:
        corpus = load_corpus(choose_datasets(["ward"], config), config, workers)
    # One patient of each kind, so that the tests need no larger ward.
    chosen = corpus.records["name"].str.endswith("0").to_numpy()
    windows, beats = chosen[corpus.windows["record"]], chosen[corpus.beats["record"]]
    made = {
        "window_job": jobs.window_job(corpus, windows, "svm", config, frozenset({"pca"})),
        "conduction_job": jobs.conduction_job(corpus, windows, "block_v1", config, frozenset()),
        "af_job": jobs.af_job(corpus, windows, config),
        "beat_job": jobs.beat_job(corpus, beats, config, frozenset({"pca"})),
    }
    return {
        name: {
            "recipe": repr(asdict(job.recipe)),
            "columns": " ".join(job.features),
            "classes": " ".join(job.run().classes),
            "counts": _plain(np.unique(job.labels, return_counts=True)[1]),
            "weights": [] if job.weights is None else _plain(job.weights),
        }
        for name, job in made.items()
    }
