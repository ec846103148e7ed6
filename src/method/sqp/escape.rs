//! Ways on from a stationary point that is no minimiser, of f or of the violation. Each leaves a trial point to jump to.

use super::end::End;
use super::step::{Stepper, solve};
use super::trust_region::LOCAL;
use crate::linalg::{larger, largest, scatter};
use crate::method::curvature::{Stationary, WEAK};
use crate::method::merit::Merit;
use crate::method::run::Run;
use crate::method::subproblem::Request;
use crate::method::unsolved::{has_seen_feasible, keep_dead_end};
use crate::problem::magnitude;
use crate::qp::Curvature;
use crate::status::Status;

/// A step below this share of the variables' magnitudes is short.
pub const SHORT_STEP: f64 = 1e-2;
/// The most gradients that a search for curvature may cost.
const MAX_PRODUCTS: usize = 8;
/// The most points that are tried along a line, and the pairs that are tried in random directions.
pub const MAX_PROBES: i32 = 18;

/// What is stationary: `sigma` f plus the violation times `penalty`.
#[derive(Clone, Copy)]
pub struct Target {
    pub sigma: f64,
    pub penalty: f64,
    /// The size of its slopes, and the least fall that is worth a jump.
    pub size: f64,
    pub worthwhile: f64,
}

/// Whether the current KKT point needs no search for curvature: the last subproblem shows it to be a strict minimiser, a
/// quasi-Newton matrix comes from one, or a fit has no `worthwhile` fall left.
#[inline]
pub fn is_known_minimiser(run: &Run, worthwhile: f64) -> bool {
    if run.model.is_fit() && run.current.point.f() <= worthwhile {
        return true;
    }
    let (solution, bounds) = (run.subproblem.solution(), run.bounds());
    let is_strong = |v: usize| {
        let norm = v.checked_sub(bounds.n).map_or(1.0, |i| run.current.jacobian.norm(i));
        solution.multipliers[v].abs() * norm > WEAK * run.certificate.size
    };
    let mut constraints = solution.states.iter().enumerate();
    let is_strict =
        solution.is_isolated && constraints.all(|(v, state)| !state.is_active() || bounds.is_fixed(v) || is_strong(v));
    match run.hessian.is_quasi_newton() || run.model.is_fit() {
        true => run.is_warm() || (is_strict && solution.freedom == 0),
        false => {
            is_strict
                && (solution.freedom == 0
                    || (run.hessian.shift == 0.0 && run.hessian.is_current && run.hessian.true_matrix().is_some()))
        }
    }
}

/// Looks for a direction of negative curvature and a point along it that is lower.
pub fn follow_curvature(run: &mut Run, target: Target) -> Result<bool, Status> {
    run.update_hessian(target.sigma)?;
    run.hessian.prepare(run.current);
    run.forget_trust_region();
    run.linearise(1.0);
    if let Some(hessian) = run.hessian.true_matrix() {
        if hessian.is_diagonally_dominant(run.n()) {
            return Ok(false);
        }
        let step = solve(run, Request::new(target.sigma, target.penalty, Curvature::Sought))?;
        run.forget_trust_region();
        return step.map_or(Ok(false), |step| descend(run, target, step.prediction.curvature));
    }

    run.hessian.make_definite(&run.model, run.current);
    let (solves, mut has_found) = (run.model.report().qp_solves, false);
    let Target { sigma, size, penalty, .. } = target;
    let point = Stationary { sample: run.current, sigma, multipliers: run.multipliers, size, penalty };
    let found = run.curvature.find(
        &mut run.model,
        &point,
        (run.subproblem, run.hessian, &mut run.search.trial),
        MAX_PRODUCTS,
    )?;
    for (value, sense) in found.into_iter().flat_map(|value| [(value, 1.0), (value, -1.0)]) {
        let point = Stationary { sample: run.current, sigma, multipliers: run.multipliers, size, penalty };
        has_found = has_found
            || (run.curvature.project(&mut run.model, &point, (run.subproblem, run.hessian), sense)?
                && descend(run, target, value)?);
    }
    if run.model.report().qp_solves != solves {
        run.subproblem.guess_from_multipliers(run.model.bounds(), run.multipliers);
    }
    Ok(has_found)
}

