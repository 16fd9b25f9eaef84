"""The sampler under Optuna's own suites, and in the studies that could make it certify falsely.

These parts of `optuna.testing.pytest_samplers` do not apply:

- `MultiObjectiveSamplerTestCase`, as several objectives are refused.
- `test_sample_relative_categorical` and `test_sample_relative_mixed`, which want categories from
  `sample_relative`. Ours come from the independent sampler.
"""

import contextlib
import math
import pickle
import subprocess
import sys

import numpy as np
import optuna
import pytest
from optuna.testing import pytest_samplers as suites

import certopt_nb as co

optuna.logging.set_verbosity(optuna.logging.ERROR)


@pytest.fixture
def sampler():
    return lambda: co.OptunaSampler(seed=0, independent_sampler=optuna.samplers.RandomSampler(0))


class Ours:
    @pytest.fixture
    def sampler(self, sampler):
        return sampler


class TestBasic(Ours, suites.BasicSamplerTestCase):
    pass


class TestRelative(Ours, suites.RelativeSamplerTestCase):
    test_sample_relative_categorical = test_sample_relative_mixed = None


class TestSingleOnly(Ours, suites.SingleOnlySamplerTestCase):
    pass


def new(direction="minimize", storage=None, pruner=None, **keywords):
    sampler = co.OptunaSampler(**{"lipschitz": 1.1, "eps": 0.05, "seed": 0} | keywords)
    return optuna.create_study(
        direction=direction, sampler=sampler, storage=storage, pruner=pruner, study_name="s"
    )


def run(study, objective, n_trials=100, **how):
    study.optimize(objective, n_trials=n_trials, **how)
    return study.sampler.result(study)


def vee(trial):
    return abs(trial.suggest_float("x", 0, 1) - 0.3)


def verifies(res, tmp_path):
    res.save(tmp_path / "claim.jsonl")
    return co.verify(tmp_path / "claim.jsonl").ok


KINDS = {
    "float": lambda t: t.suggest_float("x", -1, 2),
    "log": lambda t: math.log(t.suggest_float("x", 1e-2, 10, log=True)),
    "int": lambda t: t.suggest_int("x", -5, 9),
    "log int": lambda t: math.log(t.suggest_int("x", 1, 12, log=True)),
    "wide steps": lambda t: t.suggest_int("x", -41, 40, step=3),
    "float steps": lambda t: t.suggest_float("x", -0.3, 2.7, step=0.1),
}


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("kind", KINDS)
def test_it_stops_on_a_true_certificate(kind, sign, tmp_path):
    study, centre = new("minimize" if sign > 0 else "maximize"), math.log(3) if "log" in kind else 1
    res = run(study, lambda t: sign * abs(KINDS[kind](t) - centre))
    assert res.status == "certified" and res.nfev == len(study.trials) < 30
    assert sign * res.bound <= 1e-12 and res.fun == study.best_value and abs(res.fun) <= 0.05
    assert verifies(res, tmp_path)


def test_a_step_stretches_the_constant():
    study = new(lipschitz=1, scale={"x": 2})
    study.enqueue_trial({"x": 0})
    res = run(study, lambda t: 0 * t.suggest_int("x", 0, 100, step=10), 1)
    assert res.bound <= -200 and res.names == ("x (steps of 10 from 0)",) and res.status == "budget"


def test_curvature_and_a_corner_that_fails_once():
    def objective(trial):
        x = trial.suggest_float("x", 0, 1)
        return math.nan if trial.number == 1 else (x - 0.3) ** 2

    res = run(new(lipschitz=None, curvature=2.5, eps=1e-4), objective)
    assert res.status == "certified" and res.bound <= 0 <= res.fun <= 1e-4


def test_noise():
    rng = np.random.default_rng(0)
    study = new(noise=0.01, eps=0.2)
    res = run(study, lambda t: vee(t) + rng.normal(0, 0.01))
    assert res.status == "certified" and res.bound <= 0 and abs(res.x[0] - 0.3) <= res.gap
    with pytest.warns(UserWarning, match="pruning biases"):
        study.tell(study.ask(), state=optuna.trial.TrialState.PRUNED)
    assert study.sampler.result(study).gap == math.inf


