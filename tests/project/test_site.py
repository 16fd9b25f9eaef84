"""The built site, tried in headless Chromium. Run it with `make test-site`.

CHROMIUM names the browser if it is not `chromium`. SCREENSHOTS names a folder for a picture of
every page, at a desktop's width and at a phone's.
"""

import json
import os
import re
import shutil
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread

import pytest

from book import NOTEBOOKS, ROOT, SITE
from book.contents import chapters

pytestmark = pytest.mark.site
DESKTOP, PHONE = {"width": 1440, "height": 900}, {"width": 375, "height": 700}

# The page's text outside code and typeset formulas, where no markup should be left.
PROSE = """main => {
    const copy = main.cloneNode(true);
    copy.querySelectorAll("pre, code, mjx-container, script, style").forEach(e => e.remove());
    return copy.textContent;
}"""

# Whatever crosses the right edge of the screen without a box of its own to scroll in.
OVERFLOWING = """main => [...main.querySelectorAll("*")].filter(element => {
    if (element.closest("mjx-assistive-mml")) return false;
    if (element.getBoundingClientRect().right <= innerWidth + 1) return false;
    for (let box = element.parentElement; box !== main; box = box.parentElement)
        if (getComputedStyle(box).overflowX !== "visible") return false;
    return true;
}).map(element => element.outerHTML.slice(0, 120))"""


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


@pytest.fixture(scope="module")
def address():
    """The site's address. It is in a folder, as on GitHub Pages, so absolute links break."""
    assert (SITE / "index.html").exists(), "Build the site first, with `make docs`."
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=ROOT)) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/{SITE.name}/"
        server.shutdown()


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    path = shutil.which(os.environ.get("CHROMIUM", "chromium"))
    assert path, "Install Chromium, or set CHROMIUM to the browser's command."
    with sync_playwright() as playwright:
        offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        yield playwright.chromium.launch(executable_path=path, args=[offline])


@pytest.fixture(scope="module")
def tab(browser, address):
    """One tab for all pages, so that scripts are compiled once, and a list of its faults."""
    page, faults = browser.new_page(), []

    def check(request):
        if request.url.startswith("http") and not request.url.startswith(address):
            faults.append(f"outside the site: {request.url}")

    page.on("request", check)
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("response", lambda reply: reply.status < 400 or faults.append(f"missing: {reply.url}"))
    return page, faults


@pytest.fixture
def page(tab):
    """The tab. Its test fails on a script's error, a missing file or a call to another site."""
    page, faults = tab
    faults.clear()
    page.set_viewport_size(DESKTOP)
    yield page
    assert not faults


def screenshot(page, name):
    if folder := os.environ.get("SCREENSHOTS"):
        path = Path(folder) / f"{name.replace('/', '-')}.png"
        page.screenshot(path=path, full_page=True, animations="disabled")


def squeezed(text):
    return re.sub(r"\s+", "", text)


@pytest.mark.parametrize("chapter", chapters())
def test_chapter(chapter, page, address):
    name = chapter.removesuffix(".ipynb")
    cells = json.loads((NOTEBOOKS / chapter).read_text(encoding="utf-8"))["cells"]
    page.goto(f"{address}{name}.html")
    page.evaluate("window.MathJax?.startup?.promise")
    main = page.locator("main#quarto-document-content, article[role=main]")
    screenshot(page, name)

    prose = main.evaluate(PROSE)
    assert not re.findall(r".{0,30}(?:\$|\\[(\[a-zA-Z]|\{\{<|:::|\| ?:?---|```).{0,30}", prose)
    assert main.locator(".math:not(:has(mjx-container))").all_inner_texts() == []
    assert main.locator("mjx-merror, mjx-mtext[style*=red]").all_inner_texts() == []

    # Directives may be quoted in a Markdown cell, but must not be left in a code cell.
    boxes = main.locator(".cell pre").all_inner_texts()
    code = "\n".join(boxes)
    assert not re.findall(r"(?m)^# ?\|.*", code)
    assert all(map(str.strip, boxes)), "an empty box"
    for cell in cells:
        source = "".join(cell["source"])
        if re.match(r"# ?\| ?exports\b", source):
            assert squeezed(re.sub(r"(?m)^# ?\|.*", "", source)) in squeezed(code)

    # No Markdown cell is lost or cut short: the last line of plain words in each is on the page.
    text = squeezed(main.text_content())
    for cell in cells:
        if cell["cell_type"] == "markdown":
            plain = re.findall(r"(?m)^[A-Za-z]+(?: [a-z]+){3}", "".join(cell["source"]))
            assert not plain or squeezed(plain[-1]) in text

    widths = main.locator("img").evaluate_all("images => images.map(image => image.naturalWidth)")
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    assert all(widths) and len(widths) >= sum("image/png" in o.get("data", {}) for o in outputs)

    page.set_viewport_size(PHONE)
    screenshot(page, f"{name}-phone")
    assert main.evaluate(OVERFLOWING) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


def test_search_finds_a_method(page, address):
    page.goto(f"{address}index.html")
    box = page.locator("input.sidebar-search, #quarto-search input")
    box.press_sequentially("Piyavskii")
    if (SITE / "search.html").exists():  # Sphinx shows the results on a page of their own
        box.press("Enter")
    results = page.locator("#search-results, #quarto-search-results")
    results.locator("a[href*='methods/piyavskii.html']").first.click()
    page.wait_for_url(re.compile(r"methods/piyavskii\.html"))
    assert "Piyavskii" in page.title()
