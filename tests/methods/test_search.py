"""The search that needs no constant: what it finds, and what it must never do."""

import json
import math
import pickle

import numpy as np
import pytest

import certopt_nb as co
from certopt_nb.problems import PROBLEMS

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SQUARE = [(0, 1), (0, 1)]


def hills(x):
    """Highest, at 1, at (0.8, 0.3), with a lower and wider hill nearer the centre."""
    return max(1 / (1 + 60 * ((x - (0.8, 0.3)) ** 2).sum()), 0.7 / (1 + 9 * ((x - 0.4) ** 2).sum()))


def search(f, bounds, max_evals, seed=0, **keywords):
    """Run the search, and check that it used its budget on distinct points."""
    res = co.maximize(f, bounds, max_evals=max_evals, seed=seed, **keywords)
    assert res.nfev == max_evals and res.gap == math.inf
    assert len(np.unique(res.history.x, axis=0)) == len(res.history.x)
    return res


@pytest.mark.parametrize(
    ("name", "budget"),
    [("hjl03", 80), ("himmelblau", 60), ("hj2", 40), ("hartmann3", 120), ("bowl4", 40)],
)
def test_reaches_many_digits(name, budget):
    problem = PROBLEMS[name]
    assert problem.maximum - search(problem.f, problem.bounds, budget).fun < 1e-7


@pytest.mark.parametrize("seed", range(3))
def test_leaves_a_lower_hill(seed):
    assert search(hills, SQUARE, 100, seed).fun > 0.9999


def test_finds_a_needle_beside_a_slope():
    def needle(x):
        return min(0, 100 * abs(x[0] - 0.7123) - 1) + 0.1 * x[0]

    assert co.minimize(needle, [(0, 1)], max_evals=200, seed=0).fun < -0.928


@pytest.mark.parametrize(("dim", "budget", "shortfall"), [(10, 160, 1e-5), (30, 120, 0.2)])
def test_many_dimensions(dim, budget, shortfall):
    weights, top = np.geomspace(1, 10, dim), np.linspace(0.2, 0.9, dim)
    res = search(lambda x: -weights @ (x - top) ** 2, [(0, 1)] * dim, budget)
    assert res.fun > -shortfall


@pytest.mark.parametrize(
    ("domain", "maximum"),
    [
        (co.Ball([1, 1], 2), 3 + 2 * math.sqrt(5)),
        (co.Ball([0, 0, 0], 1, norm=1), 3),
        (co.Ball([0] * 8, 1), math.sqrt(204)),
        (co.Ball([0, 0], 1, norm=math.inf), 3),
        (co.Polytope(np.r_[-np.eye(4), np.ones((1, 4))], [0, 0, 0, 0, 1]), 4),
        (co.Polytope([[1, -1], [-1, 1], [1, 1], [-1, -1]], [1e-5, 1e-5, 2, 0]), 3 + 5e-6),
    ],
)
def test_reaches_the_boundary_and_stays_inside(domain, maximum):
    res = search(lambda x: x @ np.arange(1, len(x) + 1), domain, 12 * domain.dim + 10)
    assert domain.inside(res.history.x).all()
    assert maximum - res.fun < 1e-5


@pytest.mark.parametrize(
    "distort",
    [
        lambda v: 1e-300 * v,
        lambda v: 1.7e308 * (2 * v - 1),
        lambda v: 1e9 + v,
        lambda v: -math.exp(200 * (1 - v)),
        lambda v: v if v > 0.3 else -1e300,
        lambda v: round(v, 2),
    ],
)
def test_values_of_any_size(distort):
    assert hills(search(lambda x: distort(hills(x)), SQUARE, 130).x) > 0.99


def test_coordinates_of_any_size():
    lower, width = np.array([1e6, -1e-200]), np.array([1.0, 3e-200])
    res = search(lambda x: hills((x - lower) / width), np.c_[lower, lower + width], 100)
    assert res.fun > 0.9999


def test_a_constant_function_is_covered_evenly():
    x = search(lambda x: 0.0, SQUARE, 100).history.x
    assert np.histogram2d(*x.T, bins=6, range=SQUARE)[0].min() >= 1


