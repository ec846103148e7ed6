//! The first iterate: a defined point within the bounds, its scaling, multipliers and working set.

use super::run::Run;
use super::scaling::magnitude;
use crate::problem::Failure;
use crate::qp::State;
use crate::status::Status;

/// How far an undefined start is moved off its bounds, relative to its magnitude and to their gap.
const INWARD_SHARE: f64 = 1e-2;

impl Run<'_> {
    pub fn start(&mut self, x: &[f64], given_multipliers: &[f64]) -> Result<(), Status> {
        let (last_f, mut is_last_x) = (self.work.point.f, self.is_warm);
        for (j, (inside, &x)) in self.work.point.x_mut().iter_mut().zip(x).enumerate() {
            let x = self.shape.clamp(j, (x / self.shape.unit(j)).clamp(f64::MIN, f64::MAX));
            is_last_x &= std::mem::replace(inside, x) == x;
        }
        if !self.is_warm {
            self.work.multipliers.fill(0.0);
        }
        if !(self.evaluate_start()? || self.move_off_bounds() && self.evaluate_start()?) {
            return Err(Status::EvaluationFailed);
        }
        // The sizes that success is measured against must be this problem's own, and the data may have changed.
        let is_resumed = is_last_x && self.work.point.f == last_f;
        self.note_new_gradients();
        let work = &mut *self.work;
        if !is_resumed {
            work.scaling.derive(self.shape, self.options, &work.point, &work.gradients);
            (work.hessian.magnitude, work.hessian.first_magnitude) = (0.0, 0.0);
        }
        if !self.is_warm {
            work.scaling.reset_weights();
        }
        self.start_hessian();
        if !given_multipliers.is_empty() {
            self.adopt_multipliers(given_multipliers);
        } else if !self.is_warm {
            self.guess_working_set();
        }
        Ok(())
    }

    fn evaluate_start(&mut self) -> Result<bool, Status> {
        let (evaluator, work) = (&mut self.evaluator, &mut *self.work);
        Failure::is_defined(
            evaluator.values(&mut work.point).and_then(|()| evaluator.gradients(&work.point, &mut work.gradients)),
        )
    }

    /// Logarithms and roots are often undefined on a bound alone. False if no variable is near one.
    fn move_off_bounds(&mut self) -> bool {
        let mut has_moved = false;
        for (j, x) in self.work.point.x_mut().iter_mut().enumerate() {
            let (lower, upper) = (self.shape.lower[j], self.shape.upper[j]);
            let margin = INWARD_SHARE * magnitude(*x).min(upper - lower);
            let inside = x.max(lower + margin).min(upper - margin);
            has_moved |= inside != *x;
            *x = inside;
        }
        has_moved
    }

    fn adopt_multipliers(&mut self, given: &[f64]) {
        for (v, (state, &multiplier)) in self.work.subproblem.qp.states_mut().iter_mut().zip(given).enumerate() {
            *state = match multiplier {
                _ if multiplier > 0.0 && self.shape.upper[v].is_finite() => State::AtUpper,
                _ if multiplier < 0.0 && self.shape.lower[v].is_finite() => State::AtLower,
                _ => State::Inactive,
            };
            self.work.multipliers[v] = if state.is_active() { multiplier * self.shape.unit(v) } else { 0.0 };
        }
    }

    /// The violated rows, and the bounds that the start is on unless the objective pulls away from them.
    fn guess_working_set(&mut self) {
        let work = &mut *self.work;
        for (v, (state, &value)) in work.subproblem.qp.states_mut().iter_mut().zip(&work.point.values).enumerate() {
            let (lower, upper) = (self.shape.lower[v], self.shape.upper[v]);
            let slope = work.gradients.objective.get(v);
            *state = if value < lower || (value == lower && slope.is_some_and(|slope| *slope >= 0.0)) {
                State::AtLower
            } else if value > upper || (value == upper && slope.is_some_and(|slope| *slope <= 0.0)) {
                State::AtUpper
            } else {
                State::Inactive
            };
        }
    }
}
