//! The main loop.

use super::convergence::{
    is_unbounded, is_unresolved, meets_tolerance, promise_of, try_new_multipliers, worthwhile_fall,
};
use super::escape::{self, Degeneracy, Target};
use super::pace::Pace;
use super::plateau::{Plateau, find_valley, leave_plateau};
use super::step::{FIRM, Step, Stepper};
use super::trust_region::LOCAL;
use crate::linalg::{larger, largest};
use crate::method::answer::Remark;
use crate::method::course::Leg;
use crate::method::kinks::Kinks;
use crate::method::line_search::Search;
use crate::method::run::Run;
use crate::problem::Accuracy;
use crate::status::Status;
use crate::verdict::Doubt;

/// Steps tried at one iterate, and remedies for the lack of any.
const MAX_ATTEMPTS: u32 = 40;
/// After this many shortened or refused steps without a fall in the error, the derivatives are examined.
const MAX_POOR_STEPS: u32 = 10;
/// Steps beyond the tolerance, where f or a parameter may be on its way to 0.
const MAX_REFINEMENTS: u32 = 3;
/// The factorisations that a first attempt may spend on steps that are not Newton's whole.
pub const BUDGET: usize = 200;
/// Those that are left once an iterate is acceptable: at a flat optimum the last digits cost the sparse engine dearly.
const LAST_BUDGET: usize = BUDGET / 8;

/// How a run of iterations ended. The answer holds the verdict, if there is one.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum End {
    /// No other strategy could do better.
    Settled,
    /// At a local minimiser of the violation.
    Infeasible,
    Diverged,
    /// A fit is on a plateau.
    Flat,
    Slow,
    Stalled,
    /// The functions are undefined next to the last iterate.
    Undefined,
}

/// What came of an attempt at a step.
enum Event {
    /// There is a new iterate, or new knowledge of this one.
    Advanced,
    Converged(Status, Option<Doubt>),
    /// The line search found no acceptable point along a step of this size.
    Refused(f64),
    /// There is no step that is worth a search.
    Stuck,
}

/// What has been tried at the current iterate.
#[derive(Clone, Copy, Default)]
struct Attempts {
    iteration: Option<i32>,
    count: u32,
    refusals: u32,
    last: Option<Step>,
    was_undefined: bool,
}

struct Sqp<'r, 'a> {
    run: &'r mut Run<'a>,
    stepper: Stepper,
    degeneracy: Degeneracy,
    attempts: Attempts,
    /// The error of an acceptable iterate that is the answer so far.
    fallback: Option<f64>,
    /// Poor steps since the error was last at a new low, and that low.
    poor_steps: (u32, f64),
    remedies: u32,
    refinements: u32,
    /// The factorisations that are left for steps that are not Newton's whole.
    budget: usize,
    /// Whether the solve that was cut short has already taken note of the first iterate.
    is_resumed: bool,
    /// Whether nothing but a whole step, or the start, has led to the current iterate.
    is_on_course: bool,
}

/// Iterates from the current point. While another strategy `is_waiting`, there is a budget.
pub fn descend(run: &mut Run, is_waiting: bool) -> Result<End, Status> {
    let (pace, is_resumed) = match std::mem::take(&mut run.warm.course.leg) {
        Leg::ResumedSqp(pace) => (pace, true),
        _ => (
            Pace::new(run.options.initial_step_bound, run.merit(), if is_waiting { BUDGET } else { usize::MAX }),
            false,
        ),
    };
    let mut sqp = Sqp {
        budget: pace.budget,
        stepper: Stepper::new(run, pace),
        degeneracy: Degeneracy::default(),
        attempts: Attempts::default(),
        fallback: None,
        poor_steps: (0, f64::INFINITY),
        remedies: 0,
        refinements: 0,
        is_resumed,
        is_on_course: !is_resumed,
        run,
    };
    let ended = sqp.iterate();
    let Sqp { run, mut stepper, budget, .. } = sqp;
    if run.has_started {
        run.check();
    }
    run.forget_trust_region();
    stepper.follow(run);
    let Stepper { penalty, region, progress, .. } = stepper;
    run.warm.course.leg = Leg::ResumedSqp(Pace { penalty, region, progress, budget });
    ended
}

