//! Telling a fit's minimum from a valley without end.

use super::escape::MAX_PROBES;
use super::plateau::{MAX_COSINE, Plateau, RUN_OFF, growth};
use super::trust_region::LOCAL;
use crate::linalg::largest;
use crate::method::run::Run;
use crate::method::subproblem::Request;
use crate::qp::{Curvature, Outcome};
use crate::status::Status;

/// Looks for a curved valley that falls without end, as that of a (1 - exp(-b t)) does for data on a line. It takes one step
/// of f's profile: a parameter grows further, and the others are fitted again. That is the one that has grown most, and the
/// largest, since a cold start may itself be far down the valley.
pub fn find_valley(run: &mut Run) -> Result<Plateau, Status> {
    let leader = |size: &dyn Fn(usize) -> f64| {
        let has_room = |&j: &usize| run.bounds().violation(j, (1.0 + LOCAL) * run.x()[j]) == 0.0;
        (0..run.n()).filter(|&j| LOCAL * size(j) > 1.0).filter(has_room).max_by(|&a, &b| size(a).total_cmp(&size(b)))
    };
    let (grown, largest) = (leader(&|j| growth(run, j)), leader(&|j| run.x()[j].abs() * run.model.scales().units[j]));
    for j in grown.into_iter().chain(largest.filter(|_| largest != grown && !run.is_warm())) {
        run.hessian.make_definite(&run.model, run.current);
        // Any shift would hold the others back by more than the valley falls.
        run.hessian.shift = 0.0;
        let falls = profile_falls(run, j);
        run.subproblem.guess_from_multipliers(run.model.bounds(), run.multipliers);
        if falls? {
            return Ok(Plateau::Endless(j));
        }
    }
    Ok(Plateau::None)
}

/// By Gauss-Newton steps with the current Jacobian. The first is from the linearisation, and mostly settles the matter.
fn profile_falls(run: &mut Run, j: usize) -> Result<bool, Status> {
    let (n, current, bounds) = (run.n(), &*run.current, run.model.bounds());
    let (values, change) = (&current.point.values, LOCAL * current.point.x()[j]);
    let gaps = (n..n + run.model.constraints()).map(|v| run.multipliers[v] * (values[v] - bounds.clamp(v, values[v])));
    let (f, penalty) = (current.point.f(), 2.0 * largest(&run.multipliers[n..]));
    let (has_run_off, tolerance) = (growth(run, j) > RUN_OFF, run.tolerance());
    let share = if has_run_off { tolerance * tolerance.sqrt() } else { tolerance };
    let wanted = f + gaps.sum::<f64>() - 10.0 * run.certificate.noise - share * f;
    // Far out, noise hides the fall. Then it is enough that the residuals do not hold the parameter.
    let is_doubtful = run.model.is_noisy() && has_run_off && wanted > 0.5 * f;
    let trial = &mut run.search.trial.point.values;
    trial.copy_from_slice(values);
    trial[j] += change;
    (0..current.jacobian.height()).for_each(|i| trial[n + i] += change * current.jacobian.entry(i, j));
    let mut last = f64::INFINITY;
    for round in 0..MAX_PROBES {
        let (trial, bounds, weights) = (&run.search.trial, run.model.bounds(), run.hessian.residual_weights());
        let (gradient, moved) = (run.curvature.scratch(), |i: usize| trial.residuals()[i] - current.residuals()[i]);
        current.combine_residuals(|i| current.force(i) + weights[i] * moved(i), gradient);
        let gaps = |v: usize| (bounds.lower[v] - trial.point.values[v], bounds.upper[v] - trial.point.values[v]);
        run.subproblem.restrict(|v| if v == j { (0.0, 0.0) } else { gaps(v) });
        let request = Request::new(1.0, f64::INFINITY, Curvature::Followed);
        if run.subproblem.solve(&mut run.model, (current, gradient, &[]), run.hessian, request)? != Outcome::Solved {
            break;
        }
        let changes = &run.subproblem.solution().values;
        let totals = changes[changes.len() - weights.len()..].iter().enumerate().map(|(i, change)| moved(i) + change);
        let rise: f64 =
            totals.enumerate().map(|(i, total)| total * (current.force(i) + 0.5 * weights[i] * total)).sum();
        if round == 0 && rise > MAX_COSINE * MAX_COSINE * f {
            break;
        } else if is_doubtful {
            return Ok(true);
        }
        for (k, (x, change)) in run.search.trial.point.x_mut().iter_mut().zip(changes).enumerate() {
            *x = run.model.bounds().clamp(k, *x + change);
        }
        let Some(merit) = run.search.evaluate(&mut run.model)? else { break };
        let excess = merit.f + penalty * merit.violation - wanted;
        if excess < 0.0 && (penalty > 0.0 || merit.violation <= run.acceptable_tolerance()) {
            return Ok(true);
        } else if excess > 0.5 * std::mem::replace(&mut last, excess) {
            break;
        }
    }
    Ok(false)
}
