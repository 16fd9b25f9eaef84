"""The search that needs no constant, on the BBOB suite beside six peers."""

from importlib.metadata import version

import numpy as np

import certopt_nb as co
from bench.report import Chart, Report
from bench.search_peers import peer_outcome, versions
from bench.search_suites import CHECKPOINTS, GROUPS, TARGETS, Problem, bbob, targets_reached
from certopt_nb.core.rounding import Floats

DIMS, FUNCTIONS = (2, 5, 10), range(1, 25)
OURS = "`auto`"
INSTANCES = range(6, 11)  # 1 to 5 are for tuning
LENGTHS = {  # the evaluations for each dimension, in each of DIMS: the slow peers get fewer
    OURS: (100, 100, 100),
    "lq-CMA-ES": (100, 100, 100),
    "dual_annealing": (100, 100, 100),
    "direct": (100, 100, 100),
    "dlib": (100, 100, 30),
    "Py-BOBYQA": (100, 100, 30),
    "TPE": (100, 10, 10),
}
BATCH_DIMS = (2, 5)


def run(problem: Problem, budget: int, seed: int, batch: int = 1) -> tuple[list[float], str]:
    """The values and the message of a run. Above two dimensions it ends at the last target."""
    opt = co.Optimizer(problem.bounds, sense="min", max_evals=budget, seed=seed)
    values: list[float] = []
    enough = problem.minimum + TARGETS[-1] if problem.dim > 2 else -np.inf
    while not opt.done and min(values[-batch:], default=np.inf) > enough:
        for query in opt.ask(batch):
            values.append(problem.f(query.x))
            opt.tell(query, values[-1])
    return values + [min(values)] * (budget - len(values)), opt.result().message


def shares(solver: str, dim: int, messages: list[str]) -> Floats:
    """The share of targets reached, by instance, function and checkpoint. NaN past the run."""
    length = LENGTHS[solver][DIMS.index(dim)]

    def reached(number: int, instance: int) -> list[float]:
        if solver != OURS:
            name = f"f{number} d{dim}" + (f" n{length}" if length < 100 else "")
            counts = peer_outcome(solver, "bbob", name, instance)
            return counts + [np.nan] * (len(CHECKPOINTS) - len(counts))
        values, message = run(problem := bbob(number, dim, instance), 100 * dim, instance)
        messages.append(message)
        return list(targets_reached(values, problem))

    return np.array([[reached(f, i) for f in FUNCTIONS] for i in INSTANCES]) / len(TARGETS)


def against_best(table: dict[str, Floats], functions: range, at: int) -> tuple[float, str, float]:
    """Our ratio to the best peer that ran so long, that peer, and its share."""
    part = np.s_[:, functions.start - 1 : functions.stop - 1, CHECKPOINTS.index(at)]
    means = {name: float(values[part].mean()) for name, values in table.items()}
    share, peer = max((m, name) for name, m in means.items() if name != OURS and not np.isnan(m))
    return means[OURS] / share, peer, share


def batch_cost(dim: int, serial: Floats) -> float:
    """The evaluations that batches of 8 need to match `serial` at 30 d, over 30 d."""
    curves = []
    for instance in INSTANCES:
        for problem in (bbob(number, dim, instance) for number in FUNCTIONS):
            values = run(problem, 75 * dim, instance, batch=8)[0]
            regret = np.minimum.accumulate(values) - problem.minimum
            curves.append((regret[:, None] <= TARGETS).mean(axis=1))
    matched = np.mean(curves, axis=0) >= serial[:, :, CHECKPOINTS.index(30)].mean()
    return (int(matched.argmax()) + 1) / (30 * dim) if matched.any() else np.inf


def main() -> None:
    with Report("search_bbob", "Search without a constant, on BBOB") as report:
        if report.quick:  # the suite is an extra, so only the harness is tried
            bowl = Problem(lambda x: float((x - 0.3) @ (x - 0.3)), np.tile([-1.0, 1], (2, 1)), 0.0)
            assert targets_reached(run(bowl, 60, 0, batch=4)[0], bowl)[-1] == len(TARGETS)
            return
        short = [
            f"{name} at {length} d in {dim} dimensions"
            for name, lengths in LENGTHS.items()
            for dim, length in zip(DIMS, lengths, strict=True)
            if length < 100
        ]
        report.text(
            "Each figure is the share reached of 51 targets for `f - f_opt`, from 100 down to "
            f"1e-8, over the 24 functions of coco-experiment {version('coco-experiment')}. The "
            "search was tuned on instances 1 to 5, and every solver runs once on each of instances "
            "6 to 10. Peers restart until the budget is spent, and their results are stored: "
            f"{versions(LENGTHS)}. The slowest runs stop early, and enter no comparison beyond "
            f"that: {', '.join(short)}. Optuna's GP sampler was not run."
        )
        messages: list[str] = []
        cells, groups = [], []
        for dim in DIMS:
            table = {solver: shares(solver, dim, messages) for solver in LENGTHS}
            titles = list(table)
            means = np.array([values.mean(axis=(0, 1)) for values in table.values()]).T
            report.text(f"### {dim} dimensions")
            report.table(
                ["evaluations / d", *titles],
                (
                    [at, *("" if np.isnan(m) else f"{m:.3f}" for m in row)]
                    for at, row in zip(CHECKPOINTS, means, strict=True)
                ),
                Chart("share of targets reached", titles, curves=True),
            )
            cells += [(dim, at, *against_best(table, FUNCTIONS, at)) for at in (10, 30, 100)]
            groups += [(dim, name, *against_best(table, f, 100)) for name, f in GROUPS.items()]
            if dim in BATCH_DIMS:
                what = f"`batch=8` over serial, evaluations to match 30 d, in {dim} dimensions"
                report.target(what, batch_cost(dim, table[OURS]), at_most=2)
        report.text(
            "### Against the best peer\n\nEach ratio is our share over the peer's. "
            "The groups of functions are compared at 100 d evaluations."
        )
        for title, rows in (("evaluations / d", cells), ("group", groups)):
            header = ["d", title, "ratio", "best peer", "its share"]
            report.table(header, rows, Chart("ours over the best peer", ["ratio"], 2, 1.0))
        report.target("least ratio over the nine cells", min(r[2] for r in cells), at_least=1)
        report.target("least ratio over the groups", min(r[2] for r in groups), at_least=0.7)
        alarms = sum("noisy" in message for message in messages)
        report.target(f"runs called noisy, of {len(messages)}", alarms, at_most=0)


if __name__ == "__main__":
    main()
