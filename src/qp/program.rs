//! What an engine is asked, and how it answers.

use std::time::Instant;

use crate::linalg::{Factor, Matrix};

/// minimise sigma g'd + ½ d'(H + shift diag(metric))d + penalty Σ violation_i(d)  over bounds on d
///
/// The n variables and the m rows of `rows · d` are numbered together, variables first, and called constraints.
/// The bounds on variables are hard and must admit d = 0. Rows are elastic unless the penalty is infinite.
pub struct Program<'a, M = Matrix> {
    pub gradient: &'a [f64],
    pub sigma: f64,
    /// `None` stands for zero.
    pub hessian: Option<&'a M>,
    pub squares: Squares<'a>,
    pub shift: f64,
    pub metric: &'a [f64],
    pub rows: &'a M,
    pub lower: &'a [f64],
    pub upper: &'a [f64],
    /// How far each constraint may pass a bound and still count as satisfied.
    pub tolerance: &'a [f64],
    /// The error in the rows, relative to their norms. Rows that are dependent but for it count as dependent.
    pub row_error: f64,
    /// Whether a variable's bound on this side is that of the trust region, and only keeps the step finite.
    pub is_trust_bound: &'a dyn Fn(usize, State) -> bool,
    /// A variable's bounds without the trust region's.
    pub own_bounds: &'a dyn Fn(usize) -> (f64, f64),
    /// About the size of the trust region.
    pub radius: f64,
    pub curvature: Curvature,
    pub penalty: f64,
    pub deadline: Option<Instant>,
    /// An estimate of the multipliers, or none.
    pub multipliers: &'a [f64],
    pub effort: Effort,
}

/// A part JᵀWJ of the Hessian, in a form that keeps the digits of J.
#[derive(Clone, Copy)]
pub struct Squares<'a> {
    /// For the dense engine: R, where RᵀR is the whole Hessian.
    pub root: Option<&'a Factor>,
    /// For the sparse engine: W for the last rows, which are J and have no bounds, and the diagonal of JᵀWJ. The Hessian holds
    /// that diagonal, and not the rest.
    pub weights: &'a [f64],
    pub diagonal: &'a [f64],
}

impl Squares<'_> {
    pub const NONE: Self = Self { root: None, weights: &[], diagonal: &[] };
}

impl<M> Clone for Program<'_, M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M> Copy for Program<'_, M> {}

impl<'a, M> Program<'a, M> {
    /// A program without constraints' bounds, which serves to factorise its KKT matrix.
    pub fn of_matrices(gradient: &'a [f64], sigma: f64, hessian: Option<&'a M>, rows: &'a M) -> Self {
        Self {
            gradient,
            sigma,
            hessian,
            squares: Squares::NONE,
            shift: 0.0,
            metric: gradient,
            rows,
            lower: &[],
            upper: &[],
            tolerance: &[],
            row_error: 0.0,
            is_trust_bound: &|_, _| false,
            own_bounds: &|_| (0.0, 0.0),
            radius: 1.0,
            curvature: Curvature::Followed,
            penalty: 1.0,
            deadline: None,
            multipliers: &[],
            effort: Effort::Full,
        }
    }

    /// The same program with its matrices in another form.
    #[inline]
    pub(super) fn with_matrices<N>(&self, hessian: Option<&'a N>, rows: &'a N) -> Program<'a, N> {
        let Self { gradient, sigma, squares, shift, metric, lower, upper, tolerance, .. } = *self;
        let Self {
            row_error,
            is_trust_bound,
            own_bounds,
            radius,
            curvature,
            penalty,
            deadline,
            multipliers,
            effort,
            ..
        } = *self;
        Program {
            gradient,
            sigma,
            hessian,
            squares,
            shift,
            metric,
            rows,
            lower,
            upper,
            tolerance,
            row_error,
            is_trust_bound,
            own_bounds,
            radius,
            curvature,
            penalty,
            deadline,
            multipliers,
            effort,
        }
    }

    #[inline]
    pub(super) fn n(&self) -> usize {
        self.gradient.len()
    }

    pub(super) fn is_linear(&self) -> bool {
        self.hessian.is_none() && self.shift == 0.0
    }

    #[inline]
    pub(super) fn is_equality(&self, constraint: usize) -> bool {
        self.lower[constraint] == self.upper[constraint]
    }

    pub(super) fn is_overdue(&self) -> bool {
        self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }

    /// out += shift diag(metric) v
    #[inline]
    pub(super) fn add_shift(&self, v: &[f64], out: &mut [f64]) {
        if self.shift > 0.0 {
            let terms = self.metric.iter().zip(v);
            out.iter_mut().zip(terms).for_each(|(out, (metric, v))| *out += self.shift * metric * v);
        }
    }
}

/// What to do about negative curvature.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Curvature {
    /// The program is unbounded if the curvature leads as far as a bound of the trust region.
    Distrusted,
    /// Follow what the solve meets.
    Followed,
    /// Also look for it where there is no slope.
    Sought,
}

/// How hard the sparse engine tries. The dense one always finds a minimiser.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effort {
    Full,
    /// A step will do that gains most of what is to be gained.
    Loose,
    /// So will a share of one that leaves the trust region.
    Open,
    /// The program is the last one with other bounds on its rows, and a solution is wanted only if it comes cheaply.
    Correction,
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
    #[inline]
    pub fn is_active(self) -> bool {
        matches!(self, Self::AtLower | Self::AtUpper)
    }

    /// Whether an active inequality may have this multiplier.
    pub fn admits(self, multiplier: f64) -> bool {
        (multiplier > 0.0) == (self == Self::AtUpper)
    }

    /// The slope of the violation as the constraint's value rises.
    #[inline]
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
    /// The Hessian or its shift, or the working set by dropping from it.
    Hessian,
    /// The rows, or the working set in any way.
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
    /// Good enough, or out of iterations or time; the step is the last point reached.
    Unfinished,
}