@pytest.mark.parametrize("upper", [1.0, 1 + 2**-51])
def test_stalls_when_no_point_is_left(upper):
    res = co.maximize(lambda x: x[0], [(1.0, upper)], max_evals=20, seed=0)
    assert res.status == "stalled" and res.nfev <= 3 and res.fun == upper


@pytest.mark.parametrize("declared", [{}, {"error": 0.02}, {"noise": 0.02}])
def test_inexact_values(declared):
    def height(seed):
        rng = np.random.default_rng(seed)
        res = search(lambda x: hills(x) + rng.uniform(-0.02, 0.02), SQUARE, 120, seed, **declared)
        return hills(res.x)

    heights = [height(seed) for seed in range(5)]
    assert min(heights) > 0.65 and np.median(heights) > 0.95  # some runs stay on the lower hill


def test_the_seed_alone_decides_the_points():
    short, long, other = (search(hills, SQUARE, n, s) for n, s in [(30, 1), (50, 1), (30, 2)])
    assert (short.history.x == long.history.x[:30]).all()
    assert (short.history.x != other.history.x).any()


def test_a_resumed_run_is_the_straight_run(tmp_path):
    search(hills, SQUARE, 25, journal=tmp_path / "run.jsonl")
    resumed = search(hills, SQUARE, 50, journal=tmp_path / "run.jsonl")
    assert (resumed.history.x == search(hills, SQUARE, 50).history.x).all()


def test_a_first_point_is_used():
    def narrow(x):
        return math.exp(-400 * ((x - 0.83) ** 2).sum())

    res = search(narrow, [(0, 1)] * 3, 70, x0=[0.8, 0.85, 0.81])
    assert res.history.x[0].tolist() == [0.8, 0.85, 0.81] and res.fun > 0.999


@pytest.mark.parametrize("count", [100, 20_000])
def test_earlier_data_is_used(count):
    x = np.random.default_rng(0).random((count, 2))
    res = search(hills, SQUARE, 40, data=(x, [hills(point) for point in x]))
    assert res.fun > 1 - 1e-6


def test_repeated_data_with_errors():
    x = np.repeat([[0.5, 0.5], [0.8, 0.3]], 6, axis=0)
    y = [hills(point) for point in x] + np.linspace(-0.01, 0.01, 12)
    res = co.maximize(hills, SQUARE, data=(x, y, np.full(12, 0.01)), max_evals=40, seed=0)
    assert len(np.unique(res.history.x, axis=0)) == 42 and hills(res.x) > 0.99


def test_batches_told_in_reverse_with_answers_missing():
    opt, asked = co.Optimizer(SQUARE, sense="max", max_evals=500, seed=0), []
    for turn in range(20):
        queries = opt.ask(8)
        asked += [tuple(query.x) for query in queries]
        del queries[turn % 8]
        for query in reversed(queries):
            opt.tell(query, hills(query.x))
    assert len(set(asked)) == 160 and opt.result().fun > 0.999


def test_a_point_never_asked_for_is_climbed():
    def narrow(x):
        return x[0] / 10 + math.exp(-4000 * ((x - 0.31) ** 2).sum())

    opt = co.Optimizer(SQUARE, sense="max", max_evals=80, seed=0)
    for _ in range(30):
        opt.tell(query := opt.ask(), narrow(query.x))
    opt.tell([0.3, 0.3], narrow(np.array([0.3, 0.3])))
    while not opt.done:
        opt.tell(query := opt.ask(), narrow(query.x))
    assert opt.result().fun > 1.03


def test_certifies_when_given_a_constant():
    problem = PROBLEMS["sphere"]
    res = co.maximize(
        problem.f, problem.bounds, lipschitz=1.5, eps=1e-3, max_evals=400, method="search", seed=0
    )
    assert res.status == "certified" and res.bound >= problem.maximum


def test_learns_a_turned_narrow_ridge():
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0]
    weights, top = np.geomspace(1, 1e6, 4), np.array([0.3, 0.6, 0.7, 0.2])
    res = search(lambda x: -math.sqrt(1 + weights @ (turn @ (x - top)) ** 2), [(0, 1)] * 4, 250)
    assert res.fun > -1 - 1e-6


