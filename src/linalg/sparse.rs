//! A matrix of compressed rows. A square one may have low-rank terms too: + u u' - v v' + ...

use super::pattern::Pattern;
use super::storage::{OutOfMemory, filled};
use super::vector::{axpy, dot};

pub struct SparseMatrix {
    pattern: Pattern,
    values: Vec<f64>,
    norms: Vec<f64>,
    sum_of_norms: f64,
    /// One after another. Only `product` and `terms` see them.
    terms: Vec<f64>,
}

impl SparseMatrix {
    pub fn new(pattern: Pattern) -> Result<Self, OutOfMemory> {
        let (values, norms) = (filled(pattern.count(), 0.0)?, filled(pattern.height(), 0.0)?);
        Ok(Self { pattern, values, norms, sum_of_norms: 0.0, terms: Vec::new() })
    }

    pub fn reserve_terms(&mut self, rank: usize) -> Result<(), OutOfMemory> {
        self.terms = filled(rank * self.pattern.width(), 0.0)?;
        Ok(())
    }

    pub fn rank(&self) -> usize {
        self.terms.len() / self.pattern.width()
    }

    /// The sign of low-rank term `k`.
    pub fn sign(k: usize) -> f64 {
        if k.is_multiple_of(2) { 1.0 } else { -1.0 }
    }

    /// The signs and vectors of the low-rank terms.
    pub fn terms(&self) -> impl Iterator<Item = (f64, &[f64])> {
        self.terms.chunks_exact(self.pattern.width()).enumerate().map(|(k, term)| (Self::sign(k), term))
    }

    /// The entries, and the vectors of the low-rank terms.
    pub fn parts_mut(&mut self) -> (&mut [f64], &mut [f64]) {
        (&mut self.values, &mut self.terms)
    }

    pub fn pattern(&self) -> &Pattern {
        &self.pattern
    }

    pub fn entries(&self) -> &[f64] {
        &self.values
    }

    pub fn entries_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    /// Multiplies each entry by a factor of its row and of its column, and finds the norms. False if one is not finite.
    pub fn scale(&mut self, row_factor: impl Fn(usize) -> f64, column_factor: impl Fn(usize) -> f64) -> bool {
        self.sum_of_norms = 0.0;
        for (i, norm) in self.norms.iter_mut().enumerate() {
            let (factor, mut square) = (row_factor(i), 0.0);
            for (entry, j) in self.values[self.pattern.range(i)].iter_mut().zip(self.pattern.row(i)) {
                *entry *= factor * column_factor(j);
                square += *entry * *entry;
            }
            *norm = square.sqrt();
            self.sum_of_norms += *norm;
        }
        self.sum_of_norms.is_finite()
    }

    #[inline]
    pub fn norm(&self, i: usize) -> f64 {
        self.norms[i]
    }

    pub fn sum_of_norms(&self) -> f64 {
        self.sum_of_norms
    }

    /// The columns and entries of row `i`.
    #[inline]
    pub fn row(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        self.pattern.row(i).zip(self.values[self.pattern.range(i)].iter().copied())
    }

    #[inline(always)]
    pub fn row_dot(&self, i: usize, x: &[f64]) -> f64 {
        self.row(i).fold(0.0, |sum, (j, a)| sum + a * x[j])
    }

    /// y = A x
    pub fn product(&self, x: &[f64], y: &mut [f64]) {
        y.iter_mut().enumerate().for_each(|(i, y)| *y = self.row_dot(i, x));
        self.terms().for_each(|(sign, term)| axpy(y, sign * dot(term, x), term));
    }

    /// y += Aᵀ x
    pub fn add_transposed_product(&self, y: &mut [f64], x: &[f64]) {
        for (i, &x) in x.iter().enumerate().filter(|(_, x)| **x != 0.0) {
            self.row(i).for_each(|(j, a)| y[j] += a * x);
        }
    }
}
