//! The penalty parameter: steered while the linearisation is inconsistent, and set by the paper's rules otherwise.

use super::{Robust, Step};
use crate::qp::Outcome;
use crate::solver::merit::{PenaltyConstants, least_penalty};
use crate::solver::subproblem::{Curvature, Request};
use crate::status::Status;

/// The linearisation counts as inconsistent if its multipliers would exceed the penalty by this factor.
pub const FIRM: f64 = 1e4;
/// The share of the possible gain in feasibility that an elastic step must make.
const FEASIBILITY_SHARE: f64 = 0.7;
/// The factor by which the penalty rises in steering, and may fall in an iteration.
const CHANGE: f64 = 10.0;
/// Steering ends at this multiple of the objective's slope, which then no longer matters.
const MAX_STEERED: f64 = 1e10;
/// Relative to the objective's scale; it keeps the merit finite.
const MAX_PENALTY: f64 = 1e30;
/// The penalty comes down at most this often, so that it settles.
const MAX_CUTS: u32 = 200;

#[derive(Default)]
pub struct Penalty {
    pub value: f64,
    /// Whether the last step left linearised constraints violated.
    pub was_elastic: bool,
    cuts: u32,
}

impl Penalty {
    pub fn set(&mut self, value: f64) {
        self.cuts += u32::from(value < self.value);
        self.value = value;
    }
}

impl Robust<'_, '_> {
    /// The slope that the penalty has to outweigh; positive even where there is none.
    fn objective_pull(&self) -> f64 {
        let scaling = &self.run.work.scaling;
        if scaling.slope == 0.0 { scaling.objective } else { scaling.slope.max(1e-6 * scaling.objective) }
    }

    /// `None` if the subproblem has no finite solution.
    pub(super) fn solve(&mut self, request: Request) -> Result<Option<Step>, Status> {
        let outcome = self.run.solve_subproblem(request)?;
        let step = || Step { request, prediction: self.run.predict(), violation_error: f64::INFINITY };
        Ok((outcome != Outcome::Unbounded).then(step))
    }

    /// Solves the subproblem with a penalty that meets the linearised constraints if that is reasonable, and
    /// otherwise with the least one that gains a share of what a step that ignores the objective would.
    pub(super) fn steer(&mut self) -> Result<Option<Step>, Status> {
        let (work, pull) = (&*self.run.work, self.objective_pull());
        // Where the gradient vanishes, it is the curvature that holds the step back.
        let stiffness = if self.penalty.was_elastic { 0.0 } else { 1e-3 * work.hessian.magnitude };
        let mut penalty = self.penalty.value.max(pull).max(stiffness).min(MAX_PENALTY * work.scaling.objective);
        // Negative curvature that runs on to a wide bound on the step is the paper's unbounded subproblem.
        let curvature = if self.radius.is_local() { Curvature::Followed } else { Curvature::Distrusted };
        let request = |sigma, penalty| Request { sigma, penalty, curvature };
        let firm = self.solve(request(1.0, FIRM * penalty))?;
        if !firm.is_some_and(|firm| firm.prediction.is_elastic) {
            return Ok(firm);
        }

        let Some(reference) = self.solve(request(0.0, penalty))? else { return Ok(None) };
        let violation_error = self.violation_error(&reference);
        if self.run.work.scaling.slope == 0.0 {
            return Ok(Some(Step { violation_error, ..reference }));
        }
        let wanted = FEASIBILITY_SHARE * reference.prediction.gain - self.run.work.scaling.violation_noise();
        loop {
            let Some(step) = self.solve(request(1.0, penalty))? else { return Ok(None) };
            let is_enough = if reference.prediction.is_elastic {
                step.prediction.gain >= wanted
            } else {
                !step.prediction.is_elastic
            };
            if is_enough || penalty >= MAX_STEERED * pull || penalty >= MAX_PENALTY * self.run.work.scaling.objective {
                return Ok(Some(Step { violation_error, ..step }));
            }
            penalty *= CHANGE;
        }
    }

    /// The merit function's penalty for a step.
    pub(super) fn penalty_for(&self, step: &Step) -> f64 {
        let (options, prediction, old) = (self.run.options, &step.prediction, self.penalty.value);
        if prediction.is_elastic {
            return step.request.penalty;
        }
        let constants = PenaltyConstants {
            margin: 0.1 * prediction.multiplier + 0.01 * self.objective_pull(),
            required_descent: 0.5 * prediction.curvature.abs(),
            nu: 0.1,
            curvature_weight: options.penalty_curvature_weight,
        };
        let mut least = least_penalty(options.penalty_rule, prediction, &constants).max(constants.margin);
        // As in the paper's Example 3.1, curvature that is negative only across the constraints calls for a higher
        // penalty, by (40), rather than for another Hessian.
        if prediction.curvature < 0.0
            && prediction.gain > 0.0
            && self.run.work.subproblem.qp.negative_curvature().is_none()
        {
            let for_descent = 2.0 * prediction.slope / prediction.gain;
            if for_descent <= CHANGE * CHANGE * least.max(old) {
                least = least.max(for_descent);
            }
        }
        least.max(if self.penalty.cuts < MAX_CUTS { 0.1 * old } else { old })
    }
}
