"""`cover` certifies in few evaluations, however it is driven, and a wrong model only costs some."""

import math

import numpy as np
import pytest

import certopt_nb as co
from certopt_nb.methods.cover import radii as cover_model
from certopt_nb.problems import PROBLEMS

pytestmark = pytest.mark.filterwarnings("ignore:eps=")
SQUARE = [(0, 1), (0, 1)]
BOWL = {"lipschitz": 2.0, "eps": 0.025}


def bowl(x):
    return -float(((x - 0.3) ** 2).sum())


def both(f, bounds, maximum=0.0, **keywords):
    """The evaluations of cover and of piyavskii, after checking cover's certificate."""
    res = co.maximize(f, bounds, method="cover", seed=0, max_evals=20_000, **keywords)
    assert res.status == "certified" and res.bound >= maximum
    return res.nfev, co.maximize(f, bounds, method="piyavskii", **keywords).nfev


@pytest.fixture(scope="module")
def serial():
    return co.maximize(bowl, SQUARE, **BOWL, seed=0)


def test_auto_picks_it_and_its_certificate_verifies(serial, tmp_path):
    assert serial.method == "cover" and serial.status == "certified"
    serial.save(tmp_path / "run.jsonl")
    assert co.verify(tmp_path / "run.jsonl")


@pytest.mark.parametrize(
    ("dim", "keywords"),
    [(2, {"max_evals": 30}), (5, {"eps": 5.0}), (2, {"eps": 0.1, "max_evals": 9})],
)
def test_auto_leaves_it_where_it_cannot_help(dim, keywords):
    assert co.maximize(bowl, [(0, 1)] * dim, lipschitz=4, **keywords).method == "piyavskii"


def test_it_needs_eps():
    with pytest.raises(ValueError, match="needs eps"):
        co.maximize(bowl, SQUARE, lipschitz=2, max_evals=10, method="cover")


@pytest.mark.parametrize(("name", "most"), [("hjl06", 1.05), ("hj1", 1.55), ("cone3", 2.15)])
def test_the_count_is_near_the_volume_estimate(name, most):
    p = PROBLEMS[name]
    res = co.maximize(p.f, p.bounds, lipschitz=p.lipschitz, eps=p.eps, method="cover", seed=0)
    assert res.status == "certified" and res.nfev <= most * p.volume_estimate


@pytest.mark.parametrize(
    ("bounds", "keywords"),
    [
        (SQUARE, {"norm": 1}),
        (SQUARE, {"norm": 3, "scale": [1, 2], "lipschitz": 2.3, "eps": 0.05}),
        (SQUARE, {"norm": math.inf, "lipschitz": 2.8}),
        (co.Ball([0.5, 0.5], 0.5), {}),
        (co.Ball([0.5, 0.5], 0.5, norm=1), {}),
        (co.Polytope([[-1, 0], [0, -1], [1, 2]], [0, 0, 1]), {"eps": 0.015}),
        ([(0, 1), (0.3, 0.3), (0, 1)], {}),
        ([(0, 1)] * 3, {"norm": math.inf, "lipschitz": 4.2, "eps": 0.25}),
        ([(0, 1)] * 4, {"lipschitz": 2.8, "eps": 0.35}),
    ],
)
def test_it_saves_evaluations_on_any_domain_and_norm(bounds, keywords):
    ours, theirs = both(bowl, bounds, **BOWL | keywords)
    assert ours <= 0.9 * theirs


@pytest.mark.parametrize(
    ("length", "height", "shift"), [(1e-120, 1e100, 0), (1e90, 1e-90, 0), (1, 1, 1e7)]
)
def test_units_do_not_matter(serial, length, height, shift):
    def f(x):
        return height * (bowl(x / length - shift) + shift)

    bounds = [(shift * length, (shift + 1) * length)] * 2
    res = co.maximize(f, bounds, lipschitz=2 * height / length, eps=0.025 * height, seed=0)
    assert res.status == "certified" and res.nfev <= 1.1 * serial.nfev


def jump(x):
    return bowl(x) - 0.5 * (x[0] > 0.4)


def shaky(x):
    return bowl(x) + 0.004 * math.sin(1e7 * x.sum())


def needle(x):
    return max(0.0, 0.01 ** (1 / len(x)) / 2 - float(np.linalg.norm(x - 0.7123)))


SLIVER = co.Polytope([[1, -1], [-1, 1], [1, 1], [-1, -1]], [1e-4, 1e-4, 2, 0])
HARD = {
    "jump": (jump, SQUARE, {"assume": "around_optimum"}),
    "error": (shaky, SQUARE, {"error": 0.004, "eps": 0.035}),
    "error on a line": (shaky, [(0, 1)], {"error": 0.004, "eps": 0.0085}),
    "needle": (needle, SQUARE, {"lipschitz": 1, "eps": 1e-3, "maximum": 0.05}),
    "needle on a line": (needle, [(0, 1)], {"lipschitz": 1, "eps": 1e-6, "maximum": 0.005}),
    "kink": (lambda x: -abs(x[0] - 0.3) - 0.3 * abs(x[1] - 0.6), SQUARE, {"eps": 1e-2}),
    "thin box": (lambda x: 0.0, [(0, 1), (0, 1e-6)], {"eps": 5e-3}),
    "sliver": (lambda x: 0.0, SLIVER, {"eps": 1e-2}),
    "rim": (np.sum, co.Ball([0, 0], 1), {"lipschitz": 3, "eps": 3e-3, "maximum": 2**0.5}),
}


