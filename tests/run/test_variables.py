"""Integer and log variables, extra arguments, failures and constraints, as users meet them."""

import itertools
import json
import math
import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
import scipy.optimize as so
from matplotlib.figure import Figure

import certopt_nb as co

SQUARE = [(-1, 1)] * 2
DISC = co.Constraint(lambda x: x @ x - 1, lipschitz=2.83)
NOWHERE = co.Constraint(lambda x: x @ x + 0.1, lipschitz=2.83)


def lines(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def saved(res, tmp_path):
    """The result verifies, and comes back from its file as it was."""
    res.save(path := tmp_path / "saved.jsonl")
    assert (verdict := co.verify(path)), verdict
    again = co.load(path)
    assert again.to_dict() == res.to_dict()
    for name in "x", "y", "g", "failed", "reasons":
        assert np.array_equal(getattr(again.history, name), getattr(res.history, name))
    return path


def bowl(x):
    return (x[0] - 3.4) ** 2 + (x[1] - 0.5) ** 2


@pytest.mark.parametrize("method", ["auto", "piyavskii", "cover", "search"])
def test_an_integer_is_certified_and_never_a_fraction(method, tmp_path):
    bounds = {"n": co.Integer(0, 10), "t": (0, 1)}
    res = co.minimize(bowl, bounds, lipschitz=14, eps=0.1, method=method, seed=0)
    assert res.status == "certified" and res.x[0] == 3 and res.bound <= 0.16 <= res.fun + 1e-12
    assert not (res.history.x[:, 0] % 1).any()
    assert len(np.unique(res.history.x, axis=0)) == res.nfev
    assert lines(saved(res, tmp_path))[0]["variables"] == ["integer", "real"]


@pytest.mark.parametrize("given", [{"max_evals": 100}, {}, {"eps": 1e-9}, {"batch": 4}])
def test_a_finite_domain_needs_no_constant(given, tmp_path):
    res = co.maximize(lambda x: math.sin(x @ [1, 3, 9]), [co.Integer(0, 2)] * 3, **given)
    assert (res.status, res.gap, res.nfev, res.success) == ("certified", 0, 27, True)
    assert len(np.unique(res.history.x, axis=0)) == 27 and res.fun == math.sin(14)
    assert "every point" in repr(res)
    saved(res, tmp_path)


def test_a_finite_domain_has_a_gap_under_noise(tmp_path):
    rng = np.random.default_rng(0)
    res = co.maximize(
        lambda x: x[0] + rng.normal(0, 0.1), [co.Integer(0, 2)], noise=0.1, max_evals=12
    )
    assert res.x == 2 and res.nfev == 12 and 2 <= res.bound < 3
    saved(res, tmp_path)


def test_certify_needs_no_constant_for_every_point():
    bounds = [co.Integer(1, 3)]
    assert co.certify([1, 2, 3], [0, 5, 1], bounds).gap == 0
    assert co.certify([1, 2, 2], [0, 5, 5], bounds).gap == math.inf
    assert co.certify([1, 2, 3, 2], [0, 5, 1, 4], bounds).status == "refuted"
    with pytest.warns(UserWarning, match="fraction"):
        assert co.certify([1, 2.5, 3], [0, 5, 1], bounds, lipschitz=1).fun == 1


def test_a_constant_closes_the_gap_on_whole_numbers_exactly(tmp_path):
    res = co.maximize(lambda x: -abs(x[0] - 617.2), [co.Integer(0, 1000)], lipschitz=1.5)
    assert (res.status, res.gap, res.x[0]) == ("certified", 0, 617) and res.nfev < 40
    saved(res, tmp_path)


def test_a_log_variable_is_plain_to_the_user():
    res = co.minimize(
        lambda x: (math.log10(x[0]) + 5.3) ** 2, {"r": co.Log(1e-9, 1)}, max_evals=30, x0=[0.003]
    )
    assert res.x[0] == pytest.approx(10**-5.3, rel=0.01) and "r=5.01" in repr(res)
    assert res.history.x[0, 0] == 0.003


@pytest.mark.parametrize("method", ["cover", "piyavskii", "doo"])
@pytest.mark.parametrize("ends", [(1e-9, 1), (0.999, 1.001), (1e-300, 1e300)])
def test_a_log_variable_is_certified_up_to_its_ends(method, ends, tmp_path):
    eps = 1e-6 * math.log(ends[1]) - 1e-6 * math.log(ends[0])
    res = co.maximize(
        lambda x: math.log(x[1]), [(2, 2), co.Log(*ends)], lipschitz=1, eps=eps, method=method
    )
    assert res.status == "certified" and res.bound >= math.log(ends[1])
    assert ends[0] <= res.history.x[:, 1].min() <= res.history.x[:, 1].max() <= ends[1]
    saved(res, tmp_path)


@pytest.mark.parametrize("curvature", [0, 2])
@pytest.mark.parametrize("ends", [(1e-3, 10), (0.999, 1.001)])
def test_curvature_refers_to_the_logarithm(curvature, ends, tmp_path):
    def f(x):
        return math.log(x[0]) - curvature / 2 * x[1] ** 2

    res = co.maximize(f, [co.Log(*ends), (-1, 2)], curvature=curvature, eps=1e-6, x0=[1, 1])
    assert res.status == "certified" and res.x[0] == ends[1]
    saved(res, tmp_path)


def test_told_points_keep_every_digit_on_a_log_scale(tmp_path):
    X = np.random.default_rng(0).uniform(0.5, 2000, (50, 1))
    given = {"lipschitz": 2, "data": (X, np.log(X[:, 0])), "journal": tmp_path / "run.jsonl"}
    for _ in range(2):
        with co.Optimizer([co.Log(0.5, 2000)], **given) as opt:
            q = opt.ask()
            opt.tell(q.x.tolist(), math.log(q.x[0]))
            assert not opt._run.pending
    assert np.array_equal(opt.result().history.x[:50], X) and len(opt.result().history) == 52
    assert co.verify(tmp_path / "run.jsonl")


def distance(x, centre, power=1):
    return float(np.abs(x - centre).sum()) ** power


def test_args_follow_the_point():
    given = {"lipschitz": 2, "eps": 0.01}
    serial = co.minimize(distance, [(0, 1)], args=(0.3, 1), **given)
    alone = co.minimize(distance, [(0, 1)], args=np.array([0.3]), **given)
    with ProcessPoolExecutor(1) as pool:
        pooled = co.minimize(distance, [(0, 1)], args=(0.3,), executor=pool, batch=2, **given)
    assert all(abs(res.x[0] - 0.3) <= 0.01 for res in (serial, alone, pooled))
    priced = co.minimize(
        lambda x, accuracy, centre: abs(x[0] - centre),
        [(0, 1)],
        args=(0.3,),
        cost=[(0, 1)],
        **given,
    )
    assert priced.success


def walled(how):
    def f(x):
        if x[0] + x[1] > 1.2:
            return how()
        return (x[0] - 0.6) ** 2 + (x[1] - 0.55) ** 2

    return f


def time_out():
    raise TimeoutError("after 5 s")


@pytest.mark.parametrize("how", [lambda: math.nan, lambda: -math.inf, lambda: None, time_out])
@pytest.mark.parametrize("batch", [1, 3])
def test_failures_count_and_stay_inside_the_gap(how, batch, tmp_path):
    given = {"lipschitz": 2, "eps": 0.02, "max_evals": 150, "batch": batch, "seed": 0}
    res = co.minimize(walled(how), [(0, 1)] * 2, failures="skip", **given)
    assert res.nfev == 150 == len(res.history) + res.failures and 0 < res.failures < 75
    assert res.fun < 0.01 and res.bound < -0.5  # a well of that depth fits in the corner
    assert f"{res.failures} evaluations failed" in res.message
    assert len(np.unique(res.history.failed, axis=0)) == res.failures
    saved(res, tmp_path)


def test_a_function_that_never_works_ends_early_and_resumes_when_mended(tmp_path):
    given = {"failures": "skip", "max_evals": 60, "journal": tmp_path / "run.jsonl", "seed": 0}
    res = co.maximize(lambda x: x.summ(), SQUARE, **given)
    assert (res.status, res.x, res.nfev, res.success) == ("stalled", None, 25, False)
    assert "AttributeError" in res.message and "summ" in repr(res)
    assert co.load(given["journal"]).to_dict() == res.to_dict()
    res = co.maximize(lambda x: x.sum(), SQUARE, **given)
    assert (res.nfev, res.failures) == (60, 25) and res.fun > 1.9


def test_an_interrupt_is_no_failure():
    def f(x):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        co.maximize(f, SQUARE, failures="skip", max_evals=5)


@pytest.mark.parametrize("given", [{}, {"lipschitz": 1}])
def test_a_failed_whole_number_keeps_the_gap_open(given):
    def f(x):
        return math.nan if x[0] == 4 else -abs(x[0] - 4)

    res = co.maximize(f, [co.Integer(0, 9)], failures="skip", **given)
    assert (res.status, res.failures, res.fun) == ("stalled", 1, -1) and res.bound >= 0


@pytest.mark.parametrize("method", ["cover", "piyavskii", "doo", "search", "lipo"])
def test_fail_and_cancel_work_with_any_method(method, tmp_path):
    path, rng, failed, told = tmp_path / "run.jsonl", np.random.default_rng(0), [], 0
    given = {"lipschitz": 2, "eps": 0.1, "max_evals": 150, "method": method, "seed": 0}
    with co.Optimizer([(0, 1)] * 2, journal=path, **given) as opt:
        assert lines(path)[0]["version"] == 1
        while not opt.done:
            q, draw = opt.ask(), rng.random()
            assert q.x.tolist() not in failed
            if draw < 0.2 or not failed:
                opt.fail(q, "no licence")
                failed.append(q.x.tolist())
            elif draw < 0.4:
                opt.cancel(q)
            else:
                opt.tell(q, -distance(q.x, 0.3))
                told += 1
    res = opt.result()
    assert (res.nfev, res.history.failed.tolist()) == (told + len(failed), failed)
    assert 0 <= res.bound < 1 and (res.success or method in ("doo", "search", "lipo"))
    assert lines(path)[0]["version"] == 2 and co.verify(path)
    with co.Optimizer([(0, 1)] * 2, journal=path, **given) as opt:
        assert (opt.result().nfev, opt.result().history.reasons[0]) == (res.nfev, "no licence")


def test_cancel_frees_the_budget_and_knows_its_queries():
    opt = co.Optimizer(SQUARE, lipschitz=1, max_evals=2)
    first, second = opt.ask(2)
    with pytest.raises(ValueError, match="Nothing was cancelled"):
        opt.cancel([first.x, [0.123, 0.456]])
    opt.cancel([first, second])
    assert len(opt.ask(5)) == 2 and opt.result().nfev == 0


def test_values_that_are_not_finite_are_failures_wherever_they_come_in():
    X, y = [0, 0.5, 1, 0.7], [0, 0.25, None, math.nan]
    given = {"lipschitz": 1, "failures": "skip"}
    opt = co.Optimizer([(0, 1)], **given)
    opt.tell(X, y)
    from_data = co.Optimizer([(0, 1)], data=(X, y), **given).result()
    for res in opt.result(), from_data, co.certify(X, y, [(0, 1)], **given):
        assert res.history.failed.tolist() == [[1], [0.7]] and res.bound == pytest.approx(0.75, 0.1)
    assert (opt.result().nfev, from_data.nfev) == (4, 0)


@pytest.mark.parametrize("given", [{}, {"batch": 4}, {"error": 0.001}, {"norm": 1.5}])
def test_a_constraint_is_certified(given, tmp_path):
    res = co.maximize(sum, SQUARE, lipschitz=1.42, constraints=[DISC], eps=0.01, **given)
    assert res.status == "certified" and res.x @ res.x <= 1 and res.bound >= 2**0.5
    assert res.nfev < 400 and res.history.g.shape == (res.nfev, 1)
    assert pickle.loads(pickle.dumps(res)).gap == res.gap
    saved(res, tmp_path)


@pytest.mark.parametrize("given", [{"lipschitz": 1.42, "eps": 0.01}, {"max_evals": 250}])
def test_infeasibility_is_proved(given, tmp_path):
    path = tmp_path / "run.jsonl"
    res = co.maximize(sum, SQUARE, constraints=NOWHERE, journal=path, seed=0, **given)
    assert (res.status, res.x, res.success) == ("infeasible", None, False)
    assert "no point" in co.verify(path).message and "infeasible" in repr(res)
    assert "noisy" not in res.message
    saved(res, tmp_path)
    history = res.history
    after = co.certify(history.x, history.y, SQUARE, lipschitz=2, constraints=NOWHERE)
    assert after.status == "infeasible"
    saved(after, tmp_path)


def test_whole_numbers_are_infeasible_with_no_constant(tmp_path):
    odd = co.Constraint(lambda x: abs(2 * x[0] - 3) - 0.5)
    res = co.maximize(sum, [co.Integer(0, 4)], constraints=[odd])
    assert (res.status, res.nfev) == ("infeasible", 5)
    saved(res, tmp_path)


def test_rounding_in_g_rules_out_no_feasible_whole_number():
    limit = co.Constraint(lambda x: 0.1 * (x[0] - 3), lipschitz=0.1)
    res = co.maximize(sum, [co.Integer(0, 10)], lipschitz=1, constraints=[limit], x0=[6])
    assert (res.status, res.x[0], res.gap) == ("certified", 3, 0)


def test_the_search_does_not_stick_where_two_balls_cross():
    disc = co.Constraint(DISC.g, lipschitz=5.658)
    res = co.maximize(sum, SQUARE, lipschitz=2.83, constraints=[disc], eps=1e-4, max_evals=3200)
    assert res.gap < 7.7e-4 and np.abs(res.history.x[-100:]).min() > 0.5


def test_a_constraint_that_only_touches_ends_the_run():
    point = co.Constraint(lambda x: abs(x[0] - math.pi / 10) + 1e-17, lipschitz=1.5)
    res = co.maximize(sum, [(0, 1)], lipschitz=1, eps=0.1, constraints=[point])
    assert res.status == "stalled" and "too thin" in res.message and "No feasible" in res.message


def test_a_constraints_constant_can_be_refuted():
    steep = co.Constraint(lambda x: 5 * x[0] - 1, lipschitz=1)
    res = co.maximize(sum, SQUARE, lipschitz=2, eps=0.01, constraints=[steep])
    assert res.status == "refuted" and "constraint 0" in res.message


@pytest.mark.parametrize("method", ["auto", "piyavskii"])
def test_a_constraint_with_no_constant_rules_nothing_out(method, tmp_path):
    given = {"lipschitz": 1.42, "constraints": [co.Constraint(DISC.g)], "method": method}
    res = co.maximize(sum, SQUARE, max_evals=80, seed=0, **given)
    assert res.x @ res.x <= 1 and res.fun > 1 and res.bound >= 2
    saved(res, tmp_path)


@pytest.mark.parametrize(
    ("f", "given"),
    [
        (lambda x: (x.sum(), x @ x - 1), {}),
        (lambda x: (x.sum(), [x @ x - 1]), {"batch": 2}),
        (lambda x: np.array([x.sum(), x @ x - 1]), {}),
        (lambda X: (X.sum(1), (X**2).sum(1) - 1), {"vectorized": True, "batch": 2}),
        (lambda X: np.c_[X.sum(1), (X**2).sum(1) - 1], {"vectorized": True, "batch": 2}),
    ],
)
def test_f_may_return_the_constraints(f, given):
    constraints = [co.Constraint(None, 2.83)]
    res = co.maximize(f, SQUARE, lipschitz=1.42, eps=0.1, constraints=constraints, **given)
    assert res.status == "certified" and res.fun <= 2**0.5 <= res.bound
    assert np.allclose(res.history.g[:, 0], (res.history.x**2).sum(1) - 1)


def test_tell_takes_the_constraints_values():
    constraints = [co.Constraint(None, 1), co.Constraint(lambda x: -x[0], 1)]
    opt = co.Optimizer([(-1, 0.9)], lipschitz=1, constraints=constraints)
    with pytest.raises(ValueError, match="g= is missing"):
        opt.tell(opt.ask(), 0.0)
    opt.tell([0.75], 0.75, g=0.25)
    assert opt.result().x is None and "No feasible" in opt.result().message
    opt.tell([0.25, -0.5], [0.25, -0.5], g=[[-0.25, -0.25], [-1, 0.5]])
    res = pickle.loads(pickle.dumps(opt.result()))
    assert res.history.g.tolist() == [[0.25, -0.75], [-0.25, -0.25], [-1, 0.5]]
    assert res.x == 0.25 and 0.5 <= res.bound < 0.55


def test_a_linear_constraint_joins_the_domain(tmp_path):
    row = so.LinearConstraint([[2, 3]], ub=12)
    for bounds, best in ([co.Integer(0, 5)] * 2, 17), ([co.Integer(0, 5), (0, 5)], 17 + 2 / 3):
        res = co.maximize(lambda x: x @ [3, 4], bounds, lipschitz=5, eps=0.05, constraints=row)
        assert res.status == "certified" and res.bound >= best >= res.fun
        assert (res.history.x @ [2, 3] <= 12).all() and res.history.g.shape[1] == 0
        saved(res, tmp_path)
    res = co.maximize(lambda x: x @ [3, 4], [co.Integer(0, 5)] * 2, constraints=row)
    assert (res.fun, res.gap, res.nfev) == (17, 0, 18)
    saved(res, tmp_path)


def test_a_linear_constraint_on_a_log_variable_is_evaluated(tmp_path):
    given = {"lipschitz": 1.5, "eps": 0.05, "constraints": so.LinearConstraint([1, 1], ub=2)}
    res = co.maximize(lambda x: math.log(x[0]) + x[1], [co.Log(0.1, 3), (0, 2)], **given)
    assert res.status == "certified" and res.x.sum() <= 2 and res.bound >= 1
    saved(res, tmp_path)


def test_scipy_method_takes_them_all():
    ring = co.Constraint(so.NonlinearConstraint(lambda x: x @ x, 5, np.inf), lipschitz=12)
    constraints = [ring, so.LinearConstraint([1, -1], lb=0)]
    res = so.minimize(
        distance, [0.2, 3], args=(0.0,), bounds=[co.Integer(0, 4), (0, 4)], constraints=constraints,
        method=co.scipy_method, tol=0.05, options={"lipschitz": 1.5}, callback=lambda x: x[0],
    )  # fmt: skip
    assert res.success and res.bound <= 3 <= res.fun
    above = {"type": "ineq", "fun": lambda x: x[0] - 0.5}
    res = so.minimize(sum, [0.9], bounds=[(0, 1)], constraints=above, method=co.scipy_method)
    assert 0.5 <= res.x[0] < 0.6


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"constraints": {"type": "eq", "fun": sum}}, "remove a variable"),
        ({"constraints": [sum]}, "co.Constraint"),
        ({"constraints": [co.Constraint(sum)]}, "needs a limit"),
        ({"failures": "skip"}, "needs a limit"),
        ({"failures": "ignore"}, "'skip'"),
        ({"constraints": DISC, "method": "cover"}, "cannot use constraints="),
        ({"bounds": [co.Integer(0, 3)], "method": "doo"}, "cannot use co.Integer"),
        ({"bounds": [co.Integer(0, 3)], "x0": [0.5]}, "whole numbers"),
        ({"bounds": [co.Integer(0, 3)], "curvature": 1}, "co.Integer"),
        ({"constraints": DISC, "curvature": 1}, "constraints="),
        ({"failures": "skip", "curvature": 1}, "failures='skip'"),
    ],
)
def test_what_cannot_work_is_refused_before_f_is_called(given, words):
    with pytest.raises((ValueError, TypeError), match=words):
        co.maximize(pytest.fail, **{"bounds": SQUARE, "lipschitz": 1, "eps": 0.1} | given)


