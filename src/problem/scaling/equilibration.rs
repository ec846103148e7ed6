//! Magnitudes of the variables from the derivatives, and a measure of how well a set of magnitudes fits them.
//!
//! A function's *terms* are its derivatives times their variables' magnitudes. In good units the terms of one function
//! are alike. All sizes here are binary logarithms of scaled values.

use super::scales::logarithm;
use crate::linalg::{Matrix, dot};
use crate::problem::bounds::Bounds;
use crate::problem::sample::{ROUNDING, Sample};

/// Terms within this of each other are alike.
pub const ALIKE: f32 = 4.0;
/// A term this far below another is negligible beside it, however much further it lies.
const NEGLIGIBLE: f32 = 24.0;
/// How far one term may pull in each sweep. The later sweeps pay little heed to outliers.
const PULLS: [f32; 6] = [16.0 * ALIKE, 8.0 * ALIKE, 4.0 * ALIKE, 2.0 * ALIKE, ALIKE, ALIKE];

#[derive(Clone, Copy, Default)]
pub struct Magnitude {
    pub exponent: f32,
    /// Whether the start says nothing of it, so that `fit` may choose it.
    pub is_open: bool,
    /// Sums over the variable's terms.
    pull: f32,
    count: f32,
}

/// The derivatives at a point. `hessian` is that of f.
pub struct Terms<'a> {
    pub sample: &'a Sample,
    pub hessian: Option<&'a Matrix>,
    pub bounds: &'a Bounds,
}

/// One function's terms.
struct Summary {
    top: f32,
    sum: f32,
    count: f32,
}

impl Terms<'_> {
    /// The rows and then f. Among very many rows a sample tells as much, and an odd stride takes both of a pair.
    fn functions(&self) -> impl Iterator<Item = usize> + use<> {
        let (n, m) = (self.bounds.n, self.bounds.lower.len() - self.bounds.n);
        (0..m).step_by((m / (64 * n)) | 1).chain([m])
    }

    /// Visits each variable that can move with its term in function `i`, and the power in which it enters that.
    #[inline]
    fn for_each(&self, i: usize, all: &mut [Magnitude], mut visit: impl FnMut(&mut Magnitude, f32, f32)) {
        let mut term = |j: usize, slope: f64, curvature: f64| {
            if !self.bounds.is_fixed(j) {
                let first = logarithm(slope) + all[j].exponent;
                let second = logarithm(curvature) + 2.0 * all[j].exponent;
                if first > second { visit(&mut all[j], first, 1.0) } else { visit(&mut all[j], second, 2.0) }
            }
        };
        if i + 1 < self.sample.sizes.len() {
            return self.sample.jacobian.for_each_nonzero(i, |j, slope| term(j, slope, 0.0));
        }
        for (j, &slope) in self.sample.gradient.iter().enumerate() {
            let curvature = self.hessian.map_or(0.0, |hessian| hessian.entry(j, j));
            if slope != 0.0 || curvature != 0.0 {
                term(j, slope, curvature);
            }
        }
    }

    fn summary(&self, i: usize, all: &mut [Magnitude]) -> Summary {
        let mut summary = Summary { top: f32::NEG_INFINITY, sum: 0.0, count: 0.0 };
        self.for_each(i, all, |_, term, _| {
            summary = Summary { top: summary.top.max(term), sum: summary.sum + term, count: summary.count + 1.0 };
        });
        summary
    }

    fn is_residual(&self, i: usize) -> bool {
        let m = self.sample.sizes.len() - 1;
        (m - self.sample.residuals().len()..m).contains(&i)
    }

    /// The term that no variable's magnitude changes: the right-hand side of the linearised function, unless that is 0.
    fn constant(&self, i: usize) -> Option<f32> {
        let (sample, n) = (self.sample, self.bounds.n);
        let (x, value) = (sample.point.x(), sample.point.functions()[i]);
        let constant = match i + 1 < sample.sizes.len() {
            true if self.is_residual(i) => (value - sample.jacobian.row_dot(i, x)).abs(),
            true => self.bounds.distance(n + i, value - sample.jacobian.row_dot(i, x)),
            false => (value - dot(&sample.gradient, x)).abs(),
        };
        // sin(π) leaves a constant that is no more than the rounding of a variable of unit size.
        (constant > f64::from(f32::EPSILON) * sample.sizes[i].terms + ROUNDING * sample.steepness(i))
            .then(|| logarithm(constant))
    }

    /// The mean distance of a term from its function's largest, and of that from the constant. The term of an open
    /// variable counts as further, since a fit can make it whatever it likes. A term below `dust` says little.
    pub fn misfit(&self, all: &mut [Magnitude], dust: f32) -> f32 {
        let (mut misfit, mut terms) = (0.0, 0.0);
        let limit = |term: f32| if term < dust { ALIKE } else { NEGLIGIBLE };
        for i in self.functions() {
            let Summary { top, count, .. } = self.summary(i, all);
            self.for_each(i, all, |magnitude, term, _| {
                misfit += (top - term + if magnitude.is_open { ALIKE } else { 0.0 }).min(limit(term));
            });
            // A residual's constant is a datum, however small.
            let limit = |term: f32| if self.is_residual(i) { NEGLIGIBLE } else { limit(term) };
            misfit +=
                self.constant(i).map_or(0.0, |constant| count * (constant - top).abs().min(limit(constant.min(top))));
            terms += count;
        }
        misfit / f32::max(1.0, terms)
    }

    /// Brings each function's terms as near to their mean as the open magnitudes can, as in the scaling of Curtis and
    /// Reid (1972). None grows beyond `most`.
    pub fn fit(&self, all: &mut [Magnitude], most: impl Fn(usize) -> f32) {
        for limit in PULLS {
            all.iter_mut().for_each(|magnitude| (magnitude.pull, magnitude.count) = (0.0, 0.0));
            for i in self.functions() {
                let Summary { top, mut sum, mut count } = self.summary(i, all);
                if let Some(constant) = self.constant(i) {
                    // One far above all the terms is an offset, or a bound that stands for infinity.
                    (sum, count) = (sum + constant.min(top + ALIKE), count + 1.0);
                }
                self.for_each(i, all, |magnitude, term, power| {
                    magnitude.pull += ((sum / count - term) / power).clamp(-limit, limit);
                    magnitude.count += f32::from(count > 1.0);
                });
            }
            for (j, magnitude) in all.iter_mut().enumerate().filter(|(_, magnitude)| magnitude.is_open) {
                magnitude.exponent = most(j).min(magnitude.exponent + magnitude.pull / magnitude.count.max(1.0));
            }
        }
    }
}
