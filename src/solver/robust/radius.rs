//! The bound on the step, relative to each variable's magnitude.

use super::search::MIN_LENGTH;

/// Within this bound a subproblem's model is trusted, negative curvature included.
const LOCAL: f64 = 0.1;
/// An accepted step leaves the bound in this range.
const RANGE: (f64, f64) = (1e-4, 1e6);
/// After a failure, no shorter step is worth trying.
const LEAST: f64 = 1e-24;
/// A step is good if it achieves this share of the predicted fall in merit.
pub const AS_PREDICTED: f64 = 0.5;
/// How far beyond a good step the next one may go.
const GROWTH: f64 = 3.0;
/// After this many modified steps in a row the bound closes in, until the exact Hessian gets its turn.
const MAX_SHIFTED_STEPS: u32 = 5;

pub struct Radius {
    pub value: f64,
    shifted_steps: u32,
}

impl Radius {
    pub fn new(value: f64) -> Self {
        Self { value, shifted_steps: 0 }
    }

    pub fn is_local(&self) -> bool {
        self.value <= LOCAL
    }

    /// After `length` of a step of this `reach` was accepted.
    pub fn adapt(&mut self, reach: f64, length: f64, is_as_predicted: bool, was_shifted: bool) {
        self.shifted_steps = if was_shifted { self.shifted_steps + 1 } else { 0 };
        if length < 1.0 {
            self.value = 2.0 * length * reach;
        } else if self.shifted_steps >= MAX_SHIFTED_STEPS {
            self.value = self.value.min(GROWTH * reach).max(LOCAL);
        } else if is_as_predicted {
            self.value = self.value.max(GROWTH * reach);
        }
        self.value = self.value.clamp(RANGE.0, RANGE.1);
    }

    /// Goes on from where the search along a step of this `reach` gave up. False if nothing is left.
    pub fn shrink(&mut self, reach: f64) -> bool {
        self.value = MIN_LENGTH * self.value.min(reach);
        self.value > LEAST
    }
}
