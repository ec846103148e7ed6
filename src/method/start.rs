//! The first iterate: a defined point within the bounds, its units, multipliers and working set.

use super::accuracy::confirm_derivatives;
use super::answer::Remark;
use super::course::{Course, Leg};
use super::hessian::Source;
use super::kinks::Kinks;
use super::run::Run;
use super::unsolved::keep_unfinished;
use crate::linalg::{larger, scatter};
use crate::problem::{Bounds, Failure, inside, magnitude};
use crate::qp::State;
use crate::report::Strategy;
use crate::status::Status;

/// How far a restart is from the point that it repeats, relative to each variable.
const NUDGE: f64 = 1e-4;
/// The points that are tried near an undefined start. They lie further and further away, up to twice its magnitude.
const NEIGHBOURS: u64 = 32;

/// In the caller's units.
#[derive(Clone, Copy)]
pub struct Start<'a> {
    pub x: &'a [f64],
    pub multipliers: Option<&'a [f64]>,
    pub source: Source,
    /// Whether the bounds are those of the last solve.
    pub has_same_bounds: bool,
}

pub fn start(run: &mut Run, start: Start) -> Result<(), Status> {
    let (n, is_warm) = (run.n(), run.keeps_units);
    let was_acceptable = run.answer.status == Some(Status::Acceptable);
    let is_at_answer = is_warm && run.answer.values[..n] == *start.x;
    // The point that a solve returned when it was cut short stands for its last iterate.
    let is_at_iterate = std::mem::take(&mut run.warm.is_cut_short) && is_at_answer;
    let course = std::mem::replace(&mut run.warm.course, Course { is_warm, ..Course::default() });
    (run.answer.remark, run.answer.status) = (Remark::None, None);
    let (last, x) = (&mut run.search.trial.point.values, &mut run.search.multipliers[..n]);
    if is_at_iterate {
        last.copy_from_slice(&run.current.point.values);
        x.iter_mut().zip(last.iter().zip(&run.model.scales().units)).for_each(|(x, (last, unit))| *x = last * unit);
    }
    run.model.start(if is_at_iterate { x } else { start.x }, is_warm, run.current.point.x_mut());
    run.hessian.start(start.source, is_warm);
    run.subproblem.engine.forget_bounds();
    run.search.kinks = Kinks::default();
    match start.multipliers {
        Some(given) => run.warm.multipliers.copy_from_slice(&given[..run.multipliers.len()]),
        None if !is_warm => run.warm.multipliers.fill(0.0),
        None => {}
    }
    if !is_at_iterate {
        run.origin.copy_from_slice(start.x);
        take_multipliers(run);
    }

    // What was learnt of the functions holds only if their data have not changed.
    let has_values = run.model.evaluate(&mut run.current.point)?;
    let f = run.current.point.f() * run.model.scales().objective();
    let is_same = has_values
        && if is_at_iterate {
            run.current.point.values == run.search.trial.point.values
        } else {
            is_at_answer && run.answer.f() == f
        };
    let is_resumed = is_at_iterate && is_same && start.has_same_bounds && start.multipliers.is_none();
    if is_resumed {
        run.warm.course = course;
        run.model.recall(&run.answer.values, &mut run.search.trial.point.values);
        std::mem::swap(run.answer, &mut run.warm.set_aside);
    } else if is_at_iterate {
        run.origin.copy_from_slice(start.x);
        take_multipliers(run);
    }
    run.is_exhausted = is_same && was_acceptable;
    if !is_same {
        run.model.forget_functions();
        run.hessian.curvature = 0.0;
        run.last_step.clear();
    }
    if !(has_values && has_derivatives(run)?) {
        run.warm.course.leg = Leg::Sqp;
        find_defined_neighbour(run)?;
    }
    if start.multipliers.is_some() || (is_warm && !is_resumed && !run.warm.has_working_set) {
        run.subproblem.guess_from_multipliers(run.model.bounds(), run.multipliers);
    } else if !is_warm {
        guess_working_set(run);
    }
    if !is_warm {
        run.curvature.forget_steps();
    }
    settle(run)?;
    if !is_resumed {
        let unit = run.model.scales().objective();
        run.warm.course.first = (run.current.point.f() * unit, run.current.slope * unit);
    }
    Ok(())
}

