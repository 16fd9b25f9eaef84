"""Certificates from curvature: counts, own time, noise, and how often an estimate misses."""

import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import minimize

import certopt_nb as co
from bench.report import Chart, Report, geomean
from certopt_nb.problems import PROBLEMS, Problem

SMOOTH = [p for p in PROBLEMS.values() if p.curvature is not None]
QUICK = ("hjl06", "hj2", "bowl3")
GROUPS = {"d = 1": (1,), "d = 2": (2,), "d = 3 to 4": (3, 4)}
Function = Callable[[Any], Any]  # of one point, or of rows of points


def certified(p: Problem, **keywords: Any) -> co.Result:
    """A run to a certificate. A false gap is an error."""
    res = co.maximize(p.f, p.bounds, **{"eps": p.eps, "seed": 0, "progress": False} | keywords)
    assert res.status == "certified", (p.name, res.message)
    assert p.maximum - res.fun <= res.gap + 1e-11, p.name
    return res


def better_alone(p: Problem, curvature: float) -> int:
    """The evaluations of the better constant alone. The slope's run is cut off once it has lost."""
    bend = certified(p, curvature=curvature).nfev
    keywords = {"eps": p.eps, "seed": 0, "progress": False}
    if bend < 0.9 * (p.volume_estimate or 0):
        keywords["max_evals"] = bend
    return min(bend, co.maximize(p.f, p.bounds, lipschitz=p.lipschitz, **keywords).nfev)


def fewest(p: Problem) -> int:
    """The shortest cover of a line, by one who knows `f` and its maximum: a greedy march."""
    t = np.linspace(*p.bounds[0], 400_001)
    radii = np.sqrt(2 * (p.maximum + p.eps - p.f(t[:, None])) / p.curvature)
    edge, count = t[0] + radii[0], 2
    while edge < t[-1] - radii[-1]:
        edge, count = (t + radii)[t - radii <= edge].max(), count + 1
    return count


def own_time(p: Problem) -> float:
    """Milliseconds for each evaluation, less the time of `f`, in the quickest of three runs."""
    times = []
    for _ in range(3):
        start = time.process_time()
        points = certified(p, curvature=p.curvature).history.x
        middle = time.process_time()
        for x in points:
            p.f(x)
        times.append(1e3 * (2 * middle - start - time.process_time()) / len(points))
    return min(times)


def counts(report: Report) -> None:
    report.text(
        "Each smooth problem of `certopt_nb.problems` is run to its `eps` with its `curvature`. "
        "The reference starts from the corners and the centre, and then always takes the point "
        "where the tightest bound is highest. Own time leaves out `f` and the compiler."
    )
    rows = []
    for p in [PROBLEMS[name] for name in QUICK] if report.quick else SMOOTH:
        plain = certified(p, curvature=p.curvature).nfev
        finer = certified(p, curvature=p.curvature, eps=p.eps / 1000).nfev
        both = certified(p, curvature=p.curvature, lipschitz=p.lipschitz).nfev
        alone, spent = better_alone(p, p.curvature), None if report.quick else own_time(p)
        rows.append([p.name, p.dim, plain, p.curvature_evals, finer, both, alone, spent])
    header = ["evaluations", "reference", "`eps / 1000`", "both constants", "better alone"]
    chart = Chart("evaluations", header[:3])
    report.table(["problem", "d", *header, "own time, ms"], rows, chart)
    if not report.quick:
        least = geomean(fewest(p) / (p.curvature_evals or 0) for p in SMOOTH if p.dim == 1)
        report.text(
            f"In one dimension no method can average much under {least:.2f} of the reference. That "
            "is the shortest cover by one who knows `f` and its maximum in advance, on a fine grid."
        )
    for label, dims in GROUPS.items():
        ratio = geomean(row[2] / row[3] for row in rows if row[1] in dims)
        report.target(f"evaluations over the reference, {label}", ratio, at_most=1.0)
    worst = max((row[2] - 10) / row[3] for row in rows)
    report.target("the worst problem, less 10, over its reference", worst, at_most=1.5)
    report.target("`eps / 1000` over `eps`", geomean(r[4] / r[2] for r in rows), at_most=1.8)
    report.target("both constants over the better", geomean(r[5] / r[6] for r in rows), at_most=1.1)
    for dim, limit in () if report.quick else ((2, 2), (4, 20)):
        slowest = max(row[7] for row in rows if row[1] <= dim)
        report.target(f"own time in ms, the slowest with d up to {dim}", slowest, at_most=limit)