def design(x):
    if math.sin(977 * x[1]) > 0.7:
        raise RuntimeError("no mesh")
    return x[0] / 4 + math.log(x[1]), math.log(x[1]) + x[0] / 2 - 1


EVERYTHING = {
    "bounds": {"n": co.Integer(1, 5), "size": co.Log(0.05, 3)},
    "lipschitz": 1.2,
    "constraints": [co.Constraint(None, 1.2)],
    "failures": "skip",
    "seed": 0,
}


@pytest.mark.parametrize("method", ["piyavskii", "search"])
def test_a_journal_resumes_the_very_same_run(method, tmp_path):
    path, given = tmp_path / "run.jsonl", EVERYTHING | {"method": method}
    whole = co.maximize(design, max_evals=40, **given)
    for budget in 3, 11, 40:
        res = co.maximize(design, max_evals=budget, journal=path, **given)
    assert whole.failures and res.to_dict() == whole.to_dict() and co.verify(path)
    path.write_text("".join(path.read_text().splitlines(True)[:-1]))
    killed = co.load(path)
    assert (killed.nfev, killed.failures, killed.fun) == (40, whole.failures, whole.fun)
    for change in {"constraints": ()}, {"bounds": {"n": (1, 5), "size": (0.05, 3)}}:
        with pytest.raises(ValueError, match="unchanged"):
            co.maximize(design, max_evals=50, journal=path, **given | change)


