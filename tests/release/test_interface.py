"""Every call and command line that a release promised is still accepted."""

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
from .interface import breaks, command_breaks, describe, describe_commands, flattened, resolve

# The releases gave these different arguments. They take either's, which test_restored.py tries.
TWO_FORMS = ("ecgsift.features.beats:Families", "ecgsift.features.beats:describe_beats")


def each(section, but=()):
    cases = [case for case in usage.each("interface.json", section) if case[1] not in but]
    return [pytest.param(key, old.read("interface.json")[section][key], id=f"{old}-{key}") for old, key in cases]


@pytest.mark.parametrize(("path", "released"), each("names", but=TWO_FORMS))
def test_a_documented_name_keeps_its_path_and_arguments(path, released):
    assert breaks(released, resolve(path)) == []


@pytest.mark.filterwarnings("ignore:.*Any type hint is inferred")  # MLflow says so of its own code, on import
@pytest.mark.parametrize("module", usage.FIRST.read("names.json"))
def test_every_name_of_the_first_release_keeps_its_path_and_arguments(module):
    import_module(module)
    found = {}
    for name, released in usage.FIRST.read("names.json")[module].items():
        try:
            today = resolve(path := f"{module}:{name}")
            found[name] = [] if path in TWO_FORMS else breaks(released, today)
        except AttributeError:
            found[name] = ["it is gone: add it to ecgsift/_compat/moved.py"]
    assert {name: faults for name, faults in found.items() if faults} == {}


@pytest.mark.parametrize(("module", "released"), each("all"))
def test_a_star_import_gives_the_same_names(module, released):
    assert set(released) <= set(import_module(module).__all__)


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


@pytest.mark.parametrize(("command", "released"), each("commands"))
def test_a_command_keeps_its_flags(command, released):
    assert command_breaks(released, describe_commands()[command]) == []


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
    released = usage.FIRST.read("interface.json")["commands"]["ecgsift train"]
    assert command_breaks(released, released | {"--split": released["--split"] | change}) == found


@pytest.mark.parametrize("command", ["train", "score", "detect", "evaluate"])
def test_a_command_still_runs_as_a_module(release, command, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [command, "--help"])
    monkeypatch.delitem(sys.modules, f"pipelines.{command}", raising=False)
    with pytest.raises(SystemExit) as stop:
        runpy.run_module(f"pipelines.{command}", run_name="__main__")
    shown = capsys.readouterr().out
    assert stop.value.code == 0 and "Usage:" in shown
    flags = release.read("interface.json")["commands"][f"ecgsift {command}"]
    assert [flag for flag in flags if flag not in shown] == []


def test_the_documented_values_of_detector_and_units_are_accepted(release):
    for name in release.read("interface.json")["names"]["ecgsift.qrs:DETECTORS"]["keys"]:
        assert DetectTask(name).detector == name
    for units in ("V", "mV", "uV", "nV", "adc"):
        assert ReadOptions(units=units).units == units


def test_a_released_configuration_keeps_every_value(release):
    written = flattened(tomllib.loads(release.settings.read_text(encoding="utf-8")))
    read = ecgsift.Config.from_file(release.settings).flattened()
    assert {name: read[name] for name in written} == written


@pytest.mark.parametrize(("setting", "choices"), each("choices"))
def test_a_setting_keeps_its_choices(setting, choices):
    section, key = setting.split(".")
    for choice in choices:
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
    assert ecgsift.score(source, usage.FIRST.models["pretrained"]).windows["label"].tolist() == ["PVC", "PVC"]


def test_the_ecgsift_command_is_still_installed():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert callable(resolve_name(project["scripts"]["ecgsift"]))
