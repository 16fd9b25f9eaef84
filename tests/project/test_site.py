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
from book.contents import chapters, pictures

pytestmark = pytest.mark.site
DESKTOP, PHONE = {"width": 1366, "height": 768}, {"width": 375, "height": 700}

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

# The boxes of code that hide a part of a line, by clipping or by scrolling.
CLIPPED = """main => [...main.querySelectorAll("div.sourceCode, pre.sourceCode, .highlight pre")]
    .filter(box => !box.closest(".cell_output") && box.scrollWidth > box.clientWidth + 1)
    .map(box => box.textContent.slice(0, 120))"""

# The names in a table that are broken across lines. A line may end at a space or a mark.
BROKEN = """main => [...main.querySelectorAll("td code")].flatMap(code => {
    const text = code.firstChild, range = document.createRange();
    return [...(text?.data ?? "").matchAll(/[A-Za-z_]+/g)].filter(word => {
        range.setStart(text, word.index);
        range.setEnd(text, word.index + word[0].length);
        return new Set([...range.getClientRects()].map(box => box.top)).size > 1;
    }).map(word => word[0]);
})"""

# How many lines the first cell of code takes to show a line of 100 characters.
LINES = """main => {
    const box = main.querySelector("pre.sourceCode > code, .cell_input pre");
    const line = document.createElement("span");
    line.textContent = "x".repeat(100);
    line.style.display = "inline";
    box.replaceChildren(line);
    return line.getClientRects().length;
}"""

MAIN = "main#quarto-document-content, article[role=main]"
ILLUSTRATED = [
    "engine/envelope",
    "formula/formula",
    "benchmarks",
    *(f"methods/{name}" for name in ("piyavskii", "curved", "cover/index", "search/index")),
    *(f"methods/doo/{name}" for name in ("index", "mf_doo")),
    *(f"methods/lipo/{name}" for name in ("index", "adalipo", "lipo_plus", "ecp")),
    *(f"methods/noisy/{name}" for name in ("adaptive", "mf_stooo", "stochastic_piyavskii")),
]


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
    main = page.locator(MAIN)
    screenshot(page, name)

    prose = main.evaluate(PROSE)
    assert not re.findall(r".{0,30}(?:\$|\\[(\[a-zA-Z]|\{\{<|:::|\| ?:?---|```).{0,30}", prose)
    assert main.locator(".math:not(:has(mjx-container))").all_inner_texts() == []
    assert main.locator("mjx-merror, mjx-mtext[style*=red]").all_inner_texts() == []

    # Directives may be quoted in a Markdown cell, but must not be left in a code cell.
    boxes = main.locator(".cell pre").all_text_contents()  # folded ones too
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
    assert all(widths) and len(widths) >= sum(map(pictures, cells))
    # Without a description, Sphinx puts the file's name there.
    described = main.locator("img").evaluate_all("images => images.map(image => image.alt)")
    assert all(" " in text for text in described), described
    assert main.evaluate(CLIPPED) == [] and main.evaluate(BROKEN) == []

    page.set_viewport_size(PHONE)
    screenshot(page, f"{name}-phone")
    assert main.evaluate(OVERFLOWING) == [] and main.evaluate(CLIPPED) == []
    assert main.evaluate(BROKEN) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


@pytest.mark.parametrize("name", ILLUSTRATED)
def test_a_picture_is_in_the_first_screen(name, page, address):
    page.goto(f"{address}{name}.html")
    box = page.locator(MAIN).locator("img").first.bounding_box()
    assert box["y"] + box["height"] <= DESKTOP["height"]


def test_the_animation_moves(page, address):
    page.goto(f"{address}methods/piyavskii.html")
    film = page.locator(MAIN).locator("img").first
    first = film.screenshot()
    assert any(page.wait_for_timeout(500) or film.screenshot() != first for _ in range(20))


def test_a_full_line_of_code_fits_a_laptop(page, address):
    page.goto(f"{address}engine/envelope.html")
    assert page.locator(MAIN).evaluate(LINES) == 1
    page.set_viewport_size(PHONE)
    assert page.locator(MAIN).evaluate(LINES) > 1


def test_an_answer_is_folded(page, address):
    page.goto(f"{address}methods/piyavskii.html")
    answer = page.locator(MAIN).locator("details", has_text="Answer")
    assert not answer.locator("pre").is_visible()
    answer.locator("summary").click()
    assert answer.locator("pre").is_visible()


def test_the_proofs_fold_their_tooling(page, address):
    page.goto(f"{address}theory/proofs.html")
    tooling = page.locator(MAIN).locator("pre", has_text="def statement")
    assert tooling.count() == 1 and not tooling.is_visible()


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
