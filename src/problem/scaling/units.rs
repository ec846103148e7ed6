//! Choosing the units: the typical magnitude of each variable, each row and f.
//!
//! A small start may be a capacitance, or what an earlier computation left of a zero. So there are two candidates, the
//! caller's own units and the start's magnitudes, and the derivatives decide between them.

use super::equilibration::{ALIKE, Magnitude, Terms};
use super::scales::{Scales, inverse, logarithm, power, power_of_two};
use crate::linalg::{Matrix, OutOfMemory, filled, larger, smaller};
use crate::problem::sample::Sample;
use crate::problem::shape::Shape;

/// A size within this factor of its unit counts as of order 1.
const DRIFT: f64 = 32.0;
/// A row is at least as steep as this share of its distance to its bound, since a gradient may vanish by accident.
const LEAST_SLOPE: f64 = 1e-3;
/// A start's entry below this may be what rounding left of a zero.
const DUST: f64 = 1e-6;
/// The caller's units are kept unless the start's fit better by this many bits: more if there may be dust.
const BIAS: (f32, f32) = (1.0, 3.0);
/// Revisions in one solve, so that the merit function settles.
const MAX_REVISIONS: u32 = 200;

pub struct Units {
    /// The last choice. Between choices, they are in the caller's units.
    magnitudes: Vec<Magnitude>,
    /// Whether the solve has begun again, and whether the next choice is then to be the last one.
    is_restart: bool,
    keeps_choice: bool,
    /// Whether the next revision chooses the units afresh.
    pub are_open: bool,
    revisions: u32,
}

/// The unit of a variable before any derivative is known.
pub fn guess(x: f64, (lower, upper): (f64, f64)) -> f64 {
    let size = if x == 0.0 { smaller(1.0, larger(-lower, upper)) } else { x.abs() };
    if size == 0.0 || (size * DRIFT > 1.0 && size < 1.0) { 1.0 } else { power_of_two(size) }
}

impl Units {
    #[inline]
    pub fn new(constraints: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            magnitudes: filled(constraints, Magnitude::default())?,
            is_restart: false,
            keeps_choice: false,
            are_open: true,
            revisions: 0,
        })
    }

    pub fn start(&mut self, keeps_units: bool) {
        (self.are_open, self.is_restart, self.keeps_choice, self.revisions) = (!keeps_units, false, false, 0);
    }

    pub fn chosen(&self, j: usize) -> f64 {
        power_of_two(power(self.magnitudes[j].exponent))
    }

    /// Gives each constraint the choice that was made for its `source`.
    pub fn shift(&mut self, source: impl Fn(usize) -> usize, scratch: &mut [f64]) {
        scratch.iter_mut().zip(&self.magnitudes).for_each(|(old, magnitude)| *old = magnitude.exponent.into());
        self.magnitudes
            .iter_mut()
            .enumerate()
            .for_each(|(v, magnitude)| magnitude.exponent = scratch[source(v)] as f32);
    }

    /// Raises the chosen units that are far below the caller's, and says whether there were any.
    pub fn doubt_small(&mut self, shape: &Shape) -> bool {
        let mut has_changed = false;
        for (j, magnitude) in self.magnitudes[..shape.n].iter_mut().enumerate() {
            let own = logarithm(guess(0.0, shape.bounds.of(j)));
            if shape.given_scale(j).is_none() && magnitude.exponent < own - 2.0 * ALIKE {
                (magnitude.exponent, has_changed) = (own, true);
            }
        }
        has_changed
    }

    /// Takes note that a `start` was within a solve.
    pub fn restart(&mut self, keeps_choice: bool) {
        (self.is_restart, self.keeps_choice) = (true, keeps_choice);
    }

    /// Changes the units that the caller did not give, where they no longer fit, and says whether it did. `curvature` is
    /// the Lagrangian's, and `hessian` that of f if the units are open and it is known.
    #[inline]
    pub fn revise(
        &mut self,
        (shape, scales): (&Shape, &mut Scales),
        sample: &Sample,
        (hessian, curvature): (Option<&Matrix>, f64),
    ) -> bool {
        let (x, is_first) = (sample.point.x(), std::mem::take(&mut self.are_open));
        if self.revisions >= MAX_REVISIONS {
            return false;
        }
        if is_first && !self.keeps_choice {
            self.choose(scales, Terms { sample, hessian, bounds: &scales.bounds });
            self.magnitudes
                .iter_mut()
                .zip(&scales.units[..shape.n])
                .for_each(|(magnitude, &unit)| magnitude.exponent += logarithm(unit));
        }
        if let Some(hessian) = hessian.filter(|_| shape.is_fit() && !is_first) {
            self.lower_steep(scales, sample, hessian);
        }
        let stiffness = curvature / (DRIFT * DRIFT * larger(1.0, sample.slope));
        if !is_first && stiffness > DRIFT * DRIFT {
            // A unit that rests on slopes alone may be far too large for the curvature, which grows with its square.
            for open in self.magnitudes[..shape.n].iter_mut().filter(|open| open.is_open && open.exponent > 0.0) {
                open.exponent = f32::max(0.0, open.exponent - 0.5 * logarithm(stiffness));
            }
        }
        scales.begin_change();
        let has_moved = scales.change(shape.variables(), |j, one| match x[j].abs() {
            _ if shape.given_scale(j).is_some() => 1.0,
            _ if is_first => larger(power(self.magnitudes[j].exponent) * one, x[j].abs()),
            size => {
                let size = larger(size, power(self.magnitudes[j].exponent) * one);
                if has_drifted(size, DRIFT) { size } else { 1.0 }
            }
        });
        let factors = scales.rescaling().factors;
        let curvature = match hessian.filter(|_| is_first) {
            Some(hessian) => {
                shape.variables().map(|j| hessian.entry(j, j).abs() / (factors[j] * factors[j])).fold(0.0, larger)
            }
            None if has_moved => 0.0,
            None => curvature,
        };
        let has_changed = has_moved | revise_functions((shape, scales), sample, curvature, (is_first, has_moved));
        if is_first && !self.is_restart {
            let rows = self.magnitudes.iter_mut().zip(&scales.units).skip(shape.n);
            rows.for_each(|(magnitude, &unit)| magnitude.exponent = logarithm(unit));
        }
        self.revisions += u32::from(has_changed);
        has_changed
    }

    /// Lowers the choice for a fit's parameter whose column has come to dwarf the terms of those that are as large as their
    /// units, after Moré (1978). Rounding at its unit would otherwise excuse their slopes.
    fn lower_steep(&mut self, scales: &Scales, sample: &Sample, hessian: &Matrix) {
        let (x, column) = (sample.point.x(), |j: usize| hessian.entry(j, j).abs().sqrt());
        let sized = (0..x.len()).filter(|&j| DRIFT * x[j].abs() >= 1.0);
        let (top, residual) = (sized.map(|j| column(j) * x[j].abs()).fold(0.0, larger), sample.point.f().sqrt());
        if DRIFT * DRIFT * top <= residual {
            return;
        }
        for (j, magnitude) in self.magnitudes[..x.len()].iter_mut().enumerate() {
            let fitting = DRIFT * larger(top, residual) / (column(j) * scales.one(j));
            if DRIFT * fitting < power(magnitude.exponent) {
                magnitude.exponent = logarithm(fitting);
            }
        }
    }

    fn choose(&mut self, scales: &Scales, terms: Terms) {
        let (x, all) = (terms.sample.point.x(), &mut self.magnitudes[..scales.bounds.n]);
        let most = |j: usize| {
            let (lower, upper) = scales.bounds.of(j);
            if lower == 0.0 && upper == 0.0 { 0.0 } else { logarithm(larger(-lower, upper)) }
        };
        let own = |j: usize| logarithm(larger(scales.one(j), x[j].abs())).min(most(j));
        let take_own = |all: &mut [Magnitude]| {
            all.iter_mut().enumerate().for_each(|(j, one)| (one.exponent, one.is_open) = (own(j), false));
        };
        take_own(all);
        if (0..x.len()).all(|j| own(j) - logarithm(x[j]) <= ALIKE) {
            return;
        }
        let has_dust =
            (0..x.len()).any(|j| x[j] != 0.0 && !scales.bounds.is_fixed(j) && x[j].abs() < DUST * scales.one(j));
        let own_misfit = terms.misfit(all, if has_dust { logarithm(10.0 * DUST) } else { f32::NEG_INFINITY });
        if own_misfit <= ALIKE {
            return;
        }
        for (j, magnitude) in all.iter_mut().enumerate() {
            magnitude.is_open = x[j] == 0.0 && !scales.bounds.is_fixed(j);
            magnitude.exponent = if x[j] == 0.0 { own(j) } else { logarithm(x[j]) };
        }
        terms.fit(all, most);
        if own_misfit <= terms.misfit(all, f32::NEG_INFINITY) + if has_dust { BIAS.1 } else { BIAS.0 } {
            take_own(all);
        }
    }
}

