"""Samples under noise, cost at several fidelities, and how often a noisy certificate is false."""

import itertools
import math

import numpy as np

import certopt_nb as co
from bench.report import Chart, Report, geomean
from certopt_nb.problems import PROBLEMS

# Each eps takes `auto` a few hundred to a few thousand answers.
EPS = {
    "hjl01": 40.0,
    "hjl05": 0.01,
    "hjl09": 0.003,
    "hjl15": 0.02,
    "himmelblau": 40.0,
    "holder": 2.0,
    "hj2": 0.02,
    "square": 4.0,
    "constant2": 0.08,
    "cone3": 0.05,
    "bowl3": 0.25,
    "hartmann3": 1.5,
}
NOISY = ["adaptive", "mf_stooo", "stochastic_piyavskii"]
RISK, MISLED = 0.1, 0.2

# The mean of n independent noises of constant 1, drawn from its exact distribution.
NOISES = {
    "Gaussian": lambda rng, n: rng.normal() / math.sqrt(n),
    "coin": lambda rng, n: 2 * rng.binomial(n, 0.5) / n - 1,
}


def drive(f, bounds, offset, **keywords):
    """A whole run in which `offset(query)` is added to each answer, however many its repeats."""
    run = co.Optimizer(bounds, seed=0, **keywords)._run
    while query := run.ask():
        run.answer(query, float(f(query.x)) + offset(query), query.repeats)
    return run.result()


def faults(res, f, maximum):
    """What went wrong at any moment of a run: an "error" too small, a "gap", or an "alarm"."""
    history, found = res.history, set()
    rounding = 1e-12 * (1 + abs(history.y))  # in f, and in adding an error to it
    lows, rows = history.y - history.error, np.arange(len(history))
    floors = np.maximum.accumulate(lows)
    best = np.maximum.accumulate(np.where(lows > np.append(-np.inf, floors[:-1]), rows, 0))
    regret = maximum - f(history.x[best])
    if (abs(history.y - f(history.x)) > history.error + rounding).any():
        found.add("error")
    if (np.maximum(regret, maximum - floors) > history.gap + rounding).any():
        found.add("gap")
    if res.status == "refuted":
        found.add("alarm")
    return found


def tent(x):
    """Its slope is the constant everywhere, so no cone has slack to hide an error in."""
    return -abs(x[..., 0] - 0.3183)


def worst_case_run(method, law, seed, told=1.0):
    """The faults of one run on `tent` that is told `told` times the true noise."""
    rng = np.random.default_rng(seed)
    keywords = {"lipschitz": 1, "eps": 0.1, "noise": told, "risk": RISK, "method": method}
    keywords["assume"] = ["global", "around_optimum"][seed % 2]
    res = drive(tent, [(0, 1)], lambda q: NOISES[law](rng, q.repeats), **keywords)
    return faults(res, tent, 0.0)


def certified(name, method, offset, **keywords):
    """A run to a true certificate for one test problem."""
    problem = PROBLEMS[name]
    keywords |= {"lipschitz": problem.lipschitz, "eps": EPS[name], "method": method}
    res = drive(problem.f, problem.bounds, offset, **keywords)
    assert res.success and not faults(res, problem.f, problem.maximum), (name, method)
    return res


def samples(report, names):
    report.text(
        "### Samples under noise\n\nGaussian noise of 5 times `eps`, at `risk=0.05`, one seeded "
        "run each. The mean of a batch is drawn from its exact distribution."
    )
    rows = []
    for name in names:
        rng, noise = np.random.default_rng(0), 5 * EPS[name]

        def offset(query, rng=rng, noise=noise):
            return noise * NOISES["Gaussian"](rng, query.repeats)

        ours, *theirs = (certified(name, method, offset, noise=noise).nfev for method in NOISY)
        rows.append([name, PROBLEMS[name].dim, EPS[name], ours, *theirs, min(theirs) / ours])
    chart = Chart("samples", ["`auto`", "`mf_stooo`", "`stochastic_piyavskii`"])
    report.table(
        ["problem", "d", "eps", "`auto`", *(f"`{m}`" for m in NOISY[1:]), "saving"], rows, chart
    )
    saving = geomean(row[-1] for row in rows)
    report.target("samples: the better paper's method over `auto`", saving, at_least=5)


