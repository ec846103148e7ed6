//! The quadratic subproblem (2) at an iterate.

use super::hessian::Hessian;
use crate::error::Error;
use crate::linalg::{Matrix, dot, filled, larger, smaller};
use crate::problem::{Bounds, Model, Point, ROUNDING, Sample, clamp, magnitude, violation};
use crate::qp::{Changed, Curvature, Effort, Engine, Outcome, Program, Solution, State};
use crate::report::count;
use crate::status::Status;
use crate::verdict::{Certificate, Promise};

/// The subproblem is solved this much more accurately than the program.
const TOLERANCE_SHARE: f64 = 1e-3;

pub struct Subproblem {
    pub engine: Engine,
    /// The lower bounds of the constraints, their upper bounds, and their tolerances.
    limits: Vec<f64>,
    radius: f64,
    /// The versions of the Jacobian and the Hessian that the engine has factored, and what else has changed since.
    factored: (u64, u64),
    changed: Changed,
    /// A running count, in which a solve by the dense engine is one.
    pub factorisations: usize,
}

/// Which subproblem to solve.
#[derive(Clone, Copy)]
pub struct Request {
    /// The weight of the gradient.
    pub sigma: f64,
    /// Infinite for hard rows.
    pub penalty: f64,
    pub curvature: Curvature,
    pub effort: Effort,
}

/// What the subproblem predicts for its step d.
#[derive(Clone, Copy, Default)]
pub struct Prediction {
    /// f'(x) d and d'Hd.
    pub slope: f64,
    pub curvature: f64,
    /// The fall in the violation.
    pub gain: f64,
    /// The largest multiplier of a row.
    pub multiplier: f64,
    /// The largest change in a variable, relative to its magnitude.
    pub size: f64,
    pub is_elastic: bool,
}

impl Request {
    pub const fn new(sigma: f64, penalty: f64, curvature: Curvature) -> Self {
        Self { sigma, penalty, curvature, effort: Effort::Full }
    }
}

impl Prediction {
    /// A bound on `Subproblem::promise`, given the greatest `size` that f may have.
    pub fn least_promise(&self, size: f64) -> Promise {
        Promise { gain: 0.5 * self.curvature.abs(), size, length: self.size - ROUNDING }
    }

    /// Δ of (21), which bounds the penalty function's slope along the step.
    #[inline]
    pub fn merit_slope(&self, penalty: f64) -> f64 {
        self.slope - penalty * self.gain
    }
}

impl Subproblem {
    #[inline]
    pub fn new(n: usize, m: usize, hessian: &Matrix, rows: &Matrix) -> Result<Self, Error> {
        let (engine, limits) = (Engine::new(n, m, hessian, rows)?, filled(3 * (n + m), 0.0)?);
        Ok(Self { engine, limits, radius: 1.0, factored: (0, 0), changed: Changed::Rows, factorisations: 0 })
    }

    #[inline]
    pub fn solution(&self) -> &Solution {
        self.engine.solution()
    }

    #[inline]
    fn limits_mut(&mut self) -> [&mut [f64]; 3] {
        let (len, mut rest) = (self.engine.solution().values.len(), &mut self.limits[..]);
        [(); 3].map(|()| rest.split_off_mut(..len).unwrap_or_default())
    }

    /// Sets the working set from which the next solve starts.
    #[inline]
    pub fn guess(&mut self, state: impl Fn(usize) -> State) {
        self.engine.states_mut().iter_mut().enumerate().for_each(|(v, guess)| *guess = state(v));
        self.engine.forget();
        self.changed = Changed::Rows;
    }

    /// Takes the constraints that have multipliers as the working set.
    pub fn guess_from_multipliers(&mut self, bounds: &Bounds, multipliers: &[f64]) {
        self.guess(|v| match multipliers[v] {
            y if y > 0.0 && bounds.upper[v].is_finite() => State::AtUpper,
            y if y < 0.0 && bounds.lower[v].is_finite() => State::AtLower,
            _ => State::Inactive,
        });
    }

