"""The forecast against what runs went on to need, and on awkward histories."""

import math

import numpy as np
import pytest

import certopt_nb as co
from certopt_nb.core.domains import as_domain
from certopt_nb.core.norms import as_norm
from certopt_nb.core.setting import Setting
from certopt_nb.results.forecast import forecast

SQUARE = [(0, 1), (0, 1)]


def bowl(x):
    return -((x - 0.4) ** 2).sum(axis=-1)


CASES = {
    "bowl": (bowl, SQUARE, {"eps": 0.01}),
    "maximum norm": (bowl, SQUARE, {"eps": 0.01, "norm": math.inf}),
    "scaled": (bowl, SQUARE, {"eps": 0.04, "scale": [1, 3]}),
    "inexact": (bowl, SQUARE, {"eps": 0.03, "error": 0.01}),
    "thin": (bowl, [(0, 1), (0, 1e-7)], {"eps": 1e-4}),
    "fixed": (bowl, [(0, 1), (3, 3)], {"eps": 1e-4}),
    "ball": (bowl, co.Ball([0.5, 0.5], 0.5), {"eps": 0.03}),
    "flat": (lambda x: 0, SQUARE, {"eps": 0.1}),
    "cone": (lambda x: -np.linalg.norm((x - 0.31) * [1, 0.5]), SQUARE, {"eps": 1e-6}),
}


@pytest.mark.parametrize(
    ("case", "method"),
    [*((case, "piyavskii") for case in CASES), *((case, "cover") for case in ("bowl", "fixed"))],
)
def test_a_third_of_a_run_foretells_the_rest(case, method):
    f, bounds, given = CASES[case]
    given = given | {"lipschitz": 2.5, "method": method, "seed": 0}
    whole = co.maximize(f, bounds, **given)
    part = co.maximize(f, bounds, max_evals=whole.nfev // 3, **given)
    assert 0.4 <= part.forecast() / (whole.nfev - part.nfev) <= 2.5
    assert whole.success and whole.forecast() == 0


def test_doo_is_foretold_by_its_own_cells():
    given = {"lipschitz": 2, "eps": 0.02, "method": "doo"}
    whole = co.maximize(bowl, SQUARE, **given).nfev
    part = co.maximize(bowl, SQUARE, max_evals=whole // 5, **given)
    assert part.forecast() == pytest.approx(whole - part.nfev, rel=0.3)


def from_points(x, method="piyavskii", **given):
    dim = x.shape[1]
    setting = Setting(as_domain([(0, 1)] * dim), as_norm(2, None, dim), 3.0, **given)
    return forecast(setting, x, bowl(x), np.full(len(x), setting.error), method)


def test_a_cluster_counts_for_little():
    """Like a local solver's history: the whole certificate is still to come."""
    rng = np.random.default_rng(0)
    x = 0.4 + rng.normal(size=(2000, 2)) * 10 ** rng.uniform(-7, -1, (2000, 1))
    tiling = co.theory.volume_estimate(bowl, SQUARE, lipschitz=3, eps=1e-3, vectorized=True)
    assert tiling < from_points(x).evaluations(1e-3) < 4 * tiling


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", ["cover", "doo"])
@pytest.mark.parametrize(
    ("n", "dim"), [(1, 1), (2, 2), (1, 15), (3000, 15), (40, 200), (200_000, 2)]
)
def test_any_size_gives_consistent_numbers(n, dim, method):
    ahead = from_points(np.random.default_rng(0).random((n, dim)), method)
    counts = [ahead.evaluations(eps) for eps in (1e-2, 1e-4, 1e-6)]
    assert 1 <= counts[0] <= counts[1] <= counts[2] and counts[2] > 1000
    assert 0 < ahead.reachable(1e9) <= ahead.reachable(1e3)
    if dim <= 15:
        assert 0.5e-6 <= ahead.reachable(counts[2]) <= 1.02e-6  # DOO's count rises in steps


def test_a_dense_random_history_still_has_holes():
    X = np.random.default_rng(0).random((15_000, 2))

    def f(x):
        return np.sin(13 * x[..., 0]) * np.cos(11 * x[..., 1])

    known = co.certify(X, f(X), SQUARE, lipschitz=20)
    rest = co.maximize(
        f, SQUARE, lipschitz=20, eps=known.gap / 2, data=(X, f(X)), method="piyavskii"
    )
    assert 1 / 3 <= known.forecast(known.gap / 2) / rest.nfev <= 3


def test_a_thinned_history_is_counted():
    """Uniform points in five dimensions, far too sparse to have done any of the work."""
    ahead = from_points(np.random.default_rng(0).random((70_000, 5)))
    tiling = co.theory.volume_estimate(bowl, [(0, 1)] * 5, lipschitz=3, eps=0.02, vectorized=True)
    assert ahead.depths_made is not None
    assert 0.5 <= ahead.evaluations(0.02) / (5.4 * tiling) <= 2


def test_repeated_points_and_an_eps_within_the_error():
    ahead = from_points(np.full((300, 2), 0.5), error=0.01)
    assert ahead.evaluations(0.02) == math.inf > ahead.evaluations(0.03) > 1
    assert ahead.reachable(1e12) > 0.02


def test_a_thin_feasible_set_gets_no_hopeful_forecast():
    line = co.Constraint(lambda x: abs(x[0] - x[1] / math.pi), 1.1)
    how = {"lipschitz": 1, "eps": 0.1, "x0": [0, 0], "max_evals": 100, "seed": 0}
    res = co.maximize(lambda x: x[0], SQUARE, constraints=line, **how)
    assert res.forecast() == math.inf and "hold the gap open" in res.message


def test_nor_does_a_constraint_with_no_constant():
    half = co.Constraint(lambda x: x[0] - 0.5)
    res = co.maximize(sum, [(0, 1)], lipschitz=1, eps=0.05, constraints=half, max_evals=9)
    assert res.forecast() == math.inf


def test_the_forecast_under_a_constraint_that_holds_the_optimum_back():
    disc = co.Constraint(lambda x: x @ x - 1, 2.83)
    how = {"lipschitz": 1.5, "eps": 1e-3, "constraints": disc, "seed": 0}
    early, whole = (co.maximize(sum, [(-1, 1)] * 2, max_evals=n, **how) for n in (100, None))
    assert 1 / 4 < early.forecast() / (whole.nfev - 100) < 4
