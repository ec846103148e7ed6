//! The optimality conditions: the only place where success is granted.

use super::evidence::{Errors, Evidence, Limits, Sizes, Stage};
use super::slopes::{Slope, Slopes};
use crate::linalg::{larger, smaller};
use crate::problem::{ROUNDING, Sample, clamp, magnitude};

/// The largest share of a size that rounding or a doubtful scale may excuse, and that noise may.
const EXCUSABLE: f64 = 1e-4;
const EXCUSABLE_BY_NOISE: f64 = 0.3;
/// A slope that may be this large in the caller's units is worth a word, though rounding excuses it.
const NOTABLE: f64 = 1e-6;

/// Why a point that meets the tolerance is no more than acceptable.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Doubt {
    /// The slope along this variable is lost in rounding.
    Rounding(usize),
    Noise,
    /// Differences cannot give the multiplier of this variable's bound.
    Multiplier(usize),
    Kink(usize),
    /// No function depends on this variable here.
    Flat(usize),
    /// The multipliers grow without limit.
    Degeneracy,
}

/// The residuals in the caller's units.
#[derive(Clone, Copy, Default)]
pub struct Residuals {
    pub violation: f64,
    pub stationarity: f64,
    pub complementarity: f64,
}

/// Relative errors in the KKT conditions, to be compared with the tolerances.
#[derive(Clone, Copy, Default)]
pub struct Certificate {
    /// The larger of the errors in feasibility, and in stationarity and complementarity.
    pub error: f64,
    pub infeasibility: f64,
    pub stationarity: f64,
    /// The larger of f's slope and the curvature.
    pub size: f64,
    /// The noise in the Lagrangian.
    pub noise: f64,
    /// A variable whose slope is too large to ignore, though rounding may excuse it.
    pub lost_slope: Option<usize>,
    pub residuals: Residuals,
}

/// Measures how far a point is from meeting the KKT conditions with the rows' multipliers `y`. Unless the bounds'
/// multipliers `z` are given, a bound takes up its variable's slope where that leaves the smaller error.
#[inline]
pub fn certify(
    evidence: &Evidence<impl Limits, impl Sizes, impl Errors>,
    slopes: &Slopes,
    (z, y): (&mut [f64], &[f64]),
    is_z_given: bool,
) -> Certificate {
    let Certificate { size, noise, .. } = Certificate::unchecked(evidence.sample, evidence.curvature, y);
    let mut certificate = Certificate { size, noise, ..Certificate::default() };
    certificate.add_rows(evidence, y);
    certificate.add_variables(evidence, &slopes.0, z, is_z_given);
    certificate.error = larger(certificate.infeasibility, certificate.stationarity);
    let unit = evidence.units[evidence.units.len() - 1];
    certificate.residuals.stationarity *= unit;
    certificate.residuals.complementarity *= unit;
    certificate
}

/// a / b, where nothing is small beside anything. An empty sum is -0.
#[inline]
fn relative(excess: f64, size: f64) -> f64 {
    if excess <= 0.0 { 0.0 } else { (excess / size.abs()).min(f64::INFINITY) }
}

#[inline]
fn excusable(is_noisy: bool, tolerance: f64) -> f64 {
    larger(tolerance, if is_noisy { EXCUSABLE_BY_NOISE } else { EXCUSABLE })
}