/// Backtracks along the subproblem's step, whose d'Hd is `curvature`, until the Lagrangian falls.
fn descend(run: &mut Run, target: Target, curvature: f64) -> Result<bool, Status> {
    let (current, search) = (&*run.current, &mut *run.search);
    search.aim(run.subproblem.solution().step().iter().copied());
    search.multipliers.copy_from_slice(run.multipliers);
    for length in (0..MAX_PROBES).map(|k| 0.25_f64.powi(k)) {
        let predicted = -0.5 * curvature * length * length;
        if predicted <= target.worthwhile {
            break;
        }
        let Some(trial) = search.try_length(&mut run.model, current.point.x(), length)? else { continue };
        let (new, old, bounds) = (&search.trial.point.values, &current.point.values, run.model.bounds());
        let falls = old.iter().zip(new).map(|(old, new)| old - new).zip(&*run.multipliers);
        let fall = falls.fold(target.sigma * (current.point.f() - trial.f), |sum, (fall, y)| sum + y * fall);
        let departure =
            bounds.violations(new).zip(bounds.violations(old)).map(|(new, old)| new - old).fold(0.0, larger);
        if fall > larger(target.worthwhile, LOCAL * predicted)
            && departure <= LOCAL * length
            && search.differentiate(&mut run.model)?
        {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Watches for multipliers that grow without limit, as they do where the constraints' gradients become dependent.
#[derive(Default)]
pub struct Degeneracy {
    /// The largest multiplier of a row after the last long step, in the caller's units.
    reference: f64,
}

impl Degeneracy {
    /// Takes note of an iterate that a step of this size led to.
    #[inline]
    pub fn record(&mut self, run: &Run, size: f64) {
        if size > SHORT_STEP || self.reference == 0.0 {
            self.reference = largest_multiplier(run);
        }
    }

    /// Whether the multipliers have grown, or are huge from the outset, and matter.
    #[inline]
    pub fn is_suspected(&self, run: &Run) -> bool {
        let forces = run.multipliers[run.n()..].iter().enumerate().map(|(i, y)| y.abs() * run.current.jacobian.norm(i));
        let force = forces.fold(0.0, larger) / larger(run.current.slope, run.certificate.size.min(1.0));
        let has_grown = self.reference > 0.0 && largest_multiplier(run) * SHORT_STEP > self.reference;
        !run.has_same_rows && ((has_grown && force > SHORT_STEP) || (force * WEAK > 1.0 && !run.is_warm()))
    }
}

#[inline]
fn largest_multiplier(run: &Run) -> f64 {
    let rows = run.multipliers.iter().enumerate().skip(run.n());
    rows.map(|(v, y)| y.abs() * run.model.scales().multiplier_unit(v)).fold(0.0, larger)
}

/// Steps downhill whatever the constraints say, and a little to the side, so as to land in general position.
pub fn leave_degeneracy(run: &mut Run) -> Result<bool, Status> {
    let (current, search) = (&*run.current, &mut *run.search);
    let (x, steepest) = (current.point.x(), larger(largest(&current.gradient), f64::MIN_POSITIVE));
    search.aim((0..x.len()).map(|j| (0.25 * scatter(j as u64) - current.gradient[j] / steepest) * magnitude(x[j])));
    search.multipliers.fill(0.0);
    Ok(search.try_length(&mut run.model, x, LOCAL)?.is_some() && search.differentiate(&mut run.model)?)
}

/// Jumps from a stationary point of the violation that is no minimiser. Otherwise it may become the answer.
pub fn leave_dead_end(run: &mut Run, stepper: &mut Stepper) -> Result<Option<End>, Status> {
    let (penalty, old) = (stepper.penalty.value, stepper.merit);
    run.hessian.prepare(run.current);
    run.linearise(stepper.region.radius);
    run.solve_subproblem(Request::new(0.0, penalty, Curvature::Followed))?;
    for (v, (kept, &y)) in run.multipliers.iter_mut().zip(&run.subproblem.solution().multipliers).enumerate() {
        let is_own = v >= run.origin.len()
            || !run.subproblem.is_held_by_trust_region(run.model.bounds(), run.current.point.x(), v);
        *kept = if is_own { y } else { 0.0 };
    }
    keep_dead_end(run, penalty);
    run.hessian.is_current = false;
    run.update_hessian(0.0)?;
    let is_linear = run
        .hessian
        .true_matrix()
        .map_or(run.has_same_rows && !run.model.has_differences(), |hessian| hessian.is_zero());
    let is_flat = run
        .bounds()
        .violations(&run.current.point.values)
        .enumerate()
        .any(|(i, violation)| run.current.jacobian.norm(i) < SHORT_STEP * violation);
    run.curvature.forget_steps();
    let worthwhile = run.acceptable_tolerance() * old.violation;
    let target = Target { sigma: 0.0, penalty, size: penalty, worthwhile: penalty * worthwhile };
    if !(follow_curvature(run, target)? || (is_flat && probe(run, old.violation - worthwhile)?)) {
        let is_proven = is_linear && !is_flat && !has_seen_feasible(run);
        return Ok(Some(if is_proven { End::Settled } else { End::Infeasible }));
    }
    // The objective must not pull the iteration back.
    let new = Merit::at(&run.search.trial.point, run.bounds());
    if new.violation < old.violation {
        stepper.penalty.value = larger(penalty, 10.0 * (new.f - old.f) / (old.violation - new.violation));
    }
    stepper.jump(run)?;
    stepper.progress.max_violation = larger(new.violation, 0.5 * (old.violation + new.violation));
    Ok(None)
}

/// Derivatives say nothing where they all vanish, as for xyz = 1 at the origin. Tries a fixed sequence of directions,
/// each in both senses, and leaves the first point whose violation is below `wanted` as the trial.
fn probe(run: &mut Run, wanted: f64) -> Result<bool, Status> {
    let (x, search) = (run.current.point.x(), &mut *run.search);
    search.multipliers.fill(0.0);
    for k in 0..MAX_PROBES {
        search.aim(x.iter().enumerate().map(|(j, &x)| scatter((k as u64) << 32 | j as u64) * magnitude(x)));
        for sense in [1.0, -1.0] {
            let trial = search.try_length(&mut run.model, x, sense * LOCAL.powi(3 * k / MAX_PROBES))?;
            if trial.is_some_and(|trial| trial.violation < wanted) && search.differentiate(&mut run.model)? {
                return Ok(true);
            }
        }
    }
    Ok(false)
}