def loose(report: Report) -> None:
    report.text("### Both constants, when the curvature is loose")
    report.text(
        "The curvature is multiplied by a factor, until the slope is the better constant. "
        "Each entry is the count with both over the count with the better alone."
    )
    factors, rows = (30, 1000, 30_000), []
    for name, coarser in ("hjl03", 100), ("hjl17", 100), ("himmelblau", 10), ("hj1", 1):
        p = PROBLEMS[name]
        eps, ratios = p.eps * coarser, []
        slope = certified(p, lipschitz=p.lipschitz, eps=eps).nfev
        for factor in factors:
            keywords = {"curvature": factor * p.curvature, "eps": eps}
            bend = co.maximize(p.f, p.bounds, max_evals=slope, progress=False, **keywords).nfev
            ratios.append(certified(p, lipschitz=p.lipschitz, **keywords).nfev / bend)
        rows.append([name, eps, slope, *ratios])
    report.table(["problem", "`eps`", "slope alone", *(f"{k:,} times" for k in factors)], rows)
    ratio = geomean(ratio for row in rows for ratio in row[3:])
    report.target("both constants over the better, with a loose curvature", ratio, at_most=1.1)


def network(rng: np.random.Generator, d: int) -> Function:
    """One layer of tanh units."""
    weights, through = rng.normal(size=(d, 12)) * 6 / d, rng.random((12, d))
    outer, shift = rng.normal(size=12), (through * weights.T).sum(axis=1)
    return lambda x: np.tanh(x @ weights - shift) @ outer


def polynomial(rng: np.random.Generator, d: int) -> Function:
    """Products of Chebyshev polynomials, with the higher degrees damped."""
    degrees = rng.integers(0, (9, 5, 4)[d - 1], (10, d))
    factors = rng.normal(size=10) / (1 + degrees.sum(axis=1))
    return lambda x: np.cos(degrees * np.arccos(1.9 * x[..., None, :] - 0.95)).prod(-1) @ factors


def resonances(rng: np.random.Generator, d: int) -> Function:
    """Lorentzian peaks and dips, each with a width of its own along each axis."""
    centers, widths = rng.random((6, d)), rng.uniform(0.05, 0.2, (6, d)) * d
    heights = rng.uniform(-0.5, 1, 6)
    return lambda x: (1 / (1 + (((x[..., None, :] - centers) / widths) ** 2).sum(-1))) @ heights


def warped_waves(rng: np.random.Generator, d: int) -> Function:
    """A damped wave whose phase is itself a wave."""
    inner, outer = rng.normal(size=(2, d)) * 8 / d
    center, phase = rng.random(d), rng.uniform(0, 7)
    return lambda x: (
        np.sin(x @ outer + np.sin(x @ inner) + phase) * np.exp(-((x - center) ** 2).sum(-1))
    )


FAMILIES = network, polynomial, resonances, warped_waves
RUNS = {1: 100, 2: 100, 3: 100}  # by dimension


def measured(f: Function, rng: np.random.Generator, d: int) -> tuple[float, float]:
    """1.03 times the sharpest downward bend at 4,000 points, and the range of their values."""
    x, steps = rng.uniform(-0.1, 1.1, (4000, d)).clip(0, 1), 1e-4 * np.eye(d)
    hessians = [
        [f(x + a + b) - f(x + a - b) - f(x - a + b) + f(x - a - b) for a in steps] for b in steps
    ]
    bend = -np.linalg.eigvalsh(np.transpose(hessians) / 4e-8).min()
    return 1.03 * max(float(bend), 0.0), float(np.ptp(f(x)))


def trial(d: int, seed: int) -> tuple[bool, int, int]:
    """Whether an estimate ends within `eps`, its evaluations, and those of the true curvature."""
    rng, box = np.random.default_rng([15, d, seed]), [(0, 1)] * d
    f = FAMILIES[seed % 4](rng, d)
    curvature, spread = measured(f, rng, d)
    keywords = {"eps": 1e-4 * spread, "seed": seed, "progress": False}
    true = co.maximize(f, box, curvature=curvature, **keywords)
    res = co.maximize(f, box, curvature="estimate", **keywords)
    assert res.status == "converged" and res.gap == np.inf
    best = -minimize(lambda x: -f(x), true.x, bounds=box).fun
    return best - res.fun <= keywords["eps"], res.nfev, true.nfev


