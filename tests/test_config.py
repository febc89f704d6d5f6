from pathlib import Path

import pytest

from ecgsift import Config
from ecgsift.errors import UsageError


def read(text, encoding="utf-8"):
    Path("my.toml").write_text(text, encoding=encoding)
    return Config.from_file("my.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_changes_only_its_own_keys(encoding):
    config = read("[emd]\nimfs = [3, 1]\n", encoding)
    assert {key: value for key, value in config.flattened().items() if Config().flattened()[key] != value} == {
        "emd.imfs": [1, 3]
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[filter]\nlowpas_hz = 40", "Did you mean 'filter.lowpass_hz'"),
        ("[filtre]\nlowpass_hz = 40", "Did you mean 'filter'"),
        ("lowpass_hz = 40", "Did you mean 'filter.lowpass_hz'"),
        ("[emd]\nimfs = [8]", "emd.imfs = 8"),
        ("[qrs]\ndetector = 'pan'", "'hilbert'"),
        ("[windows]\nlength_s = 8\nshortest_s = 9", "must not exceed"),
        ("[windows]\nlength_s = nan", "windows.length_s"),
        ("[windows", "not UTF-8 TOML"),
    ],
)
def test_a_fault_names_the_file_and_the_key(text, message):
    with pytest.raises(UsageError, match=r"^my\.toml: ") as error:
        read(text)
    assert message in str(error.value)


def test_the_defaults_are_the_papers():
    settings = Config().flattened()
    assert [settings[f"filter.{key}"] for key in ("highpass_hz", "highpass_order", "lowpass_hz", "lowpass_order")] == [
        0.75,
        3,
        53,
        10,
    ]
    assert (settings["windows.length_s"], settings["emd.imfs"]) == (20, [1, 2])
