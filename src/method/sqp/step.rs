//! A direction of descent: from the Hessian as it is if that gives one, and otherwise from a shifted one.

use super::damping::{Damping, ROOM, Trial};
use super::pace::Pace;
use super::penalty::{CHANGE, Penalty};
use super::progress::Progress;
use super::trust_region::TrustRegion;
use crate::linalg::{larger, smaller};
use crate::method::merit::Merit;
use crate::method::run::Run;
use crate::method::subproblem::{Prediction, Request};
use crate::qp::{Curvature, Effort, Outcome};
use crate::report::Strategy;
use crate::status::Status;

/// The linearisation counts as inconsistent if its multipliers would exceed the penalty by this factor.
pub const FIRM: f64 = 1e4;
/// The share of the possible gain in feasibility that an elastic step must make.
const FEASIBILITY_SHARE: f64 = 0.7;
/// Steering ends at this multiple of the objective's slope, which then no longer matters.
const MAX_STEERED: f64 = 1e10;
const MAX_MODIFICATIONS: usize = 20;
/// A shift is this multiple of the least one that removes the negative curvature.
const SHIFT_MARGIN: f64 = 1.3;

/// The subproblem whose solution is the direction.
#[derive(Clone, Copy)]
pub struct Step {
    pub request: Request,
    pub prediction: Prediction,
    /// The share of the violation that could be removed to first order; infinite unless the linearisation is inconsistent.
    pub removable: f64,
    /// Whether the trust region has shortened it, or keeps it from meeting the linearised constraints.
    pub is_held_back: bool,
    /// Whether the engine settled for less than a minimiser.
    pub is_loose: bool,
}

/// Finds steps and searches along them.
pub struct Stepper {
    /// The current iterate's merit, and the noise in it.
    pub merit: Merit,
    pub noise: f64,
    pub penalty: Penalty,
    pub region: TrustRegion,
    pub progress: Progress,
    /// The last shift that gave descent.
    shift: f64,
    /// The version of the units in which all this was set, and the unit of f among them.
    units: (u64, f64),
}

impl Stepper {
    #[inline]
    pub fn new(run: &Run, Pace { penalty, region, progress, .. }: Pace) -> Self {
        Self {
            merit: run.merit(),
            noise: 0.0,
            penalty,
            region,
            progress,
            shift: 0.0,
            units: (run.model.scales().version, run.model.scales().objective()),
        }
    }

    /// Catches up with a change of units.
    #[inline]
    pub fn follow(&mut self, run: &Run) {
        let units = (run.model.scales().version, run.model.scales().objective());
        if self.units.0 != units.0 {
            self.penalty.value *= std::mem::replace(&mut self.units, units).1 / units.1;
            self.merit = run.merit();
            self.progress.max_violation = larger(self.progress.max_violation, 2.0 * self.merit.violation);
            self.progress.forget(self.merit);
        }
    }

    /// Starts the comparison of iterates afresh, after the derivatives or the noise have changed.
    pub fn refresh(&mut self, run: &Run) {
        self.follow(run);
        self.merit = run.merit();
        self.progress.forget(self.merit);
        self.region.reopen();
    }

    /// Moves to a trial point that no subproblem proposed, and whose derivatives are known.
    pub fn jump(&mut self, run: &mut Run) -> Result<(), Status> {
        run.check_iteration_limit()?;
        run.forget_trust_region();
        run.subproblem.engine.forget();
        run.hessian.is_known = false;
        run.move_to_trial(Strategy::Jump, 1.0, self.penalty.value)?;
        self.region.radius = 1.0;
        self.refresh(run);
        self.progress.max_violation = larger(self.progress.max_violation, 2.0 * self.merit.violation);
        Ok(())
    }

    /// Sets the line search's path and the penalty. `None` if no modification of the Hessian gives descent.
    pub fn find_step(&mut self, run: &mut Run) -> Result<Option<Step>, Status> {
        run.hessian.prepare(run.current);
        let mut damping = run.model.is_fit().then(|| Damping::new(self.region.radius, self.shift, run.current.slope));
        run.linearise(self.region.radius * if damping.is_some() { ROOM } else { 1.0 });
        if damping.is_some() {
            run.hessian.choose_metric(run.model.bounds(), run.current.point.x());
        }
        for _ in 0..MAX_MODIFICATIONS {
            let step = self.steer(run)?;
            if let Some((damping, Step { prediction, .. })) = damping.as_mut().zip(step) {
                let curvature = prediction.curvature / run.hessian.square(run.subproblem.solution().step());
                let trial = Trial { shift: run.hessian.shift, size: prediction.size };
                if let Some(shift) = damping.next_shift(trial, curvature) {
                    run.hessian.modify(shift, run.model.report_mut());
                    run.forget_trust_region();
                    continue;
                }
            }
            if let Some(step) = step {
                let penalty = self.penalty_for(run, &step);
                self.noise = run.current.objective_noise() + penalty * run.current.violation_noise();
                // The descent test (25), allowing for rounding.
                if penalty.is_finite() && step.prediction.merit_slope(penalty) <= self.noise {
                    self.penalty.set(penalty);
                    self.shift = if run.hessian.shift > 0.0 { run.hessian.shift } else { self.shift };
                    run.search.adopt(run.subproblem.solution());
                    return Ok(Some(step));
                }
            }
            if run.hessian.shift == 0.0 {
                run.hessian.choose_metric(run.model.bounds(), run.current.point.x());
            }
            run.hessian.modify(self.next_shift(run, step), run.model.report_mut());
            run.forget_trust_region();
        }
        Ok(None)
    }