@pytest.mark.parametrize("name", HARD)
def test_it_loses_little_where_prediction_is_hard(name):
    f, bounds, keywords = HARD[name]
    ours, theirs = both(f, bounds, **BOWL | keywords)
    assert ours <= 1.15 * theirs + 50


@pytest.mark.parametrize("factor", [0.3, 5.0])
def test_a_wrong_model_costs_evaluations_and_not_truth(monkeypatch, serial, factor):
    honest = cover_model.Model.predict

    def wrong(model, points):
        depth, slope, error = honest(model, points)
        return factor * depth, slope, 0 * error

    monkeypatch.setattr(cover_model.Model, "predict", wrong)
    res = co.maximize(bowl, SQUARE, **BOWL, seed=0, max_evals=3000)
    assert res.status == "certified" and res.nfev > serial.nfev
    assert (res.history.gap >= -np.maximum.accumulate(res.history.y)).all()


def test_the_seed_fixes_the_points_also_across_a_resume(serial, tmp_path):
    keywords = BOWL | {"seed": 0, "journal": tmp_path / "run.jsonl"}
    assert co.maximize(bowl, SQUARE, max_evals=70, **keywords).status == "budget"
    assert np.array_equal(co.maximize(bowl, SQUARE, **keywords).history.x, serial.history.x)


@pytest.mark.parametrize(("dim", "eps"), [(1, 1e-4), (2, 0.015)])
def test_eight_pending_answered_in_any_order_cost_little_more(dim, eps):
    keywords = {"lipschitz": 2.0, "eps": eps, "seed": 0}
    alone = co.maximize(bowl, [(0, 1)] * dim, **keywords).nfev
    assert co.maximize(bowl, [(0, 1)] * dim, batch=8, **keywords).nfev <= 1.15 * alone
    opt, rng = co.Optimizer([(0, 1)] * dim, sense="max", **keywords), np.random.default_rng(0)
    queries = opt.ask(8)
    while not opt.done:
        query = queries.pop(rng.integers(8))
        opt.tell(query, bowl(query.x))
        queries += [] if opt.done else opt.ask(1)
    res = opt.result()
    # While the last eight answers trickle in, this caller insists on about 22 spare queries.
    assert res.status == "certified" and res.nfev <= 1.15 * alone + 22
    assert len(np.unique(res.history.x, axis=0)) == res.nfev


@pytest.mark.parametrize("dim", [1, 2])
def test_queries_that_never_return_do_not_block_it(dim):
    opt = co.Optimizer([(0, 1)] * dim, sense="max", **BOWL, seed=0, max_evals=1000)
    for step in range(1000):
        if opt.done:
            break
        query = opt.ask()
        if step % 20 != 7:
            opt.tell(query, bowl(query.x))
    assert opt.result().status == "certified"


def test_earlier_data_is_used_whatever_its_errors(serial):
    X = np.random.default_rng(0).random((400, 2))
    X[1::50] = X[0]
    y, errors = np.array([bowl(x) for x in X]), np.where(np.arange(400) % 5, 0.0, 0.3)
    res = co.maximize(bowl, SQUARE, **BOWL, data=(X, y + errors / 2, errors), x0=[0.9, 0.9], seed=0)
    assert res.status == "certified" and res.nfev < 0.9 * serial.nfev
    assert res.history.x[400].tolist() == [0.9, 0.9]


def test_a_better_point_told_unasked_replaces_the_plan():
    def f(x):
        return needle(x + np.array([0.137, 0.0]))

    opt = co.Optimizer(SQUARE, sense="max", lipschitz=1, eps=1e-4, seed=0)
    while not opt.done:
        if opt.result().nfev == 24:
            assert opt.result().fun == 0
            opt.tell([0.7123 - 0.137, 0.7123], 0.05)
        query = opt.ask()
        opt.tell(query, f(query.x))
    assert opt.result().status == "certified" and opt.result().nfev < 250


@pytest.mark.parametrize(("dim", "budget"), [(2, 300), (3, 150)])
def test_a_budget_far_too_small_gives_a_good_point_and_a_useful_gap(dim, budget):
    keywords = {"lipschitz": 2.5, "eps": 1e-7, "max_evals": budget, "seed": 0}
    ours = co.maximize(bowl, [(0, 1)] * dim, **keywords)
    theirs = co.maximize(bowl, [(0, 1)] * dim, **keywords, method="piyavskii")
    assert ours.status == "budget" and ours.gap <= 1.25 * theirs.gap
    assert ours.fun >= max(theirs.fun, -1e-6)


def test_a_wrong_constant_is_refuted_after_planning_has_begun():
    def f(x):
        return bowl(x) - 0.1 * (np.abs(x - 0.32).max() < 0.012)

    res = co.maximize(f, SQUARE, **BOWL, seed=0)
    assert res.status == "refuted" and res.nfev > 20
