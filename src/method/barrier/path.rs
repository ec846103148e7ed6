//! The main loop: a few Newton steps for each barrier parameter μ, and restoration where no step is acceptable.

use super::filter::{Filter, Line, Measures};
use super::newton::Newton;
use super::phase::{Phase, Place, Restoration};
use crate::linalg::{larger, largest, smaller};
use crate::method::accuracy::sharpen;
use crate::method::course::Leg;
use crate::method::run::Run;
use crate::method::unsolved::keep_dead_end;
use crate::report::Strategy;
use crate::status::Status;

const FIRST_MU: f64 = 0.1;
/// μ falls once the error is within this multiple of it: fivefold, or to its power 3/2.
const CENTRED: f64 = 10.0;
/// Restoration must take out this share of the violation.
const RESTORED: f64 = 0.1;
/// The first damping, and the factor by which it rises while the inertia is wrong.
const DAMPING: (f64, f64) = (1e-4, 8.0);
const MAX_CORRECTIONS: usize = 4;
/// A step of this length is jammed, and restoration begins with this share of the violation as its μ.
const NEGLIGIBLE: f64 = 1e-3;
/// The steps in all, those at infeasible points once μ is too small to keep them off the bounds, and those in a row that are
/// jammed against the bounds.
const MAX_STEPS: u32 = 1000;
const MAX_LATE: u32 = 50;
const MAX_JAMMED: u32 = 5;

#[derive(Debug, PartialEq)]
pub enum End {
    Converged,
    /// At a local minimiser of the violation.
    Infeasible,
    Failed,
}

struct Path<'r, 'a> {
    run: &'r mut Run<'a>,
    newton: Newton<'r>,
    filter: &'r mut Filter,
}

/// Goes on from an iterate that is strictly inside its bounds, and leaves multipliers and a working set for SQP.
pub fn follow(run: &mut Run) -> Result<End, Status> {
    let Some(memory) = run.barrier.take() else { return Ok(End::Failed) };
    if !matches!(std::mem::replace(&mut run.warm.course.leg, Leg::ResumedBarrier), Leg::ResumedBarrier) {
        memory.start(run.current, run.model.bounds());
    }
    let (place, (newton, filter)) = (memory.place.take(), memory.lend(run.model.bounds()));
    let mut path = Path { run, newton, filter };
    let mut place = place.unwrap_or_else(|| path.set_out());
    let end = path.go_on(&mut place);
    if end.is_ok() {
        path.hand_over();
    }
    memory.place = Some(place);
    run.barrier = Some(memory);
    if end == Ok(End::Infeasible) {
        keep_dead_end(run, largest(&run.multipliers[run.n()..]));
    }
    end
}

impl Path<'_, '_> {
    fn set_out(&mut self) -> Place {
        let main = Phase::new(Strategy::Barrier, FIRST_MU, self.newton.plain_violation(&self.run.current.point));
        self.estimate_multipliers();
        Place { main, restoration: None, ceiling: f64::INFINITY, steps: 0 }
    }

    fn go_on(&mut self, place: &mut Place) -> Result<End, Status> {
        while place.steps < MAX_STEPS && place.main.late < MAX_LATE {
            if let Some(end) = if place.restoration.is_some() { self.restore(place)? } else { self.minimise(place)? } {
                return Ok(end);
            }
            place.steps += 1;
        }
        Ok(End::Failed)
    }

