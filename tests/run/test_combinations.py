"""Walk the reference's table of combinations: each pair is sound, or is refused by name.

A row of the table needs an entry in FEATURES, and a column one in KINDS. Both change a `Case`.
"""

import itertools
import json
import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import certopt_nb as co

pytestmark = pytest.mark.filterwarnings("ignore:eps=")
GRID = np.array(list(itertools.product(np.linspace(-1, 1, 201), repeat=2)))


@dataclass
class Case:
    """The bowl `-|x - center|^2`, to maximise; or its mirror image, to minimise."""

    center: np.ndarray
    sign: int
    bounds: object = ((-1, 1), (-1, 1))
    points: np.ndarray = field(default_factory=lambda: GRID)  # allowed, and near the optimum
    slope: float = 5.0
    curvature: float = 2.0  # exact
    keywords: dict = field(default_factory=lambda: {"eps": 0.1, "max_evals": 100_000})
    measure: Callable = lambda x, true: true  # what f reports, given the true height
    wrap: Callable = lambda f: f
    reaches_eps: bool = True
    inward: Callable = lambda x: x  # from the user's point to the bowl's

    def height(self, x):
        return -((self.inward(x) - self.center) ** 2).sum(-1)

    def f(self, x, *accuracy):
        return self.sign * self.measure(x, self.height(x), *accuracy)

    def lean(self, true):
        """The worst way to err: down near the optimum, and up elsewhere."""
        return -0.999 if true > self.best - 0.05 else 0.999

    def run(self, calls, **changes):
        def f(x, *rest):
            calls.append(x)
            return self.f(x, *rest)

        optimize = co.maximize if self.sign > 0 else co.minimize
        return optimize(self.wrap(f), self.bounds, seed=0, **self.keywords | changes)

    def settle(self):
        self.best = self.height(self.points).max()


def entry(table, label, name=None):
    """Register a change to a case. A refusal must mention `name`, which is a pattern."""
    return lambda change: table.setdefault(label, (change, name))


KINDS, FEATURES = {}, {}


@entry(KINDS, "`lipschitz`")
def slope(case):
    case.keywords |= {"lipschitz": case.slope}


@entry(KINDS, "`curvature`")
def bending(case):
    case.keywords |= {"curvature": case.curvature}


@entry(KINDS, "Both")
def both(case):
    case.keywords |= {"lipschitz": case.slope, "curvature": case.curvature}


@entry(KINDS, '`curvature="estimate"`')
def estimate(case):
    case.keywords |= {"curvature": "estimate"}


@entry(KINDS, "Only a budget")
def budget(case):
    case.keywords |= {"eps": None, "max_evals": 24}
    case.reaches_eps = False


@entry(KINDS, "`Formula`")
def formula(case):
    case.wrap = co.Formula


@entry(FEATURES, "A box")
def box(case):
    pass


@entry(FEATURES, "A box with a fixed coordinate")
def fixed(case):
    case.bounds, case.points = [(-1, 1), (1, 1)], GRID[GRID[:, 1] == 1]


@entry(FEATURES, "A box of more than 10 free dimensions", "11 free dimensions")
def wide(case):
    case.bounds, case.center = [(-1, 1)] * 11, np.resize(case.center, 11)
    case.points, case.slope, case.reaches_eps = case.center.clip(-1, 1)[None], 12.0, False
    case.keywords |= {"max_evals": 6}


@entry(FEATURES, "`Ball`", "Ball")
def ball(case):
    case.bounds, case.points = co.Ball([0, 0], 1), GRID[(GRID**2).sum(1) <= 1]


@entry(FEATURES, "`Polytope`", "Polytope")
def polytope(case):
    A, b = np.array([[2, 1], [-1, 0], [0, -1], [0, 1]]), np.ones(4)
    case.bounds, case.points = co.Polytope(A, b), GRID[(b >= GRID @ A.T).all(1)]


@entry(FEATURES, "`scale`")
def scale(case):
    case.keywords |= {"scale": [0.5, 0.75]}
    case.slope, case.curvature = case.slope / 0.5, case.curvature / 0.5**2


@entry(FEATURES, "`norm`")
def norm(case):
    case.keywords |= {"norm": math.inf}
    case.slope *= 2**0.5


@entry(FEATURES, '`assume="around_optimum"`', "around_optimum")
def around_optimum(case):
    case.keywords |= {"assume": "around_optimum"}


@entry(FEATURES, "`error`", "error=")
def error(case):
    case.keywords |= {"error": 0.02}
    case.measure = lambda x, true: true + 0.02 * case.lean(true)


@entry(FEATURES, "`noise`", "noise=")
def noise(case):
    rng = np.random.default_rng(0)
    case.keywords |= {"noise": 0.01, "risk": 1e-3}
    case.measure = lambda x, true: true + 0.01 * rng.normal()


