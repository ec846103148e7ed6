//! The sizes against which the objective and the rows are measured.
//!
//! The data are never rescaled. Scales enter as weights in the merit function, the shifts and the tolerances,
//! so the iteration is the same whatever constant multiplies f or a row.

use super::tune::p;
use crate::linalg::{OutOfMemory, filled};
use crate::options::{Method, Options};
use crate::problem::{Gradients, Point, Shape};

/// Rounding errors in a value, in units of its precision.
pub const NOISE_FACTOR: f64 = 4.0;
/// Below this a size is taken for zero.
const TINY: f64 = 1e-100;

pub struct Scaling {
    /// The change in f for a typical change in a variable.
    pub objective: f64,
    /// Per row: the reciprocal of the same.
    pub weights: Vec<f64>,
    /// The rounding in f and in each row at the current point.
    pub objective_noise: f64,
    pub row_noise: Vec<f64>,
}

impl Scaling {
    pub fn new(shape: &Shape) -> Result<Self, OutOfMemory> {
        Ok(Self {
            objective: 1.0,
            weights: filled(shape.m, 1.0)?,
            objective_noise: 0.0,
            row_noise: filled(shape.m, 0.0)?,
        })
    }

    pub fn derive(&mut self, shape: &Shape, options: &Options, point: &Point, gradients: &Gradients) {
        if options.method == Method::Modh || !options.automatic_scaling {
            self.objective = 1.0;
            self.weights.fill(1.0);
            return;
        }
        let or_else = |size: f64, fallback: f64| if size > TINY { size } else { fallback };
        self.objective = or_else(objective_slope(shape, gradients), or_else(point.f.abs(), 1.0));
        let reach = point.x().iter().enumerate().map(|(j, x)| x.abs() / shape.typical(j)).fold(1.0, f64::max);
        let has_given_scales = shape.scales[..shape.n].iter().any(|scale| *scale > 0.0);
        for (i, weight) in self.weights.iter_mut().enumerate() {
            let mut slope = gradients.rows.norm(i);
            if has_given_scales {
                slope = 0.0;
                gradients.rows.for_each_nonzero(i, |j, a| slope = slope.hypot(a * shape.typical(j)));
            }
            // A gradient may vanish by accident, but the distance to the bound then shows the row's size.
            let (v, value) = (shape.n + i, point.values[shape.n + i]);
            let distance = (value - shape.lower[v]).abs().min((value - shape.upper[v]).abs());
            let implied_slope = if distance.is_finite() { distance / (p(20, 10.0) * reach) } else { 0.0 };
            *weight = or_else(slope.max(implied_slope), 1.0).recip();
        }
    }

    pub fn apply_given(&mut self, shape: &Shape) {
        if shape.objective_scale > 0.0 {
            self.objective = shape.objective_scale;
        }
        let given = self.weights.iter_mut().zip(&shape.scales[shape.n..]).filter(|(_, scale)| **scale > 0.0);
        given.for_each(|(weight, scale)| *weight = scale.recip());
    }

    /// A function's terms are about as large as its value, or as the products of its gradient with x.
    pub fn measure_noise(&mut self, shape: &Shape, options: &Options, point: &Point, gradients: &Gradients) {
        let noise =
            |value: f64, terms: f64| NOISE_FACTOR * (options.function_precision * value.abs() + f64::EPSILON * terms);
        self.objective_noise =
            noise(point.f, gradients.objective.iter().zip(point.x()).map(|(a, x)| (a * x).abs()).sum());
        for (i, row_noise) in self.row_noise.iter_mut().enumerate() {
            *row_noise = noise(point.values[shape.n + i], gradients.rows.row_magnitude(i, point.x()));
        }
    }
}

/// The largest change in f for a typical change in a variable that can move.
pub fn objective_slope(shape: &Shape, gradients: &Gradients) -> f64 {
    let slopes = gradients.objective.iter().enumerate().filter(|(j, _)| !shape.is_fixed(*j));
    slopes.map(|(j, slope)| slope.abs() * shape.typical(j)).fold(0.0, f64::max)
}