def test_data_with_constraints_is_reconciled(tmp_path):
    path, given = tmp_path / "run.jsonl", EVERYTHING | {"max_evals": 8}
    X = np.array([[1, 0.1], [2, 0.2], [5, 0.3]])
    data = {"x": X, "y": X[:, 0] / 4 + np.log(X[:, 1]), "g": np.log(X[:, 1]) + X[:, 0] / 2 - 1}
    for rows in 3, 3, 2:
        with pytest.warns() if rows == 2 else np.errstate():
            part = {key: column[:rows] for key, column in data.items()}
            res = co.maximize(design, data=part, journal=path, **given)
        assert len(res.history) + res.failures == rows + 8 and co.verify(path)
        assert co.load(path).to_dict() == res.to_dict()


@pytest.mark.parametrize("news", [{"failures": "skip"}, {"constraints": [DISC]}])
def test_a_plain_journal_is_version_1_until_something_new_resumes_it(news, tmp_path):
    given = {"lipschitz": 1.42, "eps": 0.01, "journal": tmp_path / "run.jsonl"}
    first = co.maximize(sum, SQUARE, max_evals=5, args=(), constraints=[], **given)
    text = given["journal"].read_text()
    assert lines(given["journal"])[0]["version"] == 1 and "fail" not in text and '"g"' not in text
    res = co.maximize(sum, SQUARE, max_evals=500, **given | news)
    assert lines(given["journal"])[0]["version"] == 2 and co.verify(given["journal"])
    assert res.success and np.array_equal(res.history.x[:5], first.history.x)


