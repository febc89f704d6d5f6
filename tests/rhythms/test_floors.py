"""Floors for the included model on real recordings, through the studies of `ecgsift evaluate`.

It was trained on these, so they guard against a fall and are no test of it. docs/results.md has the held-out figures.
"""

from dataclasses import replace

import pytest

from ecgsift.datasets.catalog import load_dataset
from ecgsift.datasets.splits import is_set_aside, without_reserved
from ecgsift.models.storage import load_pretrained
from ecgsift.parallel import Workers
from ecgsift.studies.alarms import study_alarms
from ecgsift.studies.handheld import study_handheld
from ecgsift.studies.patch import study_patch
from ecgsift.studies.rhythms import study_rhythms


@pytest.fixture
def measure(real_data):
    def run(study, *names, thin=lambda entries: entries):
        datasets = []
        for name in names:
            real_data(name)
            whole = without_reserved(load_dataset(name))
            entries = thin([entry for entry in whole.entries if is_set_aside(name, entry.name)])
            datasets.append(replace(whole, entries=tuple(entries)))
        return study(datasets, load_pretrained(), Workers(1)).metrics

    return run


def test_patch_strips(measure):
    figures = measure(study_patch, "irhythm")
    assert figures["sequence_f1"] >= 0.77 and figures["set_f1"] >= 0.80 and figures["lowest_f1"] >= 0.45


def test_icu_alarms(measure):
    figures = measure(study_alarms, "challenge-2015")
    # One alarm under what it gives, 30 of 34 and 8 of 142, which only just meets the aim of 0.88 and 0.06.
    assert figures["found_share"] >= 0.85 and figures["repeated_share"] <= 0.065


def test_healthy_people_are_in_sinus_rhythm(measure):
    figures = measure(study_rhythms, "nsrdb")
    assert figures["healthy in sinus"] >= 0.999 and figures["false ectopy per 1000"] <= 0.4


def test_ventricular_rhythms_and_fibrillation_by_duration(measure):
    figures = measure(study_rhythms, "mitdb", "vfdb", "cudb")
    assert figures["VT or VF se"] >= 0.89 and figures["VT or VF ppv"] >= 0.90  # the aim is an Se of 0.95
    assert figures["AF or flutter se"] >= 0.97 and figures["AF or flutter ppv"] >= 0.95


def test_fibrillation_in_strips_of_10_s(measure):
    def thin(entries):  # all 1,784 strips in sinus rhythm would take three minutes
        return [entry for index, entry in enumerate(entries) if entry.rhythm != "sinus" or index % 3 == 0]

    figures = measure(study_rhythms, "ptb-xl", "ptbxl-subset", thin=thin)
    assert figures["strips se"] >= 0.89 and figures["strips specificity"] >= 0.99


def test_handheld_recordings(measure):
    figures = measure(study_handheld, "challenge-2017")
    assert figures["score"] >= 0.86 and figures["false_alarm_rate"] <= 0.05
