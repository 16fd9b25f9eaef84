"""A trace means what NumPy means, or the function is refused with its line."""

import functools
import itertools
import math
import numbers
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
import scipy.special

import certopt_nb as co
from certopt_nb.formula.evaluation import Program
from certopt_nb.formula.tracing import trace
from certopt_nb.storage.formula_checker.graph import Graph

POINTS = np.random.default_rng(0).uniform(0.1, 0.9, (8, 3))
A, T = np.arange(6.0).reshape(2, 3) - 2, np.linspace(0, 1, 5)

SINGLE, TRAPEZOID = T.astype(np.float32), getattr(np, "trapezoid", None) or np.trapz  # noqa: NPY201
SERIES, REVERSED = pd.Series(T, index=[3, 1, 4, 0, 2]), pd.Series(T)[::-1]


def assigns(x):
    y = x.copy()
    y[0] = y[1] * y[2]
    y[1:] += 1
    return y @ x


def assigns_through_a_view(x):
    y = 2 * x
    view = y[1:]
    view *= y[0]
    y.reshape(3, 1)[0] = 7
    return y


def changes_its_argument(x):
    x -= 0.5
    return x * x


def loops(x):
    total = 0
    for k, (a, b) in enumerate(itertools.pairwise(x)):
        for t in T:
            total += k * a - np.sin(t * b)
    return total


def counts_in_integers(x):
    n = np.where(x > 0.5, 2, -1)
    n[0] = 7
    n += x > 0.3
    return n**2 // 3 + (-1) ** np.sum(x > 0.4) + np.zeros_like(n, dtype=float) + x


def assigns_through_conj(x):
    x.conj()[0] = 2
    return x


def adds_to_a_series(x):
    r = SERIES - x[0] * np.exp(x[1] * SERIES)
    r += x[2]
    return np.sum(r**2) + r.mean() + sum(r) + r @ T + np.where(r > 0, r, 0)[1] + (x * A[0])[0]


def checks_its_input(x):
    if not isinstance(x, np.ndarray) or x.dtype != float or np.isscalar(x):
        raise TypeError("x must be an array of floats")
    t, chosen = x[0], np.where(x[0] > 0.5, x[1], 0)
    kinds = [isinstance(t, float), isinstance(t, numbers.Real), np.isscalar(t), np.isscalar(chosen)]
    kinds += [isinstance(t > 0, np.bool_), isinstance(t.item(), np.floating)]
    return t * (np.array(kinds) @ 2.0 ** np.arange(6))


def adds_to_single_values(x):
    scalar, chosen, view = x[0] * 2, np.where(x[0] > 0.5, x[1], 0), x[2, ...]
    for alias in (np.atleast_1d(scalar), scalar, chosen.T, chosen.real, view, x[2:].squeeze()):
        alias += 1
    return scalar + 3 * chosen + 7 * x[2]


@functools.cache
def table():
    return np.array([math.sin(k) for k in range(3)])


