"""Inputs of kinds that have tripped other solvers, and every way in which a proof can end."""

import json
import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
import scipy.optimize

import certopt_nb as co
from certopt_nb.cli.main import main

pytestmark = pytest.mark.filterwarnings("error")


@co.Formula
def waves(x):
    return np.sin(x[0]) + np.sin(10 * x[0] / 3)


HIGHEST = 1.98869975853492  # of the waves on [0, 10]


def valley(x):
    return (x[0] * x[1] - 1) ** 2 + (x[0] * x[1] - 2) ** 2


def needle(x):
    return x[0] / 10 + np.exp(-np.sum(((x - 0.123456789123) / 1e-9) ** 2))


def verified(res, folder):
    res.save(path := folder / "proof.jsonl")
    assert co.load(path).to_dict() == res.to_dict()
    return co.verify(path)


CLOSED = {
    "whole exponent": (co.minimize, lambda x: x**3.0 - 3 * x, [(-3, 1)], -18),
    "negative exponent": (co.maximize, lambda x: x**-1.0 + x, [(-3, -0.5)], -2),
    "entropy": (co.minimize, lambda x: np.where(x > 0, x * np.log(x), 0.0), [(0, 1)], -1 / math.e),
    "loose enclosure": (co.minimize, lambda x: np.log(x * x - 2 * x + 1.5), [(-2, 3)], -np.log(2)),
    "exact edge": (co.minimize, lambda x: np.sqrt(1 - x**2) + x, [(-1, 1)], -1),
    "a curve of minima": (co.minimize, valley, [(0.5, 3)] * 2, 0.5),
    "needle": (co.maximize, needle, [(0, 1)], 1.0123456789123),
    "needle in a cube": (co.maximize, needle, [(0, 1)] * 3, 1.0123456789123),
    "jump": (co.maximize, lambda x: np.where(x < 0.3, x, 0), [(0, 1)], 0.3),
    "one point": (co.maximize, lambda x: np.where(x == 0.3, 5, x), [(0, 1)], 5),
    "cut of an angle": (co.minimize, lambda x: np.arctan2(*x), [(-1, 1), (-2, -1)], -np.pi),
    "overflow": (co.minimize, np.exp, [(0, 3000)], 1),
    "constant": (co.maximize, lambda x: 3, [(0, 1)] * 2, 3),
    "rosen": (co.minimize, scipy.optimize.rosen, [(-5, 10)] * 6, 0),
    "ball": (co.maximize, sum, co.Ball([0, 0], 1), 2**0.5),
    "polytope": (co.maximize, np.prod, co.Polytope([[-1, 0], [0, -1], [1, 2]], [0, 0, 1]), 1 / 8),
}


@pytest.mark.parametrize("name", CLOSED)
def test_the_gap_closes_on_the_true_optimum(name, tmp_path):
    optimize, f, bounds, best = CLOSED[name]
    res, sign = optimize(co.Formula(f), bounds, eps=1e-6), 1 if optimize is co.maximize else -1
    assert (res.status, res.method) == ("certified", "interval") and res.gap <= 1e-6
    assert -1e-14 <= sign * (res.bound - best) <= 1e-6 and abs(res.fun - best) <= 1e-6
    assert (sign * np.diff(res.history.y) > 0).all() and (res.history.x[-1] == res.x).all()
    assert (verdict := verified(res, tmp_path)), verdict


@pytest.mark.parametrize(
    ("f", "said"),
    [
        (lambda x: np.sin(x) / x, "undefined at x = 0, because of a division by zero"),
        (lambda x: np.sqrt(x + 4), "undefined at x = -5, because of the square root"),
        (lambda x: np.log(abs(x - 0.7)), "undefined at x = 0.7, because of the logarithm"),
    ],
)
def test_a_point_with_no_value_is_named(f, said):
    with pytest.raises(ValueError, match=said) as caught:
        co.minimize(co.Formula(f), [(-5, 5)], eps=1e-6)
    assert "unbounded" not in str(caught.value) and not caught.value.result.success


