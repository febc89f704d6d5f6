import pandas as pd
import pytest

from ecgsift.datasets.catalog import load_dataset
from ecgsift.datasets.cohort import write_simulation
from ecgsift.datasets.dataset import Dataset
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.evaluation.quality import assess_dataset, count_unreadable
from ecgsift.parallel import Workers
from ecgsift.tracking import load_runs
from pipelines.console import run
from pipelines.evaluate_quality import quality


def shares(name, chosen):
    dataset = Dataset(name, tuple(entry for entry in load_dataset(name).entries if chosen(entry.name)))
    with Workers(jobs=1) as workers:
        return count_unreadable(assess_dataset(dataset, workers)).set_index("part")["unreadable_pct"]


def test_command_counts_full_windows_by_reason(tmp_path, capsys):
    simulation = simulate_ecg("PVC", 90)
    simulation.record.signals[7200:14400] = 0
    write_simulation(simulation, tmp_path / "own" / "a")
    with pytest.raises(SystemExit, match="0"):
        run(quality, ["--dataset", "own", "--jobs", "1", "--out", "out"])
    row = pd.read_csv("out/quality.csv").iloc[0]
    assert row[["dataset", "windows", "unreadable", "unreadable_pct", "flat"]].tolist() == ["own", 4, 1, 25, 1]
    assert "25.00" in capsys.readouterr().out
    assert load_runs("ecgsift-studies")["metrics.own all unreadable_pct"].tolist() == [25]


def test_the_hardest_rhythms_of_mitdb_are_readable(real_data):
    real_data("mitdb")
    assert shares("mitdb", {"107", "119", "203", "208", "232"}.__contains__)["all"] < 1


def test_the_share_rises_with_noise(real_data):
    real_data("nstdb")
    share = shares("nstdb", {"119e18", "119e06", "119e_6"}.__contains__)
    assert share.index.tolist() == ["no added noise", "SNR 18 dB", "SNR 6 dB", "SNR -6 dB"]
    assert share.is_monotonic_increasing
    assert share["SNR 18 dB"] == 0
    assert share["SNR -6 dB"] > 60