@pytest.mark.parametrize(
    "given",
    [
        {"noise": 0.02, "bounds": [co.Integer(-1, 1), (-1, 1)]},
        {"noise": 0.02, "constraints": DISC},
        {"noise": 0.02, "constraints": NOWHERE},
        {"cost": lambda accuracy: 1 + 0.01 / (accuracy + 1e-6), "constraints": DISC},
    ],
)
def test_noise_and_cost_concern_f_alone(given, tmp_path):
    rng = np.random.default_rng(0)

    def f(x, accuracy=None):
        return x.sum() + (
            rng.normal(0, 0.02) if accuracy is None else accuracy * math.cos(99 * x[0])
        )

    res = co.maximize(f, **{"bounds": SQUARE, "lipschitz": 1.5, "eps": 0.1, "seed": 0} | given)
    if given.get("constraints") is NOWHERE:
        assert res.status == "infeasible"
    else:
        best = 2**0.5 if "constraints" in given else 2
        assert res.status == "certified" and res.x.sum() >= best - res.gap and res.bound >= best
    saved(res, tmp_path)


@pytest.mark.parametrize("side", [co.Integer(1, 9), co.Log(1, 9)])
@pytest.mark.parametrize("dim", [1, 2])
def test_plots_show_plain_values_failures_and_infeasible_points(side, dim):
    X, y = np.array([[2, 0], [4, 1], [8, 0]])[:, :dim], [0.0, math.nan, 0.5]
    for limit in 6, 0:
        wall = co.Constraint(lambda x, limit=limit: x[0] - limit, lipschitz=9)
        res = co.certify(X, y, [side, (0, 1)][:dim], lipschitz=1, constraints=wall, failures="skip")
        ax = res.plot(Figure().subplots())
        drawn = {line.get_label(): list(line.get_xdata()) for line in ax.lines}
        assert drawn["failed"] == pytest.approx([4]) and drawn["infeasible"][-1] == pytest.approx(8)
        assert drawn.get("best") == (pytest.approx([2]) if limit else None)
        assert (ax.get_xscale() == "log") == isinstance(side, co.Log)
        floor = res.plot(Figure().subplots(), "progress").lines[0]
        assert np.array_equal(floor.get_ydata(), [0 if limit else math.nan] * 2, equal_nan=True)


