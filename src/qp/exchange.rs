//! Taking a constraint into the working set, and updating both factorisations.

use super::basis::Place;
use super::ratio::Breakpoint;
use super::{Program, QpSolver, State};

/// An exchange at a free coordinate is preferred unless its pivot is this much smaller than the alternative.
const FREE_PREFERENCE: f64 = 1e-3;

impl QpSolver {
    /// Takes a blocking constraint into the working set. It displaces a free coordinate if one gives a sound pivot,
    /// and otherwise the one that `alternative` picks.
    pub(super) fn activate(
        &mut self,
        program: &Program,
        blocker: Breakpoint,
        alternative: impl Fn(&Self) -> Option<usize>,
    ) {
        let v = blocker.constraint;
        self.set_state(program, v, blocker.side);
        self.basis.express(program.rows, v);
        let size = |k: usize| self.basis.expressed[k].abs();
        if let Place::Coordinate(k) = self.basis.place[v] {
            if self.reduced.is_free(k as usize) {
                self.reduced.remove(k as usize, &self.basis.expressed);
            }
            return;
        }
        let best_free = self.reduced.free.iter().copied().max_by(|&a, &b| size(a).total_cmp(&size(b)));
        let free_size = best_free.map_or(0.0, size);
        let other = alternative(self).filter(|&k| FREE_PREFERENCE * size(k) > free_size);
        let Some(k) = other.or(best_free).filter(|&k| size(k) > 0.0) else {
            // Only rounding made it block.
            self.set_state(program, v, State::Inactive);
            return;
        };
        let mut is_factor_sound = true;
        if other.is_none() {
            self.reduced.remove(k, &self.basis.expressed);
        } else if free_size > 0.0 {
            let curvature =
                self.reduced.border(program, &mut self.basis, k, &mut self.rate[..self.n], &mut self.curved_rate);
            self.basis.express(program.rows, v);
            is_factor_sound = self.reduced.remove_border(k, curvature, &self.basis.expressed);
        }
        let leaving = self.basis.coordinates[k];
        if self.state[leaving].is_active() {
            self.state[leaving] = State::Inactive;
        }
        self.basis.exchange(k, v);
        self.update_edge_lengths(k);
        if !is_factor_sound {
            self.reduced.build(program, &self.basis, &self.state);
        }
    }
}
