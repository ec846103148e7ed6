//! The units in which the method sees the variables, the rows and f.
//!
//! A value in the caller's units is its scaled value times its unit. Units are powers of 2, so that costs no rounding.

use crate::linalg::{Matrix, OutOfMemory, filled};
use crate::problem::bounds::Bounds;
use crate::problem::sample::Sample;
use crate::problem::shape::Shape;

/// Units stay between 2 to the minus this and 2 to the plus this, so that a product of three is finite.
const MAX_EXPONENT: i64 = 330;

pub struct Scales {
    /// For each constraint, and last for f.
    pub units: Vec<f64>,
    /// It changes with the units.
    pub version: u64,
    /// The scaled bounds.
    pub bounds: Bounds,
    /// What the last change of units multiplied each scaled value by.
    factors: Vec<f64>,
}

/// A change of units.
#[derive(Clone, Copy)]
pub struct Rescaling<'a> {
    n: usize,
    /// What each scaled value is multiplied by: those of the constraints, and last f.
    pub factors: &'a [f64],
}

impl Scales {
    #[inline(always)]
    pub fn new(shape: &Shape) -> Result<Self, OutOfMemory> {
        let (n, m) = (shape.n, shape.m);
        let (units, factors) = (filled(n + m + 1, 1.0)?, filled(n + m + 1, 1.0)?);
        Ok(Self { units, version: 0, bounds: Bounds::new(n, shape.n_eq, m)?, factors })
    }

    #[inline]
    pub fn objective(&self) -> f64 {
        self.units[self.units.len() - 1]
    }

    /// The caller's 1 as a scaled value of constraint `v`, or of f.
    #[inline]
    pub fn one(&self, v: usize) -> f64 {
        inverse(self.units[v])
    }

    /// What turns the scaled multiplier of constraint `v` into the caller's.
    #[inline]
    pub fn multiplier_unit(&self, v: usize) -> f64 {
        self.objective() * self.one(v)
    }

    pub fn scale_bounds(&mut self, given: &Bounds) {
        let scaled = self.bounds.lower.iter_mut().zip(&mut self.bounds.upper);
        for ((scaled, (lower, upper)), &unit) in scaled.zip(given.pairs(..)).zip(&self.units) {
            (*scaled.0, *scaled.1) = (lower * inverse(unit), upper * inverse(unit));
        }
    }

    /// Multiplies the unit of each constraint in `range`, or of f, by about `growth`, which is given the caller's 1.
    /// Returns whether any has changed. The change is complete once `apply` has followed.
    #[inline]
    pub fn change(&mut self, range: std::ops::Range<usize>, growth: impl Fn(usize, f64) -> f64) -> bool {
        let mut has_changed = false;
        for v in range {
            let (old, growth) = (self.units[v], growth(v, inverse(self.units[v])));
            if growth != 1.0 {
                self.units[v] = power_of_two(old * growth);
                self.factors[v] *= old * inverse(self.units[v]);
                has_changed |= self.units[v] != old;
            }
        }
        has_changed
    }

    /// Starts a change of units.
    #[inline]
    pub fn begin_change(&mut self) {
        self.factors.fill(1.0);
    }

    /// Completes a change of units.
    pub fn apply(&mut self, given: &Bounds) {
        self.scale_bounds(given);
        self.version += 1;
    }

    /// Brings a sample into the new units. Its sizes are then to be measured again.
    pub fn carry_sample(&mut self, sample: &mut Sample) {
        let n = self.bounds.n;
        sample.point.values.iter_mut().zip(&self.factors).for_each(|(value, factor)| *value *= factor);
        let objective = self.rescaling().objective();
        let (variables, functions) = self.factors.split_at_mut(n);
        variables.iter_mut().for_each(|factor| *factor = inverse(*factor));
        sample.gradient.iter_mut().zip(&*variables).for_each(|(slope, factor)| *slope *= objective * factor);
        // The units were chosen to bring the entries nearer to 1.
        let _ = sample.jacobian.index_scaled(|i| functions[i], variables);
        variables.iter_mut().for_each(|factor| *factor = inverse(*factor));
    }

    /// The last change of units.
    pub fn rescaling(&self) -> Rescaling<'_> {
        Rescaling { n: self.bounds.n, factors: &self.factors }
    }
}

impl Rescaling<'_> {
    #[inline]
    pub fn objective(&self) -> f64 {
        self.factors[self.factors.len() - 1]
    }

    pub fn variables(&self) -> &[f64] {
        &self.factors[..self.n]
    }

    /// Carries multipliers across, or slopes of f by the variables.
    pub fn carry_multipliers(&self, multipliers: &mut [f64]) {
        multipliers.iter_mut().zip(self.factors).for_each(|(y, &factor)| *y *= self.objective() * inverse(factor));
    }

    /// Carries a Hessian across. False if that overflows.
    #[must_use]
    pub fn carry_hessian(&self, hessian: &mut Matrix, scratch: &mut [f64]) -> bool {
        scratch.iter_mut().zip(self.factors).for_each(|(out, &factor)| *out = inverse(factor));
        hessian.index_scaled(|i| self.objective() * scratch[i], scratch)
    }
}

/// The power of 2 that is nearest to a positive number.
#[inline]
pub fn power_of_two(x: f64) -> f64 {
    let exponent = ((x * std::f64::consts::SQRT_2).to_bits() >> 52) as i64 - 1023;
    f64::from_bits(((exponent.clamp(-MAX_EXPONENT, MAX_EXPONENT) + 1023) as u64) << 52)
}

/// 1 over a power of 2, without a division.
#[inline]
pub fn inverse(power: f64) -> f64 {
    f64::from_bits((2046_u64 << 52).wrapping_sub(power.to_bits()))
}

/// log2 |x|, to within 0.1. That of 0 is about -1023.
#[inline]
pub fn logarithm(x: f64) -> f32 {
    ((x.abs().to_bits() >> 44) as i32 - (1023 << 8)) as f32 / 256.0
}

/// The inverse of `logarithm`.
#[inline]
pub fn power(logarithm: f32) -> f64 {
    f64::from_bits((((logarithm.clamp(-1000.0, 1000.0) * 256.0) as i64 + (1023 << 8)) as u64) << 44)
}
