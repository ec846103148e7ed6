//! Comparing a given derivative with finite differences along a direction, and narrowing a mismatch down to one entry.

use crate::linalg::{Matrix, dot, larger, largest, norm, scatter};
use crate::options::Layout;
use crate::problem::bounds::magnitude;
use crate::problem::differences::Stencil;
use crate::problem::evaluator::Evaluator;
use crate::problem::failure::Failure;
use crate::problem::model::Model;
use crate::problem::sample::{ROUNDING, Sample};

/// Entries smaller than this share of their row are measured against that share.
const SMALL_ENTRY: f64 = 1e-3;
/// The bounds on the noise are estimates, so a mismatch must exceed them by this factor.
const NOISE_MARGIN: f64 = 5.0;

/// A vector function F of x with a matrix that is said to be its derivative.
pub trait Claim {
    /// The relative precision of F.
    fn precision(&self, model: &Model) -> f64;

    /// The relative error that differences within the claim bring, and that no shorter step would show.
    fn bias(&self, model: &Model) -> f64;
    /// Writes the change in F from the sample's point to `probe`, which starts with x and has room for its values.
    fn change(&mut self, model: &mut Model, probe: &mut [f64], out: &mut [f64]) -> Result<(), Failure>;
    /// Row `i` of the matrix times `d`.
    fn predict(&self, evaluator: &Evaluator, i: usize, d: &[f64]) -> f64;
    /// The norm of row `i` and the noise in that entry of F; `None` if it is not to be compared.
    fn row(&self, model: &Model, i: usize) -> Option<(f64, f64)>;
}

/// How the Jacobian is to be read.
#[derive(Clone, Copy, PartialEq)]
pub enum Reading<'a> {
    AsStored,
    /// Only the rows that come from colouring, and have one of these multipliers.
    Coloured(&'a [f64]),
    /// This block alone, as if it had been written in the other layout.
    Transposed(usize),
}

/// Whether some Jacobian comes from differences that rely on the caller's pattern.
pub fn has_coloured_rows(evaluator: &Evaluator) -> bool {
    (0..3).any(|block| evaluator.differenced.blocks[block] && evaluator.shape.patterns[block].is_some())
}

/// The rows and then f, with the derivatives that the caller gave, or that rest on a pattern.
pub struct FirstDerivatives<'a> {
    pub sample: &'a Sample,
    pub reading: Reading<'a>,
}

impl Claim for FirstDerivatives<'_> {
    fn precision(&self, model: &Model) -> f64 {
        model.options().function_precision
    }

    fn bias(&self, model: &Model) -> f64 {
        if has_coloured_rows(&model.evaluator) && !matches!(self.reading, Reading::Coloured(_)) { 1e-2 } else { 0.0 }
    }

    fn change(&mut self, model: &mut Model, probe: &mut [f64], out: &mut [f64]) -> Result<(), Failure> {
        model.evaluator.values(probe, model.evaluator.present)?;
        let pairs = probe[model.bounds().n..].iter().zip(self.sample.point.functions());
        out.iter_mut().zip(pairs).for_each(|(out, (new, old))| *out = new - old);
        Ok(())
    }

    fn predict(&self, evaluator: &Evaluator, i: usize, d: &[f64]) -> f64 {
        let (n, units, jacobian) = (d.len(), &evaluator.scales.units, &self.sample.jacobian);
        let Reading::Transposed(block) = self.reading else {
            return if i < evaluator.shape.m { jacobian.row_dot(i, d) } else { dot(&self.sample.gradient, d) };
        };
        let rows = evaluator.shape.block_rows(block);
        let (m, own) = (rows.len(), i - rows.start);
        let entries = d.iter().enumerate().map(|(j, d)| {
            let (row, column) = match evaluator.options.jacobian_layout {
                Layout::RowMajor => ((j * m + own) / n, (j * m + own) % n),
                Layout::ColumnMajor => ((own * n + j) % m, (own * n + j) / m),
            };
            let unscaled = jacobian.entry(rows.start + row, column) * units[n + rows.start + row] / units[column];
            unscaled * units[j] / units[n + i] * d
        });
        entries.sum()
    }

    fn row(&self, model: &Model, i: usize) -> Option<(f64, f64)> {
        let (evaluator, shape) = (&model.evaluator, model.evaluator.shape);
        let block = shape.block_of(i);
        let size = match self.reading {
            Reading::AsStored if i == shape.m => evaluator.given.objective.then(|| norm(&self.sample.gradient)),
            Reading::Transposed(only) if only != block => None,
            Reading::Coloured(y)
                if i >= shape.m || self.sample.fit.force_or(y, i) == 0.0 || !evaluator.is_differenced(i) =>
            {
                None
            }
            _ => (i < shape.m && (!evaluator.is_differenced(i) || shape.patterns[block].is_some()))
                .then(|| self.sample.jacobian.norm(i)),
        };
        size.map(|size| (size, self.sample.sizes[i].noise))
    }
}

