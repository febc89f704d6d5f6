import pytest

from ecgsift.report.examples import STRIP_S, choose_examples
from ecgsift.report.findings import clock, duration, list_findings, percent


def test_normal_is_never_said_without_its_flags(scored):
    result, _ = scored("AF", "AF")
    expected = "Normal beats in both readable windows, but flagged: possible atrial fibrillation."
    assert list_findings(result.summary)[0] == expected
    assert all("fibrillation" in example.caption for example in choose_examples(result))


def test_every_finding_is_said(scored):
    result, _ = scored("LBBB", "LBBB", "PVC", "APB", "pause", "flat")
    findings = list_findings(result.summary)
    assert findings[0].startswith("Left bundle branch block in 2 of 5 readable windows, flagged: pause, slow heart")
    for words in (
        f"the longest lasts {result.beats['rr_s'].max():.1f} s",
        f"{(result.beats['label'] == 'V').sum()} ventricular",
        "Premature atrial beats in 1 window.",
        "Mean heart rate",
        "1 of 6 windows is unreadable (flat)",
    ):
        assert any(words in finding for finding in findings), words


def test_an_unreadable_recording_claims_nothing(scored):
    text = " ".join(list_findings(scored("noise", "flat")[0].summary))
    assert "No part of the recording is readable (noise, flat)" in text
    assert "beat" not in text


def test_each_strip_holds_its_finding(scored):
    result, _ = scored("normal", "APB", "run", "noise", "pause", "paced")
    shown = {}
    for example in choose_examples(result):
        beats = result.beats[result.beats["time_s"].between(example.start_s, example.start_s + STRIP_S)]
        shown |= dict.fromkeys(example.caption.lower().split("; "), beats)
    assert "S" in set(shown["premature atrial beats"]["label"])
    assert "VVVV" in "".join(shown["ventricular run"]["label"])
    assert shown["pause"]["time_s"].diff().max() > 2
    assert set(shown["paced rhythm"]["label"]) == {"Q"}
    assert set(shown["normal beats"]["label"]) == {"N"}
    assert not shown["unreadable: noise"]["readable"].any()


@pytest.mark.parametrize(
    ("seconds", "as_clock", "as_length"),
    [(6, "0:06", "6 s"), (1805.6, "30:05", "30 min 6 s"), (3601, "1:00:01", "1 h"), (93_600, "26:00:00", "1 d 2 h")],
)
def test_times(seconds, as_clock, as_length):
    assert (clock(seconds), duration(seconds)) == (as_clock, as_length)


def test_a_rare_beat_is_not_rounded_to_none():
    assert [percent(value) for value in (0, 0.001, 12.34)] == ["0.0%", "under 0.1%", "12.3%"]
