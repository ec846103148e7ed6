//! What a solve remembers of the points that it has evaluated: the best one, and that it has been to the last few.

use super::bounds::clamp;
use super::scaling::Scales;
use crate::linalg::{OutOfMemory, filled, fingerprint, larger, smaller};

const RECENT: usize = 16;

pub struct History {
    /// The values at the best point, in the caller's units.
    best: Vec<f64>,
    /// Its largest violation: 0 if it is feasible, and infinite if there is no point.
    best_violation: f64,
    /// A ring of hashes.
    recent: [u64; RECENT],
    count: usize,
}

impl History {
    #[inline]
    pub fn new(len: usize) -> Result<Self, OutOfMemory> {
        Ok(Self { best: filled(len, 0.0)?, best_violation: f64::INFINITY, recent: [0; RECENT], count: 0 })
    }

    pub fn clear(&mut self) {
        (self.best_violation, self.recent, self.count) = (f64::INFINITY, [0; RECENT], 0);
    }

    /// The feasible point with the lowest objective, or else the least violating one, in the caller's units.
    pub fn best(&self) -> Option<&[f64]> {
        self.best_violation.is_finite().then_some(&self.best)
    }

    /// The largest violation at the best point, in the caller's units.
    pub fn least_violation(&self) -> f64 {
        self.best_violation
    }

    /// Takes the scaled values at a point.
    #[inline]
    pub fn offer(&mut self, values: &[f64], scales: &Scales, tolerance: f64) {
        let (n, mut violation, mut is_feasible) = (scales.bounds.n, 0.0, true);
        for ((&value, bounds), &unit) in values[n..].iter().zip(scales.bounds.pairs(n..)).zip(&scales.units[n..]) {
            let bound = clamp(value, bounds);
            let excess = (value - bound).abs() * unit;
            is_feasible &= excess <= tolerance * larger(smaller(1.0, unit), bound.abs() * unit);
            violation = larger(violation, excess);
        }
        let (violation, last) = (if is_feasible { 0.0 } else { violation }, values.len() - 1);
        if (violation, values[last] * scales.objective()) < (self.best_violation, self.best[last]) {
            self.best.iter_mut().zip(values.iter().zip(&scales.units)).for_each(|(out, (a, unit))| *out = a * unit);
            self.best_violation = violation;
        }
    }

    /// Records a visit to `x`, and says whether it is the first of late.
    #[inline]
    pub fn visit(&mut self, x: &[f64]) -> bool {
        let hash = fingerprint(0, x) | 1;
        let is_new = !self.recent.contains(&hash);
        if is_new {
            self.recent[self.count % RECENT] = hash;
            self.count += 1;
        }
        is_new
    }
}
