//! The default method: elastic subproblems within an adaptive bound on the step, and a line search with a
//! second-order correction. As in the paper, the Hessian is modified only when its step fails.

mod curvature;
mod direction;
mod fallback;
mod infeasibility;
mod penalty;
mod progress;
mod radius;
mod restart;
mod search;

use std::mem::swap;

use super::kkt::Residuals;
use super::line_search::Search;
use super::merit::Merit;
use super::run::Run;
use super::subproblem::{Prediction, Request};
use crate::linalg::largest;
use crate::status::Status;
use fallback::Fallback;
use penalty::Penalty;
use progress::Progress;
use radius::{AS_PREDICTED, Radius};
use restart::Restarts;

/// Steps tried at one iterate.
const MAX_ATTEMPTS: usize = 40;

struct Robust<'r, 'a> {
    run: &'r mut Run<'a>,
    /// The current iterate's merit, and the rounding in it.
    merit: Merit,
    noise: f64,
    penalty: Penalty,
    radius: Radius,
    /// The last shift that gave descent.
    shift: f64,
    /// The reach of the last step, if it was a full one with the Hessian as it is.
    newton_reach: Option<f64>,
    progress: Progress,
    restarts: Restarts,
    fallback: Fallback,
}

/// The subproblem whose solution is the direction.
#[derive(Clone, Copy)]
struct Step {
    request: Request,
    prediction: Prediction,
    /// How far from stationary the violation is here; infinite unless the linearisation is inconsistent.
    violation_error: f64,
}

pub fn solve(run: &mut Run) -> Result<Status, Status> {
    let merit = run.merit(&run.work.point);
    let mut robust = Robust {
        merit,
        noise: 0.0,
        penalty: Penalty::default(),
        radius: Radius::new(run.options.initial_step_bound),
        shift: 0.0,
        newton_reach: None,
        progress: Progress::new(merit),
        restarts: Restarts::default(),
        fallback: Fallback::None,
        run,
    };
    let ended = robust.iterate();
    robust.run.forget_radius();
    ended.map(|status| robust.fall_back(status))
}

impl Robust<'_, '_> {
    fn iterate(&mut self) -> Result<Status, Status> {
        loop {
            let residuals = self.run.assess()?;
            self.run.announce()?;
            if let Some(status) = self.run.success(false) {
                if self.is_minimiser()? {
                    return Ok(status);
                }
                continue;
            }
            if self.is_unbounded(&residuals) {
                return Ok(Status::Unbounded);
            }
            if self.is_restart_hopeless() {
                return Ok(Status::Infeasible);
            }
            if self.is_infeasible() {
                // At a feasible point, the next subproblem may still end the solve without a step.
                self.run.check_iteration_limit()?;
            }
            self.record(&residuals);
            if self.leave_crawl()? {
                continue;
            }
            self.run.update_hessian()?;
            if let Some(status) = self.advance()? {
                return Ok(status);
            }
        }
    }

    /// Moves to the next iterate, or gives the verdict on this one.
    fn advance(&mut self) -> Result<Option<Status>, Status> {
        let (mut violation_error, mut was_undefined) = (f64::INFINITY, false);
        for attempt in 0..MAX_ATTEMPTS {
            let Some(step) = self.find_step()? else { break };
            violation_error = step.violation_error;
            let fineness = self.run.evaluator.fineness;
            let is_hessian_stale = self.try_fitted_multipliers(&step)?;
            if let Some(status) = self.run.success(false) {
                if is_hessian_stale {
                    self.run.update_hessian()?;
                }
                return Ok((!self.leave_saddle()?).then_some(status));
            }
            if self.run.evaluator.fineness != fineness {
                continue;
            }
            if self.is_violation_stationary(&step) || self.has_stopped_improving() {
                if !self.run.sharpen_differences()? {
                    break;
                }
                self.progress.forget(self.merit);
                continue;
            }
            self.run.check_iteration_limit()?;
            match self.search(&step)? {
                Search::Accepted(length) => {
                    self.accept(&step, length);
                    return Ok(None);
                }
                Search::Refused { was_undefined: is_undefined } => was_undefined |= is_undefined,
            }
            if !self.recover(&step, attempt)? {
                break;
            }
        }
        self.give_up(violation_error, was_undefined)
    }

