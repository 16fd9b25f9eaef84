"""Certificates under `noise` and `cost`: hostile evaluators, coverage, and untidy use."""

import itertools
import json
import math
import tracemalloc

import numpy as np
import pytest

import certopt_nb as co
from bench.noise import MISLED, NOISES, faults, worst_case_run
from certopt_nb.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore:.*out of reach under noise")

NOISY = ["adaptive", "mf_stooo", "stochastic_piyavskii"]
COSTLY = ["adaptive", "mf_doo"]
LEVELS = [(0.3, 1), (0.05, 20), (0.01, 400)]
PEAK = np.array([0.31, 0.42])
LINE = [(0, 1)]
SHAPES = {
    "line": (LINE, 2),
    "box": ([(0, 1), (0, 0.7)], math.inf),
    "ball": (co.Ball([0.4, 0.3], 0.4), 1),
    "triangle": (co.Polytope([[-1, 0], [0, -1], [1, 1]], [0, 0, 1]), 3),
}


def spike(x, norm=2):
    """A plateau with a cone of slope exactly 1 on it. The maximum is 0."""
    x = np.asarray(x)
    return np.maximum(-np.linalg.norm(x - PEAK[: x.shape[-1]], norm, axis=-1), -0.25)


def sampler(noise=0.1, seed=0, f=spike):
    rng = np.random.default_rng(seed)
    return lambda x: f(x) + noise * rng.normal(size=np.shape(x)[:-1])


def simulate(x, accuracy):
    return spike(x) + accuracy * math.sin(1000 * x[0])


def inverse_square(accuracy):
    return accuracy**-2


def arguments(method, kind):
    """`f` and the keywords of a small run."""
    shared = {"method": method, "lipschitz": 1, "eps": 0.05, "seed": 0}
    if kind == "noise":
        return sampler(), shared | {"noise": 0.1, "vectorized": True}
    return simulate, shared | {"cost": LEVELS if kind == "levels" else inverse_square}


EVERY = pytest.mark.parametrize(
    ("method", "kind"),
    [*((m, "noise") for m in NOISY), *itertools.product(COSTLY, ["cost", "levels"])],
)


def assert_sound(res, f=spike, status="certified"):
    """Every error and every gap in the history is true, for an `f` whose maximum is 0."""
    assert res.status == status, res.message
    assert not faults(res, f, 0.0)
    assert res.bound >= 0 and res.gap < math.inf


def hostile(tactic, f):
    """The sign of an error that uses its whole allowance."""
    flips = itertools.cycle([1, -1])
    return {
        "hide": lambda x: -1 if f(x) > -0.2 else 1,
        "flatter": lambda x: 1,
        "belittle": lambda x: -1,
        "alternate": lambda x: next(flips),
    }[tactic]


@pytest.mark.parametrize("method", COSTLY)
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("tactic", ["hide", "flatter", "belittle", "alternate"])
def test_hostile_simulator(method, shape, tactic):
    bounds, norm = SHAPES[shape]

    def f(x):
        return spike(x, norm)

    sign = hostile(tactic, f)
    for cost, error in [(inverse_square, 0.0), (LEVELS, 0.01)]:
        res = co.maximize(
            lambda x, accuracy, error=error: f(x) + sign(x) * (accuracy + error),
            bounds,
            **{"lipschitz": 1, "norm": norm, "eps": 0.15, "cost": cost, "error": error},
            method=method,
        )
        assert_sound(res, f)


@pytest.mark.parametrize("method", NOISY)
@pytest.mark.parametrize("shape", SHAPES)
def test_hostile_bias_under_noise_and_the_checker(method, shape, tmp_path):
    bounds, norm = SHAPES[shape]

    def f(x):
        return spike(x, norm)

    sample = sampler(0.02, f=lambda x: f(x) + np.where(f(x) > -0.2, -0.02, 0.02))
    keywords = {"lipschitz": 1, "norm": norm, "eps": 0.15, "noise": 0.02, "error": 0.02}
    res = co.maximize(sample, bounds, method=method, vectorized=True, **keywords)
    assert_sound(res, f)
    res.save(tmp_path / "run.jsonl")
    assert co.verify(tmp_path / "run.jsonl")


@pytest.mark.parametrize("method", NOISY)
@pytest.mark.parametrize("law", NOISES)
def test_coverage(method, law):
    """At `risk=0.1`, more than 4 bad runs in 40 would be too many. A low `noise=` is caught."""
    assert sum(bool(worst_case_run(method, law, seed)) for seed in range(40)) <= 4
    assert sum("gap" in worst_case_run(method, law, seed, MISLED) for seed in range(20)) > 2


def test_a_table_sorted_by_result_fools_nobody():
    rng = np.random.default_rng(0)
    x, y = np.repeat([0.25, 0.75], 400), np.sort(rng.normal(size=(2, 400)))[:, ::-1].ravel()
    keywords = {"lipschitz": 0.1, "noise": 1.0}
    results = [co.certify(x, y, LINE, **keywords)]
    for method in NOISY:
        results.append(
            co.Optimizer(LINE, data=(x, y), method=method, eps=0.01, **keywords).result()
        )
    for res in results:
        assert res.status != "refuted" and (abs(res.history.y) <= res.history.error).all()


