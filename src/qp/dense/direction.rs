//! The direction p of one active-set step, and its products.

use super::basis::Basis;
use super::program::{Program, STRAY};
use crate::linalg::{OutOfMemory, dot, filled, largest};
use crate::qp::program::State;

pub struct Direction {
    /// Per coordinate.
    pub moves: Vec<f64>,
    /// p, followed by each row's product with it.
    pub rates: Vec<f64>,
    /// Hp
    pub curved: Vec<f64>,
    /// The largest entry of p.
    pub size: f64,
}

impl Direction {
    pub fn new(n: usize, m: usize) -> Result<Self, OutOfMemory> {
        Ok(Self { moves: filled(n, 0.0)?, rates: filled(n + m, 0.0)?, curved: filled(n, 0.0)?, size: 0.0 })
    }

    #[inline]
    pub fn p(&self) -> &[f64] {
        &self.rates[..self.moves.len()]
    }

    /// Turns the moves into p and Hp.
    #[inline]
    pub fn expand_variables(&mut self, program: &Program, basis: &mut Basis) {
        let p = &mut self.rates[..program.n()];
        basis.expand(&self.moves, p);
        program.hessian_product(p, &mut self.curved);
    }

    /// Turns the moves into p and all its products. Rows that are active in `held` are known not to move.
    #[inline(always)]
    pub fn expand(&mut self, program: &Program, basis: &mut Basis, held: Option<&[State]>) {
        self.expand_variables(program, basis);
        let (p, products) = self.rates.split_at_mut(program.n());
        match held {
            Some(states) => program.rows.product(p, products, |i| states[p.len() + i].is_active()),
            None => program.rows.product(p, products, |_| false),
        }
        self.size = largest(p);
    }

    /// p'Hp, or 0 if that is rounding.
    pub fn curvature(&self, program: &Program) -> f64 {
        let curvature = dot(self.p(), &self.curved);
        if self.is_flat(program, curvature) { 0.0 } else { curvature }
    }

    /// Whether p'Hp is within its rounding: from its terms, and from the entries of p that should be zero.
    #[inline]
    pub fn is_flat(&self, program: &Program, curvature: f64) -> bool {
        let (norms, size) = (program.hessian.map_or(0.0, |hessian| hessian.sum_of_norms()), self.size);
        if program.shift == 0.0 && curvature.abs() > 1e-12 * norms * size * size {
            return false;
        }
        let entries = self.p().iter().enumerate().filter(|(_, p)| **p != 0.0);
        let from_terms: f64 = entries.map(|(j, p)| program.diagonal_noise(j) * (p * p + STRAY * size * size)).sum();
        curvature.abs() <= from_terms + 1e-15 * size * largest(&self.curved)
    }
}
