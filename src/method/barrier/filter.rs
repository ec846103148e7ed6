//! The filter, which accepts a point that lowers either the violation θ or the barrier function φ.

use crate::linalg::{OutOfMemory, larger, reserved};

/// The share of θ by which θ or φ must fall, and of the predicted fall in φ that must come true.
const MARGIN: f64 = 1e-5;
/// θ is small below this share of the first one, and too large once that is small beside it.
const SMALL: f64 = 1e-4;
/// The exponents of φ's slope and of θ in the switching condition.
const EXPONENTS: (f64, f64) = (2.3, 1.1);
/// The oldest entry gives way once there are this many.
const CAPACITY: usize = 32;

/// A point's violation, and its barrier function less that of the point where the filter began.
#[derive(Clone, Copy, Default)]
pub struct Measures {
    pub theta: f64,
    pub phi: f64,
}

pub struct Filter {
    entries: Vec<Measures>,
}

/// A line search's start: its measures and their noise, and φ's slope.
#[derive(Clone, Copy)]
pub struct Line {
    pub start: Measures,
    pub noise: Measures,
    pub slope: f64,
    /// The phase's first θ, or 1 if that is larger.
    pub size: f64,
}

impl Line {
    /// The length from which a step promises so much more in φ than θ is that it must keep that promise.
    fn switching_length(&self) -> f64 {
        if self.slope < 0.0 {
            self.start.theta.powf(EXPONENTS.1) / (-self.slope).powf(EXPONENTS.0)
        } else {
            f64::INFINITY
        }
    }

    fn is_armijo_step(&self, trial: Measures, length: f64) -> bool {
        length > self.switching_length() && trial.phi <= self.start.phi + MARGIN * length * self.slope + self.noise.phi
    }

    /// No shorter step is likely to be accepted.
    pub fn least_length(&self) -> f64 {
        let for_phi = if self.slope < 0.0 { self.start.theta / -self.slope } else { 1.0 };
        larger(f64::EPSILON.sqrt(), MARGIN * for_phi.min(1.0))
    }
}

impl Filter {
    pub fn new() -> Result<Self, OutOfMemory> {
        Ok(Self { entries: reserved(CAPACITY)? })
    }

    pub fn clear(&mut self) {
        self.entries.clear();
    }

    fn add(&mut self, Measures { theta, phi }: Measures) {
        if self.entries.len() == CAPACITY {
            self.entries.remove(0);
        }
        self.entries.push(Measures { theta: (1.0 - MARGIN) * theta, phi: phi - MARGIN * theta });
    }

    fn admits(&self, trial: Measures, size: f64) -> bool {
        SMALL * trial.theta <= size
            && self.entries.iter().all(|entry| trial.theta < entry.theta || trial.phi < entry.phi)
    }

    /// Whether a trial point at this length of a line is acceptable. If so, the line's start may enter the filter.
    pub fn accepts(&mut self, line: &Line, trial: Measures, length: f64) -> bool {
        let (Line { start, noise, size, .. }, is_armijo_step) = (*line, line.is_armijo_step(trial, length));
        let has_improved = match start.theta <= SMALL * size && length > line.switching_length() {
            true => is_armijo_step,
            false => {
                trial.theta <= (1.0 - MARGIN) * start.theta + noise.theta
                    || trial.phi <= start.phi - MARGIN * start.theta + noise.phi
            }
        };
        let is_acceptable = has_improved
            && self.admits(Measures { theta: trial.theta - noise.theta, phi: trial.phi - noise.phi }, size);
        if is_acceptable && !is_armijo_step {
            self.add(start);
        }
        is_acceptable
    }
}
