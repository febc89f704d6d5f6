from pathlib import Path

import numpy as np

from ecgsift.datasets.cohort import write_simulation
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.datasets.splits import is_reserved, is_set_aside
from ecgsift.training.augmentation import rearranged_strips
from ecgsift.training.included import choose_label_training
from ecgsift.training.rearranging import rearrange_beats
from ecgsift.training.timings import find_timings


def test_replayed_timings_keep_each_beats_interval_and_class():
    write_simulation(simulate_ecg("APB", 300), Path("day", "one"))
    timings, rng = find_timings(str(Path("day").absolute())), np.random.default_rng(0)
    _, made = rearrange_beats(*simulate_ecg("normal"), 60, rng, timings.play)
    intervals, symbols = np.diff(made.samples), made.symbols[1:]
    assert set(symbols) == {"N", "A"} and intervals[symbols == "A"].max() < intervals[symbols == "N"].min()
    assert len(list(rearranged_strips(*simulate_ecg("normal"), 6, timings, rng))) == 6


def test_training_goes_on_without_the_data_set():
    assert find_timings("ltafdb") is None and find_timings("") is None


def test_the_included_model_trains_on_nothing_that_tests_it(real_data):
    for name in ("mitdb", "svdb", "ptbxl-subset", "ludb", "challenge-2017", "ltafdb"):
        real_data(name)
    datasets, _ = choose_label_training()
    assert not any(is_reserved(dataset.name, entry.name) for dataset in datasets for entry in dataset.entries)
    assert not any(is_set_aside(datasets[-1].name, entry.name) for entry in datasets[-1].entries)
    assert "nsrdb" not in [dataset.name for dataset in datasets]
