//! The search along a step: the full step, bent by a second-order correction or stretched, and then backtracking.

use super::step::{Step, Stepper};
use super::trust_region::{AS_PREDICTED, LOCAL, MIN_LENGTH};
use crate::linalg::{larger, smaller};
use crate::method::line_search::{Armijo, Search};
use crate::method::merit::Merit;
use crate::method::run::Run;
use crate::method::subproblem::{Prediction, Request};
use crate::problem::relative_size;
use crate::qp::{Curvature, Effort, Outcome};
use crate::report::Strategy;
use crate::status::Status;

const ARMIJO_SHARE: f64 = 1e-4;
const MAX_CORRECTIONS: usize = 3;

/// Moves to an acceptable point along the step, if there is one.
pub fn search(run: &mut Run, stepper: &mut Stepper, step: &Step) -> Result<Search, Status> {
    if !run.search.place(run.model.bounds(), run.current.point.x(), 1.0) {
        return Ok(Search::Refused { was_undefined: false });
    }
    let mut trial = run.search.evaluate(&mut run.model)?;
    if let Some(trial) = trial.filter(|_| run.hessian.is_guess())
        && correct_guess(run, stepper, &step.prediction, trial)
    {
        return Ok(Search::Revised);
    }
    if trial.is_some() && run.model.is_fit() && is_too_bent(run, stepper, step)? {
        return Ok(Search::Revised);
    }
    let armijo = test_for(run, stepper, step);
    // The full step and its corrections may rise to the worst of the last few iterates. Among very many terms
    // or in a fit that would let some run wild, which only the Maratos effect makes worthwhile.
    let may_rise = !run.search.kinks.are_near() && (run.has_rows() || !(run.model.is_sparse() || run.model.is_fit()));
    let overcharged = if trial.is_some() { overcharge(run, step, armijo.penalty) } else { 0.0 };
    let allowance = if may_rise { stepper.progress.allowance(stepper.merit, armijo.penalty, overcharged) } else { 0.0 };
    let relaxed = Armijo { slack: armijo.slack + allowance, ..armijo };
    match trial {
        Some(merit) if !relaxed.holds(merit, 1.0) => trial = Some(correct(run, step, &relaxed, merit)?),
        Some(merit) if !step.is_held_back => extrapolate(run, step, (&relaxed, stepper.noise), merit)?,
        _ => {}
    }
    let (current, search) = (&*run.current, &mut *run.search);
    let is_acceptable = trial.is_some_and(|merit| relaxed.holds(merit, 1.0));
    let found = if is_acceptable && search.differentiate(&mut run.model)? {
        Search::Accepted(1.0)
    } else {
        let refused = trial.filter(|_| !is_acceptable);
        search.backtrack(&mut run.model, current.point.x(), &armijo, (armijo.shorten(refused, 1.0), refused))?
    };
    if let Search::Accepted(length) = found {
        accept(run, stepper, step, length)?;
    }
    Ok(found)
}

/// The first quasi-Newton matrix is a guess from f's slope, which may vanish by accident, and the penalty rests on
/// it. The full step shows f's curvature. Returns whether the step is to be found again.
fn correct_guess(run: &mut Run, stepper: &mut Stepper, prediction: &Prediction, trial: Merit) -> bool {
    let (rise, Prediction { slope, curvature, gain, .. }) = (trial.f - stepper.merit.f, *prediction);
    let (is_led_by_f, ratio) = (slope < -0.1 * curvature, 2.0 * (rise - slope) / curvature);
    let is_far_off = ratio > 1e4;
    if gain > 1e-6 && (is_far_off || !is_led_by_f) {
        // Rule (43), with the curvature seen.
        stepper.penalty.value = larger(stepper.penalty.value, 2.0 * rise / gain);
    }
    gain > 0.0 && is_led_by_f && is_far_off && run.hessian.stiffen(ratio)
}

