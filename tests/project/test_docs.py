"""The examples in the README and the guides run, and the README's print what it says.

`nbdev-test` runs the code cells of the notebooks. This file runs the code within their prose.
"""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import certopt_nb as co
from book import NOTEBOOKS, ROOT
from book.contents import chapters, pages, sidebar

README = (ROOT / "README.md").read_text(encoding="utf-8")


def blocks(language, text=README):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```$", text)


def prose(name):
    cells = json.loads((NOTEBOOKS / name).read_text(encoding="utf-8"))["cells"]
    return "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")


def commands(text):
    return re.findall(r"(?m)^certopt (.*)", "".join(blocks("sh", text)).replace("\\\n", ""))


# All of the first page, the tutorial and the guides, and of any other chapter its exercise.
GUIDES = [name for part in sidebar()[:3] for name in pages(part)]
TEXTS = {name: prose(name).partition("## Exercise")[2] for name in chapters()}
TEXTS |= {name: prose(name) for name in GUIDES} | {"README.md": README}


def output_of(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_readme_python_prints_what_is_shown(tmp_path):
    printed = output_of([sys.executable, "-c", "\n".join(blocks("python"))], tmp_path)
    shown, number = "".join(blocks("text")), re.compile(r"\d+(?:\.\d+)?")
    assert printed and number.sub("#", printed) == number.sub("#", shown)
    # Another processor may round differently, and the run then takes other points.
    expected = pytest.approx([float(text) for text in number.findall(shown)], rel=0.15)
    assert [float(text) for text in number.findall(printed)] == expected


@pytest.mark.parametrize("name", [name for name in chapters() if blocks("python", TEXTS[name])])
def test_python_in_prose_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks("python", TEXTS[name])), {"co": co, "np": np})


@pytest.mark.parametrize("name", [name for name in TEXTS if commands(TEXTS[name])])
def test_commands_in_prose_succeed(name, tmp_path):
    for command in commands(TEXTS[name]):
        words = shlex.split(command, comments=True)
        output_of([Path(sys.executable).with_name("certopt"), *words], tmp_path)


@pytest.mark.parametrize("name", ["README.md", "CONTRIBUTING.md"])
def test_files_and_make_targets_exist(name):
    text = (ROOT / name).read_text(encoding="utf-8")
    paths = re.findall(r"\]\(([^):#]+)[)#]", text)
    assert paths and [path for path in paths if not (ROOT / path).exists()] == []
    targets = re.findall(r"(?m)^([a-z-]+):", (ROOT / "Makefile").read_text(encoding="utf-8"))
    assert set() < set(re.findall(r"(?m)(?:^|`)make ([a-z-]+)", text)) <= set(targets)
