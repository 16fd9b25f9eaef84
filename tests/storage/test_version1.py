"""Files written by the first release open whole and resume. They are kept for good, unchanged."""

import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest

import certopt_nb as co
from certopt_nb.methods.protocol import Method, Query
from certopt_nb.methods.registry import METHODS

FILES = sorted((Path(__file__).parents[1] / "data" / "version1").glob("*.jsonl"))
JOURNALS = [path for path in FILES if "-" in path.stem]  # named domain-kind-state
DOMAINS = {
    "box": {"a": (0, 2), "b": (0, 2)},
    "ball": co.Ball([1, 1], 1),
    "polytope": co.Polytope([[-1, 0], [0, -1], [1, 1]], [0, 0, 2]),
}
COST = [(0.5, 1), (0.1, 4), (0.0, 20)]
pytestmark = pytest.mark.filterwarnings("ignore:.*(out of reach|never be reached)")


def f(x):
    return math.sin(3 * x[0]) * math.cos(2 * x[1])


def lines_of(path):
    lines = [json.loads(line) for line in path.read_text().splitlines()]
    return lines, [line for line in lines if "x" in line]


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_a_file_opens_whole_and_verifies(path, tmp_path):
    (lines, rows), res = lines_of(path), co.load(path)
    assert res.history.x.tolist() == [row["x"] for row in rows]
    assert res.history.repeats.tolist() == [row["repeats"] for row in rows]
    if claim := lines[-1].get("claim"):
        assert res.history.y.tolist() == claim.get("values", [row["y"] for row in rows])
        assert res.history.error.tolist() == claim.get("errors", [row["error"] for row in rows])
        assert (res.status, res.gap, res.bound) == (claim["status"], claim["gap"], claim["bound"])
        assert co.verify(path)
    else:
        assert res.history.y.tolist() == pytest.approx([row["y"] for row in rows], rel=1e-12)
        assert res.status == "stopped" and not co.verify(path)
    res.save(tmp_path / "again.jsonl")
    assert co.verify(tmp_path / "again.jsonl")


def wayward(rows):
    """A method that agrees on one row, asks for a new point, then for the old ones backward."""
    old = [(row["x"], row.get("accuracy", 0.0)) for row in rows if "source" not in row]
    plan = iter([*old[:1], ([0.77, 0.66], 0.0), *old[:0:-1]])

    class Wayward(Method):
        refuses = ()

        def propose(self):
            x, accuracy = next(plan, (self.setting.domain.sample(self.rng, 1)[0], 0.0))
            return Query(np.array(x), accuracy=accuracy)

    return Wayward


def resume(stored, path, **changes):
    """Resume a copy for 12 more calls, and check that each evaluation is there exactly once."""
    (lines, rows), (domain, kind, state), calls = lines_of(stored), stored.stem.split("-"), []
    shutil.copy(stored, path)
    settings = next(line["settings"] for line in lines[::-1] if "settings" in line)
    keywords = {key: settings[key] for key in ("lipschitz", "error", "noise")}
    keywords |= {"eps": 0.3, "seed": 0, "cost": COST if kind == "costs" else None}
    if kind == "exact":
        keywords["method"] = state if state in METHODS else "piyavskii"
    spent = sum(row["repeats"] for row in rows if row.get("source") != "data")
    spent += lines[-1].get("partial", {"repeats": 0})["repeats"]

    def counted(x, accuracy=0.0):
        calls.append((list(x), accuracy))
        return f(x)

    solve = co.minimize if domain == "ball" else co.maximize
    res = solve(counted, DOMAINS[domain], max_evals=spent + 12, journal=path, **keywords | changes)
    assert calls and res.nfev == spent + len(calls) == co.load(path).nfev
    assert res.history.x[: len(rows)].tolist() == [row["x"] for row in rows]
    assert path.read_bytes().startswith(stored.read_bytes())
    if kind != "noisy":  # another sample at an old point is no repeat
        assert res.history.y[: len(rows)].tolist() == [row["y"] for row in rows]
        for x, accuracy in calls:
            assert not any(r["x"] == x and r["error"] <= accuracy + settings["error"] for r in rows)
    assert co.verify(path) and abs(res.bound) >= (0.99 if domain != "ball" else 0.9)
    return calls


@pytest.mark.parametrize("stored", JOURNALS, ids=lambda path: path.stem)
def test_a_journal_resumes_whatever_the_method_proposes(stored, tmp_path):
    path = tmp_path / "run.jsonl"
    resume(stored, path)
    resume(stored, path, x0=[0.9, 0.8], seed=1)
    assert [0.77, 0.66] in [x for x, _ in resume(stored, path, method=wayward(lines_of(stored)[1]))]


@pytest.mark.parametrize("method", ["cover", "search", "doo", "lipo", "piyavskii"])
@pytest.mark.parametrize("writer", ["cover", "search", "doo", "lipo"])
def test_any_method_carries_on_from_any_other(writer, method, tmp_path):
    stored = FILES[0].with_name(f"box-exact-{writer}.jsonl")
    resume(stored, tmp_path / "run.jsonl", method=method)
    resume(stored, tmp_path / "run.jsonl", method=method, x0=[0.9, 0.8])
