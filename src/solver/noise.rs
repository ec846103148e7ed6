//! How far finite differences can be trusted, and making them more accurate before a verdict rests on them.

use std::mem::swap;

use super::kkt::{Residuals, TRUSTED_NOISE};
use super::run::Run;
use crate::linalg::axpy;
use crate::problem::Failure;
use crate::status::Status;

/// Beyond this fineness, rounding swamps central differences.
const MAX_FINENESS: i32 = 4;

/// What differences with a shorter step said about the gradients at the current point.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum GradientCheck {
    Pending,
    Agreed,
    /// Even the shortest steps disagree, as they do at a kink. No success rests on such gradients.
    Disagreed,
}

impl Run<'_> {
    /// Whether the gradients are as accurate as they can be made.
    pub fn are_gradients_settled(&self) -> bool {
        !self.evaluator.differenced.any() || self.gradient_check != GradientCheck::Pending
    }

    /// Turns forward differences central, or shortens the steps of central ones if that changes them by more than
    /// its noise. Returns whether the gradients changed; if not, they are settled.
    pub fn sharpen_differences(&mut self) -> Result<bool, Status> {
        if self.are_gradients_settled() {
            return Ok(false);
        }
        let (work, evaluator) = (&mut *self.work, &mut self.evaluator);
        evaluator.fineness += 1;
        work.trial_gradients.copy_from(&work.gradients);
        let is_defined = Failure::is_defined(evaluator.complete_gradients(&work.point, &mut work.trial_gradients))?;
        if !is_defined {
            return Err(Status::EvaluationFailed);
        }
        if self.evaluator.fineness > 1 {
            let do_agree = self.do_differences_agree();
            if do_agree || self.evaluator.fineness > MAX_FINENESS {
                self.gradient_check = if do_agree { GradientCheck::Agreed } else { GradientCheck::Disagreed };
                self.evaluator.fineness -= 1;
                self.measure();
                return Ok(false);
            }
        }
        swap(&mut self.work.gradients, &mut self.work.trial_gradients);
        self.note_new_gradients();
        self.measure();
        Ok(true)
    }

    /// Whether the trial gradients give the Lagrangian the same slopes.
    fn do_differences_agree(&mut self) -> bool {
        let allowed =
            self.options.acceptable_tolerance * self.residuals.map_or(0.0, |residuals| residuals.gradient_size);
        let (value_noise, n, work) = (self.value_noise(), self.shape.n, &mut *self.work);
        let (finer, multipliers) = (&mut work.direction.bend, &work.multipliers[n..]);
        work.trial_gradients.lagrangian(1.0, multipliers, finer);
        work.gradients.lagrangian(1.0, multipliers, &mut work.residual);
        axpy(finer, -1.0, &work.residual);
        let noise = |j: usize| value_noise * self.evaluator.difference_noise(j, work.point.values[j]);
        // The probes' own slopes, which a minimum does not show, carry the rounding in x.
        let rounding = |j: usize| work.hessian.slope_rounding(j, work.point.x());
        let do_agree = (0..n).all(|j| finer[j].abs() <= allowed + 2.0 * noise(j) + rounding(j));
        finer.fill(0.0);
        do_agree
    }

    /// The noise in the differenced part of the Lagrangian, in units of the functions' precision.
    pub fn value_noise(&self) -> f64 {
        let (differenced, work) = (self.evaluator.differenced, &*self.work);
        let rows = self
            .evaluator
            .rows_of(differenced)
            .map(|i| work.multipliers[self.shape.n + i].abs() * work.scaling.rows[i].noise);
        let of_objective = if differenced.objective { work.scaling.objective_noise } else { 0.0 };
        (of_objective + rows.sum::<f64>()) / self.options.function_precision
    }

    /// A variable that differences cannot vouch for: a fixed one, whose multiplier they cannot give, or one whose
    /// slope drowns in their noise.
    pub fn unverified_variable(&self, residuals: &Residuals, value_noise: f64) -> Option<usize> {
        let noise = |j: usize| value_noise * self.evaluator.difference_noise(j, self.work.point.values[j]);
        self.shape.variables().find(|&j| self.shape.is_fixed(j) || noise(j) > TRUSTED_NOISE * residuals.gradient_size)
    }
}