TRACED = [
    checks_its_input,
    adds_to_single_values,
    lambda x: x @ table(),
    lambda x: (x * A).ravel("K"),
    lambda x: (x * A).T.reshape(-1, order="F") + (x * A).T.flatten(),
    counts_in_integers,
    assigns_through_conj,
    adds_to_a_series,
    lambda x: np.sum(x[0] * SERIES) + np.sum(REVERSED * x[1]) + SERIES @ (x[2] * T),
    lambda x: 1.0 * (abs(x > 0.2) + abs(x > 0.3)) + ((x > 0.2) ** 1 + (x > 0.3)),
    lambda x: (x[0] > 0.2).item() + (x[1] > 0.2).item() + sum([x[0] > 0.2, x[1] > 0.2]),
    lambda x: np.sum(np.array([x[0] > 0.2, x[1] > 0.2]) * 1.0),
    assigns,
    assigns_through_a_view,
    changes_its_argument,
    loops,
    scipy.optimize.rosen,
    lambda x: abs(np.exp(-1j * x[:1] * T) @ T),
    lambda x: np.real(np.exp(1j * x)) + np.exp(x + 2j * x[0]).imag / abs(1 + 1j * x),
    lambda x: np.linalg.norm(x) ** 4 + abs(x - 0.5) ** 2 + np.linalg.norm(x[:1]) ** 2,
    lambda x: x[::-1] * x[[0, 0, 2]] - x[-1] + (x[:, None] * T).mean(axis=1),
    lambda x: [x.sum(), x.mean(), x.prod(), x.max(), x.min(), x.dot(x), x.clip(0.3, 0.6).sum()],
    lambda x: [np.sum(x), np.mean(x), np.prod(x), np.max(x), np.min(x), np.dot(x, x), sum(x)],
    lambda x: np.concatenate([x.cumsum(), np.cumsum(x * A), np.diff(x), A @ x, x @ A.T, [1.0]]),
    lambda x: np.stack([np.linalg.norm(x, p) for p in (None, 1, 3, np.inf)]),
    lambda x: np.linalg.norm(x - A, axis=1) + np.polyval([1, -2, 3], x[0]) + np.polyval(x, T[1:3]),
    lambda x: np.hypot(x, 2) + np.arctan2(x - 0.5, -x) + np.log1p(x) * np.expm1(x) + np.cosh(x),
    lambda x: np.minimum(x, 0.5) + np.maximum(0.4, x) + np.clip(x, 0.2, None) + 2**x + x**x,
    lambda x: np.where((x > 0.3) & ~(x >= 0.7), x, -1) + np.where(x == x[0], 1, 0) + (x != x[1]),
    lambda x: scipy.special.erf(x) + scipy.special.expit(x) + x % 0.3 + x // 0.2,
    lambda x: np.sum(np.sin(np.array([x[0] ** 2, 3.0, x[1] * x[2]])[::2]) * np.asarray(x)[:2]),
    lambda x: np.sum(np.array([[x[0], 1], [2, x[1]]]) @ np.array([x[2], x[0]])),
    lambda x: np.exp(np.asarray(x)) ** 2 / np.sqrt(np.asarray(x).sum()),
]


@pytest.mark.parametrize("f", TRACED)
def test_the_graph_computes_what_numpy_does(f):
    program = Program(trace(f, POINTS[:1]))
    for x in POINTS:
        assert program.at(x) == pytest.approx(np.ravel(f(x.copy())), rel=1e-12, abs=1e-14)


def branches(x):
    if x[0] > 0:
        return x[0]
    return -x[0]


def fills_a_plain_array(x):
    out = np.zeros(2)
    out[0] = x[0]
    return out.sum()


def truncates(x):
    n = np.where(x > 0, 1, 0)
    n[0] = x[0]
    return n.sum()


def near(x):
    return 1.0 * (abs(x[0] - 1.3) < 1e-9)


def asks_for_the_type(x):
    if type(x[0]) is np.float64:
        return x[0] + near(x)
    return x[0]


def catches_an_error(x):
    try:
        _ = x.__array_interface__
    except AttributeError:
        return x[0]
    return x[0] + near(x)


def writes_through_ravel(x):
    y = np.asfortranarray(A) * x[0]
    y.ravel()[0] = y[0, 0] - near(x)
    return y.sum()


def swallows_the_refusal(x):
    try:
        return math.exp(x[0])
    except TypeError:
        return 0.0


