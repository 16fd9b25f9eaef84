"""Constraints are read as the user meant them, or refused."""

from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pint
import pytest
import scipy.optimize as so

import certopt_nb as co

UNIT = [(0, 1)]


def verified(res, tmp_path):
    res.save(path := tmp_path / "saved.jsonl")
    return co.verify(path)


@pytest.mark.parametrize("weight, limit, most", [(0.1, 0.3, 3), (0.1, 0.5, 5), (5 / 3, 5, 3)])
@pytest.mark.parametrize("other", [co.Integer(0, 1), (0, 1), (0, 0)])
def test_a_whole_number_on_a_face_in_decimals_is_feasible(weight, limit, most, other, tmp_path):
    face = so.LinearConstraint([weight, 1], ub=limit)
    bounds, how = [co.Integer(0, 9), other], {"lipschitz": 1, "max_evals": 20}
    res = co.maximize(lambda x: x[0], bounds, constraints=face, x0=[most, 0], **how)
    assert res.fun == most and verified(res, tmp_path)


def test_scipys_method_reads_decimals_alike():
    face = so.LinearConstraint([0.1], ub=0.3)
    how = {"bounds": [co.Integer(0, 9)], "constraints": face, "method": co.scipy_method}
    assert so.minimize(lambda x: -x[0], [0], **how).x.tolist() == [3]


def test_a_limit_just_under_a_whole_number_stays_there():
    face = so.LinearConstraint([1], ub=np.nextafter(3, 0))
    assert co.maximize(sum, [co.Integer(0, 9)], constraints=face).fun == 2


def test_a_fixed_whole_number_under_curvature_verifies(tmp_path):
    bounds = [(0, 1), co.Integer(2, 2)]
    res = co.maximize(lambda x: -((x[0] - 0.3) ** 2), bounds, curvature=2, eps=0.01)
    assert verified(res, tmp_path)
    path = tmp_path / "saved.jsonl"
    path.write_text(path.read_text().replace('"upper": [1.0, 2.0]', '"upper": [1.0, 3.0]'))
    assert "curvature" in co.verify(path).message and not co.verify(path)


@pytest.mark.parametrize(
    "f, constraint",
    [
        (sum, co.Constraint(lambda x: x[0] <= 0.5)),
        (sum, {"type": "ineq", "fun": lambda x: x <= 0.5}),
        (lambda x: (x[0], bool(x[0] <= 0.5)), co.Constraint(None)),
    ],
)
def test_a_condition_is_not_read_as_a_number(f, constraint):
    with pytest.raises(TypeError, match="True or False"):
        co.maximize(f, UNIT, constraints=constraint, max_evals=3)


@pytest.mark.parametrize("g", [[True, False], pd.DataFrame({"ok": [True, False]})])
def test_nor_is_a_column_of_conditions(g):
    with pytest.raises(TypeError, match="True or False"):
        co.certify([0, 1], [0, 1], UNIT, lipschitz=1, constraints=co.Constraint(None), g=g)


def test_a_constraint_with_no_values_is_named():
    with pytest.raises(ValueError, match=r"constraint 0 .* is empty"):
        co.maximize(sum, UNIT, constraints=co.Constraint(lambda x: []), max_evals=3)


@pytest.mark.parametrize("constant, status", [(1, "certified"), (0.99, "refuted")])
def test_rounding_at_a_large_limit_refutes_nothing(constant, status):
    limit = co.Constraint(so.NonlinearConstraint(lambda x: x + 1e6, -np.inf, 1e6 + 0.3), constant)
    assert co.maximize(sum, UNIT, lipschitz=1, eps=1e-4, constraints=limit).status == status


def test_a_formula_outranks_stale_values():
    limits = [co.Constraint(co.Formula(lambda x: x[0] - 0.5)), co.Constraint(None)]
    res = co.certify([0, 1], [0, 1], UNIT, lipschitz=1, constraints=limits, g=[[-2, -3], [-1, -4]])
    assert res.x.tolist() == [0] and res.bound >= 0.5
    assert np.allclose(res.history.g, [[-0.5, -3], [0.5, -4]])


@pytest.mark.parametrize("bounds, constant", [(UNIT, 1), ([co.Integer(0, 1)], None)])
def test_a_point_that_also_broke_a_constraint_is_not_certified(bounds, constant):
    how = {"lipschitz": constant, "constraints": co.Constraint(None), "g": [-1, 1, -1]}
    res = co.certify([0, 1, 1], [0, 1, 1], bounds, **how)
    assert res.status == "refuted" and "both met and broken" in res.message


