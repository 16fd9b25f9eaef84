"""The search that needs no constant, under noise, integers, constraints and failures."""

import math

import numpy as np

import certopt_nb as co
from bench.report import Report
from bench.search_peers import case, peer_outcome, versions
from bench.search_suites import CONSTRAINED, NOISY, TARGETS, Recorder, targets_reached
from certopt_nb.core.rounding import Floats


def run(suite: str, name: str, seed: int) -> tuple[co.Result, Recorder]:
    problem, budget = case(suite, name, seed)
    f, sides = Recorder(problem, budget, seed), problem.bounds.tolist()
    whole = [co.Integer(int(low), int(high)) for low, high in sides[: problem.integers]]
    g = problem.g
    count = len(g(problem.bounds[:, 0])) if g else 0
    res = co.minimize(
        f,
        [*whole, *sides[problem.integers :]],
        constraints=[co.Constraint(lambda x, k=k: g(x)[k]) for k in range(count)],
        noise=problem.noise or None,
        max_evals=budget,
        seed=seed,
        progress=False,
    )
    return res, f


def noise(report: Report, seeds: range) -> None:
    report.text(
        f"### Noise\n\nMeans over {len(seeds)} seeds, with 100 evaluations and `noise=` given. The "
        "regret is the true value at the reported point, less the minimum. The bias is "
        "`fun - f(x)`. A run is covered if that is within twice `fun_error`."
    )
    rows = []
    for name in NOISY:
        figures = []
        for seed in seeds:
            res, f = run("noisy", name, seed)
            assert res.x is not None
            miss = res.fun - (true := f.problem.f(res.x))
            theirs = peer_outcome("TPE", "noisy", name, seed)[0]
            covered = abs(miss) <= 2 * res.fun_error
            figures.append((true - f.problem.minimum, theirs, miss / f.problem.noise, covered))
        rows.append((name, NOISY[name][1], *np.mean(figures, axis=0)))
    report.table(["problem", "noise", "regret", "TPE's regret", "bias / noise", "covered"], rows)
    report.target("regret over TPE's, at worst", max(r[2] / r[3] for r in rows), at_most=1)
    report.target("size of bias / noise, at worst", max(abs(r[4]) for r in rows), at_most=0.2)


def integers(report: Report, instances: range) -> None:
    ours, theirs = [], []
    for name, instance in ((f"f{k} d5", i) for k in range(1, 25) for i in instances):
        f = run("mixint", name, instance)[1]
        ours.append(targets_reached(f.values, f.problem)[-1] / len(TARGETS))
        theirs.append(peer_outcome("TPE", "mixint", name, instance)[-1] / len(TARGETS))
    report.text(
        "### Integers\n\nThe share of the 51 targets reached on `bbob-mixint` in five dimensions, "
        f"four of them whole, with 150 evaluations: instances {list(instances)}."
    )
    report.table(["`auto`", "TPE"], [(np.mean(ours), np.mean(theirs))])
    report.target("share of targets over TPE's", sum(ours) / sum(theirs), at_least=1)


def constraints(report: Report, seeds: range) -> None:
    report.text(
        f"### Constraints\n\nOf {len(seeds)} runs of 100 evaluations, those that find a "
        "feasible point within 1e-3 of the minimum. COBYQA restarts from random points, and may "
        "break a constraint by 1e-8. The search was tried on these problems, with other seeds."
    )
    rows = []
    for name, problem in CONSTRAINED.items():
        ours = sum(run("constrained", name, s)[0].fun - problem.minimum <= 1e-3 for s in seeds)
        theirs = sum(peer_outcome("COBYQA", "constrained", name, s)[0] <= 1e-3 for s in seeds)
        rows.append((name, problem.dim, ours, theirs))
    report.table(["problem", "d", "`auto`", "COBYQA"], rows)
    report.target("successes less COBYQA's, at worst", min(r[2] - r[3] for r in rows), at_least=0)


def failures(report: Report, seeds: range) -> None:
    report.text(
        "### Failures\n\nA bowl on the unit square that gives NaN where `x0 + x1 > 1.2`, with 200 "
        f"evaluations: the worst of {len(seeds)} seeds."
    )
    rows = []
    for title, centre, minimum in (("inside", (0.6, 0.55), 0.0), ("on the edge", (0.7, 0.7), 0.02)):

        def bowl(x: Floats, centre: tuple[float, float] = centre) -> float:
            return math.nan if x.sum() > 1.2 else float(((x - centre) ** 2).sum())

        runs = [
            co.minimize(bowl, [(0, 1)] * 2, failures="skip", max_evals=200, seed=s, progress=False)
            for s in seeds
        ]
        rows.append(
            (title, max(r.failures for r in runs) / 200, max(r.fun for r in runs) - minimum)
        )
    report.table(["the minimum is", "share that failed", "regret"], rows)
    report.target("share that failed, with the minimum inside", rows[0][1], at_most=0.25)


def main() -> None:
    with Report("search_hard", "Search under noise, integers, constraints and failures") as report:
        report.text(f"No run has a constant. The peers are {versions(['TPE', 'COBYQA'])}.")
        noise(report, range(1 if report.quick else 50))
        constraints(report, range(1 if report.quick else 10))
        if not report.quick:
            integers(report, range(6, 11))
            failures(report, range(3))


if __name__ == "__main__":
    main()
