"""The theory's quantities against closed forms, brute force and the reference problems."""

import itertools
import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.spatial.distance import pdist

import certopt_nb as co
from certopt_nb import theory
from certopt_nb.problems import PROBLEMS

TOOLS = {
    theory.volume_estimate: {},
    theory.near_optimality_dimension: {},
    theory.packing_sum: {},
    theory.upper_bound: {},
    theory.lower_bound: {"slope": 1.0},
    theory.hansen_bound: {},
    theory.fewest_evaluations: {},
}
each_tool = pytest.mark.parametrize("tool", TOOLS, ids=lambda tool: tool.__name__)


def parabola(x):
    return -((x[..., 0] - 0.35) ** 2)


def never(x):
    raise AssertionError("f was called")


@pytest.mark.parametrize("name", PROBLEMS)
def test_volume_estimate_matches_the_reference(name):
    p = PROBLEMS[name]
    estimate = theory.volume_estimate(
        p.f, p.bounds, lipschitz=p.lipschitz, eps=p.eps, vectorized=True
    )
    assert type(estimate) is float
    assert estimate == pytest.approx(p.volume_estimate, rel=0.05)


@pytest.mark.parametrize(("low", "share"), [(-1, 1), (0, 2**-8)], ids=["inside", "corner"])
def test_volume_estimate_in_eight_dimensions(low, share):
    radial = quad(lambda u: (math.exp(u) / (math.exp(2 * u) + 1e-4)) ** 8, -20, 0, limit=200)[0]
    estimate = theory.volume_estimate(
        lambda x: -(x**2).sum(axis=1), [(low, 1)] * 8, lipschitz=6, eps=1e-4, vectorized=True
    )
    assert estimate == pytest.approx(share * 6**8 * 8 * radial, rel=0.05)


def test_volume_estimate_finds_a_needle():
    def needle(x):
        return np.maximum(1 - 2000 * abs(x[:, 0] - 0.7123), 0)

    exact = 1000 * (0.999 / 1.001 + math.log(1001) / 1000)
    estimate = theory.volume_estimate(needle, [(0, 1)], lipschitz=2000, eps=1e-3, vectorized=True)
    assert estimate == pytest.approx(exact, rel=0.01)


def test_volume_estimate_counts_many_equal_peaks_or_warns():
    def estimate(k):
        def f(x):
            return -(np.sin(np.pi * (k * x + 0.43)) ** 2).sum(axis=1)

        return theory.volume_estimate(f, [(0, 1)] * 2, lipschitz=5 * k, eps=1e-8, vectorized=True)

    assert estimate(5) == pytest.approx(25 * 25 / math.pi**2 / 1e-8, rel=0.03)
    with pytest.warns(UserWarning, match="few sample points"):
        estimate(20)


def test_volume_estimate_stays_within_a_polytope():
    def f(x):
        assert (x >= 0).all() and (x.sum(axis=1) <= 1).all()
        return x.sum(axis=1)

    triangle = co.Polytope([[-1, 0], [0, -1], [1, 1]], [0, 0, 1])
    exact = 4 / math.pi * quad(lambda t: (1 - t) / (t + 0.01) ** 2, 0, 1)[0]
    estimate = theory.volume_estimate(f, triangle, lipschitz=2, eps=0.01, vectorized=True)
    assert estimate == pytest.approx(exact, rel=0.03)


@each_tool
def test_the_same_problem_in_other_words(tool):
    """Minimised, stretched, named, one point at a time, and with a fixed coordinate."""

    def recast(x):
        assert x.shape == (2,) and x[0] == 7 and 0 <= x[1] <= 4
        return (x[1] / 4 - 0.35) ** 2

    task = {"lipschitz": 2, "eps": 0.003} | TOOLS[tool]
    plain = tool(parabola, [(0, 1)], vectorized=True, **task)
    other = tool(recast, {"a": (7, 7), "b": (0, 4)}, scale={"b": 0.25}, sense="min", **task)
    assert other == pytest.approx(plain, rel=1e-3)


@each_tool
@pytest.mark.parametrize(
    "bad",
    [
        {"eps": 0},
        {"eps": math.nan},
        {"eps": 1e-30},
        {"lipschitz": -1},
        {"lipschitz": None},
        {"bounds": [(1, 0)]},
        {"bounds": [(2, 2)]},
        {"norm": 0.5},
        {"scale": [1, 1]},
        {"sense": "least"},
    ],
    ids=str,
)
def test_bad_arguments_are_refused_by_name(tool, bad):
    task = {"bounds": [(0, 1)], "lipschitz": 2, "eps": 0.01} | TOOLS[tool] | bad
    with pytest.raises((ValueError, TypeError), match=next(iter(bad))):
        tool(never, **task)


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ({"method": "lipo"}, "Choose from"),
        ({"method": "mf_doo"}, "depends on cost="),
        ({"method": "mf_doo", "cost": 3}, "not a function"),
        ({"method": "mf_stooo"}, "depends on noise="),
        ({"method": "doo", "noise": 1}, "takes no noise="),
        ({"error": 0.005}, "Raise eps"),
        ({"error": 0.001, "certified": False}, "exact values only"),
        ({"risk": 1}, "risk=1"),
        ({"method": "doo", "bounds": co.Ball([0, 0], 1)}, "only a box"),
    ],
)
def test_upper_bound_refuses_what_no_theorem_covers(extra, message):
    with pytest.raises((ValueError, TypeError), match=message):
        theory.upper_bound(never, **{"bounds": [(0, 1)], "lipschitz": 2, "eps": 0.01} | extra)


