//! The sizes against which the objective and the rows are measured.
//!
//! The data are never rescaled. Scales enter as weights in the merit function, the shifts and the tolerances,
//! so the iteration is the same whatever constant multiplies f or a row.

use super::tune::p;
use crate::linalg::{OutOfMemory, filled, larger, largest, smaller};
use crate::options::{Method, Options};
use crate::problem::{Gradients, Point, Shape};

/// Rounding errors in a value, in units of its precision.
pub const NOISE_FACTOR: f64 = 4.0;
/// Below this a size is taken for zero.
const TINY: f64 = 1e-100;

pub struct Scaling {
    /// The slope of f at the start.
    pub objective: f64,
    /// Per row: the same at the start, and its weight in the violation, which follows the row's size as it changes.
    pub rows: Vec<f64>,
    pub weights: Vec<f64>,
    /// The largest slope of f, and the rounding in f and in each row at the current point.
    pub slope: f64,
    pub objective_noise: f64,
    pub row_noise: Vec<f64>,
}

impl Scaling {
    pub fn new(shape: &Shape) -> Result<Self, OutOfMemory> {
        Ok(Self {
            objective: 1.0,
            rows: filled(shape.m, 1.0)?,
            weights: filled(shape.m, 1.0)?,
            slope: 0.0,
            objective_noise: 0.0,
            row_noise: filled(shape.m, 0.0)?,
        })
    }

    pub fn derive(&mut self, shape: &Shape, options: &Options, point: &Point, gradients: &Gradients) {
        let is_robust = options.method == Method::Robust;
        let choose = |given: f64, derived: f64| match () {
            () if is_robust && given > 0.0 => given,
            () if is_robust && options.automatic_scaling && derived > TINY => derived,
            () => 1.0,
        };
        let slope = objective_slope(shape, gradients);
        self.objective = choose(shape.objective_scale, if slope > TINY { slope } else { point.f.abs() });
        for (i, size) in row_sizes(shape, point, gradients).enumerate() {
            self.rows[i] = choose(shape.scales[shape.n + i], size);
        }
    }

    pub fn reset_weights(&mut self) {
        self.weights.iter_mut().zip(&self.rows).for_each(|(weight, size)| *weight = size.recip());
    }

    /// Weighs the rows anew if one has changed its size a great deal, and says whether it did.
    pub fn reweigh(&mut self, shape: &Shape, point: &Point, gradients: &Gradients) -> bool {
        let drift = p(50, 30.0);
        let mut has_changed = false;
        for (i, size) in row_sizes(shape, point, gradients).enumerate() {
            let weighed = size * self.weights[i];
            if (weighed > drift || weighed * p(52, drift) < 1.0) && size > TINY && shape.scales[shape.n + i] == 0.0 {
                self.weights[i] = size.recip();
                has_changed = true;
            }
        }
        has_changed
    }

    /// A function's terms are about as large as its value, or as the products of its gradient with x.
    pub fn measure_point(&mut self, shape: &Shape, options: &Options, point: &Point, gradients: &Gradients) {
        let noise =
            |value: f64, terms: f64| NOISE_FACTOR * (options.function_precision * value.abs() + f64::EPSILON * terms);
        self.slope = objective_slope(shape, gradients);
        self.objective_noise =
            noise(point.f, gradients.objective.iter().zip(point.x()).map(|(a, x)| (a * x).abs()).sum());
        for (i, row_noise) in self.row_noise.iter_mut().enumerate() {
            *row_noise = noise(point.values[shape.n + i], gradients.rows.row_magnitude(i, point.x()));
        }
    }
}

/// The magnitude against which a change of a variable is measured.
#[inline(always)]
pub fn magnitude(x: f64) -> f64 {
    larger(1.0, x.abs())
}

/// The largest slope of f along a variable that can move.
fn objective_slope(shape: &Shape, gradients: &Gradients) -> f64 {
    let slopes = gradients.objective.iter().enumerate().filter(|(j, _)| !shape.is_fixed(*j));
    slopes.fold(0.0, |steepest, (_, slope)| larger(steepest, slope.abs()))
}

/// Each row's slope. A gradient may vanish by accident, but the distance to the bound then shows the row's size.
fn row_sizes(shape: &Shape, point: &Point, gradients: &Gradients) -> impl Iterator<Item = f64> {
    let per_distance = 0.1 / magnitude(largest(point.x()));
    point.values.iter().enumerate().skip(shape.n).map(move |(v, value)| {
        let distance = smaller((value - shape.lower[v]).abs(), (value - shape.upper[v]).abs());
        larger(gradients.rows.norm(v - shape.n), if distance.is_finite() { distance * per_distance } else { 0.0 })
    })
}
