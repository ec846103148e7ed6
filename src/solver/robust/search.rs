//! The robust line search: the full step, then its second-order correction, then backtracking.

use super::{Robust, Step};
use crate::qp::Outcome;
use crate::solver::line_search::{Armijo, Search};
use crate::solver::merit::Merit;
use crate::solver::scaling::magnitude;
use crate::solver::subproblem::Request;
use crate::solver::tune::{on, p};
use crate::status::Status;

const ARMIJO_SHARE: f64 = 1e-4;
/// Rather than backtrack below this length, solve the subproblem again within a smaller bound.
pub const MIN_LENGTH: f64 = 1e-2;
const MAX_CURVATURE_RADII: usize = 20;
const MAX_CORRECTIONS: usize = 3;

impl Robust<'_, '_> {
    /// The rounding in the merit function, with the terms that the gradient hides at a minimum.
    pub(super) fn merit_noise(&self, penalty: f64) -> f64 {
        let (work, hessian) = (&*self.run.work, &self.run.work.hessian);
        let squares = work.point.x().iter().enumerate().map(|(j, x)| hessian.matrix.row(j)[j].abs() * x * x);
        let quadratic_terms: f64 = if hessian.is_known { squares.sum() } else { 0.0 };
        work.scaling.objective_noise + (f64::EPSILON * quadratic_terms).min(p(67, 1e-10) * self.run.residuals.map_or(0.0, |r| r.objective_size)) + penalty * work.scaling.violation_noise()
    }

    pub(super) fn armijo(&self, step: &Step) -> Armijo {
        Armijo {
            start: self.merit,
            sigma: 1.0,
            penalty: self.penalty,
            slope: step.prediction.merit_slope(self.penalty).min(0.0),
            curvature: step.prediction.curvature.min(0.0),
            share: p(25, ARMIJO_SHARE),
            slack: self.noise,
            max_violation: self.progress.max_violation,
            shrink: (p(26, 0.1), p(27, 0.5)),
            min_length: p(1, MIN_LENGTH),
        }
    }

    pub(super) fn search(&mut self, step: &Step) -> Result<Search, Status> {
        let armijo = self.armijo(step);
        let relaxed = Armijo { slack: armijo.slack + self.progress.allowance(self.merit, self.penalty), ..armijo };
        self.search_with(step, &relaxed, &armijo)
    }

    /// The full step and its corrections must pass `first`, and shorter ones `later`.
    pub(super) fn search_with(&mut self, step: &Step, first: &Armijo, later: &Armijo) -> Result<Search, Status> {
        if !self.run.place_trial(1.0) {
            return Ok(Search::Refused { was_undefined: false });
        }
        let mut trial = self.run.evaluate_trial()?;
        let is_straight = trial.is_some_and(|trial| first.holds(trial, 1.0));
        for _ in 0..p(28, 3.0) as usize {
            let Some(merit) = trial.filter(|&trial| !first.holds(trial, 1.0)) else { break };
            if !self.correct(step, first, merit, &mut trial)? {
                break;
            }
        }
        if let Some(merit) = trial.filter(|&trial| first.holds(trial, 1.0)) {
            if is_straight {
                self.extrapolate(step, first, merit)?;
            }
            if self.run.differentiate_trial()? {
                return Ok(Search::Accepted(1.0));
            }
            trial = None;
        }
        self.run.backtrack(later, later.shorten(trial, 1.0))
    }

    /// The second-order correction. Returns whether another one is worth trying.
    fn correct(
        &mut self,
        step: &Step,
        armijo: &Armijo,
        merit: Merit,
        trial: &mut Option<Merit>,
    ) -> Result<bool, Status> {
        let excess = merit.violation - (self.merit.violation - step.prediction.gain);
        let is_curvature_to_blame = armijo.rise(merit) - p(40, 2.0) * armijo.penalty * excess <= armijo.slack;
        let is_promising = step.request.second_order || (excess > 1e-6 * self.merit.violation && is_curvature_to_blame);
        if self.run.shape.m == 0 || !is_promising {
            return Ok(false);
        }
        let Some(corrected) = self.bend(step, 1.0, armijo, merit)? else { return Ok(false) };
        *trial = Some(corrected);
        Ok(corrected.violation < p(43, 0.5) * merit.violation)
    }

