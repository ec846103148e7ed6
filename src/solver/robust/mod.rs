//! The default method: elastic subproblems within an adaptive bound on the step, and a line search with a
//! second-order correction. As in the paper, the Hessian is modified only when the descent test fails.

mod direction;
mod infeasibility;
mod progress;
mod search;

use std::mem::swap;

use super::kkt::Residuals;
use super::line_search::Search;
use super::merit::Merit;
use super::run::Run;
use super::subproblem::{Prediction, Request};
use super::tune::{on, p};
use crate::linalg::largest;
use crate::qp::Outcome;
use crate::status::Status;
use progress::Progress;

/// Directions tried at one iterate. Each failure shrinks the bound on the step at least tenfold.
const MAX_ATTEMPTS: usize = 40;
/// Curvature seen one step ago still holds if that step was this short.
const SHORT_STEP: f64 = 1e-3;

struct Robust<'r, 'a> {
    run: &'r mut Run<'a>,
    /// The current iterate's merit.
    merit: Merit,
    /// The bound on the step, relative to each variable's magnitude.
    radius: f64,
    penalty: f64,
    /// The rounding in the merit function at that penalty.
    noise: f64,
    penalty_cuts: u32,
    reweighings: u32,
    /// How often the iteration has left a local minimiser of the violation.
    retries: u32,
    retry_deadline: i32,
    has_dead_end: bool,
 crawl: (f64, u32),
    shifted_steps: u32,
    acceptable: Option<(Residuals, crate::Report)>,
    stationary_iterations: u32,
    probes: infeasibility::Sequence,
    /// Whether the last step left linearised constraints violated.
    was_elastic: bool,
    /// The last shift that gave descent.
    shift: f64,
    progress: Progress,
    /// Whether the last subproblem had a strict minimiser at the current point, and whether that settles the
    /// curvature here without another look at the Hessian.
    was_strict: bool,
    is_curvature_known: bool,
}

/// A step, and what is known of it.
#[derive(Clone, Copy)]
struct Step {
    request: Request,
    prediction: Prediction,
    /// How far from stationary the violation is here; infinite unless the subproblem was elastic.
    violation_error: f64,
}

pub fn solve(run: &mut Run) -> Result<Status, Status> {
    let merit = run.merit(&run.work.point);
    let (radius, progress) = (run.options.initial_step_bound, Progress::new(merit));
    let mut robust = Robust {
        run,
        merit,
        radius,
        penalty: 0.0,
        noise: 0.0,
        penalty_cuts: 0,
        reweighings: 0,
        retries: 0,
        retry_deadline: 0, has_dead_end: false, crawl: (f64::INFINITY, 0), shifted_steps: 0, acceptable: None,
        stationary_iterations: 0,
        probes: Default::default(),
        was_elastic: false,
        shift: 0.0,
        progress,
        was_strict: false,
        is_curvature_known: false,
    };
    let ended = robust.iterate();
    robust.run.forget_radius();
    robust.settle_retries(ended?)
}

impl Robust<'_, '_> {
    fn iterate(&mut self) -> Result<Status, Status> {
        loop {
            let residuals = self.run.assess()?;
            self.run.announce()?;
            match self.run.success(false) {
                Some(status) if self.is_curvature_known || self.run.is_quasi_newton() => return Ok(status),
                Some(_) => {}
                None if self.is_unbounded(&residuals) => return Ok(Status::Unbounded),
                None if self.is_retry_hopeless() => return Ok(Status::Infeasible),
                None => self.run.check_iteration_limit()?,
            }
            self.remember_if_acceptable(&residuals);
            let has_reweighed = self.reweigh();
            self.progress.record(self.merit, self.penalty, residuals.error, residuals.objective_size);
            if has_reweighed {
                self.progress.forgive();
            }
            if self.leave_crawl()? {
 continue;
 }
            if !self.run.has_multipliers {
                self.estimate_multipliers()?;
            }
            // A quadratic program shows at its solution the Hessian that has just been factored.
            let may_repeat = self.was_strict && self.run.has_same_rows && self.run.work.hessian.is_known;
            let verdict = self
                .run
                .success(false)
                .filter(|_| may_repeat)
                .map(|status| (status, self.run.work.hessian.matrix.fingerprint()));
            self.run.update_hessian()?;
            if let Some((status, _)) = verdict.filter(|(_, old)| *old == self.run.work.hessian.matrix.fingerprint()) {
                return Ok(status);
            }
            if let Some(status) = self.advance()? {
                return Ok(status);
            }
        }
    }

