//! Armijo backtracking along a line, or along the arc that a second-order correction bends it into.

use super::kinks::Kinks;
use super::merit::Merit;
use crate::linalg::{OutOfMemory, filled};
use crate::problem::{Bounds, Failure, Model, Point, Sample, clamp};
use crate::qp::Solution;
use crate::status::Status;

/// Enough for the slowest backtracking that the options allow to reach rounding.
const MAX_TRIALS: usize = 10_000;

/// A shortened step that falls as its slope predicts, but for this share, has stopped short of a kink.
const LINEAR: f64 = 1e-3;
/// A step past a kink gives back this share of its fall.
const OVERSHOOT: f64 = 0.02;

/// The Armijo inequality (22), and how to backtrack while it fails.
#[derive(Clone, Copy)]
pub struct Armijo {
    pub start: Merit,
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
    pub crosses_kinks: bool,
}

impl Armijo {
    pub fn rise(&self, trial: Merit) -> f64 {
        trial.rise_over(self.start, self.penalty)
    }

    pub fn holds(&self, trial: Merit, length: f64) -> bool {
        let predicted = length * (self.slope + 0.5 * length * self.curvature);
        self.rise(trial) <= self.share * predicted + self.slack && trial.violation <= self.max_violation
    }

    /// Whether the merit has fallen as the slope alone predicts, but for this `share`.
    fn is_linear(&self, trial: Merit, length: f64, share: f64) -> bool {
        (self.rise(trial) - self.slope * length).abs() + self.slack <= -share * self.slope * length
    }

    /// A refused length and its rise, unless that is the penalty's, which has kinks of its own.
    fn refusal(&self, trial: Option<Merit>, length: f64) -> Option<(f64, f64)> {
        let is_objective = |trial: &Merit| self.penalty * (trial.violation - self.start.violation) <= self.slack;
        trial.filter(is_objective).map(|trial| (length, self.rise(trial)))
    }

    /// A length just past where the line through two refused lengths and their rises meets the tangent at 0.
    fn kink(&self, beyond: [Option<(f64, f64)>; 2]) -> Option<f64> {
        let ((near, near_rise), (far, far_rise)) = beyond[0].zip(beyond[1])?;
        let slope = (far_rise - near_rise) / (far - near);
        let kink = (slope * near - near_rise) / (slope - self.slope);
        (kink > 0.0 && slope > 0.0).then(|| kink * (1.0 + OVERSHOOT * -self.slope / (slope - self.slope)))
    }