impl<L: Limits, F: Sizes, E: Errors> Evidence<'_, L, F, E> {
    /// The size of row `i`'s terms, which its violation is relative to.
    #[inline]
    fn row_size(&self, i: usize) -> f64 {
        let (terms, jacobian) = (self.sample.sizes[i].terms, &self.sample.jacobian);
        let size = match self.stage {
            // An offset in x swells the terms, but not what a step changes in them.
            Stage::Converging(Some(step)) => smaller(terms, jacobian.row_magnitude(i, step) / self.tolerance.sqrt()),
            // Where the terms vanish together, as in x² = 0, what counts is the length of the step to feasibility.
            Stage::Final { is_consistent: true } => larger(terms, jacobian.norm(i)),
            _ => terms,
        };
        clamp(size, (self.size_limits)(self.bounds.n + i))
    }

    /// The error in row `i` that does not count. An x that has run far away must not become feasible by its own rounding.
    #[inline]
    fn row_excuse(&self, i: usize, bound: f64) -> f64 {
        let (size, value) = (self.sample.sizes[i], self.sample.point.functions()[i]);
        let first = larger((self.first_size)(i), bound.abs());
        let is_noise = self.is_noisy && EXCUSABLE * size.noise > ROUNDING * (size.terms + value.abs());
        let for_rounding = EXCUSABLE * EXCUSABLE * larger(first, (self.size_limits)(self.bounds.n + i).1);
        // Beyond that share it is a pole, and the value says nothing.
        if is_noise && size.noise <= EXCUSABLE_BY_NOISE * first {
            size.noise
        } else {
            smaller(size.noise, for_rounding)
        }
    }

    /// The size that the slope along variable `j` is relative to, given f's `size` and the part of it that is `trusted`.
    #[inline]
    fn slope_size(&self, j: usize, slope: &Slope, (size, trusted): (f64, f64)) -> f64 {
        let (magnitude, one) = (magnitude(self.sample.point.x()[j]), (self.size_limits)(j).1);
        let (least, most) = (self.size_limits)(self.units.len() - 1);
        // In the end a variable that is far smaller than the caller's 1 is judged by its magnitude.
        let length = if matches!(self.stage, Stage::Final { .. }) { smaller(one, magnitude) } else { one };
        let general = smaller(larger(least, trusted) / magnitude, most / length);
        // A unit that is far too small must not hide a slope.
        let bend = self.hessian.map_or(0.0, |(hessian, _)| hessian.norm(j)) + (self.slope_error)(j).curvature;
        let own = (slope.terms + bend * magnitude) / EXCUSABLE + size * slope.reach;
        larger(smaller(slope.terms, self.sample.slope / magnitude), smaller(general, own))
    }

    /// The error in the slope along variable `j` that does not count, given the `noise` in the Lagrangian.
    #[inline]
    fn slope_excuse(&self, j: usize, slope: &Slope, noise: f64) -> f64 {
        let (sample, differences) = (self.sample, (self.slope_error)(j));
        let is_final = matches!(self.stage, Stage::Final { .. });
        let moved = match self.hessian {
            Some((hessian, true)) => hessian.row_magnitude(j, sample.point.x()),
            Some((hessian, false)) if !is_final => smaller(hessian.row_magnitude(j, sample.point.x()), self.curvature),
            _ => self.curvature,
        };
        let terms = smaller(slope.terms, sample.slope / magnitude(sample.point.x()[j])) + sample.slope * slope.reach;
        // A lesser slope leads to no fall that values could show.
        let unseen = if is_final { 2.0 * (noise * differences.curvature).sqrt() } else { 0.0 };
        ROUNDING * (terms + moved) + differences.error + unseen + sample.fit.slopes.get(j).map_or(0.0, |own| own.noise)
    }
}

/// The largest slopes that there may be along the variables that are off their bounds, whatever excuses them.
#[derive(Default)]
struct Steepest {
    /// In the caller's units.
    absolute: f64,
    /// Times the variable's magnitude, and that variable.
    change: f64,
    variable: usize,
}

impl Certificate {
    /// One that knows its sizes alone, and grants nothing.
    #[inline]
    pub fn unchecked(sample: &Sample, curvature: f64, y: &[f64]) -> Self {
        let rows = y.iter().zip(&sample.sizes);
        Self {
            error: f64::MAX,
            infeasibility: f64::MAX,
            stationarity: f64::MAX,
            size: larger(sample.slope, curvature),
            noise: rows.fold(sample.objective_noise(), |sum, (y, size)| sum + y.abs() * size.noise),
            ..Self::default()
        }
    }

    /// Feasibility, and complementarity: a row is on its bound, or else its multiplier moves no slope.
    #[inline]
    fn add_rows(&mut self, evidence: &Evidence<impl Limits, impl Sizes, impl Errors>, y: &[f64]) {
        let Evidence { sample, bounds, units, size_limits, .. } = evidence;
        let objective = larger(sample.slope, clamp(self.size, size_limits(units.len() - 1)));
        let marked = larger(larger(sample.slope, sample.point.f().abs()), smaller(objective, EXCUSABLE * self.size));
        let rows = sample.point.functions().iter().zip(y).zip(bounds.pairs(bounds.n..));
        for (i, ((&value, &y), (lower, upper))) in rows.enumerate() {
            let nearest = clamp(value, (lower, upper));
            if y == 0.0 && nearest == value {
                continue;
            }
            let (size, excuse, violation) =
                (evidence.row_size(i), evidence.row_excuse(i, nearest), (value - nearest).abs());
            self.infeasibility = larger(self.infeasibility, relative(violation - excuse, size));
            self.residuals.violation = larger(self.residuals.violation, violation * units[bounds.n + i]);
            if y == 0.0 {
                continue;
            }
            let bound = if y > 0.0 { upper } else { lower };
            let gap = (value - bound).abs();
            if y.abs() * gap > excusable(evidence.is_noisy, evidence.tolerance) * marked {
                // The multiplier is so large that even this gap matters to f.
                self.stationarity = larger(self.stationarity, 1.0);
            }
            if bound != nearest {
                let error =
                    smaller(relative(gap - excuse, size), relative(y.abs() * sample.jacobian.norm(i), objective));
                self.stationarity = larger(self.stationarity, error);
                self.residuals.complementarity = larger(self.residuals.complementarity, y.abs() * gap);
            }
        }
    }