/// The gradient of `sigma f + y'(h, g)`, with the Hessian that the caller gave.
pub struct SecondDerivatives<'a> {
    pub probe: &'a mut Sample,
    pub sigma: f64,
    pub y: &'a [f64],
    /// That gradient at the point, and the largest of the terms that it is the sum of.
    pub gradient: &'a [f64],
    pub terms: f64,
    pub hessian: &'a Matrix,
}

impl Claim for SecondDerivatives<'_> {
    fn precision(&self, model: &Model) -> f64 {
        model.second_step().powi(2)
    }

    fn bias(&self, model: &Model) -> f64 {
        if model.has_differences() { 1e-2 } else { 0.0 }
    }

    fn change(&mut self, model: &mut Model, probe: &mut [f64], out: &mut [f64]) -> Result<(), Failure> {
        let n = self.gradient.len();
        self.probe.point.x_mut().copy_from_slice(&probe[..n]);
        model.probe_gradient(self.probe, (self.sigma, self.y), false, &mut out[..n])?;
        out.iter_mut().zip(self.gradient).for_each(|(new, old)| *new -= old);
        Ok(())
    }

    fn predict(&self, _: &Evaluator, i: usize, d: &[f64]) -> f64 {
        self.hessian.row_dot(i, d)
    }

    fn row(&self, model: &Model, i: usize) -> Option<(f64, f64)> {
        (i < self.gradient.len() && !model.bounds().is_fixed(i)).then(|| {
            let size = self.hessian.norm(i);
            (size, ROUNDING * (self.terms + size) + model.slope_error(i).error)
        })
    }
}

/// The worst mismatch along a direction, in scaled units. For a single variable the figures are those of one entry.
#[derive(Clone, Copy, Default)]
pub struct Mismatch {
    pub row: usize,
    pub column: usize,
    pub given: f64,
    pub estimate: f64,
    /// Their difference less its uncertainty, and the same relative to their size.
    excess: f64,
    pub error: f64,
}

pub struct Comparison<'a> {
    pub x: &'a [f64],
    /// Room for five points.
    pub scratch: &'a mut [f64],
    /// Whether a difference between the two sides of x is put down to a kink.
    pub allows_kinks: bool,
}