impl Sqp<'_, '_> {
    fn iterate(&mut self) -> Result<End, Status> {
        loop {
            self.take_stock()?;
            self.run.announce()?;
            if is_unbounded(self.run) {
                self.run.keep(Some(Status::Unbounded), None);
                return Ok(End::Diverged);
            }
            if self.budget == 0 && self.run.answer.status.is_none() {
                return Ok(End::Slow);
            } else if self.budget == 0 && self.fallback.is_some() && self.stepper.progress.slow_iterations() > 1 {
                return Ok(End::Settled);
            }
            let end = match self.attempt_step()? {
                Event::Advanced => None,
                Event::Converged(status, doubt) => self.examine(status, doubt)?,
                Event::Refused(size) if self.recover(Some(size))? => None,
                Event::Stuck if self.recover(None)? => None,
                Event::Refused(_) | Event::Stuck => self.conclude()?,
            };
            if let Some(end) = end {
                return Ok(end);
            }
        }
    }

    /// Renews the certificate. While the merit falls and the derivatives are given, its errors can wait until a step promises
    /// little.
    fn take_stock(&mut self) -> Result<(), Status> {
        let (run, Stepper { merit, noise, penalty, progress, .. }) = (&mut *self.run, &self.stepper);
        let is_plain = !(run.model.has_differences() || run.model.is_noisy());
        if std::mem::take(&mut self.is_on_course) && is_plain && run.check_iteration_limit().is_ok() {
            run.glance();
            if self.attempts.iteration.is_none()
                || progress.is_evident((*merit, *noise), penalty.value, run.certificate.size)
            {
                return Ok(());
            }
        }
        run.assess()
    }

    fn attempt_step(&mut self) -> Result<Event, Status> {
        if self.attempts.iteration != Some(self.run.iterations()) {
            self.arrive()?;
        }
        self.attempts.count += 1;
        if self.is_hopeless() {
            return Ok(Event::Stuck);
        }
        let spent = self.run.subproblem.factorisations;
        self.run.update_hessian(1.0)?;
        self.stepper.follow(self.run);
        self.run.discard_noisy_slopes();
        self.attempts.last = self.stepper.find_step(self.run)?;
        let Some(step) = self.attempts.last else { return Ok(Event::Stuck) };
        if let Some(event) = self.judge(&step)? {
            return Ok(event);
        }
        self.run.check_iteration_limit()?;
        let found = self.stepper.search(self.run, &step)?;
        let is_whole = matches!(found, Search::Accepted(1.0));
        (self.poor_steps.0, self.is_on_course) = (self.poor_steps.0 + u32::from(!is_whole), is_whole);
        if !is_whole || step.prediction.is_elastic || step.is_held_back || step.is_loose {
            // An elastic step is the worse sign, and a dense subproblem is more than one factorisation.
            let weight = 1 + usize::from(step.prediction.is_elastic || !self.run.model.is_sparse());
            self.budget = self.budget.saturating_sub(weight * (self.run.subproblem.factorisations - spent));
        }
        Ok(match found {
            Search::Accepted(length) => {
                self.degeneracy.record(self.run, length * step.prediction.size);
                Event::Advanced
            }
            Search::Revised => Event::Advanced,
            Search::Refused { was_undefined } => {
                self.attempts.refusals += 1;
                self.attempts.was_undefined |= was_undefined;
                Event::Refused(step.prediction.size)
            }
        })
    }

    /// Takes note of a new iterate.
    fn arrive(&mut self) -> Result<(), Status> {
        let (run, stepper) = (&mut *self.run, &mut self.stepper);
        self.attempts = Attempts { iteration: Some(run.iterations()), ..Attempts::default() };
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
        if run.certificate.error < 0.1 * self.poor_steps.1 {
            self.poor_steps = (0, run.certificate.error);
        } else if self.poor_steps.0 == MAX_POOR_STEPS {
            self.poor_steps.0 += 1;
            if run.measure_noise()? || (run.model.is_coarse() && run.sharpen()?) {
                stepper.refresh(run);
            }
        }
        run.update_hessian(1.0)?;
        let may_have_drifted = !run.is_unchecked || largest(run.last_step) > LOCAL;
        if (if run.iterations() > 0 { may_have_drifted } else { run.keeps_units }) && run.revise_units()? {
            run.renew();
        }
        Ok(())
    }