@pytest.mark.parametrize(
    ("f", "line", "way_out"),
    [
        (branches, "if x[0] > 0:", "np.where"),
        (fills_a_plain_array, "out[0] = x[0]", "np.stack"),
        (swallows_the_refusal, "math.exp(x[0])", "np.sin for math.sin"),
        (asks_for_the_type, "if type(x[0])", "isinstance"),
        (catches_an_error, "__array_interface__", "leave the test out"),
        (lambda x: x[0] + (near(x) if np.asarray(x).dtype == float else 0), "asarray", "branch"),
        (writes_through_ravel, "y.ravel()[0]", ".copy()"),
        (lambda x: (x[0] * A.T).ravel("K")[1], 'ravel("K")', "'C' or 'F'"),
        (lambda x: np.reshape(2 * (x[0] * A).T, 6, order="A")[1], "np.reshape", "'C' or 'F'"),
        (lambda x: x.astype(np.float32)[0], "astype", "Leave out the dtype"),
        (lambda x: np.sum((x[0] < 0) * SINGLE * 0.1), "* SINGLE", "astype(float)"),
        (lambda x: np.where(x[0] < 0, SINGLE, 0.1)[0], "np.where", "astype(float)"),
        (lambda x: np.sin(x[0] < 0), "np.sin", "float16"),
        (lambda x: (x[0].item() * SINGLE)[1], "item()", "astype(float)"),
        (lambda x: (x[0] * pd.Series(SINGLE)).sum(), "pd.Series", "astype(float)"),
        (lambda x: TRAPEZOID(x[0] * T, SINGLE), "TRAPEZOID", "astype(float)"),
        (lambda x: (np.array([x[0] < 0]) * np.uint8([200]) * 2)[0], "np.uint8", "np.stack"),
        (truncates, "n[0] = x[0]", "by 1.0"),
        (lambda x: np.sum([x[0] < 0, x[1] < 0]), "np.sum([x[0] < 0", "np.stack"),
        (lambda x: np.asarray(x < 0).sum(), "np.asarray(x < 0)", "np.stack"),
        (lambda x: np.where(x[0] < 0, 2, 0) | 1, "2, 0) | 1", "comparisons"),
        (lambda x: np.where(x[0] < 0, 10, 1) ** 19, "** 19", "2.0 for 2"),
        (lambda x: np.uint8(0) - (x[0] < 0), "np.uint8(0)", "2.0 for 2"),
        (lambda x: np.reciprocal(1 + (x[0] < 0)), "np.reciprocal", "1 / a"),
        (lambda x: np.sum(SERIES - x[0] * REVERSED), "SERIES - x[0]", "to_numpy"),
        (lambda x: np.exp(x[0] * SERIES)[0], "SERIES)[0]", "to_numpy"),
        (lambda x: (x[0] * SERIES).std(), ".std()", "to_numpy"),
        (lambda x: (x[0] * pd.DataFrame(A)).sum().max(), "pd.DataFrame", "plain array"),
        (lambda x: max(x[0], x[1]), "max(x[0], x[1])", "np.maximum"),
        (lambda x: math.sin(x[0]), "math.sin(x[0])", "np.sin for math.sin"),
        (lambda x: float(x[0]), "float(x[0])", "leave out float()"),
        (lambda x: np.asarray(x, dtype=float).sum(), "dtype=float", "leave out float() and dtype"),
        (lambda x: scipy.special.gamma(x[0]), "gamma(x[0])", "black box"),
        (lambda x: np.sort(x)[0], "np.sort(x)", "black box"),
        (lambda x: np.max(np.array([x[0], x[1]])), "np.max(np.array", "np.stack"),
        (lambda x: np.array([1j * x[0]]).imag[0], "np.array([1j", "np.stack"),
        (lambda x: (1j * np.asarray(x)).imag[0], "1j * np.asarray", "np.stack"),
    ],
)
def test_a_refusal_names_the_line_and_the_way_out(f, line, way_out):
    with pytest.raises(TypeError) as caught:
        co.maximize(co.Formula(f), [(1, 2)] * 2, eps=0.1)
    advice, _, place = str(caught.value).partition("\n")
    assert way_out in advice and __file__ in place and line in place


def test_a_function_that_disagrees_with_its_trace_is_refused():
    rng, count = np.random.default_rng(0), itertools.count()
    for f in (
        lambda x: x[0] + 1e-18 * rng.random(),
        lambda x: x[0] + next(count),
        lambda x: x[0] + (type(x) is np.ndarray),
    ):
        with pytest.raises(ValueError, match="disagrees with its own trace"):
            co.maximize(co.Formula(f), [(0, 1)], eps=1e-6)


@pytest.mark.skipif(np.__version__.startswith("1."), reason="NumPy 1 rounds to float32 here")
def test_single_precision_data_that_meet_a_double_are_exact():
    def f(x):
        return np.sum((x[0] * SINGLE - SINGLE[::-1]) ** 2)

    assert Program(trace(f, POINTS)).at(POINTS[0]) == pytest.approx(f(POINTS[0]), rel=1e-14)


def test_tracing_leaves_a_debugger_in_place():
    before, debugger = sys.gettrace(), lambda *_: None
    sys.settrace(debugger)
    try:
        trace(loops, POINTS)
        assert sys.gettrace() is debugger
    finally:
        sys.settrace(before)


ZEROS = [
    *(lambda t: t, lambda t: -t, lambda t: -t + 0.0, lambda t: -t + -0.0, lambda t: -2 * t),
    *(lambda t: 0 * t, lambda t: t - 1, lambda t: np.sin(-t) / 2, lambda t: np.ceil(t - 0.5)),
    *(lambda t: np.where(t > 0, t, -0.0), lambda t: -np.maximum(t, 0), lambda t: t % -1),
    *(lambda t: np.sign(-t), lambda t: np.conj(t + 0j).imag, lambda t: ((t + 0j) * (-1 + 0j)).imag),
]


