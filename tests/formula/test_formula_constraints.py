"""Formulas with integers, log scales and constraints, as the objective and as a constraint."""

import itertools
import math
import pickle

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, minimize

import certopt_nb as co

SQUARE, ROOT = [(-1, 1)] * 2, 2**0.5
plane, square = co.Formula(lambda x: x[0] + x[1]), co.Formula(lambda x: x @ x)
disc = co.Formula(lambda x: square(x) - 1)
always = co.Formula(lambda x: -1.0)


@pytest.fixture
def verified(tmp_path):
    def check(res):
        pickle.loads(pickle.dumps(res)).save(path := tmp_path / "proof.jsonl")
        loaded = co.load(path)
        assert (loaded.to_dict(), repr(loaded)) == (res.to_dict(), repr(res))
        assert (loaded.history.g == res.history.g).all()
        assert (verdict := co.verify(path)), verdict
        return res

    return check


def test_integers_are_whole_and_need_no_eps(verified):
    seen = []

    def f(x):
        seen.append(x[0])
        return (x[0] - 3.4) ** 2 + (x[1] - 0.5) ** 2

    res = verified(co.minimize(co.Formula(f), [co.Integer(0, 10), (0, 1)], eps=1e-9))
    assert (
        res.x[0] == 3
        and abs(res.bound - 0.16) < 2e-9
        and {t % 1 for t in seen if type(t) is np.float64} == {0}
    )

    g = co.Formula(lambda x: np.sin(x[0] * x[1] + x[2] ** 2) + x[0] / 100)
    res = verified(co.maximize(g, [co.Integer(-4, 9)] * 3))
    assert res.status == "certified" and res.gap < 1e-12
    assert res.fun == max(map(g, itertools.product(range(-4, 10), repeat=3)))


def test_a_pole_between_whole_numbers_does_no_harm(verified):
    res = verified(co.maximize(co.Formula(lambda x: 1 / (x - 2.5)), [co.Integer(0, 9)], eps=1e-9))
    assert (res.x[0], res.fun) == (3, 2)


def test_a_log_scale_has_plain_values_and_exact_ends(verified):
    f = co.Formula(lambda r: (np.log10(r) + 5.3) ** 2)
    res = verified(co.minimize(f, {"r": co.Log(1e-9, 1)}, eps=1e-12))
    assert res.x[0] == pytest.approx(10**-5.3, rel=1e-5) and "r=5.01" in repr(res)
    assert verified(co.maximize(f, [co.Log(1e-13, 0.3)], eps=1e-9)).x[0] == 1e-13
    assert 2 <= f.constants([co.Log(1e-9, 1)]).curvature * math.log(10) ** 2 < 2.03


@pytest.mark.parametrize(
    ("f", "constraints"),
    [
        (plane, [co.Constraint(disc)]),
        (plane, co.Constraint(co.Formula(lambda x: [disc(x), -x[0], -3.0]))),
        (plane, [NonlinearConstraint(square, 0.5, 1)]),
        (plane, [{"type": "ineq", "fun": co.Formula(lambda x, r: r - square(x)), "args": (1,)}]),
        (plane, [LinearConstraint([[1, 1]], ub=ROOT), co.Constraint(disc)]),
        (co.Formula(lambda x: (plane(x), disc(x))), [co.Constraint(None)]),
    ],
)
def test_each_way_to_give_a_constraint(f, constraints, verified):
    res = verified(co.maximize(f, SQUARE, constraints=constraints, eps=1e-9))
    assert (res.status, res.method) == ("certified", "interval") and res.bound >= ROOT - 1e-15
    assert res.fun > ROOT - 2e-9 and res.x @ res.x <= 1 and (res.history.g <= 0).all()


def test_linear_constraints_with_integers_and_logs(verified):
    f, limit = co.Formula(np.prod), LinearConstraint([[2, 1]], ub=7.5)
    for second in (0, 9), co.Log(0.1, 9):
        res = verified(co.maximize(f, [co.Integer(0, 9), second], constraints=limit, eps=1e-6))
        assert res.success and res.x[0] == 2 and 7 <= res.bound <= 7 + 1e-6


def test_infeasibility_is_proved(verified):
    never = co.Constraint(co.Formula(lambda x: square(x) + 0.1))
    res = verified(co.maximize(plane, SQUARE, constraints=[never], eps=1e-6))
    assert (res.status, res.x, res.success, res.bound) == ("infeasible", None, False, -math.inf)

    barely = co.Constraint(co.Formula(lambda x: (x[0] ** 2 - 0.5) ** 2))
    res = co.maximize(plane, SQUARE, constraints=[barely], eps=1e-6, max_evals=20_000)
    assert res.x is None and res.status != "infeasible" and res.bound > 1 + 0.5**0.5


def test_no_value_matters_only_where_the_constraints_hold(verified):
    dome = co.Formula(lambda x: np.sqrt(1 - square(x)) + x[0])
    inside = co.Constraint(co.Formula(lambda x: square(x) - 0.9))
    for keywords in {"constraints": [inside]}, {"failures": "skip"}:
        assert abs(verified(co.maximize(dome, SQUARE, eps=1e-6, **keywords)).fun - ROOT) < 1e-6
    with pytest.raises(ValueError, match="Constraint 1 is undefined at x = "):
        co.maximize(plane, SQUARE, constraints=map(co.Constraint, [always, dome]), eps=1e-6)


def test_a_black_box_under_a_formula(verified):
    keywords = {"constraints": [co.Constraint(disc)], "lipschitz": 1.42}
    res = verified(co.maximize(sum, SQUARE, eps=0.05, **keywords))
    assert res.status == "certified" and res.bound >= ROOT and res.x @ res.x <= 1
    assert co.certify([[0.6, 0.8], [0, 0]], [1.4, 0], SQUARE, **keywords).fun == 0


def test_a_formula_under_a_black_box(verified):
    def box(x):
        return math.hypot(*x) - 1

    res = verified(co.maximize(plane, SQUARE, constraints=[co.Constraint(box, 1.01)], eps=0.05))
    assert res.status == "certified" and res.method != "interval" and res.bound >= ROOT
    for method in "auto", "interval":
        with pytest.raises(ValueError, match=r"co\.Formula"):
            co.maximize(plane, SQUARE, constraints=[co.Constraint(box)], eps=0.05, method=method)


def test_scipy_passes_args_and_constraints():
    f = co.Formula(lambda x, a: a * plane(x))
    circle = NonlinearConstraint(square, -np.inf, 1)
    res = minimize(f, [0, 0], (2,), co.scipy_method, bounds=SQUARE, constraints=circle, tol=1e-8)
    assert res.success and res.bound <= -2 * ROOT <= res.fun + 1e-14 and res.gap <= 1e-8