@pytest.mark.parametrize("method", NOISY)
@pytest.mark.parametrize("factor", [0.3, 2.5])
def test_other_counts_than_asked(method, factor):
    sample, told = sampler(), 0
    opt = co.Optimizer(LINE, lipschitz=1, eps=0.1, noise=0.1, method=method, x0=[0.9])
    while not opt.done:
        q = opt.ask()
        count = math.ceil(factor * q.repeats)
        opt.tell(q, sample(np.tile(q.x, (count, 1))))
        told += count
    assert_sound(opt.result())
    assert opt.result().nfev == told and opt.result().history.x[0, 0] == 0.9


@EVERY
def test_reversed_batches_with_one_query_lost(method, kind):
    f, keywords = arguments(method, kind)
    keywords.pop("vectorized", None)
    opt = co.Optimizer([(0, 1), (0, 1)], **keywords | {"eps": 0.2})
    lost = 1
    for _ in range(500):
        queries = opt.ask(8)
        assert len({tuple(q.x) for q in queries}) == len(queries)
        for q in queries[lost:][::-1]:
            opt.tell(q, f(np.tile(q.x, (q.repeats, 1))) if kind == "noise" else f(q.x, q.accuracy))
        lost = 0
        if opt.done:
            break
    assert_sound(opt.result())


@EVERY
def test_threads_data_and_a_jump(method, kind, tmp_path):
    def cliff(x):  # too steep away from the optimum, but never toward it
        distance = abs(np.asarray(x)[..., 0] - 0.31)
        return np.where(distance < 0.2, -distance, -distance / 3)

    _, keywords = arguments(method, kind)
    f = sampler(f=cliff) if kind == "noise" else lambda x, accuracy: cliff(x) - accuracy
    data = ([0.1, 0.5], cliff([[0.1], [0.5]]), 0.001)
    res = co.maximize(f, LINE, assume="around_optimum", data=data, x0=[0.7], batch=4, **keywords)
    assert_sound(res, cliff)
    res.save(tmp_path / "run.jsonl")
    assert co.verify(tmp_path / "run.jsonl")


@EVERY
@pytest.mark.parametrize("limit", [1, 2, 10, 40])
def test_budgets_are_hard_and_leave_a_gap(method, kind, limit):
    f, keywords = arguments(method, kind)
    keywords["eps"] = 0.021 if method == "stochastic_piyavskii" else None
    res = co.maximize(f, [(0, 4), (0, 4)], max_evals=limit, **keywords)
    assert_sound(res, status="budget")
    assert res.nfev == limit
    res = co.maximize(f, [(0, 4), (0, 4)], max_cost=10 * limit, **keywords)
    assert_sound(res, status="budget")
    assert res.cost <= 10 * limit


@EVERY
def test_a_resumed_journal_equals_a_straight_run(method, kind, tmp_path):
    f, keywords = arguments(method, kind)
    straight = co.maximize(f, LINE, **keywords)
    f, keywords = arguments(method, kind)
    keywords["journal"] = tmp_path / "run.jsonl"
    first = co.maximize(f, LINE, callback=lambda res: len(res.history) >= 4, **keywords)
    resumed = co.maximize(f, LINE, **keywords)
    assert first.status == "stopped" and resumed.nfev == straight.nfev
    assert np.array_equal(resumed.history.gap, straight.history.gap)
    assert co.verify(keywords["journal"])
    assert_sound(co.maximize(f, LINE, **keywords | {"eps": 0.03}))
    assert co.verify(keywords["journal"])


def test_a_journal_finished_in_rounds_stays_finished(tmp_path):
    sample, path = sampler(), tmp_path / "run.jsonl"
    keywords = {"lipschitz": 1, "eps": 0.05, "noise": 0.1, "seed": 0, "journal": path}
    opt = co.Optimizer(LINE, **keywords)
    while not opt.done:
        for q in opt.ask(8)[::-1]:
            opt.tell(q, sample(np.tile(q.x, (q.repeats, 1))))
    with co.Optimizer(LINE, **keywords) as again:
        assert again.done
        assert np.array_equal(again.result().history.error, opt.result().history.error)


@pytest.mark.parametrize("method", NOISY)
def test_a_batch_cut_by_the_budget_is_carried_on(method, tmp_path):
    f, keywords = arguments(method, "noise")
    keywords["journal"] = tmp_path / "run.jsonl"
    assert_sound(co.maximize(f, LINE, max_evals=333, **keywords), status="budget")
    assert_sound(co.maximize(f, LINE, **keywords))


@EVERY
def test_a_false_constant_is_refuted(method, kind):
    def steep(x):
        return 20 * np.asarray(x)[..., 0]

    _, keywords = arguments(method, kind)
    f = sampler(f=steep) if kind == "noise" else lambda x, accuracy: steep(x)
    assert co.maximize(f, LINE, **keywords).status == "refuted"


