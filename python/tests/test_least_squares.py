"""`least_squares` and `FitSolver`, beside SciPy and closed forms."""

import re
import signal
import traceback

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose, assert_array_equal
from problems import LINE, MEASURED, NEAREST, RIPPLE, Recorder, disc, linear_fit, misfit, misfit_jacobian
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeWarning
from scipy.sparse import csr_array, diags_array, issparse
from scipy.sparse.linalg import aslinearoperator

from libsqp import FitSolver, SensitivityError, least_squares
from libsqp._fit_driver import _slopes

START = [1, 1, 1]
WITH_OUTLIERS = MEASURED + 2 * (np.arange(MEASURED.size) % 11 == 3)
JACOBIANS = {
    "2-point": "2-point",
    "3-point": "3-point",
    "cs": "cs",
    "dense": misfit_jacobian,
    "lists": lambda *args: misfit_jacobian(*args).tolist(),
    "sparse": lambda *args: csr_array(misfit_jacobian(*args)),
    "operator": lambda *args: aslinearoperator(misfit_jacobian(*args)),
}


def scipys(**more):
    return scipy.optimize.least_squares(misfit, START, misfit_jacobian, ftol=None, xtol=1e-15, gtol=1e-13, **more)


def dense(matrix):
    return matrix.toarray() if issparse(matrix) else matrix


def chain(x):
    """Its zero is all ones."""
    return np.append(x[0] - 1, x[1:] ** 3 + x[1:] - x[:-1] - 1)


def chain_jacobian(x):
    return diags_array([np.append(1, 3 * x[1:] ** 2 + 1), -np.ones(x.size - 1)], offsets=[0, -1])


@pytest.mark.parametrize("loss", ["linear", "huber", "soft_l1", "cauchy"])
@pytest.mark.parametrize("kind", JACOBIANS)
def test_the_result_is_scipys(kind, loss):
    problem = {"loss": loss, "f_scale": 0.2, "args": (WITH_OUTLIERS,)}
    ours, theirs = least_squares(misfit, START, JACOBIANS[kind], **problem), scipys(**problem)
    assert ours.success and ours.status > 0 and set(theirs) <= set(ours)
    assert issparse(ours.jac) == (kind == "sparse")
    assert_allclose(ours.cost, theirs.cost, rtol=1e-11)
    for field in ("x", "fun", "jac", "grad", "optimality", "active_mask"):
        assert_allclose(dense(ours[field]), theirs[field], atol=1e-5, err_msg=field)


@pytest.mark.parametrize("loss", ["linear", "huber", "soft_l1", "cauchy"])
@pytest.mark.parametrize("kind", ["2-point", "dense", "sparse"])
def test_one_evaluation_describes_the_start_as_scipy_does(kind, loss):
    problem = {"loss": loss, "f_scale": 0.5, "max_nfev": 1}
    ours, theirs = least_squares(misfit, START, JACOBIANS[kind], **problem), scipys(**problem)
    assert not ours.success and ours.covariance is None and "max_nfev" in ours.message
    for field in ("x", "cost", "fun", "jac", "grad", "status", "nfev"):
        assert_allclose(dense(ours[field]), theirs[field], atol=1e-6, err_msg=field)


@pytest.mark.parametrize("loss", ["huber", "soft_l1", "cauchy"])
def test_the_slopes_of_a_loss_are_the_solvers(loss):
    """The solver's weights show in a fixed variable's multiplier, and its curvatures in a robust mean's variance."""
    y, scale = np.array([-7, -0.9, -0.3, 0, 0.1, 0.2, 0.45, 0.8, 2, 30]), 0.5
    problem = {"jac": lambda x: np.ones((y.size, 1)), "loss": loss, "f_scale": scale}
    held = least_squares(lambda x: x - y, [1], bounds=(1, 1), **problem)
    assert_allclose(held.v[0], -held.grad, rtol=1e-12)

    mean = least_squares(lambda x: x - y, [0], **problem)
    weights, curvatures = _slopes(loss, abs(mean.fun) / scale)
    variance = y.size / (y.size - 1) * np.sum((weights * mean.fun) ** 2) / curvatures.sum() ** 2
    assert_allclose(mean.covariance, [[variance]], rtol=1e-9)


