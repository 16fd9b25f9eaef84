"""Sums, labels, units and precisions: what comes in is read as it was meant."""

import math
import pickle
from collections import namedtuple
from concurrent.futures import Future
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pint
import pytest

import certopt_nb as co
from certopt_nb import theory

pytestmark = pytest.mark.filterwarnings("error")
UNITS = pint.get_application_registry()
LINE, NAMED = [(0, 1)], {"a": (0, 1), "b": (0, 10)}


def peak(x):
    return 1 - abs(x[0] - 0.3)


class Elsewhere:
    """An executor that copies what goes out and what comes back, as processes do."""

    def submit(self, *task):
        function, *arguments = pickle.loads(pickle.dumps(task))
        future = Future()
        future.set_result(pickle.loads(pickle.dumps(function(*arguments))))
        return future


@pytest.mark.parametrize("way", ["lists", "table", "data", "tell", "rows"])
def test_a_mean_of_many_large_samples_is_within_its_radius(way):
    top, given = 9192631770.1, {"lipschitz": 1e-6, "noise": 0.01}
    samples = top + 0.01 * np.random.default_rng(0).standard_normal((2, 100_000))
    if way in ("lists", "table"):
        res = co.certify([0, 1], samples.tolist() if way == "lists" else samples, LINE, **given)
    elif way == "data":
        res = co.Optimizer(LINE, data=([0, 1], samples), **given).result()
    else:
        opt = co.Optimizer(LINE, **given)
        q = opt.ask()
        opt.tell(*((q, samples[0]) if way == "tell" else ([q.x] * 100_000, samples[0])))
        res = opt.result()
    assert abs(res.fun - math.fsum(samples[0] - top) / 1e5 - top) < 1e-4
    assert top <= res.bound < top + 1e-3


@pytest.mark.parametrize("method", ["auto", "stochastic_piyavskii", "mf_stooo"])
@pytest.mark.parametrize("way", [{}, {"vectorized": True}, {"batch": 2}], ids=str)
def test_a_running_mean_does_not_drift(method, way):
    rng = np.random.default_rng(0)

    def f(x):
        coin = (rng.random(x.shape[:-1]) < 0.1) - 0.1
        return 1e9 + (1e-4 * (2 - abs(x[..., 0] - 0.3)) + 1e-3 * coin)

    given = {"lipschitz": 1e-4, "noise": 5e-4, "eps": 3e-5, "max_evals": 10**5 if way else 10**7}
    if not way.get("vectorized") and method != "auto":
        given["max_evals"] = 10**5
    res = co.maximize(f, LINE, method=method, **given | way)
    assert res.bound - 1e9 >= 2e-4
    assert 1e-4 * abs(res.x[0] - 0.3) <= res.gap < 3e-4


def test_a_mean_that_arrives_sample_by_sample_does_not_drift():
    samples = 1e9 + 1e-5 * ((np.arange(500) % 10 == 0) - 0.1)
    opt = co.Optimizer(LINE, lipschitz=0, noise=5e-6)
    for sample in samples:
        opt.tell([0.5], sample)
    assert abs(opt.result().history.y[-1] - 1e9 - np.mean(samples - 1e9)) <= math.ulp(1e9)


def structured(**columns):
    return np.rec.fromarrays(list(columns.values()), names=list(columns))


def named(**entries):
    return namedtuple("Entries", entries)(**entries)


def record(**entries):
    return structured(**{key: [entry] for key, entry in entries.items()})[0]


POINTS = [dict, lambda **k: pd.Series(k), named, record]
TABLES = [dict, lambda **k: pd.DataFrame(k), structured]
TABLES += [lambda **k: pd.DataFrame(k).to_dict("records")]
A, B, Y = [0.1, 0.9, 0.4], [2.0, 0.5, 7.0], [0.3, 0.1, 0.2]
X = np.column_stack([A, B])