def test_a_journal_notices_that_a_black_box_has_another_limit(tmp_path):
    def run(*limits):
        constraints = [co.Constraint(lambda x, most=most: x[0] - most, 1) for most in limits]
        return co.maximize(sum, UNIT, lipschitz=1, eps=0.01, constraints=constraints, journal=path)

    path = tmp_path / "journal.jsonl"
    assert run(0.7, 0.9).nfev == run(0.7, 0.9).nfev
    before = path.read_bytes()
    for limits in (0.3, 0.9), (0.9, 0.7):
        with pytest.raises(ValueError, match="another constraint"):
            run(*limits)
    assert path.read_bytes() == before


def wavy(x, *accuracy):
    return np.sin(5 * x[..., 0])


def wavy_and_limit(x):
    return wavy(x), x[0] - 0.9


def faulty(x):
    if np.any(x < 0.4):
        raise KeyError("stress")
    return x[..., 0] - 0.8


@pytest.mark.parametrize(
    "how",
    [
        {},
        {"batch": 3},
        {"batch": 3, "vectorized": True},
        {"batch": 2, "executor": ProcessPoolExecutor},
        {"noise": 0.01},
        {"cost": [(0.1, 1), (0.001, 5)]},
        {"f": wavy_and_limit},
        {"bounds": [co.Log(0.01, 1)]},
    ],
)
def test_a_constraint_that_raises_loses_no_value(how, tmp_path):
    path, how = tmp_path / "run.jsonl", {"f": wavy, "bounds": UNIT, "lipschitz": 5.1} | how
    silent = [co.Constraint(None, 1.1)] * (how["f"] is wavy_and_limit)

    def run(g, **more):
        limits = [*silent, co.Constraint(g, 1.1)]
        return co.minimize(**how | more, constraints=limits, max_evals=30, journal=path, seed=0)

    with pytest.raises(KeyError) as caught, how.pop("executor", nullcontext)() as pool:
        run(faulty, executor=pool)
    ended, text = caught.value.result, path.read_text()
    point = ended.history.failed[0]
    assert f"after f gave {wavy(point):.6}"[:-1] in co.load(path).history.reasons[0]
    with pytest.raises(KeyError):
        run(faulty, f=pytest.fail)
    assert path.read_text() == text

    calls, f = [], how["f"]
    res = run(lambda x: x[..., 0] - 0.8, f=lambda x, *a: calls.extend(np.ravel(x)) or f(x, *a))
    row = res.history.x[:, 0].tolist().index(point[0])
    assert res.history.y[row] == wavy(point) and not res.failures
    assert res.nfev == ended.nfev + len(calls) and co.verify(path)


@pytest.mark.parametrize("failures", ["raise", "skip"])
@pytest.mark.parametrize("how", [{}, {"batch": 4, "vectorized": True}])
def test_ctrl_c_in_a_constraint_loses_no_value_and_bars_no_point(how, failures, tmp_path):
    calls, checks, path = [], [], tmp_path / "run.jsonl"

    def f(x):
        calls.extend(np.ravel(x))
        return np.sin(x[..., 0])

    def g(x):
        checks.append(x)
        if len(checks) == 2:
            raise KeyboardInterrupt
        return x[..., 0] - 4.5

    given = {"constraints": co.Constraint(g), "failures": failures, "journal": path, "seed": 0}
    with pytest.raises(KeyboardInterrupt) as caught:
        co.maximize(f, [co.Integer(0, 7)], **given, **how)
    assert caught.value.result.nfev == len(calls)
    res = co.maximize(f, [co.Integer(0, 7)], **given, **how)
    assert sorted(calls) == list(range(8)) and (res.gap, res.failures) == (0, 0)
    assert co.verify(path)


@pytest.mark.parametrize("error", [KeyboardInterrupt, OSError])
def test_an_exception_among_repeats_keeps_the_samples(error, tmp_path):
    calls, path = [], tmp_path / "run.jsonl"

    def f(x):
        calls.append(x[0])
        if calls[-5:] == [x[0]] * 5:
            raise error
        return x[0]

    limit = co.Constraint(lambda x: x[0] - 0.8, 1)
    with pytest.raises(error):
        co.maximize(f, UNIT, lipschitz=1, noise=1, eps=0.1, constraints=limit, journal=path)
    assert co.load(path).nfev == len(calls) - 1


@pytest.mark.parametrize("tiny", [Fraction(1, 10**400), Decimal("1e-400")])
def test_a_violation_too_small_for_a_double_is_a_violation(tiny):
    broken = [co.Constraint(lambda x: tiny), {"type": "ineq", "fun": lambda x: [1, -tiny]}]
    broken += [so.NonlinearConstraint(lambda x: 1 + Fraction(tiny), -np.inf, 1)]
    for constraint in broken:
        assert co.maximize(sum, UNIT, constraints=[constraint], max_evals=3).x is None
    assert co.maximize(sum, UNIT, constraints=co.Constraint(lambda x: -tiny), max_evals=3).fun > 0


