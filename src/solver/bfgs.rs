//! The damped BFGS approximation of the Lagrangian's Hessian.

use super::run::Run;
use super::scaling::magnitude;
use super::tune::{on, p};
use crate::linalg::{OutOfMemory, axpy, dot, filled};

/// Powell's damping keeps s'y at this share of s'Bs or more.
const DAMPING: f64 = 0.2;

pub struct Bfgs {
    /// s, y and Bs.
    vectors: Vec<f64>,
    /// Updates since the last reset.
    pub updates: u32,
}

impl Bfgs {
    pub fn new(n: usize) -> Result<Self, OutOfMemory> {
        Ok(Self { vectors: filled(3 * n, 0.0)?, updates: 0 })
    }
}

impl Run<'_> {
    /// Starts again from a diagonal under which a step of steepest descent is as long as x.
    pub fn reset_quasi_newton(&mut self) {
        let (shape, work) = (self.shape, &mut *self.work);
        let slope = work.scaling.slope.max(1e-3 * work.scaling.objective);
        let magnitude = |j: usize| magnitude(work.point.values[j]);
        let reach = shape.variables().map(|j| magnitude(j)).fold(1.0, f64::max);
        let change = shape
            .variables()
            .map(|j| work.gradients.objective[j].abs() * magnitude(j))
            .fold(1e-3 * work.scaling.objective, f64::max);
        let entries = work.hessian.matrix.clear();
        for j in shape.variables() {
            entries[j * (shape.n + 1)] =
                p(30, 1.0) * if on(31) { slope / reach } else { change / magnitude(j).powi(2) };
        }
        work.hessian.is_known = work.hessian.matrix.index();
        work.bfgs.updates = 0;
        work.subproblem.note_new_hessian();
    }

    /// Takes in the step to the trial point, with the multipliers that it will have.
    pub fn update_quasi_newton(&mut self) {
        if !self.is_quasi_newton() || !self.work.hessian.is_known {
            return;
        }
        let (n, work) = (self.shape.n, &mut *self.work);
        let (s, rest) = work.bfgs.vectors.split_at_mut(n);
        let (y, bs) = rest.split_at_mut(n);
        work.trial_gradients.lagrangian(1.0, &work.multipliers[n..], y);
        work.gradients.lagrangian(1.0, &work.multipliers[n..], bs);
        axpy(y, -1.0, bs);
        for j in 0..n {
            s[j] = work.trial.values[j] - work.point.values[j];
            y[j] = if self.shape.is_fixed(j) { 0.0 } else { y[j] };
        }
        work.hessian.matrix.symmetric_product(s, bs);
        let (mut sy, mut sbs) = (dot(s, y), dot(s, bs));
        if !(sbs > 0.0 && sbs.is_finite() && sy.is_finite()) {
            work.hessian.is_known = false;
            return;
        }

        // The first step sets the size of the whole matrix. Later ones only shrink it: BFGS mends a curvature that
        // is too small quickly, and one that is too large slowly.
        let ratio = sy / sbs;
        let scale = match work.bfgs.updates {
            _ if ratio <= 0.0 => p(35, 1.0),
            0 => ratio.clamp(p(32, 1e-3), p(33, 1e10)),
            _ => ratio.clamp(p(34, 0.5), 1.0),
        };
        bs.iter_mut().for_each(|entry| *entry *= scale);
        sbs *= scale;
        let damping = p(36, DAMPING);
        if sy < damping * sbs {
            let share = (1.0 - damping) * sbs / (sbs - sy);
            y.iter_mut().zip(&*bs).for_each(|(y, bs)| *y = share * *y + (1.0 - share) * bs);
            sy = damping * sbs;
        }
        // B <- scale B + y y'/s'y - Bs (Bs)'/s'Bs, in a form that stays exactly symmetric.
        let (y_factor, bs_factor) = (sy.sqrt().recip(), sbs.sqrt().recip());
        y.iter_mut().for_each(|entry| *entry *= y_factor);
        bs.iter_mut().for_each(|entry| *entry *= bs_factor);
        for (i, row) in work.hessian.matrix.entries_mut().chunks_exact_mut(n).enumerate() {
            for (entry, (y_j, bs_j)) in row.iter_mut().zip(y.iter().zip(&*bs)) {
                *entry = scale * *entry + (y[i] * y_j - bs[i] * bs_j);
            }
        }
        work.hessian.is_known = work.hessian.matrix.index();
        work.subproblem.note_new_hessian();
        work.bfgs.updates = work.bfgs.updates.saturating_add(1);
        if work.hessian.is_known && ratio > 0.0 {
            // Only curvature that was seen counts: the rest of B is a guess.
            let length = dot(s, s);
            work.hessian.set_magnitude((ratio * sbs / scale / length).max(0.5 * work.hessian.magnitude));
        }
    }
}
