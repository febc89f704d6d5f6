import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgsift import score
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.io.record import Record
from ecgsift.report.drawing import Drawing
from ecgsift.report.examples import Example
from ecgsift.report.page import render_report
from ecgsift.report.traces import draw_average_beats, draw_strip

SECTIONS = ["findings", "figures", "timeline", "beats", "averages", "strips", "modes", "model"]


class Looped:
    """A record played over and over, which counts the samples that are read."""

    def __init__(self, record, repeats):
        self.record, self.n_samples, self.samples_read = record, record.n_samples * repeats, 0

    def __getattr__(self, name):
        return getattr(self.record, name)

    def read(self, start, stop, channels):
        assert 0 <= start < stop <= self.n_samples
        self.samples_read += stop - start
        return self.record.signals.take(np.arange(start, stop), axis=0, mode="wrap")[:, channels]


def sections(page):
    assert not re.search(r"nan|\binf\b|None", page)
    return re.findall(r'<section id="(\w+)"', page)


def points(drawing, style):
    data = [data for name, data in drawing.paths if name == style][-1]
    return np.array(re.findall(r"[ML]([-\d.]+) ([-\d.]+)", data), dtype=float)


def test_every_part_is_there(scored):
    result, record = scored("PVC", "APB", "AF", "run", "pause", "mostly gap", warnings=["The lead is reversed."])
    page = render_report(result, record)
    assert sections(page) == SECTIONS
    for words in ("87.5% of windows", "Held-out", "not a medical device", "The lead is reversed.", "IMF 2", "Poincaré"):
        assert words in page
    assert not re.search(r"<script|<img|<link|href=|url\(|https?:", page)


@pytest.mark.parametrize("kind", ["normal", "paced"])
def test_six_seconds(scored, kind):
    assert sections(render_report(*scored(kind, length_s=6))) == SECTIONS


def test_a_watch_recording_is_shown_whole(scored):
    result, record = scored("PVC", "normal", length_s=15)
    whole = re.search(r'(?s)<section id="whole">.*?</section>', render_report(result, record))[0]
    assert re.findall(r'class="middle beat (\w)"', whole) == result.beats["label"].tolist()


@pytest.mark.parametrize("reason", ["flat", "mostly gap", "noise"])
def test_nothing_readable(scored, reason):
    page = render_report(*scored(reason))
    assert not {"figures", "beats", "averages"} & set(sections(page))
    assert f"Unreadable: {reason}" in page


def test_two_weeks_stay_small_and_are_hardly_read(scored):
    repeats = 14 * 86400 // 160
    result, record = scored("normal", "PVC", "APB", "AF", "run", "pause", "noise", "paced", repeats=repeats)
    source = Looped(record, repeats)
    page = render_report(result, source)
    assert sections(page) == SECTIONS
    assert len(page.encode()) < 1_500_000
    assert source.samples_read < 600 * record.fs


def test_accuracy_that_is_not_held_out_says_so(scored):
    result, record = scored("normal", length_s=6)
    result.summary["model_info"] = result.summary["model_info"] | {"split": "mixed", "simulated": True}
    page = render_report(result, record)
    assert "optimistic" in page
    assert "simulated signals alone" in page
    assert "Held-out" not in page


@pytest.mark.parametrize(("height_mv", "height_mm", "gain"), [(1, 10, "10 mm/mV"), (6, 30, "5 mm/mV")])
def test_strips_keep_the_standard_scale(scored, height_mv, height_mm, gain):
    pulses = Record(height_mv * (np.arange(2500) // 250 % 2), 250)
    panel = draw_strip(Example("Pulses", 0, readable=False), scored("flat")[0].beats, pulses, 0)
    x, y = points(panel.drawing, "ecg").T
    assert np.ptp(y) == pytest.approx(height_mm)
    assert np.diff(x[1:][np.diff(y) != 0]) == pytest.approx(25)
    assert gain in panel.note


def test_beat_labels_stand_over_their_peaks(scored):
    result, record = scored("normal")
    drawing = draw_strip(Example("Normal", 5), result.beats, record, 0).drawing
    x, y = points(drawing, "ecg").T
    assert len(drawing.texts) == result.beats["time_s"].between(5, 12).sum()
    assert all(y[np.abs(x - text[1]).argmin()] < y.min() + 2 for text in drawing.texts)


def test_average_beats_keep_the_classes_apart(scored):
    result, record = scored("PVC")
    heights = {
        name: points(panel.drawing, f"average {name}")[:, 1]
        for name, panel in zip("NV", draw_average_beats(result.beats, record, 0), strict=True)
    }
    widths = {name: (np.abs(y - np.median(y))[40:90] > 4).sum() for name, y in heights.items()}
    assert widths["V"] > 2 * widths["N"] > 0


def test_unknown_units_claim_no_millivolts(scored):
    result, record = scored("normal")
    page = render_report(result, replace(record, signals=record.signals * 200 + 1024, calibrated=False))
    assert "units unknown" in page
    assert "mm/mV" not in page


@given(st.lists(st.floats(-2000, 2000) | st.sampled_from([np.nan, 0.125, 0.005, 2.675]), max_size=12))
def test_a_line_is_written_as_python_would_format_it(values):
    drawing, y = Drawing(100, 10, ""), np.array(values, dtype=float)
    drawing.line("ecg", np.arange(len(y)) / 8, y)
    expected = "".join(
        f"L{i / 8:.2f} {value:z.2f}" if i and np.isfinite(y[i - 1]) else f"M{i / 8:.2f} {value:z.2f}h0"
        for i, value in enumerate(values)
        if np.isfinite(value)
    )
    assert drawing.paths == ([("ecg", expected)] if expected else [])


def test_a_line_leaves_out_a_point_without_a_place_and_holds_one_far_off():
    drawing = Drawing(100, 10, "")
    drawing.line("ecg", np.array([np.nan, 1]), np.array([0, -1e30]))
    assert drawing.paths == [("ecg", "M1.00 -10000000000000.00h0")]


def test_thinning_keeps_a_one_sample_spike():
    drawing, y = Drawing(100, 10, ""), np.zeros(50_000)
    y[12_345], y[30_000:31_000] = 7, np.nan
    drawing.trace("ecg", np.linspace(0, 100, len(y)), y)
    drawn = points(drawing, "ecg")
    assert len(drawn) < 1000
    assert drawn[:, 1].max() == 7
    assert drawing.paths[0][1].count("M") == 2


def test_twelve_leads_open_with_their_sheet_and_fewer_do_not():
    record, _ = simulate_ecg("normal", 12)
    names = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
    twelve = Record(record.signals[:, np.arange(12) // 6] * np.linspace(0.5, 1.5, 12), record.fs, names)
    page = render_report(score(twelve), twelve)
    sheet = page[page.index('id="sheet"') : page.index('id="findings"')]
    rows = "I aVR V1 V4 II aVL V2 V5 III aVF V3 V6 II"
    assert re.findall(r'class="lead"[^>]*>(\w+)<', sheet) == rows.split()
    assert 'id="sheet"' not in render_report(score(record), record)
