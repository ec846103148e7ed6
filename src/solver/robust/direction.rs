//! A direction of descent: the penalty is steered first, and the Hessian modified if that is not enough.

use super::{Robust, Step};
use crate::qp::Outcome;
use crate::solver::merit::{PenaltyConstants, least_penalty};
use crate::solver::scaling::magnitude;
use crate::solver::subproblem::{Prediction, Request};
use crate::solver::tune::{on, p};
use crate::status::Status;

/// The linearisation counts as inconsistent if its multipliers would exceed the penalty by this factor.
const FIRM: f64 = 1e4;
/// The share of the possible gain in feasibility that an elastic step must make.
const FEASIBILITY_SHARE: f64 = 0.3;
const MAX_RAISES: usize = 10;
const MAX_MODIFICATIONS: usize = 20;
/// The penalty comes down at most this often, so that it settles.
const MAX_PENALTY_CUTS: u32 = 200;
/// Relative to the objective's scale.
const MAX_PENALTY: f64 = 1e30;

impl Robust<'_, '_> {
    /// Leaves the step in the workspace's direction. `None` if no modification gives descent.
    pub(super) fn find_step(&mut self) -> Result<Option<Step>, Status> {
        let mut shift = 0.0;
        self.run.unshift_hessian();
        if self.progress.slow >= 8 && self.progress.slow % 8 < p(71, 3.0) as u32 && !self.was_elastic && !self.run.is_quasi_newton() {
            shift = p(72, 1e-5);
            self.choose_metric();
            self.run.modify_hessian(shift);
        }
        self.run.linearise(self.radius);
        for _ in 0..MAX_MODIFICATIONS {
            let step = self.steer()?;
            if let Some(step) = step {
                let penalty = self.penalty_for(&step);
                self.noise = self.merit_noise(penalty);
                if self.descends(&step.prediction, penalty) {
                    self.penalty_cuts += u32::from(penalty < self.penalty);
                    self.penalty = penalty;
                    self.shift = if shift > 0.0 { shift } else { self.shift };
                    return Ok(Some(step));
                }
            }
            if shift == 0.0 {
                self.choose_metric();
            }
            shift = self.next_shift(shift, step);
            self.run.forget_radius();
            self.run.modify_hessian(shift);
        }
        Ok(None)
    }

    /// Each variable is shifted in proportion to its own row of the Hessian, so that one steep variable does not
    /// freeze the others.
    fn choose_metric(&mut self) {
        let (shape, work) = (self.run.shape, &mut *self.run.work);
        let unit = |j: usize| magnitude(work.point.values[j]);
        let (hessian, mut steepest) = (&mut work.hessian, 1e-8 * work.scaling.objective);
        for j in shape.variables() {
            let mut row = 0.0;
            if hessian.is_known && !shape.is_fixed(j) {
                hessian
                    .matrix
                    .for_each_nonzero(j, |k, a| row += if shape.is_fixed(k) { 0.0 } else { (a * unit(k)).abs() });
            }
            hessian.metric[j] = row * unit(j);
            steepest = steepest.max(hessian.metric[j]);
        }
        let floor = p(55, 1e-6) * steepest;
        hessian.metric.iter_mut().enumerate().for_each(|(j, metric)| *metric = metric.max(floor) / unit(j).powi(2));
    }

    /// The descent test (25), allowing for rounding.
    fn descends(&self, prediction: &Prediction, penalty: f64) -> bool {
        let slope = prediction.merit_slope(penalty);
        if self.radius > p(10, 0.1)
            && self.run.work.subproblem.qp.negative_curvature().is_some()
            && self.run.shape.variables().any(|j| self.run.is_held_by_radius(j))
        {
            return false;
        }
        penalty.is_finite() && slope <= self.noise
    }

