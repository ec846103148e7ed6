//! Changing many constraints at once, where one factorisation is cheaper than the updates that it saves.
//!
//! These are the steps of a primal-dual active-set method. They need not converge, so a solve gets only a few.

use super::basis::Place;
use super::{Program, QpSolver, State};

const MAX_GUESSES: u32 = 12;

impl QpSolver {
    /// Whether the objective has a minimiser on the working set to guess from, and guesses are left.
    fn may_guess(&self) -> bool {
        self.guesses < MAX_GUESSES
            && self.violated_rows == 0
            && self.n >= self.worthwhile_changes()
            && self.is_isolated()
    }

    /// About as many updates cost as much as a factorisation.
    fn worthwhile_changes(&self) -> usize {
        4 + self.n / 16
    }

    /// Takes in every constraint that the unit step would violate, if they are many, but not so many that the step
    /// must be far too long. Returns whether it did.
    pub(super) fn add_violated(&mut self, program: &Program) -> bool {
        if self.reduced.free.len() < self.worthwhile_changes() || !self.may_guess() {
            return false;
        }
        let side = |solver: &Self, v: usize| match solver.value[v] + solver.rate[v] {
            _ if solver.state[v].is_active() => None,
            end if end < program.lower[v] - program.tolerance[v] => Some(State::AtLower),
            end if end > program.upper[v] + program.tolerance[v] => Some(State::AtUpper),
            _ => None,
        };
        let count = (0..self.state.len()).filter_map(|v| side(self, v)).count();
        let is_wild = (0..self.n).any(|j| side(self, j).is_some_and(|side| (program.is_horizon)(j, side)));
        if count < self.worthwhile_changes() || 2 * count > self.reduced.free.len() || is_wild {
            return false;
        }
        let mut is_basis_kept = true;
        for v in 0..self.state.len() {
            if let Some(side) = side(self, v) {
                self.state[v] = side;
                is_basis_kept &= matches!(self.basis.place[v], Place::Coordinate(_));
            }
        }
        if !is_basis_kept {
            self.basis.build(program, &mut self.state);
        }
        self.reduced.build(program, &self.basis, &self.state);
        self.guesses += 1;
        true
    }

    /// Drops every inequality whose multiplier has the wrong sign, if they are many. Returns whether it did.
    pub(super) fn drop_wrong_signs(&mut self, program: &Program, noise: f64) -> bool {
        if program.is_linear() || self.least_curvature < 0.0 || !self.may_guess() {
            return false;
        }
        let is_wrong = |solver: &Self, k: usize| {
            let v = solver.basis.coordinates[k];
            let inward_slope = if solver.state[v] == State::AtLower { solver.slopes[k] } else { -solver.slopes[k] };
            solver.state[v].is_active() && inward_slope < -noise && !program.is_equality(v)
        };
        if (0..self.n).filter(|&k| is_wrong(self, k)).count() < self.worthwhile_changes() {
            return false;
        }
        for k in 0..self.n {
            if is_wrong(self, k) {
                self.state[self.basis.coordinates[k]] = State::Inactive;
            }
        }
        self.reduced.build(program, &self.basis, &self.state);
        self.guesses += 1;
        true
    }
}
