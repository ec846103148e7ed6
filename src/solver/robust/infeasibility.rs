//! The verdict "infeasible": given only where the violation is stationary, and neither its curvature, a look around
//! nor a restart finds a way to a lower one.

use super::{Robust, Step};
use crate::solver::scaling::magnitude;
use crate::solver::subproblem::{Curvature, Request};
use crate::status::Status;

/// The error in the violation's optimality conditions that is small enough at once, and once progress has ended.
const STATIONARITY: f64 = 1e-7;
pub const FINAL_STATIONARITY: f64 = 1e-4;
/// Iterations in which the objective may lead away from a stationary violation.
const OBJECTIVE_CHANCES: u32 = 5;
/// The share by which a point must lower the violation to count as a way out.
const WORTHWHILE: f64 = 1e-6;
/// How far the probes go, relative to each variable's magnitude.
const PROBE_REACHES: [f64; 3] = [1.0, 0.1, 0.01];
const PROBES_PER_REACH: usize = 6;

impl Robust<'_, '_> {
    pub(super) fn is_infeasible(&self) -> bool {
        let tolerance = self.run.options.acceptable_tolerance.max(self.run.options.tolerance);
        self.run.residuals.is_some_and(|residuals| residuals.feasibility > tolerance)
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
        slope.max((reference.prediction.gain.abs() - run.work.scaling.violation_noise()) / self.merit.violation)
    }

    /// Whether the violation is stationary, and the objective does not lead away or has had its chance to.
    pub(super) fn is_violation_stationary(&mut self, step: &Step) -> bool {
        let is_stationary = step.violation_error <= STATIONARITY && self.is_infeasible();
        self.restarts.stationary_iterations = if is_stationary { self.restarts.stationary_iterations + 1 } else { 0 };
        let fall = -step.prediction.merit_slope(self.penalty.value);
        let is_negligible = fall <= STATIONARITY * self.penalty.value * self.merit.violation;
        is_stationary && (is_negligible || self.restarts.stationary_iterations > OBJECTIVE_CHANCES)
    }

    /// Moves on from a stationary point of the violation. False if there is no way to.
    pub(super) fn leave_dead_end(&mut self) -> Result<bool, Status> {
        let penalty = self.penalty.value;
        self.run.forget_radius();
        self.run.linearise(self.radius.value);
        self.run.solve_subproblem(Request { sigma: 0.0, penalty, curvature: Curvature::Followed })?;
        self.keep_conflict();

        let is_defined = self.run.evaluate_hessian(0.0)?;
        let is_linear = is_defined && self.run.work.hessian.matrix.is_zero();
        let worthwhile = WORTHWHILE * penalty * self.merit.violation;
        if (is_defined && self.follow_curvature(0.0, penalty, worthwhile)?.is_some()) || self.probe()? {
            self.resume_at_trial()?;
            return Ok(true);
        }
        self.keep_dead_end();
        self.restart(is_linear)
    }

    /// Takes the last subproblem's multipliers, without those that are rounding or belong to the bound on the step.
    fn keep_conflict(&mut self) {
        let (run, penalty) = (&mut *self.run, self.penalty.value);
        for v in 0..run.work.multipliers.len() {
            let multiplier = run.work.subproblem.qp.multipliers()[v];
            let is_kept = match v.checked_sub(run.shape.n) {
                Some(i) => multiplier.abs() > 0.1 * STATIONARITY * penalty * run.work.scaling.weights[i],
                None => multiplier.abs() > FINAL_STATIONARITY * penalty && !run.is_held_by_radius(v),
            };
            run.work.multipliers[v] = if is_kept { multiplier } else { 0.0 };
        }
    }

    /// Derivatives say nothing where they all vanish, as for xyz = 1 at the origin. Tries a fixed sequence of
    /// directions, each in both senses, and leaves the first point of lower violation as the trial.
    fn probe(&mut self) -> Result<bool, Status> {
        let run = &mut *self.run;
        run.work.direction.bend.fill(0.0);
        for reach in PROBE_REACHES.into_iter().flat_map(|reach| [reach; PROBES_PER_REACH]) {
            for (step, &x) in run.work.direction.step.iter_mut().zip(run.work.point.x()) {
                *step = reach * self.restarts.uniform() * magnitude(x);
            }
            for sense in [1.0, -1.0] {
                let trial = if run.place_trial(sense) { run.evaluate_trial()? } else { None };
                let is_lower = trial.is_some_and(|trial| trial.violation < (1.0 - WORTHWHILE) * self.merit.violation);
                if is_lower && run.differentiate_trial()? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}