    /// Stationarity: each slope is small, or else its variable is on the bound that it pushes against.
    #[inline]
    fn add_variables(
        &mut self,
        evidence: &Evidence<impl Limits, impl Sizes, impl Errors>,
        slopes: &[Slope],
        z: &mut [f64],
        is_z_given: bool,
    ) {
        let Evidence { sample, bounds, units, size_limits, tolerance, .. } = evidence;
        let (f, most, first) =
            (sample.point.f(), size_limits(units.len() - 1).1, (evidence.first_size)(sample.sizes.len() - 1));
        let share = excusable(evidence.has_noisy_slopes, *tolerance);
        // A stiff direction may hide a valley, unless f has a minimum of 0 and is no larger than its slope makes it.
        let is_small = -f <= self.noise + ROUNDING * self.size && f.abs() <= share * share * larger(most, first);
        let is_explained = |slope: f64| is_small && EXCUSABLE * f.abs() * self.size <= slope * slope;
        let is_spent =
            matches!(evidence.stage, Stage::Final { .. }) && f.abs() <= EXCUSABLE * tolerance * smaller(most, first);
        let is_trusted =
            is_explained(sample.slope) || (is_small && (is_spent || matches!(evidence.hessian, Some((_, true)))));
        let trusted =
            if is_trusted { self.size } else { smaller(self.size, larger(sample.slope, f.abs() / EXCUSABLE)) };

        let mut steepest = Steepest::default();
        let variables = sample.point.x().iter().zip(bounds.pairs(..)).zip(slopes.iter().zip(z));
        for (j, ((&x, (lower, upper)), (slope, z))) in variables.enumerate() {
            let steepness = if slope.value.is_nan() { f64::INFINITY } else { slope.value.abs() };
            let (gap, mut taken) = (if slope.value > 0.0 { x - lower } else { upper - x }, -slope.value);
            if gap > 0.0 || steepness == f64::INFINITY {
                let excess = steepness - evidence.slope_excuse(j, slope, self.noise);
                let mut error = relative(excess, evidence.slope_size(j, slope, (self.size, trusted)));
                let distance = gap / smaller(size_limits(j).1, magnitude(x));
                if distance <= clamp(error, (*tolerance, tolerance.sqrt())) && steepness.is_finite() {
                    let gain = steepness * (gap - ROUNDING * x.abs());
                    error = larger(distance, relative(gain, larger(f.abs(), smaller(most, self.size))));
                } else {
                    taken = 0.0;
                    let possible =
                        larger(steepness, if slope.reach > 0.0 { 0.0 } else { (evidence.slope_error)(j).error });
                    steepest.absolute = larger(steepest.absolute, possible * size_limits(j).1 / most);
                    if possible * magnitude(x) > steepest.change {
                        (steepest.change, steepest.variable) = (possible * magnitude(x), j);
                    }
                }
                self.stationarity = larger(self.stationarity, error);
            }
            *z = if is_z_given { *z } else { taken };
            let (residuals, slack) = (&mut self.residuals, if *z > 0.0 { upper } else { lower } - x);
            residuals.stationarity = larger(residuals.stationarity, (slope.value + *z).abs() / units[j]);
            residuals.complementarity = larger(residuals.complementarity, *z * slack);
        }

        let Steepest { absolute, change, variable } = steepest;
        let size = larger(sample.slope, f.abs());
        if absolute > share && change > share * if is_trusted { larger(size, self.size) } else { size } {
            // Nothing excuses a slope that is large both in the caller's units and beside f.
            self.stationarity = larger(self.stationarity, 1.0);
        }
        let is_lost =
            if is_explained(change) { absolute > EXCUSABLE } else { absolute > NOTABLE && change > tolerance * size };
        self.lost_slope = is_lost.then_some(variable);
    }
}
