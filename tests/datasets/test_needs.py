import pytest

from ecgsift.datasets.needs import load_with_beats, load_with_signals
from pipelines.cli import app
from pipelines.console import run


def refusal(capsys, command, dataset):
    with pytest.raises(SystemExit) as stop:
        run(app, ["evaluate", command, "--dataset", str(dataset)])
    assert stop.value.code == 1
    return " ".join(capsys.readouterr().err.split())


@pytest.mark.parametrize("command", ["detectors", "quality", "denoise", "widths", "stress"])
def test_ltafdb_is_refused_by_name_or_by_folder(data, write_records, capsys, command):
    assert "ltafdb: only its annotations are kept" in refusal(capsys, command, "ltafdb")
    (write_records(data / "ltafdb", "00") / "00.dat").unlink()
    assert "ltafdb: only its annotations are kept" in refusal(capsys, command, data / "ltafdb")


def test_detectors_refuse_vfdb_by_name_or_by_folder(data, write_records, capsys):
    assert "vfdb: it marks rhythms but no beats" in refusal(capsys, "detectors", "vfdb")
    assert "vfdb: it marks rhythms but no beats" in refusal(capsys, "detectors", write_records(data / "vfdb", "418"))


def test_vfdb_has_signals_and_cudb_has_beats(data, write_records):
    write_records(data / "vfdb", "418")
    write_records(data / "cudb", "cu01")
    assert load_with_signals("vfdb").entries and load_with_beats("cudb").entries
