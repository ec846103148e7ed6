//! The caller's callbacks as a `Problem`.

use std::ffi::{c_int, c_void};
use std::ops::ControlFlow;

use super::callbacks::{Callbacks, sqp_constraints_fn};
use super::environment::Environment;
use super::shown::Shown;
use super::sizes::Sizes;
use crate::{Derivative, Evaluation, Interrupt, Iterate, Problem};

/// Each buffer that the solver passes has the length that the callback's type documents.
pub(super) struct Host<'a> {
    callbacks: &'a Callbacks,
    environment: &'a Environment,
    shown: &'a Shown,
    n: c_int,
    n_eq: c_int,
    n_ineq: c_int,
}

impl<'a> Host<'a> {
    pub fn new(callbacks: &'a Callbacks, environment: &'a Environment, shown: &'a Shown, sizes: Sizes) -> Self {
        let [n, n_eq, n_ineq] = sizes.as_ints();
        Self { callbacks, environment, shown, n, n_eq, n_ineq }
    }

    /// Every callback but the log runs through here. `callback` gets the user data.
    #[inline]
    fn call(&self, callback: impl FnOnce(*mut c_void) -> c_int) -> Evaluation {
        match self.environment.as_caller(|| callback(self.callbacks.user_data)) {
            0 => Ok(()),
            1.. => Err(Interrupt::Undefined),
            _ => Err(Interrupt::Stop),
        }
    }

    /// Calls a constraint or Jacobian callback for `m` rows.
    fn rows(&self, callback: sqp_constraints_fn, x: &[f64], m: c_int, out: &mut [f64]) -> Evaluation {
        let callback = callback.ok_or(Interrupt::Undefined)?;
        // SAFETY: the arrays have their documented lengths.
        self.call(|data| unsafe { callback(self.n, x.as_ptr(), m, out.as_mut_ptr(), data) })
    }
}

impl Problem for Host<'_> {
    fn objective(&mut self, x: &[f64]) -> Evaluation<f64> {
        let (callback, mut f) = (self.callbacks.objective.ok_or(Interrupt::Undefined)?, f64::NAN);
        // SAFETY: x has n entries, and f is one double.
        self.call(|data| unsafe { callback(self.n, x.as_ptr(), &raw mut f, data) }).map(|()| f)
    }

    fn equalities(&mut self, x: &[f64], values: &mut [f64]) -> Evaluation {
        self.rows(self.callbacks.equalities, x, self.n_eq, values)
    }

    fn inequalities(&mut self, x: &[f64], values: &mut [f64]) -> Evaluation {
        self.rows(self.callbacks.inequalities, x, self.n_ineq, values)
    }

    fn residuals(&mut self, x: &[f64], values: &mut [f64]) -> Evaluation {
        self.rows(self.callbacks.residuals, x, self.callbacks.residual_count, values)
    }

    fn residual_jacobian(&mut self, x: &[f64], jacobian: &mut [f64]) -> Evaluation {
        self.rows(self.callbacks.residual_jacobian, x, self.callbacks.residual_count, jacobian)
    }

    fn all_values(&mut self, x: &[f64], h: &mut [f64], g: &mut [f64]) -> Option<Evaluation<f64>> {
        let (callback, mut f, h, g) = (self.callbacks.values?, f64::NAN, h.as_mut_ptr(), g.as_mut_ptr());
        // SAFETY: each array goes with its length, and f is one double.
        let call = |data| unsafe { callback(self.n, x.as_ptr(), &raw mut f, self.n_eq, h, self.n_ineq, g, data) };
        Some(self.call(call).map(|()| f))
    }

    fn evaluates_batches(&self) -> bool {
        self.callbacks.batch.is_some()
    }

    fn batch(&mut self, count: usize, x: &[f64], f: &mut [f64], h: &mut [f64], g: &mut [f64]) -> Evaluation {
        let callback = self.callbacks.batch.ok_or(Interrupt::Undefined)?;
        let [f, h, g] = [f, h, g].map(|out| if out.is_empty() { std::ptr::null_mut() } else { out.as_mut_ptr() });
        // SAFETY: each array is NULL, or has its documented length for `count` points.
        self.call(|data| unsafe { callback(count as c_int, self.n, x.as_ptr(), f, self.n_eq, h, self.n_ineq, g, data) })
    }

    fn provides(&self, derivative: Derivative) -> bool {
        let callbacks = self.callbacks;
        match derivative {
            Derivative::Hessian => callbacks.hessian.is_some(),
            Derivative::ResidualJacobian => callbacks.residual_jacobian.is_some(),
            _ if callbacks.values.is_some() => callbacks.derivatives.is_some(),
            Derivative::Gradient => callbacks.gradient.is_some(),
            Derivative::EqualityJacobian => callbacks.equality_jacobian.is_some(),
            Derivative::InequalityJacobian => callbacks.inequality_jacobian.is_some(),
        }
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Evaluation {
        let callback = self.callbacks.gradient.ok_or(Interrupt::Undefined)?;
        // SAFETY: both arrays have n entries.
        self.call(|data| unsafe { callback(self.n, x.as_ptr(), gradient.as_mut_ptr(), data) })
    }

    fn equality_jacobian(&mut self, x: &[f64], jacobian: &mut [f64]) -> Evaluation {
        self.rows(self.callbacks.equality_jacobian, x, self.n_eq, jacobian)
    }

    fn inequality_jacobian(&mut self, x: &[f64], jacobian: &mut [f64]) -> Evaluation {
        self.rows(self.callbacks.inequality_jacobian, x, self.n_ineq, jacobian)
    }

    fn all_derivatives(&mut self, x: &[f64], gradient: &mut [f64], h: &mut [f64], g: &mut [f64]) -> Option<Evaluation> {
        let (callback, [gradient, h, g]) = (self.callbacks.derivatives?, [gradient, h, g].map(<[f64]>::as_mut_ptr));
        // SAFETY: the arrays have their documented lengths.
        Some(self.call(|data| unsafe { callback(self.n, x.as_ptr(), gradient, self.n_eq, h, self.n_ineq, g, data) }))
    }

    fn hessian(&mut self, x: &[f64], sigma: f64, lambda: &[f64], mu: &[f64], hessian: &mut [f64]) -> Evaluation {
        let (callback, out) = (self.callbacks.hessian.ok_or(Interrupt::Undefined)?, hessian.as_mut_ptr());
        // SAFETY: the arrays have their documented lengths.
        self.call(|data| unsafe {
            callback(self.n, x.as_ptr(), sigma, self.n_eq, lambda.as_ptr(), self.n_ineq, mu.as_ptr(), out, data)
        })
    }

    fn prepare(&mut self, x: &[f64]) -> Evaluation {
        let Some(callback) = self.callbacks.prepare else { return Ok(()) };
        // SAFETY: x has n entries.
        self.call(|data| unsafe { callback(self.n, x.as_ptr(), data) })
    }

    fn observes(&self) -> bool {
        self.callbacks.iteration.is_some()
    }

    fn observe(&mut self, iterate: &Iterate) -> ControlFlow<()> {
        let Some(callback) = self.callbacks.iteration else { return ControlFlow::Continue(()) };
        // SAFETY: x has n entries, and the report outlives the call.
        let call = |data| unsafe { callback(self.n, iterate.x().as_ptr(), iterate.report(), data) };
        match self.shown.during(iterate, || self.call(call)) {
            Err(Interrupt::Stop) => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        }
    }

    fn log(&mut self, line: &str) {
        self.callbacks.log().write(line, self.environment);
    }
}
