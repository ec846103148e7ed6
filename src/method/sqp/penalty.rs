//! The default method's penalty parameter: high enough for descent, and falling again when it can.

use crate::linalg::larger;
use crate::method::merit::{PenaltyConstants, least_penalty};
use crate::method::subproblem::Prediction;
use crate::options::Options;

/// The factor by which the penalty rises in steering, and may fall in an iteration.
pub const CHANGE: f64 = 10.0;
/// The penalty comes down at most this often, so that it settles.
const MAX_CUTS: u32 = 200;

#[derive(Default)]
pub struct Penalty {
    pub value: f64,
    /// Whether the last step left linearised constraints violated.
    pub was_elastic: bool,
    cuts: u32,
}

impl Penalty {
    pub fn set(&mut self, value: f64) {
        self.cuts += u32::from(value < self.value);
        self.value = value;
    }

    /// The slope that the penalty has to outweigh, given f's; positive even where there is none.
    #[inline]
    pub fn pull(slope: f64) -> f64 {
        if slope == 0.0 { 1.0 } else { larger(slope, 1e-6) }
    }

    /// The penalty for a step that meets the linearised constraints.
    pub fn for_step(&self, prediction: &Prediction, slope: f64, options: &Options) -> f64 {
        let constants = PenaltyConstants {
            margin: 0.1 * prediction.multiplier + 0.01 * Self::pull(slope),
            required_descent: 0.5 * prediction.curvature.abs(),
            nu: 0.1,
            curvature_weight: options.penalty_curvature_weight,
        };
        let least = larger(constants.margin, least_penalty(options.penalty_rule, prediction, &constants));
        larger(least, if self.cuts < MAX_CUTS { self.value / CHANGE } else { self.value })
    }
}
