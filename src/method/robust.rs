//! The default method: SQP, and where that does not end at a solution, a barrier phase that hands over to SQP again.

use super::accuracy::blame_derivatives;
use super::answer::Remark;
use super::barrier;
use super::course::Leg;
use super::run::Run;
use super::sqp::{BUDGET, End, descend};
use super::start::{Restart, restart, return_to_answer};
use super::unsolved::has_seen_feasible;
use crate::linalg::larger;
use crate::status::Status;

#[derive(Clone, Copy)]
enum Attempt {
    First,
    Barrier,
    FromBest,
    InOwnUnits,
    Elsewhere,
}

const ATTEMPTS: [Attempt; 6] =
    [Attempt::First, Attempt::Barrier, Attempt::FromBest, Attempt::InOwnUnits, Attempt::Elsewhere, Attempt::Elsewhere];

pub fn solve(run: &mut Run) -> Result<Status, Status> {
    let mut end = go_on(run)?;
    if run.warm.course.attempt == 0 && end != End::Settled {
        run.warm.course.doubts_derivatives = blame_derivatives(run, false)?;
        run.warm.course.reached = run.model.history().least_violation();
    }
    for (k, attempt) in ATTEMPTS.into_iter().enumerate().skip(run.warm.course.attempt + 1) {
        let Some(place) = place_for(run, attempt, end) else { continue };
        let is_defined = restart(run, place, k as u64)?;
        (run.warm.course.attempt, run.warm.course.leg) =
            (k, if place == Restart::Best || !run.has_rows() { Leg::Sqp } else { Leg::Barrier });
        if is_defined && confirms_doubt(run)? {
            return Ok(Status::Stalled);
        }
        end = if is_defined { go_on(run)? } else { End::Undefined };
        if is_defined && confirms_doubt(run)? {
            return Ok(Status::Stalled);
        }
    }
    let status = conclusion(run, end);
    if status.is_success() && run.model.is_fit() {
        // The covariance needs the Jacobian there.
        return_to_answer(run)?;
    }
    Ok(if run.has_started && blame_derivatives(run, true)? { Status::Stalled } else { status })
}

/// At a degenerate point rounding can make a right derivative look wrong, so it takes a second point to end the solve.
fn confirms_doubt(run: &mut Run) -> Result<bool, Status> {
    if matches!(run.answer.remark, Remark::WrongDerivative(_)) {
        run.answer.remark = Remark::None;
    }
    Ok(run.warm.course.doubts_derivatives && blame_derivatives(run, false)?)
}

/// Takes the current attempt to its end.
fn go_on(run: &mut Run) -> Result<End, Status> {
    if matches!(run.warm.course.leg, Leg::Barrier | Leg::ResumedBarrier) {
        match barrier::follow(run)? {
            barrier::End::Infeasible => return Ok(End::Infeasible),
            barrier::End::Failed => return Ok(End::Stalled),
            barrier::End::Converged => {}
        }
    }
    descend(run, run.warm.course.attempt == 0 && run.has_rows())
}

/// Where an attempt begins, if it is worth making after the last one's `end`.
fn place_for(run: &mut Run, attempt: Attempt, end: End) -> Option<Restart> {
    let (least, reached) = (run.model.history().least_violation(), run.warm.course.reached);
    let (is_wanted, place) = match attempt {
        _ if end == End::Settled => return None,
        Attempt::FromBest if end == End::Infeasible => {
            (has_seen_feasible(run) || (reached <= least && reached < 0.5 * run.answer.violation), Restart::Best)
        }
        Attempt::FromBest => (!matches!(end, End::Diverged | End::Flat), Restart::Best),
        Attempt::Elsewhere if run.model.is_fit() && !run.has_rows() => (!run.is_warm(), Restart::Elsewhere),
        // Without rows there are no corners for a barrier to avoid.
        _ if !run.has_rows() => return None,
        Attempt::First | Attempt::Barrier => {
            // Where no step was possible, the derivatives that the units rest on may have vanished by accident.
            if run.iterations() == 0 && !run.is_warm() {
                run.model.doubt_small_units();
            }
            (true, Restart::Inside)
        }
        // A dead end is local, and units that are too small make it more so.
        Attempt::InOwnUnits => {
            (end == End::Infeasible && !run.is_warm() && run.model.doubt_small_units(), Restart::Inside)
        }
        Attempt::Elsewhere => (is_worth_another_start(run), Restart::Elsewhere),
    };
    is_wanted.then_some(place)
}

/// A dead end is believed where another start would cost too much or be of no use to the caller, and where there are
/// more equations than unknowns.
fn is_worth_another_start(run: &Run) -> bool {
    let is_costly = run.model.is_sparse() && run.model.report().qp_iterations as usize > BUDGET;
    let is_believed = run.is_warm() || is_costly || run.model.shape().n_eq > run.n();
    run.answer.status.is_none_or(|status| status == Status::Infeasible && (!is_believed || has_seen_feasible(run)))
}

/// The status of the answer, unless a point seen since refutes it.
fn conclusion(run: &Run, end: End) -> Status {
    let (history, answer) = (run.model.history(), &*run.answer);
    let is_refuted = match answer.status {
        Some(Status::Infeasible) => has_seen_feasible(run),
        Some(Status::Solved | Status::Acceptable) if end != End::Settled => {
            let margin =
                run.options.acceptable_tolerance.sqrt() * larger(answer.f().abs(), run.model.scales().objective());
            let best_feasible = history.best().filter(|_| history.least_violation() == 0.0).and_then(<[f64]>::last);
            best_feasible.is_some_and(|best| *best < answer.f() - margin)
        }
        _ => false,
    };
    let failure = if end == End::Undefined { Status::EvaluationFailed } else { Status::Stalled };
    answer.status.filter(|_| !is_refuted).unwrap_or(failure)
}
