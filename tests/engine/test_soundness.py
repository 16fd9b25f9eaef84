"""No method's gap is ever false, and these tests would notice if it were."""

import math
from dataclasses import replace

import numpy as np
import pytest

import certopt_nb as co
from certopt_nb.core.norms import Norm
from certopt_nb.engine import envelope
from certopt_nb.methods import doo
from certopt_nb.methods.doo import partition
from certopt_nb.methods.registry import METHODS
from certopt_nb.run.random_problems import specimen

pytestmark = pytest.mark.filterwarnings("ignore:eps=")
CASES = {"piyavskii": 84, "doo": 84, "cover": 42, "adaptive": 42, "search": 12}


@pytest.mark.parametrize("method", METHODS)
def test_the_gap_is_true_after_every_answer(method):
    co.check_method(method, cases=CASES.get(method, 21), seed=1)


def test_distances_a_tenth_too_small_are_caught_in_the_engine(monkeypatch):
    honest = envelope.geometry
    monkeypatch.setattr(envelope, "geometry", lambda d, n, slope: honest(d, n, 0.9 * slope))
    with pytest.raises(AssertionError, match="piyavskii fails"):
        co.check_method("piyavskii")


def test_a_doo_bonus_below_the_cells_radius_is_caught(monkeypatch):
    # The printed bonus is a diameter, twice what a centre needs. This is 0.9 of the radius.
    monkeypatch.setattr(
        doo, "Partition", lambda s: partition.Partition(replace(s, lipschitz=0.45 * s.lipschitz))
    )
    with pytest.raises(AssertionError, match="doo fails"):
        co.check_method("doo")


def keywords(case):
    return {
        "lipschitz": case.lipschitz,
        "norm": case.norm.p,
        "scale": case.norm.scale,
        "assume": case.assume,
    }


@pytest.mark.parametrize("number", range(30))
def test_certify_is_true_and_tight_against_brute_force(number):
    case, rng = specimen(number, seed=2), np.random.default_rng(number)
    X = case.domain.sample(rng, 25)
    errors = rng.uniform(0, 0.01 * case.height, len(X)) * (number % 2)
    y = case.f(X) + errors * rng.uniform(-1, 1, len(X))
    res = co.certify(X, y, case.domain, error=errors, **keywords(case))

    def heights(points):
        return (y + errors + case.lipschitz * case.norm(points[:, None] - X)).min(axis=1)

    best = case.domain.sample(rng, 3000)
    for radius in 0.3 * 0.75 ** np.arange(22):  # climb from the best of many starts
        best = best[np.argsort(heights(best))[-40:]]
        steps = np.repeat(best, 25, axis=0) + radius * rng.normal(size=(1000, case.domain.dim))
        best = np.vstack([best, steps[case.domain.inside(steps)]])
    top = heights(best).max()
    assert case.maximum - case.f(res.x) <= res.gap and top <= res.bound
    assert res.bound - top <= 0.05 * res.gap and "ran out" not in res.message


@pytest.mark.parametrize("method", ["piyavskii", "doo", "cover"])
@pytest.mark.parametrize("number", range(15))
def test_a_finished_run_is_true_and_its_witness_verifies(number, method, tmp_path):
    case = specimen(number, seed=3)
    eps, sign = case.height * 0.012 * case.domain.dim**2, (-1) ** (number // 4)
    solve = co.maximize if sign > 0 else co.minimize
    res = solve(
        lambda x: sign * case.f(x), case.domain, eps=eps, method=method, seed=0, **keywords(case)
    )
    assert res.status == "certified" and case.domain.inside(res.history.x).all()
    assert case.maximum - case.f(res.x) <= res.gap <= eps and sign * res.bound >= case.maximum
    res.save(tmp_path / "run.jsonl")
    assert (verdict := co.verify(tmp_path / "run.jsonl")), verdict


@pytest.mark.parametrize("p", [1, 1.5, 2, 7, math.inf])
def test_the_bound_covers_a_peak_at_the_farthest_point(p):
    norm, rng = Norm(p, np.ones(2)), np.random.default_rng(0)
    X = rng.random((12, 2))
    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, 201)] * 2), axis=-1).reshape(-1, 2)
    farthest = norm(grid[:, None] - X).min(axis=1).max()
    res = co.certify(X, np.zeros(12), [(0, 1)] * 2, lipschitz=1, norm=p)
    assert farthest <= res.bound <= 1.001 * (farthest + 0.005)


@pytest.mark.parametrize("method", ["piyavskii", "doo", "cover"])
@pytest.mark.parametrize(
    ("shift", "width", "size", "offset"),
    [(1e9, 1, 1, 0), (0, 1e-200, 1, 0), (0, 1e150, 1, 0), (0, 1, 1e-200, 0), (0, 1, 1, 1e10)],
)
def test_extreme_magnitudes(method, shift, width, size, offset):
    summit = shift + width * np.array([0.3, 0.7])

    def f(x):
        return offset - size * np.hypot(*(x - summit) / width) / 2

    bounds = [(shift, shift + width)] * 2
    res = co.maximize(f, bounds, lipschitz=size / width, eps=0.01 * size, method=method)
    assert res.status == "certified" and res.bound >= offset and offset - res.fun <= res.gap