    fn remember_if_acceptable(&mut self, residuals: &Residuals) {
        if self.run.success(true).is_some() && self.acceptable.is_none_or(|(best, _)| residuals.error < best.error) {
            let work = &mut *self.run.work;
            work.dead_end.copy_from(&work.point);
            work.conflict.copy_from_slice(&work.multipliers);
            self.acceptable = Some((*residuals, self.run.evaluator.report));
        }
    }

    /// Lets the rows' weights follow their sizes, finitely often.
    fn reweigh(&mut self) -> bool {
        let (run, may_change) = (&mut *self.run, self.reweighings < p(51, 20.0) as u32 && self.retries == 0);
        let work = &mut *run.work;
        if !(may_change && run.options.automatic_scaling && work.scaling.reweigh(run.shape)) {
            return false;
        }
        self.reweighings += 1;
        self.merit = run.merit(&run.work.point);
        self.progress.max_violation = self.progress.max_violation.max(2.0 * self.merit.violation);
        true
    }

    /// Moves to the next iterate, or gives the verdict on this one.
    fn advance(&mut self) -> Result<Option<Status>, Status> {
        let (mut violation_error, mut was_undefined) = (f64::INFINITY, false);
        for attempt in 0..MAX_ATTEMPTS {
            if let Some(status) = self.run.success(false) {
                return Ok((!self.leave_saddle()?).then_some(status));
            }
            let Some(step) = self.find_step()? else { break };
            violation_error = step.violation_error;
            if self.try_new_multipliers(&step)? {
                continue;
            }
            if self.is_violation_stationary(&step) || self.progress.is_idle(self.run.residuals.is_some_and(|r| r.final_error <= self.run.options.acceptable_tolerance)) {
                if self.run.sharpen_differences()? {
                    self.progress.forgive();
                    continue;
                }
                break;
            }
            match self.search(&step)? {
                Search::Accepted(length) => {
                    self.accept(&step, length);
                    return Ok(None);
                }
                Search::Refused { was_undefined: undefined } => was_undefined |= undefined,
            }
            if !self.recover(&step, attempt)? {
                break;
            }
        }
        self.give_up(violation_error, was_undefined)
    }

    /// After a failed search: distrust the differences, then the quasi-Newton matrix, and always the long step.
    fn recover(&mut self, step: &Step, attempt: usize) -> Result<bool, Status> {
        if self.run.sharpen_differences()? {
            return Ok(true);
        }
        if self.run.is_quasi_newton() && attempt >= 1 && self.run.work.bfgs.updates > 0 {
            self.run.reset_quasi_newton();
        }
        self.run.forget_radius();
        self.radius = self.radius.min(step.prediction.reach) * p(1, search::MIN_LENGTH).min(0.1);
        Ok(self.radius > f64::EPSILON * f64::EPSILON.sqrt() && step.prediction.reach > 0.0)
    }

    /// No step makes progress.
    fn give_up(&mut self, violation_error: f64, was_undefined: bool) -> Result<Option<Status>, Status> {
        while self.run.sharpen_differences()? {}
        if let Some(status) = self.run.success(true) {
            return Ok(Some(status));
        }
        if self.is_infeasible() && violation_error <= infeasibility::LOOSE_STATIONARITY {
            return Ok((!self.escape_violation()?).then_some(Status::Infeasible));
        }
        Ok(Some(if was_undefined { Status::EvaluationFailed } else { Status::Stalled }))
    }

    /// The first Hessian needs multipliers: those of a short step of steepest descent.
    fn estimate_multipliers(&mut self) -> Result<(), Status> {
        let run = &mut *self.run;
        run.has_multipliers = true;
        if run.shape.m == 0 || run.is_quasi_newton() || !on(2) || run.success(false).is_some() {
            return Ok(());
        }
        run.reset_quasi_newton();
        run.linearise(self.radius);
        let penalty = 1e3 * run.work.scaling.objective;
        let outcome = run.solve_subproblem(Request { sigma: 1.0, penalty, second_order: false })?;
        if outcome == Outcome::Solved && !run.work.subproblem.qp.is_elastic() {
            run.work.multipliers.copy_from_slice(run.work.subproblem.qp.multipliers());
        }
        run.forget_radius();
        Ok(())
    }

