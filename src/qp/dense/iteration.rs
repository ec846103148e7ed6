//! The active-set iteration.
//!
//! A solve starts at d = 0 with the last working set. It first *approaches* the minimiser on that set, taking in
//! whatever blocks the way, and then *descends* on the elastic objective until no edge leads down. Near a
//! solution of the nonlinear program the first step already ends it: one factorisation and one solve.

use super::basis::{Basis, Place};
use super::condensed::Condensed;
use super::direction::Direction;
use super::factors::Factors;
use super::guess::Guesses;
use super::position::Position;
use super::pricing::{Pricing, Release};
use super::program::{NEGLIGIBLE, Program};
use super::ratio::{Line, RatioTest};
use super::reduced::ReducedHessian;
use super::small;
use crate::linalg::{DenseMatrix, OutOfMemory, axpy, dot, larger, smaller};
use crate::qp::program::{Changed, Curvature, Outcome, State};
use crate::qp::solution::Solution;

/// A basis is built afresh for a new solve after this many exchanges.
const MAX_AGE: usize = 100;
/// After this many steps of zero length, the choice of an edge is shuffled, which breaks any cycle.
const MAX_DEGENERATE_STEPS: usize = 30;

enum Descent {
    Finished,
    /// The working set has changed wholesale, and is to be approached anew.
    NewGuess,
}

pub struct Iteration {
    position: Position,
    factors: Factors,
    direction: Direction,
    pricing: Pricing,
    ratio_test: RatioTest,
    guesses: Guesses,
    /// How far the direction could have been followed, when the last solve found it unbounded.
    ray_length: f64,
    /// Whether the last solve did without the factors, which are then stale.
    was_direct: bool,
}

