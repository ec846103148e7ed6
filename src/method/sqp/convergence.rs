//! Whether the iteration has arrived: what the last step promises, and the multipliers that show the point best.

use std::mem::swap;

use super::step::FIRM;
use crate::linalg::{larger, largest};
use crate::method::run::Run;
use crate::method::subproblem::Prediction;
use crate::verdict::{Promise, has_diverged};

/// What the last subproblem's step would gain, or else a lower bound on that which is beyond the tolerance `near`.
pub fn promise_of(run: &Run, prediction: &Prediction, near: f64) -> Promise {
    let least = prediction.least_promise(run.model.objective_limits().1);
    if !least.is_negligible(near, run.certificate.noise) {
        return least;
    }
    run.subproblem.promise(&run.model, run.current, run.hessian, &run.certificate)
}

pub fn meets_tolerance(run: &Run, promise: &Promise) -> bool {
    // Differences vary with their steps, and a warm solve from this point should find it as good.
    let margin = if run.model.has_differences() && run.iterations() > 0 { 0.5 } else { 1.0 };
    run.certificate.error <= margin * run.tolerance() && promise.is_negligible(run.tolerance(), run.certificate.noise)
}

/// Whether a step that is short beside the units still lowers f markedly, and the caller would notice: by the slope that is
/// left, or by the digits of a fit's parameter.
pub fn is_unresolved(run: &Run, promise: &Promise) -> bool {
    let (tolerance, mut changes) = (run.tolerance(), run.search.step().iter().zip(run.x()));
    promise.length <= tolerance
        && promise.gain > tolerance * run.current.point.f().abs() + run.certificate.noise
        && (run.certificate.residuals.stationarity > tolerance.sqrt()
            || (run.model.is_fit() && changes.any(|(step, x)| step.abs() > tolerance.sqrt() * x.abs())))
}

/// Near a solution the subproblem's working set may prove the current point one, with multipliers fitted to the
/// gradients here. They are kept if they leave a smaller error.
pub fn try_new_multipliers(run: &mut Run) {
    let old = run.certificate;
    if old.error <= run.tolerance() {
        return;
    }
    let (current, is_equality) = (&*run.current, |v: usize| run.model.bounds().is_fixed(v));
    run.subproblem.engine.fit_multipliers(
        &current.jacobian,
        &current.gradient,
        is_equality,
        &mut run.search.multipliers,
    );
    if current.slope == 0.0 {
        // Without a gradient to balance, zero multipliers are exact.
        run.search.multipliers.fill(0.0);
    }
    let [before, after] = [&*run.multipliers, &run.search.multipliers].map(|all| largest(&all[run.n()..]));
    if before > FIRM * larger(after, current.slope) {
        // The curvature that was seen is that of other multipliers, and must excuse no slope.
        run.hessian.curvature = 0.0;
        run.hessian.is_known &= run.hessian.is_quasi_newton();
        run.hessian.is_current = false;
    }
    swap(run.multipliers, &mut run.search.multipliers);
    run.measure();
    if run.certificate.stationarity > old.stationarity {
        swap(run.multipliers, &mut run.search.multipliers);
        run.measure_slopes();
        run.certificate = old;
    } else {
        let mut rows = run.multipliers.iter().zip(&run.search.multipliers).skip(run.n());
        run.hessian.is_current &= rows.all(|(new, old)| (new - old).abs() <= 1e-2 * larger(new.abs(), old.abs()));
    }
    run.search.multipliers.copy_from_slice(&run.subproblem.solution().multipliers);
}

/// The least fall in f that is worth a jump.
pub fn worthwhile_fall(run: &Run) -> f64 {
    10.0 * run.certificate.noise + run.tolerance() * run.certificate.size.min(run.model.objective_limits().1).min(1.0)
}

/// Whether the iterate is feasible and has run off.
pub fn is_unbounded(run: &mut Run) -> bool {
    let scales = run.model.scales();
    let (f, x) =
        (run.current.point.f() * scales.objective(), run.x().iter().zip(&scales.units).map(|(x, unit)| x * unit));
    has_diverged(run.warm.course.first, f, x, run.options.unbounded_threshold)
        && run.acceptable_tolerance() >= run.check().infeasibility
}
