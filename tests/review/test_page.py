"""The page in Chromium, by keyboard and mouse."""

import re
import shutil
from pathlib import Path

import pytest

from ecgsift.corrections.edits import AddBeat, LabelBeat, LabelSpan
from ecgsift.datasets.simulate import simulate_ecg

MARKUP = "<img src=x onerror=alert(1)>"
# The paper at 25 mm/s and 10 mm/mV: pixels of its margin, of a second and of a millivolt.
LEFT, SECOND, MILLIVOLT = 40, 100, 40


class User:
    def __init__(self, page):
        self.page = page

    def wait(self):
        self.page.wait_for_function("() => document.body.dataset.busy === 'false'")

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
            self.wait()

    def click(self, selector, **options):
        self.page.click(selector, **options)
        self.wait()

    def text(self, name):
        return self.page.inner_text(f"#{name}")

    def shown(self):
        return [float(self.page.get_attribute("#paper", f"data-{edge}")) for edge in ("start", "end")]

    def place(self, time_s):
        """Where a time is in the paper's first row."""
        return {"x": LEFT + (time_s - self.shown()[0]) * SECOND, "y": 70}

    def drag(self, start_s, end_s):
        self.page.hover("#paper", position=self.place(start_s))
        self.page.mouse.down()
        self.page.hover("#paper", position=self.place(end_s))
        self.page.mouse.up()
        self.wait()


@pytest.fixture
def visit(browser):
    """`visit(client)` opens a tab. None may raise an error, break its policy, or ask for another address."""
    context, faults = browser.new_context(viewport={"width": 1280, "height": 720}), []

    def open_tab(client):
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("console", lambda message: "Content Security" in message.text and faults.append(message.text))
        page.on("request", lambda request: request.url.startswith(client.url) or faults.append(request.url))
        page.goto(client.url)
        user = User(page)
        user.wait()
        return user

    yield open_tab
    context.close()
    assert faults == []


def test_correcting_by_keyboard(served, holter, visit):
    client = served(holter)
    user, review = visit(client), client.review
    asked = review.now.questions["sample"].tolist()
    assert user.text("question-number") == f"Question 1 of {len(asked)}" and "not a medical device" in user.text(
        "notice"
    )
    user.press("s")
    assert review.now.edits == [LabelBeat(asked[0], "S", spreads=True)]
    assert user.text("saved") == "✓ 1 edit saved" and user.text("question-number").startswith("Question 2")
    user.press("Control+z")
    assert review.now.edits == [] and user.text("question-number").startswith("Question 1")

    # Keys typed ahead act in their order.
    user.press("Escape", "Home")
    for key in ("ArrowRight", "f", "ArrowRight", "Delete", "ArrowRight", "a", "v"):
        user.page.keyboard.press(key)
    user.wait()
    assert review.now.beats["label"].iloc[:4].tolist() == ["F", "none", "N", "V"]
    assert isinstance(review.now.edits[-1], AddBeat) and "Ventricular · by you" in user.text("selected")

    user.press("z", "z", "z", "y", "Escape", "j")
    finding = review.now.beats.query("label == 'F'").iloc[0]
    assert "Finding 1 of" in user.text("message") and f"0:0{finding['time_s']:.4f}"[:6] in user.text("selected")
    user.press("j", "Shift+S")
    family = review.now.beats.query("label == 'S'")["family"]
    assert len(family) == (review.now.beats["family"] == family.iloc[0]).sum() > 1
    assert f"S {len(family)}" in user.text("counts")

    user.press("Home", "Escape", "ArrowRight", "Shift+End", "r", "v")
    assert review.now.edits[-1].rhythm == "VT" and review.now.edits[-1].end_s == 60
    assert len(review.now.history.done) == 3 and "Ventricular tachycardia" in user.text("headline")
    user.press("e")
    assert Path(user.text("export-folder"), "report.html").is_file()
    assert user.text("export-command") == f"ecgsift train --task beats --dataset {Path('out/dataset').absolute()}"
    user.press("v", "Escape", "?")  # no key reaches the page through a dialog
    assert "Calipers" in user.text("key-help") and len(review.now.history.done) == 3


def test_correcting_and_measuring_by_mouse(served, holter, visit):
    client = served(holter)
    user, review = visit(client), client.review
    user.click("#answers >> text=Fusion", click_count=2, delay=100)  # the second click answers nothing
    assert [edit.label for edit in review.now.edits] == ["F"]
    user.click("#undo")
    overview = user.page.locator("#overview canvas").bounding_box()
    user.click("#overview canvas", position={"x": overview["width"] - 2, "y": 40})
    assert user.shown()[1] == 60
    user.click("#overview canvas", position={"x": 2, "y": 40})
    assert user.shown()[0] == 0

    sample, time_s = review.now.beats[["sample", "time_s"]].iloc[2]
    user.click("#paper", position=user.place(time_s + 0.05))
    user.click("#labels [aria-label='Not a beat']")
    user.drag(4, 7)
    user.click("#rhythm")
    user.click("#rhythm-choices >> text=Atrial flutter")
    assert review.now.edits == [LabelBeat(int(sample), "none", spreads=False), LabelSpan(4, 7, "flutter")]
    assert user.page.evaluate("document.activeElement.id") == "paper"

    user.click("#calipers")
    user.drag(5, 5.8)
    assert re.match(r"800 ms · 75/min · [+−]\d\.\d\d mV", user.text("selected"))
    user.press("ArrowRight", "v")
    assert user.text("selected").startswith("820 ms") and len(review.now.edits) == 2

    user.click("#families-tab")
    user.click("#family-cards button >> nth=1")
    user.click("#labels [aria-label='Fusion']")
    assert f"F {review.now.families['beats'].iloc[1]}" in user.page.locator("#family-cards button").nth(
        1
    ).inner_text().replace("\n", " ")
    user.click("#undo")
    assert "F 0" in user.text("counts")

    # A beat that has scrolled out of sight is no longer labelled by a key.
    user.press("Home")
    user.click("#paper", position=user.place(time_s))
    user.page.mouse.wheel(0, 120)
    user.page.wait_for_selector("#paper:not([data-start='0'])")
    user.press("v")
    assert len(review.now.edits) == 2