    /// Where the step is tiny, the subproblem's working set may prove the current point a solution, with the
    /// multipliers that fit its gradients. Returns whether the subproblem is no longer needed or out of date.
    fn try_new_multipliers(&mut self, step: &Step) -> Result<bool, Status> {
        let run = &mut *self.run;
        let near = run.options.acceptable_tolerance.max(run.options.tolerance);
        let Some(old) = run.residuals.filter(|old| old.feasibility <= near) else { return Ok(false) };
        let imbalance = largest(run.work.subproblem.qp.curved_step());
        if step.prediction.reach > near && imbalance > near * old.gradient_size {
            return Ok(false);
        }
        let fineness = run.evaluator.fineness;
        run.fit_multipliers();
        swap(&mut run.work.multipliers, &mut run.work.direction.multipliers);
        if !(run.assess()?.error <= old.error) {
            swap(&mut run.work.multipliers, &mut run.work.direction.multipliers);
            run.measure();
        }
        run.work.direction.multipliers.copy_from_slice(run.work.subproblem.qp.multipliers());
        Ok(run.success(false).is_some() || fineness != run.evaluator.fineness)
    }

    fn accept(&mut self, step: &Step, length: f64) {
        let trial = self.run.merit(&self.run.work.trial);
        self.adapt_radius(step, length, trial);
        self.was_strict = length == 1.0 && self.is_subproblem_strict();
        let is_unaffected = step.prediction.reach <= SHORT_STEP || self.run.work.subproblem.qp.is_at_vertex();
        self.is_curvature_known = self.was_strict && is_unaffected;
        let work = &mut *self.run.work;
        let share = if step.prediction.is_elastic || !on(3) { 1.0 } else { length.min(1.0) };
        for (multiplier, &new) in work.multipliers.iter_mut().zip(&work.direction.multipliers) {
            *multiplier = if share == 1.0 { new } else { *multiplier + share * (new - *multiplier) };
        }
        self.run.forget_radius();
        (self.merit, self.was_elastic) = (trial, step.prediction.is_elastic);
        self.run.move_to_trial(length, self.penalty);
    }

    fn adapt_radius(&mut self, step: &Step, length: f64, trial: Merit) {
        let Prediction { reach, curvature, .. } = step.prediction;
        let predicted = -step.prediction.merit_slope(self.penalty) - 0.5 * curvature;
        let achieved = -trial.rise_over(self.merit, self.penalty);
        self.shifted_steps = if self.run.work.hessian.shift > 0.0 { self.shifted_steps + 1 } else { 0 };
        self.radius = if length == 1.0 && self.shifted_steps >= p(68, 5.0) as u32 {
            self.radius.min(p(66, 3.0) * reach).max(p(10, 0.1))
        } else if length < 1.0 {
            (p(4, 2.0) * length * reach).max(p(5, 0.0) * self.radius)
        } else if achieved >= p(6, 0.5) * predicted {
            self.radius.max(p(7, 3.0) * reach)
        } else if achieved < 0.0 {
            self.radius.min(p(8, 1e10) * reach)
        } else {
            self.radius
        }
        .clamp(p(9, 1e-4), 1e6);
    }

    fn is_subproblem_strict(&self) -> bool {
        let (run, qp) = (&*self.run, &self.run.work.subproblem.qp);
        let weak = run.residuals.map_or(f64::INFINITY, |residuals| 1e-6 * residuals.gradient_size);
        run.work.hessian.shift == 0.0
            && qp.is_strict(weak, |v| run.shape.is_fixed(v))
            && !run.shape.variables().any(|j| run.is_held_by_radius(j))
    }

    fn is_unbounded(&self, residuals: &Residuals) -> bool {
        let (run, threshold) = (&*self.run, self.run.options.unbounded_threshold);
        let (point, scaling) = (&run.work.point, &run.work.scaling);
        let (start, fall) = (self.progress.start.f, self.progress.start.f - point.f);
        let is_far = |j: usize| point.values[j].abs() >= threshold;
        let has_diverged = fall > scaling.objective.max(start.abs()) && run.shape.variables().any(is_far);
        if !(has_diverged || fall >= threshold * scaling.objective.max(start.abs()).max(1.0)) {
            return false;
        }
        // So far out, rounding alone may exceed the tolerance.
        let is_met = |i: usize| {
            run.shape.violation(run.shape.n + i, point.values[run.shape.n + i]) <= 1e3 * scaling.rows[i].noise
        };
        residuals.feasibility <= run.options.acceptable_tolerance || (0..run.shape.m).all(is_met)
    }
}
