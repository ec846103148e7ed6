//! The point that a solve returns, in the caller's units.

use crate::linalg::{OutOfMemory, filled};
use crate::problem::{DerivativeCheck, Scales};
use crate::status::Status;
use crate::verdict::{Doubt, Residuals};

/// The status that a KKT point deserves, and why that is no better.
pub type Grade = (Status, Option<Doubt>);

/// What there is to say about an answer besides its status.
#[derive(Clone, Copy, Default)]
pub enum Remark {
    #[default]
    None,
    Doubt(Doubt),
    /// The slope along this variable jumps.
    Kink(usize),
    WrongDerivative(DerivativeCheck),
}

pub struct Answer {
    /// x, h(x), g(x) and f(x).
    pub values: Vec<f64>,
    /// Per constraint.
    pub multipliers: Vec<f64>,
    /// `None` if the derivatives at the point are not at hand.
    pub residuals: Option<Residuals>,
    pub remark: Remark,
    /// The verdict on the point, if there is one, and its largest violation if that is `Infeasible`.
    pub status: Option<Status>,
    pub violation: f64,
}

impl Answer {
    #[inline(always)]
    pub fn new(n: usize, m: usize) -> Result<Self, OutOfMemory> {
        let (values, multipliers) = (filled(n + m + 1, 0.0)?, filled(n + m, 0.0)?);
        Ok(Self { values, multipliers, residuals: None, remark: Remark::None, status: None, violation: 0.0 })
    }

    pub fn f(&self) -> f64 {
        self.values[self.multipliers.len()]
    }

    pub fn is_solution(&self) -> bool {
        self.status.is_some_and(Status::is_success)
    }

    /// Takes scaled values and multipliers.
    pub fn set(&mut self, scales: &Scales, values: &[f64], multipliers: &[f64], residuals: Option<Residuals>) {
        self.values
            .iter_mut()
            .zip(values.iter().zip(&scales.units))
            .for_each(|(out, (value, unit))| *out = value * unit);
        let multipliers = self.multipliers.iter_mut().zip(multipliers).enumerate();
        multipliers.for_each(|(v, (out, y))| *out = y * scales.multiplier_unit(v));
        self.residuals = residuals;
    }
}
