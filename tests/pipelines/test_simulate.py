from pathlib import Path

import numpy as np
import pytest

import ecgsift
from ecgsift.datasets.simulate import KINDS, simulate_ecg
from ecgsift.simulation.examples import simulate_rhythms
from ecgsift.simulation.rhythms import PLAYERS
from pipelines.simulate import simulate


def test_the_default_recording_is_scored_as_what_it_is(invoke):
    done = invoke(simulate, "new folder/ecg.csv")
    assert done.status == 0 and "SIMULATED" in done.out and "ecgsift score 'new folder/ecg.csv'" in done.out
    assert Path("new folder/ecg.csv").read_text().startswith("# SIMULATED")

    result = ecgsift.score("new folder/ecg.csv", "pretrained")
    assert result.episodes["rhythm"].tolist() == ["sinus", "AF", "sinus"]
    assert result.episodes["end_s"].tolist() == pytest.approx([60, 120, 180], abs=3)
    assert set(result.beats["label"]) == {"N", "V"} and result.summary["warnings"] == []


@pytest.mark.parametrize("kind", KINDS)
def test_the_file_reads_back_with_its_rate_leads_and_units(invoke, kind):
    assert invoke(simulate, "ecg.csv", "--kind", kind, "--seconds", 10, "--seed", 3).status == 0
    record = ecgsift.read_record("ecg.csv")
    assert (record.fs, record.leads, record.calibrated, record.warnings) == (250, ("II", "V1"), True, ())
    np.testing.assert_allclose(record.signals, simulate_ecg(kind, 10, 250, 3).record.signals, atol=0.001)


@pytest.mark.parametrize("kind", sorted(set(PLAYERS) - {"sinus", *KINDS}))
def test_every_other_rhythm_of_the_simulator_fills_the_middle_third(invoke, kind):
    done = invoke(simulate, "ecg.csv", "--kind", kind, "--seconds", 10, "--seed", 3)
    assert done.status == 0 and "an episode of" in done.out
    wanted, _ = simulate_rhythms([("sinus", 10 / 3), (kind, 10 / 3), ("sinus", 10 / 3)], 250, 3)
    np.testing.assert_allclose(ecgsift.read_record("ecg.csv").signals, wanted.signals, atol=0.001)


def test_the_same_command_can_be_repeated_but_no_other_file_is_replaced(invoke):
    assert [invoke(simulate, "ecg.csv", "--seconds", 60).status for _ in range(2)] == [0, 0]
    Path("mine.csv").write_text("1\n2\n")
    Path("folder.csv").mkdir()
    Path("link.csv").symlink_to("absent.csv")
    before = Path("ecg.csv").read_bytes()

    for name in ("ecg.csv", "mine.csv", "folder.csv", "link.csv"):
        done = invoke(simulate, name, "--seconds", 60, "--seed", 1)
        assert done.status == 1 and f"{name}: it exists already" in done.err
    assert Path("ecg.csv").read_bytes() == before and Path("mine.csv").read_text() == "1\n2\n"
    assert Path("link.csv").is_symlink() and not Path("absent.csv").exists()


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["ecg.edf"], "ends in .csv"),
        (["ecg.csv", "--kind", "LBB"], "Did you mean 'LBBB'?"),
        (["ecg.csv", "--kind", "flatter"], "Did you mean 'flutter'?"),
        (["ecg.csv", "--seconds", 30], "needs 60 s or more"),
        (["ecg.csv", "--seed", -1], "--seed"),
    ],
)
def test_wrong_usage_writes_nothing(invoke, arguments, advice):
    done = invoke(simulate, *arguments)
    assert done.status == 2 and advice in done.err and not any(Path().iterdir())
