//! The first stage of a solve: from d = 0 to the minimiser on the guessed working set.

use super::ratio::Line;
use super::{Outcome, Program, QpSolver};
use crate::linalg::axpy;

impl QpSolver {
    /// Ends with every active constraint on its bound and the free coordinates stationary. Each blocking
    /// constraint displaces a coordinate that was inactive or short of its bound, so there are at most n + 1 steps
    /// after the last guess.
    pub(super) fn approach(&mut self, program: &Program) -> Result<(), Outcome> {
        let mut has_moved = false;
        loop {
            self.spend_iteration(program)?;
            let size = self.aim_at_working_set(program);
            if !size.is_finite() {
                return Err(Outcome::Unbounded);
            }
            let stop = self.ratio_test(program, Line::unit_step(size));
            if !has_moved && stop.blocker.is_some() && self.add_violated(program) {
                continue;
            }
            self.advance(stop.length);
            has_moved = true;
            let Some(blocker) = stop.blocker else { return Ok(()) };
            self.activate(program, blocker, |solver| solver.coordinate_to_give_up(program));
        }
    }

    /// Sets the direction whose unit step reaches the minimiser, and returns its largest entry.
    fn aim_at_working_set(&mut self, program: &Program) -> f64 {
        let mut is_short = false;
        for k in 0..self.n {
            let v = self.basis.coordinates[k];
            let shortfall = self.shortfall(program, v);
            self.moves[k] = if shortfall == 0.0 { 0.0 } else { shortfall / self.basis.unit(program.rows, v) };
            is_short |= shortfall != 0.0;
        }
        if !self.reduced.free.is_empty() {
            self.update_gradient(program);
            if is_short {
                let direction = &mut self.rate[..self.n];
                self.basis.expand(&self.moves, direction);
                program.hessian_product(direction, &mut self.curved_rate);
                axpy(&mut self.gradient, 1.0, &self.curved_rate);
            }
            let slope = self.reduced.newton(&mut self.basis, &self.gradient, &mut self.moves);
            let size = self.expand_direction(program, true);
            if slope == 0.0 || !self.is_flat(program, -slope, size) {
                return size;
            }
            // The Newton step rests on a curvature that is rounding: leave it to the descent.
            self.reduced.free.iter().for_each(|&k| self.moves[k] = 0.0);
        }
        self.expand_direction(program, true)
    }

    /// For a blocker that depends on the working set: a frozen coordinate, else the active one that pushes it most.
    fn coordinate_to_give_up(&self, program: &Program) -> Option<usize> {
        const FROZEN_PREFERENCE: f64 = 1e-6;
        let entering = &self.basis.expressed;
        let best = |score: &dyn Fn(usize, usize) -> f64| {
            let scores = self.basis.coordinates.iter().enumerate().map(|(k, &v)| (k, score(k, v)));
            scores.filter(|(_, score)| *score > 0.0).max_by(|a, b| a.1.total_cmp(&b.1)).map(|(k, _)| k)
        };
        let is_frozen = |k: usize, v: usize| !self.state[v].is_active() && !self.reduced.is_free(k);
        let frozen = best(&|k, v| if is_frozen(k, v) { entering[k].abs() } else { 0.0 });
        let pushing = best(&|k, v| (entering[k] * self.shortfall(program, v) / self.basis.unit(program.rows, v)).abs());
        match (frozen, pushing) {
            (Some(k), Some(other)) if entering[k].abs() < FROZEN_PREFERENCE * entering[other].abs() => pushing,
            _ => frozen.or(pushing),
        }
    }
}
