//! An earlier iterate that deserves a verdict, kept in case the iteration goes on to nothing better.

use super::Robust;
use crate::report::Report;
use crate::solver::kkt::Residuals;
use crate::status::Status;

/// What the workspace's kept point and multipliers are.
pub enum Fallback {
    None,
    /// A local minimiser of the violation, with the multipliers that prove it one.
    DeadEnd,
    Acceptable(Residuals, Report),
}

impl Robust<'_, '_> {
    pub(super) fn keep_if_acceptable(&mut self, residuals: &Residuals) {
        let is_better = !matches!(&self.fallback, Fallback::Acceptable(kept, _) if kept.error <= residuals.error);
        if is_better && self.run.success(true).is_some() {
            self.keep(Fallback::Acceptable(*residuals, self.run.evaluator.report), 1.0);
        }
    }

    /// The first dead end is the verdict, unless a later one is far less violated.
    pub(super) fn keep_dead_end(&mut self) {
        let violation = self.run.shape.largest_violation(&self.run.work.point.values);
        if matches!(self.fallback, Fallback::None)
            || self.dead_end_violation().is_some_and(|kept| violation < 0.5 * kept)
        {
            // The penalty's size is an accident of the path.
            self.keep(Fallback::DeadEnd, self.penalty.value.recip());
        }
    }

    pub(super) fn dead_end_violation(&self) -> Option<f64> {
        matches!(self.fallback, Fallback::DeadEnd).then(|| self.run.shape.largest_violation(&self.run.work.kept.values))
    }

    fn keep(&mut self, fallback: Fallback, factor: f64) {
        let work = &mut *self.run.work;
        work.kept.copy_from(&work.point);
        work.kept_multipliers.iter_mut().zip(&work.multipliers).for_each(|(kept, y)| *kept = factor * y);
        self.fallback = fallback;
    }

    /// The status with which the solve ends, after the iteration ended with `status`.
    pub(super) fn fall_back(&mut self, status: Status) -> Status {
        let run = &mut *self.run;
        if matches!(self.fallback, Fallback::None)
            || !matches!(status, Status::Infeasible | Status::Stalled | Status::EvaluationFailed)
        {
            return status;
        }
        if matches!(self.fallback, Fallback::DeadEnd) && run.evaluator.scratch.history.has_feasible() {
            // A problem with a feasible point is never called infeasible.
            return Status::Stalled;
        }
        run.work.point.copy_from(&run.work.kept);
        run.work.multipliers.copy_from_slice(&run.work.kept_multipliers);
        run.report_values_only();
        let Fallback::Acceptable(residuals, report) = self.fallback else { return Status::Infeasible };
        run.residuals = Some(residuals);
        (run.evaluator.report.stationarity, run.evaluator.report.complementarity) =
            (report.stationarity, report.complementarity);
        Status::Acceptable
    }
}
