//! Algorithm 5.1 of Izmailov and Solodov, with the safeguards of their section 5. Numbers in brackets are theirs.

use std::mem::swap;

use super::accuracy::{assess, blame_derivatives, confirm_derivatives, sharpen};
use super::line_search::{Armijo, Search};
use super::merit::{PenaltyConstants, least_penalty};
use super::run::Run;
use super::subproblem::Request;
use crate::error::{Error, require};
use crate::linalg::{axpy, dot, norm};
use crate::options::{Convexification, Options};
use crate::problem::Shape;
use crate::qp::{Curvature, Outcome};
use crate::report::Strategy;
use crate::status::Status;
use crate::verdict::Doubt;

pub fn check_applicable(shape: &Shape, options: &Options) -> Result<(), Error> {
    require!(!shape.is_fit(), "The paper's method takes no residuals: leave the option method at robust.");
    let bounded = shape.variables().find(|&j| shape.bounds.lower[j].is_finite() || shape.bounds.upper[j].is_finite());
    if let Some(v) = shape.inequalities().next().or(bounded).filter(|_| options.modh_augmentation > 0.0) {
        require!(
            false,
            "The option modh_augmentation needs a problem with equalities only, but {} has an inequality.",
            shape.name(v)
        );
    }
    Ok(())
}

/// What one Hessian led to.
enum Attempt {
    Moved,
    /// The subproblem's multipliers make the current point a solution.
    Solved,
    /// Modify the Hessian and try again.
    Failed,
}

pub fn solve(run: &mut Run) -> Result<Status, Status> {
    let mut penalty = None;
    run.hessian.metric.fill(1.0);
    loop {
        let success = success(run)?;
        run.announce()?;
        if let Some((status, doubt)) = success {
            run.keep(Some(status), doubt);
            return Ok(if blame_derivatives(run, true)? { Status::Stalled } else { status });
        }
        run.check_iteration_limit()?;
        run.update_hessian(1.0)?;
        run.hessian.prepare(run.current);
        let augmentation = augment_hessian(run);
        let tau = run.options.modh_shift_factor * norm(run.multipliers).max(1.0);
        let mut modifications = 0;
        // Differences can be sharpened only a few times at one point.
        while let Attempt::Failed = attempt(run, augmentation, &mut penalty)? {
            if sharpen(run)? {
                continue;
            }
            if modifications == run.options.modh_max_modifications {
                return blame_derivatives(run, false).map(|_| Status::Stalled);
            }
            convexify(run, tau);
            modifications += 1;
        }
    }
}

/// The stopping test (64), with derivatives that can be trusted.
fn success(run: &mut Run) -> Result<Option<(Status, Option<Doubt>)>, Status> {
    assess(run)?;
    if run.certificate.error <= run.tolerance() {
        confirm_derivatives(run)?;
    }
    Ok(run.grade(&run.certificate, run.tolerance()))
}

/// Steps 2 to 6. The penalty parameter is kept only from a subproblem whose step is taken.
fn attempt(run: &mut Run, augmentation: f64, kept_penalty: &mut Option<f64>) -> Result<Attempt, Status> {
    let (options, n) = (run.options, run.x().len());
    run.linearise(f64::INFINITY);
    let request = Request::new(1.0, f64::INFINITY, Curvature::Followed);
    if run.solve_subproblem(request)? != Outcome::Solved {
        return Ok(Attempt::Failed);
    }
    let prediction = run.subproblem.predict(run.bounds(), run.current);
    let (current, subproblem, search) = (&*run.current, &*run.subproblem, &mut *run.search);
    search.adopt(subproblem.solution());
    // With the Hessian (49) the subproblem's multipliers exceed the Lagrangian's by c_tilde h(x), and (50) takes that off.
    let y = &mut search.multipliers[n..];
    axpy(y, -augmentation, &current.point.functions()[..y.len()]);
    if do_new_multipliers_suffice(run)? {
        let report = run.model.report_mut();
        report.count_step(Strategy::Sqp, [0.0, 0.0, report.penalty, report.hessian_shift]);
        return Ok(Attempt::Solved);
    }

    // A subproblem with a whole face of solutions defines no step, and counts as failed.
    if !run.subproblem.solution().is_isolated {
        return Ok(Attempt::Failed);
    }
    let squared_length = dot(run.search.step(), run.search.step());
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
        start: run.merit(),
        penalty,
        slope,
        curvature: 0.0,
        share: options.modh_armijo,
        slack: 0.0,
        max_violation: f64::INFINITY,
        shrink: (options.modh_backtracking, options.modh_backtracking),
        // (63) applies once the full step has been refused.
        min_length: (options.modh_min_step / squared_length.sqrt()).min(1.0),
        crosses_kinks: false,
    };
    let found = run.search.backtrack(&mut run.model, run.current.point.x(), &armijo, (1.0, None))?;
    let Search::Accepted(length) = found else { return Ok(Attempt::Failed) };
    *kept_penalty = Some(penalty);
    run.move_to_trial(Strategy::Sqp, length, penalty)?;
    Ok(Attempt::Moved)
}

/// (64) at the current point with the subproblem's multipliers, which are kept if it holds.
fn do_new_multipliers_suffice(run: &mut Run) -> Result<bool, Status> {
    swap(run.multipliers, &mut run.search.multipliers);
    let is_solved = success(run)?.is_some();
    if !is_solved {
        swap(run.multipliers, &mut run.search.multipliers);
        run.measure();
    }
    Ok(is_solved)
}

/// (49): adds c_tilde h'(x)ᵀ h'(x), and returns the c_tilde added. A quasi-Newton matrix is carried over as it is.
fn augment_hessian(run: &mut Run) -> f64 {
    let (weight, current, hessian) = (run.options.modh_augmentation, &*run.current, &mut *run.hessian);
    if weight == 0.0 || hessian.is_quasi_newton() {
        return 0.0;
    }
    let (n, rows, entries) = (current.gradient.len(), &current.jacobian, hessian.matrix.entries_mut());
    for i in 0..current.sizes.len() - 1 {
        rows.for_each_nonzero(i, |j, a| rows.for_each_nonzero(i, |k, b| entries[j * n + k] += weight * a * b));
    }
    hessian.is_known = hessian.matrix.index();
    weight
}

/// Step 4.
fn convexify(run: &mut Run, tau: f64) {
    let (hessian, subproblem) = (&mut *run.hessian, &mut *run.subproblem);
    if hessian.shift > 0.0 {
        hessian.metric.iter_mut().for_each(|shift| *shift += tau);
    } else if run.options.modh_convexification == Convexification::Cholesky && hessian.is_known {
        subproblem.engine.convexifying_shift(&hessian.matrix, &mut hessian.metric);
    } else {
        hessian.metric.fill(tau);
    }
    hessian.modify(1.0, run.model.report_mut());
}
