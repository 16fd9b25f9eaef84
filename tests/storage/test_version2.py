"""Files written by release 0.2.0 open whole and resume. They are kept for good, unchanged."""

import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest

import certopt_nb as co

FOLDER = Path(__file__).parents[1] / "data" / "version2"
SQUARE = {"a": (0, 2), "b": (0, 2)}
MIXED = {"n": co.Integer(0, 2), "rate": co.Log(0.5, 2)}
DISC = co.Constraint(lambda x: math.hypot(*x) - 1.5, lipschitz=2.5)
SLOPE = {"lipschitz": 5, "eps": 0.3}
RUNS = {
    "curvature": (SQUARE, {"curvature": 13, "eps": 0.01}),
    "both-constants": (co.Ball([1, 1], 1), {"curvature": 13} | SLOPE),
    "estimate": (SQUARE, {"curvature": "estimate", "eps": 0.3}),
    "variables": (MIXED, {"constraints": [DISC]} | SLOPE),
    "failures": (SQUARE, {"failures": "skip", "args": (1.8,)} | SLOPE),
}


def f(x, limit=math.inf):
    return math.nan if x[0] + x[1] > limit else math.sin(3 * x[0]) * math.cos(2 * x[1])


@pytest.mark.parametrize("name", [*RUNS, "kept", "infeasible", "formula", "formula-parts"])
def test_a_file_opens_whole_and_verifies(name):
    path = FOLDER / f"{name}.jsonl"
    lines, res = [json.loads(line) for line in path.read_text().splitlines()], co.load(path)
    rows, claim = [line for line in lines if "x" in line], lines[-1]["claim"]
    assert lines[0]["version"] == 2
    assert res.history.x.tolist() == [row["x"] for row in rows]
    assert res.history.y.tolist() == [row["y"] for row in rows]
    assert res.failures == sum("failed" in line for line in lines)
    assert all(res.to_dict()[key] == claim[key] for key in ("status", "x", "fun", "gap"))
    assert bool(co.verify(path)) == (name != "estimate")


@pytest.mark.filterwarnings("ignore:.*out of reach")
@pytest.mark.parametrize("name", RUNS)
def test_a_journal_resumes_without_losing_or_repeating_a_call(name, tmp_path):
    path, calls = shutil.copy(FOLDER / f"{name}.jsonl", tmp_path), []
    (bounds, keywords), old = RUNS[name], co.load(path)

    def counted(x, *args):
        calls.append(tuple(x))
        return f(x, *args)

    res = co.maximize(counted, bounds, journal=path, max_evals=old.nfev + 4, seed=1, **keywords)
    assert len(calls) == 4 and not set(calls) & set(map(tuple, old.history.x))
    assert np.array_equal(res.history.x[: len(old.history)], old.history.x)
    assert res.failures >= old.failures and bool(co.verify(path)) == (name != "estimate")


def test_a_value_kept_when_a_constraint_raised_is_not_asked_for_again(tmp_path):
    path = shutil.copy(FOLDER / "kept.jsonl", tmp_path)
    (bounds, keywords), old = RUNS["variables"], co.load(path)
    res = co.maximize(pytest.fail, bounds, journal=path, max_evals=old.nfev, **keywords)
    assert (old.failures, res.failures, len(res.history)) == (1, 0, len(old.history) + 1)
