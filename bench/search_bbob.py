"""The search that needs no constant, on the BBOB suite beside six peers."""

from importlib.metadata import version

import numpy as np

import certopt_nb as co
from bench.report import Chart, Report
from bench.search_peers import peer_outcome, versions
from bench.search_suites import CHECKPOINTS, GROUPS, TARGETS, Problem, bbob, targets_reached
from certopt_nb.core.rounding import Floats

DIMS, FUNCTIONS, FIRST = (2, 5, 10), range(1, 25), 6  # instances 1 to 5 are for tuning
OURS = "`auto`"
INSTANCES = {  # how many are run in each of DIMS: the slow peers get fewer
    OURS: (5, 5, 5),
    "lq-CMA-ES": (5, 5, 5),
    "dual_annealing": (5, 5, 5),
    "direct": (5, 5, 5),
    "dlib": (5, 1, 0),
    "Py-BOBYQA": (5, 1, 0),
    "TPE": (1, 0, 0),
}
BATCH_INSTANCES = {2: 2, 5: 1}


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
    """The share of targets reached, by instance, function and checkpoint."""

    def reached(number: int, instance: int) -> list[float]:
        if solver != OURS:
            return peer_outcome(solver, "bbob", f"f{number} d{dim}", instance)
        values, message = run(problem := bbob(number, dim, instance), 100 * dim, instance)
        messages.append(message)
        return list(targets_reached(values, problem))

    instances = range(FIRST, FIRST + INSTANCES[solver][DIMS.index(dim)])
    return np.array([[reached(f, i) for f in FUNCTIONS] for i in instances]) / len(TARGETS)


def against_best(table: dict[str, Floats], functions: range, at: int) -> tuple[float, str, float]:
    """Our least ratio to a peer on the instances that both ran, that peer, and its share."""
    part = np.s_[:, functions.start - 1 : functions.stop - 1, CHECKPOINTS.index(at)]
    ours = table[OURS][part]
    peers = {name: values[part] for name, values in table.items() if name != OURS}
    return min((ours[: len(p)].mean() / p.mean(), name, p.mean()) for name, p in peers.items())


def batch_cost(dim: int, serial: Floats) -> float:
    """The evaluations that batches of 8 need to match `serial` at 30 d, over 30 d."""
    count, curves = BATCH_INSTANCES[dim], []
    for instance in range(FIRST, FIRST + count):
        for problem in (bbob(number, dim, instance) for number in FUNCTIONS):
            values = run(problem, 75 * dim, instance, batch=8)[0]
            regret = np.minimum.accumulate(values) - problem.minimum
            curves.append((regret[:, None] <= TARGETS).mean(axis=1))
    matched = np.mean(curves, axis=0) >= serial[:count, :, CHECKPOINTS.index(30)].mean()
    return (int(matched.argmax()) + 1) / (30 * dim) if matched.any() else np.inf


def main() -> None:
    with Report("search_bbob", "Search without a constant, on BBOB") as report:
        if report.quick:  # the suite is an extra, so only the harness is tried
            bowl = Problem(lambda x: float((x - 0.3) @ (x - 0.3)), np.tile([-1.0, 1], (2, 1)), 0.0)
            assert targets_reached(run(bowl, 60, 0, batch=4)[0], bowl)[-1] == len(TARGETS)
            return
        report.text(
            "Each figure is the share reached of 51 targets for `f - f_opt`, from 100 down to "
            f"1e-8, over the 24 functions of coco-experiment {version('coco-experiment')}. The "
            "search was tuned on instances 1 to 5, and these runs use instances from 6 on: each "
            "solver's name says how many. Peers restart until the budget is spent, and their "
            "results are stored: "
            f"{versions(INSTANCES)}. Optuna's GP sampler was not run."
        )
        messages: list[str] = []
        cells, groups = [], []
        for k, dim in enumerate(DIMS):
            table = {s: shares(s, dim, messages) for s, counts in INSTANCES.items() if counts[k]}
            titles = [f"{name} ({len(values)})" for name, values in table.items()]
            means = np.array([values.mean(axis=(0, 1)) for values in table.values()]).T
            report.text(f"### {dim} dimensions")
            report.table(
                ["evaluations / d", *titles],
                (
                    [at, *(f"{m:.3f}" for m in row)]
                    for at, row in zip(CHECKPOINTS, means, strict=True)
                ),
                Chart("share of targets reached", titles, curves=True),
            )
            cells += [(dim, at, *against_best(table, FUNCTIONS, at)) for at in (10, 30, 100)]
            groups += [(dim, name, *against_best(table, f, 100)) for name, f in GROUPS.items()]
            if dim in BATCH_INSTANCES:
                what = f"`batch=8` over serial, evaluations to match 30 d, in {dim} dimensions"
                what += f" (instances: {BATCH_INSTANCES[dim]})"
                report.target(what, batch_cost(dim, table[OURS]), at_most=2)
        report.text(
            "### Against the best peer\n\nEach ratio is our share over the peer's, on the "
            "instances that both ran. The groups of functions are compared at 100 d evaluations."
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
