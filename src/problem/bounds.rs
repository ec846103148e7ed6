//! The bounds of a problem. Variables, equalities and inequalities are numbered together in that order, and called
//! constraints.

use std::slice::SliceIndex;

use crate::linalg::{OutOfMemory, filled, larger, smaller};

pub struct Bounds {
    pub n: usize,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

impl Bounds {
    /// Free variables, h(x) = 0 and g(x) <= 0.
    pub fn new(n: usize, n_eq: usize, m: usize) -> Result<Self, OutOfMemory> {
        let (mut lower, mut upper) = (filled(n + m, f64::NEG_INFINITY)?, filled(n + m, 0.0)?);
        lower[n..n + n_eq].fill(0.0);
        upper[..n].fill(f64::INFINITY);
        Ok(Self { n, lower, upper })
    }

    /// The lower and upper bound of each constraint in a range.
    #[inline]
    pub fn pairs<R: SliceIndex<[f64], Output = [f64]> + Clone>(&self, range: R) -> impl Iterator<Item = (f64, f64)> {
        self.lower[range.clone()].iter().zip(&self.upper[range]).map(|(&lower, &upper)| (lower, upper))
    }

    #[inline]
    pub fn of(&self, v: usize) -> (f64, f64) {
        (self.lower[v], self.upper[v])
    }

    #[inline]
    pub fn is_fixed(&self, v: usize) -> bool {
        self.lower[v] == self.upper[v]
    }

    /// The nearest value within the bounds of `v`.
    #[inline]
    pub fn clamp(&self, v: usize, value: f64) -> f64 {
        clamp(value, self.of(v))
    }

    #[inline]
    pub fn violation(&self, v: usize, value: f64) -> f64 {
        violation(value, self.of(v))
    }

    /// The distance to the nearer bound of `v`, from either side; 0 if it has none.
    #[inline]
    pub fn distance(&self, v: usize, value: f64) -> f64 {
        let distance = smaller((value - self.lower[v]).abs(), (value - self.upper[v]).abs());
        if distance < f64::INFINITY { distance } else { 0.0 }
    }

    /// The violation of each row, given the values of all constraints.
    #[inline]
    pub fn violations(&self, values: &[f64]) -> impl Iterator<Item = f64> {
        values[self.n..].iter().zip(self.pairs(self.n..)).map(|(&value, bounds)| violation(value, bounds))
    }

    pub fn largest_violation(&self, values: &[f64]) -> f64 {
        self.violations(values).fold(0.0, larger)
    }

    /// A move of variable `j` of at most `length`, signed so that two such moves stay within its bounds.
    pub fn inward_step(&self, j: usize, x: f64, length: f64) -> f64 {
        let (below, above) = (x - self.lower[j], self.upper[j] - x);
        let length = smaller(length, 0.5 * larger(below, above));
        if above >= 2.0 * length { length } else { -length }
    }
}

#[inline]
pub fn clamp(value: f64, (lower, upper): (f64, f64)) -> f64 {
    smaller(larger(value, lower), upper)
}

#[inline]
pub fn violation(value: f64, bounds: (f64, f64)) -> f64 {
    (value - clamp(value, bounds)).abs()
}

/// The magnitude against which a change of a scaled variable is measured.
#[inline]
pub fn magnitude(x: f64) -> f64 {
    larger(1.0, x.abs())
}

/// The largest entry of a step from `x`, relative to its variable's magnitude.
#[inline]
pub fn relative_size(step: impl Iterator<Item = f64>, x: &[f64]) -> f64 {
    step.zip(x).map(|(step, &x)| step.abs() / magnitude(x)).fold(0.0, larger)
}

/// The nearest value that is clear of its bounds, by a share of its magnitude or of their gap.
pub fn inside(value: f64, magnitude: f64, (lower, upper): (f64, f64)) -> f64 {
    let margin = 1e-2 * magnitude.min(upper - lower);
    value.max(lower + margin).min(upper - margin)
}
