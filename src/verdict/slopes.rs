//! The gradient of the Lagrangian, with the size of its terms.

use crate::linalg::{OutOfMemory, filled};
use crate::problem::{Bounds, Sample};

/// The Lagrangian's slope along one variable, without the bounds' part, and the sum of the magnitudes of its terms.
#[derive(Clone, Copy, Default)]
pub struct Slope {
    pub value: f64,
    pub terms: f64,
    /// The sum of the variable's entries in the rows that have multipliers.
    pub reach: f64,
}

pub struct Slopes(pub Vec<Slope>);

impl Slopes {
    #[inline]
    pub fn new(n: usize) -> Result<Self, OutOfMemory> {
        Ok(Self(filled(n, Slope::default())?))
    }

    /// Sums the slopes of `sigma f + y'(h, g)`.
    #[inline]
    pub fn measure(&mut self, sample: &Sample, sigma: f64, y: &[f64]) {
        let slopes = &mut self.0[..];
        for (slope, g) in slopes.iter_mut().zip(&sample.gradient) {
            *slope = Slope { value: sigma * g, terms: sigma * g.abs(), reach: 0.0 };
        }
        slopes.iter_mut().zip(&sample.fit.slopes).for_each(|(slope, own)| slope.terms = sigma * own.terms);
        for (i, &y) in y.iter().enumerate().filter(|(_, y)| **y != 0.0) {
            sample.jacobian.for_each_entry(i, |j, entry| {
                slopes[j].value += y * entry;
                slopes[j].terms += (y * entry).abs();
                slopes[j].reach += entry.abs();
            });
        }
    }

    /// The norm of Φ in the paper's (64), with bounds counted as inequalities.
    pub fn natural_residual(&self, bounds: &Bounds, values: &[f64], multipliers: &[f64]) -> f64 {
        let stationarity = self.0.iter().zip(multipliers).map(|(slope, z)| slope.value + z);
        let constraints = values.iter().zip(multipliers).zip(bounds.pairs(..));
        // With a single upper bound of 0, this is -min(mu, -g).
        let complementarity =
            constraints.map(|((value, y), (lower, upper))| (-y).max(value - upper).min(value - lower));
        stationarity.chain(complementarity).map(|term| term * term).sum::<f64>().sqrt()
    }
}
