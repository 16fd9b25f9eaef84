"""Seeded random expression trees, evaluated by NumPy or, to 300 bits, by Arb."""

import operator

import numpy as np
import scipy.special
from flint import arb, ctx


class NoValue(Exception):
    """The expression is undefined at the point."""


class Unsure(Exception):
    """Arb cannot tell which side of a jump or an edge the point is on."""


def decide(yes, no):
    if not (yes or no):
        raise Unsure
    return bool(yes)


def within(function, low=None, high=None, closed=True):
    def restricted(a):
        for b in [a - low] * (low is not None) if high is None else [a - low, high - a]:
            if not (decide(b >= 0, b < 0) if closed else decide(b > 0, b <= 0)):
                raise NoValue
        return function(a)

    return restricted


def divide(a, b):
    if decide(b == 0, b != 0):
        raise NoValue
    return a / b


def power(a, b):
    if b.is_exact() and b.is_integer() and abs(b) < 1e6:
        n = int(b.unique_fmpz())
        return a**n if n >= 0 else divide(arb(1), a**-n)
    if decide(a > 0, a <= 0):
        return a**b
    if decide(a == 0, a < 0) and decide(b > 0, b < 0):
        return arb(0)
    if a < 0 and b.contains_integer():
        raise Unsure
    raise NoValue


def floor(a):
    return a.floor() if decide(a.floor().is_exact(), False) else None


def angle(y, x):
    decide(x > 0 or y != 0 or (y == 0 and x.is_exact()), False)
    return arb.atan2(y, x)


log = within(arb.log, 0, closed=False)
UNARY = {
    **{
        n: (getattr(np, n), getattr(arb, n))
        for n in ["sin", "cos", "tan", "exp", "expm1", "sinh", "cosh", "tanh"]
    },
    "neg": (operator.neg, operator.neg),
    "abs": (abs, abs),
    "sqrt": (np.sqrt, within(arb.sqrt, 0)),
    "cbrt": (np.cbrt, lambda a: a if decide(a == 0, a != 0) else a.sgn() * abs(a).root(3)),
    "log": (np.log, log),
    "log2": (np.log2, lambda a: log(a) / arb(2).log()),
    "log1p": (np.log1p, within(arb.log1p, -1, closed=False)),
    "entropy": (lambda a: -a * np.log(a / 2), lambda a: -a * log(a / 2)),
    "arcsin": (np.arcsin, within(arb.asin, -1, 1)),
    "arccos": (np.arccos, within(arb.acos, -1, 1)),
    "arctan": (np.arctan, arb.atan),
    "arcsinh": (np.arcsinh, arb.asinh),
    "arccosh": (np.arccosh, within(arb.acosh, 1)),
    "arctanh": (np.arctanh, within(arb.atanh, -1, 1, closed=False)),
    "erf": (scipy.special.erf, arb.erf),
    "expit": (scipy.special.expit, lambda a: 1 / (1 + (-a).exp())),
    "floor": (np.floor, floor),
    "sign": (np.sign, lambda a: arb(decide(a > 0, a <= 0) - decide(a < 0, a >= 0))),
    "clip": (lambda a: np.clip(a, -0.5, 1), lambda a: a.max(-0.5).min(1)),
    "phasor": (lambda a: (np.exp(1j * a) * (1 + 2j)).imag, lambda a: a.sin() + 2 * a.cos()),
    **{
        f"power {p}": (lambda a, p=p: np.power(a, p), lambda a, p=p: power(a, arb(p)))
        for p in (2, 3.0, 4, 7, -1, -2.0, 1.5, 0.3, -0.5)
    },
}
BINARY = {
    **{op.__name__: (op, op) for op in (operator.add, operator.sub, operator.mul)},
    "div": (np.divide, divide),
    "pow": (np.power, power),
    "max": (np.maximum, arb.max),
    "min": (np.minimum, arb.min),
    "hypot": (np.hypot, lambda a, b: (a * a + b * b).nonnegative_part().sqrt()),
    "arctan2": (lambda y, x: np.arctan2(y + 0.0, x + 0.0), angle),
    "sum": (lambda a, b: np.sum(np.stack([a, b, -a * b])), lambda a, b: a + b - a * b),
}
COMMON = ["add", "sub", "mul"] * 4


def random_tree(rng, dim, depth):
    """A nested tuple. A leaf is the index of a variable, or a float."""
    draw = rng.random()
    if depth == 0 or draw < 0.05:
        if rng.random() < 0.75:
            return int(rng.integers(dim))
        return float(rng.choice([0, 1, 2, -1, 0.5, rng.normal(), 10 * rng.normal()]))
    if draw < 0.45:
        name, count = rng.choice(list(UNARY)), 1
    elif draw < 0.94:
        name, count = rng.choice([*BINARY, *COMMON]), 2
    else:
        name, count = rng.choice(["where <", "where <="]), 4
    return str(name), *(random_tree(rng, dim, depth - 1) for _ in range(count))


def random_box(rng, dim):
    """Its ends are often round numbers, where the edges of definition lie."""
    ends = np.where(
        rng.random((2, dim)) < 0.6, rng.integers(-4, 7, (2, dim)) / 2, 2 * rng.normal(size=(2, dim))
    )
    return np.sort(ends, axis=0)


def in_numpy(tree, x):
    if not isinstance(tree, tuple):
        return x[tree] if isinstance(tree, int) else np.full_like(x[0], tree)
    name, values = tree[0], [in_numpy(branch, x) for branch in tree[1:]]
    if name.startswith("where"):
        a, b, *branches = values
        return np.where(a < b if name == "where <" else a <= b, *branches)
    return (UNARY | BINARY)[name][0](*values)


def _in_arb(tree, x):
    if not isinstance(tree, tuple):
        return arb(x[tree] if isinstance(tree, int) else tree)
    if tree[0].startswith("where"):
        a, b = _in_arb(tree[1], x), _in_arb(tree[2], x)
        first = decide(a < b, a >= b) if tree[0] == "where <" else decide(a <= b, a > b)
        return _in_arb(tree[3 if first else 4], x)
    value = (UNARY | BINARY)[tree[0]][1](*(_in_arb(branch, x) for branch in tree[1:]))
    decide(value.is_finite(), False)
    return value


def in_arb(tree, x):
    """A ball around the value, or `NoValue` or `Unsure` itself."""
    try:
        with ctx.workprec(300):
            return _in_arb(tree, x)
    except (NoValue, Unsure) as error:
        return type(error)


def samples(rng, lower, upper, count):
    """Points of a box, many on its sides and at zero."""
    points = lower + (upper - lower) * rng.random((count, len(lower)))
    for special in (lower, upper, 0.0):
        points = np.where(rng.random(points.shape) < 0.15, special, points)
    return np.clip(points, lower, upper)