def estimates(report: Report) -> None:
    report.text('### `curvature="estimate"`')
    report.text(
        "Four seeded families of smooth functions on the unit cube, none of which was used to set "
        "a number in the method: tanh networks, polynomials, Lorentzian peaks and warped waves. "
        "`eps` is 1e-4 of the range. The true curvature is 1.03 times the sharpest downward bend "
        "at 4,000 points. A run misses if it ends more than `eps` below the point that the true "
        "curvature certifies, once that point is polished."
    )
    rows = []
    for d, count in ({1: 4} if report.quick else RUNS).items():
        runs = [trial(d, seed) for seed in range(count)]
        hits, spent, needed = np.array(runs).T
        medians = float(np.median(spent)), float(np.median(needed))
        rows.append([d, len(runs), int(hits.sum()), *medians, geomean(spent / needed)])
    header = ["median evaluations", "with the true curvature", "ratio, geometric mean"]
    report.table(["d", "runs", "within `eps`", *header], rows)
    share = 100 * sum(row[2] for row in rows) / sum(row[1] for row in rows)
    report.target("estimates within `eps`, %", share, at_least=97)
    ratio = geomean(row[-1] for row in rows)
    report.target("their evaluations over the true curvature's, each d alike", ratio, at_most=3)


def needles(report: Report) -> None:
    report.text(
        "An estimate must fail on a needle. Here a Gaussian of height 1 stands at a random place "
        "on the bowl `-|x - c|^2 / d`, with `eps=1e-4`. The table gives the share of 25 runs that "
        "miss it, in %, by the Gaussian's standard deviation."
    )
    widths, rows = (0.1, 0.03, 0.01, 0.003), []
    for d in 1, 2, 3:
        rows.append([d])
        for width in widths:
            misses = 0
            for seed in range(25):
                bowl, needle = np.random.default_rng([16, d, seed]).random((2, d))

                def f(x: Any, c: Any = bowl, p: Any = needle, width: float = width) -> float:
                    return np.exp(-((x - p) ** 2).sum() / 2 / width**2) - ((x - c) ** 2).mean()

                search = co.Optimizer([(0, 1)] * d, curvature="estimate", eps=1e-4, seed=seed)
                found = False
                while not (search.done or found):  # once it is on the needle, it will climb it
                    query = search.ask()
                    search.tell(query, y := f(query.x))
                    found = y > 0.02 or y >= f(needle) - 1e-4
                misses += not found
            rows[-1].append(round(100 * misses / 25))
    report.table(["d", *map(str, widths)], rows)


def ripples(report: Report) -> None:
    def f(x: Any) -> float:
        return float(np.sum(0.05 * np.cos(20 * (x - 0.37)) - (x - 0.37) ** 2))

    report.text("### More dimensions")
    report.text(
        "The bowl with ripples `sum(0.05 cos(20 t) - t^2)`, with `t = x - 0.37` on the unit cube, "
        "has curvature 22. `eps` is 1e-4 of its range, and a run may take 20,000 evaluations. "
        "It ends as `stalled` if the proof outgrows the engine's default memory, 1 GB."
    )
    rows, height = [], float(np.ptp([f(t) for t in np.linspace(0, 1, 1001)]))
    for d in 3, 4, 5, 6:
        eps, start = 1e-4 * d * height, time.process_time()
        res = co.maximize(f, [(0, 1)] * d, curvature=22, eps=eps, max_evals=20_000, progress=False)
        assert res.bound >= 0.05 * d
        seconds = round(time.process_time() - start)
        rows.append([d, eps, f"`{res.status}`", res.nfev, res.gap, seconds])
    report.table(["d", "`eps`", "status", "evaluations", "gap", "seconds"], rows)


def noise(report: Report) -> None:
    report.text("### Under noise")
    report.text(
        "Samples that `adaptive` takes to certify `eps`, as the median of five seeds. The noise "
        "is Gaussian, and `eps` is half its standard deviation."
    )
    rows = []
    for name, sigma in ("hjl02", 0.02), ("hjl03", 0.2), ("hj1", 0.1), ("himmelblau", 10.0):
        p = PROBLEMS[name]

        def samples(seed: int, p: Problem = p, sigma: float = sigma, **constant: Any) -> int:
            rng = np.random.default_rng(seed)
            run = co.Optimizer(p.bounds, noise=sigma, eps=sigma / 2, seed=seed, **constant)
            while not run.done:
                query = run.ask()
                run.tell(query, p.f(query.x) + sigma * rng.normal(size=query.repeats))
            assert run.result().success
            return run.result().nfev

        slope, bend = (
            int(np.median([samples(seed, **constant) for seed in range(5)]))
            for constant in ({"lipschitz": p.lipschitz}, {"curvature": p.curvature})
        )
        rows.append([name, sigma, slope, bend, slope / bend])
    bounds = ["slope alone", "curvature alone"]
    report.table(["problem", "`noise`", *bounds, "ratio"], rows, Chart("samples", bounds))


def main() -> None:
    warnings.filterwarnings("ignore", "eps=")
    with Report("curvature", "Certificates from curvature") as report:
        for part in (
            (counts, estimates)
            if report.quick
            else (counts, loose, noise, ripples, estimates, needles)
        ):
            part(report)


if __name__ == "__main__":
    main()
