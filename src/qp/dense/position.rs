//! The point that a solve has reached: its values, the rows that pay the penalty there, and the objective's gradient.

use super::direction::Direction;
use super::program::Program;
use crate::linalg::{OutOfMemory, axpy, filled, larger, largest};
use crate::qp::program::State;
use crate::qp::solution::Solution;

/// Slopes below this share of the gradient's terms are rounding.
pub const SLOPE_NOISE: f64 = 1e-12;

pub struct Position {
    pub solution: Solution,
    pub gradient: Vec<f64>,
    violation_gradient: Vec<f64>,
    /// The largest entry that d has had, which sets the rounding in the values.
    pub extent: f64,
}

impl Position {
    pub fn new(n: usize, m: usize) -> Result<Self, OutOfMemory> {
        let (gradient, violation_gradient) = (filled(n, 0.0)?, filled(n, 0.0)?);
        Ok(Self { solution: Solution::new(n, m)?, gradient, violation_gradient, extent: 0.0 })
    }

    #[inline]
    pub fn state(&self, v: usize) -> State {
        self.solution.states[v]
    }

    #[inline]
    pub fn return_to_origin(&mut self) {
        self.solution.values.fill(0.0);
        self.solution.curved.fill(0.0);
        (self.extent, self.solution.least_curvature, self.solution.iterations) = (0.0, 0.0, 0);
    }

    #[inline(always)]
    pub fn advance(&mut self, length: f64, direction: &Direction) {
        axpy(&mut self.solution.values, length, &direction.rates);
        axpy(&mut self.solution.curved, length, &direction.curved);
        self.extent = larger(self.extent, largest(self.solution.step()));
    }

    #[inline(always)]
    pub fn update_gradient(&mut self, program: &Program) {
        let terms = program.gradient.iter().zip(&self.solution.curved);
        self.gradient.iter_mut().zip(terms).for_each(|(out, (linear, curved))| *out = program.sigma * linear + curved);
        if self.solution.is_elastic() && program.penalty.is_finite() {
            axpy(&mut self.gradient, program.penalty, &self.violation_gradient);
        }
    }

    #[inline(always)]
    pub fn slope_noise(&self, program: &Program) -> f64 {
        let solution = &self.solution;
        let mut terms = larger(largest(&solution.curved), program.sigma * largest(program.gradient));
        if let Some(hessian) = program.hessian.filter(|_| solution.iterations > 1) {
            // Hd has been summed over several steps, from terms that may be far larger.
            let products = solution.step().iter().enumerate().map(|(j, d)| hessian.norm(j) * d.abs());
            terms = larger(terms, 1e-3 * products.sum::<f64>());
        }
        if solution.is_elastic() {
            let rows = solution.states[program.n()..].iter().enumerate();
            let violated = rows.filter(|(_, state)| state.violation_slope() != 0.0);
            terms = larger(terms, program.penalty * violated.map(|(i, _)| program.rows.norm(i)).fold(0.0, larger));
        }
        SLOPE_NOISE * terms
    }

    /// How far an active constraint is from the bound at which it is held.
    #[inline]
    pub fn shortfall(&self, program: &Program, v: usize) -> f64 {
        match self.state(v) {
            State::AtLower => program.lower[v] - self.solution.values[v],
            State::AtUpper => program.upper[v] - self.solution.values[v],
            _ => 0.0,
        }
    }

    #[inline]
    pub fn tolerance(&self, program: &Program, v: usize) -> f64 {
        program.tolerance[v] + self.extent * program.negligible(v)
    }

    #[inline(always)]
    pub fn side_violated(&self, program: &Program, v: usize) -> State {
        let value = self.solution.values[v];
        if program.lower[v] <= value && value <= program.upper[v] {
            return State::Inactive;
        }
        let tolerance = self.tolerance(program, v);
        if value < program.lower[v] - tolerance {
            State::Below
        } else if value > program.upper[v] + tolerance {
            State::Above
        } else {
            State::Inactive
        }
    }

    /// Marks the rows that pay the penalty, and says whether any mark changed. Given the direction just followed, a
    /// row on its bound keeps its mark unless it moved inwards, which rules out cycling between duplicates.
    pub fn classify_rows(&mut self, program: &Program, followed: Option<&Direction>) -> bool {
        let mut has_changed = false;
        for v in program.n()..self.solution.states.len() {
            let state = self.state(v);
            if state.is_active() {
                continue;
            }
            let side = self.side_violated(program, v);
            if side == state {
                continue;
            }
            let moves_inwards = |direction: &Direction| {
                -state.violation_slope() * direction.rates[v] > direction.size * program.negligible(v)
            };
            if side != State::Inactive || followed.is_none_or(moves_inwards) {
                self.set_state(program, v, side);
                has_changed = true;
            }
        }
        has_changed
    }

    pub fn set_state(&mut self, program: &Program, v: usize, state: State) {
        let (old, new) = (self.state(v).violation_slope(), state.violation_slope());
        self.solution.states[v] = state;
        if new != old {
            let count = &mut self.solution.violated_rows;
            *count = *count + usize::from(new != 0.0) - usize::from(old != 0.0);
            program.rows.add_row(&mut self.violation_gradient, new - old, v - program.n());
            if *count == 0 {
                self.violation_gradient.fill(0.0);
            }
        }
    }

    pub fn sum_violation_gradient(&mut self, program: &Program) {
        self.violation_gradient.fill(0.0);
        self.solution.violated_rows = 0;
        let rows = self.solution.states[program.n()..].iter().enumerate();
        for (i, state) in rows.filter(|(_, state)| state.violation_slope() != 0.0) {
            program.rows.add_row(&mut self.violation_gradient, state.violation_slope(), i);
            self.solution.violated_rows += 1;
        }
    }
}
