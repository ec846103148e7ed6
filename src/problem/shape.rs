//! A problem's sizes, bounds and given scales.
//!
//! Variables, equalities and inequalities are numbered together in that order, and called constraints.

use std::fmt;
use std::ops::Range;
use std::slice::SliceIndex;

use crate::error::{Error, check_array, require};
use crate::linalg::{OutOfMemory, filled, larger, smaller};

const MAX_VARIABLES: usize = 20_000;
const MAX_ROWS: usize = 10_000_000;
const MAX_JACOBIAN_ENTRIES: usize = 400_000_000;
/// A bound of this magnitude or more is no bound.
const INFINITE_BOUND: f64 = 1e20;

pub struct Shape {
    pub n: usize,
    pub n_eq: usize,
    /// Equalities and inequalities together.
    pub m: usize,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// The typical magnitudes that the caller gave; 0 where there is none.
    pub scales: Vec<f64>,
    pub objective_scale: f64,
    /// The caller's x for 1 in each variable of this shape; empty if they are the caller's own.
    pub units: Vec<f64>,
}

impl Shape {
    pub fn new(n: usize, n_eq: usize, n_ineq: usize) -> Result<Self, Error> {
        let m = n_eq.saturating_add(n_ineq);
        require!(n > 0, "n is 0, but a problem needs at least one variable.");
        require!(n <= MAX_VARIABLES, "n is {n}, but the dense linear algebra takes at most {MAX_VARIABLES} variables.");
        require!(m <= MAX_ROWS, "n_eq + n_ineq is {m}, but the limit is {MAX_ROWS} constraints.");
        require!(
            m.saturating_mul(n) <= MAX_JACOBIAN_ENTRIES,
            "The dense Jacobian would be {m} by {n}, but the limit is {MAX_JACOBIAN_ENTRIES} entries."
        );
        Ok(Self::unbounded(n, n_eq, m)?)
    }

    /// Free variables, h(x) = 0 and g(x) <= 0.
    pub(super) fn unbounded(n: usize, n_eq: usize, m: usize) -> Result<Self, OutOfMemory> {
        let (mut lower, mut upper) = (filled(n + m, f64::NEG_INFINITY)?, filled(n + m, 0.0)?);
        lower[n..n + n_eq].fill(0.0);
        upper[..n].fill(f64::INFINITY);
        Ok(Self { n, n_eq, m, lower, upper, scales: filled(n + m, 0.0)?, objective_scale: 0.0, units: Vec::new() })
    }

    pub fn variables(&self) -> Range<usize> {
        0..self.n
    }

    pub fn equalities(&self) -> Range<usize> {
        self.n..self.n + self.n_eq
    }

    pub fn inequalities(&self) -> Range<usize> {
        self.n + self.n_eq..self.n + self.m
    }

    pub fn set_bounds(
        &mut self,
        range: Range<usize>,
        lower: Option<&[f64]>,
        upper: Option<&[f64]>,
    ) -> Result<(), Error> {
        check_array("lower", lower, range.len(), "a number", |bound| !bound.is_nan())?;
        check_array("upper", upper, range.len(), "a number", |bound| !bound.is_nan())?;
        let pair = |i: usize| {
            let finite = |side: Option<&[f64]>| side.map(|side| side[i]).filter(|bound| bound.abs() < INFINITE_BOUND);
            (finite(lower).unwrap_or(f64::NEG_INFINITY), finite(upper).unwrap_or(f64::INFINITY))
        };
        for (i, v) in range.clone().enumerate() {
            let (lower, upper) = pair(i);
            require!(
                lower <= upper,
                "The bounds of {} cross: lower is {lower:?} and upper is {upper:?}.",
                self.name(v)
            );
        }
        for (i, v) in range.enumerate() {
            (self.lower[v], self.upper[v]) = pair(i);
        }
        Ok(())
    }

    /// The lower and upper bound of each constraint in a range.
    #[inline(always)]
    pub fn bounds<R: SliceIndex<[f64], Output = [f64]> + Clone>(&self, range: R) -> impl Iterator<Item = (f64, f64)> {
        self.lower[range.clone()].iter().zip(&self.upper[range]).map(|(&lower, &upper)| (lower, upper))
    }

    #[inline]
    pub fn is_fixed(&self, v: usize) -> bool {
        self.lower[v] == self.upper[v]
    }

    /// The nearest value within the bounds of `v`.
    #[inline]
    pub fn clamp(&self, v: usize, value: f64) -> f64 {
        clamp(value, (self.lower[v], self.upper[v]))
    }

    #[inline]
    pub fn violation(&self, v: usize, value: f64) -> f64 {
        violation(value, (self.lower[v], self.upper[v]))
    }

    pub fn largest_violation(&self, values: &[f64]) -> f64 {
        values.iter().enumerate().map(|(v, &value)| self.violation(v, value)).fold(0.0, f64::max)
    }

    /// The magnitude against which a change of variable `j` is measured.
    pub fn magnitude(&self, j: usize, x: f64) -> f64 {
        x.abs().max(if self.scales[j] > 0.0 { self.scales[j] } else { 1.0 })
    }

    /// What a value of constraint `v` is multiplied by, and its multiplier divided by, to be in the caller's units.
    #[inline]
    pub fn unit(&self, v: usize) -> f64 {
        self.units.get(v).copied().unwrap_or(1.0)
    }

    /// `x[j]`, `h[i]` or `g[i]`.
    pub fn name(&self, v: usize) -> impl fmt::Display + use<> {
        match v.checked_sub(self.n) {
            None => Name('x', v),
            Some(i) if i < self.n_eq => Name('h', i),
            Some(i) => Name('g', i - self.n_eq),
        }
    }
}

#[inline(always)]
pub fn clamp(value: f64, (lower, upper): (f64, f64)) -> f64 {
    smaller(larger(value, lower), upper)
}

#[inline(always)]
pub fn violation(value: f64, bounds: (f64, f64)) -> f64 {
    (value - clamp(value, bounds)).abs()
}

struct Name(char, usize);

impl fmt::Display for Name {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}[{}]", self.0, self.1)
    }
}