    /// Takes a step on the barrier problem, or turns to restoration.
    fn minimise(&mut self, place: &mut Place) -> Result<Option<End>, Status> {
        let phase = &mut place.main;
        let is_converged = self.arrive(phase)?;
        let acceptable = self.run.acceptable_tolerance();
        phase.late += u32::from(phase.mu < acceptable && self.run.certificate.infeasibility > acceptable);
        // The rows give way, so a dead end shows here too. That is enough to confirm an earlier one, and spares the slow
        // elastic subproblems of the sparse engine.
        let is_confirming = self.run.answer.status == Some(Status::Infeasible) && phase.mu < NEGLIGIBLE;
        if (is_confirming || phase.mu <= self.run.tolerance()) && self.is_dead_end() {
            return Ok(Some(if is_confirming || self.run.model.is_sparse() {
                End::Infeasible
            } else {
                End::Converged
            }));
        } else if is_converged {
            return Ok(Some(End::Converged));
        } else if largest(self.run.x()) > self.run.options.unbounded_threshold {
            return Ok(Some(End::Failed));
        }
        if (phase.jammed < MAX_JAMMED && self.step(phase)?) || (self.run.model.is_coarse() && sharpen(self.run)?) {
            return Ok(None);
        }
        let theta = self.newton.plain_violation(&self.run.current.point);
        if theta <= self.run.acceptable_tolerance() {
            return Ok(Some(End::Converged));
        }
        let phase =
            Phase::new(Strategy::Restoration, NEGLIGIBLE * larger(phase.mu, largest(self.newton.residuals)), 0.0);
        self.begin(&phase);
        (place.restoration, place.ceiling) =
            (Some(Restoration { phase, has_moved: false }), smaller(theta, place.ceiling));
        Ok(None)
    }

    /// Takes a step on the violation or, once that has fallen markedly, lets the main phase go on.
    fn restore(&mut self, place: &mut Place) -> Result<Option<End>, Status> {
        let Some(Restoration { phase, has_moved }) = &mut place.restoration else { return Ok(None) };
        let is_converged = self.arrive(phase)?;
        let violation = self.newton.plain_violation(&self.run.current.point);
        if violation <= (1.0 - RESTORED) * place.ceiling {
            (place.restoration, place.ceiling, place.main.jammed) = (None, violation, 0);
            self.begin(&place.main);
            return Ok(None);
        } else if self.is_dead_end() {
            return Ok(Some(End::Infeasible));
        } else if is_converged || phase.jammed > MAX_JAMMED * MAX_JAMMED {
            return Ok(Some(End::Failed));
        }
        let moves = self.step(phase)?;
        if !moves {
            self.newton.set_elastic(&self.run.current.point, Some(phase.mu));
            self.filter.clear();
        }
        Ok((!std::mem::replace(has_moved, moves) && !moves).then_some(End::Failed))
    }

    /// Whether the multipliers prove that no step can lower the violation.
    fn is_dead_end(&mut self) -> bool {
        let (n, run) = (self.run.n(), &mut *self.run);
        let is_infeasible = run.certificate.infeasibility > run.acceptable_tolerance();
        is_infeasible && run.removable_share(|run| &run.multipliers[n..]) <= run.tolerance().sqrt()
    }

    /// Turns to another phase, whose filter, multipliers and curvature have nothing to do with the last one's.
    fn begin(&mut self, phase: &Phase) {
        let is_restoration = phase.strategy == Strategy::Restoration;
        self.newton.set_elastic(&self.run.current.point, is_restoration.then_some(phase.mu));
        self.newton.unknowns.iter_mut().for_each(|unknown| {
            unknown.reset_duals(|gap| smaller(phase.mu / gap, if is_restoration { 2.0 } else { NEGLIGIBLE.recip() }))
        });
        self.filter.clear();
        self.run.multipliers.fill(0.0);
        self.run.hessian.forget();
    }

    /// Takes the least-squares multipliers, unless they are huge.
    fn estimate_multipliers(&mut self) {
        let (n, run, newton) = (self.run.n(), &mut *self.run, &mut self.newton);
        newton.weigh(FIRST_MU, 1.0);
        newton.residuals.fill(0.0);
        let (is_factorised, count) = run.subproblem.factorise(run.current, (None, 1.0), newton.weights);
        run.count_factorisations(count);
        if is_factorised {
            newton.aim(
                &mut run.subproblem.engine,
                (run.current, None),
                (1.0, &run.multipliers[n..]),
                NEGLIGIBLE * FIRST_MU,
            );
            if largest(&newton.change[n..]) * NEGLIGIBLE <= 1.0 {
                run.multipliers[n..].copy_from_slice(&newton.change[n..]);
                run.hessian.is_current = false;
            }
        }
    }

