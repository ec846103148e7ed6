//! Whether to stop at an iterate, and with what answer.

use super::convergence::{is_unresolved, meets_tolerance, promise_of, try_new_multipliers, worthwhile_fall};
use super::end::End;
use super::escape::{self, Degeneracy, Target};
use super::plateau::{Plateau, leave_plateau};
use super::recovery::Attempts;
use super::step::{FIRM, Step, Stepper};
use super::valley::find_valley;
use crate::linalg::{larger, largest};
use crate::method::accuracy::confirm_derivatives;
use crate::method::answer::{Grade, Remark};
use crate::method::run::Run;
use crate::problem::Accuracy;
use crate::status::Status;
use crate::verdict::Doubt;

/// Steps beyond the tolerance, where f or a parameter may be on its way to 0.
const MAX_REFINEMENTS: u32 = 3;

/// What a step shows of the point that it starts from.
pub enum Finding {
    /// The step is to be taken.
    Nothing,
    /// The units or the derivatives have changed, and the step is to be found again.
    Revised,
    Converged(Grade),
    /// The step is not worth a search.
    Stuck,
}

#[derive(Default)]
pub struct Judge {
    /// The error of an acceptable iterate that is the answer so far.
    fallback: Option<f64>,
    refinements: u32,
    pub degeneracy: Degeneracy,
}

impl Judge {
    pub fn has_fallback(&self) -> bool {
        self.fallback.is_some()
    }

    pub fn consider(&mut self, run: &mut Run, stepper: &mut Stepper, step: &Step) -> Result<Finding, Status> {
        let (tolerance, acceptable) = (run.tolerance(), run.acceptable_tolerance());
        // While the merit falls, being near a solution is no reason to give up.
        let near = if run.is_unchecked { acceptable } else { tolerance.sqrt() };
        let promise = promise_of(run, &step.prediction, near);
        let (mut is_acceptable, mut is_near) = (false, false);
        if promise.is_negligible(near, run.certificate.noise) {
            // A verdict needs units that fit.
            if run.is_unchecked && run.revise_units()? {
                return Ok(Finding::Revised);
            }
            run.check();
            try_new_multipliers(run);
            let is_refining = self.refinements < MAX_REFINEMENTS && is_unresolved(run, &promise);
            self.refinements += u32::from(is_refining);
            if meets_tolerance(run, &promise) && !is_refining {
                if confirm_derivatives(run)? {
                    return Ok(Finding::Revised);
                }
                if let Some(grade) = run.grade(&run.certificate, tolerance) {
                    return Ok(Finding::Converged(grade));
                }
            }
            let certificate = run.certify(Some(!step.prediction.is_elastic));
            is_near = certificate.error <= acceptable;
            is_acceptable = is_near && promise.is_negligible(acceptable, certificate.noise);
            let is_better = self.fallback.map_or(!run.answer.is_solution(), |error| certificate.error < error);
            if let Some((_, doubt)) = run.grade(&certificate, acceptable).filter(|_| is_acceptable && is_better) {
                run.keep(Some(Status::Acceptable), doubt);
                self.fallback = Some(certificate.error);
            }
        } else if run.hessian.true_matrix().is_none() && self.fallback.take().is_some() {
            // There is more to gain after all: an approximate Hessian had overstated the curvature.
            (run.answer.status, run.answer.remark) = (None, Remark::None);
        }
        // f may lead out of a dead end if the violation is flat there.
        let has_way_out = step.prediction.slope < 0.0 && !stepper.penalty.was_elastic;
        let is_dead_end = step.removable <= acceptable && run.check().infeasibility > acceptable && !has_way_out;
        // A unit that is far too large must not make a step look short.
        let mut changes = run.search.step().iter().zip(run.x());
        let is_short =
            promise.length <= tolerance && changes.all(|(step, x)| step.abs() <= tolerance * x.abs() || is_acceptable);
        let has_ended = stepper.progress.has_ended(is_near, is_acceptable, is_short);
        Ok(if has_ended || (is_acceptable && run.is_exhausted) || is_dead_end {
            Finding::Stuck
        } else {
            Finding::Nothing
        })
    }

    /// Gives a KKT point its status, unless there is a way down from it.
    pub fn examine(&mut self, run: &mut Run, stepper: &mut Stepper, grade: Grade) -> Result<Option<End>, Status> {
        let is_degenerate = self.degeneracy.is_suspected(run);
        let (status, doubt) = if is_degenerate { (Status::Acceptable, Some(Doubt::Degeneracy)) } else { grade };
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
        let has_way_down = plateau == Plateau::Left
            || (!escape::is_known_minimiser(run, worthwhile)
                && escape::follow_curvature(run, Target { sigma: 1.0, penalty, size, worthwhile })?)
            || (is_degenerate && escape::leave_degeneracy(run)?);
        if !has_way_down {
            return if run.model.is_fit() { end_fit(run, plateau).map(Some) } else { Ok(Some(End::Settled)) };
        }
        (self.degeneracy, stepper.penalty.value) = (Degeneracy::default(), 0.0);
        stepper.jump(run).map(|()| None)
    }

    /// No step makes progress.
    pub fn conclude(
        &mut self,
        run: &mut Run,
        stepper: &mut Stepper,
        attempts: &Attempts,
    ) -> Result<Option<End>, Status> {
        let kink = attempts.kink(run, &stepper.progress);
        confirm_derivatives(run)?;
        if let Some(grade) = attempts.final_grade(run) {
            return self.examine(run, stepper, grade);
        } else if self.has_fallback() {
            return Ok(Some(End::Settled));
        }
        let is_infeasible = run.certificate.infeasibility > run.acceptable_tolerance();
        if is_infeasible && attempts.show_dead_end(run.tolerance()) {
            stepper.follow(run);
            return escape::leave_dead_end(run, stepper);
        }
        // Without curvature beside it, even the slope on a plateau is too large for a KKT point.
        if run.model.is_fit() && !is_infeasible && run.answer.status.is_none() {
            match leave_plateau(run, worthwhile_fall(run))? {
                Plateau::Left => return stepper.jump(run).map(|()| None),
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
            () if attempts.was_undefined => End::Undefined,
            () => End::Stalled,
        }))
    }
}

/// A parameter that is on its way to infinity has no estimate.
fn end_fit(run: &mut Run, plateau: Plateau) -> Result<End, Status> {
    let Plateau::Endless(j) = (if plateau == Plateau::None { find_valley(run)? } else { plateau }) else {
        return Ok(End::Settled);
    };
    (run.answer.status, run.answer.remark) = (None, Remark::Doubt(Doubt::Flat(j)));
    Ok(End::Flat)
}
