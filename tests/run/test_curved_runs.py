"""`curvature` at every entry point, and an estimate that never looks like a certificate."""

import json
import math
import pickle
import shlex

import numpy as np
import pytest
import scipy.optimize
from matplotlib.figure import Figure

import certopt_nb as co
from certopt_nb.cli.main import main
from certopt_nb.methods.registry import METHODS

LINE, SQUARE, M = [(0, 10)], [(0, 2)] * 2, 12.12
BEST = 1.988699758534924  # of `wave` on LINE, rounded down


def wave(x):
    return np.sin(x[..., 0]) + np.sin(10 * x[..., 0] / 3)


def hills(x):
    """Its maximum is 2, and 9 bounds its curvature."""
    return np.sin(3 * x[..., 0]) + np.sin(2 * x[..., 1])


def never(*_):
    pytest.fail("f was called")


def records(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


@pytest.mark.parametrize("method", sorted(set(METHODS) - {"piyavskii", "adaptive", "interval"}))
@pytest.mark.parametrize("curvature", [1.0, "estimate"])
def test_a_method_that_cannot_use_it_is_refused_by_name(method, curvature):
    with pytest.raises(ValueError, match="cannot use curvature") as refusal:
        co.maximize(never, LINE, curvature=curvature, eps=0.1, max_evals=9, method=method)
    assert method in str(refusal.value)


@pytest.mark.parametrize(
    ("keywords", "why"),
    [
        ({"curvature": -1}, "curvature=-1"),
        ({"curvature": math.nan}, "curvature=nan"),
        ({"curvature": math.inf}, "curvature=inf"),
        ({"curvature": True}, "curvature=True"),
        ({"curvature": [1, 2]}, "curvature="),
        ({"curvature": "auto"}, "a number or 'estimate'"),
        ({"curvature": 1e299}, "overflows"),
        ({"curvature": "estimate", "lipschitz": 1}, "lipschitz"),
        ({"curvature": "estimate", "options": {"margin": 0.5}}, "1 or more"),
        ({"curvature": 1, "options": {"margin": 2}}, "margin is for"),
        ({"curvature": 1, "eps": None}, "Nothing would end"),
        ({"curvature": "estimate", "eps": None}, "Nothing would end"),
        ({"curvature": 1, "error": 0.05}, "error"),
        ({}, r"(?s)Formula.*curvature=M.*lipschitz=L.*'estimate'.*max_evals"),
    ],
)
def test_bad_arguments_are_refused_before_f_is_called(keywords, why):
    with pytest.raises((ValueError, TypeError), match=why):
        co.maximize(never, LINE, **{"eps": 0.1} | keywords)


def test_certify_and_assuming_need_a_true_constant():
    res = co.maximize(wave, LINE, curvature=M, lipschitz=4.34, eps=1e-6)
    X, y = res.history.x, res.history.y
    for call in res.assuming, lambda **given: co.certify(X, y, LINE, **given):
        with pytest.raises(TypeError, match="lipschitz=, curvature= or both"):
            call()
        with pytest.raises(ValueError, match="true constant"):
            call(curvature="estimate")


def test_assuming_uses_the_constants_that_it_is_given_and_no_others():
    res = co.maximize(wave, LINE, curvature=M, eps=1e-6)
    slope, bend = res.assuming(4.34), res.assuming(curvature=2 * M)
    assert res.assuming(curvature=M).gap <= res.gap < bend.gap and slope.gap > 0.01
    assert "curvature" not in str(slope) and "slope" not in str(bend)
    assert res.assuming(4.34, curvature=2 * M).gap <= min(slope.gap, bend.gap)
    assert res.assuming(curvature=1).status == "refuted"


@pytest.mark.parametrize("curvature", [9, "estimate"])
@pytest.mark.parametrize("how", [{"batch": 4}, {"batch": 16, "vectorized": True}, {"x0": [1, 2]}])
def test_batches_and_a_first_point(curvature, how):
    keywords = {"curvature": curvature, "eps": 1e-5, "seed": 0}
    alone, res = (
        co.maximize(hills, SQUARE, **keywords),
        co.maximize(hills, SQUARE, **keywords | how),
    )
    assert res.status == alone.status and res.bound >= 2 >= res.fun >= 2 - 1e-5
    assert len(np.unique(res.history.x, axis=0)) == res.nfev < 4 * alone.nfev


@pytest.mark.parametrize("curvature", [9, "estimate"])
def test_answers_may_come_in_any_order_or_never(curvature):
    run, rng = co.Optimizer(SQUARE, curvature=curvature, eps=1e-4, seed=0), np.random.default_rng(0)
    lost = run.ask(3)[1]
    assert set(lost.x) <= {0, 2}  # a corner
    for _ in range(400):
        for query in rng.permutation(run.ask(3)):
            run.tell(query, hills(query.x))
    assert run.result().success and run.result().bound >= 2


@pytest.mark.parametrize("curvature", [9, "estimate"])
def test_earlier_evaluations_are_not_repeated(curvature):
    first = co.maximize(hills, SQUARE, curvature=curvature, eps=1e-4, seed=0)
    data = first.history.x, first.history.y
    again = co.maximize(never, SQUARE, curvature=curvature, eps=1e-4, data=data)
    assert (again.status, again.nfev) == (first.status, 0)


@pytest.mark.parametrize("curvature", [0, 9, "estimate"])
@pytest.mark.parametrize("bounds", [[(1, 1)], [(0, 1)], [(0, 1), (2, 2), (0, 1)]])
def test_a_constant_function_and_fixed_coordinates(curvature, bounds, tmp_path):
    res = co.minimize(lambda x: 3.0, bounds, curvature=curvature, eps=0.1, seed=0)
    res.save(tmp_path / "run")
    assert res.success and bool(co.verify(tmp_path / "run")) == (curvature != "estimate")


@pytest.mark.parametrize("curvature", [9, "estimate"])
def test_two_values_at_one_point_refute_any_curvature(curvature):
    run = co.Optimizer(LINE, curvature=curvature, eps=0.1)
    run.tell([[1.0], [1.0]], [0.0, 1.0])
    assert run.result().status == "refuted" and "error=" in run.result().message


def test_a_refuted_minimum_shows_the_users_own_values_and_names(tmp_path):
    X, y = [[0], [1], [2]], [5.0, 3.0, 7.0]
    res = co.certify(X, y, {"dose": (0, 2)}, curvature=5.9, sense="min")
    assert res.status == "refuted" and not res.success and res.gap == math.inf
    assert "f(dose=1) = 3 is too far below" in res.message and "at least 6." in res.message
    assert co.certify(X, y, [(0, 2)], curvature=6, sense="min").status == "certified"
    res.save(tmp_path / "run")
    assert co.load(tmp_path / "run").message == res.message and not co.verify(tmp_path / "run")


@pytest.mark.parametrize("curvature", [9, "estimate"])
def test_a_resumed_journal_takes_the_points_of_an_unbroken_run(curvature, tmp_path):
    keywords = {"curvature": curvature, "eps": 1e-4, "seed": 0}
    whole = co.maximize(hills, SQUARE, **keywords)
    for budget in 2, 9, 20, None:
        res = co.maximize(hills, SQUARE, journal=tmp_path / "run", max_evals=budget, **keywords)
    assert res.status == whole.status and np.array_equal(res.history.x, whole.history.x)


def test_a_journal_becomes_version_2_before_it_holds_a_curvature(tmp_path):
    path = tmp_path / "run"
    first = co.maximize(wave, LINE, lipschitz=4.34, max_evals=8, journal=path)
    before = records(path)
    assert before[0]["version"] == 1 and "curvature" not in path.read_text()
    with co.Optimizer(LINE, curvature=M, eps=1e-6, journal=path):
        assert records(path)[:9] == [before[0] | {"version": 2}, *before[1:9]]
    for constant in {"curvature": "estimate"}, {"curvature": M}, {"lipschitz": 4.34, "eps": 0.1}:
        res = co.maximize(wave, LINE, journal=path, **{"eps": 1e-6, "seed": 0} | constant)
        assert res.success and np.array_equal(res.history.x[:8], first.history.x)
        assert bool(co.verify(path)) == (res.status == "certified") == (res.gap < math.inf)
        assert co.load(path).gap == res.gap and records(path)[0]["version"] == 2


def test_an_estimate_never_looks_like_a_certificate(tmp_path):
    seen = []
    res = co.maximize(wave, LINE, curvature="estimate", eps=1e-6, seed=0, callback=seen.append)
    res.save(path := tmp_path / "run")
    for result in res, co.load(path), pickle.loads(pickle.dumps(res)):
        assert (result.status, result.success) == ("converged", True) and BEST - result.fun <= 1e-6
        assert result.gap == result.bound == math.inf and np.isinf(result.history.gap).all()
        assert 2 * M < result.curvature_estimate == res.curvature_estimate <= 3.01 * M
        fields, ax = result.to_dict(), result.plot(Figure().add_subplot())
        assert fields["gap"] is fields["bound"] is None and "curvature" not in fields
        for text in str(result), result._repr_html_(), ax.get_legend().get_title().get_text():
            assert "no guarantee" in text and "certif" not in text
        assert [label.get_text() for label in ax.get_legend().texts] == ["evaluations", "best"]
    assert all(result.gap == math.inf for result in seen)
    header, *_, last = records(path)
    assert "curvature" not in header["settings"] | last["claim"] and not last["claim"]["witness"]
    assert "only estimated" in str(co.verify(path)) and not co.verify(path)
    assert res.assuming(curvature=res.curvature_estimate).gap <= 1e-6


def test_the_margin_multiplies_the_estimate():
    def bowl(x):
        return -((x[0] - 3) ** 2)

    for options, estimate in ({}, 6), ({"margin": 10}, 20):
        res = co.maximize(bowl, LINE, curvature="estimate", eps=1e-3, seed=0, options=options)
        assert res.curvature_estimate == pytest.approx(estimate, rel=0.002)


@pytest.mark.filterwarnings("ignore:eps=.*out of reach")
def test_an_estimate_with_no_limit_ends_at_a_jump(monkeypatch):
    monkeypatch.setattr("certopt_nb.engine.estimate.PATIENCE", 200)
    keywords = {"curvature": "estimate", "eps": 1e-4, "seed": 0}
    res = co.minimize(lambda x: (x[0] > 0.4) + (x[0] - 0.2) ** 2, [(0, 1)], **keywords)
    assert res.status == "stalled" and "does not look smooth" in res.message and res.nfev < 1100
    ripples = co.minimize(lambda x: np.sin(250 * x[0]), [(0, 1)], **keywords)
    assert ripples.status == "converged" and ripples.nfev > 256


def test_an_estimate_that_runs_out_of_budget_is_no_success():
    res = co.maximize(wave, LINE, curvature="estimate", eps=1e-9, max_evals=10, seed=0)
    assert (res.status, res.success, res.gap) == ("budget", False, math.inf)


def test_an_estimate_that_ends_otherwise_speaks_of_no_bound():
    for budget, status in (2, "budget"), (200, "stalled"):
        res = co.maximize(np.sum, [(0, 1)], curvature="estimate", max_evals=budget, seed=0)
        assert res.status == status and "estimate" in res.message
        assert "bound" not in res.message and "gap" not in res.message
    with pytest.warns(UserWarning, match=r"out of reach.* samples\.$"):
        co.Optimizer(LINE, curvature="estimate", noise=1, eps=0.01, max_evals=9)


@pytest.mark.parametrize("width", [1e-170, 1e170])
def test_an_estimate_that_no_float_could_hold_is_refused(width):
    keywords = {"bounds": [(0, 10 * width)], "curvature": "estimate", "eps": 1e-3, "seed": 0}
    with pytest.raises(ValueError, match="scale="):
        co.maximize(never, **keywords)
    res = co.maximize(lambda x: wave(x / width), scale=[1 / width], **keywords)
    assert res.status == "converged" and BEST - res.fun <= 1e-3


@pytest.mark.filterwarnings("ignore:eps=.*out of reach")
@pytest.mark.parametrize(
    "keywords",
    [
        {"noise": 0.02, "max_evals": 60},
        {"cost": lambda accuracy: 1 / accuracy, "max_cost": 1000},
        {"cost": [(0.02, 1), (1e-4, 20)], "max_cost": 40},
    ],
)
def test_an_estimate_spreads_a_budget_that_is_too_small_for_eps(keywords):
    res = co.maximize(
        lambda x, *_: wave(x), LINE, curvature="estimate", eps=1e-3, seed=0, **keywords
    )
    assert len(np.unique(res.history.x)) > 8 and wave(res.x) > 1.5


def test_a_slope_beside_the_curvature_costs_no_digits_far_from_the_origin(tmp_path):
    res = co.maximize(
        lambda x: wave(x - 1e9), [(1e9, 1e9 + 10)], curvature=M, lipschitz=4.34, eps=1e-8
    )
    res.save(path := tmp_path / "run")
    assert res.status == "certified" and res.bound >= BEST - 1e-14 and co.verify(path)


@pytest.mark.parametrize("side", [(0.1, 1 / 3), co.Log(0.1, 1 / 3)])
def test_a_missing_corner_is_shown_exactly(side):
    assert f"({1 / 3!r})" in co.certify([[0.1]], [0], [side], curvature=1).message


@pytest.mark.parametrize(("f", "bounds", "curvature"), [(wave, LINE, 8 * M), (hills, SQUARE, 40)])
def test_the_forecast_gives_the_order_of_magnitude(f, bounds, curvature):
    whole = co.maximize(f, bounds, curvature=curvature, eps=1e-6)
    half = co.maximize(f, bounds, curvature=curvature, max_evals=whole.nfev // 2)
    assert 1 / 3 < half.forecast(1e-6) / (whole.nfev - half.nfev) < 3
    assert whole.forecast() == 0
    with pytest.raises(ValueError, match="corner"):
        co.maximize(f, bounds, curvature=curvature, max_evals=2).forecast(1e-6)


def test_a_hopeless_run_is_warned_of():
    with pytest.warns(UserWarning, match="more corners"):
        co.maximize(np.sum, [(0, 1)] * 6, curvature=1, eps=0.1, max_evals=10)
    with pytest.warns(UserWarning, match="out of reach"):
        co.maximize(hills, SQUARE, curvature=1e12, eps=1e-3, max_evals=70)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_plot_draws_a_true_ceiling(sign):
    optimize = co.maximize if sign > 0 else co.minimize
    res = optimize(lambda x: sign * wave(x), LINE, curvature=M, max_evals=9)
    ax = res.plot(Figure().add_subplot())
    t, ceiling = next(line for line in ax.lines if line.get_label() == "envelope").get_data()
    assert (sign * ceiling >= wave(t[:, None]) - 1e-9).all()
    assert (sign * ceiling).max() == pytest.approx(sign * res.bound, abs=1e-3)


@pytest.mark.parametrize("curvature", [M, "estimate"])
def test_scipy_method(curvature):
    options = {"curvature": curvature, "seed": 0}
    res = scipy.optimize.minimize(
        lambda x: -wave(x), [1.0], bounds=LINE, method=co.scipy_method, tol=1e-8, options=options
    )
    assert res.success and res.bound <= -BEST and res.fun <= 1e-8 - BEST and res.nfev < 60
    assert (res.gap <= 1e-8) == (curvature == M) == (res.status == "certified")


@pytest.fixture
def certopt(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bowl.py").write_text("def f(x):\n    return (x[0] - 0.3) ** 2\n")
    (tmp_path / "trials.csv").write_text("x,y\n0,0\n1,1\n2,0\n")

    def certopt(line):
        status = main([*shlex.split(line), "--json"])
        out, err = capsys.readouterr()
        return status, json.loads(out) if out else err

    return certopt


@pytest.mark.parametrize(("action", "best"), [("minimize", 0), ("maximize", 0.49)])
def test_the_command_optimizes(certopt, action, best):
    line = f"{action} bowl.py:f --bounds x=0:1 --eps 1e-9 --save run.jsonl --curvature"
    for curvature, ending, verified in (3, "certified", 0), ("estimate", "converged", 1):
        status, answer = certopt(f"{line} {curvature}")
        assert (status, answer["status"]) == (0, ending) and abs(answer["fun"] - best) <= 1e-9
        assert (answer["gap"] is None) == ("curvature_estimate" in answer) == verified
        assert certopt("verify run.jsonl")[0] == verified


def test_the_command_certifies_and_extends_a_table(certopt):
    table = "trials.csv --maximize y --bounds x=0:2"
    status, answer = certopt(f"certify {table} --curvature 8")
    assert status == 0 and answer["gap"] == pytest.approx(0.5625)
    status, answer = certopt(f"certify {table} --curvature 1")
    assert (status, answer["table"]["conflict"]) == (3, [2, 3, 4])
    assert "--curvature 1 is" in answer["message"] and "Raise --curvature" in answer["message"]
    status, answer = certopt("certify trials.csv --maximize y --bounds x=0:3 --curvature 8")
    assert (status, answer["gap"]) == (1, None) and "corner" in answer["message"]
    for flags in "", "--curvature estimate":
        status, message = certopt(f"certify {table} {flags}")
        assert status == 2 and "--curvature" in message
    for curvature in 8, "estimate":
        status, answer = certopt(f"suggest {table} --curvature {curvature} --eps 0.01 -n 2")
        assert status == 0 and len({0, 1, 2, *np.ravel(answer["suggestions"])}) == 5


def test_the_demo_shows_both_kinds_of_bound(certopt):
    status, answer = certopt("demo")
    curved = answer["with_curvature"]
    assert status == 0 and curved["gap"] <= 1e-6 and curved["nfev"] < answer["nfev"]
    assert curved["fun"] <= answer["bound"] and answer["fun"] <= curved["bound"]