impl Iteration {
    #[inline]
    pub fn new(n: usize, m: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            position: Position::new(n, m)?,
            factors: Factors::new(n, m)?,
            direction: Direction::new(n, m)?,
            pricing: Pricing::new(n, m)?,
            ratio_test: RatioTest::new(n, m)?,
            guesses: Guesses::default(),
            ray_length: 0.0,
            was_direct: false,
        })
    }

    #[inline]
    pub fn solution(&self) -> &Solution {
        &self.position.solution
    }

    #[inline]
    pub fn states_mut(&mut self) -> &mut [State] {
        &mut self.position.solution.states
    }

    /// Prepares for programs with this many constraints, at most as many as it was made for. Their rows have changed.
    pub fn set_constraint_count(&mut self, count: usize) {
        let Solution { states, values, multipliers, .. } = &mut self.position.solution;
        states.resize(count, State::Inactive);
        [values, multipliers, &mut self.direction.rates].into_iter().for_each(|vector| vector.resize(count, 0.0));
        self.factors.basis.place.resize(count, Place::Outside);
    }

    /// Moves a point along the ray of an unbounded program: to the trust region, or until its start is lost in
    /// rounding.
    pub fn follow_ray(&self, point: &mut [f64]) {
        if self.ray_length > 0.0 {
            let far = larger(1.0, self.position.extent) / (NEGLIGIBLE * f64::EPSILON * self.direction.size);
            axpy(point, smaller(self.ray_length, far), self.direction.p());
        }
    }

    pub fn convexifying_shift(&mut self, hessian: &DenseMatrix, shift: &mut [f64]) {
        self.factors.reduced.factor.convexifying_shift(hessian, shift);
    }

    /// The multipliers with which the working set balances `gradient` in the basic variables.
    pub fn fit_multipliers(
        &mut self,
        rows: (&DenseMatrix, impl Fn(usize) -> usize),
        gradient: &[f64],
        is_equality: impl Fn(usize) -> bool,
        out: &mut [f64],
    ) {
        if self.was_direct {
            let states = &self.position.solution.states;
            small::fit_multipliers(rows.0, states, gradient, out);
            let is_wrong = |v: usize, y: f64| !states[v].admits(y) && !is_equality(v);
            return out.iter_mut().enumerate().filter(|(v, y)| is_wrong(*v, **y)).for_each(|(_, y)| *y = 0.0);
        }
        let (basis, slopes) = (&self.factors.basis, &mut self.direction.moves);
        basis.reduce(gradient, slopes);
        read_multipliers(basis, rows, &self.position.solution.states, slopes, is_equality, out);
    }

    /// Lends the reduced Hessian's factor for another matrix. The next solve must take the rows to have changed.
    pub fn condensed(&mut self) -> Condensed<'_> {
        let ReducedHessian { factor, free, .. } = &mut self.factors.reduced;
        Condensed { factor, kept: free, floors: &mut self.direction.moves }
    }

    /// Whether a small program is solved without the iteration.
    pub fn solve_directly(&mut self, program: &Program, changed: Changed) -> bool {
        // Programs without a trust region are those of the analyses, and of the paper's method, whose published counts depend on
        // the iteration's rounding.
        let is_plain =
            program.squares.root.is_none() && program.curvature != Curvature::Sought && program.radius.is_finite();
        let is_solved = is_plain && small::solve(program, &mut self.position.solution, changed == Changed::Rows);
        if is_solved && self.solution().is_elastic() {
            self.position.sum_violation_gradient(program);
        }
        self.was_direct |= is_solved;
        is_solved
    }

    pub fn solve(&mut self, program: &Program, changed: Changed) -> Outcome {
        let changed = if std::mem::take(&mut self.was_direct) { Changed::Rows } else { changed };
        self.restart(program, changed);
        // The later rounds are iterative refinement, the last one with fresh factors.
        for round in 0..3 {
            if round == 2 {
                self.factors.build(program, &mut self.position.solution.states);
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
        self.position.return_to_origin();
        self.pricing.forget_edge_lengths();
        (self.guesses, self.ray_length) = (Guesses::default(), 0.0);
        let states = &mut self.position.solution.states;
        let mut is_same_set = changed != Changed::Rows && self.factors.basis.age <= MAX_AGE;
        let mut is_elastic = false;
        for (v, state) in states.iter_mut().enumerate() {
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
            is_elastic |= matches!(guess, State::Below | State::Above);
            *state = guess;
        }
        if !is_same_set {
            self.factors.build(program, states);
        } else if changed == Changed::Hessian {
            self.factors.build_reduced(program, states);
        }
        if is_elastic || self.position.solution.is_elastic() {
            self.position.sum_violation_gradient(program);
        }
    }

    /// Ends with every active constraint on its bound and the free coordinates stationary. Each blocking
    /// constraint displaces a coordinate that was inactive or short of its bound, so there are at most n + 1 steps
    /// after the last guess.
    fn approach(&mut self, program: &Program) -> Result<(), Outcome> {
        let mut has_moved = false;
        loop {
            self.spend_iteration(program)?;
            self.aim_at_working_set(program);
            let Self { position, factors, direction, pricing, ratio_test, guesses, .. } = self;
            if !direction.size.is_finite() {
                return Err(Outcome::Unbounded);
            }
            let stop = ratio_test.run(program, position, direction, Line::unit_step());
            if !has_moved
                && stop.blocker.is_some()
                && guesses.exchange(program, factors, position, (direction, &mut pricing.slopes))
            {
                continue;
            }
            position.advance(stop.length, direction);
            has_moved = true;
            let Some(blocker) = stop.blocker else { return Ok(()) };
            // A smaller push than this cannot have made it block, and giving way to it could cycle.
            let least_push = NEGLIGIBLE * direction.size / program.n() as f64;
            self.activate(program, blocker, |factors, position| {
                coordinate_to_give_up(program, factors, position, least_push)
            });
        }
    }

    /// Sets the direction whose unit step reaches the minimiser.
    fn aim_at_working_set(&mut self, program: &Program) {
        let Self { position, factors: Factors { basis, reduced }, direction, .. } = self;
        let mut is_short = false;
        for (amount, &v) in direction.moves.iter_mut().zip(&basis.coordinates) {
            let shortfall = position.shortfall(program, v);
            *amount = if shortfall == 0.0 { 0.0 } else { shortfall / program.norm(v) };
            is_short |= shortfall != 0.0;
        }
        if !reduced.free.is_empty() {
            position.update_gradient(program);
            if is_short {
                direction.expand_variables(program, basis);
                axpy(&mut position.gradient, 1.0, &direction.curved);
            }
            let slope = reduced.newton(basis, &position.gradient, &mut direction.moves);
            direction.expand(program, basis, None);
            if slope == 0.0 || !direction.is_flat(program, -slope) {
                return;
            }
            // The Newton step rests on a curvature that is rounding: leave it to the descent.
            reduced.free.iter().for_each(|&k| direction.moves[k] = 0.0);
        }
        direction.expand(program, basis, None);
    }

    /// Descends from the point that the approach reached. Hard rows that it violates are mended first.
    fn minimise(&mut self, program: &Program) -> Result<Descent, Outcome> {
        let is_stationary = !self.position.classify_rows(program, None);
        if program.penalty.is_finite() || !self.solution().is_elastic() {
            return self.descend(program, is_stationary);
        }
        let feasibility = Program { sigma: 0.0, hessian: None, shift: 0.0, penalty: 1.0, ..*program };
        self.position.solution.curved.fill(0.0);
        self.factors.build_reduced(&feasibility, &self.position.solution.states);
        let mended = self.descend(&feasibility, true);
        let position = &mut self.position;
        for v in program.n()..program.lower.len() {
            if !position.state(v).is_active() && position.side_violated(program, v) == State::Inactive {
                position.set_state(program, v, State::Inactive);
            }
        }
        let solution = &mut position.solution;
        program.hessian_product(&solution.values[..program.n()], &mut solution.curved);
        self.factors.build_reduced(program, &solution.states);
        mended?;
        if solution.is_elastic() { Err(Outcome::Infeasible) } else { self.descend(program, false) }
    }

    /// Primal active-set steps, each of which lowers the elastic objective. `is_stationary` says that it has no slope
    /// along the free coordinates.
    fn descend(&mut self, program: &Program, mut is_stationary: bool) -> Result<Descent, Outcome> {
        let (mut is_refining, mut degenerate_steps, mut is_first_release) = (false, 0, true);
        let seeks_curvature = program.curvature == Curvature::Sought;
        if seeks_curvature {
            self.pricing.forget_curvature_attempts();
        }
        loop {
            let Self { position, factors, direction, pricing, guesses, .. } = self;
            position.update_gradient(program);
            let mut release = None;
            if is_stationary || factors.reduced.free.is_empty() {
                factors.basis.reduce(&position.gradient, &mut pricing.slopes);
                pricing.noise = position.slope_noise(program);
                // One Newton step, and no more in a row, mends the rounding in the free coordinates.
                is_refining =
                    !is_refining && factors.reduced.free.iter().any(|&k| pricing.slopes[k].abs() > pricing.noise);
                if !is_refining {
                    let solution = &mut position.solution;
                    let seed = (degenerate_steps > MAX_DEGENERATE_STEPS).then_some(solution.iterations);
                    release = pricing.steepest_edge(program, factors, &solution.states, seed);
                    if release.is_some()
                        && std::mem::take(&mut is_first_release)
                        && guesses.drop_wrong_signs(program, factors, solution, (&pricing.slopes, pricing.noise))
                    {
                        return Ok(Descent::NewGuess);
                    }
                    if release.is_none() && seeks_curvature {
                        release = pricing.curving_edge(program, factors, &mut solution.states, direction);
                    }
                    if release.is_none() {
                        return Ok(Descent::Finished);
                    }
                }
            }
            self.spend_iteration(program)?;
            let line = match release {
                Some(release) => self.follow_edge(program, release),
                None => self.follow_newton_step(program),
            };
            let Self { position, factors, direction, pricing, ratio_test, .. } = self;
            let mut stop = ratio_test.run(program, position, direction, line);
            if line.curvature == 0.0 && stop.blocker.is_some() {
                stop = stop.short_of_rise(line, dot(direction.p(), &direction.curved));
            }
            let is_endless = program.curvature == Curvature::Distrusted
                && line.curvature < 0.0
                && stop.blocker.is_some_and(|(v, side)| v < program.n() && (program.is_trust_bound)(v, side));
            if is_endless || !(stop.length * direction.size).is_finite() {
                self.ray_length = stop.length;
                return Err(Outcome::Unbounded);
            }
            position.advance(stop.length, direction);
            let is_degenerate = stop.length * direction.size <= NEGLIGIBLE * position.extent;
            degenerate_steps = if is_degenerate { degenerate_steps + 1 } else { 0 };
            // An edge followed for its curvature may start slightly uphill.
            let has_fallen = |release: Release| {
                -0.5 * line.curvature * stop.length
                    > larger(pricing.slopes[release.coordinate].abs(), pricing.weak_slope())
            };
            if seeks_curvature && !is_degenerate && release.is_some_and(has_fallen) {
                pricing.forget_curvature_attempts();
            }

            // An edge is conjugate to the free coordinates, so they stay stationary along it.
            let frozen = release.map(|release| release.coordinate).filter(|&k| !factors.reduced.is_free(k));
            is_stationary = stop.blocker.is_none_or(|(v, _)| frozen.is_some_and(|k| factors.basis.coordinates[k] == v));
            if let Some(blocker) = stop.blocker {
                self.activate(program, blocker, |_, _| frozen);
            }
            if program.penalty.is_finite() {
                is_stationary &= !self.position.classify_rows(program, Some(&self.direction));
            }
        }
    }

    fn follow_newton_step(&mut self, program: &Program) -> Line {
        let Self { position, factors: Factors { basis, reduced }, direction, .. } = self;
        direction.moves.fill(0.0);
        let slope = reduced.newton(basis, &position.gradient, &mut direction.moves);
        direction.expand(program, basis, Some(&position.solution.states));
        if !direction.is_flat(program, -slope) {
            Line::descent(slope, -slope)
        } else if -slope > position.slope_noise(program) * direction.size {
            // Rounding let a flat direction into the factor.
            Line::descent(slope, 0.0)
        } else {
            Line::descent(0.0, 1.0)
        }
    }

    fn follow_edge(&mut self, program: &Program, release: Release) -> Line {
        let (Self { position, factors, direction, .. }, k) = (self, release.coordinate);
        position.set_state(program, factors.basis.coordinates[k], release.state);
        let curvature = factors.trace_edge(program, &position.solution.states, (k, release.sign), direction);
        if curvature > 0.0 {
            factors.reduced.append(k, curvature);
        } else if curvature < 0.0 {
            position.solution.note_curvature(curvature, direction.p());
        }
        Line::descent(-release.descent, curvature)
    }

    fn activate(
        &mut self,
        program: &Program,
        blocker: (usize, State),
        alternative: impl Fn(&Factors, &Position) -> Option<usize>,
    ) {
        if let Some(k) = self.factors.activate(program, &mut self.position, blocker, &mut self.direction, alternative) {
            self.pricing.update_edge_lengths(k, &self.factors.basis.expressed);
        }
    }

    /// Counts an iteration, unless none is left.
    fn spend_iteration(&mut self, program: &Program) -> Result<(), Outcome> {
        let iterations = &mut self.position.solution.iterations;
        *iterations += 1;
        let limit = 200 + 20 * program.n() + 2 * program.lower.len().min(20 * program.n());
        if *iterations > limit || program.is_overdue() { Err(Outcome::Unfinished) } else { Ok(()) }
    }

    fn is_on_working_set(&mut self, program: &Program) -> bool {
        let (n, position, coordinates) = (program.n(), &mut self.position, &self.factors.basis.coordinates);
        if position.solution.iterations > 1 {
            let (step, products) = position.solution.values.split_at_mut(n);
            coordinates.iter().filter(|&&v| v >= n).for_each(|&v| products[v - n] = program.rows.row_dot(v - n, step));
        }
        coordinates.iter().all(|&v| position.shortfall(program, v).abs() <= position.tolerance(program, v))
    }

    /// Reads the multipliers off the slopes, and puts the step exactly within its bounds.
    fn finish(&mut self, program: &Program, outcome: Outcome) -> Outcome {
        let Self { position, factors, pricing, .. } = self;
        if outcome != Outcome::Solved {
            position.update_gradient(program);
            factors.basis.reduce(&position.gradient, &mut pricing.slopes);
        }
        let Solution { states, values, multipliers, violated_rows, freedom, is_isolated, .. } = &mut position.solution;
        let is_equality = |v: usize| program.is_equality(v);
        read_multipliers(&factors.basis, (program.rows, |v| v), states, &pricing.slopes, is_equality, multipliers);
        if *violated_rows > 0 {
            for (y, state) in multipliers.iter_mut().zip(&*states).filter(|(_, state)| state.violation_slope() != 0.0) {
                *y = state.violation_slope() * program.penalty;
            }
        }
        for (j, step) in values[..program.n()].iter_mut().enumerate() {
            *step = match states[j] {
                State::AtLower if outcome == Outcome::Solved => program.lower[j],
                State::AtUpper if outcome == Outcome::Solved => program.upper[j],
                _ => smaller(larger(*step, program.lower[j]), program.upper[j]),
            };
        }
        *freedom = factors.freedom(states);
        *is_isolated = *freedom == factors.reduced.free.len();
        outcome
    }
}

/// For a blocker that depends on the working set: a frozen coordinate, else the active one that pushes it most.
fn coordinate_to_give_up(program: &Program, factors: &Factors, position: &Position, least_push: f64) -> Option<usize> {
    const FROZEN_PREFERENCE: f64 = 1e-6;
    let entering = &factors.basis.expressed;
    let best = |score: &dyn Fn(usize, usize) -> f64| {
        let scores = factors.basis.coordinates.iter().enumerate().map(|(k, &v)| (k, score(k, v)));
        scores.filter(|(_, score)| *score > 0.0).max_by(|a, b| a.1.total_cmp(&b.1)).map(|(k, _)| k)
    };
    let frozen = best(&|k, _| if factors.is_frozen(&position.solution.states, k) { entering[k].abs() } else { 0.0 });
    let pushing = best(&|k, v| (entering[k] * position.shortfall(program, v) / program.norm(v)).abs() - least_push);
    match (frozen, pushing) {
        (Some(k), Some(other)) if entering[k].abs() < FROZEN_PREFERENCE * entering[other].abs() => pushing,
        _ => frozen.or(pushing),
    }
}

/// The working set's multipliers from the slopes along its edges; zero for the rest, and for a wrong sign.
/// `original` gives a constraint's number in `rows`, `is_equality` and `out`.
#[inline]
fn read_multipliers(
    basis: &Basis,
    (rows, original): (&DenseMatrix, impl Fn(usize) -> usize),
    states: &[State],
    slopes: &[f64],
    is_equality: impl Fn(usize) -> bool,
    out: &mut [f64],
) {
    out.fill(0.0);
    for (&v, &slope) in basis.coordinates.iter().zip(slopes) {
        let (state, v) = (states[v], original(v));
        if state.is_active() && (state.admits(-slope) || is_equality(v)) {
            out[v] -= v.checked_sub(slopes.len()).map_or(slope, |i| slope / rows.norm(i));
        }
    }
}