    /// Sets the bounds on the step: the problem's own, and `radius` times each variable's magnitude.
    pub fn linearise(&mut self, model: &Model, sample: &Sample, radius: f64) {
        self.radius = radius;
        let (bounds, options, [lower, upper, tolerance]) = (model.bounds(), model.options(), self.limits_mut());
        let targets = lower.iter_mut().zip(upper.iter_mut()).zip(sample.point.values.iter().zip(bounds.pairs(..)));
        targets.for_each(|((lower, upper), (value, bounds))| (*lower, *upper) = (bounds.0 - value, bounds.1 - value));
        for (((lower, upper), tolerance), &x) in lower.iter_mut().zip(upper).zip(&mut *tolerance).zip(sample.point.x())
        {
            let limit = radius * magnitude(x);
            (*lower, *upper) = (larger(*lower, -limit), smaller(*upper, limit));
            *tolerance = 1e-15 * smaller(1.0, *upper - *lower);
        }
        let share = TOLERANCE_SHARE * options.tolerance;
        for (i, (tolerance, size)) in tolerance[bounds.n..].iter_mut().zip(&sample.sizes).enumerate() {
            let row = clamp(size.terms, model.size_limits(bounds.n + i));
            // Ties at a degenerate vertex are broken within the tolerance, so it must not vanish with the terms.
            let (least, violation) =
                (share * sample.jacobian.norm(i), bounds.violation(bounds.n + i, sample.point.functions()[i]));
            *tolerance = larger(
                share * row + 0.5 * size.noise,
                if violation > 0.0 {
                    smaller(least, 0.1 * violation)
                } else {
                    smaller(least, share * model.scales().one(bounds.n + i))
                },
            );
        }
    }

    /// Sets the range of each constraint's change directly, and holds those whose range is a point.
    pub fn restrict(&mut self, range: impl Fn(usize) -> (f64, f64)) {
        let [lower, upper, _] = self.limits_mut();
        lower.iter_mut().zip(upper).enumerate().for_each(|(v, (lower, upper))| (*lower, *upper) = range(v));
        self.guess(|_| State::Inactive);
    }

    /// Moves the rows' bounds by `weight` times the error of their linearisation at `trial`, where the linearisation
    /// predicted the changes of the last solution.
    pub fn correct(&mut self, bounds: &Bounds, point: &Point, trial: &Point, weight: f64) {
        let (len, predicted) = (bounds.lower.len(), &self.engine.solution().values);
        for (v, predicted) in predicted.iter().enumerate().skip(bounds.n) {
            let value = point.values[v] + weight * (trial.values[v] - point.values[v] - predicted);
            (self.limits[v], self.limits[len + v]) = (bounds.lower[v] - value, bounds.upper[v] - value);
        }
    }

    /// Whether variable `j` is held by the trust region rather than by a bound of its own.
    #[inline]
    pub fn is_held_by_trust_region(&self, bounds: &Bounds, x: &[f64], j: usize) -> bool {
        is_trust_bound(&self.limits, bounds, x, j, self.solution().states[j])
    }

    /// Drops the trust region's bounds from the working set: they say nothing about the solution.
    pub fn forget_trust_region(&mut self, bounds: &Bounds, x: &[f64]) {
        for j in 0..x.len() {
            if self.is_held_by_trust_region(bounds, x, j) {
                self.engine.states_mut()[j] = State::Inactive;
                self.changed = self.changed.max(Changed::Hessian);
            }
        }
    }

    /// Solves with the sample's Jacobian.
    pub fn solve(
        &mut self,
        model: &mut Model,
        (sample, gradient, multipliers): (&Sample, &[f64], &[f64]),
        hessian: &Hessian,
        request: Request,
    ) -> Result<Outcome, Status> {
        let (bounds, versions) = (model.bounds(), (sample.jacobian_version, hessian.version));
        let changed = match std::mem::replace(&mut self.factored, versions) {
            (rows, _) if rows != versions.0 => Changed::Rows,
            (_, old) if old != versions.1 => self.changed.max(Changed::Hessian),
            _ => self.changed,
        };
        let (len, limits) = (bounds.lower.len(), &self.limits[..]);
        let program = Program {
            gradient,
            sigma: request.sigma,
            hessian: (hessian.is_known && !hessian.matrix.is_zero()).then_some(&hessian.matrix),
            squares: hessian.squares(),
            shift: hessian.shift,
            metric: &hessian.metric,
            rows: &sample.jacobian,
            lower: &limits[..len],
            upper: &limits[len..2 * len],
            tolerance: &limits[2 * len..],
            row_error: model.jacobian_error(),
            is_trust_bound: &|j, side| is_trust_bound(limits, bounds, sample.point.x(), j, side),
            own_bounds: &|j| (bounds.lower[j] - sample.point.x()[j], bounds.upper[j] - sample.point.x()[j]),
            radius: self.radius,
            curvature: request.curvature,
            penalty: request.penalty,
            deadline: model.deadline(),
            multipliers,
            effort: request.effort,
        };
        let mut outcome = self.engine.solve(&program, changed);
        let solution = self.engine.solution();
        if !dot(&solution.multipliers, &solution.values).is_finite() {
            outcome = Outcome::Unbounded;
        }
        self.changed = match outcome {
            Outcome::Solved => Changed::Vectors,
            Outcome::Unbounded if solution.least_curvature < 0.0 => Changed::Hessian,
            _ => Changed::Rows,
        };
        self.factorisations += if model.is_sparse() { solution.iterations } else { 1 };
        count(&mut model.report_mut().qp_solves, 1);
        count(&mut model.report_mut().qp_iterations, solution.iterations);
        model.check_time()?;
        Ok(outcome)
    }

