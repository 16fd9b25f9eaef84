"""Whatever we save, `verify` accepts, even where values, errors and slopes meet exactly."""

import math

import numpy as np
import pytest

import certopt_nb as co

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def assert_verifies(res, path):
    res.save(path)
    assert (verdict := co.verify(path)), verdict.message
    back = co.load(path)
    assert (back.gap, back.bound) == (res.gap, res.bound)


def test_a_cone_that_ends_on_the_best_value(tmp_path):
    res = co.certify([100, 100.3], [0.6, 1.71], [(100, 100.3)], lipschitz=0.7, error=[0.6, 0.3])
    assert res.status == "certified" and res.gap < 1e-12
    assert_verifies(res, tmp_path / "run.jsonl")


def test_cones_that_meet_along_a_ridge_need_no_huge_witness(tmp_path):
    X = np.array([[0, 0], [10, 0], [0, 10], [10, 10], [9, 8], [1, 2], [8, 1]]) / 25
    y = -7.3 - 0.12 * abs(X - X[5]).max(axis=1)
    res = co.certify(X, y, [(0, 0.4)] * 2, lipschitz=0.12, norm=math.inf)
    res.save(tmp_path / "run.jsonl")
    assert res.gap < 1e-5 and (tmp_path / "run.jsonl").stat().st_size < 5e6


def tight(rng):
    """A cone as steep as the constant, in short decimals, with values at their errors' ends."""
    dim, p = int(rng.integers(1, 3)), rng.choice([1, 2, math.inf])
    start, side = rng.choice([0, 0.1, 100, -1e6]), rng.integers(1, 30) / 10
    slope, level = rng.integers(1, 30) / 10, rng.choice([0, 0.6, -7.3, 1e9])
    sign, scale = rng.choice([1, -1]), rng.choice([1, 0.3], dim)
    corners = start + side * np.array(np.meshgrid(*[[0, 1]] * dim)).reshape(dim, -1).T
    inner = np.round(start + side * rng.integers(1, 10, (3, dim)) / 10, 2)
    X, domain = np.vstack([corners, inner]), [(start, start + side)] * dim
    if (shape := rng.integers(4)) == 0:
        X, domain = inner, co.Ball([start + side / 2] * dim, side, norm=p)
    elif shape == 1:
        sides = np.vstack([np.eye(dim), -np.eye(dim)])
        domain = co.Polytope(sides, [start + side] * dim + [-start] * dim)
    peak = X[rng.integers(len(X))]

    def f(x):
        return sign * (level - slope * np.linalg.norm((x - peak) * scale, p, axis=-1))

    error = rng.integers(0, 8, len(X)) / 10 * rng.integers(2)
    y = f(X) + sign * np.where((peak == X).all(axis=1), error, -error)
    known = {"lipschitz": slope, "norm": p, "scale": scale, "sense": "max" if sign > 0 else "min"}
    return f, X, np.round(y, 6) if p != 2 else y, error, domain, known


@pytest.mark.parametrize("seed", range(3))
def test_tight_data(seed, tmp_path, monkeypatch):
    monkeypatch.setattr("certopt_nb.engine.tightest.work_for", lambda *_: 3000)  # ridges are slow
    rng, closed = np.random.default_rng(seed), 0
    for case in range(20):
        _, X, y, error, domain, known = tight(rng)
        res = co.certify(X, y, domain, error=error, **known)
        assert res.status == "certified", res.message
        assert_verifies(res, tmp_path / "saved.jsonl")
        closed += res.gap < 1e-5
        journal = tmp_path / f"{case}.jsonl"
        with co.Optimizer(domain, data=(X, y, error), journal=journal, eps=0.05, **known) as opt:
            assert_verifies(opt.result(), tmp_path / "saved.jsonl")
        assert (verdict := co.verify(journal)), verdict.message
    assert closed >= 3


@pytest.mark.parametrize("method", ["piyavskii", "doo", "cover", "search", "lipo"])
def test_tight_runs(method, tmp_path):
    rng = np.random.default_rng(0)
    for case in range(6):
        f, X, y, error, domain, known = tight(rng)
        solve = co.maximize if known.pop("sense") == "max" else co.minimize
        known |= {"method": method, "eps": 0.02, "max_evals": 12, "seed": 0}
        data, journal = (X[:2], y[:2], error[:2]) if case % 2 else None, tmp_path / f"{case}.jsonl"
        res = solve(f, domain, data=data, journal=journal, **known)
        assert_verifies(res, tmp_path / "saved.jsonl")
        assert (verdict := co.verify(journal)), verdict.message
