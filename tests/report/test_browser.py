import re
from dataclasses import replace

import pytest

from ecgsift.report.page import render_report

MARKUP = '"><script>document.title = "ran"</script><img src=x>{{ 7 * 7 }}'


@pytest.fixture(scope="module")
def opened(browser, scored, tmp_path_factory):
    """The page of a recording with markup in every text, and the requests and errors of loading it offline."""
    specs = ("PVC", "APB", "AF", "run", "pause", "noise")
    result, record = scored(*specs, lead=MARKUP, model=MARKUP, warnings=[MARKUP])
    file = tmp_path_factory.mktemp("report") / "report.html"
    file.write_text(render_report(replace(result, name=MARKUP), replace(record, leads=(MARKUP,))), encoding="utf-8")
    page, events = browser.new_page(offline=True), []
    page.on("request", lambda request: events.append(request.url))
    page.on("console", lambda message: events.append(message.text))
    page.goto(file.as_uri())
    return page, [event for event in events if event != file.as_uri()]


def test_loads_offline_without_a_request_or_an_error(opened):
    page, events = opened
    assert events == []
    assert page.locator("h2").first.inner_text() == "Findings"


def test_names_stay_text(opened):
    page, _ = opened
    assert page.locator("h1").inner_text() == MARKUP
    assert page.locator("body").inner_text().count(MARKUP) == 4
    assert page.locator("script, img").count() == 0


def test_everything_is_drawn_inside_its_picture(opened):
    boxes = opened[0].eval_on_selector_all(
        "svg",
        """pictures => pictures.map(svg => {
            const box = svg.getBBox(), view = svg.viewBox.baseVal;
            const excess = Math.max(-box.x, -box.y, box.x + box.width - view.width, box.y + box.height - view.height);
            return [svg.ariaLabel, excess, box.width / view.width];
        })""",
    )
    assert len(boxes) > 10
    assert [name for name, excess, filled in boxes if excess > 2 or filled < 0.7] == []


def test_fits_a_phone(opened):
    page, _ = opened
    page.set_viewport_size({"width": 375, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_prints_at_true_scale_on_a_few_pages(opened):
    page, _ = opened
    page.set_viewport_size({"width": 800, "height": 1000})
    page.emulate_media(media="print")
    assert page.locator(".strip svg").first.bounding_box()["width"] * 25.4 / 96 == pytest.approx(185, abs=0.2)
    assert 2 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 4