@entry(FEATURES, "`cost`", "cost=")
def cost(case):
    case.keywords |= {"cost": [(0.2, 1.0), (0.01, 5.0)]}
    case.measure = lambda x, true, accuracy: true + accuracy * case.lean(true)


@entry(FEATURES, "`batch`", "batch=")
def batch(case):
    case.keywords |= {"batch": 3}


@entry(FEATURES, "`Integer`", "Integer")
def integer(case):
    case.bounds, case.points = [co.Integer(-1, 1), (-1, 1)], GRID[GRID[:, 0] % 1 == 0]


@entry(FEATURES, "`Log`", "Log")
def logarithm(case):
    case.bounds, case.points, case.inward = [co.Log(1 / math.e, math.e)] * 2, np.exp(GRID), np.log


@entry(FEATURES, "A linear constraint", "Polytope")
def linear(case):
    case.keywords |= {"constraints": LinearConstraint([2, 1], ub=1)}
    case.points = GRID[GRID @ [2, 1] <= 1]


@entry(FEATURES, "`Constraint` with a constant", "constraints")
def constraint(case):
    case.keywords |= {"constraints": [co.Constraint(lambda x: x @ x - 0.81, lipschitz=3)]}
    case.points = GRID[(GRID**2).sum(1) <= 0.8]


@entry(FEATURES, "`Constraint` with no constant", "constraints")
def blind_constraint(case):
    case.keywords |= {"constraints": [co.Constraint(lambda x: x @ x - 0.81)], "max_evals": 24}
    case.points, case.reaches_eps = GRID[(GRID**2).sum(1) <= 0.8], False


@entry(FEATURES, "`Constraint` that is a `Formula`", "constraints")
def formula_constraint(case):
    case.keywords |= {"constraints": [co.Constraint(co.Formula(lambda x: x @ x - 0.81))]}
    case.points = GRID[(GRID**2).sum(1) <= 0.8]


@entry(FEATURES, '`failures="skip"`', "failures")
def failures(case):
    case.keywords |= {"failures": "skip"}
    case.measure = lambda x, true: np.where(np.sin(1e4 * x @ [1, 2]) > 0.8, math.nan, true)


def table():
    """The row, the column and the entry of each cell of the table."""
    notebook = Path(__file__).parents[2] / "nbs" / "combinations.ipynb"
    cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
    text = "\n".join("".join(cell["source"]) for cell in cells)
    lines = re.search(r"(?m)(^\|.*\n?)+", text)[0].splitlines()
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    return [(row[0], *pair) for row in rows for pair in zip(header[1:], row[1:], strict=True)]


def cases(feature, kind):
    """A maximum inside the domain, and a minimum that the boundary holds back."""
    for center, sign in ([0.13, -0.21], 1), ([1.2, 0.37], -1):
        case = Case(np.array(center), sign)
        FEATURES[feature][0](case)
        KINDS[kind][0](case)
        case.settle()
        yield case


def check(case, res):
    assert res.status != "refuted", res.message
    assert case.sign * res.bound >= case.best - 1e-12
    assert res.x is None or case.best - case.height(res.x) <= res.gap + 1e-12


def pairs(entries):
    chosen = [(row, column) for row, column, entry in table() if entry in entries]
    return pytest.mark.parametrize(("feature", "kind"), chosen)


def test_the_table_and_the_tests_cover_each_other():
    assert {cell[:2] for cell in table()} == set(itertools.product(FEATURES, KINDS))
    assert {cell[2] for cell in table()} == {"yes", "refused"}


@pairs({"refused"})
def test_a_pair_is_refused_by_name_before_f_is_called(feature, kind):
    for case in cases(feature, kind):
        calls = []
        with pytest.raises((ValueError, TypeError), match=FEATURES[feature][1] or "no name"):
            case.run(calls)
        assert not calls


@pairs({"yes"})
def test_a_pair_is_sound_and_saves_verifies_and_resumes(feature, kind, tmp_path):
    for case in cases(feature, kind):
        journal, saved, calls = tmp_path / f"journal{case.sign}", tmp_path / "saved", []
        watched = {"journal": journal, "callback": lambda res, case=case: check(case, res)}
        first = case.run(calls, max_evals=3, **watched)
        res = case.run(calls, **watched)
        check(case, res)
        assert kind == "`Formula`" or first.nfev <= res.nfev == len(calls)  # it counts cells
        assert (res.history.x[: len(first.history.x)] == first.history.x).all()

        certifies = kind not in ('`curvature="estimate"`', "Only a budget")
        assert (res.gap < math.inf) == certifies
        if case.reaches_eps:
            assert res.status == ("certified" if certifies else "converged"), res.message
            assert case.best - case.height(res.x) <= case.keywords["eps"]
        res.save(saved)
        for path in saved, journal:
            loaded = co.load(path)
            assert (loaded.status, loaded.gap, loaded.nfev) == (res.status, res.gap, res.nfev)
            assert bool(verdict := co.verify(path)) == certifies, verdict