def test_a_pickled_optimizer_goes_on_as_it_would_have():
    opt = co.Optimizer(SQUARE, sense="max", max_evals=99, seed=0)
    for _ in range(8):
        for query in opt.ask(4):
            opt.tell(query, hills(query.x))
    twin = pickle.loads(pickle.dumps(opt))
    assert [q.x.tolist() for q in twin.ask(4)] == [q.x.tolist() for q in opt.ask(4)]


def bowl(x):
    return float(((x - (0.7, 0.35)) ** 2).sum())


def noisy(deviation, seed=0):
    rng = np.random.default_rng(seed)
    return lambda x: bowl(x) + deviation * rng.normal()


@pytest.mark.parametrize(("noise", "regret"), [(0.2, 0.04), (1e-5, 1e-5)])
def test_the_estimate_under_noise_is_honest(noise, regret):
    runs = [
        co.minimize(noisy(noise, seed), SQUARE, noise=noise, max_evals=60, seed=seed)
        for seed in range(8)
    ]
    misses = np.array([res.fun - bowl(res.x) for res in runs])
    errors = np.array([res.fun_error for res in runs])
    assert abs(misses.mean()) < 0.3 * noise and (errors < 0.6 * noise).all()
    assert (abs(misses) < 4 * errors).all() and np.mean([bowl(res.x) for res in runs]) < regret


def test_two_standard_errors_cover_the_winner_of_a_close_contest():
    x, covered = np.random.default_rng(0).random((60, 2)), []
    for seed in range(40):
        f = noisy(0.1, seed)
        y = [f(point) - bowl(point) + np.cos(12 * point).sum() / 5 for point in x]
        res = co.Optimizer(SQUARE, noise=0.1, data=(x, y), max_evals=1).result()
        covered.append(abs(res.fun - np.cos(12 * res.x).sum() / 5) < 2 * res.fun_error)
    assert np.mean(covered) >= 0.9


@pytest.mark.parametrize("method", ["search", "adalipo"])
def test_the_estimate_is_saved(tmp_path, method):
    journal, saved = tmp_path / "journal.jsonl", tmp_path / "saved.jsonl"
    res = co.minimize(
        noisy(0.3), SQUARE, noise=0.3, max_evals=40, seed=0, method=method, journal=journal
    )
    res.save(saved)
    assert res.fun > res.history.y.min() and "standard error" in repr(res)
    unfinished = tmp_path / "unfinished.jsonl"
    unfinished.write_text("".join(journal.read_text().splitlines(keepends=True)[:-1]))
    for path in (journal, saved, unfinished):
        assert json.loads(path.read_text().splitlines()[0])["version"] == 2
        loaded = co.load(path)
        assert (loaded.x == res.x).all() and (loaded.fun, loaded.fun_error) == (
            res.fun,
            res.fun_error,
        )


def test_a_certificate_never_rests_on_the_estimate(tmp_path):
    res = co.minimize(noisy(0.3), SQUARE, noise=0.3, max_evals=40, seed=0)
    certified = res.assuming(2)
    assert certified.fun == res.history.y[np.argmin(res.history.y + res.history.error)]
    certified.save(tmp_path / "run.jsonl")
    assert co.verify(tmp_path / "run.jsonl")


@pytest.mark.parametrize(
    "f", [lambda x: 0.0, lambda x: 1e300 * (x[0] > 0.5), lambda x: 1.7e308 * (2 * x[0] - 1)]
)
@pytest.mark.parametrize("budget", [1, 4, 30])
def test_noise_on_awkward_values(f, budget):
    res = co.minimize(f, SQUARE, noise=0.1, max_evals=budget, seed=0)
    assert res.fun == pytest.approx(f(res.x), abs=0.2) and 0 < res.fun_error <= 0.1


def test_repeated_samples_are_each_counted_once():
    x, y = [[0.5, 0.5]] * 16, [3.0, 1.0] * 8
    res = co.Optimizer(SQUARE, noise=1, data=(x, y), max_evals=5).result()
    assert (res.fun, res.fun_error) == (2, 0.25)


