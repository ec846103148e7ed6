//! The damped BFGS approximation of the Lagrangian's Hessian.

use super::run::Run;
use super::scaling::magnitude;
use crate::linalg::{axpy, dot};

/// Powell's damping keeps s'y at this share of s'Bs or more.
const DAMPING: f64 = 0.2;

impl Run<'_> {
    /// Starts again from a diagonal under which a step of steepest descent is as long as x.
    pub fn reset_quasi_newton(&mut self) {
        let (shape, work) = (self.shape, &mut *self.work);
        let changes = work.gradients.objective.iter().zip(work.point.x()).map(|(slope, &x)| slope.abs() * magnitude(x));
        let change = changes.fold(1e-3 * work.scaling.objective.min(1.0), f64::max);
        let diagonal = work.hessian.matrix.clear().iter_mut().step_by(shape.n + 1);
        diagonal.zip(work.point.x()).for_each(|(entry, &x)| *entry = change / magnitude(x).powi(2));
        work.hessian.is_known = work.hessian.matrix.index();
        work.hessian.updates = 0;
        work.subproblem.note_new_hessian();
    }

    /// Takes in the step to the trial point, with the multipliers that it will have.
    pub fn update_quasi_newton(&mut self) {
        if !self.is_quasi_newton() || !self.work.hessian.is_known {
            return;
        }
        let (n, work) = (self.shape.n, &mut *self.work);
        // The direction and the residual have served their turn.
        let (s, y, bs) = (&mut work.direction.step[..], &mut work.direction.bend[..], &mut work.residual[..]);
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

        // The whole matrix shrinks where it overestimates the curvature, most of all after the first step: BFGS mends
        // a curvature that is too small quickly, and one that is too large slowly.
        let ratio = sy / sbs;
        let least = if work.hessian.updates == 0 { 1e-3 } else { 0.5 };
        let scale = if ratio > 0.0 { ratio.clamp(least, 1.0) } else { DAMPING };
        bs.iter_mut().for_each(|entry| *entry *= scale);
        sbs *= scale;
        if sy < DAMPING * sbs {
            let share = (1.0 - DAMPING) * sbs / (sbs - sy);
            y.iter_mut().zip(&*bs).for_each(|(y, bs)| *y = share * *y + (1.0 - share) * bs);
            sy = DAMPING * sbs;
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
        work.hessian.updates = work.hessian.updates.saturating_add(1);
        if work.hessian.is_known && ratio > 0.0 {
            // Only curvature that was seen counts: the rest of B is a guess.
            work.hessian.set_magnitude((ratio * sbs / scale / dot(s, s)).max(0.5 * work.hessian.magnitude));
        }
    }
}