/// The residuals at the trial point show how far their curvature would bend the step. If that is too far, a fall in f is
/// luck, and often leads where some parameter has no effect any more (Transtrum and Sethna, 2012).
fn is_too_bent(run: &mut Run, stepper: &mut Stepper, step: &Step) -> Result<bool, Status> {
    let (size, request) = (step.prediction.size, Request { effort: Effort::Correction, ..step.request });
    if size <= LOCAL {
        return Ok(false);
    }
    let is_solved = run.solve_bent_fit(request)? == Outcome::Solved;
    let bend = if is_solved { departure(run) } else { 0.0 };
    if bend > LOCAL {
        // The bend grows with the square of the step.
        stepper.region.radius = size * (0.5 * LOCAL / bend).sqrt().clamp(0.1, 0.5);
        run.forget_trust_region();
        return Ok(true);
    }
    run.solve_subproblem(request).map(|_| false)
}

#[inline]
fn test_for(run: &Run, stepper: &Stepper, step: &Step) -> Armijo {
    Armijo {
        start: stepper.merit,
        penalty: stepper.penalty.value,
        slope: smaller(0.0, step.prediction.merit_slope(stepper.penalty.value)),
        curvature: smaller(0.0, step.prediction.curvature),
        share: ARMIJO_SHARE,
        // f is often a sum of n terms, whose rounding errors may all have one sign.
        slack: stepper.noise + f64::EPSILON * run.n() as f64 * stepper.merit.f.abs(),
        max_violation: stepper.progress.max_violation,
        shrink: (0.1, 0.5),
        min_length: if run.search.kinks.are_near() { MIN_LENGTH * MIN_LENGTH } else { MIN_LENGTH },
        crosses_kinks: run.hessian.is_quasi_newton() && stepper.merit.violation <= stepper.noise.max(1e-9),
    }
}

#[inline]
fn accept(run: &mut Run, stepper: &mut Stepper, step: &Step, length: f64) -> Result<(), Status> {
    let (trial, radius) = (Merit::at(&run.search.trial.point, run.bounds()), stepper.region.radius);
    let (prediction, is_shifted) = (&step.prediction, run.hessian.shift > 0.0 && !run.model.is_fit());
    let predicted = -prediction.merit_slope(stepper.penalty.value) - 0.5 * prediction.curvature;
    let is_as_predicted =
        stepper.noise - trial.rise_over(stepper.merit, stepper.penalty.value) >= AS_PREDICTED * predicted;
    stepper.region.adapt(
        prediction.size,
        if run.search.kinks.are_near() { 1.0 } else { length },
        is_as_predicted,
        is_shifted,
    );
    (stepper.merit, stepper.penalty.was_elastic) = (trial, prediction.is_elastic);
    // Even bent, a shorter step cannot have reached the trust region's bound.
    if 5.0 * prediction.size >= radius {
        run.forget_trust_region();
    }
    if run.model.is_sparse() {
        // The multipliers go as far as x does: those of a long step that was cut short would spoil the Hessian.
        let (multipliers, search, subproblem) = (&*run.multipliers, &mut *run.search, &*run.subproblem);
        let share = length * subproblem.solution().share;
        search.multipliers.iter_mut().zip(multipliers).for_each(|(new, old)| *new = old + share * (*new - old));
    }
    run.move_to_trial(Strategy::Sqp, length, stepper.penalty.value)
}

/// One penalty serves all rows, and is far more than most need. This is the excess, on the small violations that the trial adds.
fn overcharge(run: &Run, step: &Step, penalty: f64) -> f64 {
    let (current, search, bounds) = (&*run.current, &*run.search, run.bounds());
    if step.prediction.is_elastic {
        return 0.0;
    }
    let violations = bounds.violations(&search.trial.point.values).zip(bounds.violations(&current.point.values));
    let rows = violations.zip(&search.multipliers[bounds.n..]);
    rows.map(|((new, old), y)| (new - old).clamp(0.0, 0.1) * larger(0.0, 0.999 * penalty - y.abs())).sum()
}

