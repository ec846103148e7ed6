//! The scaled functions at one point: their values, and their first derivatives and sizes.

use super::bounds::{Bounds, magnitude};
use super::loss::Loss;
use super::shape::Shape;
use crate::linalg::{Matrix, OutOfMemory, filled, larger};

/// The rounding in a sum, relative to the size of its terms.
pub const ROUNDING: f64 = 4.0 * f64::EPSILON;

pub struct Point {
    n: usize,
    /// x, then h(x) and g(x), and last f(x).
    pub values: Vec<f64>,
}

impl Point {
    #[inline(always)]
    pub fn new(n: usize, m: usize) -> Result<Self, OutOfMemory> {
        Ok(Self { n, values: filled(n + m + 1, 0.0)? })
    }

    #[inline]
    pub fn x(&self) -> &[f64] {
        &self.values[..self.n]
    }

    #[inline]
    pub fn x_mut(&mut self) -> &mut [f64] {
        &mut self.values[..self.n]
    }

    #[inline]
    pub fn f(&self) -> f64 {
        self.values[self.values.len() - 1]
    }

    /// The rows, and then f.
    #[inline]
    pub fn functions(&self) -> &[f64] {
        &self.values[self.n..]
    }
}

/// The size of a function at a point.
#[derive(Clone, Copy, Default)]
pub struct Size {
    /// Σ |x_j ∂/∂x_j|, which stands for the size of its terms.
    pub terms: f64,
    /// A bound on the error in its value.
    pub noise: f64,
}

/// The terms of a fit's gradient. It is empty for another problem.
#[derive(Default)]
pub struct FitTerms {
    /// The slope of f by each residual.
    forces: Vec<f64>,
    /// For each variable, the sum of the terms' magnitudes, and the error that the residuals' noise leaves in their sum.
    pub slopes: Vec<Size>,
}

impl FitTerms {
    /// The weight of row `i` in the Lagrangian's gradient: its multiplier, or f's slope by it if it is a residual.
    #[inline]
    pub fn force_or(&self, y: &[f64], i: usize) -> f64 {
        (i + self.forces.len()).checked_sub(y.len()).map_or(y[i], |k| self.forces[k])
    }
}

pub struct Sample {
    pub point: Point,
    pub gradient: Vec<f64>,
    /// The Jacobian of h above that of g.
    pub jacobian: Matrix,
    /// Samples with the same number have the same Jacobian.
    pub jacobian_version: u64,
    /// For each row, and last for f.
    pub sizes: Vec<Size>,
    /// The largest change in f for a change of one variable by its magnitude, to first order. In a fit it is summed without
    /// signs over the residuals.
    pub slope: f64,
    pub fit: FitTerms,
}

impl Sample {
    #[inline(always)]
    pub fn new(shape: &Shape, jacobian: Matrix) -> Result<Self, OutOfMemory> {
        let (n, m, mut fit) = (shape.n, shape.m, FitTerms::default());
        if shape.is_fit() {
            fit = FitTerms { forces: filled(shape.residuals().len(), 0.0)?, slopes: filled(n, Size::default())? };
        }
        let (point, gradient, sizes) = (Point::new(n, m)?, filled(n, 0.0)?, filled(m + 1, Size::default())?);
        Ok(Self { point, gradient, jacobian, jacobian_version: 0, sizes, slope: 0.0, fit })
    }

    /// Finds the sizes, with the rounding and a relative error of `precision` as the noise.
    pub fn measure(&mut self, bounds: &Bounds, precision: f64) {
        let (x, values) = self.point.values.split_at(bounds.n);
        let (mut slope, mut terms) = (0.0, 0.0);
        for ((entry, &x), (lower, upper)) in self.gradient.iter().zip(x).zip(bounds.pairs(..)) {
            slope = larger(slope, if lower == upper { 0.0 } else { entry.abs() * magnitude(x) });
            terms += (entry * x).abs();
        }
        let m = self.sizes.len() - 1;
        for (i, (size, value)) in self.sizes[..m].iter_mut().zip(values).enumerate() {
            let terms = self.jacobian.row_magnitude(i, x);
            // A variable near 0 has come there by steps that were rounded at its unit.
            let rounded = larger(terms, 0.25 * self.jacobian.norm(i));
            *size = Size { terms, noise: 4.0 * precision * value.abs() + ROUNDING * rounded };
        }
        (self.slope, self.sizes[m]) =
            (slope, Size { terms, noise: 4.0 * precision * values[m].abs() + ROUNDING * terms });
    }

