"""The search's peers, and the store of their results.

A peer's result does not depend on the machine, and some take hours. So each run is kept as a line
of `results/search_peers.csv`, with the library's version. Delete a line to have it run again.
"""

import contextlib
import csv
import itertools
import warnings
from collections.abc import Callable, Iterable
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np
from scipy import optimize

from bench.report import RESULTS
from bench.search_suites import (
    CONSTRAINED,
    Problem,
    Recorder,
    Spent,
    bbob,
    mixint,
    noisy,
    targets_reached,
)
from certopt_nb.core.rounding import Floats

STORE = RESULTS / "search_peers.csv"
Peer = Callable[[Recorder, Problem, int], object]  # runs until the recorder stops it


def starts(problem: Problem, seed: int) -> "itertools.chain[Floats]":
    """The centre, where our search begins too, and then random points without end."""
    rng = np.random.default_rng(seed)
    later = (rng.uniform(*problem.bounds.T) for _ in itertools.count())
    return itertools.chain([problem.bounds.mean(axis=1)], later)


def lq_cma_es(f: Recorder, problem: Problem, seed: int) -> None:
    import cma

    options = {"bounds": problem.bounds.T.tolist(), "seed": seed, "verbose": -9}
    sigma = float(np.ptp(problem.bounds)) / 5
    cma.fmin_lq_surr2(f, starts(problem, seed).__next__, sigma, options, restarts=20)


def bobyqa(f: Recorder, problem: Problem, seed: int) -> None:
    import pybobyqa

    np.random.seed(seed)  # noqa: NPY002 (the only way to seed it)
    settings = {"seek_global_minimum": True, "scaling_within_bounds": True, "do_logging": False}
    for start in starts(problem, seed):
        pybobyqa.solve(f, start, bounds=tuple(problem.bounds.T), maxfun=f.budget + 1, **settings)


def dlib(f: Recorder, problem: Problem, seed: int) -> None:
    from dlib import function_spec, global_function_search

    search = global_function_search(function_spec(*problem.bounds.T.tolist()))
    search.set_seed(seed)
    while True:
        request = search.get_next_x()
        request.set(-f(np.array(request.x)))


def dual_annealing(f: Recorder, problem: Problem, seed: int) -> None:
    optimize.dual_annealing(f, problem.bounds, maxiter=10**6, rng=seed)


def direct(f: Recorder, problem: Problem, seed: int) -> None:
    box, limit = optimize.Bounds(*problem.bounds.T), f.budget + 1
    optimize.direct(f, box, maxfun=limit, maxiter=limit, vol_tol=0, len_tol=0)


def tpe(f: Recorder, problem: Problem, seed: int) -> None:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    while True:
        trial = study.ask()
        x = [
            trial.suggest_int(f"x{k}", int(low), int(high))
            if k < problem.integers
            else trial.suggest_float(f"x{k}", low, high)
            for k, (low, high) in enumerate(problem.bounds)
        ]
        study.tell(trial, f(np.array(x)))


def cobyqa(f: Recorder, problem: Problem, seed: int) -> None:
    """It nears a constraint from either side, so it may break one by its own tolerance, 1e-8."""
    g = problem.g
    assert g
    lower, width = problem.bounds[:, 0], np.ptp(problem.bounds, axis=1)  # it works in a unit cube
    limits = optimize.NonlinearConstraint(lambda u: g(lower + width * u), -np.inf, 0)
    settings: dict[str, Any] = {"bounds": [(0, 1)] * problem.dim, "constraints": limits}
    settings["options"] = {"initial_tr_radius": 0.25}
    for start in itertools.islice(starts(problem, seed), 1, None):
        u = (start - lower) / width
        optimize.minimize(lambda u: f(lower + width * u, 1e-8), u, method="COBYQA", **settings)


PEERS: dict[str, tuple[Peer, str]] = {
    "lq-CMA-ES": (lq_cma_es, "cma"),
    "dual_annealing": (dual_annealing, "scipy"),
    "direct": (direct, "scipy"),
    "dlib": (dlib, "dlib-bin"),
    "Py-BOBYQA": (bobyqa, "Py-BOBYQA"),
    "TPE": (tpe, "optuna"),
    "COBYQA": (cobyqa, "scipy"),
}


def case(suite: str, name: str, seed: int) -> tuple[Problem, int]:
    """A problem and budget. In COCO's suites `seed` is an instance, and `name` is like "f7 d5".

    "f7 d5 n30" is the same problem, cut short at 30 evaluations for each dimension.
    """
    if suite == "constrained":
        return CONSTRAINED[name], 100
    if suite == "noisy":
        return noisy(name, seed), 100
    number, dim, *short = (int(part[1:]) for part in name.split())
    if suite == "mixint":
        return mixint(number, dim, seed), 30 * dim
    return bbob(number, dim, seed), min([100, *short]) * dim


def outcome(suite: str, f: Recorder) -> list[float]:
    """The targets reached, or else the true regret at the best sample."""
    if suite in ("bbob", "mixint"):
        values = f.values + f.values[-1:] * (f.budget - len(f.values))
        return list(targets_reached(values, f.problem))
    best = int(np.argmin(f.samples if suite == "noisy" else f.values))
    return [f.values[best] - f.problem.minimum]


@cache
def stored() -> dict[tuple[str, str, str, int], tuple[str, list[float]]]:
    """The version and the outcome, by peer, suite, problem and seed."""
    with STORE.open(encoding="utf-8") as lines:
        return {
            (peer, suite, name, int(seed)): (release, [float(n) for n in numbers.split()])
            for peer, release, suite, name, seed, numbers in list(csv.reader(lines))[1:]
        }


def versions(peers: Iterable[str]) -> str:
    """The libraries and versions behind the stored results of `peers`."""
    found = {key[0]: release for key, (release, _) in stored().items()}
    return ", ".join(f"{p} from {PEERS[p][1]} {found[p]}" for p in peers if p in found)


def remembered(key: tuple[str, str, str, int], measure: Callable[[], list[float]]) -> list[float]:
    """The numbers stored for a peer, suite, problem and seed, measured first if need be."""
    if key not in stored():
        release, numbers = version(PEERS[key[0]][1]), [f"{n:.5g}" for n in measure()]
        with STORE.open("a", encoding="utf-8", newline="") as file:
            row = key[0], release, *key[1:], " ".join(numbers)
            csv.writer(file, lineterminator="\n").writerow(row)
        stored()[key] = release, [float(n) for n in numbers]
    return stored()[key][1]


def peer_outcome(peer: str, suite: str, name: str, seed: int) -> list[float]:
    """A peer's outcome from the store, after running it if it is not there."""

    def measure() -> list[float]:
        problem, budget = case(suite, name, seed)
        f = Recorder(problem, budget, seed)
        with contextlib.suppress(Spent), warnings.catch_warnings(action="ignore"):
            PEERS[peer][0](f, problem, seed)
        return outcome(suite, f)

    return remembered((peer, suite, name, seed), measure)
