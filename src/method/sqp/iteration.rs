//! The main loop.

use super::convergence::is_unbounded;
use super::end::End;
use super::judge::{Finding, Judge};
use super::pace::Pace;
use super::recovery::Recovery;
use super::search::search;
use super::step::{Step, Stepper};
use super::trust_region::LOCAL;
use crate::linalg::largest;
use crate::method::accuracy::{assess, discard_noisy_slopes};
use crate::method::course::Leg;
use crate::method::line_search::Search;
use crate::method::run::Run;
use crate::status::Status;

/// The factorisations that a first attempt may spend on steps that are not Newton's whole.
pub const BUDGET: usize = 200;
/// Those that are left once an iterate is acceptable: at a flat optimum the last digits cost the sparse engine dearly.
const LAST_BUDGET: usize = BUDGET / 8;

struct Sqp {
    stepper: Stepper,
    judge: Judge,
    recovery: Recovery,
    /// See `Pace`.
    budget: Option<usize>,
    /// Whether the solve that was cut short has already taken note of the first iterate.
    is_resumed: bool,
    /// Whether nothing but a whole step, or the start, has led to the current iterate.
    is_on_course: bool,
}

/// Iterates from the current point. While another strategy `is_waiting`, there is a budget.
pub fn descend(run: &mut Run, is_waiting: bool) -> Result<End, Status> {
    let (pace, is_resumed) = match std::mem::take(&mut run.warm.course.leg) {
        Leg::ResumedSqp(pace) => (pace, true),
        _ => (Pace::new(run.options.initial_step_bound, run.merit(), is_waiting.then_some(BUDGET)), false),
    };
    let mut sqp = Sqp {
        budget: pace.budget,
        stepper: Stepper::new(run, pace),
        judge: Judge::default(),
        recovery: Recovery::new(),
        is_resumed,
        is_on_course: !is_resumed,
    };
    let ended = sqp.iterate(run);
    if run.has_started {
        run.check();
    }
    run.forget_trust_region();
    sqp.stepper.follow(run);
    let Stepper { penalty, region, progress, .. } = sqp.stepper;
    run.warm.course.leg = Leg::ResumedSqp(Pace { penalty, region, progress, budget: sqp.budget });
    ended
}

impl Sqp {
    fn iterate(&mut self, run: &mut Run) -> Result<End, Status> {
        loop {
            self.take_stock(run)?;
            run.announce()?;
            if is_unbounded(run) {
                run.keep(Some(Status::Unbounded), None);
                return Ok(End::Diverged);
            } else if self.budget == Some(0) && run.answer.status.is_none() {
                return Ok(End::Slow);
            } else if self.budget == Some(0) && self.judge.has_fallback() && self.stepper.progress.slow_iterations() > 1
            {
                return Ok(End::Settled);
            }
            if self.recovery.attempts.iteration != Some(run.iterations()) {
                self.arrive(run)?;
            }
            if let Some(end) = self.attempt_step(run)? {
                return Ok(end);
            }
        }
    }

    /// Renews the certificate. While the merit falls and the derivatives are given, its errors can wait until a step promises
    /// little.
    fn take_stock(&mut self, run: &mut Run) -> Result<(), Status> {
        let Stepper { merit, noise, penalty, progress, .. } = &self.stepper;
        let is_plain = !(run.model.has_differences() || run.model.is_noisy());
        if std::mem::take(&mut self.is_on_course) && is_plain && run.check_iteration_limit().is_ok() {
            run.glance();
            if self.recovery.attempts.iteration.is_none()
                || progress.is_evident((*merit, *noise), penalty.value, run.certificate.size)
            {
                return Ok(());
            }
        }
        assess(run)
    }

    /// Takes note of a new iterate.
    fn arrive(&mut self, run: &mut Run) -> Result<(), Status> {
        let stepper = &mut self.stepper;
        run.search.kinks.age();
        if run.search.kinks.are_near() {
            run.model.coarsen();
        }
        stepper.follow(run);
        if !std::mem::take(&mut self.is_resumed) {
            stepper.progress.record((stepper.merit, stepper.noise), stepper.penalty.value, &run.certificate);
        }
        if run.certificate.infeasibility > run.acceptable_tolerance() {
            // At a feasible point, the next subproblem may still end the solve without a step.
            run.check_iteration_limit()?;
        }
        self.recovery.arrive(run, stepper)?;
        run.update_hessian(1.0)?;
        let may_have_drifted = !run.is_unchecked || largest(run.last_step) > LOCAL;
        if (if run.iterations() > 0 { may_have_drifted } else { run.keeps_units }) && run.revise_units()? {
            run.renew();
        }
        Ok(())
    }

    /// Finds a step, and takes it unless it shows that the iteration has ended.
    fn attempt_step(&mut self, run: &mut Run) -> Result<Option<End>, Status> {
        let (spent, attempts) = (run.subproblem.factorisations, &mut self.recovery.attempts);
        attempts.count += 1;
        if attempts.are_spent() {
            return self.recover(run, None);
        }
        run.update_hessian(1.0)?;
        self.stepper.follow(run);
        discard_noisy_slopes(run);
        attempts.last = self.stepper.find_step(run)?;
        let Some(step) = attempts.last else { return self.recover(run, None) };
        match self.judge.consider(run, &mut self.stepper, &step)? {
            Finding::Revised => return Ok(None),
            Finding::Converged(grade) => return self.judge.examine(run, &mut self.stepper, grade),
            Finding::Nothing if attempts.kink(run, &self.stepper.progress).is_none() => {}
            Finding::Nothing | Finding::Stuck => return self.recover(run, None),
        }
        run.check_iteration_limit()?;
        let found = search(run, &mut self.stepper, &step)?;
        self.is_on_course = found == Search::Accepted(1.0);
        self.recovery.record(found);
        self.spend(&step, run.subproblem.factorisations - spent, run.model.is_sparse());
        match found {
            Search::Accepted(length) => self.judge.degeneracy.record(run, length * step.prediction.size),
            Search::Revised => {}
            Search::Refused { .. } => return self.recover(run, Some(step.prediction.size)),
        }
        Ok(None)
    }

    fn spend(&mut self, step: &Step, factorisations: usize, is_sparse: bool) {
        let Some(budget) = &mut self.budget else { return };
        if is_sparse && self.judge.has_fallback() {
            *budget = LAST_BUDGET.min(*budget);
        }
        if !self.is_on_course || step.prediction.is_elastic || step.is_held_back || step.is_loose {
            // An elastic step is the worse sign, and a dense subproblem is more than one factorisation.
            let weight = 1 + usize::from(step.prediction.is_elastic || !is_sparse);
            *budget = budget.saturating_sub(weight * factorisations);
        }
    }

    /// There is no step, or the search has `refused` one of this size.
    fn recover(&mut self, run: &mut Run, refused: Option<f64>) -> Result<Option<End>, Status> {
        if self.recovery.recover(run, &mut self.stepper, refused)? {
            return Ok(None);
        }
        self.judge.conclude(run, &mut self.stepper, &self.recovery.attempts)
    }
}
