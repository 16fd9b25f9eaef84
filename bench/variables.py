"""What whole numbers, constraints and failures cost a certificate, in evaluations."""

import math

import numpy as np

import certopt_nb as co
from bench.report import Report, geomean
from certopt_nb.problems import PROBLEMS, Problem

NAMES = ("hjl02", "hjl06", "hjl14", "sphere", "hj1", "cone3")
RISES = (0.1, 1, 10)  # how far f may change over one step of the integer, in units of eps


def certified(problem: Problem, f, bounds, **keywords) -> co.Result:
    res = co.maximize(f, bounds, lipschitz=problem.lipschitz, eps=problem.eps, seed=0, **keywords)
    assert res.status == "certified", (problem.name, res.message)
    return res


def with_integer(problem: Problem, rise: float) -> int:
    """The evaluations when the first variable takes evenly spaced values only."""
    (low, high), *rest = problem.bounds
    steps = math.ceil((high - low) * problem.lipschitz / (rise * problem.eps))
    step = (high - low) / steps

    def f(x):
        return problem.f([low + step * x[0], *x[1:]])

    res = certified(problem, f, [co.Integer(0, steps), *rest], scale=[step] + [1] * len(rest))
    nearest = round((problem.argmax[0] - low) / step)
    assert f([nearest, *problem.argmax[1:]]) <= res.bound + 1e-11, problem.name
    return res.nfev


def with_failures(problem: Problem) -> int:
    """The evaluations when one in ten fails by chance."""
    rng = np.random.default_rng(0)

    def f(x):
        return math.nan if rng.random() < 0.1 else problem.f(x)

    res = certified(problem, f, problem.bounds, failures="skip", max_evals=10**6)
    assert problem.maximum <= res.bound + 1e-11, problem.name
    return res.nfev


def on_the_disc(eps: float, slack: float) -> int:
    """The evaluations for `x0 + x1` on the unit disc, with constants `slack` times the least."""
    disc = co.Constraint(lambda x: x @ x - 1, lipschitz=slack * 2.829)
    res = co.maximize(sum, [(-1, 1)] * 2, lipschitz=slack * 1.415, constraints=[disc], eps=eps)
    assert res.status == "certified" and res.fun <= 2**0.5 <= res.bound
    return res.nfev


def main() -> None:
    with Report("variables", "Integers, failures and constraints: evaluations") as report:
        report.text(
            "Each problem is certified to its `eps` by `method='auto'`: as it is, with its first "
            "variable made an integer, "
            "and with one evaluation in ten failing at random. "
            "The integer's step is in units of `eps / lipschitz`. Near 1 it is too fine to save "
            "evaluations and too coarse to ignore, which is the worst case. Each gap is "
            "held against the known maximum."
        )
        rows = []
        for name in ("sphere",) if report.quick else NAMES:
            p = PROBLEMS[name]
            counts = [with_integer(p, rise) for rise in RISES]
            rows.append([name, p.dim, certified(p, p.f, p.bounds).nfev, *counts, with_failures(p)])
        titles = [f"step {rise:g}" for rise in RISES]
        report.table(["problem", "d", "continuous", *titles, "with failures"], rows)
        for k, title in enumerate(titles, 3):
            ratio = geomean(row[k] / row[2] for row in rows)
            report.target(f"An integer at {title}, over the continuous problem", ratio, at_most=1.1)

        report.text("Maximising $x_0 + x_1$ on $[-1, 1]^2$ under the black box $|x|^2 - 1 \\le 0$:")
        gaps = (1e-1,) if report.quick else (1e-1, 1e-2, 1e-3, 1e-4)
        report.table(
            ["eps", "least constants", "twice those"],
            [[f"{eps:g}", on_the_disc(eps, 1), on_the_disc(eps, 2)] for eps in gaps],
        )


if __name__ == "__main__":
    main()
