"""Threads, processes and a real local Dask cluster."""

import multiprocessing
import os
import random
import tempfile
import threading
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from functools import partial

import numpy as np
import pytest
from distributed import Client, LocalCluster
from scipy import stats

import certopt_nb as co
from certopt_nb.cli.loader import Function
from certopt_nb.methods.protocol import Method, Query
from certopt_nb.problems import PROBLEMS
from certopt_nb.run.randomness import held_generator

P = PROBLEMS["hj1"]
KEYWORDS = {"lipschitz": P.lipschitz, "eps": 1.0, "method": "piyavskii", "seed": 0}


def certified(res):
    return res.status == "certified" and P.maximum - res.fun <= res.gap <= 1.0


def test_processes_and_a_process_that_dies(tmp_path):
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(2, context) as pool:
        assert certified(co.maximize(P.f, P.bounds, batch=4, executor=pool, **KEYWORDS))
        with pytest.raises(BrokenExecutor) as caught:
            co.maximize(die, P.bounds, batch=2, executor=pool, **KEYWORDS)
    assert caught.value.result.nfev == 0


def die(x):
    os._exit(1)


def test_dask_with_a_worker_that_dies(tmp_path):
    def mortal(f, marker, x):
        if x[0] > 0.8 and not os.path.exists(marker):
            os.makedirs(marker, exist_ok=True)  # both workers may get here at once
            os._exit(1)
        return f(x)

    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    options |= {"host": "127.0.0.1", "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    path, f = tmp_path / "run.jsonl", partial(mortal, P.f, str(tmp_path / "died"))
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        res = co.maximize(f, P.bounds, batch=4, executor=client, journal=path, **KEYWORDS)
        with pytest.raises(ZeroDivisionError) as caught:
            co.maximize(lambda x: 1 / 0, P.bounds, batch=4, executor=client, **KEYWORDS)
    assert (tmp_path / "died").exists() and certified(res) and co.verify(path)
    assert caught.value.result.status == "stopped"


def test_an_error_in_one_worker_keeps_the_others_answers():
    together, failed = threading.Barrier(4, timeout=60), threading.Event()

    def f(x):
        if together.wait() == 0:
            failed.set()
            raise RuntimeError("one of four")
        failed.wait(60)
        return P.f(x)

    with pytest.raises(RuntimeError, match="one of four") as caught:
        co.maximize(f, P.bounds, batch=4, max_evals=4, **KEYWORDS)
    assert caught.value.result.nfev == 3


@pytest.mark.parametrize("method", ["piyavskii", "doo", "cover"])
def test_a_vectorised_batch_costs_few_extra_evaluations(method):
    sizes, keywords = [], KEYWORDS | {"method": method, "eps": 0.05}

    def f(points):
        sizes.append(len(points))
        return P.f(points)

    serial = co.maximize(P.f, P.bounds, **keywords)
    res = co.maximize(f, P.bounds, vectorized=True, batch=8, **keywords)
    assert certified(res) and sum(sizes) == res.nfev <= 1.15 * serial.nfev
    assert np.mean(sizes) > 5


def test_a_parallel_journal_resumes_without_repeats(tmp_path):
    calls, keywords = [], KEYWORDS | {"batch": 4, "journal": tmp_path / "run.jsonl"}

    def f(x):
        calls.append(tuple(x))
        return P.f(x)

    co.maximize(f, P.bounds, max_evals=30, **keywords)
    res = co.maximize(f, P.bounds, **keywords)
    assert certified(res) and len(set(calls)) == len(calls) == res.nfev


RNG = np.random.default_rng(0)
NOISY = {"lipschitz": 1, "noise": 1.0, "max_evals": 8, "batch": 4}


def from_module(x):
    return RNG.normal()


def from_numpy(x):
    return np.random.normal()  # noqa: NPY002


def fresh(x):
    return np.random.default_rng().normal()


class Model:
    def __init__(self, source):
        self.parts = {"noise": [source]}

    def __call__(self, x):
        return self.parts["noise"][0].random()


@pytest.mark.parametrize(
    "f",
    [
        from_module,
        lambda x: sum(from_module(t) for t in x),
        lambda x, draw=RNG.normal: draw(),
        (lambda rng: lambda x: rng.normal())(np.random.RandomState(0)),
        partial(lambda rng, x: rng.random(), random.Random(0)),
        Model(RNG),
        stats.norm(0, 1).rvs,
        lambda x, draw=random.gauss: draw(0, 1),
        Model(RNG).__call__,
        Function(__file__, "from_module"),
    ],
)
def test_a_generator_is_found_wherever_f_holds_it(f):
    assert held_generator(f)


def test_sources_that_differ_in_each_worker_are_not_reported():
    for f in fresh, P.f, Model(random.SystemRandom()), lambda x: random.gauss(0, tempfile.mktemp()):
        assert held_generator(f, forks=True) is None
    assert held_generator(from_numpy) is None and held_generator(from_numpy, forks=True)


@pytest.mark.filterwarnings("error:f uses a random generator")
def test_a_copied_generator_is_warned_of_and_a_shared_one_is_not():
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    with pool, pytest.raises(UserWarning, match=r"copies.*default_rng\(\)"):
        co.maximize(Model(RNG), [(0, 1)], executor=pool, **NOISY)
    assert co.maximize(Model(RNG), [(0, 1)], **NOISY).nfev


def test_dask_never_answers_a_sample_from_its_cache():
    class Repeater(Method):
        def propose(self, *args):
            return Query(np.array([0.5]))

    options = {"n_workers": 1, "processes": False, "protocol": "tcp://", "host": "127.0.0.1"}
    options |= {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        for executor in client, client.get_executor():
            keywords = NOISY | {"executor": executor, "method": Repeater}
            assert len(set(co.maximize(fresh, [(0, 1)], **keywords).history.y)) == 8
            with pytest.warns(UserWarning, match="random generator"):
                co.maximize(Model(RNG), [(0, 1)], **keywords)
