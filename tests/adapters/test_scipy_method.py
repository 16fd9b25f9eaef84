"""`scipy_method` takes what SciPy's own bounded methods take."""

import numpy as np
import pytest
from scipy import optimize

import certopt_nb as co

LINE = [(-1, 1)]


def f(x):
    return np.abs(x - 0.3).sum()


def solve(x0=(0.9,), bounds=LINE, tol=None, callback=None, **options):
    keywords = {"bounds": bounds, "tol": tol, "callback": callback}
    options = {"lipschitz": 2, "method": "doo"} | options
    return optimize.minimize(f, x0, method=co.scipy_method, options=options, **keywords)


@pytest.mark.parametrize("bounds", [LINE, np.array(LINE), optimize.Bounds(-1, 1)])
def test_one_pair_serves_all_variables_and_the_start_is_moved_inside(bounds):
    res = solve([5, -0.5], bounds, tol=0.1)
    assert res.success and res.result.history.x[0].tolist() == [1, -0.5]


def test_bounds_of_the_wrong_length_are_named():
    with pytest.raises(ValueError, match="bounds has 2 variables"):
        solve([0, 0, 0], LINE * 2, tol=0.1)


@pytest.mark.filterwarnings("error")
def test_tolerances_and_limits():
    assert solve(ftol=1e-3).gap <= 1e-3 and solve(fatol=1e-4, maxiter=np.inf).gap <= 1e-4
    assert 1e-3 < solve(tol=0.1, ftol=1e-9, disp=False).gap <= 0.1
    assert solve(maxfun=7, maxiter=3).nfev == solve(maxiter=7.0).nfev == 7


def test_other_options_are_ignored_aloud():
    with pytest.warns(optimize.OptimizeWarning, match="gtol, maxls") as caught:
        assert solve(tol=0.1, gtol=1e-5, maxls=20).success
    assert caught[0].filename == __file__


@pytest.mark.parametrize("reply", [1, 17, np.int64(1), "yes", [0], True, np.True_])
def test_only_true_stops_a_run(reply):
    expected = "stopped" if reply is True or reply is np.True_ else "certified"
    assert solve(tol=0.1, callback=lambda x: reply).status == expected


def test_as_the_local_method_of_the_global_ones():
    inner = {"method": co.scipy_method, "bounds": LINE}
    inner["options"] = {"lipschitz": 2, "ftol": 1e-3, "method": "doo"}
    assert optimize.basinhopping(f, [0.9], 5, stepsize=9, minimizer_kwargs=inner, seed=0).fun < 1e-3
    assert optimize.dual_annealing(f, LINE, maxiter=3, minimizer_kwargs=inner, seed=0).fun < 1e-3
    assert optimize.shgo(f, LINE, minimizer_kwargs={"method": co.scipy_method}).fun < 1e-3


def test_integrality_is_read_as_in_scipy():
    res = solve([0.9, 0.9], [(-1.5, 1.5)] * 2, tol=0.05, integrality=[True, False], method="auto")
    assert res.success and res.x[0] == 0 and 0.25 <= res.bound <= 0.3
    with pytest.raises(ValueError, match="0 or 1"):
        solve(tol=0.1, integrality=[2])


def test_keep_feasible_warns_where_it_cannot_be_kept():
    face = optimize.LinearConstraint([1, 1], ub=1.5, keep_feasible=True)
    how = {"constraints": face, "method": co.scipy_method, "options": {"maxfev": 2}}
    with pytest.warns(UserWarning, match="keep_feasible is ignored"):
        optimize.minimize(f, [0, 1], bounds=[(0, 1), co.Log(0.1, 1)], **how)