    /// What the last solution's step would still gain at a point that has this certificate.
    pub fn promise(&self, model: &Model, sample: &Sample, hessian: &Hessian, certificate: &Certificate) -> Promise {
        let (solution, tolerance, x) = (self.solution(), model.options().tolerance, sample.point.x());
        let mut promise =
            Promise { gain: 0.5 * dot(solution.step(), &solution.curved).abs(), size: sample.slope, length: 0.0 };
        for (j, (&x, step)) in x.iter().zip(solution.step()).enumerate() {
            let unit = smaller(magnitude(x), model.size_limits(j).1);
            promise.length = larger(promise.length, (step.abs() - ROUNDING * x.abs()) / unit);
            promise.size = larger(promise.size, smaller(hessian.matrix.entry(j, j).abs(), certificate.size) * x * x);
        }
        for (v, (change, y)) in
            solution.values.iter().zip(&solution.multipliers).enumerate().filter(|(_, (_, y))| **y != 0.0)
        {
            // The step runs into this constraint.
            let norm = v.checked_sub(x.len()).map_or(1.0, |i| sample.jacobian.norm(i));
            promise.gain += if change.abs() > tolerance * norm { larger(0.0, y * change) } else { 0.0 };
        }
        // Where f vanishes with its gain, it is the step's length that ends the iteration.
        promise.size = smaller(promise.size, larger(sample.slope, sample.point.f().abs() / tolerance));
        promise.size = clamp(promise.size, model.objective_limits());
        promise
    }

    /// Factorises the KKT matrix with these weights, as `Engine::factorise` describes. The next solve starts afresh.
    pub fn factorise(
        &mut self,
        sample: &Sample,
        (hessian, sigma): (Option<&Hessian>, f64),
        weights: &[f64],
    ) -> (bool, usize) {
        self.changed = Changed::Rows;
        self.engine.factorise(&Hessian::program(hessian, sample, sigma), weights)
    }

    /// What the last solution predicts.
    pub fn predict(&self, bounds: &Bounds, sample: &Sample) -> Prediction {
        let (n, solution) = (bounds.n, self.solution());
        let mut prediction = Prediction { is_elastic: solution.is_elastic(), ..Prediction::default() };
        let variables = sample.point.x().iter().zip(&sample.gradient);
        for ((&x, slope), (step, curved)) in variables.zip(solution.values.iter().zip(&solution.curved)) {
            prediction.slope += slope * step;
            prediction.curvature += curved * step;
            prediction.size = larger(prediction.size, step.abs() / magnitude(x));
        }
        let rows = sample.point.functions().iter().zip(bounds.pairs(n..));
        for ((&value, bounds), (change, y)) in rows.zip(solution.values[n..].iter().zip(&solution.multipliers[n..])) {
            prediction.gain += violation(value, bounds) - violation(value + change, bounds);
            prediction.multiplier = larger(prediction.multiplier, y.abs());
        }
        prediction
    }
}

/// Whether the step's bound on this side of variable `j` is the trust region's rather than the variable's own.
#[inline]
fn is_trust_bound(limits: &[f64], bounds: &Bounds, x: &[f64], j: usize, side: State) -> bool {
    match side {
        State::AtLower => limits[j] > bounds.lower[j] - x[j],
        State::AtUpper => limits[bounds.lower.len() + j] < bounds.upper[j] - x[j],
        _ => false,
    }
}
