"""A gap from `curvature` is never false, on functions whose constant is exact."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.optimize import linprog

import certopt_nb as co
from certopt_nb.core.domains import as_domain
from certopt_nb.engine import paraboloids
from certopt_nb.engine.bending import Bending, Planes
from certopt_nb.engine.hull import hull_bound

pytestmark = pytest.mark.filterwarnings("ignore:eps=")
LINE, SQUARE = [(0, 1)], [(0, 1)] * 2
FACES = [face for d in (1, 2, 3) for face in itertools.product((-1, 0, 1), repeat=d)]


@dataclass
class Exact:
    """A maximum of paraboloids, or of planes if `curvature` is 0."""

    box: np.ndarray
    scale: np.ndarray
    curvature: float
    centers: np.ndarray
    heights: np.ndarray

    def __call__(self, x, accuracy=None):
        if self.curvature:
            squares = ((self.scale * (x[..., None, :] - self.centers)) ** 2).sum(-1)
            return (self.heights - self.curvature / 2 * squares).max(-1)
        return (self.heights + x @ (self.centers - self.box.mean(1)).T).max(-1)

    @property
    def maximum(self):
        corners = list(itertools.product(*self.box))
        return self(np.vstack([self.centers.clip(*self.box.T), corners])).max()

    @property
    def keywords(self):
        return {"curvature": self.curvature, "scale": self.scale}


def exact(face, kind, seed=0):
    """A problem whose first peak lies inside `face`."""
    rng, d = np.random.default_rng([seed, *np.add(face, 1)]), len(face)
    box = rng.normal(size=(d, 1)) + [0, 1] * rng.uniform(0.5, 2, (d, 1))
    shares = rng.uniform(-0.2, 1.2, (4 if kind == "peaks" else 1, d))
    shares[0] = np.where(face, 0.5 + np.multiply(face, rng.uniform(0.6, 2)), rng.random(d))
    curvature, centers = 10 ** rng.uniform(-1, 2), box[:, 0] + shares * np.ptp(box, axis=1)
    f = Exact(box, rng.uniform(0.5, 2, d), curvature * (kind != "linear"), centers, 0)
    drops = curvature / 2 * ((f.scale * (centers - centers.clip(*box.T))) ** 2).sum(1)
    f.heights = rng.normal() + drops - 0.01 * curvature * np.arange(len(centers))
    return f


def check_every_budget(f, sign, **changes):
    """Hold the claim against the truth after every answer, and return the last result."""
    sense, keywords = "max" if sign > 0 else "min", f.keywords | {"eps": 1e-6} | changes
    run = co.Optimizer(f.box, sense=sense, **keywords)
    lie, slack = keywords.get("error", 0.0), 1e-12 * (1 + abs(f.maximum) + f.curvature)
    while not run.done:
        query = run.ask()
        true = f(query.x)
        run.tell(query, sign * (true + 0.999 * lie * (-1 if true > f.maximum - 9 * lie else 1)))
        res = run.result()
        assert res.status != "refuted", res.message
        assert sign * res.bound >= f.maximum - slack and f.maximum - f(res.x) <= res.gap + slack
    return res


@pytest.mark.parametrize("kind", ["paraboloid", "peaks", "linear"])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_gap_is_true_at_every_budget_with_the_optimum_on_every_kind_of_face(
    kind, sign, tmp_path
):
    for face in FACES:
        res = check_every_budget(exact(face, kind), sign)
        assert res.status == "certified" and res.nfev < 400
        if len(face) < 3 or sum(face) == sign:
            res.save(tmp_path / "run.jsonl")
            assert (verdict := co.verify(tmp_path / "run.jsonl")), verdict


@pytest.mark.parametrize("face", FACES[:12])
def test_errors_that_lie_do_not_break_it(face):
    f = exact(face, "peaks", seed=1)
    assert check_every_budget(f, 1, error=1e-4 * f.curvature, eps=5e-4 * f.curvature).success


@pytest.mark.parametrize("face", FACES[:12])
def test_both_constants_together_are_true(face, tmp_path):
    f, norm = exact(face, "peaks", seed=2), (2, 1, math.inf)[sum(face) % 3]
    reach = np.abs(f.centers[:, :, None] - f.box).max(axis=(0, 2))
    res = check_every_budget(f, -1, lipschitz=f.curvature * (f.scale * reach).sum(), norm=norm)
    res.save(tmp_path / "run.jsonl")
    assert res.success and co.verify(tmp_path / "run.jsonl")


def test_paraboloids_a_little_too_flat_are_caught(monkeypatch):
    honest = paraboloids.bounds_of
    monkeypatch.setattr(
        paraboloids, "bounds_of", lambda d, n, m, slope: honest(d, n, 0.9 * m, slope)
    )
    with pytest.raises(AssertionError):
        check_every_budget(exact((0,), "paraboloid"), 1)


@pytest.mark.parametrize("seed", range(12))
def test_certify_is_true_and_tight_against_the_hull(seed):
    f, rng = exact(FACES[3 * seed], "peaks", seed), np.random.default_rng(seed)
    lower, upper = f.box.T

    def sample(n):  # some on each face
        return rng.uniform(
            1.2 * lower - 0.2 * upper, 1.2 * upper - 0.2 * lower, (n, len(lower))
        ).clip(lower, upper)

    X = np.vstack([list(itertools.product(*f.box)), sample(12)])
    errors = rng.uniform(0, 0.01, len(X)) * (seed % 2)
    res = co.certify(X, f(X), f.box, error=errors, **f.keywords)
    points = sample(30_000)
    ceiling = hull_bound(X, f(X) + errors, f.curvature, f.scale, points)
    assert (f(points) <= ceiling + 1e-9).all() and ceiling.max() <= res.bound + 1e-9
    assert res.bound - ceiling.max() <= 0.05 * res.gap + 1e-9 or f.maximum <= res.fun + 1e-9


def test_the_gap_is_infinite_until_every_corner_is_known():
    X = np.array([[0.0], [0.5], [0.999999]])
    res = co.certify(X, 1000 * X[:, 0], LINE, curvature=0)
    assert res.gap == math.inf and not res.success and "corner" in res.message
    res = co.maximize(np.sum, [(0, 1)] * 5, curvature=0, eps=1e-3, max_evals=3)
    assert (res.status, res.nfev, res.gap) == ("budget", 3, math.inf) and "corner" in res.message


def test_a_point_off_a_side_says_nothing_about_it():
    def f(x):  # a cliff along one side, and a peak on it
        return -1000 * x[..., 1] - 4 * (x[..., 0] - 0.5) ** 2

    X = np.array([[0, 0], [0, 1], [1, 0], [1, 1], *([t, 0.01] for t in np.linspace(0, 1, 21))])
    assert 0 <= co.certify(X, f(X), SQUARE, curvature=8).bound < 0.01


@pytest.mark.parametrize(
    ("domain", "maximum"),
    [
        (co.Ball([0, 0], 1), 2**0.5),
        (co.Ball([0, 0], 1, norm=math.inf), 2.0),
        (co.Polytope([[1, 2], [2, 1], [-1, 0], [0, -1]], [3, 3, 0, 0]), 2.0),
    ],
)
def test_a_maximum_that_the_boundary_holds_back_needs_cones(domain, maximum, tmp_path):
    for budget in 1, 2, 5, 20, 500:
        res = co.maximize(np.sum, domain, curvature=0, lipschitz=2, eps=0.01, max_evals=budget)
        res.save(tmp_path / "run.jsonl")
        assert res.bound >= maximum - 1e-12 and co.verify(tmp_path / "run.jsonl")
    assert res.success


def test_paraboloids_settle_the_inside_of_a_ball():
    def f(x):
        return -((x - 0.2) ** 2).sum()

    res = co.maximize(f, co.Ball([0, 0], 1), curvature=3, lipschitz=2.6, eps=1e-9)
    assert res.success and res.bound >= 0 and res.nfev < 150


@pytest.mark.parametrize(
    ("shift", "width", "size", "offset"),
    [
        (1e9, 1, 1, 0),
        (0, 1e-100, 1, 0),
        (0, 1e120, 1, 0),
        (0, 1, 1e-200, 0),
        (0, 1, 1e200, 0),
        (0, 1, 1, 1e10),
    ],
)
@pytest.mark.parametrize("estimate", [False, True])
def test_extreme_magnitudes(shift, width, size, offset, estimate, tmp_path):
    summit = shift + width * np.array([0.3, 0.7])

    def f(x):
        return offset - size * (((x - summit) / width) ** 2).sum()

    curvature = "estimate" if estimate else 2.5 * size / width**2
    res = co.maximize(f, [(shift, shift + width)] * 2, curvature=curvature, eps=1e-3 * size, seed=0)
    assert res.success and res.bound >= offset and offset - res.fun <= 1e-3 * size
    res.save(tmp_path / "run.jsonl")
    assert bool(co.verify(tmp_path / "run.jsonl")) != estimate


def test_a_crease_is_allowed_only_when_it_points_away_from_the_goal():
    def f(x):
        return abs(x[0] - 0.3) + np.sin(5 * x[0])

    assert co.maximize(f, LINE, curvature=25, eps=1e-9).success
    res = co.minimize(lambda x: abs(x[0] - 0.5), LINE, curvature=10, eps=1e-9)
    assert res.status == "refuted" and res.gap == math.inf and "f(0.5) = 0" in res.message


def test_a_new_low_value_refutes_an_old_high_one():
    run = co.Optimizer(LINE, curvature=10, eps=1e-3)
    run.tell([[0.0], [0.5], [1.0]], [0.0, 1.0, 0.0])
    assert not run.done
    run.tell([0.6], 0.0)
    res = run.result()
    assert res.status == "refuted" and res.gap == math.inf
    assert all(part in res.message for part in ("f(0.5) = 1", "f(0) = 0", "f(0.6) = 0", "40"))


def forced(x, y):
    """The least one-sided curvature, by a linear programme for each row."""
    most = 0.0
    for i, offsets in enumerate(x - x[:, None]):
        equations = np.vstack([offsets.T, (offsets**2).sum(1) / 2])
        found = linprog(y - y[i], A_eq=equations, b_eq=np.eye(len(equations))[-1])
        most = max(most, -found.fun if found.status == 0 else 0.0)
    return most


@pytest.mark.parametrize("seed", range(8))
def test_refutation_and_the_estimate_agree_with_linear_programming(seed):
    rng, d = np.random.default_rng(seed), 1 + seed % 4
    x = np.unique(rng.integers(0, 5, (30, d)) / 4 if seed < 4 else rng.random((30, d)), axis=0)
    x, box = rng.permutation(x), as_domain([(0, 1)] * d)
    y, exactly = (
        np.sin(5 * x @ rng.normal(size=d)) + x[:, 0] ** 2 - (x[:, -1] - 0.4) ** 4,
        0 * x[:, 0],
    )
    least, bending = forced(x, y), Bending(box, np.ones(d))
    for curvature, refuted in (0.999 * least - 1e-9, least > 0), (1.001 * least, False):
        planes = Planes(box, np.ones(d), max(curvature, 0))
        found = [planes.refutation(x[:n], y[:n], exactly[:n]) for n in range(1, len(y) + 1)]
        assert any(found) == refuted
    for n in range(1, len(y) + 1):
        bending.update(x[:n], y[:n], exactly[:n])
    assert bending.forced == pytest.approx(max(least, forced(x, -y)), rel=0.002)


def test_one_bad_row_in_a_long_log_is_found():
    X = np.vstack(
        [list(itertools.product((0, 1), repeat=2)), np.random.default_rng(0).random((1500, 2))]
    )
    y = -(X**2).sum(1)
    assert co.certify(X, y, SQUARE, curvature=2).status == "certified"
    y[700] -= 1e-4
    assert co.certify(X, y, SQUARE, curvature=2).status == "refuted"


def test_values_in_single_precision_do_not_refute_an_exact_constant():
    res = co.maximize(
        lambda x: np.float32(5 - ((x - 0.3) ** 2).sum()), SQUARE, curvature=2, eps=1e-4
    )
    assert res.status == "certified"
