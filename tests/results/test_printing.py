"""What is printed is as good as what is returned."""

import re
from fractions import Fraction

import numpy as np
import pytest

import certopt_nb as co
from certopt_nb.cli.main import main


def printed(text):
    rows = dict(line.split(None, 1) for line in text.splitlines())
    x = np.array(rows["x"].split(","), dtype=float)
    return x, *(rows.get(key, "nan").split()[0].rstrip(",") for key in ("fun", "bound", "gap"))


@pytest.mark.parametrize(
    ("start", "width", "level", "eps"),
    [(1.7e9, 10, 0, 0.01), (0, 1, -1e10, 0.05), (0, 1, 5, 1e-11), (-1, 1e-9, 1e-3, 1e-12)],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_the_printed_point_and_values_keep_the_claim(start, width, level, eps, sign):
    def f(x):
        return level - sign * abs(x[0] - start - width / np.pi)

    solve = co.maximize if sign == 1 else co.minimize
    res = solve(f, [(start, start + width)], lipschitz=2, eps=eps, method="doo")
    x, fun, bound, gap = printed(repr(res))
    assert res.success and abs(x[0] - res.x[0]) <= res.gap / 200
    assert sign * (float(bound) - res.bound) >= 0
    assert abs(abs(Fraction(bound) - Fraction(fun)) - Fraction(gap)) <= 0.05 * res.gap
    assert f">{fun}<" in res._repr_html_() and f">{bound} " in res._repr_html_()


def test_a_printed_point_stays_inside_its_domain():
    x, *_ = printed(repr(co.certify([[np.pi]], [0], [(0, np.pi)], lipschitz=1)))
    assert x[0] <= np.pi
    edge, ball = [0.600000006, 0.7999999954], co.Ball([0, 0], 1)
    assert ball.contains(printed(repr(co.certify([edge], [0], ball, lipschitz=1)))[0])


def test_without_a_gap_the_digits_follow_the_bounds_and_the_values():
    bounds = [(1.7e9, 1.7e9 + 10), (np.e, np.e)]
    res = co.maximize(lambda x: -1e10 - abs(x[0] - 1.7e9 - 3.21), bounds, max_evals=5, seed=0)
    x, fun, *_ = printed(repr(res))
    assert abs(x[0] - res.x[0]) < 1e-6 and x[1] == np.e and abs(float(fun) - res.fun) < 0.01


def test_messages_tell_close_points_and_values_apart():
    bounds = [(1.7e9, 1.7e9 + 10)]
    with pytest.raises(TypeError, match=r"f\(1700000003.25\)"):
        co.maximize(lambda x: None, bounds, max_evals=1, x0=[1.7e9 + 3.25])
    values = [-1e10 - 499.75, -1e10 - 500.25]  # eight digits round them 1,000 apart
    res = co.certify([1.7e9 + 1.5, 1.7e9 + 2], values, bounds, lipschitz=0.1)
    shown = {float(x): float(y) for x, y in re.findall(r"f\((\S+)\) = ([-+.\de]+)", res.message)}
    assert shown == {1.7e9 + 1.5: values[0], 1.7e9 + 2: values[1]}


def test_the_bar_shows_the_gap_in_the_best_value(capsys):
    co.maximize(lambda x: -1e10 - 0.25, [(0, 1)], lipschitz=1, max_evals=1, progress=True)
    assert "best -10000000000.25," in capsys.readouterr().err


def test_the_command_prints_the_same_digits(tmp_path, capsys):
    (tmp_path / "t.csv").write_text("t,y\n1700000003.25,-10000000000.25\n")
    flags = "--maximize y --bounds t=1700000000:1700000010 --lipschitz 0.01"
    assert main(["certify", str(tmp_path / "t.csv"), *flags.split()]) == 0
    out = capsys.readouterr().out
    assert "t=1700000003.25\n" in out and "-10000000000.25\n" in out and "-10000000000.18" in out