def prices(eps):
    """The costs that are compared, in units that do not depend on the problem's scale."""
    return {
        "`a^-2`": lambda a: (eps / a) ** 2,
        "`a^-1`": lambda a: eps / a,
        "constant": lambda a: 1.0,
        "4 levels": [(eps * 4.0**k / 8, 16.0**-k) for k in range(4)],
    }


def savings(name):
    """`mf_doo`'s cost over `auto`'s for each of the prices, and with errors that are all high."""

    def run(method, cost, least=-1):
        rng = np.random.default_rng(0)
        return certified(name, method, lambda q: q.accuracy * rng.uniform(least, 1), cost=cost)

    *functions, levels = prices(EPS[name]).values()
    asked = run("mf_doo", functions[0]).history.error  # its queries do not depend on the function
    ratios = [sum(map(cost, asked)) / run("adaptive", cost).cost for cost in functions]
    for case in [(levels,), (functions[0], 1)]:
        ratios.append(run("mf_doo", *case).cost / run("adaptive", *case).cost)
    return ratios


def fidelities(report, names):
    report.text(
        "### Cost at several fidelities\n\nThe cost of `mf_doo` over that of `auto`, for each cost "
        "of an accuracy `a`. The levels have errors of 1/8, 1/2, 2 and 8 times `eps`, and cost "
        "`a^-2`. Each error is uniform within the accuracy, except in the last column: there every "
        "value is too high by the whole accuracy."
    )
    rows = [[name, *savings(name)] for name in names]
    means = [geomean(column) for column in list(zip(*rows, strict=True))[1:]]
    header = ["problem", *prices(1.0), "`a^-2`, too high"]
    chart = Chart(
        "cost of `mf_doo` over that of `auto`",
        ["`a^-2`", "`a^-1`", "constant", "4 levels"],
        level=1,
    )
    report.table(header, [*rows, ["geometric mean", *means]], chart)
    report.target("cost `a^-2`: `mf_doo` over `auto`", means[0], at_least=3)


def coverage(report, runs):
    report.text(
        f"### False certificates\n\nShares of {runs:,} seeded runs at `risk={RISK}`, half under "
        "each `assume`, on a tent whose slope is the constant everywhere. The noise is standard "
        "normal, or a coin that gives 1 or -1. A run has a false certificate if its bound or its "
        "gap was wrong after any answer. A false alarm is a refutation. Both need a mean that "
        "misses by more than its error, which is the event that the proofs bound. The experiment "
        "is then repeated with a `noise=` that is 5 times too small."
    )
    rows, worst, caught = [], 0.0, 1.0
    for told, method, law in itertools.product([1.0, MISLED], NOISY, NOISES):
        found = [worst_case_run(method, law, seed, told) for seed in range(runs)]
        false, *rest = (sum(k in run for run in found) / runs for k in ("gap", "alarm", "error"))
        rows.append([f"`{method}`", law, "true" if told == 1 else "too small", false, *rest])
        if told == 1:
            worst = max(worst, false, *rest)
        else:
            caught = min(caught, false)
    kinds = ["false certificate", "false alarm", "a mean misses"]
    chart = Chart("share of runs", ["false certificate", "false alarm", "a mean misses"], 3, 0.1)
    report.table(["method", "noise", "`noise=`", *kinds], rows, chart)
    assert report.target("largest share of runs with any fault", worst, at_most=RISK)
    assert report.target("least share of false certificates, if misled", caught, at_least=RISK)


if __name__ == "__main__":
    with Report("noise", "Noise and fidelity") as report:
        names = ["hjl05"] if report.quick else list(EPS)
        samples(report, names)
        fidelities(report, names)
        coverage(report, 30 if report.quick else 1000)
