//! The functions' values and first derivatives at one point.

use super::Shape;
use crate::linalg::{Matrix, OutOfMemory, filled};

pub struct Point {
    n: usize,
    pub f: f64,
    /// Per constraint: x, then h(x), then g(x).
    pub values: Vec<f64>,
}

impl Point {
    pub fn new(shape: &Shape) -> Result<Self, OutOfMemory> {
        Ok(Self { n: shape.n, f: 0.0, values: filled(shape.n + shape.m, 0.0)? })
    }

    #[inline]
    pub fn x(&self) -> &[f64] {
        &self.values[..self.n]
    }

    #[inline]
    pub fn x_mut(&mut self) -> &mut [f64] {
        &mut self.values[..self.n]
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.f = other.f;
        self.values.copy_from_slice(&other.values);
    }
}

pub struct Gradients {
    pub objective: Vec<f64>,
    /// The Jacobian of h above that of g.
    pub rows: Matrix,
}

impl Gradients {
    pub fn new(shape: &Shape) -> Result<Self, OutOfMemory> {
        Ok(Self { objective: filled(shape.n, 0.0)?, rows: Matrix::new(shape.m, shape.n)? })
    }

    /// Copies the entries, which are then in need of an index.
    pub fn copy_from(&mut self, other: &Self) {
        self.objective.copy_from_slice(&other.objective);
        let rows = self.rows.clear().chunks_exact_mut(other.objective.len());
        rows.enumerate().for_each(|(i, row)| row.copy_from_slice(other.rows.row(i)));
    }

    /// The gradient of `sigma f + multipliers'(h, g)`.
    pub fn lagrangian(&self, sigma: f64, multipliers: &[f64], out: &mut [f64]) {
        out.iter_mut().zip(&self.objective).for_each(|(out, slope)| *out = sigma * slope);
        self.rows.add_transposed_product(out, multipliers);
    }
}