def random_problem(rng):
    """Cones over random variables, two constraints of the same kind, and a grid of the domain."""
    kinds = rng.choice(["real", "integer", "log"], rng.integers(1, 4))
    sides = {"real": (-2, 2), "integer": co.Integer(-2, 3), "log": co.Log(0.1, 9)}
    axes = {"real": np.linspace(-2, 2, 21), "integer": np.arange(-2, 4)}
    axes["log"] = np.geomspace(0.1, 9, 21)
    norm, scale = rng.choice([1, 2, 3, np.inf]), rng.uniform(0.5, 2, len(kinds))

    def cones(shift):
        tips, tops = rng.uniform(-2, 2, (3, len(kinds))), rng.uniform(0, 1, 3) + shift

        def value(x):
            u = np.where(kinds == "log", np.log(np.abs(x) + (kinds != "log")), x)
            return (tops - np.linalg.norm((u[..., None, :] - tips) * scale, norm, axis=-1)).max(-1)

        return value

    f, walls = cones(0), [cones(rng.uniform(-0.5, 2.5)) for _ in range(rng.integers(3))]
    grid = np.array(list(itertools.product(*(axes[kind] for kind in kinds))), dtype=float)
    given = {"bounds": [sides[kind] for kind in kinds], "norm": norm, "scale": scale}
    given["constraints"] = [co.Constraint(g, rng.choice([1, 1.5, None])) for g in walls]
    for g in walls:
        grid = grid[g(grid) <= 0]
    return f, given, f(grid).max(initial=-np.inf)


@pytest.mark.parametrize("seed", range(40))
def test_no_gap_is_ever_false(seed, tmp_path):
    rng = np.random.default_rng(seed)
    f, given, best = random_problem(rng)

    def flaky(x):
        return math.nan if seed % 3 == 0 and rng.random() < 0.2 else float(f(x))

    def check(res):
        assert res.status != "refuted" and res.bound >= best - 1e-12

    res = co.maximize(
        flaky, lipschitz=1, eps=0.05, max_evals=60, failures="skip", method="piyavskii", seed=seed,
        callback=check, **given,
    )  # fmt: skip
    assert res.x is None or all(c.g(res.x) <= 0 for c in given["constraints"])
    for each in res, res.assuming(1):
        check(each)
        if each.gap < math.inf or each.status == "infeasible":
            saved(each, tmp_path)
