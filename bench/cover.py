"""Evaluations to a certificate: `cover` against `piyavskii` and the volume estimate."""

import math
import time
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import certopt_nb as co
from bench.report import Chart, Report, geomean
from certopt_nb.problems import PROBLEMS, Problem
from certopt_nb.results.result import Result

Function = Callable[[Any], Any]


@dataclass(frozen=True)
class Pair:
    """One problem, certified by both methods."""

    problem: Problem
    cover: Result
    piyavskii: Result
    own_ms: float  # cover's time for each evaluation, without that of f

    @property
    def ratio(self) -> float:
        return self.cover.nfev / self.piyavskii.nfev

    @property
    def over_volume(self) -> float:
        return self.cover.nfev / (self.problem.volume_estimate or math.nan)


def certify(problem: Problem, method: str, **keywords: Any) -> tuple[Result, float]:
    """The result, and the method's own milliseconds for each evaluation."""
    in_f = 0.0

    def f(x: Any) -> Any:
        nonlocal in_f
        start = time.process_time()
        y = problem.f(x)
        in_f += time.process_time() - start
        return y

    settings = {"lipschitz": problem.lipschitz, "eps": problem.eps, "seed": 0, "progress": False}
    start = time.process_time()
    res = co.maximize(f, problem.bounds, method=method, **settings, **keywords)
    own = time.process_time() - start - in_f
    assert res.status == "certified", (problem.name, method, res.message)
    assert res.bound >= problem.maximum - 1e-9, (problem.name, method)
    return res, 1e3 * own / res.nfev


def compare(problems: Iterable[Problem], **keywords: Any) -> list[Pair]:
    pairs = []
    for problem in problems:
        cover, own_ms = certify(problem, "cover", **keywords)
        pairs.append(Pair(problem, cover, certify(problem, "piyavskii", **keywords)[0], own_ms))
    return pairs


def of_dim(pairs: list[Pair], dim: int) -> list[Pair]:
    return [pair for pair in pairs if pair.problem.dim == dim]


def mean_ratio(pairs: list[Pair]) -> float:
    return geomean(pair.ratio for pair in pairs)


def bumps(rng: np.random.Generator, dim: int) -> tuple[Function, float]:
    """Six Gaussian hills."""
    centers, widths = rng.random((6, dim)), rng.uniform(0.12, 0.3, 6)
    heights = rng.uniform(0.3, 1, 6)
    slopes = heights / widths * math.exp(-0.5)
    return (
        lambda x: heights @ np.exp(-0.5 * ((x - centers) ** 2).sum(axis=1) / widths**2),
        slopes.sum(),
    )


def sines(rng: np.random.Generator, dim: int, frequencies: Any) -> tuple[Function, float]:
    """Plane waves in random directions, each of slope 1."""
    directions = rng.normal(size=(len(frequencies), dim))
    vectors = directions * (frequencies / np.linalg.norm(directions, axis=1))[:, None]
    phases = rng.uniform(0, 2 * math.pi, len(frequencies))
    return lambda x: (np.sin(vectors @ x + phases) / frequencies).sum(), len(frequencies)


def waves(rng: np.random.Generator, dim: int) -> tuple[Function, float]:
    return sines(rng, dim, rng.uniform(3, 12, 5))


def rough(rng: np.random.Generator, dim: int) -> tuple[Function, float]:
    return sines(rng, dim, 5 * 3.0 ** np.arange(8))


def kinks(rng: np.random.Generator, dim: int) -> tuple[Function, float]:
    """Creases that cross at the optimum."""
    center, normals = rng.uniform(0.2, 0.8, dim), rng.normal(size=(dim + 1, dim))
    slope = np.linalg.norm(normals, axis=1).sum()
    return lambda x: -np.abs(normals @ (x - center)).sum() / slope, 2.0


def needles(rng: np.random.Generator, dim: int) -> tuple[Function, float]:
    """A cone on a plateau, of which it takes about a five-hundredth."""
    center, radius = rng.uniform(0.1, 0.9, dim), 0.5 * 0.002 ** (1 / dim)
    return lambda x: max(0.0, radius - np.linalg.norm(x - center)), 1.0


