//! What a solve leaves behind: the point to return, its multipliers and active set, and the reason in words.

use super::run::Run;
use super::scaling::magnitude;
use crate::linalg::{OutOfMemory, filled};
use crate::problem::Shape;
use crate::report::Report;
use crate::status::Status;
use crate::text::Text;

/// A message names at most this many conflicting constraints.
const MAX_NAMED: usize = 12;

/// One entry for each variable, equality and inequality.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Parts<'a, T> {
    /// For the variables and their bounds.
    pub variables: &'a [T],
    /// For h.
    pub equalities: &'a [T],
    /// For g.
    pub inequalities: &'a [T],
}

/// Which bound a variable or constraint is on, within the acceptable tolerance, or beyond.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Activity {
    /// Its lower bound.
    Lower = -1,
    /// Neither.
    Inactive = 0,
    /// Its upper bound.
    Upper = 1,
    /// Its bounds are equal.
    Fixed = 2,
}

/// The vectors have one entry per constraint.
pub struct Solution {
    /// `None` while there is no result.
    pub report: Option<Report>,
    pub values: Vec<f64>,
    pub multipliers: Vec<f64>,
    pub activity: Vec<Activity>,
    pub conflicts: Vec<bool>,
    pub message: Text,
}

impl Solution {
    pub fn new(shape: &Shape) -> Result<Self, OutOfMemory> {
        let len = shape.n + shape.m;
        Ok(Self {
            report: None,
            values: filled(len, 0.0)?,
            multipliers: filled(len, 0.0)?,
            activity: filled(len, Activity::Inactive)?,
            conflicts: filled(len, false)?,
            message: Text::new(),
        })
    }
}

impl Run<'_> {
    pub fn conclude(&mut self, status: Status, solution: &mut Solution) -> Status {
        let is_verdict = status.is_success() || matches!(status, Status::Infeasible | Status::Unbounded);
        if !is_verdict {
            self.fall_back_on_best();
        }
        // The multipliers of a failure, an infeasible one above all, would mislead the next solve.
        let is_reusable = self.residuals.is_some()
            && (status.is_success() || matches!(status, Status::IterationLimit | Status::Stopped));
        self.work.reusable_by = is_reusable.then_some(self.options.method);
        solution.values.copy_from_slice(&self.work.point.values);
        for v in 0..solution.values.len() {
            solution.multipliers[v] = self.work.multipliers[v] / self.shape.unit(v);
            solution.activity[v] = self.activity(v);
            solution.conflicts[v] = status == Status::Infeasible && solution.multipliers[v] != 0.0;
        }
        solution.report = Some(self.evaluator.report);
        self.explain(status, solution);
        // Nothing is called after a request to stop, the log included.
        if status != Status::Stopped {
            self.log_summary(solution.message.as_str());
        }
        status
    }

    fn fall_back_on_best(&mut self) {
        let point = &mut self.work.point;
        match self.evaluator.scratch.history.best() {
            Some(best) if best.x() == point.x() && self.residuals.is_some() => return,
            Some(best) => point.copy_from(best),
            None => {
                point.f = f64::INFINITY;
                point.values[self.shape.n..].fill(f64::NAN);
            }
        }
        self.report_values_only();
    }

    /// Reports on a point whose gradients are not at hand.
    pub fn report_values_only(&mut self) {
        let (point, report) = (&self.work.point, &mut self.evaluator.report);
        report.objective = point.f;
        report.violation =
            if point.f.is_finite() { self.shape.largest_violation(&point.values) } else { f64::INFINITY };
        (report.stationarity, report.complementarity) = (f64::INFINITY, f64::INFINITY);
    }

    fn activity(&self, v: usize) -> Activity {
        let (shape, value) = (self.shape, self.work.point.values[v]);
        let (above_lower, below_upper) = (value - shape.lower[v], shape.upper[v] - value);
        let is_within = |gap: f64| {
            let unit = match v.checked_sub(shape.n) {
                Some(i) if self.residuals.is_some() => self.work.scaling.rows[i].unit.max(value.abs()),
                _ => magnitude(value),
            };
            gap <= self.options.acceptable_tolerance * unit.min(shape.upper[v] - shape.lower[v])
        };
        if shape.is_fixed(v) {
            Activity::Fixed
        } else if above_lower <= below_upper && is_within(above_lower) {
            Activity::Lower
        } else if is_within(below_upper) {
            Activity::Upper
        } else {
            Activity::Inactive
        }
    }

    fn explain(&self, status: Status, solution: &mut Solution) {
        let (shape, message) = (self.shape, &mut solution.message);
        message.set_str(status.sentence());
        match (status, self.residuals.and_then(|residuals| residuals.unverified)) {
            (Status::Acceptable, Some(j)) if shape.is_fixed(j) => message.append(format_args!(
                " The multiplier of the fixed variable x[{j}] is not known: finite differences cannot move it."
            )),
            (Status::Acceptable, Some(j)) => {
                message.append(format_args!(" The slope along x[{j}] is lost in rounding noise."));
            }
            (Status::Infeasible, _) => {
                let conflicts =
                    || (shape.n..shape.n + shape.m).chain(shape.variables()).filter(|&v| solution.conflicts[v]);
                message.append(" These cannot hold together near it:");
                for (k, v) in conflicts().take(MAX_NAMED).enumerate() {
                    let (separator, kind) =
                        (if k == 0 { "" } else { "," }, if v < shape.n { "the bound on " } else { "" });
                    message.append(format_args!("{separator} {kind}{}", shape.name(v)));
                }
                match conflicts().skip(MAX_NAMED).count() {
                    0 => message.append("."),
                    more => message.append(format_args!(" and {more} more.")),
                }
            }
            (Status::Stalled, _) => message.append(
                " Wrong derivatives are the usual cause: run sqp_check_derivatives. Otherwise the functions may be \
                 noisy or not smooth here.",
            ),
            (Status::EvaluationFailed, _) => {
                let place = if self.residuals.is_some() { "next to the last iterate" } else { "at the start" };
                message.append(format_args!(
                    " The {} failed or gave a value that is not finite {place}.",
                    self.evaluator.last_undefined.unwrap_or("callback")
                ));
            }
            _ => {}
        }
    }
}