@pytest.mark.parametrize(
    "bounds", [([0, 0, 0.6], [2, 9, 9]), Bounds([0, 0, 0.6], [2, 9, 9]), ([None, 0, 0.6], np.array([2, 9, np.inf]))]
)
def test_bounds(bounds):
    fun = Recorder(misfit)
    ours, theirs = least_squares(fun, START, bounds=bounds), scipys(bounds=([0, 0, 0.6], [2, 9, 9]))
    assert_allclose(ours.x, theirs.x, atol=1e-6)
    assert_array_equal(ours.active_mask, [1, 0, -1])
    assert_allclose(ours.v[0], -theirs.grad, atol=1e-5)
    assert all(x[0] <= 2 and x[2] >= 0.6 for x in fun.copies)


def test_two_bounds_are_the_lower_and_the_upper_and_may_be_equal():
    result = least_squares(lambda x: x - [5, -5], [0, 3], lambda x: np.eye(2), bounds=([0, 3], [0, 3]))
    assert_array_equal([result.x, result.active_mask], [[0, 3], [1, -1]])


@pytest.mark.parametrize("has_hessian", [False, True])
def test_a_nonlinear_constraint(has_hessian):
    hess = Recorder(lambda x, v: 2 * v[0] * np.eye(2))
    constraint = NonlinearConstraint(lambda x: x @ x, 0, 1, lambda x: 2 * x, hess) if has_hessian else disc()
    result = least_squares(lambda x: x - [3, 4], [0, 0], constraints=constraint)
    assert_allclose([*result.x, result.multipliers.max(), result.cost], [*NEAREST, 2, 8], atol=1e-6)
    assert (hess.calls > 1) == has_hessian


def test_the_covariance_lies_along_an_equality():
    normal = np.array([1.0, 2.0])
    result = least_squares(lambda x: LINE @ x - MEASURED, [0, 0], constraints=LinearConstraint(normal, 1, 1))
    free, inverse = linear_fit(LINE, MEASURED)
    gain = inverse @ normal / (normal @ inverse @ normal)
    assert_allclose(result.x, free + gain * (1 - normal @ free), rtol=1e-7)
    variance = 2 * result.cost / (MEASURED.size - 1)
    assert_allclose(result.covariance, variance * (inverse - np.outer(gain, normal @ inverse)), rtol=1e-6)


def test_constraints_that_conflict_are_named():
    result = least_squares(misfit, START, constraints=[disc(), LinearConstraint([1, 0, 0], 2)])
    assert (result.success, result.status, result.outcome, result.covariance) == (False, -1, "infeasible", None)
    assert "constraints[0], constraints[1]" in result.message


@pytest.mark.parametrize("is_given", [False, True])
def test_a_large_sparse_fit(is_given):
    fun, start = Recorder(chain), np.full(3000, 2.0)
    derivative = {"jac": chain_jacobian} if is_given else {"jac_sparsity": chain_jacobian(start)}
    result = least_squares(fun, start, **derivative)
    assert_allclose(result.x, 1, atol=1e-7)
    assert abs(result.jac - chain_jacobian(result.x)).max() < 1e-5
    assert fun.calls < 100 and result.covariance is None


@pytest.mark.parametrize("max_nfev", [None, *range(1, 6)])
def test_a_sparse_jacobian_may_gain_entries(max_nfev):
    def jac(x):
        return csr_array([[1, 0], [-2 * max(x[0] - 1, 0), 1]])

    result = least_squares(lambda x: [x[0] - 3, x[1] - max(x[0] - 1, 0) ** 2], [0, 0], jac, max_nfev=max_nfev)
    assert_allclose(result.jac.toarray(), jac(result.x).toarray())
    assert result.status == 0 or np.allclose(result.x, [3, 4])
    assert result.nfev <= max_nfev if max_nfev else result.success


def test_the_counts_leave_out_differences():
    fun, jac = Recorder(misfit), Recorder(misfit_jacobian)
    given = least_squares(fun, START, jac)
    assert (given.nfev, given.njev) == (fun.calls, jac.calls)
    fun = Recorder(misfit)
    differenced = least_squares(fun, START)
    assert differenced.nit < differenced.nfev <= fun.calls - 3 * differenced.njev


@pytest.mark.parametrize("args", [{"args": [RIPPLE + 1]}, {"kwargs": {"y": RIPPLE + 1}}])
def test_further_arguments_reach_both_functions(args):
    result = least_squares(lambda x, y: LINE @ x - y, [0, 0], lambda x, y: LINE, **args)
    assert_allclose(result.x, linear_fit(LINE, RIPPLE + 1)[0], atol=1e-8)