@pytest.mark.parametrize("kind", POINTS)
def test_scale_and_points_are_read_by_label(kind):
    scale, point = kind(b=0.01, a=100.0), kind(b=0.75, a=0.25)
    gap = co.certify(X, Y, NAMED, lipschitz=1, scale=[100, 0.01]).gap
    assert co.certify(X, Y, NAMED, lipschitz=1, scale=scale).gap == gap
    res = co.maximize(peak, NAMED, x0=point, max_evals=1)
    assert res.x.tolist() == [0.25, 0.75]
    opt = co.Optimizer(NAMED, lipschitz=1)
    opt.expect(point)
    opt.tell(point, 1.0)
    assert opt.result().x.tolist() == [0.25, 0.75]
    with pytest.raises(ValueError, match="'c'"):
        co.certify(X, Y, NAMED, lipschitz=1, scale=kind(c=1.0, a=1.0))


@pytest.mark.parametrize("kind", TABLES)
def test_columns_are_read_by_label(kind):
    table, opt = kind(b=B, a=A), co.Optimizer(NAMED, lipschitz=1)
    opt.tell(table, Y)
    begun = co.Optimizer(NAMED, lipschitz=1, data=(table, Y))
    for res in co.certify(table, Y, NAMED, lipschitz=1), opt.result(), begun.result():
        assert res.history.x.tolist() == X.tolist()
    assert theory.adversary(table, Y, NAMED, lipschitz=1, gap=0.1).claimed.tolist() == [0.1, 2.0]
    with pytest.raises(ValueError, match="has no 'a'"):
        co.certify(kind(b=B, c=A), Y, NAMED, lipschitz=1)


def test_rows_are_matched_by_their_index():
    table = pd.DataFrame({"a": A, "b": B, "y": Y, "e": [0.01, 0.02, 0.03]})
    y, error = table.y.sort_values(), table.e[::-1]
    opt = co.Optimizer(NAMED, lipschitz=1)
    opt.tell(table, y, error=error)
    begun = co.Optimizer(NAMED, lipschitz=1, data=(table, y, error))
    for res in co.certify(table, y, NAMED, lipschitz=1, error=error), opt.result(), begun.result():
        assert res.history.y.tolist() == Y
        assert res.history.error.tolist() == [0.01, 0.02, 0.03]
    assert theory.adversary(table, y, NAMED, lipschitz=1, gap=0.1).claimed.tolist() == [0.1, 2.0]
    with pytest.raises(ValueError, match="same index"):
        co.certify(table, y.set_axis([5, 6, 7]), NAMED, lipschitz=1)


@pytest.mark.parametrize(
    "bounds",
    [
        pd.Series(NAMED),
        pd.DataFrame({"high": [1, 10], "low": [0, 0]}, index=["a", "b"]),
        pd.DataFrame(NAMED, index=["min", "max"]),
        {"a": {"high": 1, "low": 0}, "b": (0, 10)},
    ],
)
def test_bounds_are_read_by_label(bounds):
    res = co.certify({"b": B, "a": A}, Y, bounds, lipschitz=1)
    assert (res.names, res.gap) == (("a", "b"), co.certify(X, Y, NAMED, lipschitz=1).gap)


def test_a_ball_and_a_polytope_take_names_from_their_labels(tmp_path):
    rows = pd.DataFrame({"a": [-1, 0, 1], "b": [0, -1, 1]}, index=list("uvw"))
    triangle = co.Polytope(rows, pd.Series({"w": 9, "u": 0, "v": 0}))
    assert triangle.b.tolist() == [0, 0, 9]
    for domain in triangle, co.Ball(pd.Series({"a": 0, "b": 4}), 5):
        co.certify({"b": B, "a": A}, Y, domain, lipschitz=1).save(tmp_path / "saved.json")
        res = co.load(tmp_path / "saved.json")
        assert (res.names, res.history.x.tolist()) == (("a", "b"), X.tolist())


