"""Formulas: problems closed and time against MAiNGO, the derived constants, and a large fit."""

import itertools
import math
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import certopt_nb as co
from bench.formula_problems import PROBLEMS, Problem
from bench.report import Chart, Report, geomean

EPS, SECONDS = 1e-6, 20
SMOOTH = [p for p in co.problems.PROBLEMS.values() if p.curvature is not None]


def prove(p: Problem) -> tuple[float, co.Result]:
    """Our processor time, with the tracing, and the result."""
    start = time.process_time()
    res = co.minimize(co.Formula(p.f), p.bounds, eps=EPS, max_time=SECONDS, progress=False)
    seconds = time.process_time() - start
    assert res.bound <= p.best + 1e-12 and res.fun - res.gap <= p.best + 1e-12, res
    return seconds, res


def quickest(solve: Callable[[], tuple[Any, ...]]) -> tuple[Any, ...]:
    """The best of five runs, or of as many as take two seconds."""
    runs = [solve()]
    while len(runs) < 5 and sum(run[0] for run in runs) < 2:
        runs.append(solve())
    return min(runs, key=lambda run: run[0])


def against_maingo(report: Report) -> None:
    from bench import maingo

    report.text(
        f"### Against MAiNGO\n\nEach problem of `bench/formula_problems.py` is minimised to a gap "
        f"of {EPS:g}, in {SECONDS} s or less, on one thread. Times are processor time, warm, "
        "the best of up to five runs. Ours include tracing the function. MAiNGO's are of its solve "
        "alone, with its default settings. **MAiNGO does not round outward, so its bounds are not "
        "rigorous.** A dash marks a problem that was not closed."
    )
    rows, ratios = [], []
    for name, p in PROBLEMS.items():
        ours, res = quickest(lambda p=p: prove(p))
        theirs, value, bound = quickest(lambda p=p: maingo.solve(p.f, p.bounds, EPS, SECONDS))
        closed = res.success, value - bound <= EPS * 1.001
        ratios += [ours / theirs] * all(closed)
        times = [1000 * t if ok else "-" for t, ok in zip((ours, theirs), closed, strict=True)]
        rows.append([name, len(p.bounds), res.nfev, *times, ours / theirs if all(closed) else "-"])
    header = ["problem", "variables", "cells", "ours, ms", "MAiNGO, ms", "ratio"]
    report.table(header, rows, Chart("milliseconds", header[3:5]))
    report.target("problems closed", sum(row[3] != "-" for row in rows), at_least=len(PROBLEMS))
    report.target("time over MAiNGO's, where both close", geomean(ratios), at_most=0.7)


def sampled(p: co.problems.Problem) -> tuple[float, float]:
    """The steepest slope and the sharpest bend, either way, by differences at 200,000 points."""
    lower, upper = np.transpose(p.bounds)
    shares = np.random.default_rng(0).random((200_000, p.dim))
    shares[: 2**p.dim] = list(itertools.product([0, 1], repeat=p.dim))
    h = 1e-5 * (upper - lower).min()
    x, steps = lower + 2 * h + shares * (upper - lower - 4 * h), h * np.eye(p.dim)

    def gradient(points: Any) -> Any:
        return np.transpose([p.f(points + step) - p.f(points - step) for step in steps]) / (2 * h)

    hessians = np.stack([gradient(x + step) - gradient(x - step) for step in steps], 1) / (2 * h)
    return np.linalg.norm(gradient(x), axis=1).max(), np.abs(np.linalg.eigvalsh(hessians)).max()


def constants(report: Report) -> None:
    report.text(
        "### Derived constants\n\n`Formula.constants` on the smooth problems of "
        "`certopt_nb.problems`, over the steepest slope and the sharpest bend, up or down, that "
        "differences find at 200,000 random points and the corners."
    )
    ratios, start = {}, time.process_time()
    found = [co.Formula(p.f).constants(p.bounds) for p in SMOOTH[: 2 if report.quick else None]]
    seconds = (time.process_time() - start) / len(found)
    for p, c in zip(SMOOTH, found, strict=False):
        ratios[p.name] = np.divide((c.lipschitz, c.curvature), sampled(p))
        assert ratios[p.name].min() > 1 - 1e-4, p.name  # the differences have errors of their own
    rows = []
    for k, name in enumerate(["`lipschitz`", "`curvature`"]):
        column = {key: pair[k] for key, pair in ratios.items()}
        worst = max(column, key=column.__getitem__)
        rows.append([name, len(column), geomean(column.values()), column[worst], worst])
        report.target(f"{name} over the sampled one", rows[-1][2], at_most=1.2)
    report.table(["constant", "problems", "geometric mean", "worst", "on"], rows)
    report.text(f"Both constants take {seconds:.2g} s for a problem, on average.")


def large_fit(report: Report) -> None:
    count = 100 if report.quick else 10_000
    t = np.linspace(0, 5, count)
    y = 2 * np.exp(-0.7 * t) + 0.5 + 0.05 * np.random.default_rng(0).standard_normal(count)
    misfit = co.Formula(lambda p: np.sum((p[0] * np.exp(-p[1] * t) + p[2] - y) ** 2))
    tracemalloc.start()
    start = time.process_time()
    res = co.minimize(misfit, [(0, 5), (0, 3), (-2, 2)], eps=EPS, progress=False)
    seconds, peak = time.process_time() - start, tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    with tempfile.TemporaryDirectory() as folder:
        res.save(path := Path(folder) / "fit.jsonl")
        start, size = time.process_time(), path.stat().st_size / 2**20
        assert co.verify(path)
    report.text(
        f"### A large fit\n\nLeast squares for $a e^{{-bt}} + c$ on {count:,} points, to a gap of "
        f"{EPS:g}. Memory is the peak of what Python and NumPy allocate."
    )
    row = [res.status, res.nfev, seconds, peak, size, time.process_time() - start]
    report.table(["status", "cells", "seconds", "memory, MB", "file, MB", "`verify`, s"], [row])
    report.target("MB in which the fit closes", peak if res.success else math.inf, at_most=1024)


if __name__ == "__main__":
    with Report("formula", "Formulas") as report:
        if report.quick:
            results = {name: prove(PROBLEMS[name])[1] for name in ("camel", "shekel10", "ackley4")}
            assert all(res.success for res in results.values())
            report.table(["problem", "cells"], [(name, res.nfev) for name, res in results.items()])
        else:
            against_maingo(report)
        constants(report)
        large_fit(report)
