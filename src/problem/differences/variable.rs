//! What differences have shown of one variable: its step, and the error in its slope.

use super::stencil::Stencil;
use crate::linalg::{larger, smaller};
use crate::problem::bounds::{Bounds, magnitude};
use crate::problem::failure::Failure;
use crate::problem::sample::ROUNDING;

/// A check compares differences with those of a step this much shorter.
pub const SHORTENING: f64 = 4.0;

/// What is known of the derivatives at a point. Later ones are worse.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Accuracy {
    /// They are given, or differences that a shorter step confirms.
    Confirmed,
    /// The slope along this variable pushes it against a bound, but is not known well, or at all if it is fixed.
    OneSided(usize),
    /// The slopes on the two sides of this variable differ, and their mean is confirmed.
    Kinked(usize),
    /// Even the shortest steps along this variable disagree.
    Rough(usize),
    Unchecked,
}

/// What noise does to the Lagrangian's differenced slope along one variable.
#[derive(Clone, Copy, Default)]
pub struct SlopeError {
    /// A bound on the slope's error.
    pub error: f64,
    /// The second derivative, if central differences have shown it, or else 0.
    pub curvature: f64,
}

/// What a sweep does with the slopes that it finds.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// They are those of an iterate.
    Record,
    /// They replace forward differences, which confirm them if the two agree as in `Check`.
    Centre,
    /// They belong to a probe for second derivatives, and leave no trace here.
    Probe,
    /// They replace those of a step that moved nothing, if they can be had.
    Lengthen,
    /// They replace those of a longer step if the Lagrangian's differ by more than this, times the magnitude.
    Check,
}

/// What one variable's probes show, summed over the functions.
#[derive(Default)]
pub struct Column {
    response: f64,
    has_slope: bool,
    /// Weighed: the second derivatives beyond their noise, and the changes in the slopes.
    curvature: f64,
    change: f64,
    /// The Lagrangian's old and new slope.
    slopes: [f64; 2],
}

impl Column {
    #[inline]
    pub fn add(
        &mut self,
        stencil: &Stencil,
        changes: [f64; 2],
        old: f64,
        (multiplier, weight): (f64, f64),
        noise: f64,
    ) {
        let (slope, second) = (stencil.slope(changes), stencil.second[0] * changes[0] + stencil.second[1] * changes[1]);
        let change = larger(changes[0].abs(), changes[1].abs());
        if change > self.response * noise {
            (self.response, self.has_slope) = (change / noise, slope.abs() > (second * stencil.offsets[0]).abs());
        }
        self.curvature += weight * larger(0.0, second.abs() - 0.5 * noise * Stencil::amplification(stencil.second));
        self.change += weight * (slope - old).abs();
        self.slopes = [self.slopes[0] + multiplier * old, self.slopes[1] + multiplier * slope];
    }
}

#[derive(Clone, Copy)]
pub struct Variable {
    /// The range of the step: a shorter one moves nothing, and a longer one was found inaccurate near `place`.
    pub shortest: f64,
    pub longest: f64,
    pub place: f64,
    /// The last step, and the error in its slope for a unit of noise.
    pub step: f64,
    pub amplification: f64,
    /// The largest change of a function in that step, relative to its noise, and whether it was due to a slope.
    pub response: f64,
    pub has_slope: bool,
    /// For the functions that depend on it, weighed as in the Lagrangian: their noise, their slopes, and their second
    /// derivative by it, which is NaN until it has been seen.
    pub noise: f64,
    pub size: f64,
    pub curvature: f64,
    pub accuracy: Accuracy,
    /// Where its central difference agreed with the forward one, or else NaN. That holds for a step around.
    pub confirmed: f64,
    /// The error in its slope that does not matter.
    pub allowed: f64,
}

impl Variable {
    pub const NEW: Self = Self {
        shortest: 0.0,
        longest: f64::INFINITY,
        place: 0.0,
        step: 0.0,
        amplification: 0.0,
        response: 0.0,
        has_slope: false,
        noise: 0.0,
        size: 0.0,
        curvature: f64::NAN,
        accuracy: Accuracy::Unchecked,
        confirmed: f64::NAN,
        allowed: 0.0,
    };

    /// Noise that goes with a function's value is larger at the probes, if that value is near 0.
    pub fn add_relative_noise(&mut self, error: f64) {
        self.noise += error.abs() * smaller(self.step, 1.0);
    }

    pub fn note_undefined(&mut self, j: usize, purpose: Purpose) -> Result<(), Failure> {
        match purpose {
            Purpose::Record | Purpose::Centre | Purpose::Probe => return Err(Failure::Undefined),
            Purpose::Lengthen => self.step = f64::INFINITY,
            Purpose::Check => self.accuracy = Accuracy::Rough(j),
        }
        Ok(())
    }

    /// Takes in what its probes at `x` show, and says whether their slopes are to be used.
    pub fn take(
        &mut self,
        j: usize,
        (x, bounds): (f64, &Bounds),
        stencil: &Stencil,
        column: &Column,
        purpose: Purpose,
    ) -> bool {
        let step = if stencil.offsets[0] == 0.0 { stencil.offsets[1].abs() } else { stencil.offsets[0].abs() };
        let amplification = Stencil::amplification(stencil.first);
        if purpose == Purpose::Check {
            // The probes have slopes even at a minimum, and so carry the rounding in x.
            let rounding = ROUNDING * larger(0.0, self.curvature) * (x.abs() + step);
            let least_jump = 1e4 * self.allowed;
            let allowed = self.allowed + self.noise * (amplification + self.amplification) + rounding;
            // At a kink the second difference grows as the step shrinks. A slight one may be noise.
            let is_kinked = column.curvature > 0.7 * SHORTENING * self.curvature
                && column.curvature * step > larger(least_jump, 10.0 * allowed);
            // So does that of a peak far narrower than the step, and a long step may pass over a dip beside a bound.
            let is_long = step > f64::EPSILON.sqrt() * magnitude(x);
            if column.change <= allowed && !(is_kinked && is_long) {
                self.accuracy = if is_kinked { Accuracy::Kinked(j) } else { Accuracy::Confirmed };
                return false;
            }
            let [old, new] = column.slopes;
            let is_held = x == if new > 0.0 { bounds.lower[j] } else { bounds.upper[j] };
            if is_held && new / old >= 1.0 && !is_long {
                self.accuracy = Accuracy::OneSided(j);
                return false;
            }
            (self.shortest, self.longest, self.place) = (0.0, step, x);
        }
        if purpose == Purpose::Centre {
            // A forward difference that is mostly rounding confirms nothing.
            let allowed = self.allowed
                + smaller(self.noise * self.amplification, 1e2 * self.allowed)
                + self.step * column.curvature;
            // Rounded values agree where neither step moves them, and a steep curvature may change within the step.
            let is_confirmed = column.change <= allowed
                && column.response > 1.0
                && step * step * column.curvature <= self.allowed * magnitude(x);
            self.confirmed = if is_confirmed { x } else { f64::NAN };
        } else if purpose != Purpose::Record {
            self.confirmed = f64::NAN;
        }
        self.accuracy = Accuracy::Unchecked;
        (self.step, self.amplification) = (step, amplification);
        (self.response, self.has_slope) = (column.response, column.has_slope);
        if stencil.second[0] != 0.0 {
            self.curvature = column.curvature;
        }
        true
    }
}
