import numpy as np
import pandas as pd
import pytest
import wfdb

from ecgsift.datasets.catalog import load_dataset
from ecgsift.datasets.dataset import Dataset, Entry
from ecgsift.errors import InputError, UsageError
from ecgsift.evaluation import denoising
from ecgsift.parallel import Workers
from pipelines import console
from pipelines.evaluate_denoise import denoise


def compare(entries, seconds=5, seed=0):
    with Workers(jobs=1) as workers:
        return denoising.compare_denoisers(entries, seconds, seed, workers)


def test_snr_is_a_ratio_of_powers_without_the_offset():
    clean = 100 + np.tile([1.0, -1.0], 50)
    assert denoising.snr_db(clean, clean + 0.1) == pytest.approx(20)
    assert denoising.snr_db(clean, denoising.add_noise(clean, 7, np.random.default_rng(0))) == pytest.approx(7)


def test_the_records_are_the_thesiss_on_mitdb_and_all_elsewhere(tmp_path):
    entries = tuple(Entry(tmp_path / name, name, name) for name in ("100", *denoising.THESIS_RECORDS))
    assert denoising.choose_records(Dataset("mitdb", entries), None) == list(entries[1:])
    assert denoising.choose_records(Dataset("mitdb", entries), ["all"]) == list(entries)
    assert denoising.choose_records(Dataset("mine", entries), None) == list(entries)
    assert denoising.choose_records(Dataset("mine", entries), ["100", "100"]) == [entries[0]]
    with pytest.raises(UsageError, match="Unknown record of mine '101'"):
        denoising.choose_records(Dataset("mine", entries), ["101"])


def test_a_record_gets_the_same_noise_in_any_company_and_the_low_pass_opens_as_noise_falls():
    entries = load_dataset("simulated").entries[:2]
    both, alone = compare(entries), compare(entries[1:])
    assert both["default_db"].tolist()[6:] == alone["default_db"].tolist()
    summary = denoising.summarize_levels(both)
    assert summary["lowpass_hz"].iloc[0] < summary["lowpass_hz"].iloc[-1]
    assert summary["default_worst_db"].iloc[0] == min(both["default_db"][[0, 6]])


def test_a_flat_record_and_a_bad_length_are_errors(tmp_path):
    flat = np.zeros((3600, 1), dtype=int)
    wfdb.wrsamp("flat", 360, ["mV"], ["II"], d_signal=flat, fmt=["16"], adc_gain=[200], baseline=[0])
    entries = [Entry(tmp_path / "flat", "flat", "flat")]
    with pytest.raises(InputError, match="flat"):
        compare(entries)
    with pytest.raises(UsageError, match="--seconds"):
        compare(entries, seconds=float("nan"))


def test_the_targets_are_met_on_the_thesiss_records(real_data):
    real_data("mitdb")
    summary = denoising.summarize_levels(compare(denoising.choose_records(load_dataset("mitdb"), None), seconds=10))
    assert summary["default_over_lowpass_db"][:2].min() >= 1
    assert (summary["default_worst_db"] >= summary["input_db"]).all()


def test_the_command_prints_writes_and_logs_the_table(tmp_path, capsys):
    import mlflow

    record = load_dataset("simulated").entries[0].name
    with pytest.raises(SystemExit) as stop:
        console.run(denoise, ["--dataset", "simulated", "--records", record, "--seconds", "5", "--out", "snr"])
    assert stop.value.code == 0
    table = pd.read_csv("snr/snr.csv", index_col="input_db")
    assert table.index.tolist() == [5, 10, 15, 20, 25, 30]
    assert pd.read_csv("snr/snr_by_record.csv", dtype=str)["record"].tolist() == [record] * 6
    assert "default_over_lowpass_db" in capsys.readouterr().out

    client = mlflow.MlflowClient(f"sqlite:///{tmp_path / 'mlflow.db'}")
    runs = client.search_runs([client.get_experiment_by_name("ecgsift-denoising").experiment_id])
    logged = {f"{run.info.run_name}_db": run.data.metrics["snr_db_from_05"] for run in runs}
    assert logged == pytest.approx(table.loc[5, ["default_db", "thesis_db", "lowpass_db"]].to_dict(), abs=1e-3)