/// Gives each row and f the unit of its slopes, once those of the variables have or have not moved.
#[inline]
fn revise_functions(
    (shape, scales): (&Shape, &mut Scales),
    sample: &Sample,
    curvature: f64,
    (is_first, has_moved): (bool, bool),
) -> bool {
    let (n, m, x) = (shape.n, shape.m, sample.point.x());
    let growth = |scales: &Scales, j: usize| inverse(scales.rescaling().factors[j]);
    let (mut has_changed, drift) = (false, if is_first { 1.0 } else { DRIFT });
    for v in (n..shape.residuals().start).filter(|&v| shape.given_scale(v).is_none()) {
        let mut norm = sample.jacobian.norm(v - n);
        if has_moved {
            let mut square = 0.0;
            sample.jacobian.for_each_nonzero(v - n, |j, entry| square += (entry * growth(scales, j)).powi(2));
            norm = square.sqrt();
        }
        let size =
            larger(norm, LEAST_SLOPE * (scales.bounds.distance(v, sample.point.values[v]) - sample.sizes[v - n].noise));
        if has_drifted(size, drift) {
            has_changed |= scales.change(v..v + 1, |_, _| size);
        }
    }

    let movable = (0..n).filter(|&j| !shape.bounds.is_fixed(j));
    let slopes = movable.map(|j| sample.gradient[j].abs() * larger(growth(scales, j), x[j].abs()));
    let slope = if has_moved { slopes.fold(0.0, larger) } else { sample.slope };
    let size = match () {
        // Near a minimum the slope says nothing of f's size.
        () if is_first && slope + curvature > 0.0 => larger(slope, curvature / DRIFT),
        () if is_first => sample.point.f().abs(),
        () if slope > 1.0 => slope,
        () if curvature > 0.0 => smaller(1.0, DRIFT * DRIFT * larger(slope, curvature)),
        () => 1.0,
    };
    if shape.given_scale(n + m).is_none() && has_drifted(size, drift * drift) {
        has_changed |= scales.change(n + m..n + m + 1, |_, _| size);
    }
    has_changed
}

#[inline]
fn has_drifted(size: f64, drift: f64) -> bool {
    size > 0.0 && (size > drift || size * drift < 1.0)
}
