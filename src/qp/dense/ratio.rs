//! How far to go along a direction: the first minimiser of the piecewise quadratic objective.
//!
//! An elastic row is a breakpoint at which the slope rises; a hard constraint is one at which it rises without
//! limit. Breakpoints lie a tolerance beyond their bounds, and among near ties the largest pivot wins (Harris).

use super::direction::Direction;
use super::position::Position;
use super::program::Program;
use crate::linalg::{OutOfMemory, larger, reserved, smaller};
use crate::qp::program::State;

/// With this many more breakpoints listed, it pays to find out which of them the step can reach.
const CROWD: usize = 32;

/// The objective along the direction.
#[derive(Clone, Copy)]
pub struct Line {
    slope: f64,
    pub curvature: f64,
    /// Whether elastic rows may be crossed.
    may_cross: bool,
}

impl Line {
    pub fn descent(slope: f64, curvature: f64) -> Self {
        Self { slope, curvature, may_cross: true }
    }

    /// A step of length 1, which ends early at the first breakpoint.
    pub fn unit_step() -> Self {
        Self { slope: -1.0, curvature: 1.0, may_cross: false }
    }

    fn minimiser(&self, direction: &Direction) -> f64 {
        if self.curvature > 0.0 {
            -self.slope / self.curvature
        } else if self.slope == 0.0 && self.curvature == 0.0 {
            // Every point is one. A flat edge is followed only to tilt another, which any step does.
            1.0 / direction.size.max(1.0)
        } else {
            f64::INFINITY
        }
    }
}

#[derive(Clone, Copy)]
struct Breakpoint {
    constraint: usize,
    /// The bound that it meets.
    side: State,
    exact: f64,
    relaxed: f64,
    /// The rise in the slope.
    jump: f64,
}

pub struct Stop {
    pub length: f64,
    /// The constraint that ends the step, and the bound that it meets.
    pub blocker: Option<(usize, State)>,
}

impl Stop {
    /// A line that counts as flat may still have a trace of `curvature`. Going on to where that has turned the slope would
    /// only lead back again.
    pub fn short_of_rise(self, line: Line, curvature: f64) -> Self {
        let turns = line.slope < 0.0 && line.slope + curvature * self.length > 0.0;
        if turns { Self { length: -line.slope / curvature, blocker: None } } else { self }
    }
}

pub struct RatioTest {
    breakpoints: Vec<Breakpoint>,
}

impl RatioTest {
    pub fn new(n: usize, m: usize) -> Result<Self, OutOfMemory> {
        Ok(Self { breakpoints: reserved(n + 2 * m)? })
    }

    pub fn run(&mut self, program: &Program, position: &Position, direction: &Direction, line: Line) -> Stop {
        self.list_breakpoints(program, position, direction, line);
        let (length, ending) = self.first_minimiser(direction, line);
        let Some(index) = ending else { return Stop { length, blocker: None } };
        let pivot = |b: &&Breakpoint| direction.rates[b.constraint].abs() / program.norm(b.constraint);
        let ties = self.breakpoints[index..].iter().filter(|tie| tie.exact <= length);
        let blocker = *ties.max_by(|a, b| pivot(a).total_cmp(&pivot(b))).unwrap_or(&self.breakpoints[index]);
        Stop { length: blocker.exact, blocker: Some((blocker.constraint, blocker.side)) }
    }

    /// Where the objective stops falling, and the breakpoint there if there is one.
    #[inline(always)]
    fn first_minimiser(&self, direction: &Direction, mut line: Line) -> (f64, Option<usize>) {
        let mut length = 0.0;
        for (index, breakpoint) in self.breakpoints.iter().enumerate() {
            if line.minimiser(direction) <= breakpoint.relaxed {
                break;
            }
            length = breakpoint.relaxed;
            line.slope += breakpoint.jump;
            if line.slope + line.curvature * length >= -1e-9 * breakpoint.jump || breakpoint.jump.is_infinite() {
                return (length, Some(index));
            }
        }
        (line.minimiser(direction).max(length), None)
    }

    fn sort_up_to(&mut self, limit: f64) {
        self.breakpoints.retain(|breakpoint| breakpoint.exact <= limit);
        self.breakpoints.sort_unstable_by(|a, b| a.relaxed.total_cmp(&b.relaxed));
    }

    /// The limit that the breakpoints so far put on the step, since further ones can only end it sooner.
    #[cold]
    fn tighten(&mut self, limit: f64, direction: &Direction, line: Line) -> f64 {
        self.sort_up_to(limit);
        let limit = limit.min(self.first_minimiser(direction, line).0);
        self.breakpoints.retain(|breakpoint| breakpoint.exact <= limit);
        limit
    }

    /// Lists in order the breakpoints that the step could reach.
    fn list_breakpoints(&mut self, program: &Program, position: &Position, direction: &Direction, line: Line) {
        self.breakpoints.clear();
        let (mut limit, mut crowd) = (line.minimiser(direction), CROWD);
        let count = position.solution.states.len();
        let (rates, values) = (&direction.rates[..count], &position.solution.values[..count]);
        let (lowers, uppers) = (&program.lower[..count], &program.upper[..count]);
        for (v, &state) in position.solution.states.iter().enumerate() {
            let (rate, value, lower, upper) = (rates[v], values[v], lowers[v], uppers[v]);
            // Most constraints stay on their side. An infinite limit gives NaN for those that do not move.
            let end = value + limit * rate;
            let stays_inside = (state == State::Inactive) & (lower < end) & (end < upper);
            if state.is_active() | stays_inside {
                continue;
            }
            if ((state == State::Below) & (larger(value, end) < lower))
                | ((state == State::Above) & (smaller(value, end) > upper))
            {
                continue;
            }
            let speed = rate.abs();
            let (near, far) = if rate > 0.0 {
                ((lower - value, State::AtLower), (upper - value, State::AtUpper))
            } else {
                ((value - upper, State::AtUpper), (value - lower, State::AtLower))
            };
            let is_returning = state != State::Inactive;
            if state.violation_slope() * rate > 0.0 || speed <= direction.size * program.negligible(v) {
                continue;
            }
            let is_elastic = v >= program.n() && line.may_cross;
            let jump = if is_elastic { program.penalty * speed } else { f64::INFINITY };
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
            if far.0 >= -position.tolerance(program, v) || v < program.n() || line.may_cross {
                list(far, tolerance);
            }
            if self.breakpoints.len() >= crowd {
                limit = self.tighten(limit, direction, line);
                crowd = CROWD + 4 * self.breakpoints.len();
            }
        }
        if self.breakpoints.len() > 1 {
            self.sort_up_to(limit);
        }
    }
}
