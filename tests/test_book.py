"""The checks that guard the site find what they are meant to find."""

import json

from book.contents import faults
from book.links import broken_links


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
    notebook(tmp_path / "nbs/a.ipynb", "{{< include ../bench/results/shown.md >}}")
    notebook(tmp_path / "nbs/methods/new.ipynb", outputs=[{"output_type": "error"}])
    (tmp_path / "bench/results").mkdir(parents=True)
    for name in ("shown.md", "forgotten.md"):
        (tmp_path / "bench/results" / name).touch()
    assert faults(tmp_path) == [
        "bench/results/forgotten.md is not included in nbs/benchmarks.ipynb",
        "nbs/a.ipynb is listed 2 times",
        "nbs/gone.ipynb is listed but does not exist",
        "nbs/methods/new.ipynb has a cell that raised",
        "nbs/methods/new.ipynb is not listed in _quarto.yml",
    ]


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