    /// Says what a step shows of the current point, if that is a reason not to take it.
    fn judge(&mut self, step: &Step) -> Result<Option<Event>, Status> {
        let (tolerance, acceptable) = (self.run.tolerance(), self.run.acceptable_tolerance());
        // While the merit falls, being near a solution is no reason to give up.
        let near = if self.run.is_unchecked { acceptable } else { tolerance.sqrt() };
        let promise = promise_of(self.run, &step.prediction, near);
        let (mut is_acceptable, mut is_near) = (false, false);
        if promise.is_negligible(near, self.run.certificate.noise) {
            // A verdict needs units that fit.
            if self.run.is_unchecked && self.run.revise_units()? {
                return Ok(Some(Event::Advanced));
            }
            self.run.check();
            try_new_multipliers(self.run);
            let run = &mut *self.run;
            let is_refining = self.refinements < MAX_REFINEMENTS && is_unresolved(run, &promise);
            self.refinements += u32::from(is_refining);
            if meets_tolerance(run, &promise) && !is_refining {
                if run.confirm_derivatives()? {
                    return Ok(Some(Event::Advanced));
                }
                if let Some((status, doubt)) = run.grade(&run.certificate, tolerance) {
                    return Ok(Some(Event::Converged(status, doubt)));
                }
            }
            let certificate = run.certify(Some(!step.prediction.is_elastic));
            is_near = certificate.error <= acceptable;
            is_acceptable = certificate.error <= acceptable && promise.is_negligible(acceptable, certificate.noise);
            let is_better = self.fallback.map_or(!run.answer.is_solution(), |error| certificate.error < error);
            if let Some((_, doubt)) = run.grade(&certificate, acceptable).filter(|_| is_acceptable && is_better) {
                run.keep(Some(Status::Acceptable), doubt);
                self.fallback = Some(certificate.error);
                if run.model.is_sparse() && self.budget <= BUDGET {
                    self.budget = self.budget.min(LAST_BUDGET);
                }
            }
        } else if self.run.model.is_fit() && self.fallback.take().is_some() {
            // There is more to gain after all: the acceptable point was on the floor of a valley.
            (self.run.answer.status, self.run.answer.remark) = (None, Remark::None);
        }
        // f may lead out of a dead end if the violation is flat there, and so may a wider trust region.
        let has_way_out = (step.prediction.slope < 0.0 && !self.stepper.penalty.was_elastic)
            || (step.is_held_back && step.prediction.gain > tolerance * self.stepper.merit.violation);
        let is_dead_end = step.removable <= acceptable && self.run.check().infeasibility > acceptable && !has_way_out;
        // A unit that is far too large must not make a step look short.
        let mut changes = self.run.search.step().iter().zip(self.run.x());
        let is_short =
            promise.length <= tolerance && changes.all(|(step, x)| step.abs() <= tolerance * x.abs() || is_acceptable);
        let has_ended = self.stepper.progress.has_ended(is_near, is_acceptable, is_short);
        Ok((has_ended || (is_acceptable && self.run.is_exhausted) || is_dead_end || self.kink().is_some())
            .then_some(Event::Stuck))
    }

    /// A variable along which the slope jumps, if the iteration has settled on that kink.
    #[inline]
    fn kink(&self) -> Option<usize> {
        let patience = if self.attempts.refusals > 1 { 0 } else { 1 + self.run.n().min(8) };
        self.run.search.kinks.sharp().filter(|_| {
            self.stepper.progress.slow_iterations() as usize >= patience || self.stepper.progress.is_short()
        })
    }

    fn is_hopeless(&self) -> bool {
        self.attempts.count > MAX_ATTEMPTS
    }

    /// The status that the current point deserves once no more progress is possible.
    fn final_grade(&mut self) -> Option<(Status, Option<Doubt>)> {
        let is_consistent = self.attempts.last.is_some_and(|step| !step.prediction.is_elastic);
        let certificate = self.run.certify(Some(is_consistent));
        self.run.grade(&certificate, self.run.acceptable_tolerance())
    }

