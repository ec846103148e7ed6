//! What a solve leaves: the step, its multipliers, and what kind of minimiser it is.

use super::{Outcome, Program, QpSolver, State};
use crate::linalg::{Matrix, larger, smaller};

impl QpSolver {
    /// Reads the multipliers off the slopes, and puts the step exactly within its bounds.
    pub(super) fn finish(&mut self, program: &Program, outcome: Outcome) -> Outcome {
        if outcome != Outcome::Solved {
            self.update_gradient(program);
            self.basis.reduce(&self.gradient, &mut self.slopes);
        }
        let mut multipliers = std::mem::take(&mut self.multipliers);
        self.read_multipliers(program.rows, &self.slopes, |v| program.is_equality(v), &mut multipliers);
        if self.violated_rows > 0 {
            for (v, state) in self.state.iter().enumerate().filter(|(_, state)| state.violation_slope() != 0.0) {
                multipliers[v] = state.violation_slope() * program.penalty * program.weights[v - self.n];
            }
        }
        self.multipliers = multipliers;
        for (j, step) in self.value[..self.n].iter_mut().enumerate() {
            *step = match self.state[j] {
                State::AtLower if outcome == Outcome::Solved => program.lower[j],
                State::AtUpper if outcome == Outcome::Solved => program.upper[j],
                _ => smaller(larger(*step, program.lower[j]), program.upper[j]),
            };
        }
        outcome
    }

    /// The working set's multipliers from the slopes along its edges; zero for the rest, and for a wrong sign.
    fn read_multipliers(&self, rows: &Matrix, slopes: &[f64], is_equality: impl Fn(usize) -> bool, out: &mut [f64]) {
        out.fill(0.0);
        for (&v, &slope) in self.basis.coordinates.iter().zip(slopes) {
            let state = self.state[v];
            if state.is_active() && ((slope < 0.0) == (state == State::AtUpper) || is_equality(v)) {
                out[v] -= slope / self.basis.unit(rows, v);
            }
        }
    }

    /// The multipliers with which the working set of the last solve balances `gradient` in the basic variables.
    pub fn fit_multipliers(
        &mut self,
        rows: &Matrix,
        gradient: &[f64],
        is_equality: impl Fn(usize) -> bool,
        out: &mut [f64],
    ) {
        self.basis.reduce(gradient, &mut self.moves);
        self.read_multipliers(rows, &self.moves, is_equality, out);
    }

    /// The step d, followed by each row's product with it.
    pub fn values(&self) -> &[f64] {
        &self.value
    }

    pub fn step(&self) -> &[f64] {
        &self.value[..self.n]
    }

    /// The shifted Hessian times the step.
    pub fn curved_step(&self) -> &[f64] {
        &self.curved
    }

    /// Per constraint: positive at an upper bound, negative at a lower one.
    pub fn multipliers(&self) -> &[f64] {
        &self.multipliers
    }

    pub fn states(&self) -> &[State] {
        &self.state
    }

    pub fn is_elastic(&self) -> bool {
        self.violated_rows > 0
    }

    /// The most negative curvature that the last solve followed, with its direction, of length 1.
    pub fn negative_curvature(&self) -> Option<(f64, &[f64])> {
        (self.least_curvature < 0.0).then_some((self.least_curvature, &self.concave_direction))
    }

    /// Whether the last solution is strict: positive curvature on the working set's null space, and every
    /// inequality in it held by a slope above `weak`.
    pub fn is_strict(&self, weak: f64, is_equality: impl Fn(usize) -> bool) -> bool {
        self.basis.coordinates.iter().enumerate().all(|(k, &v)| {
            if self.state[v].is_active() {
                self.slopes[k].abs() > weak || is_equality(v)
            } else {
                self.reduced.is_free(k)
            }
        })
    }

    /// Whether the reduced Hessian is positive definite at the last solution.
    pub fn is_isolated(&self) -> bool {
        self.basis.coordinates.iter().enumerate().all(|(k, &v)| self.state[v].is_active() || self.reduced.is_free(k))
    }

    pub fn is_at_vertex(&self) -> bool {
        self.basis.coordinates.iter().all(|&v| self.state[v].is_active())
    }

    /// The steps that the last solve took.
    pub fn iterations(&self) -> usize {
        self.iterations
    }
}
