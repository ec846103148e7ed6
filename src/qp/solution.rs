//! What a solve leaves: the step, its multipliers, and what kind of minimiser it is.

use super::program::State;
use crate::linalg::{OutOfMemory, filled, reserved};

pub struct Solution {
    /// Per constraint. The states are also the guess for the next solve.
    pub states: Vec<State>,
    /// The step d, followed by each row's product with it.
    pub values: Vec<f64>,
    /// Positive at an upper bound, negative at a lower one.
    pub multipliers: Vec<f64>,
    /// The shifted Hessian times the step.
    pub curved: Vec<f64>,
    /// How many rows pay the penalty.
    pub violated_rows: usize,
    /// The dimension of the working set's null space, and whether the Hessian is positive definite on it.
    pub freedom: usize,
    pub is_isolated: bool,
    /// The most negative p'Hp / p'p that the solve met, or zero, and that p at length 1.
    pub least_curvature: f64,
    pub concave_direction: Vec<f64>,
    pub iterations: usize,
    /// The share of the step that is left, if it was shortened to fit the trust region.
    pub share: f64,
}

impl Solution {
    pub(super) fn new(n: usize, m: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            states: filled(n + m, State::Inactive)?,
            values: filled(n + m, 0.0)?,
            multipliers: filled(n + m, 0.0)?,
            curved: filled(n, 0.0)?,
            violated_rows: 0,
            freedom: 0,
            is_isolated: false,
            least_curvature: 0.0,
            concave_direction: reserved(n)?,
            iterations: 0,
            share: 1.0,
        })
    }

    #[inline]
    pub fn step(&self) -> &[f64] {
        &self.values[..self.curved.len()]
    }

    pub fn is_elastic(&self) -> bool {
        self.violated_rows > 0
    }

    /// Keeps a direction whose curvature p'Hp is the most negative so far.
    pub(super) fn note_curvature(&mut self, curvature: f64, direction: &[f64]) {
        let length = crate::linalg::norm(direction);
        if curvature < self.least_curvature * length * length {
            self.least_curvature = curvature / (length * length);
            self.concave_direction.clear();
            self.concave_direction.extend(direction.iter().map(|p| p / length));
        }
    }
}