    /// Gives a KKT point its status, unless there is a way down from it.
    fn examine(&mut self, mut status: Status, mut doubt: Option<Doubt>) -> Result<Option<End>, Status> {
        let (run, stepper) = (&mut *self.run, &mut self.stepper);
        let is_degenerate = self.degeneracy.is_suspected(run);
        if is_degenerate {
            (status, doubt) = (Status::Acceptable, Some(Doubt::Degeneracy));
        }
        stepper.follow(run);
        let worthwhile = worthwhile_fall(run);
        if run.answer.is_solution() && self.fallback.is_none() {
            let gain = run.answer.f() / run.model.scales().objective() - run.current.point.f();
            if gain <= worthwhile {
                // The last jump has led nowhere.
                if gain >= -worthwhile && status == Status::Solved {
                    run.keep(Some(status), doubt);
                }
                return Ok(Some(End::Settled));
            }
        }
        run.keep(Some(status), doubt);
        self.fallback = None;
        let plateau = leave_plateau(run, worthwhile)?;
        if let Plateau::Endless(j) = plateau {
            run.keep(Some(Status::Acceptable), Some(Doubt::Flat(j)));
        }
        let size = run.certificate.size;
        let penalty = FIRM * larger(stepper.penalty.value, larger(largest(&run.multipliers[run.n()..]), size));
        let is_exact_fit = run.model.is_fit() && run.current.point.f() <= worthwhile;
        let has_way_down = plateau == Plateau::Left
            || (!is_exact_fit
                && !escape::is_known_minimiser(run)
                && escape::follow_curvature(run, Target { sigma: 1.0, penalty, size, worthwhile })?)
            || (is_degenerate && escape::leave_degeneracy(run)?);
        let may_be_valley = run.model.is_fit() && !has_way_down && plateau == Plateau::None;
        let plateau = if may_be_valley { find_valley(run)? } else { plateau };
        if let (false, Plateau::Endless(j)) = (has_way_down || !run.model.is_fit(), plateau) {
            // A parameter that is on its way to infinity has no estimate.
            (run.answer.status, run.answer.remark) = (None, Remark::Doubt(Doubt::Flat(j)));
            return Ok(Some(End::Flat));
        } else if !has_way_down {
            return Ok(Some(End::Settled));
        }
        (self.degeneracy, stepper.penalty.value) = (Degeneracy::default(), 0.0);
        stepper.jump(run).map(|()| None)
    }

    /// Tries the remedies for a lack of progress in turn, and says whether one has changed anything. `refused` is the size
    /// of the step along which a search has failed.
    fn recover(&mut self, refused: Option<f64>) -> Result<bool, Status> {
        self.remedies += u32::from(refused.is_none());
        self.run.check();
        if self.kink().is_some() && self.run.model.has_differences() && self.run.measure_noise()? {
            self.run.search.kinks = Kinks::default();
            self.stepper.refresh(self.run);
            return Ok(true);
        }
        if self.is_hopeless()
            || self.kink().is_some()
            || self.remedies > MAX_POOR_STEPS
            || self.final_grade().is_some() && refused.is_none()
        {
            return Ok(false);
        }
        let (run, stepper) = (&mut *self.run, &mut self.stepper);
        let is_first_refusal = refused.is_some() && self.attempts.refusals == 1;
        let (is_smooth, error) = (!run.search.kinks.are_near(), run.certificate.error);
        let is_explained = run.model.is_coarse() && error <= run.tolerance().sqrt();
        let may_be_noise = (run.model.has_differences() || !is_first_refusal)
            && !is_explained
            && is_smooth
            && !stepper.penalty.was_elastic;
        let may_be_differences = !is_first_refusal || (is_smooth && error <= 1e-2);
        if (may_be_noise && run.measure_noise()?) || (may_be_differences && run.sharpen()?) {
            run.forget_trust_region();
            stepper.refresh(run);
            return Ok(true);
        }
        let is_dead_end = self.attempts.last.is_some_and(|step| step.removable <= run.tolerance().sqrt());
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

    /// No step makes progress.
    fn conclude(&mut self) -> Result<Option<End>, Status> {
        let kink = self.kink();
        self.run.confirm_derivatives()?;
        if let Some((status, doubt)) = self.final_grade() {
            return self.examine(status, doubt);
        }
        let run = &mut *self.run;
        if self.fallback.is_some() {
            return Ok(Some(End::Settled));
        }
        let is_infeasible = run.certificate.infeasibility > run.acceptable_tolerance();
        let is_dead_end =
            is_infeasible && self.attempts.last.is_some_and(|step| step.removable <= run.tolerance().sqrt());
        if is_dead_end {
            self.stepper.follow(run);
            return escape::leave_dead_end(run, &mut self.stepper);
        }
        // Without curvature beside it, even the slope on a plateau is too large for a KKT point.
        if run.model.is_fit() && !is_infeasible && run.answer.status.is_none() {
            match leave_plateau(run, worthwhile_fall(run))? {
                Plateau::Left => return self.stepper.jump(run).map(|()| None),
                Plateau::Endless(j) => run.answer.remark = Remark::Doubt(Doubt::Flat(j)),
                Plateau::None => {}
            }
        }
        let rough = if let Accuracy::Rough(j) | Accuracy::Kinked(j) = run.model.accuracy() { Some(j) } else { None };
        if let Some(j) = kink.or(rough).filter(|_| run.answer.status.is_none()) {
            run.answer.remark = Remark::Kink(j);
        }
        Ok(Some(match () {
            () if kink.is_some() && !is_infeasible => End::Settled,
            () if self.attempts.was_undefined => End::Undefined,
            () => End::Stalled,
        }))
    }
}