@pytest.mark.parametrize("f", [lambda x: None, lambda x: [1, 2], lambda x: math.inf, lambda x: 1j])
def test_faulty_values_are_refused(f):
    with pytest.raises((ValueError, TypeError), match=r"^f"):
        theory.volume_estimate(f, [(0, 1)], lipschitz=1, eps=0.1)


def test_work_out_of_reach_is_refused():
    task = {"lipschitz": 1, "eps": 1e-9, "vectorized": True}
    with pytest.raises(ValueError, match="Raise eps or samples"):
        theory.layers(lambda x: 0 * x[:, 0], [(0, 1)], **task)
    with pytest.raises(ValueError, match="too many"):
        theory.fewest_evaluations(lambda x: 0 * x[:, 0], [(0, 1)], **task)
    with pytest.raises(ValueError, match="2 free coordinates"):
        theory.fewest_evaluations(never, [(0, 1)] * 2, **task)


@pytest.mark.parametrize("p", [1, 2, 3, math.inf])
def test_layers_are_packings_of_their_level_sets(p):
    def f(x):
        return -np.linalg.norm(x * [1, 2], p, axis=1)

    task = {"lipschitz": 1.5, "eps": 0.02, "norm": p, "scale": [1, 2], "vectorized": True}
    peeled = theory.layers(f, [(-1, 0.9), (-1, 0.8)], samples=20_000, **task)
    assert [a.low for a in peeled[:-1]] == [b.high for b in peeled[1:]]
    assert (peeled[-1].low, peeled[-1].high) == (0, 0.02)
    assert sum(layer.volume for layer in peeled) == pytest.approx(1.9 * 1.8, rel=0.02)
    for layer in peeled:
        depth = -f(layer.points)
        assert ((layer.low <= depth) & (depth <= layer.high + 1e-6)).all()
        assert (pdist(layer.points * [1, 2], "minkowski", p=p) > layer.radius).all()
    integral = theory.volume_estimate(f, [(-1, 0.9), (-1, 0.8)], **task)
    assert sum(len(layer.points) for layer in peeled) >= integral


@pytest.mark.parametrize("seed", range(5))
def test_packing_number_lies_between_two_exact_ones(seed):
    points = np.random.default_rng(seed).random((10, 2))

    def exact(r):
        subsets = (s for k in range(1, 11) for s in itertools.combinations(points, k))
        return max(len(s) for s in subsets if (pdist(s, "cityblock") > r).all())

    assert exact(0.8) <= theory.packing_number(points, 0.4, norm=1) <= exact(0.4)
    assert theory.packing_number(np.empty((0, 2)), 0.4) == 0


def fewest_on_a_grid(x, y, lipschitz, eps):
    """The least count over every choice of the best point, with all points on the grid `x`."""
    counts = []
    for best in np.flatnonzero(y >= y.max() - eps):
        reach, count = (y[best] + eps - y) / lipschitz, 1
        for side in (1, -1):
            t = side * x
            edge = t[best] + reach[best]
            while edge < t.max() and count < 100:
                edge, count = (t + reach)[t - reach <= edge].max(), count + 1
        counts.append(count)
    return min(counts)


@pytest.mark.parametrize("seed", range(6))
def test_fewest_evaluations_matches_an_exhaustive_search(seed):
    knots = np.linspace(0, 1, 9)
    heights = np.cumsum(np.random.default_rng(seed).uniform(-1, 1, 9)) / 8

    def f(x):
        return np.interp(x[:, 0], knots, heights)

    x = np.linspace(0, 1, 2001)
    fewest = theory.fewest_evaluations(f, [(0, 1)], lipschitz=1.5, eps=0.02, vectorized=True)
    assert fewest == fewest_on_a_grid(x, f(x[:, None]), 1.5, 0.02)


@pytest.mark.parametrize("method", ["piyavskii", "doo"])
@pytest.mark.parametrize("name", ["hjl03", "hjl18", "hj2"])
def test_finding_and_certifying_stay_within_their_bounds(name, method):
    p = PROBLEMS[name]
    task = {"f": p.f, "bounds": p.bounds, "lipschitz": p.lipschitz, "eps": 0.1, "vectorized": True}
    res = co.maximize(**task, method=method)
    found = 1 + np.argmax(res.history.y >= p.maximum - 0.1)
    task |= {"method": method, "samples": 30_000}
    assert found <= theory.upper_bound(**task, certified=False)
    assert res.nfev <= theory.upper_bound(**task)


def test_the_bound_with_errors_holds_against_perturbed_values():
    task = {"bounds": [(0, 1)], "lipschitz": 2, "eps": 0.003, "error": 0.001}
    res = co.maximize(
        lambda x: parabola(x) + 0.001 * np.sin(1e4 * x[0]), method="piyavskii", **task
    )
    bound = theory.upper_bound(parabola, vectorized=True, **task)
    assert res.success and res.nfev <= bound <= 6 * res.nfev