    /// What the negative curvature that the subproblem met asks for, starting no lower than near the last shift.
    fn next_shift(&self, shift: f64, step: Option<Step>) -> f64 {
        let (run, qp) = (&*self.run, &self.run.work.subproblem.qp);
        let per_length = |(curvature, direction): (f64, &[f64])| {
            -curvature / direction.iter().zip(&run.work.hessian.metric).map(|(d, metric)| metric * d * d).sum::<f64>()
        };
        let along_step = step.map(|step| (step.prediction.curvature, qp.step()));
        let asked = [qp.negative_curvature(), along_step].into_iter().flatten().map(per_length).fold(0.0, f64::max);
        let floor = if shift > 0.0 { 4.0 * shift } else { (p(12, 0.1) * self.shift).max(1e-8) };
        if asked.is_finite() { (shift + p(13, 2.0) * asked).max(floor) } else { 10.0 * floor }
    }

    /// The penalty's least useful value: it must be positive where the multipliers vanish.
    fn penalty_floor(&self) -> f64 {
        let (run, scale) = (&*self.run, self.run.work.scaling.objective);
        match run.work.scaling.slope {
            0.0 => scale,
            slope => slope.max(1e-6 * scale),
        }
    }

    fn penalty_for(&self, step: &Step) -> f64 {
        let (options, prediction) = (self.run.options, &step.prediction);
        if prediction.is_elastic {
            return step.request.penalty;
        }
        let margin = p(14, 0.1) * prediction.multiplier + p(15, 1e-2) * self.penalty_floor();
        let constants = PenaltyConstants {
            margin,
            required_descent: 0.5 * prediction.curvature.abs(),
            nu: 0.1,
            curvature_weight: options.penalty_curvature_weight,
        };
        let mut least = least_penalty(options.penalty_rule, prediction, &constants).max(margin);
        if self.run.work.subproblem.qp.negative_curvature().is_none() && prediction.gain > 0.0 {
            let for_descent = 2.0 * prediction.slope / prediction.gain;
            if for_descent <= p(16, 1e2) * least.max(self.penalty) && prediction.curvature < 0.0 {
                least = least.max(for_descent);
            }
        }
        least.max(if self.penalty_cuts < MAX_PENALTY_CUTS { p(17, 0.1) * self.penalty } else { self.penalty })
    }

    fn solve(&mut self, sigma: f64, penalty: f64) -> Result<Option<Step>, Status> {
        let request = Request { sigma, penalty, second_order: false };
        let outcome = self.run.solve_subproblem(request)?;
        let step = || Step { request, prediction: self.run.predict(), violation_error: f64::INFINITY };
        Ok((outcome != Outcome::Unbounded).then(step))
    }

    /// Solves the subproblem with a penalty that meets the linearised constraints if that is reasonable, and
    /// otherwise with the least one that gains a share of what a step that ignores the objective would.
    fn steer(&mut self) -> Result<Option<Step>, Status> {
        let max_penalty = MAX_PENALTY * self.run.work.scaling.objective;
        let mut penalty = self.penalty.max(p(18, 1.0) * self.penalty_floor()).min(max_penalty);
        if !self.was_elastic {
            // Where the gradient vanishes, it is the curvature that the penalty has to outweigh.
            penalty = penalty.max(p(54, 1e-3) * self.run.work.hessian.magnitude).min(max_penalty);
        }
        let Some(firm) = self.solve(1.0, p(19, FIRM) * penalty)? else { return Ok(None) };
        if !firm.prediction.is_elastic {
            self.run.adopt_direction();
            return Ok(Some(firm));
        }

        let Some(reference) = self.solve(0.0, penalty)? else { return Ok(None) };
        let violation_error = self.violation_error(&reference);
        let mut step = reference;
        if self.run.work.scaling.slope > 0.0 {
            for raises in 0..=MAX_RAISES {
                let Some(next) = self.solve(1.0, penalty)? else { return Ok(None) };
                step = next;
                let wanted = p(23, 0.7) * reference.prediction.gain - self.run.work.scaling.violation_noise();
                let is_enough = if reference.prediction.is_elastic {
                    step.prediction.gain >= wanted
                } else {
                    !step.prediction.is_elastic
                };
                if is_enough || raises == MAX_RAISES || penalty >= p(69, 1e10) * self.penalty_floor() {
                    break;
                }
                penalty *= 10.0;
            }
        }
        self.run.adopt_direction();
        Ok(Some(Step { violation_error, ..step }))
    }
}
