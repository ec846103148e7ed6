//! What the QP solver is asked, and how it answers.

use std::time::Instant;

use crate::linalg::{Matrix, axpy};

/// Added to the square of each nonzero in an edge of length 1, since it may be rounding alone.
pub(super) const STRAY: f64 = 1e-8;

/// minimise sigma g'd + ½ d'(H + shift diag(metric))d + penalty Σ weights_i violation_i(d)  over bounds on d
///
/// The n variables and the m rows of `rows · d` are numbered together, variables first, and called constraints.
/// The bounds on variables are hard and must admit d = 0. Rows are elastic unless the penalty is infinite.
#[derive(Clone, Copy)]
pub struct Program<'a> {
    pub gradient: &'a [f64],
    pub sigma: f64,
    /// `None` stands for zero.
    pub hessian: Option<&'a Matrix>,
    pub shift: f64,
    pub metric: &'a [f64],
    pub rows: &'a Matrix,
    pub lower: &'a [f64],
    pub upper: &'a [f64],
    /// How far each constraint may pass a bound and still count as satisfied.
    pub tolerance: &'a [f64],
    /// Whether a variable's bound on this side only keeps the step finite, and whether negative curvature that
    /// runs into such a bound counts as unbounded.
    pub is_horizon: &'a dyn Fn(usize, State) -> bool,
    pub ends_at_horizon: bool,
    pub weights: &'a [f64],
    pub penalty: f64,
    /// Whether to look for negative curvature where the slope is zero, at O(n²) for each such direction.
    pub second_order: bool,
    pub deadline: Option<Instant>,
}

impl Program<'_> {
    /// out = (H + shift diag(metric)) v
    #[inline(always)]
    pub(super) fn hessian_product(&self, v: &[f64], out: &mut [f64]) {
        match self.hessian {
            Some(hessian) => hessian.symmetric_product(v, out),
            None => out.fill(0.0),
        }
        if self.shift > 0.0 {
            out.iter_mut()
                .zip(self.metric.iter().zip(v))
                .for_each(|(out, (metric, v))| *out += self.shift * metric * v);
        }
    }

    /// out += a (column `j` of the shifted Hessian)
    #[inline(always)]
    pub(super) fn add_hessian_column(&self, out: &mut [f64], a: f64, j: usize) {
        if let Some(hessian) = self.hessian {
            axpy(out, a, hessian.row(j));
        }
        out[j] += a * self.shift * self.metric[j];
    }

    /// The rounding that a unit move of variable `j` brings into a curvature.
    #[inline(always)]
    pub(super) fn diagonal_noise(&self, j: usize) -> f64 {
        const FLAT: f64 = 1e-14;
        FLAT * (self.hessian.map_or(0.0, |hessian| hessian.row(j)[j].abs()) + self.shift * self.metric[j])
    }

    pub(super) fn is_linear(&self) -> bool {
        self.hessian.is_none() && self.shift == 0.0
    }

    pub(super) fn is_equality(&self, constraint: usize) -> bool {
        self.lower[constraint] == self.upper[constraint]
    }

    pub(super) fn is_overdue(&self) -> bool {
        self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }
}

/// Where a constraint stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    Inactive,
    /// Held at its bound: in the working set.
    AtLower,
    AtUpper,
    /// An elastic row that pays the penalty.
    Below,
    Above,
}

impl State {
    #[inline(always)]
    pub fn is_active(self) -> bool {
        matches!(self, Self::AtLower | Self::AtUpper)
    }

    /// The slope of the violation as the constraint's value rises.
    #[inline(always)]
    pub fn violation_slope(self) -> f64 {
        match self {
            Self::Below => -1.0,
            Self::Above => 1.0,
            _ => 0.0,
        }
    }
}

/// What differs from the last program solved, which decides the factors that can be kept.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Changed {
    /// Only the gradient, bounds and penalty.
    Vectors,
    /// The Hessian or its shift, but not the rows.
    Hessian,
    /// The rows.
    Rows,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The step is a local minimiser.
    Solved,
    /// The objective falls without limit along a feasible ray.
    Unbounded,
    /// The rows are hard and cannot be met.
    Infeasible,
    /// Out of iterations or time; the step is the last point reached.
    Unfinished,
}
