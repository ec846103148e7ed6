//! Which rows are violated, and so pay the penalty.

use super::{Program, QpSolver, State};

impl QpSolver {
    #[inline(always)]
    pub(super) fn side_violated(&self, program: &Program, v: usize) -> State {
        if program.lower[v] <= self.value[v] && self.value[v] <= program.upper[v] {
            return State::Inactive;
        }
        let tolerance = self.tolerance(program, v);
        if self.value[v] < program.lower[v] - tolerance {
            State::Below
        } else if self.value[v] > program.upper[v] + tolerance {
            State::Above
        } else {
            State::Inactive
        }
    }

    /// Marks the rows that pay the penalty, and says whether any mark changed. Given a `negligible` rate, a row on
    /// its bound keeps its mark unless it just moved inwards, which rules out cycling between duplicates.
    pub(super) fn classify_rows(&mut self, program: &Program, negligible: Option<f64>) -> bool {
        let mut has_changed = false;
        for v in self.n..self.state.len() {
            let state = self.state[v];
            if state.is_active() {
                continue;
            }
            let side = self.side_violated(program, v);
            if side == state {
                continue;
            }
            let inward_rate = -state.violation_slope() * self.rate[v];
            if side != State::Inactive
                || negligible.is_none_or(|rate| inward_rate > rate * self.basis.unit(program.rows, v))
            {
                self.set_state(program, v, side);
                has_changed = true;
            }
        }
        has_changed
    }

    pub(super) fn set_state(&mut self, program: &Program, v: usize, state: State) {
        let (old, new) = (self.state[v].violation_slope(), state.violation_slope());
        self.state[v] = state;
        if new != old {
            self.violated_rows = self.violated_rows + usize::from(new != 0.0) - usize::from(old != 0.0);
            program.rows.add_row(&mut self.violation_gradient, (new - old) * program.weights[v - self.n], v - self.n);
            if self.violated_rows == 0 {
                self.violation_gradient.fill(0.0);
            }
        }
    }

    pub(super) fn sum_violation_gradient(&mut self, program: &Program) {
        self.violation_gradient.fill(0.0);
        self.violated_rows = 0;
        for (i, state) in self.state[self.n..].iter().enumerate().filter(|(_, state)| state.violation_slope() != 0.0) {
            program.rows.add_row(&mut self.violation_gradient, state.violation_slope() * program.weights[i], i);
            self.violated_rows += 1;
        }
    }
}
