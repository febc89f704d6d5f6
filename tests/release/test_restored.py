"""The names that were deleted or changed after b4a5572 work as they did, and as 439f876 offered them too."""

from contextlib import chdir
from dataclasses import fields

import numpy as np
import pytest

from ecgsift.config import FilterConfig
from ecgsift.features import families as current
from ecgsift.features.beats import Families, describe_beats, describe_each_beat, group_beats
from ecgsift.features.grouping import Groups
from ecgsift.features.leads import prepare_lead

from . import internals, usage

RELEASED = usage.FIRST.read("internals.json")


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    with chdir(tmp_path_factory.mktemp("restored")):
        usage.write_ward(patients=1, seconds=60)
        return internals.call_restored_names()


@pytest.mark.parametrize("name", RELEASED)
def test_a_restored_name_gives_the_released_answer(answers, name):
    assert list(answers[name]) == list(RELEASED[name])
    for key, released in RELEASED[name].items():
        if key == "columns":  # a group of features may grow
            assert set(released.split()) <= set(answers[name][key].split())
        else:
            assert answers[name][key] == pytest.approx(released, abs=2e-3, nan_ok=True), key


def test_the_first_releases_arguments_can_be_given_by_name():
    signal, _, beats, rr, spans = internals.beat_arguments()
    found = group_beats(signal=signal, beats=beats, rr=rr, spans=spans)
    names = [name for name, *_ in usage.FIRST.read("names.json")["ecgsift.features.beats"]["Families"]["parameters"]]
    families = Families(**{name: getattr(found, name) for name in names})
    assert isinstance(found, Families)
    assert list(describe_beats(families=families, rr=rr, spans=spans)) == list(RELEASED["describe_beats"])


def test_the_second_releases_arguments_work_too():
    signal, _, beats, rr, spans = internals.beat_arguments()
    leads, windows = [prepare_lead(signal, 360, FilterConfig())], Groups.of_ranges(spans)
    usable, own = np.zeros(len(spans), dtype=bool), current.group_beats(signal, beats, rr, spans)
    found = group_beats(signal, beats, rr, spans)
    rebuilt = Families(**{field.name: getattr(own, field.name) for field in fields(own)})
    for families in (found, rebuilt, group_beats(signal, beats, rr, spans, found.contexts)):
        described = describe_beats(leads, usable, families, rr=rr, windows=windows)
        np.testing.assert_equal(described, describe_each_beat(leads, usable, own, rr, windows))
