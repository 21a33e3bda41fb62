import shutil

import pytest

from fxverify.api.sweep import sweep

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")


# Not for the whole session: Playwright holds this thread's event loop, which other tests need.
@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        pytest.skip("no Chromium or Chrome on PATH")
    with api.sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=path)
        yield launched
        launched.close()


@pytest.fixture
def show(browser, tmp_path):
    """Opens a page, drawn. The test fails on any request, dialog, or error in the console."""
    context = browser.new_context(viewport={"width": 1366, "height": 768}, offline=True)
    context.set_default_timeout(120_000)
    complaints = []

    def open_page(html):
        path = tmp_path / f"page{len(context.pages)}.html"
        path.write_text(html, encoding="utf-8")
        page = context.new_page()

        def only_the_page(route):
            if route.request.url == path.as_uri():
                route.continue_()
            else:
                complaints.append(f"request for {route.request.url}")
                route.abort()

        page.route("**/*", only_the_page)
        page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(error.stack))
        page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
        page.goto(path.as_uri())
        drawn = page.wait_for_selector("body[data-drawn]").get_attribute("data-drawn")
        assert drawn == "yes", complaints
        return page

    yield open_page
    context.close()
    assert not complaints


@pytest.fixture(scope="session")
def swept():
    """Real rows: unstable, silent and passing ones, under two scalings and two values of Q."""
    return sweep(
        types=["lowpass", "notch"],
        f0=[48, 480, 9600],
        fs=48000,
        q=[0.6, 4],
        forms=["df1", "tdf2"],
        formats=["float64", "float32", "fixed8", "fixed12", "fixed16", "fixed20", "fixed24"],
        scaling=["none", "l1"],
        samples=4096,
    )