    /// Takes stock at an iterate, and lowers μ while its problem is solved. Returns whether the last one is.
    fn arrive(&mut self, phase: &mut Phase) -> Result<bool, Status> {
        let (n, run) = (self.run.n(), &mut *self.run);
        run.measure();
        self.newton
            .unknowns
            .iter()
            .zip(&mut run.multipliers[..n])
            .filter(|(unknown, _)| !unknown.is_fixed)
            .for_each(|(unknown, z)| *z = unknown.force());
        run.announce()?;
        self.newton.add_residuals(0.0, &run.current.point, 0.0);
        run.slopes.measure(run.current, phase.sigma(), &run.multipliers[n..]);
        let least = run.tolerance() / CENTRED;
        while std::mem::take(&mut phase.is_spent)
            || self.newton.error(run.slopes.0.iter().map(|slope| slope.value), &run.multipliers[n..], phase.mu)
                <= CENTRED * phase.mu
        {
            if phase.mu <= least {
                return Ok(true);
            }
            phase.mu = larger(least, smaller(2.0 / CENTRED * phase.mu, phase.mu * phase.mu.sqrt()));
            self.filter.clear();
        }
        Ok(false)
    }

    /// Moves along Newton's step to a point that the filter accepts, if there is one.
    fn step(&mut self, phase: &mut Phase) -> Result<bool, Status> {
        self.run.check_iteration_limit()?;
        if !self.factorise(phase)? {
            return Ok(false);
        }
        let slope = self.aim(phase);
        let (current, mu) = (&*self.run.current, phase.mu);
        let start = Measures { phi: phase.phi, ..self.newton.measures(&current.point, mu, 0.0) };
        let noise = Measures {
            theta: current.violation_noise(),
            phi: 2.0 * phase.sigma() * current.objective_noise() + 1e-14 * phase.phi.abs(),
        };
        let (line, longest) = (Line { start, noise, slope, size: phase.size }, self.newton.reach(mu).0);
        phase.is_spent = longest == 1.0 && start.theta <= noise.theta && slope.abs() <= noise.phi;
        let mut length = longest;
        while length >= line.least_length() && slope.is_finite() {
            let trial = self.try_length(phase, length)?;
            if let Some(trial) = trial.filter(|&trial| self.filter.accepts(&line, trial, length)) {
                if self.accept(phase, trial, length)? {
                    return Ok(true);
                }
            } else if let Some(trial) = trial.filter(|trial| length == longest && trial.theta >= start.theta)
                && self.correct(phase, &line, (trial, length))?
            {
                return Ok(true);
            }
            length *= 0.5;
        }
        Ok(false)
    }

    /// Factorises with the Hessian as it is, or else with the least damping that gives the inertia of a minimiser.
    fn factorise(&mut self, phase: &mut Phase) -> Result<bool, Status> {
        let run = &mut *self.run;
        run.update_hessian(phase.sigma())?;
        run.hessian.prepare(run.current);
        // Restoration stays near where it is.
        let proximity = if phase.sigma() == 0.0 { 0.03 * phase.mu.sqrt() } else { 0.0 };
        let mut damping = 0.0;
        while damping < f64::EPSILON.powi(-2) {
            self.newton.weigh(phase.mu, damping + proximity);
            let (is_right, count) =
                run.subproblem.factorise(run.current, (Some(&*run.hessian), phase.sigma()), self.newton.weights);
            run.count_factorisations(count);
            run.model.check_time()?;
            if is_right {
                if damping > 0.0 {
                    run.hessian.metric.fill(1.0);
                    run.hessian.modify(damping, run.model.report_mut());
                    phase.damping = damping;
                }
                return Ok(true);
            }
            damping = match (damping, phase.damping) {
                (0.0, 0.0) => DAMPING.0,
                (0.0, last) => larger(f64::EPSILON, last / 3.0),
                _ => DAMPING.1 * damping,
            };
        }
        Ok(false)
    }

