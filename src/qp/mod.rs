//! A primal, inertia-controlling active-set solver for quadratic programs, convex or not.
//!
//! A solve starts at d = 0 with the last working set. It first *approaches* the minimiser on that set, taking in
//! whatever blocks the way, and then *descends* on the elastic objective until no edge leads down. Near a
//! solution of the nonlinear program the first step already ends it: one factorisation and one solve.

mod approach;
mod basis;
mod descend;
mod guess;
mod pricing;
mod program;
mod ratio;
mod reduced;
#[cfg(test)]
mod tests;

pub use program::{Changed, Outcome, Program, State};

use crate::linalg::{Matrix, OutOfMemory, axpy, filled, larger, largest, reserved, smaller};
use basis::{Basis, Place};
use descend::Descent;
use ratio::Breakpoint;
use reduced::ReducedHessian;

/// A constraint that changes by less than this share of a step is taken not to change.
const NEGLIGIBLE: f64 = 1e-11;
/// An exchange at a free coordinate is preferred unless its pivot is this much smaller than the alternative.
const FREE_PREFERENCE: f64 = 1e-3;

/// A basis is built afresh for a new solve after this many exchanges.
const MAX_AGE: usize = 100;

pub struct QpSolver {
    n: usize,
    basis: Basis,
    reduced: ReducedHessian,
    /// Per constraint. `value` is d, then the rows' products with d; `rate` is the same for the direction p.
    state: Vec<State>,
    value: Vec<f64>,
    rate: Vec<f64>,
    multipliers: Vec<f64>,
    curvature_attempts: Vec<u8>,
    /// Per variable: Hd, Hp, the gradient of the weighted violation, and that of the whole objective.
    curved: Vec<f64>,
    curved_rate: Vec<f64>,
    violation_gradient: Vec<f64>,
    gradient: Vec<f64>,
    /// Per coordinate: the objective's slope, the direction, and an estimate of the edge's length.
    slopes: Vec<f64>,
    moves: Vec<f64>,
    edge_lengths: Vec<f64>,
    breakpoints: Vec<Breakpoint>,
    violated_rows: usize,
    /// The largest entry that d has had, which sets the rounding in `value`.
    reach: f64,
    /// The most negative p'Hp / p'p that the solve met, or zero, and that p at length 1.
    least_curvature: f64,
    concave_direction: Vec<f64>,
    iterations: usize,
    guesses: u32,
}

