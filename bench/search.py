"""The search that needs no constant, beside SciPy's `direct` and dlib."""

import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version

import numpy as np
from scipy.optimize import direct
from scipy.stats import qmc

import certopt_nb as co
from bench.report import Chart, Report, geomean
from bench.search_peers import remembered
from certopt_nb.core.rounding import Floats
from certopt_nb.problems import PROBLEMS

SEVEN = ("himmelblau", "holder", "rastrigin", "rosenbrock", "sphere", "square", "hartmann3")
# All of BBOB but its sphere, unrotated Rastrigins and unrotated Rosenbrock, which SEVEN covers.
HELD_OUT = [number for number in range(1, 25) if number not in (1, 3, 4, 8)]

Objective = Callable[[Floats], float]
Solver = Callable[[Objective, Floats, int, int], object]  # maximises: f, bounds, budget, seed


@dataclass(frozen=True)
class Task:
    """A function to maximise, and the value that counts as success."""

    f: Objective
    bounds: Floats
    goal: float


def task(f: Objective, bounds: Floats, maximum: float) -> Task:
    """The task of getting 99 % of the way from the mean of `f` to its maximum."""
    points = qmc.scale(qmc.Sobol(len(bounds), rng=0).random(4096), *bounds.T)
    return Task(f, bounds, maximum - 0.01 * (maximum - float(np.mean([f(x) for x in points]))))


def shifted(name: str, seed: int) -> Task:
    """A problem with each side of its box moved up to 30 % of the way to the optimum."""
    problem = PROBLEMS[name]
    box = np.array(problem.bounds)
    shares = np.random.default_rng(seed).uniform(0, 0.3, box.shape)
    return task(problem.f, box + shares * (np.c_[list(problem.argmax)] - box), problem.maximum)


def bbob(number: int, dim: int, instance: int) -> Task:
    from cocoex import BareProblem

    problem = BareProblem("bbob", number, dim, instance)
    return task(lambda x: -problem(x), np.tile([-5.0, 5.0], (dim, 1)), -problem.best_value())


def run_auto(f: Objective, bounds: Floats, budget: int, seed: int) -> object:
    return co.maximize(f, bounds, max_evals=budget, seed=seed, progress=False)


def run_direct(f: Objective, bounds: Floats, budget: int, seed: int) -> object:
    pairs = [(low, high) for low, high in bounds]
    return direct(lambda x: -f(x), pairs, maxfun=budget, maxiter=budget, vol_tol=0, len_tol=0)


def run_dlib(f: Objective, bounds: Floats, budget: int, seed: int) -> None:
    import dlib

    search = dlib.global_function_search(dlib.function_spec(*bounds.T.tolist()))
    search.set_seed(seed)
    for _ in range(budget):
        request = search.get_next_x()
        request.set(f(np.array(request.x)))


class Reached(Exception):
    """Ends a run at its goal."""


def evaluations(solver: Solver, task: Task, budget: int, seed: int) -> int | None:
    """The calls that `solver` makes up to the first that reaches the goal, if within `budget`."""
    calls = 0

    def counted(x: Floats) -> float:
        nonlocal calls
        calls += 1
        value = float(task.f(x))
        if value >= task.goal:
            raise Reached
        return value

    with suppress(Reached):
        solver(counted, task.bounds, budget, seed)
        return None
    return calls if calls <= budget else None


def measure(name: str, solver: Solver, title: str, tasks: list[Task], budget: int) -> list[float]:
    """The mean evaluations and the misses. dlib is slow, so its figures are stored."""

    def run() -> list[float]:
        counts = [evaluations(solver, task, budget, seed) for seed, task in enumerate(tasks)]
        return [float(np.mean([count or budget for count in counts])), counts.count(None)]

    return remembered((name, "goal", title, len(tasks)), run) if name == "dlib" else run()