    /// Where the curvature fades along the step, as for x⁴ or exp(x), Newton's method falls short by a factor
    /// that shows in how much more the Lagrangian fell than predicted: 1.17 times for a cubic, 1.2 for a quartic.
    fn extrapolate(&mut self, step: &Step, armijo: &Armijo, merit: Merit) -> Result<(), Status> {
        let (n, work, predicted) = (self.run.shape.n, &*self.run.work, 0.5 * step.prediction.curvature);
        if step.prediction.is_elastic
            || work.hessian.shift > 0.0
            || predicted <= 100.0 * self.noise
            || self.run.is_quasi_newton()
        {
            return Ok(());
        }
        let falls = work.point.values.iter().zip(&work.trial.values).map(|(old, new)| old - new);
        let fall =
            falls.zip(&work.direction.multipliers).fold(work.point.f - work.trial.f, |sum, (fall, y)| sum + y * fall);
        let surplus = fall / predicted;
        let is_dominant = predicted >= p(64, 0.1) * -armijo.slope;
        let _ = n;
        if surplus > p(60, 1.1) && surplus < p(65, 1.5) && is_dominant {
            self.bend(step, if surplus > p(61, 1.19) { p(62, 3.0) } else { p(63, 2.0) }, armijo, merit)?;
        }
        Ok(())
    }

    /// Solves the subproblem again, with the objective `stretch` times as steep and the constraints' curvature as
    /// the trial point shows it, and bends the path to the solution if that improves on the trial's `merit`.
    fn bend(&mut self, step: &Step, stretch: f64, armijo: &Armijo, merit: Merit) -> Result<Option<Merit>, Status> {
        let run = &mut *self.run;
        run.correct_linearisation(stretch * stretch);
        let request = Request { sigma: stretch * step.request.sigma, second_order: false, ..step.request };
        let outcome = run.solve_subproblem(request)?;
        let (work, qp) = (&*run.work, &run.work.subproblem.qp);
        let changes = qp.step().iter().zip(&work.direction.step).enumerate();
        let reach =
            changes.map(|(j, (new, old))| (new - old).abs() / magnitude(work.point.values[j])).fold(0.0, f64::max);
        if outcome != Outcome::Solved || reach > p(41, 1.0) * stretch * step.prediction.reach {
            return Ok(None);
        }

        // The residual is free until the next assessment.
        let work = &mut *run.work;
        work.residual.copy_from_slice(&work.direction.bend);
        let changes = work.subproblem.qp.step().iter().zip(&work.direction.step).map(|(new, old)| new - old);
        work.direction.bend.iter_mut().zip(changes).for_each(|(bend, change)| *bend = change);
        let bent = if run.place_trial(1.0) { run.evaluate_trial()? } else { None };
        let bent = bent.filter(|&bent| {
            armijo.rise(bent) < armijo.rise(merit) && bent.violation <= armijo.max_violation.max(merit.violation)
        });
        if bent.is_none() {
            // The earlier trial's values are recalled, not evaluated again.
            run.work.direction.bend.copy_from_slice(&run.work.residual);
            run.place_trial(1.0);
            run.evaluate_trial()?;
        }
        Ok(bent)
    }

    /// At a KKT point: follows negative curvature, if there is any and it lowers the merit. Returns whether it moved.
    pub(super) fn leave_saddle(&mut self) -> Result<bool, Status> {
        let Some(residuals) = self.run.residuals.filter(|_| !self.run.is_quasi_newton()) else { return Ok(false) };
        let weights = self.run.work.scaling.weights.iter();
        let multiplier = self.run.work.multipliers[self.run.shape.n..]
            .iter()
            .zip(weights)
            .map(|(y, w)| y.abs() / w)
            .fold(0.0, f64::max);
        self.penalty = self.penalty.max(2.0 * multiplier).max(residuals.gradient_size);
        self.run.unshift_hessian();
        let request = Request { sigma: 1.0, penalty: 1e4 * self.penalty, second_order: true };
        let worthwhile =
            self.run.options.acceptable_tolerance * residuals.objective_size + self.merit_noise(self.penalty);
        let Some((step, length)) = self.follow_curvature(request, self.penalty, worthwhile)? else { return Ok(false) };
        self.run.check_iteration_limit()?;
        self.accept(&step, length);
        Ok(true)
    }

    /// Searches along the subproblem's step if it has negative curvature, for a fall in merit above `worthwhile`.
    pub(super) fn follow_curvature(
        &mut self,
        request: Request,
        penalty: f64,
        worthwhile: f64,
    ) -> Result<Option<(Step, f64)>, Status> {
        // Such a step gains only with its correction, so it is solved for again rather than shortened.
        self.radius = 1.0;
        for _ in 0..MAX_CURVATURE_RADII {
            self.run.forget_radius();
            self.run.linearise(self.radius);
            let outcome = self.run.solve_subproblem(request)?;
            let step = Step { request, prediction: self.run.predict(), violation_error: f64::INFINITY };
            if outcome == Outcome::Unbounded || -0.5 * step.prediction.curvature <= worthwhile {
                break;
            }
            self.run.adopt_direction();
            let sigma = request.sigma;
            let armijo =
                Armijo { sigma, penalty, slope: 0.0, share: 0.1, slack: 0.0, min_length: 1.0, ..self.armijo(&step) };
            if let Search::Accepted(length) = self.search_with(&step, &armijo, &armijo)? {
                return Ok(Some((step, length)));
            }
            self.radius = 0.25 * step.prediction.reach;
        }
        Ok(None)
    }
}
