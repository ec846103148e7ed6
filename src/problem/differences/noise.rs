//! Measuring the noise in the functions from a table of differences, after Moré and Wild (2011).
//!
//! Along a short enough line a smooth function is a parabola, so its third differences are noise.

use std::ops::Range;

use crate::linalg::{OutOfMemory, generic_weight, larger, reserved, smaller};
use crate::problem::bounds::magnitude;
use crate::problem::evaluator::Evaluator;
use crate::problem::failure::Failure;
use crate::problem::sample::{ROUNDING, Sample};
use crate::problem::scaling::{Scales, inverse};
use crate::status::Status;

/// Where the table's points lie on the line. They are unevenly spaced, so that rounded values cannot fall on a parabola.
const NODES: [f64; 8] = [1.0, 1.83, 3.11, 3.92, 5.27, 6.05, 7.21, 8.0];
pub const TABLE_POINTS: usize = NODES.len();
/// The bound on the noise, in standard deviations.
const DEVIATIONS: f64 = 2.5;
/// The line is this much longer at each try, until rounded values move, up to this share of the variables' magnitudes.
const LENGTHENING: f64 = 8.0;
const MAX_LENGTH: f64 = 0.25;
/// Noise of this many roundings is more than terms that cancel account for.
const SIGNIFICANT: f64 = 1e3;
/// The line that confirms noise is this much shorter.
const SHORTENING: f64 = 30.0;
/// Noise is measured again once a noisy function has changed its size by this factor.
const OUTDATED: f64 = 8.0;

/// A line's length, relative to a size for each variable.
type Line = (f64, fn(f64) -> f64);

/// In the caller's units.
#[derive(Clone, Copy, Default)]
struct Level {
    noise: f64,
    /// The size of the function where that was measured.
    value: f64,
}

pub struct Noise {
    /// For each row and for f; empty until noise has been found.
    levels: Vec<Level>,
    /// The same, scaled, from the tables in hand.
    estimates: Vec<f64>,
    tables: u64,
    /// Whether some noise is far more than rounding in terms that cancel.
    pub is_significant: bool,
}

impl Noise {
    #[inline]
    pub fn new(m: usize) -> Result<Self, OutOfMemory> {
        Ok(Self { levels: reserved(m + 1)?, estimates: reserved(m + 1)?, tables: 0, is_significant: false })
    }

    pub fn clear(&mut self) {
        self.levels.clear();
        (self.tables, self.is_significant) = (0, false);
    }

    #[inline]
    pub fn is_present(&self) -> bool {
        !self.levels.is_empty()
    }

    /// The noise that was measured in f, and the most in any of the first rows, in the caller's units.
    pub fn measured(&self, constraints: usize) -> (f64, f64) {
        let Some((objective, rows)) = self.levels.split_last() else { return (0.0, 0.0) };
        (objective.noise, rows[..constraints].iter().map(|level| level.noise).fold(0.0, larger))
    }

    /// The scaled noise that was measured in function `i`.
    #[inline]
    pub fn level(&self, i: usize, scales: &Scales) -> f64 {
        self.levels.get(i).map_or(0.0, |level| level.noise * scales.one(scales.bounds.n + i))
    }

    /// Whether some noisy function is no longer of the size at which it was measured.
    pub fn is_outdated(&self, functions: &[f64], units: &[f64]) -> bool {
        self.is_significant
            && self.levels.iter().zip(functions.iter().zip(units)).any(|(level, (value, unit))| {
                let (now, then) = ((value * unit).abs() + level.noise, level.value + level.noise);
                level.noise > 0.0 && larger(now, then) > OUTDATED * smaller(now, then)
            })
    }

    /// Evaluates a table on a line from the sample's point, which is as long as a central difference's step, or
    /// longer if some function does not move. Returns whether it changed the levels markedly.
    pub fn measure(&mut self, evaluator: &mut Evaluator, sample: &Sample, table: &mut [f64]) -> Result<bool, Status> {
        let (n, base, residuals) = (evaluator.shape.n, &sample.point.values, evaluator.shape.residuals());
        self.tables += 1;
        let last = &mut table[..base.len()];
        let mut length = f64::EPSILON.cbrt();
        let (mut silent, mut shortest) = (usize::MAX, length);
        while silent > 0 && length <= MAX_LENGTH {
            if !self.evaluate(evaluator, base, (length, magnitude), last)? {
                break;
            }
            // Some residuals may depend on nothing, so those of a fit count as one function, which moves if most do.
            let still = |range: Range<usize>| range.filter(|&v| base[v] == last[v]).count();
            let is_silent = if residuals.is_empty() {
                still(base.len() - 1..base.len()) == 1
            } else {
                2 * still(residuals.clone()) > residuals.len()
            };
            let count = still(n..residuals.start) + usize::from(is_silent);
            if count < silent {
                // A function that has just begun to move needs several steps of its rounding across the table.
                shortest = if silent == usize::MAX { length } else { smaller(MAX_LENGTH, LENGTHENING * length) };
            }
            (silent, length) = (count, LENGTHENING * length);
        }
        if silent > residuals.start - n {
            return Ok(false);
        }
        self.estimates.clear();
        if !self.tabulate(evaluator, sample, (shortest, magnitude), table)? {
            return Ok(false);
        }
        // The shape of a function that varies fast may look like noise, but unlike noise it fades on a shorter line.
        // That one keeps clear of poles at 0.
        let line: Line =
            (shortest / SHORTENING, |x| if x == 0.0 { 1.0 } else { smaller(magnitude(x), SHORTENING * x.abs()) });
        let units = &evaluator.scales.units[n..];
        let has_risen =
            |i: usize| self.estimates[i] * units[i] > 4.0 * self.levels.get(i).map_or(0.0, |level| level.noise);
        let is_doubted =
            (0..units.len()).any(|i| has_risen(i) || (self.estimates[i] > 0.0 && !evaluator.differenced.any()));
        if is_doubted && !self.tabulate(evaluator, sample, line, table)? {
            return Ok(false);
        }
        Ok(self.update(sample, &evaluator.scales.units[n..]))
    }