@pytest.mark.parametrize("deviation", [1.0, 1e-3])
def test_noise_that_was_not_declared_is_mentioned(deviation):
    assert "noise=" in co.minimize(noisy(deviation), SQUARE, max_evals=60, seed=0).message
    told = co.minimize(noisy(deviation), SQUARE, max_evals=60, seed=0, error=5 * deviation)
    assert "nois" not in told.message


@pytest.mark.parametrize(
    "f",
    [
        bowl,
        lambda x: np.cos(300 * x).sum(),
        lambda x: np.sqrt(x).sum(),
        lambda x: np.floor(10 * x).sum() + bowl(x),
        lambda x: float(np.float32(1 + bowl(x))),
    ],
)
def test_exact_values_are_not_called_noisy(f):
    res = co.minimize(f, SQUARE, max_evals=60, seed=0)
    assert "nois" not in res.message and res.fun_error == 0


@pytest.mark.parametrize("seed", range(3))
def test_values_that_tie_along_a_constraint_are_not_called_noisy(seed):
    edge = [co.Constraint(lambda x: x.sum() - 1)]
    res = co.minimize(
        lambda x: 10 - 10 * x.sum(), SQUARE, constraints=edge, max_evals=80, seed=seed
    )
    assert "nois" not in res.message and res.fun < 1e-6


def test_noise_that_was_understated_is_mentioned():
    low, right = (
        co.minimize(noisy(1), SQUARE, noise=noise, max_evals=60, seed=0) for noise in (0.01, 1)
    )
    assert "fun_error is too small" in low.message and "nois" not in right.message


def test_data_drawn_with_the_seed_of_the_run():
    x = np.random.default_rng(0).random((5000, 2))
    res = co.minimize(bowl, SQUARE, data=(x, [0.0] * 5000), max_evals=5, seed=0)
    assert (res.status, res.nfev) == ("budget", 5)


@pytest.mark.parametrize("dim", [1, 2])
def test_a_minimum_just_inside_a_corner(dim):
    for seed in range(6):
        res = co.minimize(lambda x: ((x - 1e-4) ** 2).sum(), SQUARE[:dim], max_evals=40, seed=seed)
        assert res.fun < 1e-12


def test_the_search_keeps_away_from_where_it_fails():
    def f(x):
        return math.nan if x.sum() > 1.2 else ((x - (0.6, 0.55)) ** 2).sum()

    res = co.minimize(f, SQUARE, failures="skip", max_evals=200, seed=0)
    assert res.fun < 1e-12 and res.failures < 30  # points drawn at random would give 64


def test_a_maximum_on_the_edge_of_failure():
    def f(x):
        return math.nan if x.sum() > 1.2 else ((x - 0.7) ** 2).sum()

    res = co.minimize(f, SQUARE, failures="skip", max_evals=100, seed=0)
    assert res.fun < 0.02 + 1e-5 and res.failures < 55


def test_a_thin_feasible_set_is_found_and_followed():
    ring = [co.Constraint(lambda x: x @ x - 0.81), co.Constraint(lambda x: 0.8 - x @ x)]
    res = co.maximize(lambda x: x @ (3, 4), SQUARE, constraints=ring, max_evals=60, seed=0)
    assert 4.5 - 1e-5 < res.fun <= 4.5 + 1e-12


def test_whole_numbers_coupled_to_a_real_one():
    def f(x):
        return (x[0] - 13.3) ** 2 + (x[1] - x[0] / 2 + 0.3) ** 2 + 50 * (x[2] - x[1] / 10) ** 2

    res = co.minimize(f, [co.Integer(0, 40), co.Integer(0, 20), (0, 2)], max_evals=60, seed=0)
    assert res.x == pytest.approx([13, 6, 0.6], abs=1e-4)


def test_noisy_whole_numbers_are_repeated():
    rng = np.random.default_rng(0)
    res = co.minimize(
        lambda x: abs(x[0] - 2) + rng.normal(), [co.Integer(0, 5)], noise=1, max_evals=80, seed=0
    )
    assert res.nfev == 80 and res.x[0] == 2 and abs(res.fun) < 3 * res.fun_error < 0.6
