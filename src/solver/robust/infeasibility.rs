//! The verdict "infeasible": given only where the violation is stationary, and neither its curvature nor a look
//! around finds a lower one.

use super::{Robust, Step};
use crate::problem::Point;
use crate::solver::scaling::magnitude;
use crate::solver::subproblem::Request;
use crate::solver::tune::{on, p};
use crate::status::Status;

/// The error in the violation's optimality conditions that is small enough at once, and once progress has ended.
const STATIONARITY: f64 = 1e-7;
pub const LOOSE_STATIONARITY: f64 = 1e-4;
/// The share by which a point must lower the violation to count as a way out.
const WORTHWHILE: f64 = 1e-6;
/// How far the probes go, relative to each variable's magnitude.
const PROBE_REACHES: [f64; 3] = [1.0, 0.1, 0.01];
const OBJECTIVE_CHANCES: u32 = 5;
const RETRY_ITERATIONS: i32 = 200;
const PROBES_PER_REACH: usize = 6;

/// A fixed pseudo-random sequence.
#[derive(Default)]
pub struct Sequence(u64);

impl Sequence {
    /// Between -1 and 1.
    fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 11) as f64 / (1_u64 << 52) as f64 - 1.0
    }
}

impl Robust<'_, '_> {
    pub(super) fn is_infeasible(&self) -> bool {
        let options = self.run.options;
        self.run
            .residuals
            .is_some_and(|residuals| residuals.feasibility > options.acceptable_tolerance.max(options.tolerance))
    }

    /// From the subproblem without the objective, just solved: the slope of the violation that its multipliers
    /// leave unbalanced, or the share of the violation that its step removes.
    pub(super) fn violation_error(&self, reference: &Step) -> f64 {
        let (run, qp) = (&*self.run, &self.run.work.subproblem.qp);
        let slopes = run.shape.variables().map(|j| {
            let held = if run.is_held_by_radius(j) { qp.multipliers()[j] } else { 0.0 };
            (qp.curved_step()[j] + held).abs()
        });
        let slope = slopes.fold(0.0, f64::max) / reference.request.penalty;
        slope.max((reference.prediction.gain.abs() - self.run.work.scaling.violation_noise()) / self.merit.violation)
    }

    /// Whether the violation is stationary, and the objective does not lead away or has had its chance to.
    pub(super) fn is_violation_stationary(&mut self, step: &Step) -> bool {
        let is_stationary = step.violation_error <= STATIONARITY && self.is_infeasible();
        self.stationary_iterations = if is_stationary { self.stationary_iterations + 1 } else { 0 };
        let negligible = STATIONARITY * self.penalty * self.merit.violation;
        is_stationary
            && (-step.prediction.merit_slope(self.penalty) <= negligible
                || self.stationary_iterations > OBJECTIVE_CHANCES)
    }

    /// Whether a retry has used up its iterations without getting anywhere.
    pub(super) fn is_retry_hopeless(&self) -> bool {
        let (run, worst) = (&*self.run, |point: &Point| self.run.shape.largest_violation(&point.values));
        self.has_dead_end
            && run.evaluator.report.iterations >= self.retry_deadline
            && run.evaluator.scratch.history.best().is_some_and(|best| worst(best) > 0.1 * worst(&run.work.dead_end))
    }

    /// Moves to a point of lower violation if it finds one. Otherwise leaves the multipliers that prove the conflict.
    pub(super) fn escape_violation(&mut self) -> Result<bool, Status> {
        let request = Request { sigma: 0.0, penalty: self.penalty, second_order: false };
        self.run.linearise(self.radius);
        self.run.solve_subproblem(request)?;
        self.keep_conflict();

        self.run.unshift_hessian();
        let (mut length, mut is_linear) = (None, false);
        if self.run.evaluate_hessian(0.0)? {
            is_linear = self.run.work.hessian.matrix.is_zero();
            let worthwhile = WORTHWHILE * self.penalty * self.merit.violation;
            let found = self.follow_curvature(Request { second_order: true, ..request }, self.penalty, worthwhile)?;
            length = found.map(|(_, length)| length);
        }
        self.run.work.hessian.is_known = false;
        if length.is_none() && !self.probe()? {
            let (shape, work) = (self.run.shape, &mut *self.run.work);
            let worst = |point: &Point| shape.largest_violation(&point.values);
            if !self.has_dead_end || worst(&work.point) < 0.5 * worst(&work.dead_end) {
                work.dead_end.copy_from(&work.point);
                // The penalty's size is an accident too.
                work.conflict.iter_mut().zip(&work.multipliers).for_each(|(conflict, y)| *conflict = y / self.penalty);
            }
            self.has_dead_end = true;
            if !self.retry(is_linear)? {
                return Ok(false);
            }
        }

        self.restart(length)
    }

    pub(super) fn leave_crawl(&mut self) -> Result<bool, Status> {
        if !self.was_elastic || self.merit.violation < p(74, 0.98) * self.crawl.0 {
            self.crawl = (self.merit.violation, 0);
        }
        self.crawl.1 += 1;
        if self.crawl.1 < p(73, 40.0) as u32 || self.retries >= p(56, 3.0) as u32 {
            return Ok(false);
        }
        self.crawl = (f64::INFINITY, 0);
        Ok(self.retry(false)? && self.restart(None)?)
    }

