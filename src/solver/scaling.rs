//! The sizes against which the objective and the rows are measured.
//!
//! The data are never rescaled. Scales enter as weights in the merit function, the shifts and the tolerances,
//! so the iteration is the same whatever constant multiplies f or a row.

use super::tune::{on, p};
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
    /// Per row: the same at the start, and its weight in the violation, which follows the row's size as it changes.
    pub rows: Vec<f64>,
    pub weights: Vec<f64>,
    /// The rounding in f and in each row at the current point.
    pub objective_noise: f64,
    pub row_noise: Vec<f64>,
}

impl Scaling {
    pub fn new(shape: &Shape) -> Result<Self, OutOfMemory> {
        Ok(Self {
            objective: 1.0,
            rows: filled(shape.m, 1.0)?, weights: filled(shape.m, 1.0)?,
            objective_noise: 0.0,
            row_noise: filled(shape.m, 0.0)?,
        })
    }

    pub fn derive(&mut self, shape: &Shape, options: &Options, point: &Point, gradients: &Gradients) {
        if options.method == Method::Modh || !options.automatic_scaling {
            self.objective = 1.0;
            self.rows.fill(1.0);
            self.weights.fill(1.0);
            return;
        }
        let or_else = |size: f64, fallback: f64| if size > TINY { size } else { fallback };
        self.objective = or_else(objective_slope(shape, gradients), or_else(point.f.abs(), 1.0));
        for (i, size) in row_sizes(shape, point, gradients).enumerate() {
            self.rows[i] = or_else(size, 1.0);
            self.weights[i] = self.rows[i].recip();
        }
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

    pub fn apply_given(&mut self, shape: &Shape) {
        if shape.objective_scale > 0.0 {
            self.objective = shape.objective_scale;
        }
        for (i, &scale) in shape.scales[shape.n..].iter().enumerate().filter(|(_, scale)| **scale > 0.0) {
            (self.rows[i], self.weights[i]) = (scale, scale.recip());
        }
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

/// The change in each row for a typical change in the variables.
fn row_sizes(shape: &Shape, point: &Point, gradients: &Gradients) -> impl Iterator<Item = f64> {
    let reach = point.x().iter().enumerate().map(|(j, x)| x.abs() / shape.typical(j)).fold(1.0, f64::max);
    let has_given_scales = shape.scales[..shape.n].iter().any(|scale| *scale > 0.0);
    (0..shape.m).map(move |i| {
        let mut slope = gradients.rows.norm(i);
        if on(53) {
            slope = 0.0;
            gradients.rows.for_each_nonzero(i, |j, a| slope = slope.hypot(a * shape.magnitude(j, point.values[j])));
            slope /= reach;
        } else if has_given_scales {
            slope = 0.0;
            gradients.rows.for_each_nonzero(i, |j, a| slope = slope.hypot(a * shape.typical(j)));
        }
        // A gradient may vanish by accident, but the distance to the bound then shows the row's size.
        let (v, value) = (shape.n + i, point.values[shape.n + i]);
        let distance = (value - shape.lower[v]).abs().min((value - shape.upper[v]).abs());
        slope.max(if distance.is_finite() { distance / (p(20, 10.0) * reach) } else { 0.0 })
    })
}
