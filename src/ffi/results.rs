//! Reading the last solve's result.

use std::ffi::c_int;

use super::handle::{sqp_solver, with_state};
use super::pointers::{write, write_prefix};
use super::status::sqp_status;
use crate::{Activity, Report};

/// In the active set: on the lower bound, or below it.
pub const SQP_AT_LOWER: c_int = -1;
/// On neither bound.
pub const SQP_INACTIVE: c_int = 0;
/// On the upper bound, or above it.
pub const SQP_AT_UPPER: c_int = 1;
/// The two bounds are equal.
pub const SQP_FIXED: c_int = 2;

/// Writes the multipliers of the Lagrangian `f + lambda'h + mu'g + z'x`: n_eq, n_ineq and n entries.
/// mu and z are positive at an upper bound and negative at a lower one. After an early end they are estimates.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sqp_get_multipliers(
    solver: *const sqp_solver,
    lambda: *mut f64,
    mu: *mut f64,
    z: *mut f64,
) -> sqp_status {
    // SAFETY: the handle is NULL or live, and the outputs NULL or of n_eq, n_ineq and n entries.
    unsafe {
        with_state(solver, |state| {
            let parts = state.solver.multipliers()?;
            for (output, part) in [(lambda, parts.equalities), (mu, parts.inequalities), (z, parts.variables)] {
                write(output, part.iter().copied());
            }
            Ok(())
        })
    }
}

/// Writes at most `report_size` bytes of the last solve's report. Pass `sizeof(sqp_report)`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sqp_get_report(
    solver: *const sqp_solver,
    report: *mut Report,
    report_size: usize,
) -> sqp_status {
    // SAFETY: the handle is NULL or live, and the output NULL or of `report_size` bytes.
    unsafe { with_state(solver, |state| state.solver.report().map(|found| write_prefix(report, report_size, found))) }
}

/// Writes h(x) and g(x) at the result: n_eq and n_ineq entries. They are NaN if no point could be evaluated.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sqp_get_constraints(solver: *const sqp_solver, h: *mut f64, g: *mut f64) -> sqp_status {
    // SAFETY: the handle is NULL or live, and the outputs NULL or of n_eq and n_ineq entries.
    unsafe {
        with_state(solver, |state| {
            let parts = state.solver.values()?;
            write(h, parts.equalities.iter().copied());
            write(g, parts.inequalities.iter().copied());
            Ok(())
        })
    }
}

/// Writes `SQP_AT_LOWER`, `SQP_INACTIVE`, `SQP_AT_UPPER` or `SQP_FIXED` for each of the n_ineq inequalities and
/// n variables, by its value at the result and the acceptable tolerance.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sqp_get_active_set(
    solver: *const sqp_solver,
    inequalities: *mut c_int,
    bounds: *mut c_int,
) -> sqp_status {
    let code = |activity: &Activity| match activity {
        Activity::Lower => SQP_AT_LOWER,
        Activity::Inactive => SQP_INACTIVE,
        Activity::Upper => SQP_AT_UPPER,
        Activity::Fixed => SQP_FIXED,
    };
    // SAFETY: the handle is NULL or live, and the outputs NULL or of n_ineq and n entries.
    unsafe {
        with_state(solver, |state| {
            let parts = state.solver.active_set()?;
            write(inequalities, parts.inequalities.iter().map(code));
            write(bounds, parts.variables.iter().map(code));
            Ok(())
        })
    }
}

/// After `SQP_INFEASIBLE`, writes 1 for each of the n_eq equalities, n_ineq inequalities and n variables' bounds
/// that cannot hold together near x, and 0 for the others. After any other status all are 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sqp_get_conflicts(
    solver: *const sqp_solver,
    equalities: *mut c_int,
    inequalities: *mut c_int,
    bounds: *mut c_int,
) -> sqp_status {
    // SAFETY: the handle is NULL or live, and the outputs NULL or of n_eq, n_ineq and n entries.
    unsafe {
        with_state(solver, |state| {
            let parts = state.solver.conflicts()?;
            for (output, part) in
                [(equalities, parts.equalities), (inequalities, parts.inequalities), (bounds, parts.variables)]
            {
                write(output, part.iter().map(|&conflicts| c_int::from(conflicts)));
            }
            Ok(())
        })
    }
}