def test_with_no_constant_it_searches():
    def objective(trial):
        n = trial.suggest_int("n", 1, 100_000, log=True)
        return math.log(n / 40) ** 2 + (trial.suggest_float("x", 0, 1) - 0.3) ** 2

    study = new(lipschitz=None, eps=None)
    res = run(study, objective, 25)
    assert res.fun == study.best_value < 0.01 and res.x.tolist() == [*study.best_params.values()]
    assert (res.status, res.success, res.gap, res.nfev) == ("budget", True, math.inf, 25)


HIDDEN = {
    "categorical": lambda t: t.suggest_int("n", 0, 1) - 9 * t.suggest_categorical("c", range(50)),
    "conditional": lambda t: vee(t) + (t.suggest_float("z", -9, 0) if t.number == 1 else 0),
    "range": lambda t: vee(t) + 0 * t.suggest_float("z", 0, 1 + t.number),
    "one value": lambda t: vee(t) + 0 * t.suggest_int("z", t.number, t.number),
    "infinite": lambda t: vee(t) - (math.inf if t.number == 1 else 0),
}


@pytest.mark.parametrize("constant", [{}, {"lipschitz": None, "eps": None}])
@pytest.mark.parametrize("case", HIDDEN)
def test_no_certificate_where_the_value_depends_on_more(case, constant, tmp_path):
    study = new(**constant)
    with contextlib.nullcontext() if constant else pytest.warns(UserWarning, match="no certif"):
        res = run(study, HIDDEN[case], 9)
    assert len(study.trials) == 9 and res.gap == math.inf and res.status == "budget"
    assert "no certificate" in res.message and res.success == bool(constant)
    assert not verifies(res, tmp_path)


def test_a_wider_range_withdraws_the_certificate():
    study = new()
    assert run(study, vee).status == "certified"
    before = len(study.trials)
    with pytest.warns(UserWarning, match="range has changed"):
        study.optimize(lambda t: t.suggest_float("x", -5, 1), n_trials=3)
    assert len(study.trials) == before + 3
    with pytest.raises(ValueError, match="same range"):
        study.sampler.result(study)


def test_failed_and_pruned_trials_rule_nothing_out():
    def objective(trial):
        if trial.number == 2:
            raise OSError("before any parameter")
        if (value := vee(trial)) < 0.1:
            trial.report(100.0, 0)
            raise optuna.TrialPruned
        return math.nan if value > 0.6 else value

    study = new(pruner=optuna.pruners.HyperbandPruner(1, 9))
    res = run(study, objective, 20, catch=OSError)
    assert res.bound <= 0 and 0.1 <= res.fun == study.best_value and not res.success
    assert res.history.y.max() <= 0.6 and any("pruned" in why for why in res.history.reasons)


def test_enqueued_and_added_trials_count_where_they_ran():
    def objective(trial):
        return vee(trial) + trial.suggest_int("n", 0, 2)

    study = new(lipschitz=1.5)
    for params in {"x": 0.9, "n": 2}, {"x": 0.123}, {"n": 1}, {"x": 7.0, "n": 0}:
        study.enqueue_trial(params)
    with pytest.warns(UserWarning, match="out of range"):
        study.optimize(objective, n_trials=4)
    ranges = study.trials[0].distributions
    study.add_trial(optuna.create_trial(params={"x": 0.3, "n": 0}, distributions=ranges, value=0))
    res = run(study, objective)
    n, x = res.history.x.T
    assert res.status == "certified" and res.fun == 0 and (res.history.y == abs(x - 0.3) + n).all()
    assert "not used: 3." in res.message


