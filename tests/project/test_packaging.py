"""A wheel, an sdist and a git URL each give a working package, with no development tool."""

import shutil
import subprocess
import sys
import venv
from configparser import ConfigParser
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).parents[2]
parser = ConfigParser()
parser.read(ROOT / "settings.ini", encoding="utf-8")
SETTINGS = parser["DEFAULT"]

INSPECT = """
import importlib, importlib.util, pathlib, pkgutil, sys
import certopt_nb

folder = pathlib.Path(certopt_nb.__file__).parent
assert folder.is_relative_to(sys.prefix), folder
assert (folder / "py.typed").exists() and (folder / "data" / "CREDIT.txt").exists()
for tool in ("nbdev", "fastcore", "IPython", "jupyter_core"):
    assert importlib.util.find_spec(tool) is None, tool
for module in pkgutil.walk_packages(certopt_nb.__path__, "certopt_nb."):
    if not module.name.endswith("__main__"):
        try:
            importlib.import_module(module.name)
        except ModuleNotFoundError as error:  # only a module that serves an extra may need it
            extra = {"optuna": ".adapters.optuna", "flint": ".storage.formula_checker"}
            assert extra[error.name] in module.name, module.name
exec("from certopt_nb import *")
"""


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_citation_agrees_with_the_settings():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["title"] == SETTINGS["lib_name"]
    assert (citation["version"], citation["license"]) == (SETTINGS["version"], SETTINGS["license"])


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """The three things to install, made from a copy of the working tree."""
    copy = tmp_path_factory.mktemp("source")
    files = run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in files.split("\0"):
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    git = ["git", "-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false"]
    for step in (["init"], ["add", "--all"], ["commit", "-m", "Snapshot"]):
        run(*git, *step, cwd=copy)
    run(sys.executable, "-m", "build", cwd=copy)
    (wheel,), (sdist,) = copy.glob("dist/*.whl"), copy.glob("dist/*.tar.gz")
    return {"wheel": wheel, "sdist": sdist, "git": f"git+{copy.as_uri()}"}


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """A new environment. Its three installs share the dependencies, and nothing else."""
    folder = tmp_path_factory.mktemp("environment")
    venv.create(folder, with_pip=True)
    return folder


@pytest.mark.packaging
@pytest.mark.parametrize("kind", ["wheel", "sdist", "git"])
def test_install_runs_the_demo(kind, sources, environment, tmp_path):
    python, certopt = environment / "bin" / "python", environment / "bin" / "certopt"
    run(python, "-m", "pip", "uninstall", "--yes", "certopt_nb", cwd=tmp_path)
    for caches in list(environment.glob("lib/*/site-packages/certopt_nb")):
        shutil.rmtree(caches)
    assert not certopt.exists()

    run(python, "-m", "pip", "install", sources[kind], cwd=tmp_path)
    run(python, "-c", INSPECT, cwd=tmp_path)
    assert SETTINGS["version"] in run(certopt, "--version", cwd=tmp_path)
    demo = run(certopt, "demo", cwd=tmp_path)
    assert "certified" in demo and "10.99" in demo