def test_whole_numbers_too_large_for_a_constant_are_refused():
    far = [co.Integer(2**49, 2**49 + 7), (0, 1)]
    with pytest.raises(ValueError, match=f"Count from 0 to 7, and add {2**49}"):
        co.maximize(pytest.fail, far, lipschitz=1, eps=0.1)
    assert co.maximize(lambda x: -abs(x[0] - 2**49 - 3), far[:1]).x == 2**49 + 3


def test_a_formula_with_no_constant_is_told_why():
    root = co.Constraint(co.Formula(lambda x: np.sqrt(x[0] - 0.2) - 0.5))
    with pytest.raises(ValueError, match=r"rewrite constraint 0.*g is undefined at x = 0,"):
        co.maximize(sum, UNIT, lipschitz=1, constraints=root, eps=0.1)


def test_labelled_limits_meet_the_values_of_their_labels():
    def g(x):
        return pd.Series({"p": x[0], "q": 2 * x[0]})

    low, high = pd.Series({"p": -1, "q": 0.5}), pd.Series({"q": 1, "p": 9})
    for lb in -np.inf, low:
        limit = co.Constraint(so.NonlinearConstraint(g, lb, high), 2)
        res = co.maximize(sum, UNIT, lipschitz=1, eps=0.01, constraints=limit)
        assert res.fun <= 0.5 <= res.bound <= 0.51


@pytest.mark.parametrize("pack", [lambda t: t, lambda t: (t["y"], t["g"])])
def test_a_vectorised_f_may_sort_its_table_of_values_and_constraints(pack):
    def f(X):
        return pack(pd.DataFrame({"y": X[:, 0], "g": X[:, 0] - 0.7}).sort_values("y"))

    how = {"vectorized": True, "batch": 4, "constraints": co.Constraint(None, 1), "seed": 0}
    res = co.maximize(f, UNIT, lipschitz=1, eps=0.01, **how)
    assert res.success and (res.history.g == res.history.x - 0.7).all()


def test_values_and_constraints_in_no_clear_order_are_refused():
    how = {"constraints": [co.Constraint(None)] * 2, "max_evals": 8}
    for f in (lambda x: {0: x[0], 1: -1, 2: -1}), (lambda x: {x[0], -1, -2}):
        with pytest.raises(ValueError, match="its value and then 2 more"):
            co.maximize(f, UNIT, **how)
    how |= {"vectorized": True, "batch": 4}
    with pytest.raises(ValueError, match="its value and then 2 more"):
        co.maximize(lambda X: (X[:, 0], -np.vstack([X.T] * 2)), UNIT, **how)


def test_a_constraint_with_units_is_refused():
    metre = pint.get_application_registry().m
    for f, g in (sum, lambda x: x[0] * metre), (lambda x: (x[0], x[0] * metre), None):
        with pytest.raises(TypeError, match="has the unit 'meter'"):
            co.maximize(f, UNIT, constraints=co.Constraint(g), max_evals=3)


def test_labelled_rows_of_g_are_read_in_one_order():
    g = [pd.Series({"p": -1, "q": 0.1}), {"q": -0.5, "p": -0.9}]
    res = co.certify([0, 1], [0, 0], UNIT, lipschitz=1, constraints=[co.Constraint(None)] * 2, g=g)
    assert res.history.g.tolist() == [[-1, 0.1], [-0.9, -0.5]]


@pytest.mark.parametrize("table", [list, pd.DataFrame])
def test_truth_values_in_a_vectorised_table_are_refused(table):
    how = {"constraints": co.Constraint(None), "max_evals": 8, "vectorized": True, "batch": 4}
    with pytest.raises(TypeError, match="True or False"):
        co.maximize(lambda X: table([(t, t < 0.5) for t in X[:, 0]]), UNIT, **how)


@pytest.mark.parametrize("batch", [1, 2, 3, 4])
@pytest.mark.parametrize(
    "pack", [list, np.array, np.squeeze, lambda columns: (columns[0], np.array(columns[1:]))]
)
def test_columns_are_not_read_as_rows_at_any_size_of_batch(pack, batch):
    how = {"constraints": [co.Constraint(None)] * 2, "max_evals": 6, "vectorized": True}
    with pytest.raises(ValueError, match="a tuple of columns") as caught:
        co.maximize(lambda X: pack([X[:, 0], X[:, 0] - 2, X[:, 0] - 3]), UNIT, batch=batch, **how)
    assert not len(caught.value.result.history.y)