def test_levels_are_read_by_label():
    def cost_of(cost):
        return co.maximize(lambda x, a: peak(x), LINE, lipschitz=1, eps=0.1, cost=cost).cost

    table = pd.DataFrame({"cost": [1, 30], "error": [0.2, 0.01]})
    for cost in table, table.to_dict("records"), table.set_index("error").cost:
        assert cost_of(cost) == cost_of([(0.2, 1), (0.01, 30)])


def test_errors_told_under_cost_are_matched_with_their_values():
    opt = co.Optimizer(NAMED, lipschitz=1, cost=[(0.1, 1), (0, 5)])
    opt.tell(opt.ask(2), pd.Series([1.0, 1.1]), error=pd.Series([0.2, 0.3], index=[1, 0]))
    assert opt.result().history.error.tolist() == [0.3, 0.2]


def test_a_packing_reads_its_scale_by_label():
    points = pd.DataFrame({"a": [0, 1], "b": [0, 0]})
    assert theory.packing_number(points, 0.5, scale=pd.Series({"b": 0.01, "a": 100})) == 2


def test_a_series_from_f_is_read_by_its_index():
    def f(x):
        return pd.Series(peak(x.T)).sort_values()

    res = co.maximize(f, LINE, lipschitz=1, eps=0.01, vectorized=True, batch=4, method="doo")
    assert res.history.y.tolist() == peak(res.history.x.T).tolist()


def test_a_mean_with_its_standard_error_is_not_taken_for_samples_in_silence():
    opt = co.Optimizer(LINE, lipschitz=1, noise=0.05)
    with pytest.warns(UserWarning, match="standard error.*repeats="):
        opt.tell(opt.ask(), (0.9, 0.05))
    with pytest.warns(UserWarning, match="standard error"):
        co.certify([0, 1], [(0.9, 0.05), (0.8, 0.05)], LINE, lipschitz=1, noise=0.5)
    with pytest.raises(ValueError, match="not all samples"):
        opt.tell(opt.ask(), pd.Series({"mean": 0.9, "sem": 0.05}))
    with pytest.raises(ValueError, match="one real number"):
        co.maximize(lambda x: (0.9, 0.05), LINE, noise=0.05, max_evals=5)
    opt = co.Optimizer(LINE, lipschitz=1, noise=0.05)
    opt.tell(opt.ask(), [0.9, 0.85])
    assert opt.result().nfev == 2


def two_units(x):
    return UNITS.Quantity(0.0015, "km") if x[0] > 0.6 else UNITS.Quantity(x[0], "m")


@pytest.mark.parametrize("way", [{}, {"batch": 2}, {"executor": Elsewhere()}], ids=list)
def test_f_may_not_change_its_unit(way):
    with pytest.raises(ValueError, match=r"'meter'.*'kilometer'|'kilometer'.*'meter'"):
        co.maximize(two_units, LINE, lipschitz=1000, max_evals=20, **way)


def test_told_values_keep_one_unit():
    opt = co.Optimizer(LINE, lipschitz=1)
    opt.tell([0.1], 0.5 * UNITS.m)
    with pytest.raises(ValueError, match=r"'meter'.*'kilometer'"):
        opt.tell([0.9], 0.001 * UNITS.km)
    assert opt.result().nfev == 1
    with pytest.raises(ValueError, match=r"'meter'.*'kilometer'"):
        co.certify([0, 1], [1 * UNITS.m, 1 * UNITS.km], LINE, lipschitz=1)
    with pytest.raises(ValueError, match=r"'millimeter'.*'meter'"):
        co.maximize(lambda x: peak(x) * UNITS.m, LINE, lipschitz=1, eps=1 * UNITS.mm)


class Scalar:
    def __init__(self, value):
        self.number = value

    def __float__(self):
        return float(self.number)