    /// Where the step is tiny, its working set may prove the current point a solution, with multipliers fitted to
    /// the gradients here. They are kept if they leave a smaller error. Returns whether that changed them markedly.
    fn try_fitted_multipliers(&mut self, step: &Step) -> Result<bool, Status> {
        let run = &mut *self.run;
        let near = run.options.acceptable_tolerance.max(run.options.tolerance);
        let Some(old) = run.residuals.filter(|old| old.feasibility <= near) else { return Ok(false) };
        if step.prediction.reach > near && largest(run.work.subproblem.qp.curved_step()) > near * old.gradient_size {
            return Ok(false);
        }
        run.fit_multipliers();
        swap(&mut run.work.multipliers, &mut run.work.direction.multipliers);
        if run.assess()?.error > old.error {
            swap(&mut run.work.multipliers, &mut run.work.direction.multipliers);
            run.measure();
        }
        let mut rows = run.work.multipliers.iter().zip(&run.work.direction.multipliers).skip(run.shape.n);
        let has_changed = rows.any(|(new, old)| (new - old).abs() > 1e-2 * new.abs().max(old.abs()));
        run.work.direction.multipliers.copy_from_slice(run.work.subproblem.qp.multipliers());
        Ok(has_changed)
    }

    fn accept(&mut self, step: &Step, length: f64) {
        let (trial, radius) = (self.run.merit(&self.run.work.trial), self.radius.value);
        let predicted = -step.prediction.merit_slope(self.penalty.value) - 0.5 * step.prediction.curvature;
        let is_as_predicted = -trial.rise_over(self.merit, self.penalty.value) >= AS_PREDICTED * predicted;
        self.radius.adapt(step.prediction.reach, length, is_as_predicted, self.run.work.hessian.shift > 0.0);
        self.newton_reach = (length == 1.0 && self.run.work.hessian.shift == 0.0).then_some(step.prediction.reach);
        (self.merit, self.penalty.was_elastic) = (trial, step.prediction.is_elastic);
        // Even bent, a shorter step cannot have reached the radius.
        if 5.0 * step.prediction.reach >= radius {
            self.run.forget_radius();
        }
        swap(&mut self.run.work.multipliers, &mut self.run.work.direction.multipliers);
        self.run.move_to_trial(length, self.penalty.value);
    }

    /// After a failed search: distrust the differences, then the long step, and then the quasi-Newton matrix too.
    /// Returns whether anything is left to try.
    fn recover(&mut self, step: &Step, attempt: usize) -> Result<bool, Status> {
        if self.run.sharpen_differences()? {
            return Ok(true);
        }
        self.run.forget_radius();
        let is_rounding = step.prediction.reach <= f64::EPSILON;
        let is_suspect = (attempt > 0 || is_rounding) && self.run.success(true).is_none();
        if self.run.is_quasi_newton() && self.run.work.hessian.updates > 0 && is_suspect {
            self.run.reset_quasi_newton();
            if is_rounding {
                return Ok(true);
            }
        }
        Ok(self.radius.shrink(step.prediction.reach))
    }

    /// No step makes progress.
    fn give_up(&mut self, violation_error: f64, was_undefined: bool) -> Result<Option<Status>, Status> {
        while self.run.sharpen_differences()? {}
        if let Some(status) = self.run.success(true) {
            return Ok(Some(status));
        }
        if self.is_infeasible() && violation_error <= infeasibility::FINAL_STATIONARITY {
            return Ok((!self.leave_dead_end()?).then_some(Status::Infeasible));
        }
        if self.is_infeasible() && self.restart(false)? {
            return Ok(None);
        }
        Ok(Some(if was_undefined { Status::EvaluationFailed } else { Status::Stalled }))
    }

    fn is_unbounded(&self, residuals: &Residuals) -> bool {
        let (run, threshold) = (&*self.run, self.run.options.unbounded_threshold);
        let (point, scaling, n) = (&run.work.point, &run.work.scaling, run.shape.n);
        let (fall, size) = (self.progress.start.f - point.f, scaling.objective.max(self.progress.start.f.abs()));
        let has_diverged = fall >= threshold * size.max(1.0) || (fall > size && largest(point.x()) >= threshold);
        // So far out, rounding alone may exceed the tolerance.
        let is_met = |i: usize| run.shape.violation(n + i, point.values[n + i]) <= 1e3 * scaling.rows[i].noise;
        has_diverged && (residuals.feasibility <= run.options.acceptable_tolerance || (0..run.shape.m).all(is_met))
    }
}