impl Comparison<'_> {
    /// Compares along a direction in which the variables of `set` move, in row `only` or else in all.
    pub fn along(
        &mut self,
        model: &mut Model,
        claim: &mut dyn Claim,
        set: impl Iterator<Item = usize> + Clone,
        only: Option<usize>,
    ) -> Result<Mismatch, Failure> {
        let (x, width, allows_kinks) = (self.x, model.scales().units.len(), self.allows_kinks);
        let mut chunks = self.scratch.chunks_exact_mut(width);
        let [probe, d, first, second, short] = std::array::from_fn(|_| chunks.next().unwrap_or_default());
        let (d, relative) = (&mut d[..x.len()], claim.precision(model).cbrt());
        let step = |model: &Model, j: usize| {
            // A solve may have gone far below its units, and towards a pole at 0.
            let size =
                if allows_kinks && x[j] != 0.0 { magnitude(x[j]).min(1e3 * x[j].abs()) } else { magnitude(x[j]) };
            model.bounds().inward_step(j, x[j], relative * size * (0.75 + 0.25 * scatter(j as u64)))
        };
        let is_within = |j: usize, x: f64| model.bounds().clamp(j, x) == x;
        let other = if set.clone().all(|j| is_within(j, x[j] - step(model, j))) { -1.0 } else { 2.0 };
        let (offsets, length) =
            ([1.0, other, relative.sqrt()], set.clone().map(|j| step(model, j).abs()).fold(0.0, larger));
        if length == 0.0 {
            return Ok(Mismatch::default());
        }
        let rows = only.map_or(0..width, |i| i..i + 1);
        probe[..x.len()].copy_from_slice(x);
        d.fill(0.0);
        // The longest probe comes last, and leaves its direction in d.
        for (offset, out) in offsets.into_iter().zip([&mut *first, second, short]).rev() {
            for j in set.clone() {
                probe[j] = model.bounds().clamp(j, x[j] + offset * step(model, j));
                d[j] = probe[j] - x[j];
            }
            claim.change(model, probe, out)?;
            for i in rows.clone().filter(|&i| claim.row(model, i).is_some()) {
                out[i] -= claim.predict(&model.evaluator, i, d);
            }
        }
        let column = set.clone().next().unwrap_or_default();
        let (stencil, per_step) = (Stencil::new([1.0, other]), largest(d).copysign(d[column]).recip());
        let mismatches = rows.filter_map(|row| {
            let (size, noise) = claim.row(model, row)?;
            let (given, difference) =
                (claim.predict(&model.evaluator, row, d), stencil.slope([first[row], second[row]]));
            let kink = if allows_kinks && other < 0.0 { 0.5 * (first[row] + second[row]).abs() } else { 0.0 };
            let uncertainty = NOISE_MARGIN * 4.0 * noise + 2.0 * (short[row] / offsets[2] - difference).abs() + kink;
            let excess = larger(0.0, difference.abs() - uncertainty - claim.bias(model) * given.abs());
            let size = larger(larger(given.abs(), (given + difference).abs()), SMALL_ENTRY * size * length);
            let error = excess / larger(f64::MIN_POSITIVE, size);
            Some(Mismatch {
                row,
                column,
                given: given * per_step,
                estimate: (given + difference) * per_step,
                excess,
                error,
            })
        });
        Ok(mismatches.reduce(|worst, next| if next.error > worst.error { next } else { worst }).unwrap_or_default())
    }

    /// As `along`. A mismatch above `tolerance` is traced to one variable by halving the set.
    pub fn worst_entry(
        &mut self,
        model: &mut Model,
        claim: &mut dyn Claim,
        set: impl Iterator<Item = usize> + Clone,
        tolerance: f64,
    ) -> Result<Mismatch, Failure> {
        let worst = self.along(model, claim, set.clone(), None)?;
        self.narrow(model, claim, set, worst, tolerance)
    }

    /// The same from the `worst` mismatch along the whole set.
    pub fn narrow(
        &mut self,
        model: &mut Model,
        claim: &mut dyn Claim,
        set: impl Iterator<Item = usize> + Clone,
        mut worst: Mismatch,
        tolerance: f64,
    ) -> Result<Mismatch, Failure> {
        let (mut first, mut len) = (0, set.clone().count());
        if worst.error <= tolerance {
            return Ok(worst);
        }
        while len > 1 {
            let mut half = |first, len| self.along(model, claim, set.clone().skip(first).take(len), Some(worst.row));
            let (lower, upper) = (half(first, len / 2)?, half(first + len / 2, len - len / 2)?);
            (worst, first, len) = match lower.excess > upper.excess {
                true => (lower, first, len / 2),
                false => (upper, first + len / 2, len - len / 2),
            };
        }
        Ok(worst)
    }
}