def test_a_parameter_that_another_sampler_fixes():
    study = new(eps=1e-6)
    objective = lambda t: vee(t) + t.suggest_float("y", 0, 1) / 4  # noqa: E731
    study.optimize(objective, n_trials=1)
    ours = study.sampler
    with pytest.warns(optuna.exceptions.ExperimentalWarning):
        study.sampler = optuna.samplers.PartialFixedSampler({"y": 0.5}, ours)
    study.optimize(objective, n_trials=12)
    assert ours.result(study).bound <= 0 and len({t.params["x"] for t in study.trials}) > 2


def test_constraints_keep_x_feasible():
    def objective(trial):
        value = vee(trial)
        trial.set_constraint("floor", 0.5 - trial.params["x"])
        return value

    res = run(new(), objective, 12)
    assert res.x[0] >= 0.5 and res.bound <= 0.2


def test_a_false_constant_stops_the_study():
    study = new(lipschitz=0.1, eps=1e-6)
    with pytest.warns(UserWarning, match="contradicted"):
        res = run(study, vee)
    assert res.status == "refuted" and len(study.trials) < 10


def test_a_second_study_owes_nothing_to_the_first():
    first, second = new(), new()
    second.sampler = first.sampler
    assert run(first, vee).bound <= 0
    res = run(second, lambda t: abs(t.suggest_float("x", 0, 1) - 0.9) - 5)
    assert res.status == "certified" and res.bound <= -5 and res.nfev == len(second.trials)
    assert first.sampler.result(first).fun == first.best_value


def test_threads_and_a_study_reopened_from_sqlite(tmp_path):
    storage = f"sqlite:///{tmp_path / 'study.db'}"
    study = new(storage=storage, eps=0.01)
    study.optimize(vee, n_trials=3)
    sampler = pickle.loads(pickle.dumps(study.sampler))
    study = optuna.load_study(study_name="s", storage=storage, sampler=sampler)
    res = run(study, vee, n_jobs=3)
    assert res.status == "certified" and res.bound <= 0 and res.nfev == len(study.trials) < 60
    assert co.OptunaSampler(lipschitz=1.1, eps=0.01).result(study).status == "certified"


def test_ask_and_tell_in_any_order():
    study = new()
    study.optimize(vee, n_trials=1)
    while not study.sampler.result(study).success:
        trials = [study.ask() for _ in range(3)]
        values = [vee(trial) for trial in trials]
        assert len({trial.params["x"] for trial in trials}) == 3 and len(study.trials) < 40
        for trial, value in zip(trials[::-1], values[::-1], strict=True):
            study.tell(trial, value)
    assert study.best_value <= 0.05


@pytest.mark.parametrize("keywords", [{"eps": 0.1}, {"lipschitz": -1}, {"scale": [1]}])
def test_bad_arguments_are_refused_at_once(keywords):
    with pytest.raises((ValueError, TypeError), match=next(iter(keywords))):
        co.OptunaSampler(**keywords)


def test_optuna_is_optional():
    program = """
import sys, certopt_nb as co
co.minimize
assert "optuna" not in sys.modules
sys.modules["optuna"] = None
from certopt_nb import *
OptunaSampler()
"""
    ran = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "certopt_nb[optuna]" in ran.stderr.splitlines()[-1]


def test_a_trial_pruned_before_its_last_parameter_is_a_failure():
    def objective(trial):
        if (n := trial.suggest_int("n", 1, 4)) == 2 and trial.number:
            raise optuna.TrialPruned
        return abs(n - 2) + trial.suggest_int("m", 0, 1) / 10

    study = new()
    study.enqueue_trial({"n": 4, "m": 1})
    with pytest.warns(UserWarning, match="tried"):
        res = run(study, objective, n_trials=12)
    assert res.history.failed.tolist() in ([[0, 2], [1, 2]], [[1, 2], [0, 2]]) and res.bound <= 0


def test_whole_numbers_far_from_zero_are_counted_from_their_lower_end(tmp_path):
    low = 2**47
    res = run(new(), lambda trial: abs(trial.suggest_int("n", low, low + 20) - low - 7))
    assert res.success and res.x.tolist() == [7] and str(low) in res.names[0]
    assert verifies(res, tmp_path)
