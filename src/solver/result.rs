//! What a solve leaves behind besides its answer: the report, the active set and the conflicts.

use super::message::Circumstances;
use crate::linalg::{OutOfMemory, filled, larger, smaller};
use crate::method::{Run, keep_unfinished, log_summary};
use crate::options::EarlyResult;
use crate::report::Report;
use crate::status::Status;
use crate::text::Text;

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

pub struct Conclusion {
    /// `None` while there is no result.
    pub ended: Option<(Status, Report)>,
    /// Per constraint.
    pub activity: Vec<Activity>,
    pub conflicts: Vec<bool>,
    pub message: Text,
    /// Whether the message holds a warning even after a success.
    pub has_warning: bool,
}

impl Conclusion {
    #[inline]
    pub fn new(len: usize) -> Result<Self, OutOfMemory> {
        let (activity, conflicts) = (filled(len, Activity::Inactive)?, filled(len, false)?);
        Ok(Self { ended: None, activity, conflicts, message: Text::new(), has_warning: false })
    }

    /// Completes the answer and describes it.
    pub fn draw(&mut self, run: &mut Run, status: Status) {
        if run.answer.status != Some(status) {
            keep_unfinished(run, status.is_cut_short() && run.options.early_result == EarlyResult::Last);
        }
        let (shape, answer, units) = (run.model.shape(), &mut *run.answer, &run.model.scales().units);
        for (v, (value, (lower, upper))) in answer.values.iter_mut().zip(shape.bounds.pairs(..)).enumerate() {
            let unit = if v < shape.n { units[v] } else { smaller(1.0, units[v]) };
            let near = run.options.acceptable_tolerance * smaller(upper - lower, larger(unit, value.abs()));
            if v < shape.n {
                *value = shape.bounds.clamp(v, *value);
            }
            self.activity[v] = match (*value - lower, upper - *value) {
                _ if lower == upper => Activity::Fixed,
                (above, below) if above <= below && above <= near => Activity::Lower,
                (_, below) if below <= near => Activity::Upper,
                _ => Activity::Inactive,
            };
            self.conflicts[v] = status == Status::Infeasible && answer.multipliers[v] != 0.0;
        }
        let report = run.model.report_mut();
        report.objective = answer.f();
        (report.violation, report.stationarity, report.complementarity) = match answer.residuals {
            Some(residuals) => (residuals.violation, residuals.stationarity, residuals.complementarity),
            None if answer.f().is_finite() => {
                (shape.bounds.largest_violation(&answer.values), f64::INFINITY, f64::INFINITY)
            }
            None => (f64::INFINITY, f64::INFINITY, f64::INFINITY),
        };
        let (report, complaints) = (*report, run.model.complaints());
        let circumstances = Circumstances {
            shape,
            report: &report,
            complaints,
            has_left_start: run.has_started || report.iterations > 0,
            is_noisy: run.model.is_noisy(),
            has_given_derivatives: run.model.has_given_derivatives(),
            answer,
        };
        circumstances.explain(status, &mut self.message);
        (self.ended, self.has_warning) =
            (Some((status, report)), complaints.asymmetry.is_some() || complaints.doubles_triangles);
        // Nothing is called after a request to stop, the log included.
        if status != Status::Stopped {
            log_summary(run.model.audience(), run.options, self.message.as_str());
        }
    }
}
