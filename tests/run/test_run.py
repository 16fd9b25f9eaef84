"""The interface's promises that the table of cases does not cover."""

import json
import math
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import certopt_nb as co

SQUARE = [(-1, 2), (-1, 2)]


def bowl(x):
    return (x[..., 0] - 0.3) ** 2 + (x[..., 1] - 0.4) ** 2


def test_kernels_work_where_no_cache_can_be_written(tmp_path):
    package = tmp_path / "certopt_nb"
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(co.__file__).parent, package, ignore=ignore)
    blocked = package / "engine" / "__pycache__"
    blocked.touch()  # a file where the folder would be stops even the superuser
    places = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked / "cache"))
    places["CERTOPT_COMPILE"] = "always"
    program = (
        "import certopt_nb as co; print(co.__file__, "
        "co.certify([0.5], [0.0], [(0, 1)], lipschitz=1).gap)"
    )
    shown = subprocess.check_output(
        [sys.executable, "-c", program], cwd=tmp_path, env=os.environ | places, text=True
    ).split()
    assert shown[0].startswith(str(package)) and float(shown[1]) == pytest.approx(0.5)
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.mark.parametrize("method", ["piyavskii", "doo", "cover"])
def test_the_memory_limit_ends_a_run_with_a_valid_gap(method, tmp_path):
    options = {"max_memory": 0.3}
    res = co.minimize(bowl, SQUARE, lipschitz=5, eps=1e-4, method=method, options=options)
    assert res.status == "stalled" and "0.3 MB" in res.message and res.fun <= res.gap < 10
    res.save(tmp_path / "run.jsonl")
    assert co.verify(tmp_path / "run.jsonl")


def test_certify_says_when_it_could_not_tighten(monkeypatch):
    monkeypatch.setattr("certopt_nb.engine.tightest.work_for", lambda log: 2000)
    X = np.random.default_rng(0).random((200, 6))
    res = co.certify(X, np.zeros(200), [(0, 1)] * 6, lipschitz=1)
    assert "% smaller" in res.message and res.gap < math.inf


@pytest.mark.parametrize("method", ["piyavskii", "doo"])
def test_a_contradiction_late_in_a_long_run_is_found(method):
    calls = iter(range(10**6))
    res = co.minimize(
        lambda x: bowl(x) + (next(calls) == 5000), SQUARE, lipschitz=5, eps=1e-4, method=method
    )
    assert res.status == "refuted" and 5000 < res.nfev <= 5000 * 1.13
    assert res.bound == -math.inf and res.history.gap[-1] == math.inf


@pytest.mark.parametrize("method", ["piyavskii", "doo"])
def test_max_time_holds_inside_a_block(method, monkeypatch):
    calls = []
    monkeypatch.setattr("time.monotonic", lambda: float(len(calls)))
    res = co.minimize(
        lambda x: calls.append(x) or bowl(x), SQUARE, lipschitz=5, max_time=2001, method=method
    )
    assert res.status == "budget" and res.nfev == len(calls) == 2001 and res.fun <= res.gap


def test_plain_doo_makes_the_same_points_and_no_claim():
    keywords = {"lipschitz": 5, "max_evals": 1500, "method": "doo"}
    plain = co.minimize(bowl, SQUARE, options={"certified": False}, **keywords)
    assert np.array_equal(plain.history.x, co.minimize(bowl, SQUARE, **keywords).history.x)
    assert np.isinf(plain.history.gap).all() and plain.success


def test_x0_comes_first_and_data_before_it():
    X = np.array([[0.0, 0.0], [5.0, 5.0]])
    with pytest.warns(UserWarning, match="1 of 2"):
        res = co.minimize(bowl, SQUARE, lipschitz=5, max_evals=3, x0=[1, 1], data=(X, bowl(X)))
    assert res.history.x[:2].tolist() == [[0, 0], [1, 1]] and (res.nfev, res.cost) == (3, 3)


def test_f_may_keep_and_change_its_argument():
    def spoiling(x):
        value, x[:] = bowl(x), 99
        return value

    for method in ("doo", "piyavskii"):
        res = co.minimize(spoiling, SQUARE, lipschitz=5, max_evals=1500, method=method)
        assert np.allclose(res.history.y, bowl(res.history.x))


def test_results_seen_by_a_callback_stay_as_they_were(tmp_path):
    seen = []
    res = co.minimize(bowl, SQUARE, lipschitz=5, max_evals=100, callback=seen.append)
    assert [r.gap for r in seen] == res.history.gap.tolist() and len(seen[9].history) == 10
    seen[9].save(tmp_path / "early.jsonl")
    assert co.verify(tmp_path / "early.jsonl")


def test_a_result_pickles_and_is_strict_json():
    res = co.minimize(
        lambda x, accuracy: bowl(x), SQUARE, lipschitz=5, cost=lambda a: 1 / a, max_cost=9
    )
    assert res.cost <= 9 and pickle.loads(pickle.dumps(res)).to_dict() == res.to_dict()
    assert json.loads(json.dumps(co.Optimizer(SQUARE).result().to_dict(), allow_nan=False))


def test_tell_takes_lists_plain_points_and_travelled_queries():
    opt = co.Optimizer(SQUARE, sense="min", lipschitz=5, max_evals=6, method="doo")
    queries = opt.ask(9)
    assert len(queries) == 6 and opt.ask(2) == [] and (opt.ask().x == queries[0].x).all()
    opt.tell(queries[:3], [bowl(q.x) for q in queries[:3]])
    opt.tell(pickle.loads(pickle.dumps(queries[3])), bowl(queries[3].x))
    points = np.array([q.x for q in queries[4:]])
    opt.tell(points, bowl(points))
    assert opt.done and opt.result().nfev == 6
    with pytest.raises(RuntimeError, match="max_evals=6"):
        opt.ask()


def test_under_cost_an_unasked_value_needs_its_error():
    opt = co.Optimizer(SQUARE, lipschitz=5, cost=[(0.1, 1), (0.01, 9)], eps=0.5)
    with pytest.raises(ValueError, match="needs its error"):
        opt.tell([0, 0], 1.0)
    opt.tell([0, 0], 1.0, error=0.01)
    assert (opt.result().cost, opt.result().history.error[0]) == (9, 0.01)


def test_a_step_cut_short_by_ctrl_c_cannot_lead_to_a_false_gap(monkeypatch):
    opt = co.Optimizer(SQUARE, sense="min", lipschitz=5, eps=0.1, method="doo")
    for _ in range(9):
        opt.tell(query := opt.ask(), bowl(query.x))

    def interrupted(*args):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(opt._run.method.cells, "place", interrupted)  # a cell is now lost
        opt.ask()
    assert opt.done and opt.result().status == "stopped" and opt.result().bound <= 0


def test_expected_points_are_avoided_and_not_counted():
    def suggestion(expected):
        opt = co.Optimizer(SQUARE, lipschitz=5, data=([[0, 0]], [0.0]), method="piyavskii")
        opt.expect(expected)
        assert opt.result().nfev == 0
        return opt.ask().x

    first = suggestion([])
    assert np.linalg.norm(suggestion([first]) - first) > 1


def test_sorted_samples_at_an_asked_point_count_as_one_answer():
    opt = co.Optimizer(SQUARE, lipschitz=5, noise=1.0)
    samples = np.sort(np.random.default_rng(0).normal(size=5000))[::-1]
    opt.tell(np.tile(opt.ask().x, (5000, 1)), samples)
    res = opt.result()
    assert res.history.repeats.tolist() == [5000] and res.fun == pytest.approx(samples.mean())
