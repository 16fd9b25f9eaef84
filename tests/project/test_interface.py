"""The public signatures agree, their docstrings are whole and true, and mypy knows them."""

import doctest
import inspect
import re
import subprocess
import sys
from dataclasses import fields, is_dataclass
from enum import Enum
from pathlib import Path

import pytest

import certopt_nb as co
from certopt_nb.core.docstrings import entries
from certopt_nb.methods.registry import METHODS

ROOT = Path(__file__).parents[2]
PUBLIC = {name: getattr(co, name) for name in co.__all__ if callable(getattr(co, name))}
PUBLIC |= {name: getattr(co.theory, name) for name in co.theory.__all__}
PUBLIC |= {"Problem": co.problems.Problem, "solar_cycle": co.problems.solar_cycle}
MEMBERS = {
    f"{cls.__name__}.{name}": member
    for cls in (co.Optimizer, co.Result)
    for name, member in vars(cls).items()
    if name[0] != "_"
} | {f"Method.{name}": getattr(co.Method, name) for name in ("propose", "observe", "report")}


def parameters(function, without=()):
    found = inspect.signature(function).parameters
    return {name: found[name] for name in found if name not in without}


def test_the_signatures_agree():
    assert inspect.signature(co.maximize) == inspect.signature(co.minimize)
    calling = {"f", "args", "vectorized", "batch", "executor", "callback", "progress"}
    shared = parameters(co.maximize, without=calling)
    assert parameters(co.Optimizer, without={"sense"}) == shared
    assert all(p.kind != p.VAR_KEYWORD for p in shared.values())
    for name, own in parameters(co.certify, without={"lipschitz"}).items():
        assert own.default == shared.get(name, own).default, name


@pytest.mark.parametrize("name", PUBLIC | MEMBERS)
def test_each_parameter_and_field_is_described(name):
    thing = (PUBLIC | MEMBERS)[name]
    assert thing.__doc__
    if is_dataclass(thing):
        public = [field.name for field in fields(thing) if field.name[0] != "_"]
        assert list(entries(thing, "Attributes")) == public
    elif isinstance(thing, type) and issubclass(thing, Enum):
        assert list(entries(thing, "Attributes")) == list(thing.__members__)
    elif callable(thing) and thing is not co.Stalled:
        described, taken = entries(thing), parameters(thing, without={"self"})
        assert list(described) == list(taken)
        for key, parameter in taken.items():
            heading, text = described[key].split("\n", 1)
            assert text.strip() and parameter.annotation is not parameter.empty
            if parameter.default not in (parameter.empty, None):
                assert eval(heading.partition(", default ")[2]) == parameter.default, heading


def test_each_method_is_described():
    assert {name for name in METHODS if f'`"{name}"`' not in co.maximize.__doc__} == set()


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {}, name, None, 0)
    outcome = doctest.DocTestRunner(verbose=False).run(example)
    assert outcome.attempted > 1 and not outcome.failed


def test_the_package_works_without_docstrings():
    program = "import certopt_nb as co; co.minimize, co.Optimizer, co.certify"
    subprocess.run([sys.executable, "-OO", "-c", program], cwd=ROOT, check=True)


PROGRAM = """\
import certopt_nb as co

res = co.maximize(sum, [(0, 1)], lipschitz=1, eps=0.1)
gap: float = res.gap + res.history.gap[-1]
opt = co.Optimizer({"t": (0, 1)}, sense="min", max_evals=5)
opt.tell(opt.ask(), 1.0)
co.maximize(sum, [(0, 1)], lipshitz=1)  # call-arg
co.minimize(sum, [(0, 1)], max_eval=1)  # call-arg
co.Optimizer([(0, 1)], batch=2)  # call-arg
co.certify([0], [0], [(0, 1)], lipschitz="1")  # arg-type
res.gapp  # attr-defined
co.maximise  # attr-defined
"""


def test_mypy_rejects_a_misspelt_keyword_or_field(tmp_path):
    (path := tmp_path / "program.py").write_text(PROGRAM)
    command = [sys.executable, "-m", "mypy", path]  # the options of `make lint`, and so its cache
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False).stdout
    found = re.findall(r"(?m)program\.py:(\d+): error: .*\[([\w-]+)\]$", printed)
    lines = enumerate(PROGRAM.splitlines(), 1)
    assert found == [(str(k), line.split("# ")[1]) for k, line in lines if "#" in line], printed