impl QpSolver {
    pub fn new(n: usize, m: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            n,
            basis: Basis::new(n, m)?,
            reduced: ReducedHessian::new(n, m)?,
            state: filled(n + m, State::Inactive)?,
            value: filled(n + m, 0.0)?,
            rate: filled(n + m, 0.0)?,
            multipliers: filled(n + m, 0.0)?,
            curvature_attempts: filled(n + m, 0)?,
            curved: filled(n, 0.0)?,
            curved_rate: filled(n, 0.0)?,
            violation_gradient: filled(n, 0.0)?,
            gradient: filled(n, 0.0)?,
            slopes: filled(n, 0.0)?,
            moves: filled(n, 0.0)?,
            edge_lengths: filled(n, 1.0)?,
            breakpoints: reserved(n + 2 * m)?,
            violated_rows: 0,
            reach: 0.0,
            least_curvature: 0.0,
            concave_direction: reserved(n)?,
            iterations: 0,
            guesses: 0,
        })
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

    /// The guess for the next solve. Adding to the working set counts as `Changed::Rows`, and dropping from it as
    /// `Changed::Hessian`.
    pub fn states_mut(&mut self) -> &mut [State] {
        &mut self.state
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
        self.is_strict(-1.0, |_| true)
    }

    pub fn is_at_vertex(&self) -> bool {
        self.basis.coordinates.iter().all(|&v| self.state[v].is_active())
    }

    /// Sets `shift` to a diagonal that makes `hessian` positive definite. The next solve must build its factor anew.
    pub fn convexifying_shift(&mut self, hessian: &Matrix, shift: &mut [f64]) {
        self.reduced.factor.convexifying_shift(hessian, shift);
    }

    /// The steps that the last solve took.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    pub fn solve(&mut self, program: &Program, changed: Changed) -> Outcome {
        self.restart(program, changed);
        // The later rounds are iterative refinement, the last one with fresh factors.
        for round in 0..3 {
            if round == 2 {
                self.factor(program);
            }
            // Each new guess spends one of a few.
            loop {
                match self.approach(program).and_then(|()| self.minimise(program)) {
                    Ok(Descent::Finished) => break,
                    Ok(Descent::NewGuess) => {}
                    Err(outcome) => return self.finish(program, outcome),
                }
            }
            if self.is_on_working_set(program) {
                break;
            }
        }
        self.finish(program, Outcome::Solved)
    }

    /// Goes back to d = 0, keeping what still makes sense of the working set.
    fn restart(&mut self, program: &Program, changed: Changed) {
        self.value.fill(0.0);
        self.curved.fill(0.0);
        self.edge_lengths.fill(1.0);
        (self.reach, self.least_curvature, self.iterations, self.guesses) = (0.0, 0.0, 0, 0);
        let mut is_same_set = changed != Changed::Rows && self.basis.age <= MAX_AGE;
        for (v, state) in self.state.iter_mut().enumerate() {
            let (lower, upper) = (program.lower[v], program.upper[v]);
            let guess = match *state {
                State::Below if lower > program.tolerance[v] && program.penalty.is_finite() => State::Below,
                State::Above if upper < -program.tolerance[v] && program.penalty.is_finite() => State::Above,
                State::AtLower if lower.is_finite() => State::AtLower,
                State::AtUpper if upper.is_finite() => State::AtUpper,
                _ if lower == upper && changed == Changed::Rows => State::AtLower,
                _ => State::Inactive,
            };
            is_same_set &= guess.is_active() == state.is_active();
            *state = guess;
        }
        if !is_same_set {
            self.factor(program);
        } else if changed == Changed::Hessian {
            self.reduced.build(program, &self.basis, &self.state);
        }
        if self.violated_rows > 0 {
            self.sum_violation_gradient(program);
        }
    }

    fn factor(&mut self, program: &Program) {
        self.basis.build(program, &mut self.state);
        self.reduced.build(program, &self.basis, &self.state);
    }

    /// Descends from the point that the approach reached. Hard rows that it violates are mended first.
    fn minimise(&mut self, program: &Program) -> Result<Descent, Outcome> {
        let is_stationary = !self.classify_rows(program, None);
        if program.penalty.is_finite() || self.violated_rows == 0 {
            return self.descend(program, is_stationary);
        }
        let feasibility = Program { sigma: 0.0, hessian: None, shift: 0.0, penalty: 1.0, ..*program };
        self.curved.fill(0.0);
        self.reduced.build(&feasibility, &self.basis, &self.state);
        let mended = self.descend(&feasibility, true);
        for v in self.n..self.state.len() {
            if !self.state[v].is_active() && self.side_violated(program, v) == State::Inactive {
                self.set_state(program, v, State::Inactive);
            }
        }
        program.hessian_product(&self.value[..self.n], &mut self.curved);
        self.reduced.build(program, &self.basis, &self.state);
        mended?;
        if self.violated_rows > 0 { Err(Outcome::Infeasible) } else { self.descend(program, false) }
    }

    fn is_on_working_set(&mut self, program: &Program) -> bool {
        let (step, products) = self.value.split_at_mut(self.n);
        if self.iterations > 1 {
            for &v in self.basis.coordinates.iter().filter(|&&v| v >= self.n) {
                products[v - self.n] = program.rows.row_dot(v - self.n, step);
            }
        }
        self.basis.coordinates.iter().all(|&v| self.shortfall(program, v).abs() <= self.tolerance(program, v))
    }

    /// Reads the multipliers off the slopes, and puts the step exactly within its bounds.
    fn finish(&mut self, program: &Program, outcome: Outcome) -> Outcome {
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

    /// How far an active constraint is from the bound at which it is held.
    #[inline(always)]
    fn shortfall(&self, program: &Program, v: usize) -> f64 {
        match self.state[v] {
            State::AtLower => program.lower[v] - self.value[v],
            State::AtUpper => program.upper[v] - self.value[v],
            _ => 0.0,
        }
    }

    #[inline(always)]
    fn tolerance(&self, program: &Program, v: usize) -> f64 {
        program.tolerance[v] + NEGLIGIBLE * self.reach * self.basis.unit(program.rows, v)
    }

    #[inline(always)]
    fn side_violated(&self, program: &Program, v: usize) -> State {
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
    fn classify_rows(&mut self, program: &Program, negligible: Option<f64>) -> bool {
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

    fn set_state(&mut self, program: &Program, v: usize, state: State) {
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

    fn sum_violation_gradient(&mut self, program: &Program) {
        self.violation_gradient.fill(0.0);
        self.violated_rows = 0;
        for (i, state) in self.state[self.n..].iter().enumerate().filter(|(_, state)| state.violation_slope() != 0.0) {
            program.rows.add_row(&mut self.violation_gradient, state.violation_slope() * program.weights[i], i);
            self.violated_rows += 1;
        }
    }

    #[inline(always)]
    fn update_gradient(&mut self, program: &Program) {
        let terms = program.gradient.iter().zip(&self.curved);
        self.gradient.iter_mut().zip(terms).for_each(|(out, (linear, curved))| *out = program.sigma * linear + curved);
        if self.violated_rows > 0 && program.penalty.is_finite() {
            axpy(&mut self.gradient, program.penalty, &self.violation_gradient);
        }
    }

    /// Turns `moves` into the direction and its products, and returns its largest entry.
    #[inline(always)]
    fn expand_direction(&mut self, program: &Program, with_active_rows: bool) -> f64 {
        let (direction, products) = self.rate.split_at_mut(self.n);
        self.basis.expand(&self.moves, direction);
        program.hessian_product(direction, &mut self.curved_rate);
        for (i, (product, state)) in products.iter_mut().zip(&self.state[self.n..]).enumerate() {
            *product = if with_active_rows || !state.is_active() { program.rows.row_dot(i, direction) } else { 0.0 };
        }
        largest(direction)
    }

    #[inline(always)]
    fn advance(&mut self, length: f64) {
        axpy(&mut self.value, length, &self.rate);
        axpy(&mut self.curved, length, &self.curved_rate);
        self.reach = larger(self.reach, largest(self.step()));
    }

    /// Counts an iteration, unless none is left.
    fn spend_iteration(&mut self, program: &Program) -> Result<(), Outcome> {
        self.iterations += 1;
        let limit = 200 + 20 * self.n + 2 * self.state.len().min(20 * self.n);
        if self.iterations > limit || program.is_overdue() { Err(Outcome::Unfinished) } else { Ok(()) }
    }

    /// Takes a blocking constraint into the working set. It displaces a free coordinate if one gives a sound pivot,
    /// and otherwise the one that `alternative` picks. Returns whether a free coordinate went.
    fn activate(
        &mut self,
        program: &Program,
        blocker: Breakpoint,
        alternative: impl Fn(&Self) -> Option<usize>,
    ) -> bool {
        let v = blocker.constraint;
        self.set_state(program, v, blocker.side);
        self.basis.express(program.rows, v);
        let size = |k: usize| self.basis.expressed[k].abs();
        if let Place::Coordinate(k) = self.basis.place[v] {
            let was_free = self.reduced.is_free(k as usize);
            if was_free {
                self.reduced.remove(k as usize, &self.basis.expressed);
            }
            return was_free;
        }
        let best_free = self.reduced.free.iter().copied().max_by(|&a, &b| size(a).total_cmp(&size(b)));
        let free_size = best_free.map_or(0.0, size);
        let other = alternative(self).filter(|&k| FREE_PREFERENCE * size(k) > free_size);
        let Some(k) = other.or(best_free).filter(|&k| size(k) > 0.0) else {
            // Only rounding made it block.
            self.set_state(program, v, State::Inactive);
            return true;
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
        other.is_none()
    }
}
