"""Small models of format 2, and signals to try them on, for record_release.py. They are made by 439f876's own code."""

import runpy
from collections.abc import Mapping
from itertools import product
from pathlib import Path
from unittest.mock import patch

import numpy as np

from ecgsift import Config
from ecgsift.datasets.cohort import write_simulation
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.models.storage import save_model
from ecgsift.parallel import Workers
from ecgsift.training.comparison import choose_datasets, compare_classifiers

# Each signal's rhythms with their seconds, and the models that know them. They change where a window does.
RHYTHMS = {
    "af": ((("sinus", 60), ("AF", 60), ("sinus", 60)), ("pretrained", "rhythm_network")),
    "only-af": ((("AF", 100),), ("pretrained", "rhythm_network", "rhythm_lda")),
    "only-sinus": ((("sinus", 100),), ("pretrained", "rhythm_network", "rhythm_lda")),
    "vt": ((("sinus", 40), ("VT", 20), ("sinus", 40)), ("pretrained",)),
    "vf": ((("sinus", 80), ("VF", 20)), ("pretrained",)),
    "bigeminy": ((("sinus", 40), ("bigeminy", 20), ("sinus", 40)), ("pretrained",)),
}
_SMALL = {"models": {"beat_networks": 1, "network_steps": 600}, "training": {"augment": False, "extra_data": []}}


def write_rhythm_signals(checkout: Path, path: Path) -> None:
    """Write them in microvolts at 250 Hz, as the release's own tests draw them."""
    draw = runpy.run_path(str(checkout / "tests/rhythms/conftest.py"))["_piece"]
    signals = {name: np.concatenate([draw(*piece, 250) for piece in pieces]) for name, (pieces, _) in RHYTHMS.items()}
    np.savez_compressed(path, **{name: np.round(1000 * mv).astype(np.int16) for name, mv in signals.items()})


def train_models(paths: Mapping[str, Path]) -> None:
    """Train on simulated patients. The working folder must hold ``ward/``."""
    with Workers(jobs=1) as workers:
        for name in ("two_stage", "lda"):
            _compare(name, "windows", paths[name], workers)
        _compare("lda", "rhythm", paths["rhythm_lda"], workers)
        _train_network(paths["rhythm_network"], workers)
        names = [path.stem for path in sorted(Path("ward").glob("*.hea"))]
        rows = [f"{name},{'wide' if name.startswith(('lbbb', 'rbbb', 'paced')) else 'narrow'}" for name in names]
        (labels := Path("ward/labels.csv")).write_text("\n".join(["record,label", *rows]))
        _compare("lda", "custom", paths["custom"], workers)
        labels.unlink()


def _compare(classifier: str, task: str, path: Path, workers: Workers) -> None:
    config = Config().updated(_SMALL).updated({"models": {"classifiers": [classifier], "network_steps": 0}})
    comparison = compare_classifiers(choose_datasets(["ward"], config, task), config, workers, task=task)
    save_model(next(each.model for each in comparison.contestants if each.setup.name == classifier), path)


def _train_network(path: Path, workers: Workers) -> None:
    """Fit it once, without folds, and narrower than the included one so that its file is small."""
    from ecgsift.training.corpus import Selection, load_corpus
    from ecgsift.training.fitting import NETWORK, Setup, fit_models
    from ecgsift.training.rhythm_network import job, network

    config = Config().updated(_SMALL)
    for kind, seed in product(("normal", "AF"), range(1, 13)):  # records as short as the ward's are seldom drawn
        write_simulation(simulate_ecg(kind, 150, 250, seed), Path("long", f"{kind.lower()}{seed}"))
    corpus = load_corpus(choose_datasets(["long"], config, "rhythm"), config, workers, "rhythm")
    everything = Selection.of_records(corpus, np.ones(len(corpus.records), dtype=bool))
    narrow = network.SHAPE._replace(fine_width=16, width=16, dilations=(1, 2, 4, 8))
    with patch.object(network, "SHAPE", narrow), patch.object(job, "_FEWEST_STEPS", config.models.network_steps):
        (model,) = fit_models(corpus, [(Setup(NETWORK, NETWORK, config, task="rhythm"), everything)], workers)
    save_model(model, path)