@pytest.mark.parametrize(
    ("f", "said"),
    [
        (lambda x: 1 / (x**2 - 2), "may be unbounded near x = 1.41421"),
        (np.tan, "may be unbounded near x = 1.57079"),
        (lambda x: np.where(x == 0, 1, np.sin(x) / x), "No bound on f was proved near x = 0,"),
        (lambda x: np.exp(1000 * x), "overflows"),
    ],
)
def test_no_bound_is_claimed_at_a_pole(f, said, tmp_path):
    res = co.maximize(co.Formula(f), [(-1, 3)], eps=1e-6)
    assert (res.status, res.gap, res.bound) == ("stalled", math.inf, math.inf)
    assert said in res.message and not verified(res, tmp_path)


def test_floats_that_do_not_resolve_eps_end_the_run_at_once(tmp_path):
    res = co.minimize(co.Formula(lambda x: 1e12 + (x - 0.3) ** 2), [(0, 1)], eps=1e-6)
    assert res.status == "stalled" and "floating point can resolve" in res.message
    assert res.nfev < 1000 and res.bound <= 1e12 and res.gap < 1e-3 and verified(res, tmp_path)


def test_rumps_cancellation_gives_a_wide_gap_and_never_a_false_one(tmp_path):
    def rump(x, number=float):
        a, b = x
        inner = 11 * a**2 * b**2 - b**6 - 121 * b**4 - 2
        return number(333.75) * b**6 + a**2 * inner + number(5.5) * b**8 + a / (2 * b)

    true = rump([Fraction(77617), Fraction(33096)], Fraction)
    assert abs(rump(np.array([77617.0, 33096.0])) - true) > 1
    for optimize in co.maximize, co.minimize:
        res = optimize(co.Formula(rump), [(77617, 77617), (33096, 33096)], eps=1e-6)
        assert not res.success and (res.bound >= true) == (optimize is co.maximize)
        assert abs(res.bound - true) <= res.gap and verified(res, tmp_path)


def test_every_limit_leaves_a_true_gap(tmp_path):
    limits = [{"max_evals": n} for n in (1, 2, 3, 10, 100)] + [{"max_cost": 7.5}]
    limits += [{"max_time": 1e-9}, {"options": {"max_memory": 1}}, {"callback": lambda res: True}]
    for limit in limits:
        res = co.minimize(co.Formula(valley), [(0.5, 3)] * 2, eps=1e-13, **limit)
        assert not res.success and res.bound <= 0.5 <= res.fun + 1e-14 and verified(res, tmp_path)
        assert res.nfev <= limit.get("max_evals", limit.get("max_cost", 1e5))
        assert next(iter(limit.get("options", limit))) in res.message


def test_an_interruption_carries_the_result_so_far():
    def interrupt(res):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        co.maximize(waves, [(0, 10)], eps=1e-9, callback=interrupt)
    assert caught.value.result.status == "stopped" and HIGHEST <= caught.value.result.bound < 3


def test_a_journal_keeps_the_better_claim_and_no_other_run(tmp_path):
    path = tmp_path / "journal"
    best = co.maximize(waves, [(0, 10)], eps=1e-9, journal=path)
    again = co.maximize(waves, [(0, 10)], max_evals=1, journal=path)
    assert again.gap == co.load(path).gap == best.gap and co.verify(path)
    assert co.maximize(waves, [(0, 10)], eps=1e-6, journal=path).status == "certified"
    assert co.load(path).gap == best.gap and co.verify(path)
    before = path.read_bytes()
    for optimize, f, bounds, more in [
        (co.minimize, waves, [(0, 10)], {}),
        (co.maximize, waves, [(0, 9)], {}),
        (co.maximize, co.Formula(np.sin), [(0, 10)], {}),
        (co.maximize, waves, [(0, 10)], {"lipschitz": 5}),
    ]:
        with pytest.raises(ValueError, match="journal"):
            optimize(f, bounds, eps=0.1, journal=path, **more)
        assert path.read_bytes() == before


def test_guesses_are_tried_first_and_their_values_are_not_believed():
    res = co.maximize(waves, [(0, 10)], eps=1e-9, data=([1.0], [50.0]), x0=[7.9])
    assert res.history.x[:2, 0].tolist() == [1, 7.9] and abs(res.fun - HIGHEST) < 1e-9


