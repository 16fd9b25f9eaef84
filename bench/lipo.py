"""The LIPO family: counts against the authors' logs, and cells against plain rejection."""

import math
import time
from collections.abc import Callable
from statistics import mean, stdev
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

import certopt_nb as co
from bench.report import Chart, Report, verdict
from certopt_nb.core.rounding import Floats
from certopt_nb.problems import PROBLEMS, Problem

# Mean and standard deviation over 100 runs, from the public logs of the LIPO+ authors.
LOGS = {
    "himmelblau": {"lipo": (99, 85), "adalipo": (96, 77)},
    "holder": {"lipo": (508, 217), "adalipo": (318, 201)},
    "rastrigin": {"lipo": (669, 182), "adalipo": (912, 296)},
    "rosenbrock": {"lipo": (13, 14), "adalipo": (12, 12)},
    "sphere": {"lipo": (46, 10), "adalipo": (28, 8)},
    "square": {"lipo": (43, 21), "adalipo": (61, 47)},
}
LOGGED_RUNS, BUDGET = 100, 2000


class Reached(Exception):
    """Ends a run at its target."""


def evaluations_to(target: float, problem: Problem, **keywords: Any) -> int:
    """The calls that a run makes up to its first value at `target`, or the budget."""
    calls = 0

    def f(x: Floats) -> Any:
        nonlocal calls
        calls += 1
        if (value := problem.f(x)) >= target:
            raise Reached
        return value

    try:
        co.maximize(f, problem.bounds, max_evals=BUDGET, progress=False, **keywords)
    except Reached:
        return calls
    return BUDGET


def counts(name: str, method: str, runs: int, share: float = 0.01, k: float = 0) -> list[int]:
    """For each seed, the evaluations to come within `share` of the way from maximum to mean."""
    problem, middles = PROBLEMS[name], (np.arange(1000) + 0.5) / 1000
    grid = np.meshgrid(*(low + middles * (high - low) for low, high in problem.bounds))
    average = problem.f(np.stack(grid, axis=-1).reshape(-1, 2)).mean()
    target = problem.maximum - share * (problem.maximum - average)
    keywords: dict[str, Any] = {"options": {"p": 0.5, "a": 0.1}}
    if method == "lipo":
        k = k or (96 if name == "rastrigin" else problem.lipschitz)
        keywords = {"lipschitz": k, "assume": "around_optimum"}
    return [evaluations_to(target, problem, method=method, seed=s, **keywords) for s in range(runs)]


def against_log(name: str, method: str, ours: list[int]) -> tuple[str, str, float]:
    """Both means as text, and their distance in standard errors of the difference."""
    theirs, spread = LOGS[name][method]
    error = math.sqrt(spread**2 / LOGGED_RUNS + stdev(ours) ** 2 / len(ours))
    distance = round(abs(mean(ours) - theirs) / error, 2)
    return f"{mean(ours):.1f} ({stdev(ours):.0f})", f"{theirs} ({spread})", distance


def reproduction(report: Report) -> None:
    names, runs = (["rosenbrock", "sphere"], 30) if report.quick else (list(LOGS), 100)
    report.text("### Against the authors' logs")
    report.text(
        "Mean evaluations (standard deviation) to reach `max - 0.01 (max - mean)`, with a budget "
        f"of {BUDGET:,}: {runs} seeds here, {LOGGED_RUNS} runs in the logs of the LIPO+ authors. "
        "As there, `adalipo` has `p=0.5` and `a=0.1`, and `lipo` takes 96 for `rastrigin`. That is "
        'below its steepest slope, so `lipo` runs under `assume="around_optimum"`. '
        "The distance is in standard errors of the difference, and should be at most 3."
    )
    rows = [
        (f"`{method}`", name, *against_log(name, method, counts(name, method, runs)))
        for method in ("lipo", "adalipo")
        for name in names
    ]
    header = ["method", "problem", "here", "logs", "distance", "outcome"]
    chart = Chart("mean evaluations", ["here", "logs"], 2)
    report.table(header, [(*row, verdict(row[-1] <= 3)) for row in rows], chart)
    close = sum(row[-1] <= 3 for row in rows)
    report.target("means within three standard errors of the logs", close, at_least=len(rows))


