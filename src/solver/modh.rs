//! Algorithm 5.1 of Izmailov and Solodov, with the safeguards of their section 5. Numbers in brackets are theirs.

use std::mem::swap;

use super::line_search::{Armijo, Search};
use super::merit::{PenaltyConstants, least_penalty};
use super::run::Run;
use super::subproblem::{Curvature, Request};
use crate::error::{Error, require};
use crate::linalg::{axpy, dot, norm};
use crate::options::{Convexification, Options};
use crate::problem::Shape;
use crate::qp::Outcome;
use crate::report::count;
use crate::status::Status;

pub fn check_applicable(shape: &Shape, options: &Options) -> Result<(), Error> {
    if options.modh_augmentation > 0.0 {
        let bounded = shape.variables().find(|&j| shape.lower[j].is_finite() || shape.upper[j].is_finite());
        if let Some(v) = shape.inequalities().next().or(bounded) {
            require!(
                false,
                "The option modh_augmentation needs a problem with equalities only, but {} has an inequality.",
                shape.name(v)
            );
        }
    }
    Ok(())
}

/// What one Hessian led to.
enum Attempt {
    Moved,
    Solved(Status),
    /// Modify the Hessian and try again.
    Failed,
}

pub fn solve(run: &mut Run) -> Result<Status, Status> {
    let mut penalty = None;
    run.work.hessian.metric.fill(1.0);
    loop {
        run.assess()?;
        run.announce()?;
        if let Some(status) = run.success(false) {
            return Ok(status);
        }
        run.check_iteration_limit()?;
        run.update_hessian()?;
        augment_hessian(run);
        let tau = run.options.modh_shift_factor * norm(&run.work.multipliers).max(1.0);
        for modifications in 0.. {
            match attempt(run, &mut penalty)? {
                Attempt::Moved => break,
                Attempt::Solved(status) => return run.announce().map(|()| status),
                Attempt::Failed if run.sharpen_differences()? => {}
                Attempt::Failed if modifications >= run.options.modh_max_modifications => return Ok(Status::Stalled),
                Attempt::Failed => convexify(run, tau),
            }
        }
    }
}

/// Steps 2 to 6. The penalty parameter is kept only from a subproblem whose step is taken.
fn attempt(run: &mut Run, kept_penalty: &mut Option<f64>) -> Result<Attempt, Status> {
    let options = run.options;
    run.linearise(f64::INFINITY);
    if run.solve_subproblem(Request { sigma: 1.0, penalty: f64::INFINITY, curvature: Curvature::Followed })?
        != Outcome::Solved
    {
        return Ok(Attempt::Failed);
    }
    let prediction = run.predict();
    run.adopt_direction();
    if let Some(status) = test_new_multipliers(run)? {
        count(&mut run.evaluator.report.iterations, 1);
        (run.evaluator.report.step_norm, run.evaluator.report.step_length) = (0.0, 0.0);
        return Ok(Attempt::Solved(status));
    }

    // A subproblem with a whole face of solutions defines no step, and counts as failed.
    if !run.work.subproblem.qp.is_isolated() {
        return Ok(Attempt::Failed);
    }
    let squared_length = dot(&run.work.direction.step, &run.work.direction.step);
    let constants = PenaltyConstants {
        margin: options.modh_penalty_margin,
        required_descent: options.modh_gamma * squared_length,
        nu: options.modh_nu,
        curvature_weight: options.penalty_curvature_weight,
    };
    let least = least_penalty(options.penalty_rule, &prediction, &constants);
    let penalty = kept_penalty.filter(|&kept| kept >= least).unwrap_or(least + options.modh_penalty_increment);
    let slope = prediction.merit_slope(penalty);
    // (25)
    if !(slope <= -constants.required_descent && penalty <= options.modh_max_penalty) {
        return Ok(Attempt::Failed);
    }

    let armijo = Armijo {
        start: run.merit(&run.work.point),
        sigma: 1.0,
        penalty,
        slope,
        curvature: 0.0,
        share: options.modh_armijo,
        slack: 0.0,
        max_violation: f64::INFINITY,
        shrink: (options.modh_backtracking, options.modh_backtracking),
        // (63) applies once the full step has been refused.
        min_length: (options.modh_min_step / squared_length.sqrt()).min(1.0),
    };
    let Search::Accepted(length) = run.backtrack(&armijo, 1.0)? else { return Ok(Attempt::Failed) };
    *kept_penalty = Some(penalty);
    take_multipliers(run);
    run.move_to_trial(length, penalty);
    Ok(Attempt::Moved)
}

/// Replaces the multipliers by the subproblem's. With the Hessian (49) these exceed the Lagrangian's by
/// c_tilde h(x), and (50) takes that off.
fn take_multipliers(run: &mut Run) {
    let (n, work) = (run.shape.n, &mut *run.work);
    work.multipliers.copy_from_slice(&work.direction.multipliers);
    axpy(&mut work.multipliers[n..], -run.options.modh_augmentation, &work.point.values[n..]);
}

/// (64): the current point with the subproblem's multipliers.
fn test_new_multipliers(run: &mut Run) -> Result<Option<Status>, Status> {
    swap(&mut run.work.multipliers, &mut run.work.direction.multipliers);
    run.assess()?;
    let status = run.success(false);
    if status.is_none() {
        swap(&mut run.work.multipliers, &mut run.work.direction.multipliers);
        run.measure();
    }
    Ok(status)
}

/// (49): adds c_tilde h'(x)ᵀ h'(x). A quasi-Newton matrix is carried over and stays as it is.
fn augment_hessian(run: &mut Run) {
    let (weight, n) = (run.options.modh_augmentation, run.shape.n);
    if weight == 0.0 || run.is_quasi_newton() {
        return;
    }
    let (rows, hessian) = (&run.work.gradients.rows, &mut run.work.hessian);
    let entries = hessian.matrix.entries_mut();
    for i in 0..run.shape.m {
        rows.for_each_nonzero(i, |j, a| rows.add_row(&mut entries[j * n..][..n], weight * a, i));
    }
    hessian.is_known = hessian.matrix.index();
}

/// Step 4.
fn convexify(run: &mut Run, tau: f64) {
    let (hessian, qp) = (&mut run.work.hessian, &mut run.work.subproblem.qp);
    if hessian.shift > 0.0 {
        hessian.metric.iter_mut().for_each(|shift| *shift += tau);
    } else if run.options.modh_convexification == Convexification::Cholesky && hessian.is_known {
        qp.convexifying_shift(&hessian.matrix, &mut hessian.metric);
    } else {
        hessian.metric.fill(tau);
    }
    run.modify_hessian(1.0);
}
