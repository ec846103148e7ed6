//! The recent iterates: how far the merit may rise for a step, and whether the iteration has stopped improving.

use crate::solver::merit::Merit;
use crate::solver::tune::p;

/// A full step is compared with the worst of this many iterates.
const MEMORY: usize = 8;
/// Iterations without progress before giving up, and before settling for the acceptable tolerance.
const PATIENCE: u32 = 15;
/// An iteration that has been acceptable this often converges too slowly to wait for.
const MAX_ACCEPTABLE: u32 = 25;
const MAX_RISES: u32 = 30;
const ACCEPTABLE_PATIENCE: u32 = 4;

pub struct Progress {
    pub start: Merit,
    /// No step may go beyond this, since the penalty function can be unbounded below far from feasibility.
    pub max_violation: f64,
    recent: [Merit; MEMORY],
    best: Merit,
    least_error: f64,
    since_best: u32,
    rises: u32,
    pub slow: u32,
    acceptable: u32,
    idle: u32,
}

impl Progress {
    pub fn new(start: Merit) -> Self {
        let max_violation = (p(44, 2.0) * start.violation).max(p(45, 1e2));
        Self {
            start,
            max_violation,
            recent: [start; MEMORY],
            best: start,
            least_error: f64::INFINITY,
            since_best: 0,
            rises: 0, slow: 0,
            acceptable: 0,
            idle: 0,
        }
    }

    pub fn record(&mut self, merit: Merit, penalty: f64, error: f64, size: f64) {
        let is_marked = merit.rise_over(self.best, penalty) < -p(70, 1e-7) * size;
        self.slow = if is_marked || error < 0.5 * self.least_error { 0 } else { self.slow + 1 };
        let rounding = 1e-13 * (merit.f.abs() + penalty * merit.violation);
        let is_below = |other: Merit| merit.rise_over(other, penalty) < -rounding;
        let (is_best, has_converged) = (is_below(self.best), error < 0.9 * self.least_error);
        // Once no rise is allowed any more, every fall is progress.
        let has_fallen = is_best || (self.is_monotone() && is_below(self.recent[0]) && self.rises < MAX_RISES);
        self.rises += u32::from(self.is_monotone() && !is_below(self.recent[0]));
        if is_best {
            (self.best, self.rises) = (merit, 0);
        }
        if has_converged {
            self.least_error = error;
        }
        self.since_best = if is_best { 0 } else { self.since_best + 1 };
        self.idle = if has_fallen || has_converged { 0 } else { self.idle + 1 };
        self.recent.rotate_right(1);
        self.recent[0] = merit;
    }

    fn is_monotone(&self) -> bool {
        self.since_best >= p(47, 3.0) as u32
    }

    /// Starts afresh, after a change that makes the earlier iterates no yardstick.
    pub fn forgive(&mut self) {
        (self.best, self.least_error, self.idle) = (self.recent[0], f64::INFINITY, 0);
        (self.since_best, self.rises) = (0, 0);
        self.recent = [self.recent[0]; MEMORY];
    }

    pub fn is_idle(&mut self, is_acceptable: bool) -> bool {
        self.acceptable += u32::from(is_acceptable);
        self.idle >= PATIENCE
            || (is_acceptable && (self.idle >= ACCEPTABLE_PATIENCE || self.acceptable > MAX_ACCEPTABLE))
    }

    /// How far above `merit` a full step may end.
    pub fn allowance(&self, merit: Merit, penalty: f64) -> f64 {
        if self.is_monotone() {
            return 0.0;
        }
        p(48, 1.0)
            * self.recent[..p(46, 3.0) as usize]
                .iter()
                .map(|earlier| earlier.rise_over(merit, penalty))
                .fold(0.0, f64::max)
    }
}
