//! How far to go along a direction: the first minimiser of the piecewise quadratic objective.
//!
//! An elastic row is a breakpoint at which the slope rises; a hard constraint is one at which it rises without
//! limit. Breakpoints lie a tolerance beyond their bounds, and among near ties the largest pivot wins (Harris).

use super::{NEGLIGIBLE, Program, QpSolver, State};

/// The objective along the direction.
#[derive(Clone, Copy)]
pub struct Line {
    /// The direction's largest entry.
    pub size: f64,
    slope: f64,
    pub curvature: f64,
    /// Whether elastic rows may be crossed.
    may_cross: bool,
}

impl Line {
    pub fn descent(size: f64, slope: f64, curvature: f64) -> Self {
        Self { size, slope, curvature, may_cross: true }
    }

    /// A step of length 1, which ends early at the first breakpoint.
    pub fn unit_step(size: f64) -> Self {
        Self { size, slope: -1.0, curvature: 1.0, may_cross: false }
    }

    fn minimiser(&self) -> f64 {
        if self.curvature > 0.0 {
            -self.slope / self.curvature
        } else if self.slope == 0.0 && self.curvature == 0.0 {
            // Every point is one. A flat edge is followed only to tilt another, which any step does.
            1.0 / self.size.max(1.0)
        } else {
            f64::INFINITY
        }
    }
}

#[derive(Clone, Copy)]
pub struct Breakpoint {
    pub constraint: usize,
    /// The bound that it meets.
    pub side: State,
    exact: f64,
    relaxed: f64,
    /// The rise in the slope.
    jump: f64,
}

pub struct Stop {
    pub length: f64,
    pub blocker: Option<Breakpoint>,
}

impl QpSolver {
    pub(super) fn ratio_test(&mut self, program: &Program, mut line: Line) -> Stop {
        self.list_breakpoints(program, line);
        let mut length = 0.0;
        for (index, breakpoint) in self.breakpoints.iter().enumerate() {
            if line.minimiser() <= breakpoint.relaxed {
                break;
            }
            length = breakpoint.relaxed;
            line.slope += breakpoint.jump;
            if line.slope + line.curvature * length >= -1e-9 * breakpoint.jump || breakpoint.jump.is_infinite() {
                let pivot =
                    |b: &&Breakpoint| self.rate[b.constraint].abs() / self.basis.unit(program.rows, b.constraint);
                let ties = self.breakpoints[index..].iter().filter(|tie| tie.exact <= length);
                let blocker = *ties.max_by(|a, b| pivot(a).total_cmp(&pivot(b))).unwrap_or(breakpoint);
                return Stop { length: blocker.exact, blocker: Some(blocker) };
            }
        }
        Stop { length: line.minimiser().max(length), blocker: None }
    }

    /// Lists in order the breakpoints that the step could reach.
    fn list_breakpoints(&mut self, program: &Program, line: Line) {
        self.breakpoints.clear();
        let mut limit = line.minimiser();
        let count = self.state.len();
        let (rates, values) = (&self.rate[..count], &self.value[..count]);
        let (lowers, uppers) = (&program.lower[..count], &program.upper[..count]);
        for (v, &state) in self.state.iter().enumerate() {
            let (rate, value, lower, upper) = (rates[v], values[v], lowers[v], uppers[v]);
            // Most constraints are satisfied and stay so. An infinite limit gives NaN for those that do not move.
            let end = value + limit * rate;
            if state.is_active() | ((state == State::Inactive) & (lower < end) & (end < upper)) {
                continue;
            }
            let speed = rate.abs();
            let (near, far) = if rate > 0.0 {
                ((lower - value, State::AtLower), (upper - value, State::AtUpper))
            } else {
                ((value - upper, State::AtUpper), (value - lower, State::AtLower))
            };
            let is_returning = state != State::Inactive;
            if state.violation_slope() * rate > 0.0
                || speed <= NEGLIGIBLE * line.size * self.basis.unit(program.rows, v)
            {
                continue;
            }
            let is_elastic = v >= self.n && line.may_cross;
            let jump = if is_elastic { program.penalty * program.weights[v - self.n] * speed } else { f64::INFINITY };
            let mut list = |(gap, side): (f64, State), tolerance: f64| {
                let (exact, relaxed) = (gap.max(0.0) / speed, (gap + tolerance).max(0.0) / speed);
                if exact <= limit && exact.is_finite() {
                    self.breakpoints.push(Breakpoint { constraint: v, side, exact, relaxed, jump });
                    if jump.is_infinite() || (line.curvature >= 0.0 && line.slope + jump >= 0.0) {
                        limit = limit.min(relaxed);
                    }
                }
            };
            if is_returning {
                list(near, 0.0);
            }
            // The approach lets a row be that it finds violated.
            let tolerance = program.tolerance[v];
            if far.0 >= -tolerance - NEGLIGIBLE * self.reach * self.basis.unit(program.rows, v)
                || v < self.n
                || line.may_cross
            {
                list(far, tolerance);
            }
        }
        if self.breakpoints.len() > 1 {
            self.breakpoints.retain(|breakpoint| breakpoint.exact <= limit);
            self.breakpoints.sort_unstable_by(|a, b| a.relaxed.total_cmp(&b.relaxed));
        }
    }
}
