//! Where the barrier method is on its path.

use crate::linalg::larger;
use crate::report::Strategy;

/// The minimisation of f or, in restoration, of the violation.
pub struct Phase {
    pub strategy: Strategy,
    pub mu: f64,
    /// The first violation, or 1 if that is larger.
    pub size: f64,
    /// The barrier function at the iterate, less that where the filter began.
    pub phi: f64,
    /// The last damping that gave the right inertia.
    pub damping: f64,
    /// The last steps that were jammed against the bounds.
    pub jammed: u32,
    /// The steps that were still infeasible at a small μ.
    pub late: u32,
    /// Whether the last step was lost in noise, so that nothing more is to be had of this μ.
    pub is_spent: bool,
}

impl Phase {
    pub fn new(strategy: Strategy, mu: f64, theta: f64) -> Self {
        Self { strategy, mu, size: larger(1.0, theta), phi: 0.0, damping: 0.0, jammed: 0, late: 0, is_spent: false }
    }

    /// The weight of f.
    pub fn sigma(&self) -> f64 {
        f64::from(self.strategy == Strategy::Barrier)
    }
}

pub struct Restoration {
    pub phase: Phase,
    /// Whether it has moved since its slacks were last set.
    pub has_moved: bool,
}

pub struct Place {
    pub main: Phase,
    pub restoration: Option<Restoration>,
    /// The violation that a restoration must beat: the least at which one has begun or ended.
    pub ceiling: f64,
    pub steps: u32,
}