def test_the_paper_is_true_to_its_speed_gain_and_lead(served, visit):
    frame = simulate_ecg("normal", 60).record.to_frame().assign(V1=0.0)
    frame.loc[frame["time_s"].between(1, 2), "V1"] = 0.5
    frame.to_csv("step.csv", index=False)
    user = visit(served("step.csv", units="mV"))

    def measure_step():
        """Return the width and the height in pixels of the first row's step."""
        return user.page.evaluate(
            """(left) => {
              const pen = document.getElementById("paper").getContext("2d");
              const { data, width } = pen.getImageData(left, 36, 500, 80);
              const isInk = (i) => data[4 * i] < 130 && data[4 * i + 2] < 130 && data[4 * i + 3] > 100;
              const tops = [...Array(width).keys()].map((x) => [...Array(80).keys()].find((y) => isInk(y * width + x)));
              const [high, low] = [Math.min(...tops.filter(Boolean)), tops[20]];
              const isHigh = (top) => top <= high + 1;
              return [tops.findLastIndex(isHigh) - tops.findIndex(isHigh), low - high];
            }""",
            LEFT,
        )

    user.press("Escape", "Home", "l", "b")
    assert (user.text("speed"), user.text("gain")) == ("25 mm/s", "10 mm/mV")
    assert measure_step() == pytest.approx([SECOND, MILLIVOLT / 2], abs=2)
    user.press("+", "Shift+G", "Home")
    assert (user.text("speed"), user.text("gain")) == ("50 mm/s", "5 mm/mV")
    assert measure_step() == pytest.approx([2 * SECOND, MILLIVOLT / 4], abs=2)
    user.press("t", *"0:31", "Enter")
    assert user.shown()[0] == pytest.approx(31)


def test_a_second_tab_a_failed_save_and_a_dead_server_show_as_not_saved(served, holter, visit):
    client = served(holter)
    user = visit(client)
    user.press("Escape", "Home", "ArrowRight")
    client.edit("label_rhythm", start_s=10, end_s=30, rhythm="AF")
    user.press("v")
    assert user.text("saved") == "Not saved" and "Another tab" in user.text("failure")
    assert "fibrillation" in user.text("headline")
    user.press("v")
    assert user.text("saved") == "✓ 2 edits saved" and user.page.is_hidden("#failure")

    shutil.rmtree("out")
    user.press("f")
    assert user.text("saved") == "Not saved" and "cannot write" in user.text("failure") and "F 0" in user.text("counts")
    user.click("#close-failure")
    assert user.text("saved") == "✓ 2 edits saved" and user.page.is_hidden("#failure")
    client.server.shutdown()
    client.server.server_close()
    user.press("z")
    assert user.text("failure").startswith("Not saved. The server does not answer")


def test_keys_typed_during_a_save_reach_the_rhythm_dialog_and_label_no_beat(served, holter, visit):
    client = served(holter)
    user, review = visit(client), client.review
    user.press("Escape", "Home", "ArrowRight")
    user.press("r", "Escape", "f")  # a cancelled dialog leaves the beat selected, and not its whole episode
    assert len(review.now.edits) == 1

    with review._writing:  # the save takes as long as this block
        for key in ("s", "r", "Escape", "r", "v", "r", "p"):
            user.page.keyboard.press(key)
        assert user.text("saved") == "Saving…"
    user.wait()
    assert [getattr(edit, "rhythm", None) or edit.label for edit in review.now.edits] == ["F", "S", "VT", "paced"]

    user.drag(4, 7)
    user.press("End", "q")
    assert "out of sight" in user.text("message") and len(review.now.edits) == 4


def test_a_key_answers_no_question_that_was_not_yet_shown(served, holter, visit):
    client = served(holter)
    user, review = visit(client), client.review
    with review._writing:
        for key in ("Shift+F", "v"):
            user.page.keyboard.press(key)
    user.wait()
    assert [edit.label for edit in review.now.edits] == ["F"]
    assert not user.text("question-number").startswith("Question 1 ") and "left out" in user.text("message")


def test_names_from_files_stay_text_and_edits_left_out_are_shown(served, opened, holter, visit):
    holter.write_text(holter.read_text().replace(" II", f" ECG {MARKUP}"))
    named = holter.rename(holter.with_name(f"{MARKUP}.hea"))
    with opened(named) as review:
        review.record((LabelSpan(1, 9, "AF"),), 0)
    user = visit(served(named, lead="V1"))
    assert f"they are of lead ECG {MARKUP}" in user.text("warning-rows") and user.page.is_visible("#warning-rows")
    assert user.text("name") == MARKUP and MARKUP in user.text("lead") and MARKUP in user.page.title()
    assert user.page.locator("img").count() == 0


def test_conduction_is_corrected_for_a_span_or_throughout(served, holter, visit):
    client = served(holter)
    user, review = visit(client), client.review
    user.press("Escape", "Home", "d", "l")
    assert set(review.now.result.windows["label"]) == {"LBBB"} and "left bundle branch block" in user.text("message")
    user.drag(4, 7)
    user.press("d", "r")
    assert review.now.result.windows["label"].tolist()[:2] == ["RBBB", "LBBB"]
    user.press("z", "z")
    assert "LBBB" not in review.now.result.windows["label"].tolist()
