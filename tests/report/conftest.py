import html
import json
import os
import re
import shutil
from contextlib import ExitStack

import pytest

import ehvi.report

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture
def read(tmp_path):
    """Return a page's words, and the data of its charts."""

    def written(result, **options):
        page = ehvi.report.write(result, tmp_path / "report.html", **options).read_text("utf-8")
        body, _, rest = page.partition("<body>")[2].partition(
            '<script type="application/json" id="data">'
        )
        words = " ".join(html.unescape(re.sub("<.*?>", " ", body)).split())
        return words, json.loads(rest.partition("</script>")[0])

    return written


def lacking(reason):
    (pytest.fail if os.environ.get("EHVI_NEED_BROWSER") == "1" else pytest.skip)(reason)


@pytest.fixture(scope="module")
def browser():
    try:
        from playwright.sync_api import Error, sync_playwright
    except ImportError:
        lacking("the browser tests need playwright")
    path = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if not path:
        lacking("the browser tests need chromium on the PATH")
    with sync_playwright() as playwright:
        try:
            browser = playwright.chromium.launch(executable_path=path, args=FLAGS)
        except Error as error:
            lacking(f"{path} does not start: {error}")
        yield browser
        browser.close()


@pytest.fixture
def show(browser, tmp_path):
    """Open a result's page with the network off. It must request nothing, and log no error."""
    faults, folder = [], tmp_path.as_uri()

    def opened(result, device=None, **options):
        address = ehvi.report.write(result, tmp_path / "report.html", **options).as_uri()
        device = device or {"viewport": {"width": 1200, "height": 1400}}
        context = browser.new_context(offline=True, **device)
        page = stack.enter_context(context).new_page()
        page.set_default_timeout(300_000)
        page.on(
            "console", lambda line: line.type in ("error", "warning") and faults.append(line.text)
        )
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on(
            "request", lambda request: request.url.startswith(folder) or faults.append(request.url)
        )
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.goto(address)
        return page

    with ExitStack() as stack:
        yield opened
    assert not faults