    /// Evaluates a table, and sets the estimates from it or else checks those that there are. False if it is undefined.
    fn tabulate(
        &mut self,
        evaluator: &mut Evaluator,
        sample: &Sample,
        (length, size): Line,
        table: &mut [f64],
    ) -> Result<bool, Status> {
        let (base, n) = (&sample.point.values, evaluator.shape.n);
        for (values, node) in table.chunks_exact_mut(base.len()).zip(NODES) {
            if !self.evaluate(evaluator, base, (length * node / (NODES[TABLE_POINTS - 1] + 0.5), size), values)? {
                return Ok(false);
            }
        }
        for (i, value) in sample.point.functions().iter().enumerate() {
            let column: [f64; TABLE_POINTS] = std::array::from_fn(|k| table[k * base.len() + n + i] - value);
            let old = self.level(i, evaluator.scales);
            let noise = DEVIATIONS * deviation(&column, old > 0.0 || i < self.estimates.len(), value.abs());
            let noise = if old > 0.0 || noise > 2.0 * (sample.sizes[i].noise - old) { noise } else { 0.0 };
            match self.estimates.get_mut(i) {
                // Rounded values stand still on a short line.
                Some(_) if column.windows(2).any(|pair| pair[0] == pair[1]) => {}
                Some(first) => *first = if noise * SHORTENING / 4.0 < *first { noise } else { *first },
                None => self.estimates.push(noise),
            }
        }
        Ok(true)
    }

    fn evaluate(
        &self,
        evaluator: &mut Evaluator,
        base: &[f64],
        (length, size): Line,
        values: &mut [f64],
    ) -> Result<bool, Status> {
        let bounds = &evaluator.scales.bounds;
        for (j, (moved, &x)) in values.iter_mut().zip(&base[..bounds.n]).enumerate() {
            let wanted = generic_weight(self.tables << 32 | j as u64) * size(x);
            let (below, above) = (x - bounds.lower[j], bounds.upper[j] - x);
            // The direction must not depend on the length, or the line would bend.
            let fitting = match () {
                () if smaller(below, above) >= MAX_LENGTH * wanted.abs() => wanted,
                () if above > below => smaller(wanted.abs(), above / MAX_LENGTH),
                () => -smaller(wanted.abs(), below / MAX_LENGTH),
            };
            *moved = bounds.clamp(j, x + length * fitting);
        }
        Failure::is_defined(evaluator.values(values, evaluator.present))
    }

    /// Takes the estimates as the levels, and says whether they are markedly other than before.
    fn update(&mut self, sample: &Sample, units: &[f64]) -> bool {
        if self.levels.is_empty() && self.estimates.iter().any(|noise| *noise > 0.0) {
            self.levels.resize(units.len(), Level::default());
        }
        let mut has_changed = false;
        self.is_significant = false;
        for (i, (level, &unit)) in self.levels.iter_mut().zip(units).enumerate() {
            let (old, value) = (level.noise * inverse(unit), (sample.point.functions()[i] * unit).abs());
            // One table may come out far too low, so the last one still counts for something.
            let expected = old * smaller(1.0, value / level.value);
            let (new, rounding) = (
                larger(self.estimates[i], smaller(0.5 * expected, 4.0 * self.estimates[i])),
                sample.sizes[i].noise - old,
            );
            // Even at a minimum the table's points have slopes, and so carry the rounding in x.
            let slope = larger(f64::EPSILON.cbrt(), sample.steepness(i).min(sample.point.functions()[i].abs() + 1.0));
            self.is_significant |= new > SIGNIFICANT * larger(rounding, ROUNDING * slope);
            *level = Level { noise: new * unit, value };
            has_changed |= larger(new, old) + rounding > 3.0 * (smaller(new, old) + rounding);
        }
        has_changed
    }
}

/// The standard deviation of the noise in one function's column of the table. Unless it `is_noisy` for certain, 0 is
/// returned where the differences are those of a smooth function or of a kink.
fn deviation(column: &[f64; TABLE_POINTS], is_noisy: bool, size: f64) -> f64 {
    // A divided difference, scaled so that independent errors keep their deviation.
    let difference = |first: usize, order: usize| {
        let window = first..=first + order;
        let others = |k: usize| window.clone().filter(move |&other| other != k);
        let weights =
            window.clone().map(|k| (k, others(k).map(|other| NODES[k] - NODES[other]).product::<f64>().recip()));
        let (sum, squares) = weights.fold((0.0, 0.0), |(sum, squares), (k, w)| (sum + w * column[k], squares + w * w));
        sum / f64::sqrt(squares)
    };
    let level = |order: usize| {
        let count = TABLE_POINTS - order;
        ((0..count).map(|first| difference(first, order).powi(2)).sum::<f64>() / count as f64).sqrt()
    };
    let (third, fifth) = (level(3), level(5));
    // A kink shows in at most three of the five third differences.
    let is_spread = (0..TABLE_POINTS - 3).filter(|&first| difference(first, 3).abs() > 1e-3 * third).count() > 3;
    let is_small = fifth < f64::EPSILON.sqrt() * size;
    match () {
        () if third <= 4.0 * fifth && (is_spread || is_noisy) => third,
        // A steep function's own third differences may hide noise that is small beside the `size` of its value.
        () if is_noisy || (third > 4.0 * fifth && is_small && fifth <= 4.0 * level(6)) => fifth,
        () => 0.0,
    }
}