    fn restart(&mut self, length: Option<f64>) -> Result<bool, Status> {
        self.run.check_iteration_limit()?;
        if on(75) && length.is_none() {
            self.penalty = self.run.work.scaling.objective;
            self.run.work.multipliers.fill(0.0);
        }
        // The penalty must be high enough that the objective does not pull the iteration back.
        let (old, new) = (self.run.merit(&self.run.work.point), self.run.merit(&self.run.work.trial));
        if new.violation < old.violation {
            self.penalty = self.penalty.max(10.0 * (new.f - old.f) / (old.violation - new.violation));
            self.progress.max_violation = 0.5 * (old.violation + new.violation);
        } else {
            self.progress.max_violation = 2.0 * new.violation;
        }
        (self.merit, self.radius, self.was_strict, self.is_curvature_known) = (new, 1.0, false, false);
        self.progress.record(new, self.penalty, f64::INFINITY, 0.0);
        self.progress.forgive();
        self.run.forget_radius();
        self.run.move_to_trial(length.unwrap_or(1.0), self.penalty);
        Ok(true)
    }

    /// A local minimiser of the violation is an accident of the path and of the weights. Records this one, and
    /// tries again with more weight on the rows that it violates, from near the least violating point seen.
    fn retry(&mut self, is_linear: bool) -> Result<bool, Status> {
        let (shape, work) = (self.run.shape, &mut *self.run.work);
        let worst = |point: &Point| shape.largest_violation(&point.values);
        self.retries += 1;
        self.retry_deadline = self.run.evaluator.report.iterations.saturating_add(RETRY_ITERATIONS);
        let Some(best) = self.run.evaluator.scratch.history.best().filter(|_| self.retries <= p(56, 3.0) as u32) else {
            return Ok(false);
        };
        let is_better = worst(best) < p(58, 0.9) * worst(&work.point);
        if is_linear && !is_better {
            return Ok(false);
        }
        for j in shape.variables() {
            // Not the point itself: it may be the one that led here.
            let nudge = p(59, 1e-3) * self.probes.uniform() * magnitude(work.point.values[j]);
            work.direction.step[j] = nudge + if is_better { best.values[j] - work.point.values[j] } else { 0.0 };
        }
        work.direction.bend.fill(0.0);
        for (i, weight) in work.scaling.weights.iter_mut().enumerate() {
            let share = *weight * shape.violation(shape.n + i, work.point.values[shape.n + i]) / self.merit.violation;
            *weight *= 1.0 + p(57, 100.0) * share;
        }
        Ok(self.run.place_trial(1.0) && self.run.evaluate_trial()?.is_some() && self.run.differentiate_trial()?)
    }

    /// If the retries found no feasible point, the verdict is that of the recorded dead end.
    pub(super) fn settle_retries(&mut self, status: Status) -> Result<Status, Status> {
        if let Some((residuals, _)) = self.acceptable.filter(|_| matches!(status, Status::Infeasible | Status::Stalled | Status::EvaluationFailed)) {
            let work = &mut *self.run.work;
            work.point.copy_from(&work.dead_end);
            work.multipliers.copy_from_slice(&work.conflict);
            self.run.residuals = Some(residuals);
            return Ok(Status::Acceptable);
        }
        if !self.has_dead_end || !matches!(status, Status::Infeasible | Status::Stalled | Status::EvaluationFailed) {
            return Ok(status);
        }
        if self.run.evaluator.scratch.history.has_feasible() {
            return Ok(Status::Stalled);
        }
        let work = &mut *self.run.work;
        work.point.copy_from(&work.dead_end);
        work.multipliers.copy_from_slice(&work.conflict);
        self.run.report_values_only();
        Ok(Status::Infeasible)
    }

    /// Takes the last subproblem's multipliers, without those that are rounding or belong to the bound on the step.
    fn keep_conflict(&mut self) {
        let (n, negligible) = (self.run.shape.n, LOOSE_STATIONARITY * self.penalty);
        for v in 0..self.run.work.multipliers.len() {
            let multiplier = self.run.work.subproblem.qp.multipliers()[v];
            let is_kept = match v.checked_sub(n) {
                Some(i) => multiplier.abs() > 1e-4 * negligible * self.run.work.scaling.weights[i],
                None => multiplier.abs() > negligible && !self.run.is_held_by_radius(v),
            };
            self.run.work.multipliers[v] = if is_kept { multiplier } else { 0.0 };
        }
    }

    /// Derivatives say nothing where they all vanish, as for xyz = 1 at the origin. Tries a fixed sequence of
    /// directions, each in both senses, and leaves the first point of lower violation as the trial.
    fn probe(&mut self) -> Result<bool, Status> {
        for reach in PROBE_REACHES {
            for _ in 0..p(49, PROBES_PER_REACH as f64) as usize {
                for j in self.run.shape.variables() {
                    self.run.work.direction.step[j] =
                        reach * self.probes.uniform() * magnitude(self.run.work.point.values[j]);
                }
                self.run.work.direction.bend.fill(0.0);
                for sense in [1.0, -1.0] {
                    let trial = if self.run.place_trial(sense) { self.run.evaluate_trial()? } else { None };
                    let is_lower =
                        trial.is_some_and(|trial| trial.violation < (1.0 - WORTHWHILE) * self.merit.violation);
                    if is_lower && self.run.differentiate_trial()? {
                        return Ok(true);
                    }
                }
            }
        }
        Ok(false)
    }
}
