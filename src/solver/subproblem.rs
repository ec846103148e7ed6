//! The quadratic subproblem (2) at the current iterate.

use super::run::Run;
use super::scaling::magnitude;
use crate::linalg::{Boxed, OutOfMemory, dot, filled, larger, smaller};
use crate::problem::{Shape, violation};
use crate::qp::{Changed, Outcome, Program, QpSolver, State};
use crate::report::count;
use crate::status::Status;

/// The subproblem is solved this much more accurately than the program.
const TOLERANCE_SHARE: f64 = 1e-3;

pub struct Subproblem {
    pub qp: Boxed<QpSolver>,
    /// Per constraint.
    lower: Vec<f64>,
    upper: Vec<f64>,
    tolerance: Vec<f64>,
    changed: Changed,
}

impl Subproblem {
    pub fn new(shape: &Shape) -> Result<Self, OutOfMemory> {
        let vector = || filled(shape.n + shape.m, 0.0);
        Ok(Self {
            qp: Boxed::new(QpSolver::new(shape.n, shape.m)?)?,
            lower: vector()?,
            upper: vector()?,
            tolerance: vector()?,
            changed: Changed::Rows,
        })
    }

    pub fn note_new_rows(&mut self) {
        self.changed = Changed::Rows;
    }

    pub fn note_new_hessian(&mut self) {
        self.changed = self.changed.max(Changed::Hessian);
    }
}

/// Which subproblem to solve.
#[derive(Clone, Copy)]
pub struct Request {
    /// The weight of f's gradient.
    pub sigma: f64,
    /// Infinite for hard rows.
    pub penalty: f64,
    pub curvature: Curvature,
}

/// What a subproblem does about negative curvature.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Curvature {
    /// It is unbounded if the curvature leads as far as the bound on the step.
    Distrusted,
    /// It follows what it meets.
    Followed,
    /// It also looks for it where there is no slope.
    Sought,
}

/// What the subproblem predicts for its step d.
#[derive(Clone, Copy, Default)]
pub struct Prediction {
    /// f'(x) d and d'Hd.
    pub slope: f64,
    pub curvature: f64,
    /// The fall in the weighted violation.
    pub gain: f64,
    /// The largest multiplier of a row, in the units of the penalty.
    pub multiplier: f64,
    /// The largest change in a variable, relative to its magnitude.
    pub reach: f64,
    pub is_elastic: bool,
}

