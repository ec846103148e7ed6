//! Making the derivatives at the current iterate as accurate as the noise allows, and finding out that they are not.

use super::answer::Remark;
use super::run::Run;
use crate::linalg::{larger, smaller};
use crate::problem::{find_missing_entry, find_wrong_derivative};
use crate::status::Status;
use crate::verdict::Certificate;

/// As `Run::measure`, with central differences once forward ones can do no better.
#[inline]
pub fn assess(run: &mut Run) -> Result<(), Status> {
    run.measure();
    if run.model.is_coarse() {
        let size = larger(1.0, run.current.point.f().abs() / run.certificate.size);
        let forward_error = run.options.function_precision.sqrt() * size * 10.0;
        if run.certificate.error <= larger(run.tolerance(), smaller(run.options.tolerance.sqrt(), forward_error)) {
            sharpen(run)?;
        }
    }
    Ok(())
}

/// Makes the differences more accurate, and says whether that changed them.
pub fn sharpen(run: &mut Run) -> Result<bool, Status> {
    if run.model.is_sharp() {
        return Ok(false);
    }
    let size = smaller(run.certificate.size, larger(run.current.slope, run.model.objective_limits().1));
    let (allowed, n) = (0.5 * run.tolerance() * size, run.n());
    let has_changed = run.model.sharpen(run.current, &run.multipliers[n..], allowed)?;
    run.settle_units()?;
    run.measure();
    Ok(has_changed)
}

/// Checks the differences and renews the noise, as a verdict needs, and says whether that changed anything.
pub fn confirm_derivatives(run: &mut Run) -> Result<bool, Status> {
    let mut has_changed = false;
    // Each round makes the differences central or checks them, or measures the noise, which is done once.
    while !run.model.is_sharp() {
        has_changed |= sharpen(run)?;
    }
    Ok((run.model.is_noisy() && measure_noise(run)?) || has_changed)
}

/// Measures the noise at this iterate, and says whether it is markedly other than was thought.
pub fn measure_noise(run: &mut Run) -> Result<bool, Status> {
    let n = run.n();
    let has_changed = run.model.measure_noise(run.current, &run.multipliers[n..])?;
    run.settle_units()?;
    run.measure();
    Ok(has_changed)
}

/// Takes out of the gradient slopes that are all within the noise. Steps that followed them would never get short
/// enough to meet the constraints.
#[inline]
pub fn discard_noisy_slopes(run: &mut Run) {
    let Certificate { stationarity, infeasibility, .. } = run.certificate;
    if run.model.is_noisy()
        && infeasibility > run.acceptable_tolerance()
        && (stationarity <= run.tolerance() || run.certify(Some(true)).stationarity <= run.tolerance())
    {
        let residuals = run.slopes.0.iter().zip(&*run.multipliers).map(|(slope, z)| slope.value + z);
        run.current.gradient.iter_mut().zip(residuals).for_each(|(slope, residual)| *slope -= residual);
        run.measure();
    }
}

/// Compares the given derivatives with differences, or at the end only the patterns that differences rest on, and
/// says whether one is wrong. The answer's remark then names it.
pub fn blame_derivatives(run: &mut Run, has_ended: bool) -> Result<bool, Status> {
    let found = match has_ended {
        true => find_missing_entry(&mut run.model, run.current, &run.multipliers[run.origin.len()..])?,
        false => find_wrong_derivative(&mut run.model, run.current)?,
    };
    if let Some(check) = found {
        (run.answer.status, run.answer.remark) = (None, Remark::WrongDerivative(check));
    }
    Ok(found.is_some())
}