def test_with_a_constant_or_another_method_it_is_a_black_box():
    c = waves.constants([(0, 10)])
    for keywords in {"lipschitz": c.lipschitz}, {"curvature": c.curvature}, {"method": "search"}:
        res = co.maximize(waves, [(0, 10)], max_evals=20, **keywords)
        assert res.method != "interval" and res.nfev <= 20 and res.bound >= HIGHEST
    with pytest.raises(ValueError, match="Formula"):
        co.maximize(np.sin, [(0, 1)], eps=0.1, method="interval")
    with pytest.raises(ValueError, match="Nothing would end"):
        co.maximize(waves, [(0, 1)])


def test_each_run_traces_afresh_and_keeps_its_own_data(tmp_path):
    data = np.array([0.25])
    f = co.Formula(lambda x: np.sum((x - data) ** 2))
    first = co.minimize(f, [(0, 1)], eps=1e-12)
    data[0] = 0.75
    assert abs(co.minimize(f, [(0, 1)], eps=1e-12).x - 0.75) < 1e-6
    assert abs(first.x - 0.25) < 1e-6 and verified(pickle.loads(pickle.dumps(first)), tmp_path)
    assert pickle.loads(pickle.dumps(waves)) is waves


def test_methods_vectorised_functions_and_scipy():
    class Model:
        shift = 0.3

        @co.Formula
        def loss(self, x):
            return (x[0] - self.shift) ** 2

    rows = co.Formula(lambda X: (X[:, 0] - 0.3) ** 2)
    for res in (
        co.minimize(Model().loss, [(0, 1)], eps=1e-9),
        co.minimize(rows, [(0, 1)], eps=1e-9, vectorized=True),
        scipy.optimize.minimize(Model().loss, [1], bounds=[(0, 1)], method=co.scipy_method),
    ):
        assert res.success and res.bound <= 0 and abs(res.x[0] - 0.3) < 1e-3


def test_plots_and_progress(capsys):
    from matplotlib.figure import Figure

    for dim, label in (1, "x"), (2, "x[0]"), (3, "cells"):
        res = co.minimize(co.Formula(lambda x: x @ np.sin(5 * x)), [(0, 2)] * dim, eps=1e-6)
        assert res.plot(Figure().add_subplot()).get_xlabel() == label
    co.maximize(waves, [(0, 10)], eps=1e-9, progress=True)
    assert "cells" in capsys.readouterr().err


def test_constants_are_true_in_each_norm_and_say_when_none_is_finite():
    f = co.Formula(lambda x: np.sin(3 * x[0]) + 2 * x[1] ** 2)
    for norm, slope in (1, 2), (2, math.hypot(1.5, 2)), (np.inf, 3.5):
        c = f.constants([(0, 2), (-0.5, 0.25)], norm=norm, scale=[2, 1])
        assert slope <= c.lipschitz <= 1.02 * slope and 4 <= c.curvature <= 4.1
    for g, finite, said in [
        (abs, (True, False), "crease near x = 0"),
        (np.cbrt, (False, False), "infinitely steep near x = 0"),
        (np.sign, (False, False), "jump near x = 0"),
        (np.reciprocal, (False, False), "undefined at x = 0"),
    ]:
        c = co.Formula(g).constants([(-1, 2)])
        assert (c.lipschitz < math.inf, c.curvature < math.inf) == finite and said in c.message


def test_the_command(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = ["--bounds", "x=0:10", "--eps", "1e-9", "--json"]
    assert main(["minimize", "--formula", "-sin(x) - sin(10*x/3)^1", "--save", "p", *flags]) == 0
    assert abs(json.loads(capsys.readouterr().out)["fun"] + HIGHEST) < 1e-9
    assert main(["verify", "p"]) == 0

    (tmp_path / "cubic.py").write_text("import certopt_nb\nf = certopt_nb.Formula(lambda x: x**3)")
    assert main(["maximize", "cubic.py:f", *flags]) == 0
    assert '"interval"' in capsys.readouterr().out
    for text, said in [
        ("open('made', 'w')", "calls 'open'"),
        ("x.__class__", "holds something"),
        ("y", "uses 'y'"),
        ("x + " * 3000 + "x", "limit is 10,000"),
        ("sin(" * 300 + "x" + ")" * 300, "nested"),
    ]:
        assert main(["maximize", "--formula", text, *flags]) == 2
        assert said in capsys.readouterr().err
    assert not (tmp_path / "made").exists()
