"""The adversary breaks every claim below the tightest gap, and no claim of ours."""

import math

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import certopt_nb as co
from certopt_nb.theory import adversary

DOMAINS = {
    "box": [(-1, 1), (-1, 1)],
    "disc": co.Ball([0, 0], 1),
    "diamond": co.Polytope([[1, 1], [1, -1], [-1, 1], [-1, -1]], [1, 1, 1, 1]),
}
GRID = np.stack(np.meshgrid(*[np.linspace(-1, 1, 101)] * 2), axis=-1).reshape(-1, 2)


def waves(x):
    return np.sin(2 * x[..., 0]) / 2 + np.cos(3 * x[..., 1] - 1) / 3


@pytest.mark.parametrize("error", [0, 0.05])
@pytest.mark.parametrize("p", [1, 2, math.inf])
@pytest.mark.parametrize("sense", ["max", "min"])
def test_it_breaks_claims_up_to_the_tightest_gap(sense, p, error):
    rng, sign, scale = np.random.default_rng(3), 1 if sense == "max" else -1, np.array([1, 1.5])
    X = rng.uniform(-1, 1, (25, 2))
    y = waves(X) + rng.uniform(-error, error, 25)
    claimed = np.array([0.3, 0.2])  # never evaluated

    def rise(a, b):
        return 2 * cdist(a * scale, b * scale, "minkowski", p=p)

    least = (sign * y - error - rise(claimed[None], X)).max()
    most = (sign * y + error + rise(GRID, X)).min(axis=1)
    on_grid = np.minimum(most - least, rise(GRID, claimed[None])[:, 0]).max()
    given = {"lipschitz": 2, "x": claimed, "error": error, "norm": p, "scale": scale}
    g = adversary(X, y, DOMAINS["box"], gap=on_grid - 1e-6, sense=sense, **given)

    assert sign * (g(g.x) - g(claimed)) == pytest.approx(g.gap) and g.gap > on_grid - 1e-6
    assert (abs(g(X) - y) <= error + 1e-12).all()
    some = rng.uniform(-1, 1, (100, 2))
    assert (abs(g(some)[:, None] - g(some)) <= rise(some, some) + 1e-12).all()
    assert adversary(X, y, DOMAINS["box"], gap=on_grid + 0.051, sense=sense, **given) is None


@pytest.mark.parametrize("budget", [1, 7, 150])
@pytest.mark.parametrize("domain", DOMAINS)
@pytest.mark.parametrize("method", ["auto", "piyavskii", "doo", "lipo"])
def test_it_never_breaks_our_gap(method, domain, budget):
    given = {"bounds": DOMAINS[domain], "lipschitz": 1.5}
    res = co.maximize(waves, method=method, eps=0.05, max_evals=budget, seed=0, **given)
    X, y = res.history.x, res.history.y
    assert adversary(X, y, gap=res.gap, x=res.x, **given) is None
    assert adversary(X, y, gap=co.certify(X, y, sense="max", **given).gap / 2, **given) is not None


def test_fixed_coordinates_and_points_outside():
    X, y = [[0.2, 5], [0.9, 5], [0.5, 6]], [0, 0.1, 9]
    with pytest.warns(UserWarning, match="outside the bounds"):
        g = adversary(X, y, [(0, 1), (5, 5)], lipschitz=1, gap=0.2999)
    assert g.x == pytest.approx([0.6, 5], abs=1e-3) and g.claimed.tolist() == [0.9, 5]


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"y": [0, 1]}, "contradicted"),
        ({"y": [0]}, "a value for each"),
        ({"y": [0, math.nan]}, "finite"),
        ({"X": [[0, 0], [1, 1]]}, "1 coordinates"),
        ({"X": [], "y": []}, "no point"),
        ({"gap": -1}, "gap=-1"),
        ({"error": -1}, "error must be"),
        ({"x": [2]}, "not a point within"),
    ],
)
def test_bad_input_is_refused(bad, message):
    given = {"X": [0.2, 0.4], "y": [0, 0.1], "bounds": [(0, 1)], "lipschitz": 1, "gap": 0.1}
    with pytest.raises(ValueError, match=message):
        adversary(**given | bad)