/// Second-order corrections, while the curvature of the constraints or the residuals is what fails the test. Returns the best merit.
fn correct(run: &mut Run, step: &Step, armijo: &Armijo, mut merit: Merit) -> Result<Merit, Status> {
    for _ in 0..MAX_CORRECTIONS {
        let excess = merit.violation - (armijo.start.violation - step.prediction.gain);
        let is_to_blame = excess > 0.0 && armijo.rise(merit) - 2.0 * armijo.penalty * excess <= armijo.slack;
        if !(is_to_blame || run.model.is_fit()) || armijo.holds(merit, 1.0) {
            break;
        }
        let Some(corrected) = bend(run, step, 1.0, armijo, merit)? else { break };
        let is_converging = corrected.violation < 0.5 * merit.violation
            || (run.model.is_fit() && armijo.rise(corrected) < 0.5 * armijo.rise(merit));
        merit = corrected;
        if !is_converging {
            break;
        }
    }
    Ok(merit)
}

/// Where the curvature fades along the step, Newton's method falls short, and the Lagrangian falls by more than
/// predicted: 1.17 times as much for a cubic, whose minimiser is 2 steps away, and 1.20 for a quartic, at 3.
#[inline]
fn extrapolate(run: &mut Run, step: &Step, (armijo, noise): (&Armijo, f64), merit: Merit) -> Result<(), Status> {
    let (current, search, hessian, predicted) =
        (&*run.current, &*run.search, &*run.hessian, 0.5 * step.prediction.curvature);
    let is_newton_step =
        !step.prediction.is_elastic && hessian.shift == 0.0 && !hessian.is_quasi_newton() && !run.model.is_fit();
    if !is_newton_step || predicted <= 100.0 * noise || predicted < -0.1 * armijo.slope {
        return Ok(());
    }
    let falls = current.point.values.iter().zip(&search.trial.point.values).map(|(old, new)| old - new);
    let surplus =
        falls.zip(&search.multipliers).fold(armijo.start.f - merit.f, |sum, (fall, y)| sum + y * fall) / predicted;
    if surplus > 1.1 && surplus < 1.5 {
        bend(run, step, if surplus > 1.19 { 3.0 } else { 2.0 }, armijo, merit)?;
    }
    Ok(())
}

/// Solves the subproblem again, with the objective `stretch` times as steep and the constraints' curvature as
/// the trial point shows it, and bends the path to the solution if that improves on the trial's `merit`.
fn bend(run: &mut Run, step: &Step, stretch: f64, armijo: &Armijo, merit: Merit) -> Result<Option<Merit>, Status> {
    let (current, subproblem, search) = (&*run.current, &mut *run.subproblem, &mut *run.search);
    subproblem.correct(run.model.bounds(), &current.point, &search.trial.point, stretch * stretch);
    let request = Request {
        sigma: stretch * step.request.sigma,
        curvature: Curvature::Followed,
        effort: Effort::Correction,
        ..step.request
    };
    let outcome = if run.model.is_fit() { run.solve_bent_fit(request)? } else { run.solve_subproblem(request)? };
    if outcome != Outcome::Solved || departure(run) > stretch * step.prediction.size {
        return Ok(None);
    }
    let (x, end, search) = (run.current.point.x(), run.subproblem.solution().step(), &mut *run.search);
    let max_violation = larger(armijo.max_violation, merit.violation);
    search.bend(&mut run.model, (x, end), |bent| {
        armijo.rise(*bent) < armijo.rise(merit) && bent.violation <= max_violation
    })
}

/// How far the subproblem's solution is from the step that is being tried.
fn departure(run: &Run) -> f64 {
    relative_size(run.subproblem.solution().step().iter().zip(run.search.step()).map(|(end, step)| end - step), run.x())
}
