"""Every call and command line that release 0.1.0 promised is still accepted."""

import runpy
import sys
import tomllib
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name
from types import SimpleNamespace

import pytest

import ecgsift
from ecgsift.batch import DetectTask, ReadOptions
from ecgsift.datasets.simulate import simulate_ecg

from . import usage
from .interface import breaks, command_breaks, describe, describe_commands, flattened

RELEASED = usage.read_stored("interface.json")


@pytest.mark.parametrize("path", RELEASED["names"])
def test_a_name_keeps_its_path_and_arguments(path):
    assert breaks(RELEASED["names"][path], resolve_name(path)) == []


@pytest.mark.parametrize("module", RELEASED["all"])
def test_a_star_import_gives_the_same_names(module):
    assert set(RELEASED["all"][module]) <= set(import_module(module).__all__)


@pytest.mark.parametrize(
    ("changed", "found"),
    [
        (lambda path, fs=None, *, lead=None: 0, []),
        (lambda path, fs=None, units=None, *, lead=None, strict=False: 0, []),
        (lambda path="", fs=None, lead=None, **more: 0, []),
        (lambda path, rate=None, *, lead=None: 0, ["fs is gone"]),
        (lambda path, units=None, fs=None, *, lead=None: 0, ["fs has moved"]),
        (lambda path, *, fs=None, lead=None: 0, ["fs is now KEYWORD_ONLY"]),
        (lambda path, /, fs=None, *, lead=None: 0, ["path is now POSITIONAL_ONLY"]),
        (lambda path, fs=360, *, lead=None: 0, ["fs no longer defaults to None"]),
        (lambda path, fs=None, *, lead: 0, ["lead no longer defaults to None"]),
        (lambda path, fs=None, *, lead=None, units: 0, ["units is new and required"]),
        ("no function", ["it is another kind of thing"]),
    ],
)
def test_the_signature_check_tells_a_break_from_an_addition(changed, found):
    assert breaks(describe(lambda path, fs=None, *, lead=None: 0), changed) == found


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_a_command_keeps_its_flags(command):
    assert command_breaks(RELEASED["commands"][command], describe_commands()[command]) == []


@pytest.mark.parametrize(
    ("change", "found"),
    [
        ({"choices": ["patient", "mixed", "hospital"]}, []),
        ({"choices": ["patient"]}, ["--split now accepts only patient"]),
        ({"default": "mixed"}, ["--split no longer defaults to None"]),
        ({"takes": "nothing"}, ["--split now takes nothing"]),
    ],
)
def test_the_flag_check_tells_a_break_from_an_addition(change, found):
    released = RELEASED["commands"]["ecgsift train"]
    assert command_breaks(released, released | {"--split": released["--split"] | change}) == found


@pytest.mark.parametrize("command", ["train", "score", "detect", "evaluate"])
def test_a_command_still_runs_as_a_module(command, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [command, "--help"])
    monkeypatch.delitem(sys.modules, f"pipelines.{command}", raising=False)
    with pytest.raises(SystemExit) as stop:
        runpy.run_module(f"pipelines.{command}", run_name="__main__")
    shown = capsys.readouterr().out
    assert stop.value.code == 0 and "Usage:" in shown
    assert [flag for flag in RELEASED["commands"][f"ecgsift {command}"] if flag not in shown] == []


def test_the_documented_values_of_detector_and_units_are_accepted():
    for name in RELEASED["names"]["ecgsift.qrs:DETECTORS"]["keys"]:
        assert DetectTask(name).detector == name
    for units in ("V", "mV", "uV", "nV", "adc"):
        assert ReadOptions(units=units).units == units


def test_a_released_configuration_keeps_every_value():
    written = flattened(tomllib.loads(usage.SETTINGS.read_text(encoding="utf-8")))
    read = ecgsift.Config.from_file(usage.SETTINGS).flattened()
    assert {name: read[name] for name in written} == written


@pytest.mark.parametrize("setting", RELEASED["choices"])
def test_a_setting_keeps_its_choices(setting):
    section, key = setting.split(".")
    for choice in RELEASED["choices"][setting]:
        assert ecgsift.Config().updated({section: {key: choice}}).flattened()[setting] == choice


def test_the_documented_pairs_still_unpack():
    record, annotations = simulate_ecg("LBBB", duration_s=10, fs=360, seed=0)
    imfs, residue = ecgsift.decompose(record.signals[:, 0], max_imfs=7)
    assert set(annotations.symbols) == {"L"}
    assert imfs.sum(axis=0) + residue == pytest.approx(record.signals[:, 0])


def test_a_users_own_source_needs_only_the_released_members():
    record = simulate_ecg("PVC", 40).record
    members = ("name", "fs", "leads", "n_samples", "warnings", "calibrated", "read")
    source = SimpleNamespace(**{name: getattr(record, name) for name in members})
    assert ecgsift.score(source, usage.MODELS["pretrained"]).windows["label"].tolist() == ["PVC", "PVC"]


def test_the_ecgsift_command_is_still_installed():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert callable(resolve_name(project["scripts"]["ecgsift"]))
