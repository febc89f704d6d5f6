"""Draw docs/report.png: the top of the report of a simulated recording. Needs the dev extra and Chromium on PATH."""

import shutil
import sys
from dataclasses import replace
from pathlib import Path

from playwright.sync_api import sync_playwright

from ecgsift.datasets.example import simulate_example
from ecgsift.report.page import render_report
from ecgsift.scoring import score

PICTURE = Path(__file__).parents[1] / "docs" / "report.png"
WIDTH_PX = 980


def main() -> None:
    chromium = shutil.which("chromium") or sys.exit("Chromium is not on PATH. Install it and run this again.")
    record = replace(simulate_example(), name="Simulated recording")
    with sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=chromium).new_page(viewport={"width": WIDTH_PX, "height": 600})
        page.set_content(render_report(score(record, "pretrained"), record))
        page.add_style_tag(content="#rhythms, #figures, #intervals { display: none }")  # to fit a screen
        height = page.locator("#timeline").evaluate("section => section.getBoundingClientRect().bottom") + 12
        page.screenshot(path=PICTURE, full_page=True, clip={"x": 0, "y": 0, "width": WIDTH_PX, "height": height})
    print(f"Wrote {PICTURE}")


if __name__ == "__main__":
    main()
