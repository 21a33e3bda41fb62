"""Take the README's pictures of the reports: `python docs/images/regenerate.py [results.csv]`.

It needs Playwright, Pillow, and Chromium or Chrome on PATH. Without a CSV it runs the default sweep.
"""

import io
import shutil
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import Browser, sync_playwright

from fxverify import choose
from fxverify.api.sweep import read_results, sweep
from fxverify.presentation.html.sweep_page import sweep_html

WIDTH = 1280


def photograph(browser: Browser, html: str, down_to: str, name: str) -> None:
    page = browser.new_page(viewport={"width": WIDTH, "height": 800})
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "page.html")
        path.write_text(html, encoding="utf-8")
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-drawn=yes]")
    height = page.locator(down_to).evaluate("part => part.getBoundingClientRect().bottom") + 10
    shot = page.screenshot(full_page=True, clip={"x": 0, "y": 0, "width": WIDTH, "height": height})
    # A palette makes the file a third of the size.
    picture = Image.open(io.BytesIO(shot)).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    picture.save(Path(__file__).with_name(name), optimize=True)


def main() -> None:
    choice = choose(
        "highpass:f0=40,fs=48000", cpu="cortex-m4", input_format="q15", output_format="q15", min_sinad=85
    )
    frame = read_results(sys.argv[1]) if sys.argv[1:] else sweep()
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if found is None:
        sys.exit("Put Chromium or Chrome on PATH.")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=found, args=["--disable-lcd-text"])
        photograph(browser, choice.to_html(), "#cost", "choose.png")
        photograph(browser, sweep_html(frame), "#cards > div:nth-child(6)", "sweep.png")


if __name__ == "__main__":
    main()