@pytest.mark.parametrize(
    "tuning",
    [
        {"method": "lm", "x_scale": "jac"},
        {"method": "dogbox", "x_scale": 1.0, "tr_solver": "lsmr", "tr_options": {"regularize": False}},
        {"x_scale": [2, 1, 0.5], "diff_step": 1e-7},
        {"ftol": 1e-2, "xtol": 1e-2, "gtol": None},
        {"ftol": 1e-15, "xtol": 0},
        {"workers": 2},
    ],
)
def test_tuning_leaves_the_answer(tuning):
    result = least_squares(misfit, START, **tuning)
    assert result.success
    assert_allclose(result.x, scipys().x, atol=1e-6)


def test_gtol_loosens_and_xtol_tightens():
    loose, usual, tight = (
        least_squares(misfit, START, misfit_jacobian, **t) for t in ({"gtol": 1e-2}, {}, {"xtol": 1e-14})
    )
    assert loose.optimality > usual.optimality > tight.optimality


def test_workers_get_the_differences():
    sizes = []

    def spread(function, points):
        sizes.append(len(points))
        return map(function, points)

    assert_array_equal(least_squares(misfit, START, workers=spread).x, least_squares(misfit, START).x)
    assert sizes[0] == 3


def test_numbers_of_any_kind():
    assert_allclose(least_squares(lambda x: float(x[0] ** 2 - 2), 1).x, [2**0.5])
    result = least_squares(lambda x: misfit(x.astype(np.float32), 0).astype(np.float32) - np.float32(MEASURED), START)
    assert result.success and result.fun.dtype == np.float64
    assert_allclose(result.x, scipys().x, atol=1e-3)


def test_the_callback_sees_each_iterate_at_no_cost_and_may_stop():
    seen, watched, plain = [], Recorder(misfit), Recorder(misfit)
    result = least_squares(watched, START, callback=lambda intermediate_result: seen.append(intermediate_result))
    least_squares(plain, START)
    assert [each.nit for each in seen] == list(range(1, result.nit + 1)) and watched.calls == plain.calls
    for each in seen:
        assert_allclose([*each.fun, each.cost], [*misfit(each.x), each.fun @ each.fun / 2])
    stopped = least_squares(misfit, START, callback=lambda x: next(iter(())))
    assert (stopped.status, stopped.success, stopped.nit) == (-2, False, 1)


def test_the_log_goes_to_sys_stdout(capsys):
    least_squares(misfit, START)
    assert not capsys.readouterr().out
    result = least_squares(misfit, START, verbose=1)
    assert result.message in capsys.readouterr().out


def test_the_users_arrays_are_left_alone():
    start, matrix, buffer = np.zeros(2), LINE.copy(), np.empty(MEASURED.size)
    fun = Recorder(lambda x: np.subtract(matrix @ x, MEASURED, out=buffer))
    for jac in ("2-point", lambda x: matrix):
        result = least_squares(fun, start, jac, loss="soft_l1", f_scale=1e4)
        assert_allclose(result.x, linear_fit(LINE, MEASURED)[0], rtol=1e-6)
        assert not np.shares_memory(result.fun, buffer) and not np.shares_memory(result.jac, matrix)
    assert not start.any()
    assert_array_equal(matrix, LINE)
    assert_array_equal(fun.arrays, fun.copies)


@pytest.mark.parametrize("kind", [ZeroDivisionError, StopIteration])
@pytest.mark.parametrize("call", range(1, 7))
def test_an_exception_comes_back_with_its_traceback(call, kind):
    def users_function(x):
        if fun.calls == call:
            raise kind("mine")
        return misfit(x)

    fun = Recorder(users_function)
    with pytest.raises(kind, match="mine") as caught:
        least_squares(fun, START)
    assert traceback.extract_tb(caught.tb)[-1].name == "users_function" and fun.calls == call


