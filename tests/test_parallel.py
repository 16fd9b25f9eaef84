"""Threads, processes and a real local Dask cluster."""

import multiprocessing
import os
import threading
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from functools import partial

import numpy as np
import pytest
from distributed import Client, LocalCluster

import certopt_nb as co
from certopt_nb.problems import PROBLEMS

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