# Each family, with eps over the constant in one, two and three dimensions.
FAMILIES = {
    bumps: (1e-5, 1.5e-3, 1.2e-2),
    waves: (1e-5, 1e-3, 1e-2),
    kinks: (1e-6, 1e-5, 1e-3),
    needles: (1e-6, 1e-4, 1e-3),
    rough: (1e-6, 5e-4, 8e-3),
}


def member(family: Any, dim: int, seed: int) -> Problem:
    f, slope = family(np.random.default_rng([dim, seed]), dim)
    eps = slope * FAMILIES[family][dim - 1]
    return Problem(family.__name__, f, [(0.0, 1.0)] * dim, slope, eps, -math.inf, (), "random")


def counts(report: Report, pairs: list[Pair]) -> None:
    chart = Chart("evaluations of `cover` over those of `piyavskii`", ["ratio"], level=1)
    report.table(
        ["problem", "d", "`cover`", "`piyavskii`", "ratio", "over the volume estimate"],
        [
            (p.problem.name, p.problem.dim, p.cover.nfev, p.piyavskii.nfev, p.ratio, p.over_volume)
            for p in pairs
        ],
        chart,
    )
    over_volume = {d: geomean(p.over_volume for p in of_dim(pairs, d)) for d in dims(pairs)}
    for dim in dims(pairs):
        if dim > 1:
            limit = {2: 0.85, 3: 0.92, 4: 1.0}[dim]
            report.target(
                f"d = {dim}: over `piyavskii`", mean_ratio(of_dim(pairs, dim)), at_most=limit
            )
        if dim < 4:
            what = f"d = {dim}: over the volume estimate" + (" (an aim)" if dim > 1 else "")
            report.target(what, over_volume[dim], at_most={1: 1.05, 2: 1.4, 3: 1.8}[dim])
    worst = max(p.cover.nfev / (1.15 * p.piyavskii.nfev + 50) for p in pairs)
    report.target("worst problem: over 1.15 `piyavskii` + 50", worst, at_most=1)


def dims(pairs: list[Pair]) -> list[int]:
    return sorted({pair.problem.dim for pair in pairs})


def needle(report: Report) -> None:
    def at(p: float) -> Problem:
        def f(x: Any) -> float:
            return max(0.0, 0.01 - abs(x[0] - p))

        return Problem("needle", f, [(0.0, 1.0)], 1.0, 1e-6, 0.01, (p,), "random")

    pairs = compare(map(at, np.random.default_rng(0).uniform(0.01, 0.99, 20)))
    worst = max(pair.ratio for pair in pairs)
    report.target("needle on a plateau, worst of 20 places: over `piyavskii`", worst, at_most=3)


def maximum_norm(report: Report) -> None:
    problems = [p for p in PROBLEMS.values() if p.dim in (2, 3)]
    pairs = compare(
        (replace(p, lipschitz=p.lipschitz * p.dim**0.5) for p in problems), norm=math.inf
    )
    report.text("### The maximum norm\n\nEach constant is multiplied by the square root of d.")
    chart = Chart("evaluations of `cover` over those of `piyavskii`", ["ratio"], level=1)
    report.table(
        ["problem", "d", "`cover`", "`piyavskii`", "ratio"],
        [(p.problem.name, p.problem.dim, p.cover.nfev, p.piyavskii.nfev, p.ratio) for p in pairs],
        chart,
    )
    for dim in dims(pairs):
        what = f"maximum norm, d = {dim}: over `piyavskii`"
        report.target(what, mean_ratio(of_dim(pairs, dim)), at_most=0.8)


