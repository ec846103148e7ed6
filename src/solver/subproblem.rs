//! The quadratic subproblem (2) at the current iterate.

use super::run::Run;
use crate::linalg::{OutOfMemory, dot, filled};
use crate::problem::Shape;
use crate::qp::{Changed, Outcome, Program, QpSolver, State};
use crate::report::count;
use crate::status::Status;

/// The subproblem is solved this much more accurately than the program.
const TOLERANCE_SHARE: f64 = 1e-3;

pub struct Subproblem {
    pub qp: QpSolver,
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
            qp: QpSolver::new(shape.n, shape.m)?,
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
    pub second_order: bool,
}

/// What the subproblem predicts for its step d.
#[derive(Clone, Copy)]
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
        let (shape, share) = (self.shape, TOLERANCE_SHARE * self.options.tolerance);
        for v in 0..shape.n + shape.m {
            let value = self.work.point.values[v];
            let (mut lower, mut upper) = (shape.lower[v] - value, shape.upper[v] - value);
            let tolerance = if v < shape.n {
                let reach = radius * self.step_unit(v);
                (lower, upper) = (lower.max(-reach), upper.min(reach));
                1e-15 * (upper - lower).min(1.0)
            } else {
                share * self.row_unit(v - shape.n, 0.0) + 0.5 * self.work.scaling.row_noise[v - shape.n]
            };
            let subproblem = &mut self.work.subproblem;
            (subproblem.lower[v], subproblem.upper[v], subproblem.tolerance[v]) = (lower, upper, tolerance);
        }
    }

    #[inline]
    pub fn step_unit(&self, j: usize) -> f64 {
        crate::solver::scaling::magnitude(self.work.point.values[j])
    }

    /// Moves the rows' bounds by `weight` times the error of their linearisation at the trial point, the end of the last QP's step.
    pub fn correct_linearisation(&mut self, weight: f64) {
        let Subproblem { qp, lower, upper, .. } = &mut self.work.subproblem;
        for v in self.shape.n..self.shape.n + self.shape.m {
            let error = self.work.trial.values[v] - self.work.point.values[v] - qp.values()[v];
            let value = self.work.point.values[v] + weight * error;
            (lower[v], upper[v]) = (self.shape.lower[v] - value, self.shape.upper[v] - value);
        }
    }

    /// Whether variable `j` is held by the bound on the step rather than by one of its own.
    #[inline]
    pub fn is_held_by_radius(&self, j: usize) -> bool {
        let (subproblem, x) = (&self.work.subproblem, self.work.point.values[j]);
        match subproblem.qp.states()[j] {
            State::AtLower => subproblem.lower[j] > self.shape.lower[j] - x,
            State::AtUpper => subproblem.upper[j] < self.shape.upper[j] - x,
            _ => false,
        }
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
            weights: &work.scaling.weights,
            penalty: request.penalty,
            second_order: request.second_order,
            deadline: self.evaluator.deadline,
        };
        let mut outcome = qp.solve(&program, std::mem::replace(changed, Changed::Vectors));
        if !qp.multipliers().iter().chain(qp.values()).all(|value| value.is_finite()) {
            outcome = Outcome::Unbounded;
        }
        if outcome != Outcome::Solved {
            *changed = Changed::Rows;
        }
        if super::tune::on(99) {
            eprintln!(
                "    qp {outcome:?} obj {} rho {:e} it {} elastic {} curv {:e}",
                request.sigma,
                request.penalty,
                qp.iterations(),
                qp.is_elastic(),
                qp.negative_curvature().map_or(0.0, |c| c.0)
            );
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
        let (shape, work) = (self.shape, &*self.work);
        let (qp, step) = (&work.subproblem.qp, work.subproblem.qp.step());
        let (mut gain, mut multiplier) = (0.0, 0.0_f64);
        for (i, weight) in work.scaling.weights.iter().enumerate() {
            let (v, value) = (shape.n + i, work.point.values[shape.n + i]);
            gain += weight * (shape.violation(v, value) - shape.violation(v, value + qp.values()[v]));
            if qp.multipliers()[v] != 0.0 {
                multiplier = multiplier.max(qp.multipliers()[v].abs() / weight);
            }
        }
        Prediction {
            slope: dot(&work.gradients.objective, step),
            curvature: dot(step, qp.curved_step()),
            gain,
            multiplier,
            reach: self.reach(step),
            is_elastic: qp.is_elastic(),
        }
    }

    pub fn reach(&self, step: &[f64]) -> f64 {
        step.iter().enumerate().map(|(j, d)| d.abs() / self.step_unit(j)).fold(0.0, f64::max)
    }
}