@pytest.mark.parametrize("y", ZEROS)
def test_an_angle_is_enclosed_whatever_the_sign_of_a_zero(y):
    points = np.array(list(itertools.product([-1.0, 0.0, 1.0], repeat=2)))
    for x in ZEROS[:3]:

        def f(p, x=x):
            return np.arctan2(y(p[0]), x(p[1]))

        graph, values = trace(f, points[-1:] * 0.3), np.array([f(p) for p in points])
        low, high = Program(graph).enclose(points.T, points.T, tight=True)[0][:, 0]
        with np.errstate(all="ignore"):
            checked = Graph(graph.record(), 2).enclose([0, 1], points.T, points.T, 0, True)[0]
        assert (low <= values).all() and (values <= high).all()
        assert (checked.lo <= values + 1e-15).all() and (values - 1e-15 <= checked.hi).all()


def test_a_negative_zero_gives_no_false_bound(tmp_path):
    def f(x):
        return np.arctan2(np.where(abs(x[0] - 0.3) < 1e-4, -0.0, 1.0), -1.0)

    res = co.minimize(co.Formula(f), [(0, 1)], eps=1e-6, max_evals=2000)
    res.save(tmp_path / "angle.jsonl")
    assert res.bound <= f([0.3]) == -np.pi and co.verify(tmp_path / "angle.jsonl")
    for known in (lambda x: np.arctan2(x[0], -1), lambda x: np.arctan2(x[0] * x[1] + 0.0, -1)):
        res = co.minimize(co.Formula(known), [(0, 1)] * 2, eps=1e-6)
        assert res.success and res.fun == pytest.approx(0.75 * np.pi)


def test_a_write_through_flat_is_refused():
    def f(x):
        x.flat = np.where(abs(x - 0.3) < 1e-4, 5.0, x)
        return x[0]

    with pytest.raises(TypeError, match=r"use \.flat"):
        co.maximize(co.Formula(f), [(0, 1)], eps=0.1)


@pytest.mark.parametrize(
    "f",
    [
        lambda x: np.add(x > 0, x >= 0, dtype=float),
        lambda x: np.add.outer(x > 0, x > 0, dtype=float),
        lambda x: np.matmul(x > 0, x > 0, dtype=float),
        lambda x: np.angle(x[0] + 1j * x[1], deg=True),
    ],
)
def test_a_keyword_that_changes_a_result_is_followed(f):
    x = np.array([1.0, 2.0])
    assert Program(trace(f, -x[None])).at(x) == pytest.approx(np.ravel(f(x)))


def test_a_write_through_asarray_is_refused():
    def f(x):
        np.asarray(x)[0] = 0.0
        return x.sum()

    with pytest.raises(TypeError, match="assign"):
        co.maximize(co.Formula(f), [(0, 1)] * 2, eps=0.1)


def test_a_fault_in_the_function_is_shown_as_it_is():
    with pytest.raises(IndexError):
        co.maximize(co.Formula(lambda x: x[5]), [(0, 1)], eps=0.1)
    with pytest.raises(ValueError, match="returned 2 values"):
        co.maximize(co.Formula(np.sin), [(0, 1)] * 2, eps=0.1)
    with pytest.raises(ValueError, match="too large"):
        co.maximize(co.Formula(lambda x: np.sum(x * np.ones((3000, 3000)))), [(0, 1)], eps=0.1)


def test_a_constraint_that_is_a_comparison_is_refused():
    f = co.Formula(lambda x: x[0])
    for g in (lambda x: x[0] <= 0.5, lambda x: [x[0] - 2, x[0] <= 0.5]):
        for lipschitz in (None, 1):
            constraint = co.Constraint(co.Formula(g))
            with pytest.raises(TypeError, match="returns a - b"):
                co.maximize(f, [(0, 1)], lipschitz=lipschitz, constraints=[constraint], eps=0.1)


def test_a_function_added_to_the_tracer_is_not_taken_for_the_users_code(monkeypatch):
    from certopt_nb.formula.traced import FUNCTIONS

    def sinc(tape, a):
        return np.sin(np.pi * a) / (np.pi * a)

    monkeypatch.setitem(FUNCTIONS, "sinc", sinc)
    res = co.maximize(co.Formula(lambda x: np.sinc(x[0])), [(0.5, 1)], eps=1e-9)
    assert res.fun == pytest.approx(2 / np.pi)
