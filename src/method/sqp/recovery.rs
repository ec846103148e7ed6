//! What has been tried at an iterate, and the remedies for a lack of progress.

use super::progress::Progress;
use super::step::{Step, Stepper};
use crate::method::accuracy::{measure_noise, sharpen};
use crate::method::answer::Grade;
use crate::method::kinks::Kinks;
use crate::method::line_search::Search;
use crate::method::run::Run;
use crate::status::Status;

/// Steps tried at one iterate.
const MAX_ATTEMPTS: u32 = 40;
/// After this many shortened or refused steps without a fall in the error, the derivatives are examined. There are as many
/// remedies for the lack of any step.
const MAX_POOR_STEPS: u32 = 10;

#[derive(Clone, Copy, Default)]
pub struct Attempts {
    /// The iterate that they were made at.
    pub iteration: Option<i32>,
    pub count: u32,
    refusals: u32,
    pub last: Option<Step>,
    pub was_undefined: bool,
}

impl Attempts {
    pub fn are_spent(&self) -> bool {
        self.count > MAX_ATTEMPTS
    }

    /// Whether the last step could remove next to none of the violation.
    pub fn show_dead_end(&self, tolerance: f64) -> bool {
        self.last.is_some_and(|step| step.removable <= tolerance.sqrt())
    }

    /// A variable along which the slope jumps, if the iteration has settled on that kink.
    pub fn kink(&self, run: &Run, progress: &Progress) -> Option<usize> {
        let patience = if self.refusals > 1 { 0 } else { 1 + run.n().min(8) };
        run.search.kinks.sharp().filter(|_| progress.slow_iterations() as usize >= patience || progress.is_short())
    }

    /// The status that the current point deserves once no more progress is possible.
    pub fn final_grade(&self, run: &mut Run) -> Option<Grade> {
        let certificate = run.certify(Some(self.last.is_some_and(|step| !step.prediction.is_elastic)));
        run.grade(&certificate, run.acceptable_tolerance())
    }
}

pub struct Recovery {
    pub attempts: Attempts,
    /// Poor steps since the error was last at a new low, and that low.
    poor_steps: u32,
    least_error: f64,
    remedies: u32,
}

impl Recovery {
    pub fn new() -> Self {
        Self { attempts: Attempts::default(), poor_steps: 0, least_error: f64::INFINITY, remedies: 0 }
    }

    /// Takes note of a new iterate.
    pub fn arrive(&mut self, run: &mut Run, stepper: &mut Stepper) -> Result<(), Status> {
        self.attempts = Attempts { iteration: Some(run.iterations()), ..Attempts::default() };
        if run.certificate.error < 0.1 * self.least_error {
            (self.poor_steps, self.least_error) = (0, run.certificate.error);
        } else if self.poor_steps == MAX_POOR_STEPS {
            self.poor_steps += 1;
            if measure_noise(run)? || (run.model.is_coarse() && sharpen(run)?) {
                stepper.refresh(run);
            }
        }
        Ok(())
    }

    pub fn record(&mut self, found: Search) {
        self.poor_steps += u32::from(found != Search::Accepted(1.0));
        if let Search::Refused { was_undefined } = found {
            self.attempts.refusals += 1;
            self.attempts.was_undefined |= was_undefined;
        }
    }

    /// Tries the remedies in turn, and says whether one has changed anything. `refused` is the size of the step along which a
    /// search has failed.
    pub fn recover(&mut self, run: &mut Run, stepper: &mut Stepper, refused: Option<f64>) -> Result<bool, Status> {
        let attempts = self.attempts;
        self.remedies += u32::from(refused.is_none());
        run.check();
        if attempts.kink(run, &stepper.progress).is_some() {
            let is_noise = run.model.has_differences() && measure_noise(run)?;
            if is_noise {
                run.search.kinks = Kinks::default();
                stepper.refresh(run);
            }
            return Ok(is_noise);
        }
        if attempts.are_spent()
            || self.remedies > MAX_POOR_STEPS
            || (refused.is_none() && attempts.final_grade(run).is_some())
        {
            return Ok(false);
        }
        let is_first_refusal = refused.is_some() && attempts.refusals == 1;
        let (is_smooth, error) = (!run.search.kinks.are_near(), run.certificate.error);
        let may_be_noise =
            (run.model.has_differences() || !is_first_refusal) && is_smooth && !stepper.penalty.was_elastic;
        let may_be_differences = !is_first_refusal || (is_smooth && error <= 1e-2);
        if (may_be_noise && measure_noise(run)?) || (may_be_differences && sharpen(run)?) {
            run.forget_trust_region();
            stepper.refresh(run);
            return Ok(true);
        }
        let is_dead_end = attempts.show_dead_end(run.tolerance());
        let is_stale = run.hessian.is_quasi_newton() && !run.hessian.is_guess() && !is_first_refusal && !is_dead_end;
        if is_stale {
            run.hessian.is_known = false;
        }
        run.forget_trust_region();
        if is_stale && refused.is_none_or(|size| size <= run.tolerance()) {
            // It was the matrix that kept the step short.
            self.remedies += 1;
            stepper.refresh(run);
            return Ok(true);
        }
        Ok(refused.is_some_and(|size| stepper.region.shrink(size) || is_stale))
    }
}