@EVERY
@pytest.mark.parametrize(
    "flat", [{"lipschitz": 0}, {"lipschitz": 1e-200}, {"bounds": [(0.5, 0.5)]}]
)
def test_nothing_can_vary(method, kind, flat):
    def zero(x):
        return np.zeros(np.shape(x)[:-1])

    _, keywords = arguments(method, kind)
    f = sampler(f=zero) if kind == "noise" else lambda x, accuracy: accuracy
    assert_sound(co.maximize(f, **{"bounds": LINE} | keywords | flat), zero)


@pytest.mark.parametrize("method", NOISY)
def test_hopeless_noise_neither_hangs_nor_overflows(method):
    keywords = {"lipschitz": 1, "noise": 1e200, "eps": 1e-3, "method": method, "vectorized": True}
    assert co.maximize(sampler(1e200), LINE, max_evals=1000, **keywords).status == "budget"
    res = co.maximize(sampler(1e200), LINE, **keywords)
    assert (res.status, res.nfev) == ("stalled", 0) and "Raise eps" in res.message


def test_levels_that_cannot_give_eps_are_refused():
    with pytest.raises(ValueError, match="finest level"):
        co.maximize(simulate, LINE, lipschitz=1, eps=0.02, cost=LEVELS)


def test_levels_are_used_up_to_their_limit():
    res = co.maximize(simulate, LINE, lipschitz=1, cost=LEVELS, max_cost=1e9)
    assert res.status == "stalled" and res.gap < 0.021
    res = co.maximize(simulate, LINE, lipschitz=1, cost=LEVELS, max_cost=399)
    assert res.status == "budget" and res.gap < 0.11


def test_free_accuracy_costs_what_exact_values_do():
    keywords = {"lipschitz": 1.5, "eps": 0.01}
    exact = co.maximize(spike, [(0, 1), (0, 1)], method="piyavskii", **keywords)
    res = co.maximize(simulate, [(0, 1), (0, 1)], cost=lambda accuracy: 1, **keywords)
    assert res.success and res.nfev < 1.15 * exact.nfev


@pytest.mark.parametrize("method", COSTLY)
def test_asking_in_rounds_costs_little_more(method):
    keywords = {"lipschitz": 1.5, "eps": 0.1, "cost": inverse_square, "method": method, "seed": 0}
    opt = co.Optimizer([(0, 1), (0, 1)], **keywords)
    while not opt.done:
        for q in opt.ask(8):
            opt.tell(q, spike(q.x))
    serial = co.maximize(lambda x, accuracy: spike(x), [(0, 1), (0, 1)], **keywords)
    assert opt.result().success and opt.result().cost < 1.5 * serial.cost


@pytest.mark.parametrize("lean", [-1, 0, 1])
def test_auto_beats_the_paper_whichever_way_errors_lean(lean):
    def f(x, accuracy):
        return lean * accuracy - (x[0] - 0.3) ** 2

    keywords = {"lipschitz": 1.4, "eps": 1e-3, "cost": inverse_square}
    ours, theirs = (co.maximize(f, LINE, method=m, **keywords) for m in ("auto", "mf_doo"))
    assert ours.success and 2.5 * ours.cost < theirs.cost


def test_memory_does_not_grow_with_repeats():
    f, keywords = arguments("stochastic_piyavskii", "noise")
    co.maximize(f, LINE, max_evals=10, **keywords)
    tracemalloc.start()
    res = co.maximize(f, LINE, max_evals=5_000_000, **keywords | {"eps": 1e-3})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert res.history.repeats.tolist() == [5_000_000] and peak < 10e6


@pytest.mark.parametrize(
    ("target", "flags"),
    [
        *(("noisy", f"--noise 0.01 --method {method}") for method in ["auto", *NOISY[1:]]),
        ("coarse", "--cost {model}:cost --method mf_doo"),
        ("coarse", "--level 0.1:1 --level 0.01:30"),
    ],
)
def test_command_line(target, flags, tmp_path, capsys):
    model, journal = tmp_path / "noise_model.py", str(tmp_path / "run.jsonl")
    model.write_text(
        "import random\n"
        "rng = random.Random(0)\n"
        "def noisy(x): return abs(x[0] - 0.3) + rng.gauss(0, 0.01)\n"
        "def coarse(x, accuracy): return abs(x[0] - 0.3) + accuracy\n"
        "def cost(accuracy): return accuracy**-2\n"
    )
    words = f"--bounds x=0:1 --lipschitz 1 --eps 0.05 --json {flags}".split()
    words = [word.format(model=model) for word in words]
    assert main(["minimize", f"{model}:{target}", *words, "--journal", journal]) == 0
    fields = json.loads(capsys.readouterr().out)
    assert abs(fields["x"][0] - 0.3) <= fields["gap"] <= 0.05
    assert main(["verify", journal]) == 0
