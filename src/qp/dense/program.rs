//! A program with dense matrices, and the rounding in its products.

use crate::linalg::{DenseMatrix, axpy};

/// A constraint that changes by less than this share of a step is taken not to change.
pub const NEGLIGIBLE: f64 = 1e-11;
/// Added to the square of each nonzero in an edge of length 1, since it may be rounding alone.
pub const STRAY: f64 = 1e-8;

pub type Program<'a> = crate::qp::program::Program<'a, DenseMatrix>;

impl Program<'_> {
    /// out = (H + shift diag(metric)) v
    #[inline(always)]
    pub(super) fn hessian_product(&self, v: &[f64], out: &mut [f64]) {
        match (self.hessian, self.squares.root) {
            (Some(_), Some(root)) => root.product(v, out),
            (Some(hessian), None) => hessian.symmetric_product(v, out),
            (None, _) => out.fill(0.0),
        }
        self.add_shift(v, out);
    }

    /// out += a (column `j` of the shifted Hessian)
    #[inline(always)]
    pub(super) fn add_hessian_column(&self, out: &mut [f64], a: f64, j: usize) {
        if let Some(hessian) = self.hessian {
            axpy(out, a, &hessian.row(j)[..out.len()]);
        }
        out[j] += a * self.shift * self.metric[j];
    }

    /// The rounding that a unit move of variable `j` brings into a curvature.
    #[inline]
    pub(super) fn diagonal_noise(&self, j: usize) -> f64 {
        const FLAT: f64 = 1e-14;
        let flat = if self.squares.root.is_some() { FLAT * FLAT } else { FLAT };
        flat * (self.hessian.map_or(0.0, |hessian| hessian.row(j)[j].abs()) + self.shift * self.metric[j])
    }

    /// The change in a constraint that is taken for none, in a step of size 1.
    #[inline]
    pub(super) fn negligible(&self, constraint: usize) -> f64 {
        if constraint < self.n() { NEGLIGIBLE } else { self.negligible_share() * self.norm(constraint) }
    }

    /// The same for a row of norm 1.
    #[inline]
    pub(super) fn negligible_share(&self) -> f64 {
        NEGLIGIBLE + self.row_error
    }

    /// The length of a constraint's gradient.
    #[inline]
    pub(super) fn norm(&self, constraint: usize) -> f64 {
        if constraint < self.n() { 1.0 } else { self.rows.norm(constraint - self.n()) }
    }
}
