//! The damped BFGS approximation of the Lagrangian's Hessian.

use super::limited_memory::LimitedMemory;
use crate::linalg::{Matrix, OutOfMemory, dot, prefix, reserved, with_length};
use crate::problem::{Model, Rescaling, Sample, magnitude};

/// Powell's damping keeps s'y at this share of s'Bs or more.
const DAMPING: f64 = 0.2;

pub struct Bfgs {
    /// Updates since the last reset.
    pub updates: u32,
    /// Room for s, y and Bs.
    vectors: Vec<f64>,
    /// With sparse storage.
    limited: Option<LimitedMemory>,
}

/// What an update came to.
pub enum Update {
    /// With the curvature |y| / |s| that it saw.
    Made(f64),
    /// The step was too short to show anything but noise.
    Skipped,
    Failed,
}

impl Bfgs {
    #[inline]
    pub fn new(n: usize, matrix: &mut Matrix, is_limited: bool) -> Result<Self, OutOfMemory> {
        let limited = match matrix {
            Matrix::Sparse(matrix) if is_limited => Some(LimitedMemory::new(matrix)?),
            _ => None,
        };
        Ok(Self { updates: 0, vectors: reserved(3 * n)?, limited })
    }

    /// Follows the matrix's entries into new units.
    pub fn rescale(&mut self, matrix: &mut Matrix, rescaling: Rescaling) {
        if let (Some(limited), Matrix::Sparse(matrix)) = (&mut self.limited, matrix) {
            limited.rescale(matrix, rescaling);
        }
    }

    /// See `Hessian::take_over`. False if that overflows.
    pub fn take_over(
        &mut self,
        matrix: &mut Matrix,
        source: impl Fn(usize) -> usize,
        factors: &[f64],
        scratch: &mut [f64],
    ) -> bool {
        if let (Some(limited), Matrix::Sparse(sparse)) = (&mut self.limited, &mut *matrix) {
            limited.take_over(sparse, source, factors, scratch);
            return matrix.index();
        }
        let (n, entries) = (factors.len(), matrix.entries_mut());
        let (copies, diagonal) = scratch[..2 * n].split_at_mut(n);
        // Copies of one variable must not be coupled, or the matrix would be singular.
        diagonal.fill(0.0);
        for (j, copy) in copies.iter_mut().enumerate() {
            diagonal[source(j)] += 1.0;
            *copy = diagonal[source(j)];
        }
        diagonal.iter_mut().enumerate().for_each(|(j, entry)| *entry = entries[source(j) * (n + 1)]);
        // The lower triangle is read while the upper one is written.
        let above = (0..n).flat_map(|i| (i + 1..n).map(move |j| (i, j)));
        for (i, j) in above.clone() {
            let (a, b) = (source(i), source(j));
            entries[i * n + j] = if copies[i] == copies[j] { entries[a.max(b) * n + a.min(b)] } else { 0.0 };
        }
        above.for_each(|(i, j)| entries[j * n + i] = entries[i * n + j]);
        diagonal.iter().enumerate().for_each(|(j, &entry)| entries[j * (n + 1)] = entry);
        matrix.index_scaled(|i| factors[i], factors)
    }

    /// Starts again from a diagonal under which a step of steepest descent is as long as x. False if that overflows.
    pub fn reset(&mut self, matrix: &mut Matrix, sample: &Sample) -> bool {
        matrix.clear();
        if let (Some(limited), Matrix::Sparse(matrix)) = (&mut self.limited, &mut *matrix) {
            limited.clear(matrix);
        }
        let slope = sample.slope.max(1e-3);
        sample.point.x().iter().enumerate().for_each(|(j, &x)| matrix.set_entry(j, j, slope / magnitude(x).powi(2)));
        self.updates = 0;
        matrix.index()
    }

    /// Takes in the step between two samples, with the rows' multipliers that the second will have.
    pub fn update(
        &mut self,
        matrix: &mut Matrix,
        model: &Model,
        [from, to]: [&Sample; 2],
        (sigma, multipliers): (f64, &[f64]),
    ) -> Update {
        with_length(
            from.gradient.len(),
            #[inline(always)]
            |n| self.update_in(n, matrix, model, [from, to], (sigma, multipliers)),
        )
    }

    #[inline(always)]
    fn update_in(
        &mut self,
        n: usize,
        matrix: &mut Matrix,
        model: &Model,
        [from, to]: [&Sample; 2],
        (sigma, multipliers): (f64, &[f64]),
    ) -> Update {
        let (s, rest) = prefix(&mut self.vectors, 3 * n).split_at_mut(n);
        let (y, bs) = rest.split_at_mut(n);
        to.lagrangian_gradient(sigma, multipliers, y);
        from.lagrangian_gradient(sigma, multipliers, bs);
        for j in 0..n {
            s[j] = to.point.values[j] - from.point.values[j];
            y[j] = if model.bounds().is_fixed(j) { 0.0 } else { y[j] - bs[j] };
        }
        matrix.symmetric_product(s, bs);
        let (mut sy, mut sbs) = (dot(s, y), dot(s, bs));
        if !(sbs > 0.0 && sbs.is_finite() && sy.is_finite()) {
            return Update::Failed;
        }
        if model.is_noisy() && sy.abs().max(sbs) < (0..n).map(|j| s[j].abs() * model.slope_error(j).error).sum() {
            return Update::Skipped;
        }
        let (ratio, curvature) = (sy / sbs, (dot(y, y) / dot(s, s)).sqrt());

        // The whole matrix shrinks where it overestimates the curvature, most of all after the first step: BFGS mends
        // a curvature that is too small quickly, and one that is too large slowly.
        let scale = match ratio {
            _ if self.limited.is_some() => 1.0,
            ..=0.0 => DAMPING,
            _ if self.updates > 0 => ratio.clamp(0.5, 1.0),
            _ if ratio > 100.0 => ratio,
            _ => ratio.clamp(1e-3, 1.0),
        };
        bs.iter_mut().for_each(|entry| *entry *= scale);
        sbs *= scale;
        if sy < DAMPING * sbs {
            let share = (1.0 - DAMPING) * sbs / (sbs - sy);
            y.iter_mut().zip(&*bs).for_each(|(y, bs)| *y = share * *y + (1.0 - share) * bs);
            sy = DAMPING * sbs;
        }
        self.updates = self.updates.saturating_add(1);
        if let (Some(limited), Matrix::Sparse(sparse)) = (&mut self.limited, &mut *matrix) {
            limited.update(sparse, to.point.x(), s, y);
            return if matrix.index() { Update::Made(curvature) } else { Update::Failed };
        }
        // B <- scale B + y y'/s'y - Bs (Bs)'/s'Bs, in a form that stays exactly symmetric.
        let (y_factor, bs_factor) = (sy.sqrt().recip(), sbs.sqrt().recip());
        y.iter_mut().for_each(|entry| *entry *= y_factor);
        bs.iter_mut().for_each(|entry| *entry *= bs_factor);
        for (i, row) in matrix.entries_mut()[..n * n].chunks_exact_mut(n).enumerate() {
            for (entry, (y_j, bs_j)) in row.iter_mut().zip(y.iter().zip(&*bs)) {
                *entry = scale * *entry + (y[i] * y_j - bs[i] * bs_j);
            }
        }
        if matrix.index() { Update::Made(curvature) } else { Update::Failed }
    }
}