    /// The length to try after `length`, where the functions may have been undefined.
    pub fn shorten(&self, trial: Option<Merit>, length: f64) -> f64 {
        let fall = -self.slope * length;
        let minimiser = trial.map_or(1.0, |trial| 0.5 * fall / (self.rise(trial) + fall));
        length * minimiser.max(self.shrink.0).min(self.shrink.1)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Search {
    /// The trial point and its gradients are at this length.
    Accepted(f64),
    /// The trial point has shown that the step rests on a bad guess.
    Revised,
    /// `was_undefined` tells whether the last trial failed because the functions did.
    Refused { was_undefined: bool },
}

/// The path x + α step + α² bend, and the point on it that is being tried.
pub struct LineSearch {
    /// The step, and then the bend.
    path: Vec<f64>,
    /// The multipliers that belong to the path's end.
    pub multipliers: Vec<f64>,
    pub trial: Sample,
    /// A point that may replace the trial.
    rival: Point,
    pub kinks: Kinks,
}

impl LineSearch {
    #[inline(always)]
    pub fn new(n: usize, m: usize, trial: Sample) -> Result<Self, OutOfMemory> {
        Ok(Self {
            path: filled(2 * n, 0.0)?,
            multipliers: filled(n + m, 0.0)?,
            trial,
            rival: Point::new(n, m)?,
            kinks: Kinks::default(),
        })
    }

    #[inline]
    pub fn step(&self) -> &[f64] {
        &self.path[..self.trial.gradient.len()]
    }

    /// Sets a straight path.
    #[inline]
    pub fn aim(&mut self, step: impl Iterator<Item = f64>) {
        let (line, bend) = self.path.split_at_mut(self.trial.gradient.len());
        line.iter_mut().zip(bend).zip(step).for_each(|((line, bend), step)| (*line, *bend) = (step, 0.0));
    }

    /// Takes a subproblem's solution as the path.
    #[inline]
    pub fn adopt(&mut self, solution: &Solution) {
        self.aim(solution.step().iter().copied());
        self.multipliers.copy_from_slice(&solution.multipliers);
    }

    /// Puts the trial point on the path from `x`. False if it is `x` itself.
    #[inline]
    pub fn place(&mut self, bounds: &Bounds, x: &[f64], length: f64) -> bool {
        let (step, bend) = self.path.split_at(x.len());
        let changes = step.iter().zip(bend).map(|(step, bend)| length * (step + length * bend));
        displace(&mut self.trial.point, bounds, x, changes)
    }

    /// The merit at the trial point, if the functions are defined there.
    #[inline]
    pub fn evaluate(&mut self, model: &mut Model) -> Result<Option<Merit>, Status> {
        merit_at(&mut self.trial.point, model)
    }

    /// `place` and `evaluate`.
    pub fn try_length(&mut self, model: &mut Model, x: &[f64], length: f64) -> Result<Option<Merit>, Status> {
        if self.place(model.bounds(), x, length) { self.evaluate(model) } else { Ok(None) }
    }

    /// Whether the derivatives are defined at the trial point.
    #[inline]
    pub fn differentiate(&mut self, model: &mut Model) -> Result<bool, Status> {
        let n = self.trial.gradient.len();
        Failure::is_defined(model.differentiate(&mut self.trial, &self.multipliers[n..]))
    }

    /// Bends the path so that it ends at x + `end`, and makes that the trial point, if its merit `is_better`.
    pub fn bend(
        &mut self,
        model: &mut Model,
        (x, end): (&[f64], &[f64]),
        is_better: impl Fn(&Merit) -> bool,
    ) -> Result<Option<Merit>, Status> {
        if !displace(&mut self.rival, model.bounds(), x, end.iter().copied()) {
            return Ok(None);
        }
        let merit = merit_at(&mut self.rival, model)?.filter(is_better);
        if merit.is_some() {
            std::mem::swap(&mut self.trial.point, &mut self.rival);
            let (step, bend) = self.path.split_at_mut(x.len());
            bend.iter_mut().zip(end.iter().zip(step)).for_each(|(bend, (end, step))| *bend = end - *step);
        }
        Ok(merit)
    }

    /// Backtracks from `length` to a point that passes the test and at which the gradients are defined. `refused` is the
    /// merit at the full step, if that has been tried.
    pub fn backtrack(
        &mut self,
        model: &mut Model,
        x: &[f64],
        armijo: &Armijo,
        (mut length, refused): (f64, Option<Merit>),
    ) -> Result<Search, Status> {
        let (mut was_undefined, mut beyond) = (false, [armijo.refusal(refused, 1.0), None]);
        for _ in 0..MAX_TRIALS {
            if length < armijo.min_length || !self.place(model.bounds(), x, length) {
                break;
            }
            let mut trial = self.evaluate(model)?;
            if let Some(merit) = trial.filter(|&trial| armijo.holds(trial, length)) {
                if armijo.crosses_kinks && armijo.is_linear(merit, length, LINEAR) {
                    length = self.cross_kink(model, x, armijo, length, beyond)?;
                }
                if self.differentiate(model)? {
                    return Ok(Search::Accepted(length));
                }
                trial = None;
            }
            was_undefined = trial.is_none() && model.complaints().last_undefined.is_some();
            beyond = [armijo.refusal(trial, length), beyond[0]];
            length = match armijo.kink(beyond).filter(|_| armijo.crosses_kinks && self.kinks.are_near()) {
                Some(kink) => kink.min(length * armijo.shrink.1),
                None => armijo.shorten(trial, length),
            };
        }
        Ok(Search::Refused { was_undefined })
    }

    /// The merit is linear up to `length`, and too high at the lengths `beyond`: there is a kink in between. BFGS
    /// only learns of it from a step that ends past it, as the Wolfe conditions ask. Returns the trial's new length.
    fn cross_kink(
        &mut self,
        model: &mut Model,
        x: &[f64],
        armijo: &Armijo,
        mut length: f64,
        mut beyond: [Option<(f64, f64)>; 2],
    ) -> Result<f64, Status> {
        const MAX_TRIALS: usize = 5;
        let mut lowest = armijo.rise(Merit::at(&self.trial.point, model.bounds()));
        for _ in 0..MAX_TRIALS {
            let Some((end, _)) = beyond[0] else { break };
            let next = armijo
                .kink(beyond)
                .filter(|kink| *kink > length && *kink < end)
                .unwrap_or((length * end).sqrt().max(0.5 * end).min(0.5 * (length + end)));
            std::mem::swap(&mut self.trial.point, &mut self.rival);
            let trial = self.try_length(model, x, next)?;
            if let Some(merit) = trial.filter(|&merit| armijo.holds(merit, next) && armijo.rise(merit) <= 0.5 * lowest)
            {
                (length, lowest) = (next, armijo.rise(merit));
                if !armijo.is_linear(merit, next, 0.1 * OVERSHOOT) {
                    self.kinks.note(&self.path[..x.len()], x, next);
                    break;
                }
            } else {
                std::mem::swap(&mut self.trial.point, &mut self.rival);
                beyond = [armijo.refusal(trial, next), beyond[0]];
            }
        }
        Ok(length)
    }
}

#[inline]
fn merit_at(point: &mut Point, model: &mut Model) -> Result<Option<Merit>, Status> {
    Ok(model.evaluate(point)?.then(|| Merit::at(point, model.bounds())))
}

/// Sets a point to x plus `changes`, exactly on a bound that it reaches. False if it is x itself.
#[inline]
fn displace(point: &mut Point, bounds: &Bounds, x: &[f64], changes: impl Iterator<Item = f64>) -> bool {
    let mut has_moved = false;
    for ((moved, (&x, change)), (lower, upper)) in
        point.values.iter_mut().zip(x.iter().zip(changes)).zip(bounds.pairs(..))
    {
        let rounding = 4.0 * f64::EPSILON * change.abs();
        *moved = if change <= lower - x + rounding {
            lower
        } else if change >= upper - x - rounding {
            upper
        } else {
            clamp(x + change, (lower, upper))
        };
        has_moved |= *moved != x;
    }
    has_moved
}
