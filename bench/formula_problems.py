"""Seventeen formulas to minimise, with their boxes and best known values.

Each is `f(x, m=np)`. To run another solver, pass an object array of its variables, and as `m` its
`sin`, `cos`, `exp`, `sqrt` and `abs`.
"""

from collections.abc import Callable
from importlib.resources import files
from typing import NamedTuple

import numpy as np

pi = np.pi


class Problem(NamedTuple):
    f: Callable
    bounds: list
    best: float


def camel(x, m=np):
    a, b = x[0], x[1]
    return 4 * a**2 - 2.1 * a**4 + a**6 / 3 + a * b - 4 * b**2 + 4 * b**4


def branin(x, m=np):
    a, b = x[0], x[1]
    return (
        (b - 5.1 / (4 * pi**2) * a**2 + 5 / pi * a - 6) ** 2
        + 10 * (1 - 1 / (8 * pi)) * m.cos(a)
        + 10
    )


def goldstein_price(x, m=np):
    a, b = x[0], x[1]
    return (1 + (a + b + 1) ** 2 * (19 - 14 * a + 3 * a**2 - 14 * b + 6 * a * b + 3 * b**2)) * (
        30 + (2 * a - 3 * b) ** 2 * (18 - 32 * a + 12 * a**2 + 48 * b - 36 * a * b + 27 * b**2)
    )


H_C = np.array([1.0, 1.2, 3.0, 3.2])
H3_A = np.array([[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]])
H3_P = (
    np.array([[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]]) / 1e4
)
H6_A = np.array(
    [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ]
)
H6_P = (
    np.array(
        [
            [1312, 1696, 5569, 124, 8283, 5886],
            [2329, 4135, 8307, 3736, 1004, 9991],
            [2348, 1451, 3522, 2883, 3047, 6650],
            [4047, 8828, 8732, 5743, 1091, 381],
        ]
    )
    / 1e4
)


def hartmann3(x, m=np):
    return -np.sum(H_C * m.exp(-np.sum(H3_A * (x - H3_P) ** 2, axis=1)))


def hartmann6(x, m=np):
    return -np.sum(H_C * m.exp(-np.sum(H6_A * (x - H6_P) ** 2, axis=1)))


S_A = np.array(
    [
        [4, 4, 4, 4],
        [1, 1, 1, 1],
        [8, 8, 8, 8],
        [6, 6, 6, 6],
        [3, 7, 3, 7],
        [2, 9, 2, 9],
        [5, 5, 3, 3],
        [8, 1, 8, 1],
        [6, 2, 6, 2],
        [7, 3.6, 7, 3.6],
    ]
)
S_C = np.array([1, 2, 2, 4, 4, 6, 3, 7, 5, 5]) / 10


def shekel10(x, m=np):
    return -np.sum(1 / (np.sum((x - S_A) ** 2, axis=1) + S_C))


def rastrigin(x, m=np):
    z = x - 0.37
    return 10 * len(x) + np.sum(z**2 - 10 * m.cos(2 * pi * z))


def ackley(x, m=np):
    z, n = x - 0.37, len(x)
    return (
        -20 * m.exp(-0.2 * m.sqrt(np.sum(z**2) / n))
        - m.exp(np.sum(m.cos(2 * pi * z)) / n)
        + 20
        + np.e
    )


def griewank(x, m=np):
    return 1 + np.sum(x**2) / 4000 - np.prod(m.cos(x / np.sqrt(np.arange(1, len(x) + 1))))


def rosenbrock(x, m=np):
    return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


def michalewicz(x, m=np):
    return -np.sum(m.sin(x) * m.sin(np.arange(1, len(x) + 1) / pi * x**2) ** 20)


def eggholder(x, m=np):
    a, b = x[0], x[1] + 47
    return -b * m.sin(m.sqrt(m.abs(a / 2 + b))) - a * m.sin(m.sqrt(m.abs(a - b)))


def trefethen4(x, m=np):
    a, b = x[0], x[1]
    return (
        m.exp(m.sin(50 * a))
        + m.sin(60 * m.exp(b))
        + m.sin(70 * m.sin(a))
        + m.sin(m.sin(80 * b))
        - m.sin(10 * (a + b))
        + (a**2 + b**2) / 4
    )


T60 = np.linspace(0, 10, 60)
Y60 = 2 * np.exp(-0.3 * T60) * np.sin(3 * T60 + 0.5) + 0.1 * np.random.default_rng(
    0
).standard_normal(60)


def damped_sine(x, m=np):
    a, b, w, p = x[0:1], x[1:2], x[2:3], x[3:4]  # slices, so that peers' variables broadcast
    return np.sum((a * m.exp(-b * T60) * m.sin(w * T60 + p) - Y60) ** 2)


T30 = np.linspace(0, 5, 30)
Y30 = (
    2 * np.exp(-0.4 * T30)
    + 3 * np.exp(-2.5 * T30)
    + 0.05 * np.random.default_rng(1).standard_normal(30)
)


def two_exponentials(x, m=np):
    a, b, c, d = x[0:1], x[1:2], x[2:3], x[3:4]  # two symmetric minima
    return np.sum((a * m.exp(-b * T30) + c * m.exp(-d * T30) - Y30) ** 2)


_table = (files("certopt_nb") / "data" / "sunspots.csv").read_text(encoding="utf-8")
_years, _spots = np.loadtxt(_table.splitlines(), delimiter=",", skiprows=1, unpack=True)
ANGLES, WEIGHTS = 2 * pi * (_years - _years.mean()), 2 * (_spots - _spots.mean()) / len(_spots)


def sunspots(x, m=np):
    """Minus the amplitude, in real form, with the years centred (which leaves it unchanged)."""
    u = x[0:1] * ANGLES
    return -m.sqrt(np.sum(WEIGHTS * m.cos(u)) ** 2 + np.sum(WEIGHTS * m.sin(u)) ** 2)


PROBLEMS = {
    "camel": Problem(camel, [(-3, 3), (-2, 2)], -1.0316284534898776),
    "branin": Problem(branin, [(-5, 10), (0, 15)], 0.39788735772973816),
    "goldstein_price": Problem(goldstein_price, [(-2, 2)] * 2, 3.0),
    "hartmann3": Problem(hartmann3, [(0, 1)] * 3, -3.862779787332663),
    "hartmann6": Problem(hartmann6, [(0, 1)] * 6, -3.322368011415515),
    "shekel10": Problem(shekel10, [(0, 10)] * 4, -10.536409816692045),
    "rastrigin5": Problem(rastrigin, [(-5.12, 5.12)] * 5, 0.0),
    "ackley4": Problem(ackley, [(-32.768, 32.768)] * 4, 0.0),
    "griewank5": Problem(griewank, [(-600, 500)] * 5, 0.0),
    "rosenbrock5": Problem(rosenbrock, [(-5, 10)] * 5, 0.0),
    "michalewicz5": Problem(michalewicz, [(0, pi)] * 5, -4.687658179088149),
    "michalewicz10": Problem(michalewicz, [(0, pi)] * 10, -9.660151715641343),
    "eggholder": Problem(eggholder, [(-512, 512)] * 2, -959.640662720851),
    "trefethen4": Problem(trefethen4, [(-1, 1)] * 2, -3.3068686474752393),
    "damped_sine": Problem(damped_sine, [(0, 5), (0, 2), (0, 10), (-pi, pi)], 0.4446989512236074),
    "two_exponentials": Problem(two_exponentials, [(0, 5)] * 4, 0.0472309952153274),
    "sunspots": Problem(sunspots, [(0.005, 0.5)], -30.080679098666334),
}
