//! A direction of descent: from the Hessian as it is if that gives one, and otherwise from a shifted one.

use super::{Robust, Step};
use crate::solver::scaling::magnitude;
use crate::status::Status;

const MAX_MODIFICATIONS: usize = 20;
/// Shifts are relative to the Hessian's rows. This one damps only the directions that are all but flat.
const DAMPING_SHIFT: f64 = 1e-5;
/// A shift is this multiple of the least one that removes the negative curvature.
const SHIFT_MARGIN: f64 = 1.3;
const LEAST_SHIFT: f64 = 1e-8;
/// A variable with little curvature of its own is shifted as if it had this share of the largest.
const LEAST_METRIC: f64 = 1e-6;

impl Robust<'_, '_> {
    /// Leaves the step in the workspace's direction, and sets the penalty. `None` if no modification gives descent.
    pub(super) fn find_step(&mut self) -> Result<Option<Step>, Status> {
        self.run.unshift_hessian();
        if self.progress.wants_damping() && !self.penalty.was_elastic && !self.run.is_quasi_newton() {
            self.choose_metric();
            self.run.modify_hessian(DAMPING_SHIFT);
        }
        self.run.linearise(self.radius.value);
        for _ in 0..MAX_MODIFICATIONS {
            let (step, shift) = (self.steer()?, self.run.work.hessian.shift);
            if let Some(step) = step {
                let penalty = self.penalty_for(&step);
                self.noise = self.merit_noise(penalty);
                // The descent test (25), allowing for rounding.
                if penalty.is_finite() && step.prediction.merit_slope(penalty) <= self.noise {
                    self.penalty.set(penalty);
                    self.shift = if shift > 0.0 { shift } else { self.shift };
                    self.run.adopt_direction();
                    return Ok(Some(step));
                }
            }
            if shift == 0.0 {
                self.choose_metric();
            }
            let shift = self.next_shift(shift, step);
            self.run.forget_radius();
            self.run.modify_hessian(shift);
        }
        Ok(None)
    }

    /// Each variable is shifted in proportion to its own row of the Hessian, so that one steep variable does not
    /// freeze the others.
    fn choose_metric(&mut self) {
        let (shape, work) = (self.run.shape, &mut *self.run.work);
        let unit = |j: usize| if shape.is_fixed(j) { 0.0 } else { magnitude(work.point.values[j]) };
        let (hessian, mut steepest) = (&mut work.hessian, 1e-8 * work.scaling.objective);
        for j in shape.variables() {
            let mut row = 0.0;
            if hessian.is_known {
                hessian.matrix.for_each_nonzero(j, |k, entry| row += entry.abs() * unit(k));
            }
            hessian.metric[j] = row * unit(j);
            steepest = steepest.max(hessian.metric[j]);
        }
        for (metric, &x) in hessian.metric.iter_mut().zip(work.point.x()) {
            *metric = metric.max(LEAST_METRIC * steepest) / magnitude(x).powi(2);
        }
    }

    /// What the negative curvature that the subproblem met asks for, starting no lower than near the last shift.
    fn next_shift(&self, shift: f64, step: Option<Step>) -> f64 {
        let (metric, qp) = (&self.run.work.hessian.metric, &self.run.work.subproblem.qp);
        let to_flatten = |(curvature, direction): (f64, &[f64])| {
            -curvature / direction.iter().zip(metric).map(|(d, metric)| metric * d * d).sum::<f64>()
        };
        let along_step = step.map(|step| (step.prediction.curvature, qp.step()));
        let asked = [qp.negative_curvature(), along_step].into_iter().flatten().map(to_flatten).fold(0.0, f64::max);
        let floor = if shift > 0.0 { 4.0 * shift } else { LEAST_SHIFT.max(0.1 * self.shift) };
        if asked.is_finite() { floor.max(shift + SHIFT_MARGIN * asked) } else { 10.0 * floor }
    }
}