def families(report: Report) -> None:
    report.text(
        "### Random families\n\n"
        "These seeded functions on the unit cube played no part in tuning, though other members "
        "of the families set the length of the climb in one variable. `bumps` are sums of "
        "Gaussians and `waves` of five sines. `kinks` have creases that cross at the optimum, and "
        "`needles` a narrow cone on a plateau. `rough` adds eight sines of equal slope, each three "
        "times as fine as the last, so that no model predicts it."
    )
    rows = []
    for family in FAMILIES:
        for dim, seeds in (1, 5), (2, 4), (3, 2):
            pairs = compare(member(family, dim, seed) for seed in range(seeds))
            typical = round(geomean(pair.piyavskii.nfev for pair in pairs))
            worst = max(pair.ratio for pair in pairs)
            rows.append((family.__name__, dim, seeds, typical, mean_ratio(pairs), worst))
    chart = Chart("evaluations over those of `piyavskii`", ["`cover` over it", "at worst"], 2, 1)
    report.table(
        ["family", "d", "functions", "`piyavskii`", "`cover` over it", "at worst"], rows, chart
    )


def stopped_early(report: Report, pairs: list[Pair]) -> None:
    report.text(
        "### Stopped early\n\n"
        "`cover`'s gap over `piyavskii`'s after the same number of evaluations, a share of those "
        "that `cover` needs. The last column counts the problems on which `cover`'s best value is "
        "at least as good after a tenth."
    )
    shares, rows = (0.03, 0.1, 0.3, 0.6, 0.9), []
    for dim in dims(pairs):
        runs = [(p.cover.history, p.piyavskii.history) for p in of_dim(pairs, dim)]
        gaps = [
            geomean(a.gap[int(share * len(a))] / b.gap[int(share * len(a))] for a, b in runs)
            for share in shares
        ]
        ahead = sum(a.y[: len(a) // 10].max() >= b.y[: len(a) // 10].max() for a, b in runs)
        rows.append((dim, *gaps, f"{ahead} of {len(runs)}"))
    report.table(["d", *(f"{share:.0%}" for share in shares), "point"], rows)


def batches(report: Report, pairs: list[Pair]) -> None:
    chosen = [pair for pair in pairs if pair.cover.nfev < 2500]
    counts = [certify(pair.problem, "cover", batch=8)[0].nfev for pair in chosen]
    rows = [
        (p.problem.name, p.cover.nfev, n, n / p.cover.nfev)
        for p, n in zip(chosen, counts, strict=True)
    ]
    report.text("### Eight at a time\n\nThe problems that take under 2,500 evaluations.")
    chart = Chart("evaluations", ["serial", "`batch=8`"])
    report.table(["problem", "serial", "`batch=8`", "ratio"], rows, chart)
    report.target("`batch=8` over serial", geomean(row[-1] for row in rows), at_most=1.15)


def own_time(report: Report, pairs: list[Pair]) -> None:
    report.text(
        "### Own time\n\nMilliseconds for each evaluation, with the envelope's and without `f`'s. "
        "The first plans have a fixed cost, so the shortest run is the slowest."
    )
    rows = []
    for dim in dims(pairs):
        runs = sorted((pair.own_ms, pair.cover.nfev) for pair in of_dim(pairs, dim))
        times, sizes = zip(*runs, strict=True)
        rows.append((dim, geomean(times), np.average(times, weights=sizes), *runs[-1]))
        if dim in (2, 3):
            report.target(f"d = {dim}: own milliseconds", geomean(times), at_most=10.0 ** (dim - 2))
    columns = ["d", "geometric mean", "over all evaluations", "slowest problem", "its evaluations"]
    report.table(columns, rows, Chart("milliseconds for each evaluation", columns[1:4:2]))


def main() -> None:
    warnings.filterwarnings("ignore", "eps=.* looks out of reach")
    with Report("cover", "Covering") as report:
        report.text(
            "Evaluations until the gap is at most `eps`, with `seed=0`. Means are geometric. The "
            "volume estimate is the count if the balls that evaluations rule out had no overlap."
        )
        quick = [PROBLEMS[name] for name in ("hjl06", "sphere", "hj1")]
        compare(quick[:2])  # loads the kernels
        pairs = compare(quick if report.quick else PROBLEMS.values())
        counts(report, pairs)
        needle(report)
        stopped_early(report, pairs)
        if not report.quick:
            maximum_norm(report)
            families(report)
            batches(report, pairs)
            own_time(report, pairs)


if __name__ == "__main__":
    main()
