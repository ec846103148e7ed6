//! A primal, inertia-controlling active-set solver for quadratic programs, convex or not.
//!
//! A solve starts at d = 0 with the last working set. It first *approaches* the minimiser on that set, taking in
//! whatever blocks the way, and then *descends* on the elastic objective until no edge leads down. Near a
//! solution of the nonlinear program the first step already ends it: one factorisation and one solve.

mod approach;
mod basis;
mod descend;
mod elastic;
mod exchange;
mod guess;
mod pricing;
mod program;
mod ratio;
mod reduced;
mod solution;
#[cfg(test)]
mod tests;

pub use program::{Changed, Outcome, Program, State};

use crate::linalg::{Matrix, OutOfMemory, axpy, filled, larger, largest, reserved};
use basis::Basis;
use descend::Descent;
use ratio::Breakpoint;
use reduced::ReducedHessian;

/// A constraint that changes by less than this share of a step is taken not to change.
const NEGLIGIBLE: f64 = 1e-11;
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

    /// The guess for the next solve. Adding to the working set counts as `Changed::Rows`, and dropping from it as
    /// `Changed::Hessian`.
    pub fn states_mut(&mut self) -> &mut [State] {
        &mut self.state
    }

    /// Sets `shift` to a diagonal that makes `hessian` positive definite. The next solve must build its factor anew.
    pub fn convexifying_shift(&mut self, hessian: &Matrix, shift: &mut [f64]) {
        self.reduced.factor.convexifying_shift(hessian, shift);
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
}
