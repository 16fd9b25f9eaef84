"""No enclosure, of the solver or of the checker, misses the value from Arb."""

import os
from fractions import Fraction

import numpy as np
import pytest
from expressions import NoValue, Unsure, in_arb, in_numpy, random_box, random_tree, samples
from flint import arb, ctx

from certopt_nb.formula.arithmetic import Arithmetic, TightArithmetic
from certopt_nb.formula.intervals import CREASE, JUMP, SMOOTH, VOID
from certopt_nb.formula.problem import Problem, plain_space
from certopt_nb.formula.rules import second_order
from certopt_nb.formula.tracing import trace
from certopt_nb.storage.formula_checker import Graph, intervals

TREES = int(os.environ.get("FORMULA_TREES", 100))


def cases(first):
    """Each tree's problem, with cells of many sizes as columns."""
    for seed in range(first, first + TREES):
        rng = np.random.default_rng(seed)
        tree, (lower, upper) = random_tree(rng, 2, 1 + seed % 4), random_box(rng, 2)
        graph = trace(lambda x, tree=tree: in_numpy(tree, x), samples(rng, lower, upper, 2))
        lo = samples(rng, lower, upper, 6)
        hi = lo + (upper - lo) * np.array([[1], [1], [0.1], [1e-3], [1e-9], [0]])
        yield rng, tree, Problem(graph, plain_space(lower, upper)), lo.T.copy(), hi.T.copy()


def checkers(problem, lo, hi, order, careful=False):
    graph = Graph(problem.graph.record(), 2)
    with np.errstate(all="ignore"), ctx.workprec(128):
        return graph.enclose(np.arange(2), lo, hi, order, careful)


def test_values_and_states():
    compared = undefined = 0
    for rng, tree, problem, lo, hi in cases(0):
        found = []
        for tight in (False, True):
            ends, states = problem.values.enclose(lo, hi, tight, watch=True)
            found.append((*ends[:, 0], states[0] <= JUMP, states[0] == VOID))
            ends, states = checkers(problem, lo, hi, 0, tight)
            defined, void = states[0] <= intervals.JUMP, states[0] == intervals.VOID
            found.append((ends.lo[0], ends.hi[0], defined, void))
        for k in range(lo.shape[1]):
            for x in samples(rng, lo[:, k], hi[:, k], 5).tolist():
                value = in_arb(tree, x)
                for low, high, defined, void in found:
                    if value is NoValue:
                        undefined += 1
                        assert not defined[k], (tree, x)
                    elif value is not Unsure:
                        compared += 1
                        assert low[k] <= high[k] and not void[k], (tree, x)
                        assert not (value < low[k] or value > high[k]), (tree, x)
    assert compared > 40 * TREES and undefined > 4 * TREES


def test_derivatives_bound_every_difference():
    compared = 0
    for rng, tree, problem, lo, hi in cases(10**6):
        states = problem.values.survey(lo, hi)[1][0]
        theirs = checkers(problem, lo, hi, 2)[0]
        gradients = [
            problem.gradients(lo, hi)[:, 0],
            np.array([theirs.value.slope.lo, theirs.value.slope.hi])[:, :, 0],
        ]
        hessians = [
            problem.hessians(lo, hi)[:, 0],
            np.array([theirs.slope.slope.lo, theirs.slope.slope.hi])[..., 0, :],
        ]
        for k in np.flatnonzero(states <= CREASE):
            a, b = samples(rng, lo[:, k], hi[:, k], 2)
            fa, fb = in_arb(tree, a.tolist()), in_arb(tree, b.tolist())
            if Unsure in (fa, fb):
                continue
            with ctx.workprec(300):
                h, rise = [arb(t) - arb(s) for s, t in zip(a, b, strict=True)], fb - fa
                at_a = problem.gradients(a[:, None], a[:, None])[:, 0, :, 0]
                for G, H in zip(gradients, hessians, strict=True):
                    claims = [[(G[:, j, k], h[j]) for j in range(2)]]
                    if states[k] == SMOOTH:
                        bends = [(H[:, i, j, k], h[i] * h[j] / 2) for i, j in np.ndindex(2, 2)]
                        claims.append([(at_a[:, j], h[j]) for j in range(2)] + bends)
                    for terms in claims:
                        if all(np.isfinite(ends).all() for ends, _ in terms):
                            pairs = [(ends[0] * step, ends[1] * step) for ends, step in terms]
                            assert not rise > sum(p.max(q) for p, q in pairs), (tree, a, b)
                            assert not rise < sum(p.min(q) for p, q in pairs), (tree, a, b)
                            compared += 1
    assert compared > 6 * TREES


@pytest.mark.parametrize("kind", [Arithmetic, TightArithmetic])
def test_arithmetic_from_underflow_to_overflow(kind):
    rng = np.random.default_rng(0)
    exponents = rng.choice(
        [-1074, -1040, -1000, -530, -500, -1, 0, 52, 500, 512, 1000, 1023], (600, 3)
    )
    for a, b, c in np.ldexp(rng.choice([1, -1, 1.1, -1.9, 1.5], exponents.shape), exponents):
        A, B, C = (np.full((2, 1, 1), t) for t in (a, b, c))
        x, y, z = map(Fraction, (a, b, c))
        with kind() as do:
            results = [
                (do.add(A, B), x + y),
                (do.mul(A, B), x * y),
                (do.scale(A, B), x * y),
                (do.div(A, B), x / y),
                (do.power(A, 2), x**2),
                (do.power(A, 5), x**5),
                (do.sum(np.stack([A, B, C, -A, A, A], axis=1)), 2 * x + y + z),
            ]
            low, high = do.sqrt(abs(A)).ravel().tolist()
        assert Fraction(low) ** 2 <= abs(x) <= Fraction(high) ** 2
        for ends, exact in results:
            assert ends.item(0) <= exact <= ends.item(1), (a, b, c)


def test_second_order_bound_is_above_the_quadratic():
    rng = np.random.default_rng(0)
    for dim in (1, 2, 5):
        root = rng.normal(size=(dim, dim, 300)) * 10.0 ** rng.integers(-4, 2, (1, dim, 300))
        H = -np.einsum("ikn,jkn->ijn", root, root) + np.eye(dim)[..., None] * (
            rng.random(300) < 0.3
        )
        g, radius = (
            rng.normal(size=(dim, 300)),
            rng.random((dim, 300)) * (rng.random((dim, 300)) < 0.9),
        )
        bound = second_order(
            np.zeros(300), np.array([g, g]), np.array([H - 0.01, H + 0.01]), radius
        )
        h = rng.normal(size=(400, dim, 300)).clip(-1, 1) * radius
        values = (
            (g * h).sum(1) + np.einsum("sin,ijn,sjn->sn", h, H, h) / 2 + abs(h).sum(1) ** 2 / 200
        )
        assert (values <= bound).all()
        assert dim > 2 or np.median(bound - values.max(axis=0)) < 0.1
