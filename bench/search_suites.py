"""The problems on which the search is measured. All are minimised."""

import contextlib
import math
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from certopt_nb.core.rounding import Floats

TARGETS = np.logspace(2, -8, 51)  # of f - f_opt
CHECKPOINTS = (1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 70, 100)  # evaluations for each dimension
GROUPS = {
    "separable": range(1, 6),
    "moderately conditioned": range(6, 10),
    "ill-conditioned": range(10, 15),
    "multimodal, with structure": range(15, 20),
    "multimodal, with little structure": range(20, 25),
}


@dataclass(frozen=True)
class Problem:
    """A function on a box, whose first `integers` variables are whole numbers."""

    f: Callable[[Floats], float]
    bounds: Floats
    minimum: float
    integers: int = 0
    g: Callable[[Floats], list[float]] | None = None  # feasible where none is positive
    noise: float = 0.0

    @property
    def dim(self) -> int:
        return len(self.bounds)


def bbob(number: int, dim: int, instance: int) -> Problem:
    from cocoex import BareProblem

    f = BareProblem("bbob", number, dim, instance)
    return Problem(f, np.tile([-5.0, 5.0], (dim, 1)), f.best_value())


@cache
def mixint(number: int, dim: int, instance: int) -> Problem:
    from cocoex import Suite

    suite = Suite("bbob-mixint", f"instances:{instance}", f"dimensions:{dim}")
    f = suite.get_problem(number - 1)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        f._best_parameter("print")  # COCO reveals the optimum only in a file
        minimum = f(np.loadtxt("._bbob_problem_best_parameter.txt"))
    bounds = np.c_[f.lower_bounds, f.upper_bounds]
    return Problem(lambda x, _alive=suite: f(x), bounds, minimum, f.number_of_integer_variables)


def targets_reached(values: list[float], problem: Problem) -> list[int]:
    """How many of the 51 targets a run has reached at each checkpoint within its length."""
    regret = np.minimum.accumulate(values) - problem.minimum
    ends = [k * problem.dim for k in CHECKPOINTS if k * problem.dim <= len(values)]
    return [int((regret[end - 1] <= TARGETS).sum()) for end in ends]


def _g04(x: Floats) -> list[float]:
    a, b, c, d, e = x
    u = 85.334407 + 0.0056858 * b * e + 0.0006262 * a * d - 0.0022053 * c * e
    v = 80.51249 + 0.0071317 * b * e + 0.0029955 * a * b + 0.0021813 * c * c
    w = 9.300961 + 0.0047026 * c * e + 0.0012547 * a * c + 0.0019085 * c * d
    return [u - 92, -u, v - 110, 90 - v, w - 25, 20 - w]


CONSTRAINED = {
    "Gardner": Problem(
        lambda x: math.cos(2 * x[0]) * math.cos(x[1]) + math.sin(x[0]),
        np.array([(0.0, 6.0)] * 2),
        -1.8887513615,
        g=lambda x: [math.cos(x[0] + x[1]) + 0.5],
    ),
    "Gramacy": Problem(
        lambda x: x[0] + x[1],
        np.array([(0.0, 1.0)] * 2),
        0.5997880520,
        g=lambda x: [
            1.5 - x[0] - 2 * x[1] - 0.5 * math.sin(2 * math.pi * (x[0] ** 2 - 2 * x[1])),
            x @ x - 1.5,
        ],
    ),
    "G24": Problem(
        lambda x: -x[0] - x[1],
        np.array([(0.0, 3.0), (0.0, 4.0)]),
        -5.5080132716,
        g=lambda x: [
            x[1] - np.polyval([2, -8, 8, 0, 2], x[0]),
            x[1] - np.polyval([4, -32, 88, -96, 36], x[0]),
        ],
    ),
    "G06": Problem(
        lambda x: (x[0] - 10) ** 3 + (x[1] - 20) ** 3,
        np.array([(13.0, 100.0), (0.0, 100.0)]),
        -6961.8138755802,
        g=lambda x: [100 - (x - 5) @ (x - 5), (x[0] - 6) ** 2 + (x[1] - 5) ** 2 - 82.81],
    ),
    "G04": Problem(
        lambda x: 5.3578547 * x[2] ** 2 + 0.8356891 * x[0] * x[4] + 37.293239 * x[0] - 40792.141,
        np.array([(78.0, 102.0), (33.0, 45.0), *[(27.0, 45.0)] * 3]),
        -30665.5386717833,
        g=_g04,
    ),
}


def _branin(x: Floats) -> float:
    valley = x[1] - 5.1 * (x[0] / (2 * math.pi)) ** 2 + 5 * x[0] / math.pi - 6
    return float(valley**2 + 10 * (1 - 1 / (8 * math.pi)) * math.cos(x[0]) + 10)


NOISY = {  # name: the dimension of a bowl, or None for Branin, and the noise
    "bowl in 2-D, light noise": (2, 0.05),
    "bowl in 2-D, heavy noise": (2, 1.0),
    "bowl in 5-D": (5, 0.3),
    "Branin": (None, 2.0),
}


def noisy(name: str, seed: int) -> Problem:
    """Branin, or a bowl on [-1, 1]^d whose lowest point depends on `seed`. `f` is exact."""
    dim, noise = NOISY[name]
    if dim is None:
        return Problem(_branin, np.array([(-5.0, 10), (0, 15)]), 1.25 / math.pi, noise=noise)
    lowest = np.random.default_rng(seed).uniform(-0.7, 0.7, dim)
    bounds = np.tile([-1.0, 1.0], (dim, 1))
    return Problem(lambda x: float((x - lowest) @ (x - lowest)), bounds, 0.0, noise=noise)


class Spent(Exception):
    """Ends a run at its budget."""


class Recorder:
    """A problem's function as a solver sees it: noisy, counted, and cut off at `budget`."""

    def __init__(self, problem: Problem, budget: int, seed: int):
        self.problem, self.budget = problem, budget
        self._rng = np.random.default_rng([seed, 1])
        self.values: list[float] = []  # exact, and inf where a constraint is broken
        self.samples: list[float] = []

    def __call__(self, x: Floats, tolerance: float = 0.0) -> float:
        if len(self.values) == self.budget:
            raise Spent
        problem, x = self.problem, np.asarray(x, dtype=float)
        value = float(problem.f(x))
        self.values.append(math.inf if problem.g and max(problem.g(x)) > tolerance else value)
        self.samples.append(value + problem.noise * self._rng.normal())
        return self.samples[-1]