@pytest.mark.parametrize("executor", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_an_exception_among_a_workers_repeats_keeps_the_samples(executor, tmp_path):
    calls, path = tmp_path / "calls", tmp_path / "run.jsonl"
    how = {"lipschitz": 1, "noise": 1, "eps": 0.1, "args": calls, "journal": path}
    with pytest.raises(OSError, match="fifth"), executor(1) as pool:
        co.maximize(fails_at_the_fifth_repeat, UNIT, executor=pool, **how)
    assert co.load(path).nfev == len(calls.read_text().split()) - 1


def fails_at_the_fifth_repeat(x, calls):
    with calls.open("a") as file:
        print(x[0], file=file)
    if calls.read_text().split()[-5:] == [str(x[0])] * 5:
        raise OSError("the fifth")
    return x[0]


@pytest.mark.parametrize(
    "scipys, plain",
    [
        ({"type": "ineq", "fun": lambda x: 0.5 - x[0]}, [0.5, -0.5]),
        (so.NonlinearConstraint(lambda x: x[0] - 2, -np.inf, -1.5), [-2, -1]),
    ],
)
def test_what_scipys_function_returns_is_not_taken_for_its_excess(scipys, plain):
    how = {"lipschitz": 1, "constraints": co.Constraint(scipys, 1)}
    with pytest.raises(ValueError, match="excess over the limit"):
        co.certify([0, 1], [0, 1], UNIT, g=plain, **how)
    assert co.certify([0, 1], [0, 1], UNIT, g=[-0.5, 0.5], **how).x == 0


@pytest.mark.parametrize(
    "g, most", [(lambda x: [0, 0, x[0]], [0.7, 0.7]), (lambda x: [0, *x[x > 0.5]], 0.7)]
)
def test_no_value_of_a_constraint_goes_without_a_limit(g, most):
    limit = co.Constraint(so.NonlinearConstraint(g, -np.inf, most), 100)
    with pytest.raises(ValueError, match="its limits are for"):
        co.maximize(sum, UNIT, lipschitz=1, eps=0.1, constraints=limit)


def test_limits_with_the_names_of_the_variables_go_by_them():
    limit = co.Constraint(so.NonlinearConstraint(abs, -np.inf, pd.Series({"b": 1, "a": 0.2})), 1)
    bounds = {"a": (0, 1), "b": (0, 1)}
    res = co.maximize(lambda x: x[0], bounds, lipschitz=1, eps=0.05, constraints=limit)
    assert res.fun <= 0.2 <= res.bound


@pytest.mark.parametrize("pack", [dict, pd.Series, lambda row: pd.DataFrame([row]), lambda r: [r]])
@pytest.mark.parametrize("p, q", ["pq", (0, 1)])
def test_labels_of_g_keep_their_order_from_one_tell_to_the_next(pack, p, q):
    opt = co.Optimizer(UNIT, constraints=[co.Constraint(None)] * 2)
    opt.tell([0], 0, g=pack({p: -1, q: -2}))
    opt.tell([1], 0, g=pack({q: -2, p: -1}))
    assert opt.result().history.g.tolist() == [[-1, -2]] * 2


def test_a_failure_is_told_without_constraints():
    opt = co.Optimizer(UNIT, lipschitz=1, constraints=[co.Constraint(None)] * 2, failures="skip")
    opt.tell(opt.ask(), np.nan)
    opt.tell(opt.ask(2), [0.5, None], g=[[-1, -1], None])
    opt.tell(opt.ask(2), [None, 0.5], g=[None, {"p": -1, "q": -1}])
    assert (opt.result().failures, opt.result().fun) == (3, 0.5)


def test_a_skipped_constraint_shows_its_exception():
    opt = co.Optimizer(UNIT, constraints=co.Constraint(faulty), failures="skip")
    with pytest.warns(UserWarning, match="KeyError"):
        opt.tell([0], 1)


def test_samples_that_disagree_on_a_constraint_are_not_merged():
    opt = co.Optimizer(UNIT, lipschitz=1, noise=0.1, constraints=co.Constraint(None, 1))
    opt.ask()
    opt.tell([[1], [1]], [1, 1], g=[-1, 1])
    assert opt.result().status == "refuted"


def test_nor_does_a_value_of_a_formula_go_without_a_limit():
    limit = so.NonlinearConstraint(co.Formula(lambda x: x[0] * np.arange(3)), -np.inf, [1, 1])
    with pytest.raises(ValueError, match="3 values, but 2 limits"):
        co.maximize(co.Formula(sum), UNIT, eps=0.1, constraints=limit)


def test_a_numbered_series_from_f_goes_by_its_numbers():
    how = {"lipschitz": 1, "eps": 0.1, "constraints": co.Constraint(None, 1)}
    res = co.maximize(lambda x: pd.Series({1: x[0] - 0.5, 0: x[0]}), UNIT, **how)
    assert 0.4 <= res.fun <= 0.5 <= res.bound
