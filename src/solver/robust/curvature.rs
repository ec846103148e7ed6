//! Second-order conditions: a KKT point is left if the curvature there leads down.

use super::penalty::FIRM;
use super::{Robust, Step};
use crate::solver::line_search::{Armijo, Search};
use crate::solver::subproblem::{Curvature, Request};
use crate::status::Status;

/// Curvature seen one step ago still holds if that step was this short.
const SHORT_STEP: f64 = 1e-3;
/// A multiplier below this share of the gradient's scale may be zero.
const WEAK_MULTIPLIER: f64 = 1e-6;
const MAX_RADII: usize = 20;

impl Robust<'_, '_> {
    /// Whether the current KKT point is the result. If not, the iteration has moved on.
    pub(super) fn is_minimiser(&mut self) -> Result<bool, Status> {
        let (run, qp) = (&*self.run, &self.run.work.subproblem.qp);
        if run.is_quasi_newton() {
            return Ok(true);
        }
        // The last subproblem speaks for this point if that was its strict minimiser and the Hessian still holds.
        let weak = run.residuals.as_ref().map_or(f64::INFINITY, |residuals| WEAK_MULTIPLIER * residuals.gradient_size);
        let strict_reach = self.newton_reach.filter(|_| qp.is_strict(weak, |v| run.shape.is_fixed(v)));
        if strict_reach.is_some_and(|reach| reach <= SHORT_STEP || qp.is_at_vertex()) {
            return Ok(true);
        }
        let may_repeat = strict_reach.is_some() && run.has_same_rows && run.work.hessian.is_known;
        let last = may_repeat.then(|| self.run.work.hessian.matrix.fingerprint());
        self.run.update_hessian()?;
        Ok(last.is_some_and(|last| last == self.run.work.hessian.matrix.fingerprint()) || !self.leave_saddle()?)
    }

    /// At a KKT point: follows negative curvature, if there is any and it lowers the merit. Returns whether it moved.
    pub(super) fn leave_saddle(&mut self) -> Result<bool, Status> {
        let hessian = &self.run.work.hessian;
        let may_curve_down =
            !self.run.is_quasi_newton() && hessian.is_known && !hessian.matrix.is_diagonally_dominant();
        let Some(residuals) = self.run.residuals.filter(|_| may_curve_down) else { return Ok(false) };
        let rows = self.run.work.multipliers[self.run.shape.n..].iter().zip(&self.run.work.scaling.weights);
        let multiplier = rows.map(|(y, weight)| y.abs() / weight).fold(0.0, f64::max);
        self.penalty.value = self.penalty.value.max(2.0 * multiplier).max(residuals.gradient_size);
        let worthwhile =
            self.run.options.acceptable_tolerance * residuals.objective_size + self.merit_noise(self.penalty.value);
        let Some(step) = self.follow_curvature(1.0, FIRM * self.penalty.value, worthwhile)? else { return Ok(false) };
        self.run.check_iteration_limit()?;
        self.accept(&step, 1.0);
        Ok(true)
    }

    /// Looks for a step of negative curvature that lowers the merit by more than `worthwhile`, with f weighed by
    /// `sigma`, and leaves its end as the trial point.
    pub(super) fn follow_curvature(
        &mut self,
        sigma: f64,
        penalty: f64,
        worthwhile: f64,
    ) -> Result<Option<Step>, Status> {
        self.run.unshift_hessian();
        self.radius.value = 1.0;
        // Such a step gains only with its correction, so it is solved for again rather than shortened.
        for _ in 0..MAX_RADII {
            self.run.forget_radius();
            self.run.linearise(self.radius.value);
            let step = self.solve(Request { sigma, penalty, curvature: Curvature::Sought })?;
            let Some(step) = step.filter(|step| -0.5 * step.prediction.curvature > worthwhile) else { break };
            self.run.adopt_direction();
            let armijo = Armijo { sigma, slope: 0.0, share: 0.1, slack: 0.0, min_length: 1.0, ..self.armijo(&step) };
            if let Search::Accepted(_) = self.search_with(&step, &armijo, 0.0)? {
                return Ok(Some(step));
            }
            self.radius.value = 0.25 * step.prediction.reach;
        }
        Ok(None)
    }
}