def compare(
    report: Report,
    label: str,
    solvers: dict[str, Solver],
    suite: Iterable[tuple[str, list[Task]]],
    budget: int,
    over_direct: float,
) -> None:
    """Tabulate mean evaluations and misses, and hold their geometric means against the targets."""
    rows: list[list[object]] = []
    means: dict[str, list[float]] = {name: [] for name in solvers}
    misses = dict.fromkeys(solvers, 0)
    for title, tasks in suite:
        row: list[object] = [title, len(tasks[0].bounds)]
        for name, solver in solvers.items():
            mean, missed = measure(name, solver, title, tasks, budget)
            means[name].append(mean)
            misses[name] += (missed := int(missed))
            row.append(f"{means[name][-1]:.1f}" + (f" ({missed})" if missed else ""))
        least = min(column[-1] for column in means.values())
        best = [name for name in solvers if means[name][-1] == least]
        rows.append([*row, ", ".join(best) if least < budget else "none"])
    overall = {name: geomean(column) for name, column in means.items()}
    totals = [f"**{overall[name]:.1f}** ({misses[name]})" for name in solvers]
    rows.append(["**geometric mean**", "", *totals, ""])
    chart = Chart("evaluations to the target", list(solvers))
    report.table(["problem", "d", *solvers, "fewest"], rows, chart)
    for peer, limit in (("`direct`", over_direct), ("dlib", 1.0)):
        if peer in solvers:
            ratio = overall["`auto`"] / overall[peer]
            report.target(f"`auto` over {peer}, {label}", ratio, at_most=limit)


def overhead(report: Report) -> None:
    """The processor time that the search adds to an evaluation, as a run grows."""
    clock: list[float] = []

    def ripples(x: Floats) -> float:
        clock.append(time.process_time())
        return float(np.sum(np.cos(9 * x) - (x - 0.3) ** 2))

    run_auto(ripples, np.tile([-2.0, 2.0], (10, 1)), 1000, 0)
    costs = {n: (clock[n - 1] - clock[n - 201]) / 200 * 1e3 for n in (250, 1000)}
    report.text("### Time\n\nProcessor time in ten dimensions, over the last 200 evaluations.")
    report.table(["evaluations", "ms an evaluation"], costs.items())
    report.target("ms an evaluation, at 1,000 in ten dimensions", costs[1000], at_most=20)


def main() -> None:
    with Report("search", "Search without a constant") as report:
        solvers: dict[str, Solver] = {"`auto`": run_auto, "`direct`": run_direct}
        if not report.quick:
            solvers["dlib"] = run_dlib
        runs = 2 if report.quick else 20
        report.text(
            "Each figure is the mean number of evaluations to get 99 % of the way from the "
            "function's mean to its maximum. A run that does not get there counts as its whole "
            "budget, and the number of such runs is in brackets. `direct` and dlib's "
            "`global_function_search` have their default settings, except that `direct` may not "
            "stop before its budget."
        )
        report.text(
            f"### Seven shifted problems\n\n{runs} runs each, with a budget of 1,000. In each run "
            "every side of the box is moved toward the optimum by a random 0 to 30 % of the way. "
            "These problems are among those that the search was tuned on."
        )
        seven = ((name, [shifted(name, seed) for seed in range(runs)]) for name in SEVEN)
        compare(report, "seven shifted problems", solvers, seven, 1000, 0.8)
        if report.quick:
            return
        report.text(
            "### Twenty problems from BBOB\n\nThe BBOB functions, less the four that the problems "
            "above resemble most, in two to six dimensions by turns: instances 1 to 5, with a "
            "budget of 500. The search was tuned on these instances, though for finer targets. "
            "They come from coco-experiment "
            f"{version('coco-experiment')}, and dlib from dlib-bin {version('dlib-bin')}."
        )
        held_out = (
            (f"f{number}", [bbob(number, 2 + k % 5, instance) for instance in range(1, 6)])
            for k, number in enumerate(HELD_OUT)
        )
        compare(report, "twenty problems from BBOB", solvers, held_out, 500, 0.58)
        overhead(report)


if __name__ == "__main__":
    main()
