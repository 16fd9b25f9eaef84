"""Plots of every kind of result draw without a screen, and show the truth."""

import io

import numpy as np
import pytest
from matplotlib.figure import Figure

import certopt_nb as co


def f(x, accuracy=None):
    return np.sin(3 * x).sum(axis=-1)


def drawn(res, kind="auto"):
    figure = Figure(figsize=(5, 4), dpi=40)
    ax = res.plot(figure.add_subplot(), kind)
    figure.savefig(io.BytesIO(), format="png")
    return ax


def line(ax, label):
    return next(artist for artist in ax.lines if artist.get_label().startswith(label))


RUNS = {
    "plain": {"lipschitz": 6},
    "curvature": {"curvature": 9},
    "both constants": {"curvature": 9, "lipschitz": 6, "max_evals": 2},
    "before the corners": {"curvature": 9, "max_evals": 2},
    "estimate": {"curvature": "estimate"},
    "no constant": {"method": "adalipo"},
    "refuted": {"lipschitz": 0.1},
    "errors": {"lipschitz": 6, "error": 0.1, "assume": "around_optimum"},
    "noise": {"lipschitz": 6, "noise": 0.01},
    "cost": {"lipschitz": 6, "cost": lambda accuracy: 1 / accuracy},
    "one point": {"lipschitz": 6, "max_evals": 1},
}


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("name", RUNS)
def test_every_kind_of_run(name, dim):
    res = co.minimize(f, [(0, 2)] * dim, seed=0, **{"max_evals": 12} | RUNS[name])
    ax = drawn(res)
    title = ax.get_legend().get_title().get_text()
    assert title.startswith(res.status) and ("no guarantee" in title) == (res.gap == np.inf)
    if dim == 3:
        assert ax.get_xlabel() == ("cost" if name == "cost" else "evaluations")


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_before_the_first_answer(dim):
    assert drawn(co.Optimizer([(0, 1)] * dim).result()).get_legend() is None


@pytest.mark.parametrize("solve", [co.maximize, co.minimize])
def test_progress_ends_at_the_result(solve):
    res = solve(f, [(0, 2)] * 2, lipschitz=5, max_evals=50)
    ax = drawn(res, "progress")
    assert line(ax, "best").get_ydata()[-1] == res.fun
    assert line(ax, "bound").get_ydata()[-1] == pytest.approx(res.bound)


@pytest.mark.parametrize("keywords", [{"lipschitz": 5}, {"curvature": 9, "max_evals": 15}])
def test_the_optimum_is_never_drawn_as_ruled_out(keywords):
    res = co.minimize(f, [(0, 2)] * 2, **{"max_evals": 60} | keywords)
    picture, at = drawn(res).images[0].get_array(), int(np.pi / 2 / 2 * 500)
    assert picture[at, at] > 0 and (picture == 0).mean() > 0.3


def test_names_stay_text_and_fixed_coordinates_are_skipped(tmp_path):
    bounds = {"fixed": (1, 1), r"$\frac$ <b>": (0, 2), "_hidden": (0, 2)}
    co.maximize(f, bounds, lipschitz=6, max_evals=9).save(tmp_path / "run.jsonl")
    res = co.load(tmp_path / "run.jsonl")
    ax = drawn(res)
    assert (ax.get_xlabel(), ax.get_ylabel()) == (r"\$\frac\$ <b>", "_hidden")
    assert "<b>" not in res._repr_html_()
    with pytest.raises(ValueError, match="Use 'region'"):
        drawn(res, "envelope")


def test_a_long_run_draws_a_readable_share_of_its_points():
    res = co.maximize(
        f, [(0, 2)] * 2, lipschitz=5, max_evals=100_000, method="doo", vectorized=True
    )
    points = line(drawn(res), "evaluations")
    assert len(points.get_xdata()) == 4000 and "1 in 25" in points.get_label()
