"""Every method, driven by hand: lost queries, threads, copies and shared arrays."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import certopt_nb as co
from certopt_nb.methods.registry import METHODS, method_class

pytestmark = pytest.mark.filterwarnings("ignore:eps=")
every_method = pytest.mark.parametrize("name", [*METHODS, "adaptive with noise"])


def f(x):
    return 1 - float(np.linalg.norm(x - 0.3))


def price(accuracy):
    return 1 / accuracy


def optimizer(name, dim=2, **more):
    method = name.split()[0]
    needs, keywords = method_class(method).needs, {"lipschitz": 1.5, "eps": 0.1, "seed": 0}
    if "noise" in needs or "noise" in name:
        keywords["noise"] = 0.002
    elif "cost" in needs or name == "adaptive":
        keywords["cost"] = price
    return co.Optimizer([(0, 1)] * dim, method=method, **keywords | more)


def answer(opt, q):
    opt.tell(q, np.full(q.repeats, f(q.x)) if q.repeats > 1 else f(q.x))


def finish(opt, n=None, lose=(), most=3000):
    """Never answer the queries numbered in `lose`, even when they are asked again."""
    lost, count = [], 0
    for _ in range(most):
        if opt.done:
            res = opt.result()
            assert res.bound >= 1
            return res
        for q in opt.ask(n) if n else [opt.ask()]:
            if count in lose:
                lost.append(q.x.tolist())
            count += 1
            if q.x.tolist() not in lost:
                answer(opt, q)
    pytest.fail(f"The run did not end: {opt.result()}")


@every_method
@pytest.mark.parametrize("dim", [1, 2])
@pytest.mark.parametrize("lose", [{0}, {1}, {3, 4, 9}])
def test_lost_queries_do_not_stop_a_certificate(name, dim, lose):
    usual = finish(optimizer(name, dim, max_evals=150 if "lipo" in name or name == "ecp" else 2000))
    res = finish(optimizer(name, dim, max_evals=3 * usual.nfev + 60), lose=lose)
    gives_up = name.endswith("+") and res.status == "stalled"  # by its own random rule
    assert res.status in (usual.status, "certified") or gives_up


@every_method
@pytest.mark.parametrize("n", [None, 4])
def test_lost_queries_do_not_hold_the_budget(name, n):
    res = finish(optimizer(name, max_evals=12, eps=0.05), n, lose={2, 11})
    assert (res.status, res.nfev) == ("budget", 12)


@pytest.mark.parametrize("name", ["doo", "mf_doo"])
@pytest.mark.parametrize("dim", [1, 2])
def test_answers_that_always_lag_cost_few_evaluations(name, dim):
    opt = optimizer(name, dim)
    flight = opt.ask(20)
    for _ in range(finish(optimizer(name, dim)).nfev + 60):
        if not opt.done:
            flight.append(opt.ask())
            answer(opt, flight.pop(0))
    assert opt.result().status == "certified" and opt.result().bound >= 1


@every_method
def test_threads_share_an_optimizer(name):
    opt = optimizer(name, max_evals=40, eps=0.02)

    def work(_):
        told = 0
        while not opt.done:
            for q in opt.ask(1):
                answer(opt, q)
                told += q.repeats
        return told

    with ThreadPoolExecutor(4) as pool:
        told = sum(pool.map(work, range(4)))
    res = opt.result()
    assert res.status != "stopped" and res.nfev == told <= 40 and res.bound >= 1


def test_another_thread_may_end_the_run_between_done_and_ask():
    opt = optimizer("doo", max_evals=1)
    q = opt.ask()
    assert not opt.done
    with ThreadPoolExecutor(1) as pool:
        pool.submit(answer, opt, q).result()
    assert np.array_equal(opt.ask().x, q.x) and opt.done
    with pytest.raises(RuntimeError, match="is over"):
        opt.ask()


@every_method
@pytest.mark.parametrize("dim", [1, 2])
def test_a_copy_asks_the_same_points(name, dim):
    opt, copies = (
        optimizer(name, dim, eps=0.01, max_time=1000, max_evals=10**9 if name != "ecp" else 99),
        [],
    )
    for step in range(20):
        queries = opt.ask(2)
        for other in copies:
            assert repr(again := other.ask(2)) == repr(queries)
            assert all(np.array_equal(a.x, b.x) for a, b in zip(again, queries, strict=True))
        if step in (0, 5, 14):
            copies += [copy.deepcopy(opt), pickle.loads(pickle.dumps(opt))]
        for one in [opt, *copies]:
            for q in queries:
                answer(one, q)
    assert {other.result().gap for other in copies} == {opt.result().gap}


def test_a_copy_leaves_the_journal_alone(tmp_path):
    with optimizer("doo", journal=tmp_path / "run.jsonl") as opt:
        with pytest.warns(UserWarning, match="writes no journal"):
            other = copy.deepcopy(opt)
        finish(other)
        answer(opt, opt.ask())
    assert co.load(tmp_path / "run.jsonl").nfev == 1


def test_an_expected_point_keeps_the_accuracy_of_its_query():
    opt = optimizer("mf_doo", 1)
    opt.expect([0.5])
    q = opt.ask()
    opt.tell(q.x, f(q.x) - q.accuracy)
    assert q.x == 0.5 and opt.result().history.error[0] >= q.accuracy > 0
    with pytest.raises(ValueError, match="needs its error="):
        opt.tell([0.5], 0.8)
    assert finish(opt).status == "certified"


def test_a_point_with_two_open_queries_gets_the_coarser_accuracy():
    class Twice(co.Method):
        refuses = ()

        def propose(self):
            return co.Query(np.array([0.5]), 0.5 if self.pending else 0.01)

    opt = co.Optimizer([(0, 1)], lipschitz=1, cost=price, method=Twice)
    for q in opt.ask(2):
        opt.tell(q.x, 0.8)
    assert (opt.result().history.error >= 0.5).all()


def test_f_may_change_its_argument():
    def halving(x):
        x *= 0.5
        return f(2 * x)

    opt = optimizer("doo", 1)
    q, r = opt.ask(2)
    opt.tell(q, halving(q.x))
    opt.tell(r.x, halving(r.x))
    assert opt.result().history.x.tolist() == [[0.5], [0.25]]


def test_the_callers_arrays_stay_the_callers():
    def run(spoil):
        bounds, scale, x0 = np.array([[0.0, 1.0]] * 2), np.ones(2), np.full(2, 0.9)
        data = np.full((1, 2), 0.1), np.array([f(np.full(2, 0.1))])
        opt = co.Optimizer(bounds, lipschitz=2, eps=0.2, scale=scale, x0=x0, data=data, seed=0)
        res = opt.result()
        for array in (bounds, scale, x0, *data, res.x, res.history.x, res.history.y) * spoil:
            array += 5
        return finish(opt).history.x

    assert np.array_equal(run(True), run(False))


class Refilling(co.Method):
    buffer = np.zeros(4)

    def propose(self):
        x = self.buffer[: self.setting.domain.dim]
        x[:] = self.setting.domain.sample(self.rng, 1)[0]
        return x


class Stepping(co.Method):
    def propose(self):
        x = self.log.x[self.log.best] if len(self.log) else self.setting.domain.center.copy()
        x += 0.001
        return x


def test_a_method_may_refill_one_buffer():
    res = co.maximize(f, [(0, 1)], lipschitz=1, max_evals=20, batch=4, method=Refilling, seed=0)
    assert res.status == "budget" and len(np.unique(res.history.x)) == 20


def test_a_method_cannot_write_to_the_log():
    with pytest.raises(ValueError, match="read-only"):
        co.maximize(f, [(0, 1)], lipschitz=1, max_evals=5, method=Stepping)
    with pytest.raises(AssertionError, match="read-only"):
        co.check_method(Stepping, cases=1)


def test_max_cost_names_the_price():
    levels = [(0.3, 1), (0.03, 30), (0.003, 900)]
    keywords = {"lipschitz": 1, "cost": levels, "max_cost": 1000, "method": "mf_doo"}
    res = co.maximize(lambda x, accuracy: f(x), [(0, 1)], **keywords)
    assert f"leaves {1000 - res.cost:g}" in res.message and "costs 900" in res.message


@pytest.mark.parametrize("name", ["doo", "mf_doo"])
@pytest.mark.parametrize(("dim", "period"), [(1, 2), (2, 2), (2, 3)])
def test_steady_losses_do_not_stop_doo(name, dim, period):
    assert finish(optimizer(name, dim), lose=range(0, 3000, period)).status == "certified"


def test_a_run_that_no_answer_can_end_says_so():
    opt = optimizer("piyavskii", max_evals=3)
    with pytest.warns(UserWarning, match=r"opt\.fail"):
        for _ in range(80):
            opt.ask()
