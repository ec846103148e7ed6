//! Armijo backtracking along a line, or along the arc that a second-order correction bends it into.

use super::merit::Merit;
use super::run::Run;
use crate::linalg::{OutOfMemory, filled};
use crate::problem::{Failure, Shape, clamp};
use crate::status::Status;

/// Enough for the slowest backtracking that the options allow to reach rounding.
const MAX_TRIALS: usize = 10_000;

/// The path x + α step + α² bend, and the multipliers that belong to its end.
pub struct Direction {
    pub step: Vec<f64>,
    pub bend: Vec<f64>,
    pub multipliers: Vec<f64>,
}

impl Direction {
    pub fn new(shape: &Shape) -> Result<Self, OutOfMemory> {
        Ok(Self {
            step: filled(shape.n, 0.0)?,
            bend: filled(shape.n, 0.0)?,
            multipliers: filled(shape.n + shape.m, 0.0)?,
        })
    }
}

/// The Armijo inequality (22), and how to backtrack while it fails.
#[derive(Clone, Copy)]
pub struct Armijo {
    pub start: Merit,
    /// The weight of f in the merit function: 1, or 0 to look at the violation alone.
    pub sigma: f64,
    pub penalty: f64,
    /// The predicted change in the merit function is α slope + α² curvature / 2, and `share` of it must come true.
    pub slope: f64,
    pub curvature: f64,
    pub share: f64,
    /// By how much the inequality may be missed.
    pub slack: f64,
    pub max_violation: f64,
    /// A refused length is multiplied by a factor in this range, chosen by interpolation.
    pub shrink: (f64, f64),
    pub min_length: f64,
}

impl Armijo {
    pub fn rise(&self, trial: Merit) -> f64 {
        self.sigma * (trial.f - self.start.f) + self.penalty * (trial.violation - self.start.violation)
    }

    pub fn holds(&self, trial: Merit, length: f64) -> bool {
        let predicted = length * (self.slope + 0.5 * length * self.curvature);
        self.rise(trial) <= self.share * predicted + self.slack && trial.violation <= self.max_violation
    }

    /// The length to try after `length`, where the functions may have been undefined.
    pub fn shorten(&self, trial: Option<Merit>, length: f64) -> f64 {
        let fall = -self.slope * length;
        let minimiser = trial.map_or(1.0, |trial| 0.5 * fall / (self.rise(trial) + fall));
        length * minimiser.max(self.shrink.0).min(self.shrink.1)
    }
}

pub enum Search {
    /// The trial point and its gradients are at this length.
    Accepted(f64),
    /// `was_undefined` tells whether the last trial failed because the functions did.
    Refused { was_undefined: bool },
}

impl Run<'_> {
    /// Takes the last subproblem's solution as the direction.
    pub fn adopt_direction(&mut self) {
        let (direction, qp) = (&mut self.work.direction, &self.work.subproblem.qp);
        direction.step.copy_from_slice(qp.step());
        direction.bend.fill(0.0);
        direction.multipliers.copy_from_slice(qp.multipliers());
    }

    /// Puts the trial point on the path, exactly on a bound that it reaches. False if it is the current point.
    pub fn place_trial(&mut self, length: f64) -> bool {
        let (shape, work) = (self.shape, &mut *self.work);
        let mut has_moved = false;
        let path = work.point.x().iter().zip(work.direction.step.iter().zip(&work.direction.bend));
        for ((trial, (&x, (step, bend))), (lower, upper)) in
            work.trial.values.iter_mut().zip(path).zip(shape.bounds(..))
        {
            let change = length * (step + length * bend);
            let rounding = 4.0 * f64::EPSILON * change.abs();
            *trial = if change <= lower - x + rounding {
                lower
            } else if change >= upper - x - rounding {
                upper
            } else {
                clamp(x + change, (lower, upper))
            };
            has_moved |= *trial != x;
        }
        has_moved
    }

    /// The merit at the trial point, if the functions are defined there.
    pub fn evaluate_trial(&mut self) -> Result<Option<Merit>, Status> {
        let is_defined = Failure::is_defined(self.evaluator.values(&mut self.work.trial))?;
        Ok(is_defined.then(|| self.merit(&self.work.trial)))
    }

    pub fn differentiate_trial(&mut self) -> Result<bool, Status> {
        Failure::is_defined(self.evaluator.gradients(&self.work.trial, &mut self.work.trial_gradients))
    }

    /// Backtracks from `length` to a point that passes the test and at which the gradients are defined.
    pub fn backtrack(&mut self, armijo: &Armijo, mut length: f64) -> Result<Search, Status> {
        let mut was_undefined = false;
        for _ in 0..MAX_TRIALS {
            if length < armijo.min_length || !self.place_trial(length) {
                break;
            }
            let mut trial = self.evaluate_trial()?;
            if trial.is_some_and(|trial| armijo.holds(trial, length)) {
                if self.differentiate_trial()? {
                    return Ok(Search::Accepted(length));
                }
                trial = None;
            }
            was_undefined = trial.is_none() && self.evaluator.last_undefined.is_some();
            length = armijo.shorten(trial, length);
        }
        Ok(Search::Refused { was_undefined })
    }
}
