//! The recent iterates: how far the merit may rise for a step, and whether the iteration has stopped improving.

use crate::solver::merit::Merit;
use crate::solver::tune::p;

/// A full step is compared with the worst of this many iterates.
const MEMORY: usize = 8;
/// Iterations without progress before giving up, and before settling for the acceptable tolerance.
const PATIENCE: u32 = 15;
const ACCEPTABLE_PATIENCE: u32 = 4;

pub struct Progress {
    pub start: Merit,
    /// No step may go beyond this, since the penalty function can be unbounded below far from feasibility.
    pub max_violation: f64,
    recent: [Merit; MEMORY],
    best: Merit,
    least_error: f64,
    idle: u32,
}

impl Progress {
    pub fn new(start: Merit) -> Self {
        let max_violation = (p(44, 2.0) * start.violation).max(p(45, 1e2));
        Self { start, max_violation, recent: [start; MEMORY], best: start, least_error: f64::INFINITY, idle: 0 }
    }

    pub fn record(&mut self, merit: Merit, penalty: f64, error: f64) {
        self.recent.rotate_right(1);
        self.recent[0] = merit;
        let rounding = 1e-13 * (merit.f.abs() + penalty * merit.violation);
        let has_fallen = merit.rise_over(self.best, penalty) < -rounding;
        if has_fallen {
            self.best = merit;
        }
        let has_converged = error < 0.9 * self.least_error;
        if has_converged {
            self.least_error = error;
        }
        self.idle = if has_fallen || has_converged { 0 } else { self.idle + 1 };
    }

    /// Starts afresh, after a change that makes the earlier iterates no yardstick.
    pub fn forgive(&mut self) {
        (self.best, self.least_error, self.idle) = (self.recent[0], f64::INFINITY, 0);
        self.recent = [self.recent[0]; MEMORY];
    }

    pub fn is_idle(&self, is_acceptable: bool) -> bool {
        self.idle >= if is_acceptable { ACCEPTABLE_PATIENCE } else { PATIENCE }
    }

    /// How far above `merit` a full step may end.
    pub fn allowance(&self, merit: Merit, penalty: f64) -> f64 {
        if self.idle >= p(47, 3.0) as u32 {
            return 0.0;
        }
        p(48, 1.0)
            * self.recent[..p(46, 3.0) as usize]
                .iter()
                .map(|earlier| earlier.rise_over(merit, penalty))
                .fold(0.0, f64::max)
    }
}
