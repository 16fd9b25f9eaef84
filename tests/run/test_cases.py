"""Inputs that trip other optimisers. Unless stated, minimise |x - 0.3| on [0, 1]."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import Bounds

import certopt_nb as co
from certopt_nb.methods.registry import METHODS

pytestmark = pytest.mark.filterwarnings("ignore:eps=")
LINE = [(0, 1)]
EXTRA = {
    "cover": {"eps": 1e-7},
    "mf_doo": {"cost": lambda accuracy: 1.0},
    "adaptive": {"noise": 1e-9},
    "mf_stooo": {"noise": 1e-9},
    "stochastic_piyavskii": {"noise": 1e-9, "eps": 1e-7},
}
every_method = pytest.mark.parametrize("method", METHODS)
exact_methods = pytest.mark.parametrize(
    "method", [m for m in METHODS if m == "cover" or m not in EXTRA]
)
certifying = pytest.mark.parametrize("method", ["auto", "piyavskii", "doo", "cover"])


def vee(x, accuracy=None):
    return float(np.abs(x - 0.3).max())


def settings(method, **changes):
    # With the exact constant, several methods would be done after three evaluations.
    usual = {"lipschitz": 3, "method": method, "seed": 0, "max_evals": 60}
    return usual | EXTRA.get(method, {}) | changes


class Counted:
    def __init__(self, f=vee):
        self.f, self.points, self.lock = f, [], threading.Lock()

    def __call__(self, x, accuracy=None):
        with self.lock:
            self.points.append(x.copy())
            return self.f(x)


def holds(res):
    return res.bound <= 0 <= vee(res.x) <= res.gap


@certifying
def test_a_narrow_well_is_found(method):
    def f(x):
        return min(0, 100 * abs(x[0] - 0.7123) - 1) + 0.1 * x[0]

    res = co.minimize(f, LINE, lipschitz=100.1, eps=1e-3, method=method)
    assert res.success and res.fun == pytest.approx(-0.929, abs=1.3e-3)


@every_method
@pytest.mark.parametrize(
    ("dim", "budget", "batch"), [(1, 1, 1), (1, 2, 1), (1, 10, 1), (5, 3, 1), (1, 10, 8)]
)
def test_never_one_call_more(method, dim, budget, batch):
    f = Counted()
    res = co.minimize(f, LINE * dim, **settings(method, max_evals=budget, batch=batch))
    assert 1 <= len(f.points) == res.nfev <= budget and holds(res) and res.gap < math.inf
    assert res.nfev == budget or res.status != "budget"


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("max_evals", v) for v in (0, -1, 2.5, True, "9")],
        *[("eps", v) for v in (0, math.nan, -1, math.inf)],
        *[("lipschitz", v) for v in (-1, math.nan, math.inf, "1")],
        *[("max_time", 0), ("max_cost", -1), ("norm", 0.5), ("scale", [0]), ("scale", [1, 1])],
        *[("assume", "local"), ("error", -1), ("noise", -1), ("risk", 1), ("cost", [(1, 2, 3)])],
        *[("x0", [2]), ("data", [1, 2, 3, 4]), ("seed", -1), ("method", "best"), ("batch", 0)],
        *[("options", {"speed": 1}), ("callback", 3), ("executor", 3), ("vectorized", "yes")],
        *[("progress", "bar"), ("journal", 3), ("tolerance", 1)],
    ],
)
def test_bad_arguments_are_refused_by_name_before_any_call(name, value):
    f = Counted()
    with pytest.raises((ValueError, TypeError), match=name):
        co.minimize(f, LINE, **{"lipschitz": 1, "max_evals": 5, name: value})
    assert not f.points


@pytest.mark.parametrize("keywords", [{}, {"lipschitz": 1}, {"eps": 0.1}])
def test_a_run_needs_an_end(keywords):
    with pytest.raises(ValueError, match="max_evals"):
        co.minimize(vee, LINE, **keywords)


@pytest.mark.parametrize("bad", [(1, 0), (0, math.inf), (0, math.nan), (0, None), (0, 1, 2)])
def test_bad_bounds_name_the_coordinate(bad):
    with pytest.raises((ValueError, TypeError), match="coordinate 1"):
        co.minimize(vee, [(0, 1), bad], max_evals=5)
    with pytest.raises(ValueError, match="no coordinate"):
        co.minimize(vee, [], max_evals=5)


@every_method
def test_a_fixed_coordinate_costs_nothing(method):
    one = co.minimize(vee, LINE, **settings(method, max_evals=20))
    two = co.minimize(
        lambda x, *_: vee(x[:1]), [(0, 1), (0.5, 0.5)], **settings(method, max_evals=20)
    )
    assert (two.history.x[:, 1] == 0.5).all() and two.gap == one.gap
    assert np.array_equal(two.history.x[:, :1], one.history.x)


@exact_methods
def test_a_domain_of_one_point_takes_one_call(method):
    res = co.minimize(vee, [(0.5, 0.5)], **settings(method))
    assert res.nfev == 1 and res.gap < 1e-15


@certifying
@pytest.mark.parametrize("bounds", [[[-500, 500]], [[0.001, 10]], Bounds(-500, 500)])
def test_bounds_are_plain_real_intervals(method, bounds):
    before = repr(bounds)
    res = co.minimize(vee, bounds, lipschitz=1, eps=1e-3, method=method)
    assert res.success and holds(res) and repr(bounds) == before


@every_method
@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf])
def test_a_value_that_is_not_finite_ends_the_run(method, bad):
    f = Counted(lambda x: bad if x[0] > 0.45 else vee(x))
    with pytest.raises(ValueError, match=f"returned {bad}") as caught:
        co.minimize(f, LINE, **settings(method, x0=[0.1]))
    res = caught.value.result
    assert f"{f.points[-1][0]:.15g}" in str(caught.value) and res.nfev == len(f.points) - 1
    assert res.status == "stopped" and not res.success


@every_method
@pytest.mark.parametrize("kind", [RuntimeError, KeyboardInterrupt, StopIteration])
def test_an_exception_carries_the_run_and_spares_the_journal(method, kind, tmp_path):
    error, path = kind("fifth"), tmp_path / "run.jsonl"

    def fail(x):
        if len(f.points) == 5:
            raise error
        return vee(x)

    f = Counted(fail)
    with pytest.raises(kind) as caught:
        co.minimize(f, LINE, **settings(method, journal=path))
    assert caught.value is error and error.result.nfev == co.load(path).nfev == 4
    assert holds(error.result)


@pytest.mark.parametrize(
    "wrap", [np.float32, np.array, np.atleast_1d, np.atleast_2d, lambda v: [v]]
)
def test_one_number_in_any_wrapping_is_accepted(wrap):
    assert co.minimize(lambda x: wrap(0.25), LINE, lipschitz=1, max_evals=2).fun == 0.25


@pytest.mark.parametrize(
    "value", [np.zeros(2), None, 1 + 0j, np.complex128(1), "0.5", np.ma.masked]
)
def test_anything_else_is_refused(value):
    with pytest.raises((TypeError, ValueError), match="must return one real number") as caught:
        co.minimize(lambda x: value, LINE, lipschitz=1, max_evals=2)
    assert caught.value.result.nfev == 0 and caught.value.result.gap == math.inf


@exact_methods
def test_too_small_a_constant_is_refuted_promptly(method):
    res = co.minimize(vee, LINE, **settings(method, lipschitz=0.5))
    assert res.status == "refuted" and res.gap == math.inf and not res.success and res.nfev <= 6
    assert sum(f"f({x:.8g})" in res.message for x in res.history.x[:, 0]) == 2


@exact_methods
def test_the_exact_constant_is_never_refuted(method):
    res = co.minimize(
        vee, LINE, **settings(method, lipschitz=1, max_evals=200 if method != "search" else 50)
    )
    assert res.status != "refuted" and res.message and holds(res)


@certifying
def test_an_eps_out_of_numerical_reach_is_refused_or_stalls(method):
    with pytest.raises(ValueError, match="floating point"):
        co.minimize(vee, LINE, lipschitz=1, eps=1e-30, method=method)
    with pytest.raises(ValueError, match=r"error=0\.1"):
        co.minimize(vee, LINE, lipschitz=1, eps=0.01, error=0.1, method=method)
    for offset, limit in [(1e9, {}), (0, {"max_evals": 10**6, "eps": 1e-30})]:
        keywords = {"lipschitz": 1, "eps": 1e-9, "method": method} | limit
        res = co.minimize(lambda x, offset=offset: offset + vee(x), LINE, **keywords)
        assert res.status == "stalled" and "floating point" in res.message and res.nfev < 2000


@certifying
def test_fifteen_dimensions_start_at_once_and_warn_early(method):
    f = Counted()
    with pytest.warns(UserWarning, match="out of reach"):
        res = co.minimize(
            f, LINE * 15, lipschitz=1, eps=1e-3, method=method, callback=lambda r: r.nfev == 20
        )
    assert len(f.points) == 20 and holds(res)


def optimizer(method, **changes):
    return co.Optimizer(LINE, sense="min", **settings(method, **changes))


@exact_methods
def test_points_never_asked_for_count_at_once(method):
    opt = optimizer(method)
    query = opt.ask()
    opt.tell(query, vee(query.x))
    before = opt.result()
    for x in (0.05, 0.9, 0.3, 0.7, 0.15):
        opt.tell([x], vee(np.array([x])))
    res = opt.result()
    assert res.x == 0.3 and res.bound > before.bound and holds(res) and res.nfev == 6


@exact_methods
def test_a_bound_below_a_known_value_refutes(method):
    opt = co.Optimizer(LINE, **settings(method, lipschitz=1, assume="around_optimum"))
    opt.tell([0.5], 5)
    opt.tell([0.0], 0)
    assert opt.done and (opt.result().status, opt.result().gap) == ("refuted", math.inf)


@exact_methods
def test_a_point_from_outside_is_left_out(method):
    opt = optimizer(method)
    opt.tell(opt.ask(), 0.2)
    before = opt.result()
    with pytest.warns(UserWarning, match="outside the bounds") as caught:
        opt.tell([1.5], -9.0)
    assert opt.result().to_dict() == before.to_dict() and caught[0].filename == __file__


@exact_methods
@pytest.mark.parametrize("assume", ["global", "around_optimum"])
def test_one_point_with_two_values_refutes(method, assume):
    opt = optimizer(method, assume=assume)
    opt.tell([0.5], 0.2)
    opt.tell([0.5], 0.21)
    res = opt.result()
    assert res.status == "refuted" and "error=" in res.message and "noise=" in res.message


@every_method
def test_eight_queries_in_reverse_with_one_never_told(method):
    opt = optimizer(method)
    queries = opt.ask(8)
    assert len({q.x[0] for q in queries}) == 8
    for query in queries[:0:-1]:
        opt.tell(query, [vee(query.x)] * query.repeats)
        assert holds(opt.result())
    while not opt.done:
        query = opt.ask()
        opt.tell(query, [vee(query.x)] * query.repeats)
        assert holds(opt.result())
    assert opt.result().gap < math.inf


@every_method
def test_a_resumed_run_equals_the_straight_one(method, tmp_path):
    keywords, square, f = settings(method, max_evals=40), LINE * 2, Counted()
    straight = co.minimize(vee, square, **keywords)
    keywords["journal"] = tmp_path / "run.jsonl"
    co.minimize(f, square, callback=lambda res: res.nfev >= 20, **keywords)
    resumed = co.minimize(f, square, **keywords)
    assert resumed.to_dict() == straight.to_dict() and len(f.points) == straight.nfev
    for column in ("x", "y", "error", "gap"):
        assert np.array_equal(getattr(resumed.history, column), getattr(straight.history, column))
    assert co.verify(keywords["journal"])


@every_method
def test_a_lambda_in_a_thread_pool_on_a_disc(method):
    with ThreadPoolExecutor(3) as pool:
        keywords = settings(method, batch=3, executor=pool, max_evals=30)
        res = co.maximize(lambda x, *_: x[0] + x[1], co.Ball([0, 0], 1), **keywords)
    assert (np.linalg.norm(res.history.x, axis=1) <= 1).all() and res.bound >= math.sqrt(2)


def test_work_per_evaluation_is_nearly_flat():
    def steps(budget):
        res = co.minimize(lambda x: x @ x, [(-1, 2)] * 2, lipschitz=6, max_evals=budget)
        return res._proof.steps / res.nfev

    assert steps(50_000) < 1.5 * steps(500)
