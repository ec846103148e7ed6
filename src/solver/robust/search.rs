//! The line search: the full step, bent by a second-order correction or stretched, and then backtracking.

use super::radius::AS_PREDICTED;
use super::{Robust, Step};
use crate::linalg::smaller;
use crate::qp::Outcome;
use crate::solver::line_search::{Armijo, Search};
use crate::solver::merit::Merit;
use crate::solver::scaling::magnitude;
use crate::solver::subproblem::{Curvature, Request};
use crate::status::Status;

const ARMIJO_SHARE: f64 = 1e-4;
const SHRINK: (f64, f64) = (0.1, 0.5);
/// Rather than backtrack below this length, solve the subproblem again within a smaller bound.
pub const MIN_LENGTH: f64 = 1e-2;
const MAX_CORRECTIONS: usize = 3;
/// The most rounding, relative to f, that is put down to terms which cancel at a minimum.
const MAX_HIDDEN_NOISE: f64 = 1e-10;

impl Robust<'_, '_> {
    /// The rounding in the merit function, with that of the quadratic terms which the gradient does not show.
    pub(super) fn merit_noise(&self, penalty: f64) -> f64 {
        let (work, hessian) = (&*self.run.work, &self.run.work.hessian);
        let squares = work.point.x().iter().enumerate().map(|(j, x)| hessian.matrix.row(j)[j].abs() * x * x);
        let hidden = if hessian.is_known { f64::EPSILON * squares.sum::<f64>() } else { 0.0 };
        let size = self.run.residuals.as_ref().map_or(0.0, |residuals| residuals.objective_size);
        work.scaling.objective_noise
            + smaller(MAX_HIDDEN_NOISE * size, hidden)
            + penalty * work.scaling.violation_noise()
    }

    pub(super) fn armijo(&self, step: &Step) -> Armijo {
        Armijo {
            start: self.merit,
            sigma: 1.0,
            penalty: self.penalty.value,
            slope: smaller(0.0, step.prediction.merit_slope(self.penalty.value)),
            curvature: smaller(0.0, step.prediction.curvature),
            share: ARMIJO_SHARE,
            slack: self.noise,
            max_violation: self.progress.max_violation,
            shrink: SHRINK,
            min_length: MIN_LENGTH,
        }
    }

    pub(super) fn search(&mut self, step: &Step) -> Result<Search, Status> {
        self.search_with(step, &self.armijo(step), self.progress.allowance(self.merit, self.penalty.value))
    }

    /// The full step and its corrections may miss the test by `allowance`.
    pub(super) fn search_with(&mut self, step: &Step, armijo: &Armijo, allowance: f64) -> Result<Search, Status> {
        if !self.run.place_trial(1.0) {
            return Ok(Search::Refused { was_undefined: false });
        }
        let relaxed = Armijo { slack: armijo.slack + allowance, ..*armijo };
        let mut trial = self.run.evaluate_trial()?;
        match trial {
            Some(merit) if !relaxed.holds(merit, 1.0) => trial = Some(self.correct(step, &relaxed, merit)?),
            Some(merit) if step.prediction.is_elastic && self.run.is_radius_active() => {
                // The bound on the step only grows after one that does as predicted.
                let as_predicted = Armijo { share: AS_PREDICTED, curvature: step.prediction.curvature, ..*armijo };
                self.correct(step, &as_predicted, merit)?;
            }
            Some(merit) => self.extrapolate(step, &relaxed, merit)?,
            None => {}
        }
        if trial.is_some_and(|merit| relaxed.holds(merit, 1.0)) {
            if self.run.differentiate_trial()? {
                return Ok(Search::Accepted(1.0));
            }
            trial = None;
        }
        self.run.backtrack(armijo, armijo.shorten(trial, 1.0))
    }

    /// Second-order corrections, while the constraints' curvature is what fails the test. Returns the best merit.
    fn correct(&mut self, step: &Step, armijo: &Armijo, mut merit: Merit) -> Result<Merit, Status> {
        for _ in 0..MAX_CORRECTIONS {
            let excess = merit.violation - (self.merit.violation - step.prediction.gain);
            let is_to_blame = excess > 1e-6 * self.merit.violation
                && armijo.rise(merit) - 2.0 * armijo.penalty * excess <= armijo.slack;
            let may_help = self.run.shape.m > 0 && (is_to_blame || step.request.curvature == Curvature::Sought);
            if !may_help || armijo.holds(merit, 1.0) {
                break;
            }
            let Some(corrected) = self.bend(step, 1.0, armijo, merit)? else { break };
            let is_converging = corrected.violation < 0.5 * merit.violation;
            merit = corrected;
            if !is_converging {
                break;
            }
        }
        Ok(merit)
    }

    /// Where the curvature fades along the step, Newton's method falls short, and the Lagrangian falls by more than
    /// predicted: 1.17 times as much for a cubic, whose minimiser is 2 steps away, and 1.20 for a quartic, at 3.
    fn extrapolate(&mut self, step: &Step, armijo: &Armijo, merit: Merit) -> Result<(), Status> {
        let (work, predicted) = (&*self.run.work, 0.5 * step.prediction.curvature);
        let is_newton_step = !step.prediction.is_elastic && work.hessian.shift == 0.0 && !self.run.is_quasi_newton();
        if !is_newton_step || predicted <= 100.0 * self.noise || predicted < -0.1 * armijo.slope {
            return Ok(());
        }
        let falls = work.point.values.iter().zip(&work.trial.values).map(|(old, new)| old - new);
        let fall =
            falls.zip(&work.direction.multipliers).fold(work.point.f - work.trial.f, |sum, (fall, y)| sum + y * fall);
        let surplus = fall / predicted;
        if surplus > 1.1 && surplus < 1.5 {
            self.bend(step, if surplus > 1.19 { 3.0 } else { 2.0 }, armijo, merit)?;
        }
        Ok(())
    }

    /// Solves the subproblem again, with the objective `stretch` times as steep and the constraints' curvature as
    /// the trial point shows it, and bends the path to the solution if that improves on the trial's `merit`.
    fn bend(&mut self, step: &Step, stretch: f64, armijo: &Armijo, merit: Merit) -> Result<Option<Merit>, Status> {
        let run = &mut *self.run;
        run.correct_linearisation(stretch * stretch);
        let outcome = run.solve_subproblem(Request {
            sigma: stretch * step.request.sigma,
            curvature: Curvature::Followed,
            ..step.request
        })?;
        let work = &mut *run.work;
        let changes = || work.subproblem.qp.step().iter().zip(&work.direction.step).map(|(new, old)| new - old);
        let is_near = |(change, &x): (f64, &f64)| change.abs() / magnitude(x) <= stretch * step.prediction.reach;
        if outcome != Outcome::Solved || !changes().zip(work.point.x()).all(is_near) {
            return Ok(None);
        }

        // The residual is free until the next assessment.
        work.residual.copy_from_slice(&work.direction.bend);
        work.direction.bend.iter_mut().zip(changes()).for_each(|(bend, change)| *bend = change);
        let bent = if run.place_trial(1.0) { run.evaluate_trial()? } else { None };
        let max_violation = armijo.max_violation.max(merit.violation);
        let bent = bent.filter(|&bent| armijo.rise(bent) < armijo.rise(merit) && bent.violation <= max_violation);
        if bent.is_none() {
            // The earlier trial's values are recalled, not evaluated again.
            run.work.direction.bend.copy_from_slice(&run.work.residual);
            run.place_trial(1.0);
            run.evaluate_trial()?;
        }
        Ok(bent)
    }
}
