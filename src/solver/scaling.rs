//! The sizes against which the objective and the rows are measured.
//!
//! f and the rows are never rescaled. Their sizes enter as weights in the merit function, the shifts and the
//! tolerances, so the iteration is the same whatever constant multiplies one of them.

use crate::linalg::{OutOfMemory, filled, larger, smaller};
use crate::options::{Method, Options};
use crate::problem::{Gradients, Point, Shape};

/// Rounding errors in a value, in units of its precision.
pub const NOISE_FACTOR: f64 = 4.0;
/// Below this a size is taken for zero.
const TINY: f64 = 1e-100;
/// A row is at least as steep as this share of the slope that would take it to its bound within the size of x.
const DISTANCE_SHARE: f64 = 1e-3;
/// A row is weighed anew once its size has changed by this factor.
const DRIFT: f64 = 30.0;

#[derive(Clone, Copy, Default)]
pub struct RowScale {
    /// Its slope here, and at the start unless the caller gave a scale.
    size: f64,
    pub first_size: f64,
    /// What its violation is relative to, near a bound of 0: the caller's scale, or 1, or for a tiny row its size.
    pub unit: f64,
    /// The rounding in its value.
    pub noise: f64,
}

pub struct Scaling {
    /// The largest slope of f, here and at the start unless the caller gave a scale.
    pub slope: f64,
    pub objective: f64,
    pub objective_noise: f64,
    pub rows: Vec<RowScale>,
    /// Each row's weight in the violation.
    pub weights: Vec<f64>,
}

impl Scaling {
    pub fn new(shape: &Shape) -> Result<Self, OutOfMemory> {
        let (rows, weights) = (filled(shape.m, RowScale::default())?, filled(shape.m, 1.0)?);
        Ok(Self { slope: 0.0, objective: 1.0, objective_noise: 0.0, rows, weights })
    }

    /// Measures slopes and rounding. A function's terms are about as large as its value, or as its slopes times x.
    pub fn measure_point(&mut self, shape: &Shape, options: &Options, point: &Point, gradients: &Gradients) {
        let noise =
            |value: f64, terms: f64| NOISE_FACTOR * (options.function_precision * value.abs() + f64::EPSILON * terms);
        let (n, x) = (shape.n, point.x());
        let (mut steepest, mut terms, mut extent) = (0.0, 0.0, 1.0);
        for ((slope, x), (lower, upper)) in gradients.objective.iter().zip(x).zip(shape.bounds(..)) {
            steepest = larger(steepest, if lower == upper { 0.0 } else { slope.abs() });
            terms += (slope * x).abs();
            extent = larger(extent, x.abs());
        }
        (self.slope, self.objective_noise) = (steepest, noise(point.f, terms));
        let per_distance = DISTANCE_SHARE / extent;
        let values = point.values[n..].iter().zip(shape.bounds(n..)).zip(&shape.scales[n..]);
        for (i, (row, ((&value, (lower, upper)), &given))) in self.rows.iter_mut().zip(values).enumerate() {
            // A gradient may vanish by accident, but the distance to the bound then shows the row's size.
            let (norm, distance) = (gradients.rows.norm(i), smaller((value - lower).abs(), (value - upper).abs()));
            row.size = larger(norm, if distance < f64::INFINITY { distance * per_distance } else { 0.0 });
            row.set_unit(given, norm);
            row.noise = noise(value, gradients.rows.row_magnitude(i, x));
        }
    }

    /// Takes the point last measured as the start.
    pub fn derive(&mut self, shape: &Shape, options: &Options, point: &Point, gradients: &Gradients) {
        let is_robust = options.method == Method::Robust;
        let choose = |given: f64, derived: f64| match () {
            () if is_robust && given > 0.0 => given,
            () if is_robust && options.automatic_scaling && derived > TINY => derived,
            () => 1.0,
        };
        self.objective = choose(shape.objective_scale, if self.slope > TINY { self.slope } else { point.f.abs() });
        for (i, (row, &given)) in self.rows.iter_mut().zip(&shape.scales[shape.n..]).enumerate() {
            row.first_size = choose(given, row.size);
            row.set_unit(given, gradients.rows.norm(i));
        }
    }

    pub fn reset_weights(&mut self) {
        self.weights.iter_mut().zip(&self.rows).for_each(|(weight, row)| *weight = row.first_size.recip());
    }

    /// Weighs anew the rows that have changed their size a great deal, and says whether there were any.
    pub fn reweigh(&mut self, shape: &Shape) -> bool {
        let mut has_changed = false;
        for ((weight, row), &given) in self.weights.iter_mut().zip(&self.rows).zip(&shape.scales[shape.n..]) {
            if !(1.0 / DRIFT..=DRIFT).contains(&(row.size * *weight)) && row.size > TINY && given == 0.0 {
                *weight = row.size.recip();
                has_changed = true;
            }
        }
        has_changed
    }

    /// The rounding in the weighted violation.
    pub fn violation_noise(&self) -> f64 {
        self.weights.iter().zip(&self.rows).fold(0.0, |sum, (weight, row)| sum + weight * row.noise)
    }
}

impl RowScale {
    fn set_unit(&mut self, given: f64, norm: f64) {
        self.unit = if given > 0.0 { given } else { smaller(1.0, larger(self.first_size, norm)) };
    }
}

/// The magnitude against which a change of a variable is measured.
#[inline(always)]
pub fn magnitude(x: f64) -> f64 {
    larger(1.0, x.abs())
}