    fn aim(&mut self, phase: &Phase) -> f64 {
        let (n, run) = (self.run.n(), &mut *self.run);
        let at = (&*run.current, Some(&*run.hessian));
        let slope = self.newton.aim(&mut run.subproblem.engine, at, (phase.sigma(), &run.multipliers[n..]), phase.mu);
        run.search.aim(self.newton.change[..n].iter().copied());
        slope
    }

    /// The measures at this length of the step, if the functions are defined there.
    fn try_length(&mut self, phase: &Phase, length: f64) -> Result<Option<Measures>, Status> {
        let run = &mut *self.run;
        if !run.search.place(run.model.bounds(), run.current.point.x(), length) {
            // The slacks or the multipliers may move even so.
            run.search.trial.point.values.copy_from_slice(&run.current.point.values);
        } else if run.search.evaluate(&mut run.model)?.is_none() {
            return Ok(None);
        }
        let trial = &run.search.trial.point;
        let Measures { theta, phi } = self.newton.measures(trial, phase.mu, length);
        Ok(Some(Measures { theta, phi: phase.phi + phi + phase.sigma() * (trial.f() - run.current.point.f()) }))
    }

    /// Tries second-order corrections of the longest step, which the filter has refused, and otherwise puts it back.
    fn correct(
        &mut self,
        phase: &mut Phase,
        line: &Line,
        (mut trial, longest): (Measures, f64),
    ) -> Result<bool, Status> {
        let mut length = longest;
        for _ in 0..MAX_CORRECTIONS {
            self.newton.add_residuals(length, &self.run.search.trial.point, length);
            self.aim(phase);
            length = self.newton.reach(phase.mu).0;
            let Some(corrected) = self.try_length(phase, length)? else { break };
            if self.filter.accepts(line, corrected, longest) && self.accept(phase, corrected, length)? {
                return Ok(true);
            }
            if corrected.theta >= trial.theta {
                break;
            }
            trial = corrected;
        }
        self.newton.add_residuals(0.0, &self.run.current.point, 0.0);
        self.aim(phase);
        Ok(false)
    }

    /// Moves to the trial point, if the derivatives are defined there.
    fn accept(&mut self, phase: &mut Phase, trial: Measures, length: f64) -> Result<bool, Status> {
        let (run, newton) = (&mut *self.run, &mut self.newton);
        let changes = run.multipliers.iter().zip(&*newton.change);
        run.search.multipliers.iter_mut().zip(changes).for_each(|(new, (old, change))| *new = old + length * change);
        if !run.search.differentiate(&mut run.model)? {
            return Ok(false);
        }
        let lengths = (length, newton.reach(phase.mu).1);
        newton.unknowns.iter_mut().for_each(|unknown| unknown.advance(phase.mu, lengths));
        (phase.phi, phase.jammed) = (trial.phi, if length < NEGLIGIBLE { phase.jammed + 1 } else { 0 });
        run.move_to_trial(phase.strategy, length, phase.mu).map(|()| true)
    }

    /// Keeps the multipliers of the constraints that are about to be active, which become the working set.
    fn hand_over(&mut self) {
        let run = &mut *self.run;
        run.multipliers
            .iter_mut()
            .zip(&*self.newton.unknowns)
            .for_each(|(y, unknown)| *y *= f64::from(unknown.is_active()));
        for (v, y) in run.multipliers.iter_mut().enumerate() {
            let bound = if *y > 0.0 { run.model.bounds().upper[v] } else { run.model.bounds().lower[v] };
            *y = if bound.is_finite() { *y } else { 0.0 };
        }
        run.subproblem.guess_from_multipliers(run.model.bounds(), run.multipliers);
        run.hessian.is_current = false;
    }
}
