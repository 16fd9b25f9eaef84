"""What eight workers gain in time, and what they cost in evaluations."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import certopt_nb as co
from bench.report import Chart, Report
from certopt_nb.problems import PROBLEMS

RUNS = [("piyavskii", 0.02), ("cover", 0.02), ("cover", 0.15)]  # with the seconds of a call
CASES = [("hjl05", 2e-4), ("hj1", 0.1), ("hj2", 0.005)]


def timed(name: str, eps: float, method: str, workers: int, sleep: float) -> tuple[int, float]:
    problem, rng = PROBLEMS[name], np.random.default_rng(0)

    def slow(x: np.ndarray) -> float:
        time.sleep(sleep * rng.uniform(0.5, 1.5))
        return problem.f(x)

    keywords = {"lipschitz": problem.lipschitz, "eps": eps, "method": method, "seed": 0}
    with ThreadPoolExecutor(workers) as pool:
        start = time.perf_counter()
        res = co.maximize(slow, problem.bounds, batch=workers, executor=pool, **keywords)
        seconds = time.perf_counter() - start
    assert res.status == "certified" and problem.maximum - res.fun <= res.gap
    return res.nfev, seconds


def main() -> None:
    with Report("parallel", "Eight workers") as report:
        if report.quick:
            counts = [timed("hj1", 0.3, "piyavskii", workers, 0)[0] for workers in (1, 8)]
            report.table(["evaluations, serial", "with 8 workers"], [counts])
            return
        report.text(
            "Each call to `f` sleeps for a random time, on a pool of threads. The times are "
            "wall-clock seconds to a certificate. `cover` plans between answers, which counts "
            "for more when `f` is quick, so it is timed with calls of two lengths."
        )
        rows = []
        for method, sleep in RUNS:
            for name, eps in CASES:
                timed(name, eps, method, 8, 0)  # compile
                (serial, long), (parallel, short) = (
                    timed(name, eps, method, workers, sleep) for workers in (1, 8)
                )
                rows.append([f"`{method}`", sleep, name, eps, serial, parallel, long, short])
            worst = min(row[6] / row[7] for row in rows[-len(CASES) :])
            report.target(f"`{method}`, calls of {sleep:g} s: least speed-up", worst, at_least=6)
        counts, seconds = (
            ["evaluations, serial", "8 workers"],
            ["seconds, serial", "seconds, 8 workers"],
        )
        chart = Chart("seconds", ["seconds, serial", "seconds, 8 workers"], 3)
        report.table(["method", "mean call", "problem", "eps", *counts, *seconds], rows, chart)
        report.target("evaluations, the worst ratio", max(r[5] / r[4] for r in rows), at_most=1.15)


if __name__ == "__main__":
    main()