def square(report: Report) -> None:
    rows = []
    for change, share, k in [
        ("none", 0.01, 0),
        ("constant 20", 0.01, 20),
        ("target at 0.02", 0.02, 0),
    ]:
        lipo, ada = (
            against_log("square", method, counts("square", method, 300, share, k))
            for method in ("lipo", "adalipo")
        )
        rows.append((change, lipo[0], lipo[2], ada[0], ada[2]))
    report.text(
        "The logged mean of `lipo` on `square` does not reproduce. Below, one ingredient is "
        "changed at a time, over 300 seeds. `adalipo` is the control: it shares the function, the "
        "box and the target, but takes no constant. A looser target mends one method and breaks "
        "the other. A constant of 20 fits both. It is the largest partial derivative, where the "
        "steepest slope is 28.28, so the likely cause is that the logged runs used a constant "
        "near 20. This is an inference from the counts."
    )
    report.table(["change on `square`", "`lipo`", "distance", "`adalipo`", "distance"], rows)


def broadcast(a: Floats, b: Floats) -> Any:
    return np.linalg.norm(a[:, None] - b, axis=2)


def vectorised(problem: Problem, seed: int, distances: Callable[[Floats, Floats], Any]) -> None:
    """Plain LIPO on arrays. A block is half the recent draws per point, so little is wasted."""
    rng, (lower, upper), rate = np.random.default_rng(seed), np.transpose(problem.bounds), 1.0
    x, y = np.empty((BUDGET, problem.dim)), np.empty(BUDGET)
    x[0] = rng.uniform(lower, upper)
    y[0] = problem.f(x[0])
    for t in range(1, BUDGET):
        draws, best = 0, y[:t].max()
        while True:
            points = rng.uniform(lower, upper, (math.ceil(rate / 2), problem.dim))
            passed = (y[:t] + problem.lipschitz * distances(points, x[:t])).min(axis=1) >= best
            if passed.any():
                break
            draws += len(points)
        x[t] = points[passed.argmax()]
        y[t], rate = problem.f(x[t]), 0.9 * rate + 0.1 * (draws + passed.argmax() + 1)


def lipo(problem: Problem, seed: int, **keywords: Any) -> co.Result:
    keywords |= {"lipschitz": problem.lipschitz, "max_evals": BUDGET, "progress": False}
    return co.maximize(problem.f, problem.bounds, method="lipo", seed=seed, **keywords)


def seconds(run: Callable[[int], object], seed: int) -> float:
    start = time.process_time()
    run(seed)
    return time.process_time() - start


def wall(report: Report) -> None:
    holder, sphere, seeds = PROBLEMS["holder"], PROBLEMS["sphere"], range(2)
    runs: dict[str, Callable[[int], object]] = {
        "`lipo`, from cells": lambda s: lipo(holder, s),
        "plain, vectorised with NumPy": lambda s: vectorised(holder, s, broadcast),
        "plain, vectorised with SciPy's `cdist`": lambda s: vectorised(holder, s, cdist),
        '`lipo` with `sampler="plain"`': lambda s: lipo(holder, s, options={"sampler": "plain"}),
    }
    lipo(sphere, 0, eps=0.1, options={"sampler": "plain"})  # compile
    lipo(holder, 0)
    times = np.mean([[seconds(run, seed) for run in runs.values()] for seed in seeds], axis=0)
    report.text("### The wall")
    report.text(
        f"{BUDGET:,} evaluations of `holder`: mean processor time over {len(seeds)} seeds, once "
        "compiled. The vectorised loops only draw and test. The times of `lipo` are whole runs, "
        "which also check the constant and update the gap after each evaluation. Its plain "
        "sampler is compiled, and drops a draw at the first cone that rejects it."
    )
    chart = Chart("seconds", ["seconds"])
    report.table(
        ["sampler", "seconds", "ratio"], zip(runs, times, times / times[0], strict=True), chart
    )
    for peer, ratio in zip(["NumPy", "`cdist`"], times[1:3] / times[0], strict=True):
        what = f"`lipo` on `holder`, times faster than plain rejection vectorised with {peer}"
        report.target(what, ratio, at_least=20)

    def close_in(seed: int) -> None:
        res = lipo(sphere, seed, eps=1e-9)
        assert res.status == "certified" and sphere.maximum - res.fun <= res.gap <= 1e-9

    slowest = max(seconds(close_in, seed) for seed in range(20))
    report.target(
        "`lipo` on `sphere`, certified to 1e-9: seconds, worst of 20 seeds", slowest, at_most=1
    )


def main() -> None:
    with Report("lipo", "The LIPO family") as report:
        reproduction(report)
        if not report.quick:
            square(report)
            wall(report)


if __name__ == "__main__":
    main()