/// Scales the warm state's multipliers, and drops those of bounds that are gone.
fn take_multipliers(run: &mut Run) {
    let scales = run.model.scales();
    for (v, (y, given)) in run.multipliers.iter_mut().zip(&run.warm.multipliers).enumerate() {
        let bound = if *given > 0.0 { scales.bounds.upper[v] } else { scales.bounds.lower[v] };
        *y = if bound.is_finite() && *given != 0.0 { given / scales.multiplier_unit(v) } else { 0.0 };
    }
}

/// Makes the answer the current iterate again, if the solve has moved on from it.
pub fn return_to_answer(run: &mut Run) -> Result<(), Status> {
    let (n, scales) = (run.n(), run.model.scales());
    let places = run.answer.values[..n].iter().enumerate().map(|(j, x)| x * scales.one(j));
    if run.has_started && places.clone().eq(run.current.point.x().iter().copied()) {
        return Ok(());
    }
    run.current.point.x_mut().iter_mut().zip(places).for_each(|(x, place)| *x = place);
    (run.has_started, run.warm.course.leg) = (false, Leg::Sqp);
    run.model.evaluate_again(&mut run.current.point).map_err(Failure::status)?;
    run.model.differentiate(run.current, &run.multipliers[n..]).map_err(Failure::status)?;
    run.measure();
    run.has_started = true;
    confirm_derivatives(run).map(drop)
}

/// Keeps what the next solve can use, once the answer is complete, and says whether that may start warm.
pub fn finish(run: &mut Run, status: Status) -> bool {
    let (warm, is_cut_short) = (&mut *run.warm, status.is_cut_short());
    // Multipliers that balance a violation, or belong to another attempt's path, would mislead it.
    let is_on_course =
        warm.course.attempt == 0 && !matches!(&warm.course.leg, Leg::ResumedSqp(pace) if pace.penalty.was_elastic);
    warm.has_working_set = status.is_success() || (is_cut_short && is_on_course && run.has_started);
    if warm.has_working_set {
        warm.multipliers.copy_from_slice(&run.answer.multipliers);
    } else if !is_cut_short && !is_on_course {
        run.hessian.forget();
    }
    warm.is_cut_short = is_cut_short;
    warm.final_error =
        (status.is_success() && run.model.is_fit()).then(|| run.model.residual_jacobian_error(run.current));
    let has_units = run.has_started || run.keeps_units || run.iterations() > 0;
    has_units && (status.is_success() || is_cut_short || status == Status::Infeasible)
}

/// Where a solve begins again.
#[derive(Clone, Copy, PartialEq)]
pub enum Restart {
    /// Near its start, and strictly inside the bounds.
    Inside,
    /// Some way from its start, and strictly inside.
    Elsewhere,
    /// Near the best point seen.
    Best,
}

/// Begins again, with units chosen afresh. It counts as an iteration. False if the functions are undefined there, which
/// leaves no current iterate.
pub fn restart(run: &mut Run, place: Restart, seed: u64) -> Result<bool, Status> {
    run.check_iteration_limit()?;
    let (n, previous) = (run.n(), &mut run.search.multipliers);
    previous
        .iter_mut()
        .zip(run.current.point.x().iter().zip(&run.model.scales().units))
        .for_each(|(out, (x, unit))| *out = x * unit);
    let best = run.model.history().best().filter(|_| place == Restart::Best);
    run.last_step.clear();
    run.last_step.extend_from_slice(best.map_or(run.origin, |best| &best[..n]));
    (run.has_started, run.warm.course.leg) = (false, Leg::Sqp);
    let was_noisy = run.model.is_noisy();
    run.model.forget_functions();
    run.model.restart(run.last_step, place != Restart::Best, run.current.point.x_mut());
    run.hessian.forget();
    run.multipliers.fill(0.0);
    run.curvature.forget_steps();
    run.search.kinks = Kinks::default();
    // Not the very point, whose symmetry or zeros may be what led astray.
    displace(run.current.point.x_mut(), run.model.bounds(), seed, |x| NUDGE * if x == 0.0 { 1.0 } else { x.abs() });
    if place == Restart::Elsewhere {
        displace(run.current.point.x_mut(), run.model.bounds(), seed, |x| 0.5 * magnitude(x));
    }
    if place != Restart::Best {
        move_inside(run.current.point.x_mut(), run.model.bounds());
    }
    run.last_step.clear();
    if !(run.model.evaluate(&mut run.current.point)? && has_derivatives(run)?) {
        return Ok(false);
    }
    if was_noisy {
        run.model.measure_noise(run.current, &run.multipliers[n..])?;
    }
    let places = run.x().iter().zip(&run.model.scales().units).map(|(x, unit)| x * unit);
    let step_norm = places.zip(&run.search.multipliers).map(|(new, old)| (new - old).abs()).fold(0.0, larger);
    run.model.report_mut().count_step(Strategy::Restart, [step_norm, 1.0, 0.0, 0.0]);
    guess_working_set(run);
    settle(run).map(|()| true)
}

