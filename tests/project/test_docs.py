"""The README's examples run and print what it says."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
README = (ROOT / "README.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```$", README)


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


def test_readme_commands_succeed(tmp_path):
    commands = re.findall(r"(?m)^certopt (.*)", "".join(blocks("sh")).replace("\\\n", ""))
    assert commands
    for command in commands:
        words = shlex.split(command, comments=True)
        output_of([Path(sys.executable).with_name("certopt"), *words], tmp_path)


@pytest.mark.parametrize("name", ["README.md", "CONTRIBUTING.md"])
def test_files_and_make_targets_exist(name):
    text = (ROOT / name).read_text(encoding="utf-8")
    paths = re.findall(r"\]\(([^):#]+)[)#]", text)
    assert paths and [path for path in paths if not (ROOT / path).exists()] == []
    targets = re.findall(r"(?m)^([a-z-]+):", (ROOT / "Makefile").read_text(encoding="utf-8"))
    assert set() < set(re.findall(r"(?m)(?:^|`)make ([a-z-]+)", text)) <= set(targets)
