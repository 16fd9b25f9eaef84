"""The checks that guard the site find what they are meant to find."""

import json
import re

import pytest

import certopt_nb as co
from book import NOTEBOOKS, ROOT
from book.contents import WIDGET, faults, shows_progress
from book.links import broken_links
from certopt_nb.methods.registry import METHODS


def notebook(path, source="", outputs=()):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps({"cells": [{"source": [source], "outputs": outputs}]}))


def test_the_book_leaves_nothing_out():
    assert faults() == []


def test_faults_in_the_contents_are_found(tmp_path):
    contents = ["a.ipynb", {"section": "More", "contents": ["a.ipynb", "gone.ipynb"]}]
    (tmp_path / "_quarto.yml").write_text(
        json.dumps({"website": {"sidebar": {"contents": contents}}})
    )
    notebook(
        tmp_path / "nbs/a.ipynb", "{{< include ../_generated/python.md >}} {{< include lost.md >}}"
    )
    notebook(tmp_path / "nbs/methods/new.ipynb", outputs=[{"output_type": "error"}])
    assert faults(tmp_path) == [
        f"{tmp_path.resolve()}/nbs/lost.md is included but does not exist",
        "nbs/a.ipynb is listed 2 times",
        "nbs/gone.ipynb is listed but does not exist",
        "nbs/methods/new.ipynb has a cell that raised",
        "nbs/methods/new.ipynb is not listed in _quarto.yml",
    ]


def test_a_missing_description_or_page_is_found(tmp_path):
    sidebar = {"website": {"sidebar": {"contents": ["a.ipynb"]}}}
    (tmp_path / "_quarto.yml").write_text(json.dumps(sidebar))
    picture = [{"output_type": "display_data", "data": {"image/png": ""}}]
    notebook(tmp_path / "nbs/a.ipynb", '#| fig-alt: "A line: [this](a.ipynb#top)."', picture)
    assert faults(tmp_path) == []
    notebook(tmp_path / "nbs/a.ipynb", "#| fig-alt:\n[that](b.ipynb#top)", picture)
    assert faults(tmp_path) == [
        'nbs/a.ipynb has a picture that is not described: add #| fig-alt: "..."',
        "nbs/a.ipynb links to b.ipynb, which does not exist",
    ]


def test_the_table_of_papers_names_what_exists():
    text = (NOTEBOOKS / "literature.ipynb").read_text(encoding="utf-8").replace('\\"', '"')
    rows = [line.split("|") for line in text.splitlines() if line.count("|") == 5]
    code, proved = ({n for row in rows for n in re.findall("`(.+?)`", row[k])} for k in (3, 4))
    lean = "".join(path.read_text("utf-8") for path in (ROOT / "lean/CertOpt").glob("*.lean"))
    assert set() < code <= {*co.theory.__all__, *(f'"{name}"' for name in METHODS)}
    assert set() < proved <= set(re.findall(r"(?m)^theorem (\w+)", lean))


def test_our_own_bar_is_found_in_a_notebook(tmp_path, capsys):
    co.maximize(lambda x: x[0], [(0, 1)], lipschitz=1, max_evals=3, method="doo", progress=True)
    drawn = capsys.readouterr().err
    sidebar = {"website": {"sidebar": {"contents": ["a.ipynb"]}}}
    (tmp_path / "_quarto.yml").write_text(json.dumps(sidebar))
    for text in drawn, drawn.replace("\r", ""):
        notebook(tmp_path / "nbs/a.ipynb", outputs=[{"output_type": "stream", "text": [text]}])
        assert faults(tmp_path) == ["nbs/a.ipynb stores a progress bar: run it with progress=False"]


@pytest.mark.parametrize(
    ("output", "found"),
    [
        ({"text": ["\r", "      \r"]}, True),
        ({"text": "cover: 120 evals [00:02, 59.1 evals/s, best 0.2]"}, True),
        ({"text": "doo: 3 evals [1:00:02, 1200.00s/ evals]"}, True),
        ({"data": {"text/plain": ["  0%|          | 0/40 [00:00<?, ?it/s]"]}}, True),
        ({"data": {WIDGET: {"model_id": "0"}}}, True),
        ({"data": {"text/html": ["<progress value='1' max='2'></progress>"]}}, True),
        ({"text": ["| share | 45 % |\r\n", "x[0:10, 1] takes 3 m/s\n"]}, False),
    ],
)
def test_other_remains_of_a_bar(output, found):
    assert shows_progress(output) == found


def test_broken_links_are_found(tmp_path):
    site = tmp_path / "site"
    (site / "part").mkdir(parents=True)
    (tmp_path / "outside.txt").touch()
    (site / "index.html").write_text('<h1 id="here">Start</h1>')
    good = ["../index.html#here", "../", "#", "mailto:"]
    bad = ["#here", "../../outside.txt", "../index.html#there", "/index.html", "gone.html"]
    links = "".join(f'<a href="{link}">link</a>' for link in good + bad)
    (site / "part/page.html").write_text(links + '<img src="lost.png">')
    assert broken_links(site) == [f"part/page.html: {link}" for link in [*bad, "lost.png"]]
