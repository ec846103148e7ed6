//! The answer of a solve that has found no solution.

use std::mem::swap;

use super::run::Run;
use crate::status::Status;

/// Makes the current iterate, whose multipliers are those of its violation times `weight`, the answer, unless that is
/// a solution or about as near to feasible.
pub fn keep_dead_end(run: &mut Run, weight: f64) {
    let violation = run.certificate.residuals.violation;
    if run.answer.status.is_none_or(|status| status == Status::Infeasible && violation < 0.5 * run.answer.violation) {
        run.keep(Some(Status::Infeasible), None);
        let (least, size) = (run.options.tolerance.sqrt() * weight, weight * run.model.scales().objective());
        for (kept, y) in run.answer.multipliers.iter_mut().zip(&*run.multipliers) {
            *kept = if y.abs() > least { *kept / size } else { 0.0 };
        }
        (run.answer.residuals, run.answer.violation) = (None, violation);
    }
}

/// Whether some point was feasible, and far more so than a dead end that is the answer.
pub fn has_seen_feasible(run: &Run) -> bool {
    let history = run.model.history();
    let violation = history.best().map(|best| run.model.shape().bounds.largest_violation(best));
    history.least_violation() == 0.0 && violation <= Some(run.options.tolerance.sqrt() * run.answer.violation)
}

/// Makes the best point seen the answer, or the last iterate if that `is_wanted`, after an end that is no verdict.
pub fn keep_unfinished(run: &mut Run, is_wanted: bool) {
    let (remark, n) = (run.answer.remark, run.n());
    swap(run.answer, &mut run.warm.set_aside);
    run.keep(None, None);
    run.answer.remark = remark;
    match run.model.history().best() {
        Some(best) if (is_wanted || best[..n] == run.answer.values[..n]) && run.has_started => return,
        Some(best) => run.answer.values.copy_from_slice(best),
        None => {
            run.answer.values[n..].fill(f64::NAN);
            run.answer.values[run.multipliers.len()] = f64::INFINITY;
        }
    }
    run.answer.residuals = None;
}
