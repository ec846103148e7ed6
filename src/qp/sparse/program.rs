//! A program with sparse matrices, and a point of it.

use crate::linalg::{OutOfMemory, SparseMatrix, filled, larger, largest};

pub type Program<'a> = crate::qp::program::Program<'a, SparseMatrix>;

impl Program<'_> {
    /// out = (H + shift diag(metric)) v
    pub(super) fn hessian_product(&self, v: &[f64], out: &mut [f64]) {
        match self.hessian {
            Some(hessian) => hessian.product(v, out),
            None => out.fill(0.0),
        }
        out.iter_mut().zip(self.squares.diagonal.iter().zip(v)).for_each(|(out, (counted, v))| *out -= counted * v);
        for (i, weight) in (self.first_square()..).zip(self.squares.weights) {
            let force = weight * self.rows.row_dot(i, v);
            self.rows.row(i).for_each(|(j, entry)| out[j] += force * entry);
        }
        self.add_shift(v, out);
    }

    /// The first of the rows whose squares are part of the objective.
    pub(super) fn first_square(&self) -> usize {
        self.rows.pattern().height() - self.squares.weights.len()
    }

    /// The length of a constraint's gradient, or 1 if it has none.
    #[inline]
    pub(super) fn norm(&self, constraint: usize) -> f64 {
        let norm = constraint.checked_sub(self.n()).map_or(1.0, |i| self.rows.norm(i));
        if norm > 0.0 { norm } else { 1.0 }
    }
}

/// A step and multipliers, with what follows from them.
pub struct Point {
    /// Per constraint: the step and each row's product with it, and the multipliers.
    pub values: Vec<f64>,
    pub multipliers: Vec<f64>,
    /// The shifted Hessian times the step, and the Lagrangian's gradient without the bounds' part.
    pub curved: Vec<f64>,
    pub slopes: Vec<f64>,
    /// The largest entry of the objective's gradient or its two terms.
    pub steepness: f64,
}

impl Point {
    pub fn new(n: usize, m: usize) -> Result<Self, OutOfMemory> {
        let (values, multipliers) = (filled(n + m, 0.0)?, filled(n + m, 0.0)?);
        Ok(Self { values, multipliers, curved: filled(n, 0.0)?, slopes: filled(n, 0.0)?, steepness: 0.0 })
    }

    pub fn step(&self) -> &[f64] {
        &self.values[..self.curved.len()]
    }

    /// Takes the program's estimate of the multipliers.
    pub fn take_multipliers(&mut self, program: &Program) {
        let estimates = program.multipliers.iter().chain(std::iter::repeat(&0.0));
        self.multipliers
            .iter_mut()
            .zip(estimates)
            .for_each(|(y, estimate)| *y = estimate.clamp(-program.penalty, program.penalty));
    }

    /// Works out the rest from the step and the rows' multipliers.
    pub fn complete(&mut self, program: &Program) {
        let (step, products) = self.values.split_at_mut(program.n());
        program.rows.product(step, products);
        program.hessian_product(step, &mut self.curved);
        let terms = program.gradient.iter().zip(&self.curved);
        self.slopes.iter_mut().zip(terms).for_each(|(slope, (g, curved))| *slope = program.sigma * g + curved);
        self.steepness = larger(program.sigma.abs() * largest(program.gradient), largest(&self.curved));
        program.rows.add_transposed_product(&mut self.slopes, &self.multipliers[program.n()..]);
    }
}
