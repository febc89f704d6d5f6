"""Rebuild the model that comes with the package. ECGSIFT_DATA must hold all four data sets."""

from ecgsift.config import Config
from ecgsift.datasets.catalog import load_dataset
from ecgsift.models.storage import PRETRAINED, save_model
from ecgsift.parallel import Workers
from ecgsift.training.comparison import compare_classifiers

if __name__ == "__main__":
    config = Config().updated({"models": {"classifiers": ["two_stage"]}})
    datasets = [load_dataset(name) for name in ("mitdb", *config.training.extra_data)]
    with Workers(progress=True) as workers:
        model = compare_classifiers(datasets, config, workers).champion.model
    save_model(model, PRETRAINED)
    print(f"Wrote {PRETRAINED} ({PRETRAINED.stat().st_size / 1000:.0f} kB): {model.info}")
