//! What a solve remembers of the points that it has evaluated: the best one, and the last few.

use super::{Point, Shape, clamp};
use crate::linalg::{OutOfMemory, prefix, reserved};

const RECENT: usize = 8;

pub enum Recalled {
    Nothing,
    Values,
    /// The functions were undefined there, or the point has been an iterate already.
    Spent,
}

pub struct History {
    best: Point,
    /// The best point's relative violation, 0 if it is feasible and infinite if there is none.
    best_violation: f64,
    /// A ring of points, each its values and then f, which is NaN once the point is spent.
    recent: Vec<f64>,
    width: usize,
    count: usize,
}

impl History {
    pub fn new(shape: &Shape) -> Result<Self, OutOfMemory> {
        let width = shape.n + shape.m + 1;
        Ok(Self {
            best: Point::new(shape)?,
            best_violation: f64::INFINITY,
            recent: reserved(RECENT * width)?,
            width,
            count: 0,
        })
    }

    pub fn clear(&mut self) {
        (self.best_violation, self.count) = (f64::INFINITY, 0);
    }

    /// The feasible point with the lowest objective, or else the least violating one.
    pub fn best(&self) -> Option<&Point> {
        self.best_violation.is_finite().then_some(&self.best)
    }

    pub fn has_feasible(&self) -> bool {
        self.best_violation == 0.0
    }

    pub fn offer_as_best(&mut self, point: &Point, shape: &Shape, tolerance: f64) {
        let (mut violation, mut is_feasible) = (0.0, true);
        for (&value, bounds) in point.values[shape.n..].iter().zip(shape.bounds(shape.n..)) {
            let bound = clamp(value, bounds);
            let excess = (value - bound).abs();
            is_feasible &= excess <= tolerance || excess <= tolerance * bound.abs();
            violation = if excess > violation { excess } else { violation };
        }
        let violation = if is_feasible { 0.0 } else { violation };
        if (violation, point.f) < (self.best_violation, self.best.f) {
            self.best.copy_from(point);
            self.best_violation = violation;
        }
    }

    pub fn remember(&mut self, point: &Point, is_defined: bool) {
        let start = self.count % RECENT * self.width;
        let entry = &mut prefix(&mut self.recent, start + self.width)[start..];
        entry[..self.width - 1].copy_from_slice(&point.values);
        entry[self.width - 1] = if is_defined { point.f } else { f64::NAN };
        self.count += 1;
    }

    #[inline(always)]
    fn find(&mut self, x: &[f64]) -> Option<&mut [f64]> {
        let mut starts = (0..self.count.min(RECENT)).rev().map(|k| k * self.width);
        let start = starts.find(|&start| self.recent[start] == x[0] && self.recent[start..][..x.len()] == *x)?;
        Some(&mut self.recent[start..][..self.width])
    }

    /// Fills in the values at the point's x, if they are known.
    pub fn recall(&mut self, point: &mut Point) -> Recalled {
        match self.find(point.x()) {
            Some([values @ .., f]) if !f.is_nan() => {
                point.values.copy_from_slice(values);
                point.f = *f;
                Recalled::Values
            }
            Some(_) => Recalled::Spent,
            None => Recalled::Nothing,
        }
    }

    pub fn spend(&mut self, x: &[f64]) {
        if let Some([.., f]) = self.find(x) {
            *f = f64::NAN;
        }
    }
}