    /// Solves the subproblem with a penalty that meets the linearised constraints if that is reasonable, and
    /// otherwise with the least one that gains a share of what a step that ignores the objective would.
    #[inline]
    fn steer(&self, run: &mut Run) -> Result<Option<Step>, Status> {
        let pull = Penalty::pull(run.current.slope);
        // Where the gradient vanishes, it is the curvature that holds the step back.
        let stiffness = if self.penalty.was_elastic { 0.0 } else { 1e-3 * run.hessian.curvature };
        let mut penalty = smaller(MAX_STEERED.powi(3), larger(self.penalty.value, larger(pull, stiffness)));
        // Negative curvature that runs on to a wide bound on the step is the paper's unbounded subproblem.
        let curvature = if self.region.is_local() { Curvature::Followed } else { Curvature::Distrusted };
        let request = |sigma, penalty, effort| Request { sigma, penalty, curvature, effort };
        // Along a chain of sparse rows, the slopes of all the variables may add up in one multiplier.
        let firm = FIRM * if run.model.is_sparse() { pull * run.n() as f64 } else { penalty };
        // Without rows to contradict, the trust region's bounds cost little, and hold each variable back on its own.
        let firm = solve(run, request(1.0, firm, if run.has_rows() { Effort::Open } else { Effort::Loose }))?;
        if !firm.is_some_and(|firm| firm.prediction.is_elastic) {
            return Ok(firm);
        }

        let Some(mut reference) = solve(run, request(0.0, penalty, Effort::Loose))? else { return Ok(None) };
        if reference.is_loose && reference.prediction.gain < FEASIBILITY_SHARE * self.merit.violation {
            // The violation may be near a minimum, which only exact solutions can find and prove.
            let Some(exact) = solve(run, request(0.0, penalty, Effort::Full))? else { return Ok(None) };
            reference = exact;
        }
        let removable = run.removable_share(|run| &run.subproblem.solution().multipliers[run.n()..]);
        if run.current.slope == 0.0 {
            return Ok(Some(Step { removable, ..reference }));
        }
        let wanted = FEASIBILITY_SHARE * reference.prediction.gain - run.current.violation_noise();
        let effort = if reference.is_loose { Effort::Loose } else { Effort::Full };
        loop {
            let Some(step) = solve(run, request(1.0, penalty, effort))? else { return Ok(None) };
            let is_enough = if reference.prediction.is_elastic {
                step.prediction.gain >= wanted
            } else {
                !step.prediction.is_elastic
            };
            if is_enough || penalty >= MAX_STEERED * pull {
                return Ok(Some(Step { removable, ..step }));
            }
            penalty *= CHANGE;
        }
    }

    #[inline]
    fn penalty_for(&self, run: &Run, step: &Step) -> f64 {
        if step.prediction.is_elastic {
            return step.request.penalty;
        }
        self.penalty.for_step(&step.prediction, run.current.slope, run.options)
    }

    /// What the negative curvature that the subproblem met asks for, starting no lower than near the last shift.
    fn next_shift(&self, run: &Run, step: Option<Step>) -> f64 {
        let (hessian, solution) = (&run.hessian, run.subproblem.solution());
        let to_flatten = |(curvature, direction): (f64, &[f64])| -curvature / hessian.square(direction);
        let met =
            (solution.least_curvature < 0.0).then_some((solution.least_curvature, &solution.concave_direction[..]));
        let along_step = step.map(|step| (step.prediction.curvature, solution.step()));
        let asked = [met, along_step].into_iter().flatten().map(to_flatten).fold(0.0, larger);
        let floor =
            if hessian.shift > 0.0 { 4.0 * hessian.shift } else { larger(f64::EPSILON.sqrt(), self.shift / CHANGE) };
        if asked.is_finite() { larger(floor, hessian.shift + SHIFT_MARGIN * asked) } else { CHANGE * floor }
    }
}

/// `None` if the subproblem has no finite solution.
#[inline]
pub fn solve(run: &mut Run, request: Request) -> Result<Option<Step>, Status> {
    let outcome = run.solve_subproblem(request)?;
    Ok((outcome != Outcome::Unbounded).then(|| {
        let (subproblem, bounds) = (&run.subproblem, run.bounds());
        let prediction = subproblem.predict(bounds, run.current);
        let is_held = |j: usize| subproblem.is_held_by_trust_region(bounds, run.x(), j);
        Step {
            request,
            prediction,
            removable: f64::INFINITY,
            is_held_back: subproblem.solution().share < 1.0 || (prediction.is_elastic && (0..run.n()).any(is_held)),
            is_loose: outcome == Outcome::Unfinished && run.model.is_sparse(),
        }
    }))
}