    /// The row of the first residual.
    fn first_residual(&self) -> usize {
        self.sizes.len() - 1 - self.fit.forces.len()
    }

    /// A fit's residuals, which are in the caller's units.
    pub fn residuals(&self) -> &[f64] {
        &self.point.functions()[self.first_residual()..self.sizes.len() - 1]
    }

    /// The slope of f by residual `i`.
    pub fn force(&self, i: usize) -> f64 {
        self.fit.forces[i]
    }

    /// Writes the sum of the residuals' gradients, each times its `weight`.
    pub fn combine_residuals(&self, weight: impl Fn(usize) -> f64, out: &mut [f64]) {
        out.fill(0.0);
        for (i, row) in (self.first_residual()..self.sizes.len() - 1).enumerate() {
            let weight = weight(i);
            self.jacobian.for_each_entry(row, |j, entry| out[j] += weight * entry);
        }
    }

    /// Finds a fit's gradient, slope and noise from those of its residuals, whose errors are taken to be independent. f is
    /// scaled by `factor`, and `precision` is that of the model behind the residuals.
    pub fn sum_residuals(&mut self, bounds: &Bounds, loss: Loss, (factor, precision): (f64, f64)) {
        let (first, m, Self { point, gradient, jacobian, sizes, fit, .. }) =
            (self.first_residual(), self.sizes.len() - 1, &mut *self);
        gradient.fill(0.0);
        fit.slopes.fill(Size::default());
        let mut square = 0.0;
        for (i, force) in (first..).zip(&mut fit.forces) {
            let (r, size) = (point.functions()[i], &mut sizes[i]);
            size.noise += (precision - f64::EPSILON) * size.terms;
            let weight = factor * loss.weight(r);
            *force = weight * r;
            square += (weight * size.noise * (r.abs() + size.noise)).powi(2);
            jacobian.for_each_entry(i, |j, entry| {
                gradient[j] += *force * entry;
                fit.slopes[j].terms += (*force * entry).abs();
                fit.slopes[j].noise += (weight * size.noise * entry).powi(2);
            });
        }
        fit.slopes.iter_mut().for_each(|slope| slope.noise = slope.noise.sqrt());
        sizes[m].noise = ROUNDING * point.f() + square.sqrt();
        let movable = fit.slopes.iter().zip(point.x()).enumerate().filter(|(j, _)| !bounds.is_fixed(*j));
        self.slope = movable.map(|(_, (slope, &x))| slope.terms * magnitude(x)).fold(0.0, larger);
    }

    #[inline]
    pub fn objective_noise(&self) -> f64 {
        self.sizes[self.sizes.len() - 1].noise
    }

    /// The noise in the sum of the violations.
    pub fn violation_noise(&self) -> f64 {
        self.sizes[..self.first_residual()].iter().map(|size| size.noise).sum()
    }

    /// The norm of the slopes of row `i` or, after the rows, the largest slope of f.
    pub fn steepness(&self, i: usize) -> f64 {
        if i + 1 < self.sizes.len() { self.jacobian.norm(i) } else { self.slope }
    }

    /// The gradient of `sigma f + y'(h, g)`.
    #[inline]
    pub fn lagrangian_gradient(&self, sigma: f64, y: &[f64], out: &mut [f64]) {
        out.iter_mut().zip(&self.gradient).for_each(|(out, slope)| *out = sigma * slope);
        self.jacobian.add_transposed_product(out, y);
    }
}
