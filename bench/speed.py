"""Time and memory for each evaluation, as ratios to SciPy's and NLopt's DIRECT."""

import json
import math
import os
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import certopt_nb as co
from bench.report import Chart, Report

SQUARE = [(-1.0, 1.0)] * 2
COUNT = 100_000


def bowl(x: Any, lib: Any = math) -> Any:
    return (x[0] - 0.3) ** 2 + (x[1] + 0.2) ** 2


def waves(x: Any, lib: Any = math) -> Any:
    return 0.6 * lib.sin(5 * x[0]) * lib.cos(3 * x[1]) + 0.3 * x[0]


def ours(f: Callable[..., Any], method: str, count: int, vectorized: bool = False) -> int:
    g = (lambda points: f(points.T, np)) if vectorized else f
    keywords = {"lipschitz": 4, "max_evals": count, "method": method, "vectorized": vectorized}
    res = co.minimize(g, SQUARE, progress=False, **keywords)
    assert res.nfev == count and res.gap < math.inf
    return res.nfev


def scipy_direct(f: Callable[..., Any]) -> int:
    from scipy.optimize import direct

    return direct(f, SQUARE, maxfun=COUNT, maxiter=10**6, vol_tol=0, len_tol=0).nfev


def nlopt_direct(f: Callable[..., Any]) -> int:
    import nlopt

    solver = nlopt.opt(nlopt.GN_DIRECT, 2)
    solver.set_lower_bounds(-1.0)
    solver.set_upper_bounds(1.0)
    solver.set_min_objective(lambda x, gradient: f(x))
    solver.set_maxeval(COUNT)
    solver.optimize([0.0, 0.0])
    return solver.get_numevals()


def microseconds(f: Callable[..., Any]) -> dict[str, float]:
    """Each solver's time for one evaluation: the best of three rounds, taken in turns."""
    solvers = {
        "SciPy `direct`": lambda: scipy_direct(f),
        "NLopt DIRECT": lambda: nlopt_direct(f),
        "`doo`": lambda: ours(f, "doo", COUNT),
        "`doo`, vectorised": lambda: ours(f, "doo", COUNT, vectorized=True),
        "`piyavskii`": lambda: ours(f, "piyavskii", COUNT),
    }
    best = dict.fromkeys(solvers, math.inf)
    for _ in range(3):
        for name, solve in solvers.items():
            start, count = time.process_time(), solve()
            best[name] = min(best[name], 1e6 * (time.process_time() - start) / count)
    return best


def alone(method: str, count: int) -> None:
    """Print one run's seconds, and the process's peak megabytes before and after it."""

    def peak() -> float:
        with open("/proc/self/status") as status:  # getrusage would count the parent's peak
            return next(int(row.split()[1]) for row in status if row.startswith("VmHWM")) / 1e3

    ours(bowl, method, 1100)
    before, start = peak(), time.process_time()
    ours(bowl, method, count)
    print(json.dumps([time.process_time() - start, before, peak()]))


def python(program: str) -> str:
    # An installed package has its bytecode, as NumPy does, so let ours be written too.
    env = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
    return subprocess.check_output([sys.executable, "-c", program], text=True, env=env)


def import_seconds(*statements: str) -> dict[str, float]:
    """Each statement's time in a fresh process: the best of nine rounds, taken in turns."""
    timed = "import time; t = time.perf_counter(); {}; print(time.perf_counter() - t)"
    rounds = [[float(python(timed.format(text))) for text in statements] for _ in range(9)]
    return dict(zip(statements, np.min(rounds, axis=0).tolist(), strict=True))


def against_peers(report: Report) -> None:
    report.text(
        f"Processor time for each of {COUNT:,} evaluations on a square, in microseconds, with the "
        "function's own time included and the engine already compiled. Each figure is the best "
        "of three. SciPy's own time depends much on the function, so there are two."
    )
    ours(bowl, "piyavskii", 1100)
    times = {f.__name__: microseconds(f) for f in (bowl, waves)}
    rows = [[name, *(t[name] for t in times.values())] for name in times["bowl"]]
    chart = Chart("microseconds for each evaluation", ["bowl", "waves"])
    report.table(["solver", *times], rows, chart)
    for mine, peer, most in [
        ("`doo`", "SciPy `direct`", 0.5),
        ("`piyavskii`", "SciPy `direct`", 1.5),
        ("`doo`, vectorised", "NLopt DIRECT", 1.0),
    ]:
        for name, t in times.items():
            report.target(f"{mine} over {peer}, on {name}", t[mine] / t[peer], at_most=most)


def growth(report: Report) -> None:
    report.text("Each run below is alone in a fresh process, on the bowl. Memory is in megabytes.")
    rows = []
    for method, count, most in [("doo", 1_000_000, 300), ("piyavskii", 100_000, 500)]:
        small, large = (
            json.loads(python(f"from bench.speed import alone; alone({method!r}, {n})"))
            for n in (count // 10, count)
        )
        for n, (seconds, before, peak) in [(count // 10, small), (count, large)]:
            rows.append([f"`{method}`", n, seconds, peak, peak - before])
        what = f"`{method}`, ten times the evaluations"
        report.target(f"{what}: time", large[0] / small[0], at_most=14)
        report.target(f"{what}: peak memory", large[2] / small[2], at_most=11)
        report.target(f"`{method}`, peak megabytes at {count:,}", large[2], at_most=most)
    report.table(["method", "evaluations", "seconds", "peak memory", "added by the run"], rows)


def main() -> None:
    with Report("speed", "Time and memory") as report:
        if report.quick:
            rows = [[method, ours(waves, method, 3000)] for method in ("doo", "piyavskii")]
            report.table(["method", "evaluations"], rows)
            return
        against_peers(report)
        growth(report)
        statements = "import certopt_nb", "from certopt_nb import maximize"
        seconds = import_seconds("import numpy", *statements)
        for statement in statements:
            ratio = seconds[statement] / seconds["import numpy"]
            report.target(f"`{statement}` over `import numpy`", ratio, at_most=2)


if __name__ == "__main__":
    main()