def test_ctrl_c_stops_a_fit():
    fun = Recorder(lambda x: signal.raise_signal(signal.SIGINT) if fun.calls == 5 else misfit(x))
    with pytest.raises(KeyboardInterrupt):
        least_squares(fun, START)
    assert fun.calls == 5


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        ({"fun": lambda x: np.outer(x, x)}, "fun has the shape (3, 3), but must be a vector"),
        ({"fun": lambda x: []}, "fun has the shape (0,)"),
        ({"fun": lambda x: x[: 3 if x[0] == 1 else 2]}, "fun has the shape (2,), but must have the shape (3,)"),
        ({"fun": lambda x: [0, np.nan]}, "Residual 1 is nan at the start"),
        ({"jac": lambda x: misfit_jacobian(x).T}, "jac has the shape (3, 30), but must have the shape (30, 3)"),
        ({"jac": lambda x: csr_array((3, 3))}, "jac has the shape (3, 3), but must have the shape (30, 3)"),
        ({"jac": lambda x: aslinearoperator(LINE)}, "jac has the shape (30, 2), but must have the shape (30, 3)"),
        ({"jac_sparsity": LINE}, "jac_sparsity has the shape (30, 2), but must have the shape (30, 3)"),
        ({"jac": "exact"}, "jac must be callable"),
        ({"bounds": [(0, 2)] * 3}, "a pair (lower, upper) of numbers or arrays"),
        ({"bounds": ([0, 0], 2)}, "lower bound of x has the shape (2,)"),
        ({"bounds": (0, [2, 0.5, 2])}, "x[1] = 1.0, outside its bounds"),
        ({"loss": "arctan"}, "'arctan' and functions are not offered"),
        ({"loss": np.log1p}, "'arctan' and functions are not offered"),
        ({"loss": "huber", "f_scale": -1}, "f_scale must be a number from 0 up"),
        ({"method": "newton"}, "method must be one of"),
        ({"tr_solver": "qr"}, "tr_solver must be one of"),
        ({"verbose": 3}, "verbose must be one of"),
        ({"x_scale": "auto"}, "x_scale must be 'jac' or positive"),
        ({"x_scale": [1, 0, 1]}, "x_scale must be 'jac' or positive"),
        ({"max_nfev": 0}, "max_nfev must be at least 1"),
        ({"xtol": -1}, "xtol must be a number from 0 up"),
    ],
)
def test_bad_input_gets_a_sentence(problem, words):
    with pytest.raises(ValueError, match=re.escape(words)):
        least_squares(**{"fun": misfit, "x0": START, **problem})


def test_a_solver_refits_new_data_in_fewer_iterations():
    solver = FitSolver(misfit, START, misfit_jacobian, args=(MEASURED,))
    first = solver.solve()
    solver.args[0] = MEASURED + 0.01
    second = solver.solve()
    assert_allclose(second.x - first.x, [0, 0, 0.01], atol=1e-7)
    assert second.nit < first.nit
    assert_allclose(solver.covariance([2, 0]), second.covariance[np.ix_([2, 0], [2, 0])])


def test_a_solver_takes_a_fits_bounds_and_options():
    solver = FitSolver(misfit, START, args=(WITH_OUTLIERS,))
    assert solver.solve().success
    changes = {"loss": "huber", "f_scale": 0.1}
    solver.set_options(**changes)
    solver.set_bounds((0, 2))
    with pytest.raises(SensitivityError, match="solve again"):
        solver.covariance()
    assert_allclose(solver.solve().x, scipys(args=(WITH_OUTLIERS,), bounds=(0, 2), **changes).x, atol=1e-6)


def test_a_solver_gives_the_sensitivity_to_a_measurement():
    y = MEASURED.copy()
    solver = FitSolver(lambda x: LINE @ x - y, [0, 0])
    result = solver.solve()
    found = solver.sensitivity(y, 4)
    assert_allclose([*found.x, found.fun], [*np.linalg.pinv(LINE)[:, 4], -result.fun[4]], rtol=1e-5)


def test_a_solver_names_a_wrong_entry_of_the_jacobian():
    FitSolver(misfit, START, misfit_jacobian).check_derivatives()
    with pytest.raises(ValueError, match=re.escape("x[1]")):
        FitSolver(misfit, START, lambda x: misfit_jacobian(x) * [1, -1, 1]).check_derivatives()


def test_a_solver_names_a_variable_that_is_not_determined():
    solver = FitSolver(lambda x: LINE @ x[:2] - MEASURED, START, options={"known_errors": True})
    assert solver.solve().covariance[2, 2] == np.inf
    with pytest.warns(OptimizeWarning, match=re.escape("do not determine x[2]")):
        covariance = solver.covariance()
    assert_allclose(covariance, np.pad(linear_fit(LINE, MEASURED)[1], (0, 1), constant_values=np.inf), rtol=1e-6)