impl Run<'_> {
    /// Sets the bounds on the step: the problem's own, and `radius` times each variable's magnitude.
    pub fn linearise(&mut self, radius: f64) {
        let (shape, n, work) = (self.shape, self.shape.n, &mut *self.work);
        let Subproblem { lower, upper, tolerance, .. } = &mut work.subproblem;
        let targets = lower.iter_mut().zip(upper.iter_mut()).zip(work.point.values.iter().zip(shape.bounds(..)));
        targets.for_each(|((lower, upper), (value, bounds))| (*lower, *upper) = (bounds.0 - value, bounds.1 - value));
        for (((lower, upper), tolerance), &x) in lower.iter_mut().zip(upper).zip(&mut *tolerance).zip(work.point.x()) {
            let reach = radius * magnitude(x);
            (*lower, *upper) = (larger(*lower, -reach), smaller(*upper, reach));
            *tolerance = 1e-15 * smaller(1.0, *upper - *lower);
        }
        let share = TOLERANCE_SHARE * self.options.tolerance;
        for (tolerance, row) in tolerance[n..].iter_mut().zip(&work.scaling.rows) {
            *tolerance = share * row.unit + 0.5 * row.noise;
        }
    }

    /// Moves the rows' bounds by `weight` times the error of their linearisation at the trial point, which is the
    /// end of the last subproblem's step.
    pub fn correct_linearisation(&mut self, weight: f64) {
        let Subproblem { qp, lower, upper, .. } = &mut self.work.subproblem;
        for v in self.shape.n..self.shape.n + self.shape.m {
            let error = self.work.trial.values[v] - self.work.point.values[v] - qp.values()[v];
            let value = self.work.point.values[v] + weight * error;
            (lower[v], upper[v]) = (self.shape.lower[v] - value, self.shape.upper[v] - value);
        }
    }

    /// Whether variable `j` is held by the bound on the step rather than by one of its own.
    #[inline(always)]
    pub fn is_held_by_radius(&self, j: usize) -> bool {
        let subproblem = &self.work.subproblem;
        is_radius(self.shape, self.work.point.x(), (&subproblem.lower, &subproblem.upper), j, subproblem.qp.states()[j])
    }

    pub fn is_radius_active(&self) -> bool {
        self.shape.variables().any(|j| self.is_held_by_radius(j))
    }

    /// Drops the bounds on the step from the working set: they say nothing about the solution.
    pub fn forget_radius(&mut self) {
        for j in self.shape.variables() {
            if self.is_held_by_radius(j) {
                self.work.subproblem.qp.states_mut()[j] = State::Inactive;
                self.work.subproblem.note_new_hessian();
            }
        }
    }

    pub fn solve_subproblem(&mut self, request: Request) -> Result<Outcome, Status> {
        let work = &mut *self.work;
        let Subproblem { qp, lower, upper, tolerance, changed } = &mut work.subproblem;
        let program = Program {
            gradient: &work.gradients.objective,
            sigma: request.sigma,
            hessian: (work.hessian.is_known && !work.hessian.matrix.is_zero()).then_some(&work.hessian.matrix),
            shift: work.hessian.shift,
            metric: &work.hessian.metric,
            rows: &work.gradients.rows,
            lower,
            upper,
            tolerance,
            is_horizon: &|j, side| is_radius(self.shape, work.point.x(), (lower, upper), j, side),
            ends_at_horizon: request.curvature == Curvature::Distrusted,
            weights: &work.scaling.weights,
            penalty: request.penalty,
            second_order: request.curvature == Curvature::Sought,
            deadline: self.evaluator.deadline,
        };
        let mut outcome = qp.solve(&program, std::mem::replace(changed, Changed::Vectors));
        if !dot(qp.multipliers(), qp.values()).is_finite() {
            outcome = Outcome::Unbounded;
        }
        if outcome != Outcome::Solved {
            *changed = if outcome == Outcome::Unbounded && qp.negative_curvature().is_some() {
                Changed::Hessian
            } else {
                Changed::Rows
            };
        }
        count(&mut self.evaluator.report.qp_solves, 1);
        count(&mut self.evaluator.report.qp_iterations, qp.iterations());
        self.evaluator.check_time()?;
        Ok(outcome)
    }

    /// Puts into the direction the multipliers with which the working set balances the current gradient.
    pub fn fit_multipliers(&mut self) {
        let (shape, work) = (self.shape, &mut *self.work);
        let (gradients, fitted) = (&work.gradients, &mut work.direction.multipliers);
        work.subproblem.qp.fit_multipliers(&gradients.rows, &gradients.objective, |v| shape.is_fixed(v), fitted);
    }

    /// What the last subproblem predicts.
    pub fn predict(&self) -> Prediction {
        let (n, work, qp) = (self.shape.n, &*self.work, &self.work.subproblem.qp);
        let mut prediction = Prediction { is_elastic: qp.is_elastic(), ..Prediction::default() };
        let variables = work.point.x().iter().zip(&work.gradients.objective);
        for ((&x, slope), (step, curved)) in variables.zip(qp.values().iter().zip(qp.curved_step())) {
            prediction.slope += slope * step;
            prediction.curvature += curved * step;
            prediction.reach = larger(prediction.reach, step.abs() / magnitude(x));
        }
        let rows = work.point.values[n..].iter().zip(self.shape.bounds(n..)).zip(&work.scaling.weights);
        for (((&value, bounds), weight), (change, y)) in rows.zip(qp.values()[n..].iter().zip(&qp.multipliers()[n..])) {
            prediction.gain += weight * (violation(value, bounds) - violation(value + change, bounds));
            prediction.multiplier = larger(prediction.multiplier, y.abs() / weight);
        }
        prediction
    }
}

/// Whether the step's bound on this side of variable `j` is the radius rather than the variable's own.
#[inline(always)]
fn is_radius(shape: &Shape, x: &[f64], (lower, upper): (&[f64], &[f64]), j: usize, side: State) -> bool {
    match side {
        State::AtLower => lower[j] > shape.lower[j] - x[j],
        State::AtUpper => upper[j] < shape.upper[j] - x[j],
        _ => false,
    }
}