class Tracked(Scalar):
    def __array__(self, *details, **more):
        raise RuntimeError("A tensor that tracks its gradient has no array form.")


KINDS = [Scalar, Tracked, Decimal, Fraction, np.longdouble, np.float32, np.atleast_2d, pd.Series]


@pytest.mark.parametrize("kind", [*KINDS, lambda y: y * UNITS.m])
def test_every_kind_of_number_is_read(kind):
    res = co.maximize(lambda x: kind(peak(x)), LINE, lipschitz=1, eps=1e-3)
    assert res.status == "certified" and abs(res.bound - 1) <= 1e-3
    opt = co.Optimizer(LINE, lipschitz=1)
    opt.tell(opt.ask(), kind(0.75))
    assert opt.result().fun == 0.75


def coarse(x):
    return np.float32(1e8 - abs(x[..., 0] - 0.3))


@pytest.mark.parametrize("way", [{}, {"vectorized": True}, {"executor": Elsewhere()}], ids=list)
def test_an_eps_below_the_spacing_of_the_values_gets_a_warning(way):
    with pytest.warns(UserWarning, match="below the spacing.*error="):
        co.maximize(coarse, LINE, lipschitz=1, eps=1e-3, **way)
    assert co.maximize(coarse, LINE, lipschitz=1, eps=20, error=4, **way).status == "certified"


@pytest.mark.parametrize("kind", [np.float32, lambda y: np.float32(y).tolist()])
def test_the_rounding_of_the_values_refutes_nothing(kind, tmp_path):
    x = np.linspace(0, 1, 11)
    res = co.certify(x, kind(x), LINE, lipschitz=1)
    assert res.status == "certified"
    res.save(tmp_path / "saved.json")
    assert co.verify(tmp_path / "saved.json")
    assert co.load(tmp_path / "saved.json").assuming(1).status == "certified"
    assert co.certify(x, kind(x), LINE, lipschitz=0.9).status == "refuted"


def test_half_precision_refutes_nothing_but_gets_a_warning():
    x = np.linspace(0, 1, 11)
    with pytest.warns(UserWarning, match="below the spacing"):
        assert co.certify(x, np.float16(x), LINE, lipschitz=1).status == "certified"


def test_the_rounding_of_the_points_refutes_nothing():
    x = np.linspace(0, 1, 11)
    assert co.certify(x.astype("float32"), x, LINE, lipschitz=1).status == "certified"


def test_a_whole_number_that_no_double_holds_is_covered_by_the_bound():
    top = 2**60 + 100
    assert co.certify([0.5], [top], LINE, lipschitz=1).bound >= top
    assert co.maximize(lambda x: top, LINE, lipschitz=1, max_evals=40).bound >= top


def test_an_index_serves_as_points():
    table = pd.DataFrame({"b": [0.1, 0.2], "a": [0.9, 0.5], "y": [1, 1.1]})
    means = table.groupby(["b", "a"]).y.mean()
    for y in means, means[::-1], means.to_numpy():
        assert co.certify(means.index, y, NAMED, lipschitz=1).x.tolist() == [0.5, 0.2]
    line = pd.Series([0, 0.4, 0.1], index=[0, 0.5, 1.0])
    for y in line.sort_values(), line.reset_index(drop=True):
        assert co.certify(line.index, y, LINE, lipschitz=1).x.tolist() == [0.5]


def test_a_rounded_point_gets_a_warning_where_no_slope_is_bounded():
    # On f(x) = 1e20 (x - 1), the second point has the value -100, and rounds to the corner.
    points, values = [0, 1 - Fraction(1, 10**18)], [-1e20, -100]
    with pytest.warns(UserWarning, match="rounded to doubles"):
        co.certify(points, values, LINE, curvature=0)
    assert co.certify(points, values, LINE, curvature=0, lipschitz=1e20).bound >= 0
    assert co.certify([0, Fraction(1)], [-1e20, 0], LINE, curvature=0).bound >= 0
