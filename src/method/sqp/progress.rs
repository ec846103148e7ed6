//! The recent iterates: how far the merit may rise for a step, and whether the iteration still improves.

use crate::linalg::larger;
use crate::method::merit::Merit;
use crate::verdict::Certificate;

/// A full step is compared with the worst of this many iterates, until as many have passed without a new best.
const MEMORY: usize = 3;
/// Iterations without progress before giving up. A quarter of them do at an acceptable point, or if the steps are
/// negligible, and an iteration that has been acceptable twice as often converges too slowly to wait for.
const PATIENCE: u32 = 16;
/// A fall of the merit below this share of its size is slow.
const SLOW_FALL: f64 = 1e-7;

#[derive(Default)]
pub struct Progress {
    /// No step may go beyond this, since the penalty function can be unbounded below far from feasibility.
    pub max_violation: f64,
    recent: [Merit; MEMORY],
    best: Merit,
    least_error: f64,
    /// Iterations in a row: without a new best merit, with little progress, with none, and with negligible steps.
    since_best: u32,
    slow: u32,
    idle: u32,
    short: u32,
    acceptable: u32,
}

impl Progress {
    pub fn new(start: Merit) -> Self {
        let mut progress = Self { max_violation: larger(100.0, 2.0 * start.violation), ..Self::default() };
        progress.forget(start);
        progress
    }

    /// Starts afresh, after a change that makes the earlier iterates no yardstick.
    pub fn forget(&mut self, merit: Merit) {
        (self.recent, self.best, self.least_error) = ([merit; MEMORY], merit, f64::INFINITY);
        (self.since_best, self.idle, self.short) = (0, 0, 0);
    }

    /// Takes note of an iterate, whose merit has this `noise`.
    pub fn record(&mut self, (merit, noise): (Merit, f64), penalty: f64, certificate: &Certificate) {
        let fall = self.best.rise_over(merit, penalty);
        let is_quick = fall > slow_fall(merit, penalty, certificate.size) || certificate.error < 0.5 * self.least_error;
        (self.slow, self.since_best, self.idle) =
            (if is_quick { 0 } else { self.slow + 1 }, self.since_best + 1, self.idle + 1);
        if fall > rounding((merit, noise), penalty) {
            (self.best, self.since_best, self.idle) = (merit, 0, 0);
        }
        if certificate.error < 0.9 * self.least_error {
            (self.least_error, self.idle, self.short) = (certificate.error, 0, 0);
        }
        self.recent.copy_within(..MEMORY - 1, 1);
        self.recent[0] = merit;
    }

    /// Whether an iterate's merit shows progress, whatever its error.
    pub fn is_evident(&self, (merit, noise): (Merit, f64), penalty: f64, size: f64) -> bool {
        self.best.rise_over(merit, penalty) > larger(rounding((merit, noise), penalty), slow_fall(merit, penalty, size))
    }

    /// How far above `merit` a full step may end.
    pub fn allowance(&self, merit: Merit, penalty: f64, least: f64) -> f64 {
        let rises = self.recent.iter().map(|earlier| earlier.rise_over(merit, penalty));
        if self.since_best as usize >= MEMORY { 0.0 } else { rises.fold(least, larger) }
    }

    /// The iterations in a row that have gained next to nothing.
    pub fn slow_iterations(&self) -> u32 {
        self.slow
    }

    /// Whether the last step was negligible.
    pub fn is_short(&self) -> bool {
        self.short > 0
    }

    /// Whether to give up at an iterate, given whether it is acceptable and whether its step is negligible.
    pub fn has_ended(&mut self, is_near: bool, is_acceptable: bool, is_short: bool) -> bool {
        self.acceptable += u32::from(is_acceptable);
        self.short = if is_short { self.short + 1 } else { 0 };
        let is_enough = self.idle >= PATIENCE / 4 || self.acceptable > 2 * PATIENCE;
        self.idle >= PATIENCE
            || self.short >= PATIENCE / 4
            || self.slow >= if is_near { 4 * PATIENCE } else { 16 * PATIENCE }
            || (is_acceptable && is_enough)
    }
}

fn rounding((merit, noise): (Merit, f64), penalty: f64) -> f64 {
    noise + 1e-13 * (merit.f.abs() + penalty * merit.violation)
}

fn slow_fall(merit: Merit, penalty: f64, size: f64) -> f64 {
    SLOW_FALL * (size.min(merit.f.abs()) + penalty * merit.violation)
}
