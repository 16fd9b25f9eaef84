"""The theory against real runs: the cost integral, the forecast and the proved bounds."""

import math
import warnings

import numpy as np

import certopt_nb as co
from bench.report import Chart, Report, geomean
from certopt_nb.problems import PROBLEMS

METHODS = ("auto", "piyavskii", "doo")
# The proved constants grow fast with the dimension, and so do the samples that a packing takes.
BOUNDED = {"hjl02": 1e-3, "hjl14": 1e-3, "sphere": 0.01, "hj2": 0.3, "constant2": 0.1, "cone3": 0.5}


def task(problem, **changes):
    """A problem's arguments for `maximize` and for the theory's functions."""
    given = {"f": problem.f, "bounds": problem.bounds, "lipschitz": problem.lipschitz}
    return given | {"eps": problem.eps, "vectorized": True} | changes


def count(problem, method):
    """The evaluations that a method takes to certify a problem."""
    res = co.maximize(**task(problem), method=method, max_evals=None, seed=0)
    assert res.success, f"{method} on {problem.name}: {res.message}"
    return res.nfev


def forecast_ratio(problem, method, total):
    """The forecast after a fifth of a run, over the evaluations that did remain."""
    fifth = co.maximize(**task(problem), method=method, max_evals=total // 5, seed=0)
    return fifth.forecast(problem.eps) / (total - fifth.nfev)


def estimates(report, problems, counts):
    report.text(
        "### The integral and the forecast\n\n"
        "`volume_estimate` is divided by each problem's reference value. The forecast is made "
        "after a fifth of a run's evaluations, and divided by the number that remained."
    )
    volumes = [co.theory.volume_estimate(**task(p)) / p.volume_estimate for p in problems]
    ratios = {m: [forecast_ratio(p, m, counts[p.name, m]) for p in problems] for m in METHODS}
    header = ["problem", "`volume_estimate`", *(f"forecast, `{m}`" for m in METHODS)]
    chart = Chart(
        "estimate over the true figure",
        ["forecast, `auto`", "forecast, `piyavskii`", "forecast, `doo`"],
        level=1,
    )
    report.table(
        header, zip([p.name for p in problems], volumes, *ratios.values(), strict=True), chart
    )
    worst = 100 * max(abs(ratio - 1) for ratio in volumes)
    report.target("Largest error of `volume_estimate`, in %", worst, at_most=5)
    for method, values in ratios.items():
        report.target(
            f"Forecasts for `{method}` within a factor of 2, of {len(problems)}",
            sum(0.5 <= ratio <= 2 for ratio in values),
            at_least=math.ceil(len(problems) * 30 / len(PROBLEMS)),
        )


def scores(report, problems, counts):
    report.text(
        "### Against the best possible\n\n"
        "Evaluations in one dimension, as multiples of `fewest_evaluations`. Hansen's bound is on "
        "the count of `piyavskii`."
    )
    rows = []
    for p in problems:
        fewest = co.theory.fewest_evaluations(**task(p))
        hansen = co.theory.hansen_bound(**task(p))
        spent = [counts[p.name, method] for method in METHODS]
        assert fewest <= min(spent) and counts[p.name, "piyavskii"] <= hansen, p.name
        rows.append([p.name, fewest, *(n / fewest for n in (*spent, hansen))])
    means = [geomean(column) for column in list(zip(*rows, strict=True))[2:]]
    header = ["problem", "fewest", *(f"`{m}`" for m in METHODS), "Hansen's bound"]
    chart = Chart(
        "evaluations over the fewest possible", ["`auto`", "`piyavskii`", "`doo`"], level=1
    )
    report.table(header, [*rows, ["geometric mean", None, *means]], chart)


def bounded_runs(problem, eps):
    """Each method with a proved bound, the function as it observes it, and its extra arguments."""
    rng, noise = np.random.default_rng(0), eps / 20

    def noisy(x):
        return problem.f(x) + rng.normal(0, noise, len(x))

    yield "piyavskii", problem.f, {}
    yield "doo", problem.f, {}
    yield "mf_doo", lambda x, accuracy: problem.f(x), {"cost": lambda accuracy: eps / accuracy}
    yield "mf_stooo", noisy, {"noise": noise}
    yield "stochastic_piyavskii", noisy, {"noise": noise}


def looseness(report, names):
    report.text(
        "### Between the proved bounds\n\n"
        "The constant is 1.5 times the problem's own, since the lower bounds need room above the "
        "true slope. `mf_doo` pays `eps / accuracy` for a value, and the noise is `eps / 20`. "
        "The noisy methods are held to the lower bound for exact values."
    )
    rows = []
    for name in names:
        problem, eps = PROBLEMS[name], BOUNDED[name]
        given = task(problem, eps=eps, lipschitz=1.5 * problem.lipschitz)
        for method, observed, extra in bounded_runs(problem, eps):
            res = co.maximize(**given | {"f": observed}, method=method, max_evals=None, **extra)
            assert res.success, f"{method} on {name}: {res.message}"
            spent = res.cost if "cost" in extra else res.nfev
            sampled = given | {"samples": 200_000}
            low = co.theory.lower_bound(**sampled, slope=problem.lipschitz, cost=extra.get("cost"))
            high = co.theory.upper_bound(**sampled, method=method, **extra)
            rows.append([name, eps, f"`{method}`", spent, spent / low, high / spent])
    chart = Chart("ratio", ["spent / lower", "upper / spent"], 3, 1)
    report.table(
        ["problem", "eps", "method", "spent", "spent / lower", "upper / spent"], rows, chart
    )
    outside = sum(min(row[-2:]) < 1 for row in rows)
    report.target(f"Runs outside their proved bounds, of {len(rows)}", outside, at_most=0)


def main():
    warnings.filterwarnings("ignore", "eps=.* out of reach")  # runs are cut short on purpose
    with Report("theory", "What a certificate costs") as report:
        names = ["hjl06"] if report.quick else PROBLEMS
        problems = [PROBLEMS[name] for name in names]
        counts = {(p.name, method): count(p, method) for p in problems for method in METHODS}
        estimates(report, problems, counts)
        scores(report, [p for p in problems if p.dim == 1], counts)
        looseness(report, ["hjl14"] if report.quick else BOUNDED)


if __name__ == "__main__":
    main()