fn has_derivatives(run: &mut Run) -> Result<bool, Status> {
    let y = &run.multipliers[run.origin.len()..];
    Failure::is_defined(run.model.differentiate(run.current, y).and_then(|()| run.model.calibrate(run.current, y)))
}

/// Chooses the units at a point whose derivatives are known, and makes it the iterate.
fn settle(run: &mut Run) -> Result<(), Status> {
    if run.model.are_units_open() && (run.hessian.source == Source::Exact || run.model.is_fit()) {
        // Its diagonal helps to choose them.
        run.update_hessian(1.0)?;
    }
    run.settle_units()?;
    run.model.move_to(run.current, &run.multipliers[run.origin.len()..])?;
    run.has_started = true;
    Ok(())
}

/// Logarithms and roots are often undefined on a bound alone, and quotients at the origin alone.
fn find_defined_neighbour(run: &mut Run) -> Result<(), Status> {
    keep_unfinished(run, false);
    for k in 0..=NEIGHBOURS {
        run.model.start(run.origin, run.keeps_units, run.current.point.x_mut());
        let share = 2.0 * (k as f64 / NEIGHBOURS as f64).powi(2);
        displace(run.current.point.x_mut(), run.model.bounds(), k, |x| share * magnitude(x));
        move_inside(run.current.point.x_mut(), run.model.bounds());
        if run.model.evaluate(&mut run.current.point)? && has_derivatives(run)? {
            let places = run.current.point.x().iter().zip(&run.model.scales().units);
            run.origin.iter_mut().zip(places).for_each(|(origin, (x, unit))| *origin = x * unit);
            return Ok(());
        }
    }
    run.answer.status = Some(Status::EvaluationFailed);
    Err(Status::EvaluationFailed)
}

/// Moves each variable at random, by up to its `reach` or the gap between its bounds.
fn displace(x: &mut [f64], bounds: &Bounds, seed: u64, reach: impl Fn(f64) -> f64) {
    for (j, (x, (lower, upper))) in x.iter_mut().zip(bounds.pairs(..)).enumerate() {
        *x = bounds.clamp(j, *x + scatter(seed << 32 | j as u64) * reach(*x).min(upper - lower));
    }
}

fn move_inside(x: &mut [f64], bounds: &Bounds) {
    x.iter_mut().zip(bounds.pairs(..)).for_each(|(x, bounds)| *x = inside(*x, magnitude(*x), bounds));
}

/// The violated rows, and the bounds that the start is on unless the objective pulls away from them.
fn guess_working_set(run: &mut Run) {
    let (bounds, current) = (run.model.bounds(), &run.current);
    run.subproblem.guess(|v| {
        let (value, (lower, upper), slope) = (current.point.values[v], bounds.of(v), current.gradient.get(v));
        if value < lower || (value == lower && slope.is_some_and(|slope| *slope >= 0.0)) {
            State::AtLower
        } else if value > upper || (value == upper && slope.is_some_and(|slope| *slope <= 0.0)) {
            State::AtUpper
        } else {
            State::Inactive
        }
    });
}
